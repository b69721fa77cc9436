"""eval and integrate in a file's own coordinates, against formulas and quadrature."""
import io
import json
import re
import subprocess
import wave
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from scipy import integrate, interpolate

from conftest import COMMAND, ROOT

EARTH = 6371e3


def evaluate(thb, source, text, *options):
    printed = thb("eval", source, "-", *options, input=text.encode()).stdout
    return np.atleast_1d(np.genfromtxt(io.BytesIO(printed), delimiter=",", names=True))


def rows(header, *columns):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns))


def write(path, values, **axes):
    """The variable v, over coordinate variables that are slowest first."""
    units = {"lon": "degrees_east", "lat": "degrees_north", "time": "days since 2024-1-1 00:00:0.0"}
    with netCDF4.Dataset(path, "w") as file:
        for name, positions in axes.items():
            file.createDimension(name, len(positions))
            variable = file.createVariable(name, np.asarray(positions).dtype, (name,))
            variable[:] = positions
            variable.units = units.get(name, "m")
        file.createVariable("v", "f8", tuple(axes), fill_value=-999)[:] = values


def climate(lon, lat):
    lon, lat = np.radians(lon), np.radians(lat)
    return 10 * np.cos(lat) ** 2 + np.sin(2 * lon + 1) * np.cos(lat)


@pytest.mark.parametrize("lon", [np.arange(0, 360, 5.0), np.arange(180, -181, -5.0),
                                 np.arange(-177.6, 180, 4.8).astype("f4")])
def test_the_globe_has_no_seam_and_weighs_by_area(thb, lon):
    lat = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(48)[0]))[::-1]
    write("plain.nc", climate(lon.astype(float), lat[:, None]), lat=lat, lon=lon)
    thb("compress", "plain.nc", "a.nc", "--max-error", 1e-6)
    east, north = np.array([359.5, -0.2, 179.9, -179.5, 200.5]), np.array([10.2, -45, 60, 0, 33])
    found = evaluate(thb, "a.nc", rows("latitude,longitude", north, east), "--gradient",
                     "--hessian")
    assert found["value"] == pytest.approx(climate(east, north), abs=1e-4)
    for name, (de, dn) in {"x": (1e-2, 0), "y": (0, 1e-2)}.items():
        before, after = climate(east - de, north - dn), climate(east + de, north + dn)
        assert found["d" + name] == pytest.approx((after - before) / 2e-2, abs=3e-5)
        assert found["d" + 2 * name] == pytest.approx(
            (after + before - 2 * climate(east, north)) / 1e-4, abs=3e-5)

    whole = thb.json("integrate", "a.nc", "--region", "lat=-90:90")
    assert whole["mean"] == pytest.approx(20 / 3, rel=1e-5)
    assert whole["measure"] == pytest.approx(4 * np.pi * EARTH ** 2, rel=1e-5)
    box = thb.json("integrate", "a.nc", "--region", "-20:35,170:-160")
    exact = integrate.dblquad(lambda n, e: climate(e, n) * np.cos(np.radians(n)), 170, 200, -20, 35)
    assert box["integral"] == pytest.approx(exact[0] * np.radians(EARTH) ** 2, rel=1e-5)
    parallel = thb.json("integrate", "a.nc", "--region", "lat=60")
    assert (parallel["mean"], parallel["measure"]) == pytest.approx((2.5, np.pi * EARTH), rel=1e-4)


@pytest.mark.parametrize("names", [("lat", "lon"), ("rlat", "rlon")])
def test_cells_beside_the_poles_stand_for_their_caps(thb, names):
    lat, lon = np.arange(-85.0, 90, 10), np.arange(5.0, 100, 10)
    write("a.nc", np.ones((len(lat), len(lon))), **dict(zip(names, (lat, lon))))
    for region, south, north in (":", -90, 90), ("30:88", 30, 88), ("-85:85", -85, 85):
        area = np.diff(np.sin(np.radians([south, north])))[0] * np.pi / 2 * EARTH ** 2
        assert thb.json("integrate", "a.nc", "--region", region) == pytest.approx(
            dict(integral=area, mean=1, measure=area))
    assert thb.json("integrate", "a.nc", "--region", ":,45")["measure"] == pytest.approx(
        np.pi * EARTH)


