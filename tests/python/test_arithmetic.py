"""The interpreter's floating-point settings change no result."""
import ctypes
import math
import platform

import numpy as np
import pytest

import thb

LIBM = ctypes.CDLL("libm.so.6")
MXCSR_INDEX = 7  # In glibc's fenv_t, as 32-bit words.
UPWARD, TOWARD_ZERO, FLUSH_TO_ZERO = 0x4000, 0x6000, 0x8040

FIELD = np.sin(np.arange(520 * 520).reshape(520, 520) / 997)
TINY = (FIELD * 1e-38).astype("f4")
POINTS = np.random.default_rng(1).uniform(0, 1, (9000, 2))


def results(threads):
    packed = thb.compress(TINY, rel_error=1e-3, threads=threads)
    spline = thb.fit(lambda x, y: math.sin(5 * x * y), 1e-4, domain=[(0, 1), (0, 1)])
    return (packed, thb.decompress(packed, threads=threads).tobytes(), spline.save(),
            spline(POINTS, threads=threads).tobytes(),
            thb.fit(FIELD[:40, :50], 1e-3, threads=threads).save())


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it sets x86's control register")
@pytest.mark.parametrize("mode", [UPWARD, TOWARD_ZERO, FLUSH_TO_ZERO])
def test_other_modes_give_the_same_bytes(mode):
    standard = (ctypes.c_uint32 * 8)()
    LIBM.fegetenv(standard)
    odd = (ctypes.c_uint32 * 8)(*standard)
    odd[MXCSR_INDEX] |= mode
    LIBM.fesetenv(odd)
    try:
        found = results(threads=0)
        LIBM.fegetenv(odd)
    finally:
        LIBM.fesetenv(standard)
    assert odd[MXCSR_INDEX] & mode == mode
    assert found == results(threads=0) == results(threads=1)
