"""Files as functions of their own coordinates, against SciPy and formulas."""
import pickle
import re
import subprocess
import wave
from pathlib import Path

import numpy as np
import pytest
from scipy import interpolate

import thb

ROOT = Path(__file__).parents[2]


def globe(lon, lat):
    return 10 * np.cos(np.radians(lat)) ** 2 + np.sin(np.radians(2 * lon)) * np.cos(np.radians(lat))


def test_the_manual_s_example_gives_what_its_formula_does():
    names = {}
    page = (ROOT / "docs" / "coordinates.md").read_text(encoding="utf-8")
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    lon, lat, edge = np.radians([-0.5, 51.5, 23.4])
    assert names["value"] == pytest.approx(
        30 * np.cos(lat) ** 2 + np.sin(lon) * np.cos(lat) + 0.35, abs=3e-4)
    assert names["slopes"][:, 2] == pytest.approx(0.1, abs=5e-4)
    assert names["tropics"] == pytest.approx(30 - 10 * np.sin(edge) ** 2, abs=1e-4)


def test_a_closed_axis_is_scipy_s_periodic_spline():
    hours = np.arange(24.0)
    values = np.random.default_rng(0).random(24)
    data = thb.compress(values, coordinates={"hour": thb.Coordinate(hours, "h", period=24)},
                        metadata=b"mine")
    peer = interpolate.CubicSpline(np.arange(25), [*values, values[0]], bc_type="periodic")
    field, at = pickle.loads(pickle.dumps(thb.Field(data))), np.linspace(-30, 30, 101)
    assert field(hour=at) == pytest.approx(peer(at))
    assert field.gradient(at)[:, 0] == pytest.approx(peer(at, 1))
    assert field.hessian(at)[:, 0, 0] == pytest.approx(peer(at, 2))
    assert field.integrate(hour=(22, 3)).integral == pytest.approx(peer.integrate(22, 27))
    assert field.axes == (("hour", "h", (0, 23)),) and thb.info(data).metadata == b"mine"


def test_tiles_of_a_large_map_join_without_a_seam():
    lon, lat = np.arange(1500) * 0.24, np.linspace(-90, 90, 751)
    values = globe(lon, lat[:, None]).astype("f4")
    field = thb.Field(thb.compress(values, 1e-5, effort="fast",
                                   coordinates={"lat": lat, "lon": lon}))
    east, north = np.random.default_rng(1).uniform([-1, -90], [1, 90], (300, 2)).T
    for width in 1, 400, 1:
        assert field(east * width, north) == pytest.approx(globe(east * width, north), abs=3e-5)
    whole = field.integrate()
    assert (whole.mean, whole.measure) == pytest.approx((20 / 3, 4 * np.pi * 6371e3 ** 2))


@pytest.mark.parametrize("unit, per_day", [("D", 1), ("s", 86400), ("ns", 86400e9)])
def test_dates_keep_their_unit(unit, per_day):
    days = np.array([0, 1, 3, 4, 6, 7, 9, 11])
    dates = (np.datetime64("2024-02-25") + days).astype(f"M8[{unit}]")
    given = {"coordinates": {"time": dates}}
    fitted = thb.fit(2.0 * days, 1e-9, **given)
    for spline in (thb.Spline.load(thb.compress(2.0 * days, **given)), fitted,
                   thb.Spline.load(fitted.save())):
        assert spline(time="2024-03-01T12") == pytest.approx(11)
        assert spline(dates[[0, -1]].astype("M8[h]")) == pytest.approx([0, 22], abs=1e-6)
        assert spline.gradient(date=dates[3])[0] * per_day == pytest.approx(2)
        assert spline.integrate(time=("2024-02-26", None)).mean == pytest.approx(12)
        assert spline(2) == pytest.approx(6)


def test_xarray_s_coordinates_are_matched_by_name():
    xarray = pytest.importorskip("xarray")
    times = xarray.cftime_range("2000-02-27", periods=5, calendar="noleap")
    array = xarray.DataArray(
        np.arange(5.0)[:, None] + np.arange(5.0) * 10, dims=("time", "depth"),
        coords={"depth": ("depth", [0, 2, 4, 6, 8], {"units": "m"}), "run": 3, "time": times})
    for source in array, array.values:
        field = thb.Field(thb.compress(source, coordinates=array.coords))
        assert field(depth=3, time="2000-03-01") == pytest.approx(17)
        assert field(depth=3, time=times[3]) == pytest.approx(18)
        assert field.axes[0] == ("depth", "m", (0, 8))
        assert field.positions("depth").tolist() == [0, 2, 4, 6, 8]


@pytest.mark.parametrize("coordinates, cause", [
    ({"s": [0, 1, 1], "r": None}, "3 of the axis 's' repeats"),
    ({"s": [0, 2, 1], "r": None}, "3 of the axis 's' is out of order"),
    ({"s": [0, np.nan, 1], "r": None}, "2 of the axis 's' is missing"),
    ({"s": None, "r": [0, 1, 2]}, "'r' has 3 positions for 4"),
    ({"s": np.ones((3, 4)), "r": None}, "'s' needs a list"), ({"s": [0, 1, 2]}, "has 2")])
def test_bad_coordinates_name_their_axis(coordinates, cause):
    with pytest.raises(thb.Error, match=cause):
        thb.compress(np.zeros((3, 4)), coordinates=coordinates)


def test_points_outside_get_what_is_asked_and_values_stay_valid():
    data = thb.compress(np.repeat([0.0, 1], 5), coordinates={"s": thb.Coordinate(step=0.1)},
                        valid_range=(0, 1))
    field = thb.Field(data)
    for values in field(np.linspace(0, 0.9, 200)), thb.Spline.load(data)(np.linspace(0, 9, 200)):
        assert (values.min(), values.max()) == (0, 1)
    assert np.isnan(field(s=2, outside="nan")) and field(s=2, outside="clamp") == pytest.approx(1)
    with pytest.raises(thb.Error, match="point 1 has s = 2, outside"):
        field([0.5, 2])
    with pytest.raises(thb.Error, match="no axis 'lon'; the function has s"):
        field(lon=1)


def test_the_command_and_python_read_each_other_s_coordinates(tmp_path, monkeypatch):
    command = ROOT / "build" / "thb"
    if not command.exists():
        pytest.skip("the command is not built")
    monkeypatch.chdir(tmp_path)
    with wave.open("a.wav", "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(np.arange(800, dtype="<i2").tobytes())
    Path("a.csv").write_text("date,v\n2024-03-01,1\n2024-03-02,2\n2024-03-09,9\n")
    for name, time, value in ("a.wav", 0.05, 400), ("a.csv", "2024-03-05", 5):
        data = subprocess.check_output([command, "compress", name, "-", "-q"])
        assert thb.Field(data)(time=time) == pytest.approx(value)
    Path("a.thb").write_bytes(thb.compress(np.arange(4.0), coordinates={"depth": [9, 7, 5, 3]}))
    printed = subprocess.check_output([command, "eval", "a.thb", "-", "-q"], input=b"depth\n4\n")
    assert float(printed.split(b",")[-1]) == pytest.approx(2.5)