def test_info_lists_the_axes(thb):
    write("a.nc", np.ones((3, 4)), time=[0.0, 2, 1], lon=[10.0, 20, 30, 40])
    thb("compress", "a.nc", "a.thb")
    lon, time = thb.json("info", "a.thb")["axes"]
    assert lon == dict(name="lon", unit="degrees_east", extent=[10, 40])
    assert (time["name"], time["extent"]) == ("time", None)
    text = thb("info", "a.thb").stdout.decode()
    assert "lon: 10 to 40 degrees_east" in text and "out of order" in text


def test_a_fourth_axis_is_linear_and_takes_dates(thb):
    axes = dict(time=[0.0, 1, 4], depth=[0.0, 5, 10, 100, 110], y=[1.0, 2, 3], x=[0.0, 2, 4, 6])
    t, z, y, x = np.meshgrid(*axes.values(), indexing="ij")
    values = t * t + 0.1 * z + x * y * t
    write("a.nc", values, **axes)
    peer = interpolate.RegularGridInterpolator(tuple(axes.values()), values)
    found = evaluate(thb, "a.nc", "x,y,depth,date\n3,1.5,40,2024-01-03 12:00\n", "--physical",
                     "--gradient")
    assert found["value"] == pytest.approx(peer([2.5, 40, 1.5, 3]))
    assert [found[name][0] for name in ("dx", "dy", "dz", "dw")] == pytest.approx(
        [3.75, 7.5, 0.1, 9.5])
    assert evaluate(thb, "a.nc", "x,y,z,w\n3,1,4,2\n")["value"] == pytest.approx(values[2, 4, 1, 3])
    assert thb.json("integrate", "a.nc")["mean"] == pytest.approx(26 / 4 + 5.5 + 12)
    day = thb.json("integrate", "a.nc", "--region", "time=2024-01-02,depth=0:10")
    assert (day["mean"], day["measure"]) == pytest.approx((1 + 0.5 + 6, 10 * 2 * 6))


def test_only_valid_samples_count_and_values_stay_in_the_declared_range(thb):
    share = np.repeat([0.0, 1, -999], 10)
    write("a.nc", share, s=np.arange(30) / 2)
    with netCDF4.Dataset("a.nc", "a") as file:
        file["v"].valid_range = [0.0, 1.0]
    values = evaluate(thb, "a.nc", rows("s", np.arange(0, 14, 0.1)))["value"]
    assert np.isnan(values[100:]).all() and (values[:97].min(), values[:97].max()) == (0, 1)
    assert thb.json("integrate", "a.nc")["measure"] == pytest.approx(9.75)


@pytest.mark.parametrize("positions, cause", [
    ([0.0, 1, 1, 2], "3 of the axis 's' repeats"),
    ([0.0, 2, 1, 3], "3 of the axis 's' is out of order")])
def test_bad_coordinates_name_their_axis(thb, positions, cause):
    write("a.nc", [5, 6, 7, 8], s=positions)
    assert cause in thb.fails("eval", "a.nc", "-", "-q", input=b"s\n1\n")
    assert evaluate(thb, "a.nc", "s\n1\n", "--index")["value"] == pytest.approx(6)


def test_curvilinear_coordinates_are_refused_by_name(thb):
    with netCDF4.Dataset("a.nc", "w") as file:
        file.createDimension("j", 3)
        file.createDimension("i", 4)
        for name in ("nav_lon", "nav_lat", "v"):
            file.createVariable(name, "f4", ("j", "i"))[:] = np.ones((3, 4))
        file["v"].coordinates = "nav_lon nav_lat"
    for job in (["eval", "a.nc", "-"], ["integrate", "a.nc"]):
        assert "nav_lon, nav_lat are curvilinear" in thb.fails(*job, "-q", input=b"lon,lat\n1,1\n")


