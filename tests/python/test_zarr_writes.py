"""Default settings, under zarr 2 or zarr 3, in each format that it has."""
import hashlib
from pathlib import Path

import numcodecs
import numpy as np
import pytest
import zarr

import thb

ZARR3 = hasattr(zarr, "create_array")
FROZEN = Path(__file__).with_name("frozen")
Y, X = np.mgrid[:24, :40]
FIELD = (np.sin(X / 9) * np.cos(Y / 7) * 5
         + np.random.default_rng(0).normal(0, 0.2, X.shape)).astype("f4")

each_format = pytest.mark.parametrize("zarr_format", [2, 3] if ZARR3 else [2])


def create(zarr_format, like, settings, **options):
    options = {"shape": like.shape, "chunks": like.shape, "dtype": like.dtype, **options}
    if zarr_format == 3:
        return zarr.create_array({}, serializer=thb.zarr3.THB(**settings), **options)
    codec = thb.codec.THB(**settings)
    if ZARR3:
        return zarr.create_array({}, zarr_format=2, compressors=codec, **options)
    return zarr.create(compressor=codec, **options)


def digest(array):
    return hashlib.sha256(np.ascontiguousarray(array, "<f8").tobytes()).hexdigest()[:16]


@each_format
def test_the_stores_of_commit_527ea8f_read_as_they_did_then(zarr_format):
    group = zarr.open_group(str(FROZEN / f"format{zarr_format}.zarr"), mode="r")
    expected = {"plain": "b7293d5a3f985b3c", "holes": "7cfef6c4ec6ef19e"}
    expected |= {"fortran": "99e500a0f5262ead"} if zarr_format == 2 else {
        "shards": "198c29c8028b1f89"}
    assert {name: digest(group[name][:]) for name in expected} == expected
    assert (group["holes"][3:6, 4:9] == -999).all()
    if zarr_format == 2:
        assert group["words"][:].tolist() == ["north", "süd", ""]


@each_format
@pytest.mark.parametrize("dtype, bound", [("f4", 0.1), ("f8", 0.03), ("i2", 1)])
def test_writing_row_by_row_keeps_the_bound(zarr_format, dtype, bound):
    original = FIELD.astype(dtype)
    array = create(zarr_format, original, {"max_error": bound})
    for row, values in enumerate(original):
        array[row] = values
    assert 0 < np.abs(array[:].astype("f8") - original).max() <= bound


@each_format
def test_copies_with_other_chunks_keep_the_first_bound(zarr_format):
    values = FIELD
    for side in (24, 5, 7, 11):
        array = create(zarr_format, FIELD, {"pointwise_error": 0.02}, chunks=(side, 2 * side))
        array[:] = values
        values = array[:]
    assert 0 < np.abs(values.astype("f8") / FIELD - 1).max() <= 0.02


@each_format
def test_a_frequent_fill_among_the_data_needs_no_setting(zarr_format):
    holed = np.where(np.hypot(X - 20, Y - 12) < 6, np.float32(-1), FIELD)
    array = create(zarr_format, holed, {"max_error": 0.1})
    array[:] = holed
    np.testing.assert_array_equal(array[:] == -1, holed == -1)


@pytest.mark.parametrize("filters", [[numcodecs.Shuffle(4)], [numcodecs.Zlib()]])
def test_the_bytes_from_a_filter_stay_exact(filters):
    array = create(2, FIELD, {"max_error": 3}, filters=filters)
    array[:] = FIELD
    np.testing.assert_array_equal(array[:], FIELD)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["S12", "U12", "c8", "M8[s]", str])
def test_what_is_not_a_real_number_stays_exact(dtype, order):
    original = (FIELD * 1000).astype("i8").astype(dtype)
    array = create(2, original, {"max_error": 3}, dtype=dtype, order=order)
    array[:] = original
    assert array[:].tolist() == original.tolist()


def test_settings_that_are_not_used_stay_out_of_the_configuration():
    assert set(thb.codec.THB(0.1).get_config()) == {
        "id", "max_error", "effort", "nodata", "channels", "rewritable"}
    codec = thb.codec.THB(pointwise_error=0.1, keep=np.float32([2, np.nan]), rewritable=False)
    assert numcodecs.get_codec(codec.get_config()) == codec
    assert codec.get_config()["keep"] == [2]
