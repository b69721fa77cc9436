"""Real data as it is: zeros, labels, repeats, fills and wide types."""
import lzma
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from conftest import ROOT, max_difference

CASES = ROOT / "tests" / "cases"


def size(thb, source, *options):
    return thb.json("compress", source, "sized.thb", "--force", *options)["bytes"]


def restored(thb, name, *options):
    return np.load(CASES / name), np.load(thb.round_trip(CASES / name, "back.npy", *options))


@pytest.mark.parametrize("name", ["rain", "sparse", "zero_filled", "labels_u32", "adc"])
def test_zeros_labels_and_few_values_take_no_more_than_xz(thb, name):
    array, back = restored(thb, name + ".npy")
    assert back.tobytes() == array.tobytes()
    assert Path("trip.thb").stat().st_size <= len(lzma.compress(array.tobytes()))


def test_a_chart_takes_no_more_than_as_png(thb):
    back = thb.round_trip(CASES / "chart.png", "back.png")
    assert np.array_equal(Image.open(back).convert("RGB"),
                          Image.open(CASES / "chart.png").convert("RGB"))
    assert Path("trip.thb").stat().st_size <= (CASES / "chart.png").stat().st_size


def test_a_bound_finer_than_the_values_costs_only_its_own_bytes(thb):
    assert size(thb, CASES / "adc.npy", "--max-error", 1e-3) <= size(thb, CASES / "adc.npy") + 3


def test_many_bands_take_what_they_do_as_a_volume(thb):
    np.save("cube.npy", np.moveaxis(thb.samples(CASES / "hyperspectral.tif"), -1, 0).copy())
    volume = size(thb, "cube.npy", "--max-error", 10)
    assert size(thb, CASES / "hyperspectral.tif", "--max-error", 10) <= 1.05 * volume
    assert thb.json("compare", CASES / "hyperspectral.tif", "sized.thb")["max_error"] <= 10


def test_a_fourth_axis_takes_what_the_better_reshaping_does(thb):
    array, back = restored(thb, "series4d.npy", "--max-error", 1)
    assert max_difference(array, back) <= 1
    for shape in ((96, 16, 15), (12, 128, 15)):
        np.save("joined.npy", array.reshape(shape))
        assert Path("trip.thb").stat().st_size <= size(thb, "joined.npy", "--max-error", 1) + 4


def test_dry_days_stay_dry(thb):
    rain, back = restored(thb, "rain.npy", "--max-error", 0.1)
    assert 0.05 < max_difference(rain, back) <= 0.1
    assert (back[rain == 0] == 0).all() and back.min() == 0


def test_transparent_and_opaque_pixels_stay_so(thb):
    pixels = np.array(Image.open(CASES / "ortho_rgba.tif"))
    back = np.load(thb.round_trip(CASES / "ortho_rgba.tif", "back.npy", "--max-error", 4))
    assert 0 < max_difference(pixels, back) <= 4
    for end in (0, 255):
        assert np.array_equal(pixels[..., 3] == end, back[..., 3] == end)


def test_a_pointwise_bound_follows_fifteen_decades(thb):
    array, back = restored(thb, "decades.npy", "--pointwise-error", 0.01)
    assert np.abs(back.astype(float) / array - 1).max() <= 0.01
    assert Path("trip.thb").stat().st_size <= 3300


@pytest.mark.parametrize("target", [("--rel-error", 1e-3), ("--psnr", 65)])
def test_an_undeclared_fill_is_named_and_stays_out_of_the_range(thb, target):
    source = CASES / "undeclared_fill.npy"
    assert b"9.96921e+36" in thb("compress", source, "noted.thb", *target).stderr
    array, back = restored(thb, "undeclared_fill.npy", *target)
    described = thb.json("info", "trip.thb")
    assert described["fills"] == [array.max()]
    assert described["reached_error"] == pytest.approx(max_difference(array, back), rel=1e-5)
    assert described["reached_error"] < (0.025 if target[0] == "--rel-error" else 0.1)


def test_a_shortened_tag_for_the_lowest_float_is_matched(thb):
    source = CASES / "dem_fltmax.tif"
    assert thb.json("compress", source, "dem.thb", "--rel-error", 1e-3)["max_error"] < 0.53
    compared = thb.json("compare", source, "dem.thb")
    assert compared["special_values"] > 0 and compared["special_mismatches"] == 0