def test_the_cells_of_an_unstructured_grid_are_no_axis(thb):
    with netCDF4.Dataset("a.nc", "w") as file:
        file.createDimension("cell", 4)
        for name in ("lon", "lat", "v"):
            file.createVariable(name, "f4", ("cell",))[:] = [3, 1, 4, 2]
        file["v"].coordinates = "lon lat"
    assert "lon, lat are curvilinear" in thb.fails("integrate", "a.nc", "-q")
    assert evaluate(thb, "a.nc", "x\n2\n")["value"] == pytest.approx(4)


@pytest.mark.parametrize("times", [np.arange(500) / 100, np.cumsum(np.arange(500) % 7 + 1) / 400,
                                   np.arange(500) ** 1.5 / 2000 + np.arange(500) / 100])
def test_a_table_is_a_function_of_its_time(thb, times):
    Path("a.csv").write_text(rows("time,x", times, 5 * times))
    thb("compress", "a.csv", "a.thb")
    found = evaluate(thb, "a.thb", "time\n2.5\n3.333\n", "--gradient")
    assert list(found["value"]) == pytest.approx([12.5, 16.665])
    assert list(found["dx"]) == pytest.approx([5, 5])
    assert evaluate(thb, "a.thb", "x\n7\n")["value"] == pytest.approx(5 * times[7])
    assert thb.json("integrate", "a.thb", "--region", "1:3")["integral"] == pytest.approx(20)


@pytest.mark.parametrize("before, after", [
    ("0.0 0.1 0.2 0.3", "0 0.05 0.1 0.15 0.2 0.25 0.3"),
    ("2024-02-28 2024-02-29 2024-03-01", "2024-02-28 2024-03-01"),
    ("28.02.2024 29.02.2024", "2024-02-28T00:00:00 2024-02-28T12:00:00 2024-02-29T00:00:00")])
def test_a_resampled_table_gets_the_times_of_its_rows(thb, before, after):
    Path("a.csv").write_text(rows("site,time,v", "abcd", before.split(), [1.5, 2, 4, 7]))
    thb("compress", "a.csv", "a.thb")
    thb("decompress", "a.thb", "b.csv", "--shape", len(after.split()))
    assert [line.split(",")[0] for line in Path("b.csv").read_text().split()] == [
        "time", *after.split()]


