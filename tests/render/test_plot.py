"""`thb plot` in a file's own coordinates, read back from the SVG."""
import base64
import io
import os
import subprocess
from xml.etree import ElementTree

import netCDF4
import numpy as np
import pytest
from PIL import Image


def thb(*arguments, **options):
    subprocess.run([os.environ["THB"], *map(str, arguments), "--quiet"], check=True, **options)


def drawn(*arguments, **options):
    """The page, and the place of each of its texts where it first stands."""
    thb("plot", arguments[0], "a.svg", "--force", *arguments[1:], **options)
    page = ElementTree.parse("a.svg")
    return page, {text.text: (float(text.get("x")), float(text.get("y")))
                  for text in reversed(page.findall("{*}text"))}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("direction", [1, -1])
def test_a_netcdf_variable_is_drawn_north_up_in_degrees(direction):
    lat, lon = np.arange(-60.0, 61, 2)[::direction], np.arange(100.0, 301, 2)
    with netCDF4.Dataset("in.nc", "w") as file:
        for name, positions in ("depth", [5.0, 25, 125]), ("lat", lat), ("lon", lon):
            file.createDimension(name, len(positions))
            file.createVariable(name, "f8", (name,))[:] = positions
        values = np.ones((3, 1, 1)) * lat[:, None] / 1000 + 0 * lon
        values[:, lat > 40] = -999
        file.createVariable("v", "f4", ("depth", "lat", "lon"), fill_value=-999)[:] = values
    thb("compress", "in.nc", "small.nc", "--max-error", 1e-4)
    with netCDF4.Dataset("in.nc", "a") as file:
        file["v"][1, 30, 7] += 0.5
    page, texts = drawn("small.nc", "--variable", "v", "--original", "in.nc")
    assert "x: lon;  y: lat;  z: depth" in texts and "Reconstruction at z = 1, which is 25" in texts
    assert "Error: at most 0.5" in texts

    image = page.find("{*}image")
    left, top, width, height = (float(image.get(key)) for key in ("x", "y", "width", "height"))
    assert texts["120"][0] == pytest.approx(left + width / 10, abs=1)
    assert texts["40"][1] - texts["-20"][1] == pytest.approx(-height / 2, abs=1)
    data = image.get("{http://www.w3.org/1999/xlink}href").split(",")[1]
    column = np.asarray(Image.open(io.BytesIO(base64.b64decode(data))))[:, 0]
    missing = (column == column[0]).all(axis=1)
    assert missing.mean() == pytest.approx(19 / 120, abs=0.01)


@pytest.mark.parametrize("source", ["in.nc", "a.thb"])
def test_a_slice_is_chosen_by_position_also_along_a_fourth_axis(source):
    axes = dict(time=[0.0, 1, 2], lev=[1000.0, 850, 500], lat=[0.0, 10, 20], lon=[0.0, 10, 20, 30])
    with netCDF4.Dataset("in.nc", "w") as file:
        for name, positions in axes.items():
            file.createDimension(name, len(positions))
            file.createVariable(name, "f8", (name,))[:] = positions
        file["time"].units = "days since 2024-03-01"
        file.createVariable("v", "f4", tuple(axes))[:] = np.arange(108).reshape(3, 3, 3, 4)
    thb("compress", "in.nc", "a.thb")
    original = np.arange(108.0).reshape(3, 3, 3, 4)
    original[1, 2, 1, 1] += 0.25
    np.save("original.npy", original)
    for cut in "lev=500,time=2024-03-02", "w=1,z=2":
        texts = drawn(source, "--slice", cut, "--original", "original.npy")[1]
        assert "Reconstruction at z = 2, which is 500; at w = 1, which is 1" in texts
        assert "Error: at most 0.25" in texts
    for cut in "w=3", "depth=5", "lev=100", "x=1,y=1":
        with pytest.raises(subprocess.CalledProcessError, match="exit status 2"):
            drawn(source, "--slice", cut)


def test_uneven_dates_get_their_ticks_where_they_fall():
    days = np.r_[:50, 50:150:2]
    with open("in.csv", "w") as file:
        print("date,level", file=file)
        for day in days:
            print(np.datetime64("2024-03-01") + day, f"{np.sin(day / 9) / 9:.4f}", sep=",",
                  file=file)
    thb("compress", "in.csv", "a.thb", "--max-error", 1e-3)
    with open("a.thb", "rb") as file:
        texts = drawn("-", input=file.read())[1]
    assert "x: date (days since 2024-03-01)" in texts
    rows = [(texts[day][0] - texts["20"][0]) / (texts["30"][0] - texts["20"][0]) * 10 + 20
            for day in ("40", "100")]
    assert rows == pytest.approx([40, 75], abs=0.5)
