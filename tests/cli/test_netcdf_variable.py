"""One NetCDF variable through a .thb file and back, whole and by regions in its coordinates."""
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from test_coordinates import climate, evaluate, rows, write

xarray = pytest.importorskip("xarray")

LAT = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(36)[0]))[::-1]
LON = np.arange(0, 360, 5, dtype="f4")


@pytest.fixture
def model(thb):
    """model.nc, whose tas has all that CF puts around a variable, and tas.thb."""
    days = np.array([15.5, 45, 74.5])
    with netCDF4.Dataset("model.nc", "w") as file:
        file.title, file.member = "A model", np.int64(2 ** 60 + 1)
        for name, length in dict(time=None, lat=len(LAT), lon=len(LON), ends=2).items():
            file.createDimension(name, length)

        def add(name, dtype, dimensions, values, fill=None, **attributes):
            file.createVariable(name, dtype, dimensions, fill_value=fill).setncatts(attributes)
            file[name][...] = values

        add("time", "f8", "time", days, units="days since 2001-01-01", bounds="time_bnds")
        add("time_bnds", "f8", ("time", "ends"), [[0, 31], [31, 59], [59, 90]])
        add("lat", "f8", "lat", LAT, units="degrees_north")
        add("lon", "f4", "lon", LON, units="degrees_east", bounds="lon_bnds")
        add("lon_bnds", "f4", ("lon", "ends"), LON[:, None] + [-2.5, 2.5])
        add("height", "f8", (), 2, units="m")
        add("crs", "i4", (), 7, grid_mapping_name="latitude_longitude")
        values = climate(LON.astype(float), LAT[:, None]) + days[:, None, None] / 100
        values[:, :2, 30:40] = 1e20
        add("tas", "f4", ("time", "lat", "lon"), values, 1e20, units="°C", coordinates="height",
            grid_mapping="crs", weights=np.int16([1, 2]))
        add("other", "f4", ("lat", "lon"), 0)
    thb("compress", "model.nc", "tas.thb", "--variable", "tas")
    return xarray.load_dataset("model.nc").drop_vars("other")


def test_a_variable_comes_back_with_all_that_describes_it(thb, model):
    assert thb("decompress", "tas.thb", "back.nc").stderr.count(b"\n") == 1
    xarray.testing.assert_identical(xarray.load_dataset("back.nc"), model)
    with netCDF4.Dataset("back.nc") as file:
        assert file.dimensions["time"].isunlimited() and file["lon"].dtype == "f4"
        assert int(file.member) == 2 ** 60 + 1
    thb("decompress", "tas.thb", "--output-dir", "all")
    xarray.testing.assert_identical(xarray.load_dataset("all/tas.nc"), model)
    assert b"no place for the coordinates" in thb("decompress", "tas.thb", "a.npy").stderr


def test_the_file_is_the_function_that_the_variable_was(thb, model):
    points = rows("lon,lat,date", [-1, 200.5], [10.2, -45], ["2001-02-01", "2001-03-10"])
    found, original = (evaluate(thb, name, points, "--gradient", *options) for name, options in
                       (("tas.thb", []), ("model.nc", ["--variable", "tas"])))
    assert found["value"] == pytest.approx(climate(found["lon"], found["lat"]) + [0.31, 0.68],
                                           abs=1e-3)
    assert found.tolist() == original.tolist()


def test_the_bound_is_recorded_and_the_original_is_never_replaced(thb, model):
    thb("compress", "model.nc", "tas.thb", "--variable", "tas", "--max-error", 0.1, "--force")
    for _ in range(2):
        thb("decompress", "tas.thb", "back.nc", "--force")
    back = xarray.load_dataset("back.nc").tas
    assert 0 < abs(back - model.tas).max() <= back.thb_max_error <= 0.1
    assert "even --force" in thb.fails("decompress", "tas.thb", "model.nc", "--force")


def test_a_region_is_what_xarray_selects(thb, model):
    wanted = model.sel(time=slice("2001-02-01", None), lat=slice(30, -30), lon=slice(10, 50))
    thb("decompress", "tas.thb", "a.nc", "--region", "lon=10:50,latitude=-30:30,time=2001-02-01:")
    xarray.testing.assert_identical(xarray.load_dataset("a.nc"), wanted)
    thb("decompress", "tas.thb", "b.nc", "--region", "1:,12:24,2:11")
    xarray.testing.assert_identical(xarray.load_dataset("b.nc"), wanted)
    assert "nearest are at 10 and 15" in thb.fails("decompress", "tas.thb", "c.nc", "--region",
                                                   "lon=11:14", status=2)
    assert "lon, lat, time" in thb.fails("decompress", "tas.thb", "c.nc", "--region", "depth=0:1",
                                         status=2)


@pytest.mark.parametrize("ends, lons", [("-20:15", range(-20, 16, 5)),
                                        ("340:15", range(340, 376, 5)),
                                        ("-180:180", range(-180, 180, 5))])
def test_a_region_crosses_the_seam(thb, model, ends, lons):
    wanted = model.tas.sel(lon=np.mod(lons, 360))
    thb("decompress", "tas.thb", "a.nc", "--region", "lon=" + ends)
    found = xarray.load_dataset("a.nc")
    assert found.lon.values.tolist() == list(lons) and "bounds" not in found.lon.attrs
    np.testing.assert_array_equal(found.tas, wanted)
    thb("decompress", "model.nc", "a.npy", "--variable", "tas", "--region", "lon=" + ends)
    np.testing.assert_array_equal(np.load("a.npy"), wanted.fillna(1e20))