def test_a_sound_is_a_function_of_seconds(thb):
    with wave.open("a.wav", "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(np.arange(800, dtype="<i2").tobytes())
    thb("compress", "a.wav", "a.thb")
    found = evaluate(thb, "a.thb", "time\n0.05\n", "--gradient")
    assert (found["value"][0], found["dx"][0]) == pytest.approx((400, 8000))


def test_a_map_is_read_where_gdal_puts_it(thb):
    source = pytest.importorskip("osgeo.gdal").Open(str(ROOT / "tests/cases/surfer.grd"))
    west, dx, _, north, _, dy = source.GetGeoTransform()
    thb("compress", ROOT / "tests/cases/surfer.grd", "a.thb")
    place = rows("x,y", [west + 2.5 * dx], [north + 1.5 * dy])
    for text, options in (place, ["--physical"]), (place.replace("x,y", "Easting,Northing"), []):
        assert evaluate(thb, "a.thb", text, *options)["value"] == pytest.approx(
            source.ReadAsArray()[1, 2])


def test_names_are_never_taken_for_indices_unasked(thb, packed):
    assert "no coordinate" in thb.fails("eval", packed, "-", input=b"lon,lat\n20,10\n")
    assert evaluate(thb, packed, "lon,lat\n20,10\n", "--index")["value"] == (
        evaluate(thb, packed, "x,y\n20,10\n")["value"])


def test_points_outside_get_what_is_asked(thb, packed):
    edge = evaluate(thb, packed, "x,y\n59,0\n")["value"][0]
    points = "x,y\n59.00000000000001,-1e-15\n70,-3\n"
    assert "row 2" in thb.fails("eval", packed, "-", input=points.encode())
    assert list(evaluate(thb, packed, points, "--outside", "clamp")["value"]) == [edge, edge]
    np.testing.assert_array_equal(evaluate(thb, packed, points, "--outside", "nan")["value"],
                                  [edge, np.nan])


def test_the_integral_of_a_fit_is_that_of_its_formula(thb):
    thb("fit", "--function", "x^2*y", "a.thb", "--domain", "0:3,1:2", "--max-error", 1e-9)
    assert thb.json("integrate", "a.thb") == pytest.approx(dict(integral=13.5, mean=4.5, measure=3))
    assert thb.json("integrate", "a.thb", "--region", "2,0:1")["integral"] == pytest.approx(2 / 3)
    assert "outside" in thb.fails("integrate", "a.thb", "--region", "x=0:4", status=2)
    assert "x, y" in thb.fails("integrate", "a.thb", "--region", "lat=0:1", status=2)


@pytest.mark.parametrize("units, calendar", [
    ("hours since 1-1-1 00:00:0.0", "standard"), ("days since 1-1-1", "proleptic_gregorian"),
    ("days since 1850-01-01", "noleap"), ("days since 0001-01-01", "360_day"),
    ("minutes since 1999-12-31T22:30:00-05:30", "all_leap"), ("days since 1700-3-1", "julian")])
def test_dates_count_in_the_file_s_calendar(thb, units, calendar):
    cftime = pytest.importorskip("cftime")
    ends = [cftime.datetime(*date, calendar=calendar) for date in ((2023, 1, 1), (2025, 1, 1))]
    times = np.linspace(*cftime.date2num(ends, units), 9)
    write("a.nc", times - times[0], time=times)
    with netCDF4.Dataset("a.nc", "a") as file:
        file["time"].setncatts({"units": units, "calendar": calendar})
    wanted = cftime.date2num(cftime.datetime(2024, 3, 2, 6, calendar=calendar), units)
    assert evaluate(thb, "a.nc", "date\n2024-03-02 06:00\n")["value"] == pytest.approx(
        wanted - times[0], abs=1e-6)


def test_the_walk_through_gives_what_its_formulas_do(thb):
    Path("build").mkdir()
    Path("build/thb").symlink_to(COMMAND)
    page = (ROOT / "docs" / "coordinates.md").read_text(encoding="utf-8")
    script = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL))
    result = subprocess.run(["bash", "-exo", "pipefail", "-c", script], capture_output=True)
    assert result.returncode == 0, result.stderr.decode()

    found = np.genfromtxt("build/function/at_stations.csv", delimiter=",", names=True)
    lon, lat, day = np.radians(found["lon"]), np.radians(found["lat"]), np.array([1.5, 1.5, 4])
    assert found["value"] == pytest.approx(
        30 * np.cos(lat) ** 2 + 5 * np.sin(lon) * np.cos(lat) + day / 2, abs=2e-3)
    assert found["dx"] == pytest.approx(np.radians(5 * np.cos(lon) * np.cos(lat)), abs=2e-3)
    assert found["dy"] == pytest.approx(
        np.radians(-30 * np.sin(2 * lat) - 5 * np.sin(lon) * np.sin(lat)), abs=2e-3)
    assert found["dz"] == pytest.approx(0.5, abs=5e-3)
    mean = json.loads(Path("build/function/mean.json").read_text())["mean"]
    assert mean == pytest.approx(20, abs=1e-3)
    speed = np.genfromtxt("build/function/speed.csv", delimiter=",", names=True)
    assert speed["dx"] == pytest.approx(3 * np.cos(3 * speed["time"]), abs=0.15)