@pytest.mark.parametrize("name, dtype", [("int64", "i64"), ("bool", "bool"), ("float16", "f16")])
def test_wide_and_narrow_types_come_back_from_npy_and_raw(thb, name, dtype):
    array, back = restored(thb, name + ".npy")
    assert back.dtype == array.dtype and np.array_equal(back, array)
    array.tofile("in.raw")
    raw = thb.round_trip("in.raw", "back.raw", "--shape", "10,10", "--dtype", dtype)
    assert raw.read_bytes() == array.tobytes()
    Path("at.csv").write_text("x,y\n3,2\n")
    assert thb.json("eval", "trip.thb", "at.csv")["rows"][0][2] == pytest.approx(float(array[2, 3]))


@pytest.mark.parametrize("dtype, scale, bound", [
    ("i8", 1e12, 1e9), ("u8", 900, 2), ("f2", 900, 0.7), ("f2", 1, 0.01), ("?", 1, 0.4)])
def test_wide_and_narrow_types_are_fitted_within_their_bound(thb, dtype, scale, bound):
    y, x = np.mgrid[:30, :40]
    array = (scale * np.maximum(np.sin(x / 5) * np.cos(y / 7), 0)).astype(dtype)
    np.save("in.npy", array)
    thb.json("fit", "in.npy", "fit.thb", "--max-error", bound)
    thb.json("decompress", "fit.thb", "back.npy")
    back = np.load("back.npy")
    assert back.dtype == array.dtype
    assert np.abs(back.astype(float) - array).max() <= bound


def test_resampled_halves_keep_their_fractions(thb):
    np.save("in.npy", np.array([0, 0.25, 0.5, 0.75, 1], "f2"))
    thb.json("compress", "in.npy", "in.thb")
    thb.json("decompress", "in.thb", "back.npy", "--shape", 9)
    assert np.array_equal(np.load("back.npy"), np.arange(9) / 8)


def test_integers_that_no_double_holds_are_not_fitted(thb):
    np.save("in.npy", 2**60 + np.arange(20))
    assert "2^53" in thb.fails("fit", "in.npy", "fit.thb", "--max-error", 1, status=2)


def test_compare_leaves_an_undeclared_fill_out_of_the_peak(thb):
    thb.json("compress", CASES / "undeclared_fill.npy", "u.thb", "--psnr", 50)
    assert 50 <= thb.json("compare", CASES / "undeclared_fill.npy", "u.thb")["psnr"] < 51


def test_compare_tells_neighbouring_wide_integers_apart(thb):
    np.save("a.npy", np.array([2**63 - 1, -2**63, 5]))
    np.save("b.npy", np.array([2**63 - 4, -2**63, 5]))
    assert thb.json("compare", "a.npy", "b.npy")["max_error"] == 3


def test_bounds_by_channel_leave_the_others_exact(thb):
    pixels = np.array(Image.open(ROOT / "data" / "coffee.png"))[:64, :64]
    Image.fromarray(pixels).save("in.png")
    back = np.load(thb.round_trip("in.png", "back.npy", "--max-error", "0=2,2=5"))
    assert [max_difference(pixels[..., c], back[..., c]) for c in range(3)] == [2, 0, 5]
    assert thb.json("info", "trip.thb")["channel_errors"] == [2, 0, 5]
    assert "0 to 2" in thb.fails("compress", "in.png", "x.thb", "--max-error", "3=1", status=2)
    assert "once" in thb.fails("compress", "in.png", "x.thb", "--max-error", "0=1,0=2", status=2)


def test_a_rewritable_result_and_kept_values_do_not_move(thb, field):
    options = ("--max-error", 0.03, "--rewritable", "--keep", f"7,{float(field[3, 4])!r}")
    first = np.load(thb.round_trip("field.npy", "first.npy", *options))
    assert 0 < max_difference(field, first) <= 0.03 and first[3, 4] == field[3, 4]
    assert np.array_equal(np.load(thb.round_trip("first.npy", "second.npy", *options)), first)
