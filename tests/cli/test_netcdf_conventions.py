"""What attributes and names mean to netCDF4 and xarray, they mean after a copy too."""
import h5py
import netCDF4
import numpy as np
import pytest
import scipy.io
import xarray
from netcdf_files import add, error_between, round_trip, seen, stored, wave, write_one

pytestmark = pytest.mark.filterwarnings("ignore")

SWING = np.clip((wave(60, 80).astype("f8") - 20.5) / 9, -1, 1)
HALF = np.float32(0.5)
NEARLY_LOWEST = np.float32(-3.40282e38)


def largest_error():
    """That either reader finds. Each must mask the same samples as before."""
    a, b = (xarray.load_dataset(path).v.to_masked_array() for path in ("in.nc", "plain.nc"))
    return max(error_between(a, b), error_between(seen("in.nc", "v"), seen("plain.nc", "v")))


def numbers(dtype, middle, amplitude, marker=None):
    values = middle + amplitude * SWING
    values = values if np.dtype(dtype).kind == "f" else np.round(values).astype("i8")
    values = values.astype(dtype)
    if marker is not None:
        values[::7, ::9] = marker
    return values


@pytest.mark.parametrize("options", [[], ["--rewritable"]], ids=str)
@pytest.mark.parametrize("values, attributes", [
    (numbers("u1", 0, 127), {"_Unsigned": "false"}),
    (numbers("i1", 0, 127), {"_Unsigned": "false"}),
    (numbers("i1", 127, 127), {"_Unsigned": "True"}),
    (numbers("u1", 127, 127, 255), {}),
    (numbers("i1", 0, 126, -127), {}),
    (numbers("i1", 127, 127), {"valid_range": np.int16([0, 255])}),
    (numbers("u1", 0, 127), {"_Unsigned": "false", "valid_range": np.uint8([10, 200])}),
    (numbers("i2", 32769, 50), {"_Unsigned": "true"}),
    (numbers("i2", 500, 500, 1001), {"valid_range": [0.0, 1000.0]}),
    (numbers("i2", 500, 600), {"valid_range": [0.0, 1000.0], "add_offset": -50.0}),
    (numbers("i2", 0, 600, 20001), {"valid_range": [-500.0, 20000.0]}),
    (numbers("i8", 0, 500, netCDF4.default_fillvals["i8"]), {}),
    (numbers("u8", 600, 500, netCDF4.default_fillvals["u8"]), {}),
    (numbers("f4", 0, 500, NEARLY_LOWEST), {"_FillValue": NEARLY_LOWEST}),
])
def test_readers_mask_and_sign_the_same_samples(thb, values, attributes, options):
    write_one(values, "NETCDF4", scale_factor=HALF, **attributes)
    round_trip(thb, "--max-error", 2, *options)
    assert 0 < largest_error() <= 2
    one = thb.samples("in.nc", "--variable", "v")
    assert not (np.isnan(one) & ~np.ma.getmaskarray(seen("in.nc", "v"))).any()


@pytest.mark.parametrize("dtype, fill, more", [
    ("i2", np.float32("nan"), {}), ("i2", np.float64(0.5), {}), ("i2", np.float64(1e20), {}),
    ("i2", np.float64(100), {}), ("f4", np.float64("nan"), {}), ("f4", np.float64("inf"), {}),
    ("i1", np.int16(156), {"_Unsigned": "true"}),
])
def test_a_classic_fill_of_another_type_masks_no_valid_sample(thb, dtype, fill, more):
    values = np.round(100 * SWING).astype(dtype)
    with scipy.io.netcdf_file("in.nc", "w") as file:
        file.createDimension("y", 60)
        file.createDimension("x", 80)
        variable = file.createVariable("v", dtype, ("y", "x"))
        variable[:] = values
        variable._attributes.update(_FillValue=fill, **more)
    round_trip(thb)
    a, b = (xarray.load_dataset(path).v.to_masked_array() for path in ("in.nc", "plain.nc"))
    assert error_between(a, b) == 0 and (values == 0).any()
    assert np.array_equal(np.ma.getmaskarray(seen("plain.nc", "v")), np.ma.getmaskarray(a))


