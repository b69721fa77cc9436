"""fit, eval, resampling, plot and export, as the command wires them."""
import io
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from conftest import max_difference


def evaluate(thb, spline, points, *options):
    text = thb("eval", spline, "-", *options, input=points.encode()).stdout
    return np.genfromtxt(io.BytesIO(text), delimiter=",", names=True, ndmin=1)


@pytest.fixture
def cubic(thb):
    """A polynomial that the spline holds exactly."""
    thb("fit", "--function", "-x**3*y + y^2", "cubic.thb", "--max-error", 1e-9,
        "--domain", "-1:2,0:3")
    return "cubic.thb"


def test_eval_prints_values_and_derivatives_in_the_stated_order(thb, cubic):
    table = evaluate(thb, cubic, "y;x\n3;2\n0,5;-1\n", "--gradient", "--hessian")
    assert table.dtype.names == ("x", "y", "value", "dx", "dy", "dxx", "dxy", "dyy")
    assert tuple(table[0]) == pytest.approx((2, 3, -15, -36, -2, -36, -12, 2), abs=1e-7)
    Path("points.csv").write_text("x,y\n1,1\n2,0\n")
    report = thb.json("eval", cubic, "points.csv")
    assert report["columns"] == ["x", "y", "value"]
    assert max_difference(report["rows"], [[1, 1, 0], [2, 0, 0]]) < 1e-9
    assert thb.json("info", cubic)["domain"] == [[-1, 2], [0, 3]]


def test_a_point_outside_names_its_row_and_line(thb, cubic):
    message = thb.fails("eval", cubic, "-", input=b"x,y\n0,0\n\n0,3.5\n")
    assert "line 4" in message and "row 2" in message


def test_a_compressed_file_gives_its_decoded_samples(thb, field):
    field[20, 30] = np.nan
    np.save("field.npy", np.dstack([field, 2 * field]))
    back = np.load(thb.round_trip("field.npy", "back.npy", "--max-error", 0.01, "--channels"))
    table = evaluate(thb, "trip.thb", "x,y\n59,7\n30,20\n")
    assert (table["value_0"][0], table["value_1"][0]) == pytest.approx(back[7, 59], abs=1e-6)
    assert np.isnan(table["value_0"][1])


def test_a_fitted_grid_meets_its_bound(thb, field):
    report = thb.json("fit", "field.npy", "fit.thb", "--max-error", 0.01, "--degree", "2,3")
    assert report["degree"] == [2, 3] and report["dofs"] < field.size / 2
    assert thb.json("compare", "field.npy", "fit.thb")["max_error"] <= 0.01


def test_a_formula_gives_the_same_file_on_any_number_of_threads(thb):
    job = ["fit", "--function", "exp(-9*hypot(x, y)^2)*log(e)*sin(pi*y)", "-", "--max-error", 1e-5]
    assert thb(*job, "--threads", 1).stdout == thb(*job, "--threads", 4).stdout


@pytest.mark.parametrize("options, status, cause", [
    (["--function", "sin(x"], 2, "parenthesis"),
    (["--function", "x*w"], 2, "w"),
    (["--function", "y = x"], 2, "right-hand side"),
    (["--function", "x+" * 5000 + "x"], 2, "10000"),
    (["--function", "x*y", "--domain", "0:1"], 2, "2 ranges"),
    (["--function", "x", "--smoothing", 1], 2, "--scattered"),
    (["--function", "x*y", "--scheme", "paper", "--degree", 4], 2, "box"),
    (["--function", "sqrt(x - 0.5)"], 1, "NaN"),
    (["--function", "x < 0.3 ? 0 : 1", "--max-levels", 3], 1, "level"),
], ids=lambda value: str(value)[:30])
def test_a_fit_that_cannot_be_made_says_why(thb, options, status, cause):
    assert cause in thb.fails("fit", *options, "out.thb", "--max-error", 1e-6, status=status)


def test_scattered_values_keep_their_names(thb):
    x, y = np.random.default_rng(1).random((2, 500))
    np.savetxt("in.csv", np.c_[x + y, y, x, x * y], delimiter=",", header="sum,y,x,product",
               comments="")
    thb("fit", "--scattered", "in.csv", "fit.thb", "--max-error", 1e-3)
    table = evaluate(thb, "fit.thb", Path("in.csv").read_text())
    assert max_difference(table["value_sum"], x + y) <= 1e-3
    assert max_difference(table["value_product"], x * y) <= 1e-3
    thb("plot", "fit.thb", "fit.svg", "--original", "in.csv")


def test_a_function_becomes_a_grid_with_shape(thb, cubic):
    assert "--shape" in thb.fails("decompress", cubic, "grid.npy", status=2)
    thb("decompress", cubic, "grid.npy", "--shape", "3,4", "--region", "0.5:1.5,:")
    y, x = np.mgrid[0.5:1.5:3j, -1:2:4j]
    assert max_difference(np.load("grid.npy"), y ** 2 - x ** 3 * y) < 1e-9


def test_resampling_scales_the_sample_rate(thb):
    np.save("tone.npy", (1000 * np.sin(np.arange(8000) / 20)).astype(np.int16))
    thb("compress", "tone.npy", "tone.thb")
    thb("decompress", "tone.thb", "tone.wav", "--rate", 8000)
    thb.round_trip("tone.wav", "again.wav")
    thb("decompress", "trip.thb", "half.wav", "--shape", 4000)
    thb("compress", "half.wav", "half.thb")
    assert thb.json("info", "half.thb")["sample_rate"] == pytest.approx(4000, abs=1)


def test_plot_writes_both_formats_and_spares_the_original(thb, packed):
    thb("plot", packed, "a.svg", "--original", "field.npy")
    assert ElementTree.parse("a.svg").getroot().tag.endswith("svg")
    thb("plot", packed, "a.png")
    assert Image.open("a.png").width > 60
    assert "input" in thb.fails("plot", packed, "a.png", "--original", "a.png", "--force")
    assert "svg, png or html" in thb.fails("plot", packed, "a.pdf", status=2)


def test_exported_xml_is_read_as_the_same_function(thb, cubic):
    for name in ("a.xml", "a.vtu", "a.npz"):
        thb("export", cubic, name)
    assert evaluate(thb, "a.xml", "x,y\n2,3\n")["value"] == pytest.approx([-15])
    assert thb.json("info", "a.xml")["dofs"] == thb.json("info", cubic)["dofs"]
    assert ElementTree.parse("a.vtu").getroot().tag == "VTKFile"
    assert "coefficients" in np.load("a.npz")