def test_a_shape_is_even_in_the_coordinates(thb, model):
    thb("decompress", "tas.thb", "a.nc", "--region", "time=2001-02-01,lat=-30:30,lon=-10:11",
        "--shape", "1,61,22")
    found = xarray.load_dataset("a.nc").tas
    assert found.lat.values == pytest.approx(np.arange(30, -31, -1))
    assert found.lon.values == pytest.approx(np.arange(-10, 12))
    assert found.time.values == np.datetime64("2001-02-01")
    assert found.values[0] == pytest.approx(
        climate(found.lon.values, found.lat.values[:, None]) + 0.31, abs=1e-3)


def test_an_irregular_table_is_resampled_at_even_times(thb):
    minutes = np.array([0, 7, 9, 30, 31, 44, 60, 75])
    Path("a.csv").write_text(rows("time,v", np.datetime64("2024-03-01T08:00") + minutes,
                                  minutes / 2))
    thb("compress", "a.csv", "a.thb")
    region = "--region", "time=2024-03-01T08:05:2024-03-01T08:45"
    thb("decompress", "a.thb", "b.csv", *region)
    assert Path("b.csv").read_text().split()[1:] == Path("a.csv").read_text().split()[2:7]
    thb("decompress", "a.thb", "c.csv", *region, "--shape", 9)
    times, values = zip(*(line.split(",") for line in Path("c.csv").read_text().split()[1:]))
    assert list(times) == [f"2024-03-01T08:{minute:02}:00" for minute in range(5, 46, 5)]
    assert list(map(float, values)) == pytest.approx(np.arange(5, 46, 5) / 2)


def test_a_map_is_cut_where_gdal_puts_it(thb):
    gdal = pytest.importorskip("osgeo.gdal")
    osr = pytest.importorskip("osgeo.osr")
    values = climate(np.arange(-177.5, 180, 5), np.arange(87.5, -90, -5)[:, None])
    source = gdal.GetDriverByName("GTiff").Create("a.tif", 72, 36, 1, gdal.GDT_Float64)
    source.SetGeoTransform((-180, 5, 0, 90, 0, -5))
    source.SetProjection(osr.SRS_WKT_WGS84_LAT_LONG)
    source.WriteArray(values)
    del source
    thb("compress", "a.tif", "a.thb")
    for name, shape, transform in (("b.tif", [], (170, 5, 0, 20, 0, -5)),
                                   ("c.tif", ["--shape", "21,21"], (169.5, 1, 0, 20.5, 0, -1))):
        thb("decompress", "a.thb", name, "--region", "lon=170:-170,lat=0:20", *shape)
        part = gdal.Open(name)
        west, step, _, north, _, _ = part.GetGeoTransform()
        assert part.GetGeoTransform() == pytest.approx(transform)
        centres = step * (np.arange(part.RasterXSize) + 0.5)
        assert part.ReadAsArray() == pytest.approx(
            climate(west + centres, north - centres[:, None]), abs=1e-3)
    thb("decompress", "a.thb", "a.nc")
    assert xarray.load_dataset("a.nc").data.sel(longitude=2.5, latitude=-12.5) == pytest.approx(
        climate(2.5, -12.5))


def test_a_packed_variable_comes_back_as_its_physical_values(thb):
    with netCDF4.Dataset("a.nc", "w") as file:
        file.createDimension("n", 6)
        variable = file.createVariable("v", "i2", "n", fill_value=-1)
        variable[:] = [0, 0, 0, 200, 200, -1]
        variable.setncatts({"scale_factor": np.float32(0.005), "valid_range": np.int16([0, 200])})
    thb("compress", "a.nc", "a.thb")
    thb("decompress", "a.thb", "b.nc")
    with netCDF4.Dataset("a.nc") as old, netCDF4.Dataset("b.nc") as new:
        assert new["v"][:].tolist() == old["v"][:].tolist()
    values = evaluate(thb, "a.thb", rows("x", np.arange(0, 4, 0.1)))["value"]
    assert (values.min(), values.max()) == (0, 1)


def test_curvilinear_and_bad_coordinates_are_kept_but_not_used(thb):
    write("a.nc", np.ones((3, 4)), j=[0.0, 2, 1], i=np.arange(4))
    with netCDF4.Dataset("a.nc", "a") as file:
        file.createVariable("nav_lon", "f4", ("j", "i"))[:] = np.arange(12).reshape(3, 4)
        file["v"].coordinates = "nav_lon"
    thb("compress", "a.nc", "a.thb", "--variable", "v")
    thb("decompress", "a.thb", "b.nc", "--region", "1:")
    xarray.testing.assert_identical(xarray.load_dataset("b.nc"),
                                    xarray.load_dataset("a.nc").isel(j=slice(1, None)))
    assert "nav_lon are curvilinear" in thb.fails("integrate", "a.thb")
    assert "'j' is out of order" in thb.fails("eval", "a.thb", "-", input=b"i,j\n1,1\n")


def test_a_fit_of_points_is_written_over_its_domain(thb):
    thb("fit", "--function", "x*y", "a.thb", "--domain", "0:3,1:2", "--max-error", 1e-9)
    thb("decompress", "a.thb", "a.nc", "--region", "x=1:2", "--shape", "3,5")
    found = xarray.load_dataset("a.nc").data
    assert (found.x[0], found.x[-1]) == (1, 2)
    assert found.values == pytest.approx((found.y * found.x).values)
