"""thb.xarray.encoding, under zarr 2 or zarr 3, in each format that it has."""
import numpy as np
import pytest
import xarray
import zarr

import thb

ZARR3 = hasattr(zarr, "create_array")
DIMS = ("time", "y", "x")
T, Y, X = np.mgrid[:6, :20, :30]
FIELD = (5 * np.sin(X / 9 + T / 3) * np.cos(Y / 7)
         + np.random.default_rng(0).normal(0, 0.2, X.shape)).astype("f4")
GONE = (X == 7) & (Y == 3) & (T < 2)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(params=[2, 3] if ZARR3 else [2])
def save(request, tmp_path):
    """Writes a dataset, appends the later ones in time, and reads it all back."""
    version = {"zarr_format": request.param} if ZARR3 else {}

    def write(dataset, *later, **options):
        path = str(tmp_path / str(len(list(tmp_path.iterdir()))))
        encoding = thb.xarray.encoding(dataset, **options, **version)
        dataset.to_zarr(path, encoding=encoding, **version)
        for step in later:
            step.to_zarr(path, append_dim="time")
        return xarray.open_zarr(path, chunks=None).load()
    return write


def one(values, attrs=None, **encoding):
    return xarray.Dataset({"v": xarray.Variable(DIMS, values, attrs, encoding)})


def error(restored, original):
    np.testing.assert_array_equal(np.isnan(restored), np.isnan(original))
    return np.nanmax(np.abs(np.asarray(restored, "f8") - np.asarray(original, "f8")))


def packed(scale, attrs=(), dtype="i2", shift=0):
    stored = np.where(GONE, -100, np.round(FIELD * 10) + shift).astype(dtype)
    return one(stored, {"scale_factor": scale, "add_offset": type(scale)(300),
                        "_FillValue": stored[GONE][0], **dict(attrs)})


def test_appending_step_by_step_and_saving_again_keep_the_bound(save):
    steps = [one(FIELD[t:t + 1]) for t in range(len(FIELD))]
    restored = save(*steps, max_error=0.1, chunks={"time": 6})
    assert restored.v.encoding["chunks"] == FIELD.shape
    assert 0.05 < error(restored.v, FIELD) <= 0.1
    assert error(save(restored.isel(y=slice(1, None)), max_error=0.1).v, FIELD[:, 1:]) <= 0.1


@pytest.mark.parametrize("fills", [
    {"_FillValue": -1}, {"_FillValue": 0}, {"missing_value": 1.5}, {"_FillValue": 1e20},
    {"_FillValue": np.nan, "missing_value": [-1, -2]}])
def test_missing_samples_stay_missing_and_no_others_join_them(save, fills):
    holed = np.where(GONE, np.nan, FIELD)
    restored = save(one(holed, **fills), max_error=0.25, chunks={"time": 1})
    assert 0.1 < error(restored.v, holed) <= 0.25


@pytest.mark.parametrize("decoded", [True, False])
@pytest.mark.parametrize("scale, bound", [(2.5, 10), (np.float32(0.01), 0.05), (-0.5, 2)])
def test_a_packed_variable_stays_packed_and_its_bound_is_physical(save, scale, bound, decoded):
    physical = xarray.decode_cf(packed(scale))
    restored = save(physical if decoded else packed(scale), max_error=bound)
    assert restored.v.encoding["dtype"] == "i2"
    assert bound / 2 < error(restored.v, physical.v) <= bound


@pytest.mark.parametrize("change", [lambda v: v + 0.3, lambda v: v * 1000])
def test_values_that_no_longer_fit_their_packing_keep_the_bound(save, change):
    dataset = xarray.decode_cf(packed(2.5)).load()
    dataset.v.values[:] = change(dataset.v.values.astype("f8"))
    assert error(save(dataset, max_error=0.1).v, dataset.v) <= 0.1


@pytest.mark.parametrize("decoded", [True, False])
def test_unsigned_bytes_do_not_wrap(save, decoded):
    raw = packed(1.0, {"_Unsigned": "true"}, "i1")
    physical = xarray.decode_cf(raw)
    assert error(save(physical if decoded else raw, max_error=4).v, physical.v) <= 4


def test_a_relative_bound_follows_each_range_without_its_fills(save):
    dataset = xarray.Dataset({"a": (DIMS, FIELD), "b": (DIMS, np.where(GONE, -9999, FIELD / 50))})
    restored = save(dataset, rel_error=0.01)
    for name, width in ("a", np.ptp(FIELD)), ("b", np.ptp(FIELD[~GONE]) / 50):
        assert 0.005 * width < error(restored[name], dataset[name]) <= 0.01 * width * (1 + 1e-6)


def test_the_range_of_a_dask_array_is_that_of_all_its_blocks():
    pytest.importorskip("dask")
    dataset = one(FIELD * (1 + T)).chunk({"time": 4, "x": 7})
    codecs = thb.xarray.encoding(dataset, rel_error=0.01, zarr_format=2)["v"]
    codec = codecs["compressors"][0] if ZARR3 else codecs["compressor"]
    assert codec.max_error == pytest.approx(0.01 * np.ptp(FIELD * (1 + T)))


def test_only_measurements_and_named_variables_get_a_bound(save):
    plane = (DIMS[1:], FIELD[0])
    links = {"cell_measures": "area: cell", "formula_terms": "ps: surface"}
    dataset = xarray.Dataset(
        {"v": (DIMS, FIELD, links), "named": plane, "spared": plane, "cell": plane,
         "surface": plane, "lon2d": plane, "north": (*plane, {"units": "degrees_north"}),
         "flags": (*plane, {"flag_values": [1, 2]}), "counts": (DIMS, X * Y), "scalar": 1.2345,
         "words": ("time", list("abcdef")), "XLONG": plane, "latCell": plane,
         "hyam": ("time", FIELD[:, 0, 0])},
        {"depth": plane, "x": np.sqrt(np.arange(30)),
         "time": np.arange("2020-02-27", "2020-03-04", dtype="M8[D]").astype("M8[ns]")})
    restored = save(dataset, max_error={"*": 0.5}, pointwise_error={"named": 0.01}, exact="spared")
    assert 0.25 < error(restored.v, FIELD) <= 0.5
    assert 0 < np.abs(restored.named / FIELD[0] - 1).max() <= 0.01
    bounded = ["v", "named"]
    xarray.testing.assert_equal(restored.drop_vars(bounded), dataset.drop_vars(bounded))


def test_the_codec_of_an_opened_store_is_replaced(save):
    opened = save(one(FIELD), max_error=1)
    opened.v.values[:] = FIELD
    assert error(save(opened).v, FIELD) == 0


@pytest.mark.parametrize("options, words", [
    ({"max_error": {"w": 1}}, "no variable 'w'"), ({"max_error": 1, "rel_error": 1}, "two bounds"),
    ({"max_error": {"v": 1}, "exact": ["v"]}, "two bounds"), ({"rel_error": -1}, "negative"),
    ({"chunks": {"z": 1}}, "'z'")])
def test_a_wrong_request_is_refused(options, words):
    with pytest.raises(thb.Error, match=words):
        thb.xarray.encoding(one(FIELD), **options)
