"""A formula means what it does in C. The expected values come from Python's math module."""
import math

import pytest


@pytest.mark.parametrize("formula, expected", [
    ("asinh(1e9*x)", lambda x: math.asinh(1e9 * x)),
    ("1e20*asinh(1e-20*x)", lambda x: x),
    ("1e20*atanh(1e-20*x)", lambda x: x),
    ("acosh(-1e200*x)", lambda x: math.acosh(-1e200 * x)),
    ("(0.5&&1) + 2*(0.5||0) + 4*(0&&1) + 8*!0.5 + 16*!0", lambda x: 19),
    ("rint(2.5) + 10*round(2.5) + 100*(log2(2^29) == 29)", lambda x: 132),
    ("(x + 1e17) - 1e17", lambda x: 0),
    ("(0 == 1 < 0) + 2*(x != 1) + 4*(x <= -2) + 8*(x>=-2)", lambda x: 11),
    ("-x^2 + 2^3**2 + 2^-x - 8/2/2 - 1 - 1", lambda x: -x * x + 512 + 2 ** -x - 4),
    ("x < 0 ? 2*-x : 1/0", lambda x: -2 * x),
    ("min(x, 3, 1) + max(pi, e) + sign(x) + fmod(7, 4) + cbrt(-8)", lambda x: x + math.pi),
    ("atan2(x, 2) + 1e20*expm1(1e-20*x)", lambda x: math.atan2(x, 2) + x),
])
def test_a_formula_has_the_value_that_c_gives_it(thb, formula, expected):
    thb("fit", f"--function={formula}", "--domain=-1:-0.1", "f.thb", "--max-error", 1e-7)
    lines = thb("eval", "f.thb", "-", input=b"x\n-0.93\n-0.37\n").stdout.split()[1:]
    assert len(lines) == 2
    for x, value in (map(float, line.split(b",")) for line in lines):
        assert value == pytest.approx(expected(x), abs=1e-6)