@pytest.mark.parametrize("target", ["--max-error", "--pointwise-error"])
@pytest.mark.parametrize("options", [[], ["--rewritable"]], ids=str)
def test_actual_range_stays_true(thb, target, options):
    values = wave(60, 80)
    write_one(values, actual_range=[values.min(), values.max()])
    round_trip(thb, target, 0.2, *options)
    restored = stored("plain.nc", "v")
    assert (restored.min(), restored.max()) == (values.min(), values.max()) and largest_error() > 0


def test_a_claim_of_significant_digits_stays_only_where_it_holds(thb):
    with netCDF4.Dataset("in.nc", "w") as file:
        file.createDimension("x", 4800)
        for name in ("moved", "kept"):
            file.createVariable(name, "f4", "x", significant_digits=4)[:] = wave(4800)
    round_trip(thb, "--max-error", "moved=0.5")
    with netCDF4.Dataset("plain.nc") as file:
        assert file["moved"].quantization() is None and file["kept"].quantization()[0] == 4


def moved(thb, source="in.nc"):
    thb("compress", source, "out.nc", "--max-error", 0.3)
    return {variable["name"] for variable in thb.json("compare", source, "out.nc")["variables"]
            if variable.get("max_error")}


def test_whatever_cf_ties_to_the_grid_stays_exact(thb):
    field = wave(30, 40)
    with netCDF4.Dataset("in.nc", "w") as file:
        add(file, "data", field, cell_measures="area: a volume: b", grid_mapping="crs: c d",
            coordinate_interpolation="e: f: method")
        add(file, "method", np.int32(0), interpolation_parameters="ce1: g")
        file.coordinates = "h"
        for name in [*"abcdefghi", "area"]:
            add(file, name, field)
        add(file, "j", field, units="days after 1970-01-01")
        add(file, "k", field, units="m", positive="down")
        add(file, "l", field, standard_name="cell_area")
        add(file, "flux", field, units="W m-2", positive="down")
        inner = file.createGroup("inner")
        add(inner, "data", field, coordinates="../i ./dot deep/n")
        add(inner, "i", field)
        add(inner, "dot", field)
        add(inner.createGroup("deep"), "n", field)
    assert moved(thb) == {"data", "area", "flux", "inner/data", "inner/i"}


def test_positions_are_known_by_their_customary_names(thb):
    data = {"long_wave", "flat", "plateau", "salinity", "latent", "residence_time"}
    places = "lon2d grid_center_lon XLONG ULAT glamt geolon lat_rho lonCell".split()
    with netCDF4.Dataset("in.nc", "w") as file:
        for name in [*data, *places]:
            add(file, name, wave(30, 40))
        add(file, "lat_heat", wave(30, 40), units="W m-2")
    assert moved(thb) == data | {"lat_heat"}


def test_timestamps_and_nexus_axes_stay_exact(thb):
    with h5py.File("in.h5", "w") as file:
        for path in ("probe/data probe/timestamps probe/spike_times new/counts new/energy "
                     "new/angle motor/position old/counts old/q old/r older/s").split():
            file[path] = wave(1000)
        file["new/height"] = h5py.SoftLink("/motor/position")
        file["new"].attrs.update(signal="counts", axes=["energy", "height"], angle_indices=0)
        file["old/counts"].attrs["axes"] = "q:r"
        file["older/s"].attrs["axis"] = 1
        file["plain/image"], file["plain/x"], file["plain/z"] = wave(3, 600), wave(600), wave(700)
    data = {"probe/data", "new/counts", "old/counts", "plain/image", "plain/z"}
    assert moved(thb, "in.h5") == data
