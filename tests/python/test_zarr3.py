"""The codecs under zarr 3. Debian 12 has only zarr 2, so run this where pip has installed zarr."""
from pathlib import Path

import numpy as np
import pytest
import xarray

import thb
import thb.codec

zarr = pytest.importorskip("zarr", minversion="3.0")
THB = pytest.importorskip("thb.zarr3").THB

GEOID = np.load(Path(__file__).parents[2] / "data" / "geoid.npy")


def create(path, dtype=GEOID.dtype, **options):
    return zarr.create_array(path, shape=GEOID.shape, dtype=dtype, chunks=(50, 80),
                             **{"compressors": None, **options})


def largest_error(path, original=GEOID):
    return np.abs(zarr.open_array(path)[:].astype("f8") - original).max()


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["<f2", "<f4", ">f8", ">i2", "<i8"])
def test_format_3_keeps_the_bound_and_opens_by_the_codec_s_name(tmp_path, order, dtype):
    original = GEOID.astype(dtype, order=order)
    create(tmp_path, dtype, serializer=THB(max_error=1), config={"order": order})[:] = original
    assert thb.info((tmp_path / "c/0/0").read_bytes()).shape == (50, 80)
    assert 0 < largest_error(tmp_path, original) <= 1


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["<f4", ">f8", ">i2"])
def test_format_2_keeps_the_bound(tmp_path, order, dtype):
    original = GEOID.astype(dtype)
    create(tmp_path, dtype, zarr_format=2, order=order,
           compressors=thb.codec.THB(max_error=1))[:] = original
    assert thb.info((tmp_path / "0.0").read_bytes()).shape == (50, 80)
    assert 0 < largest_error(tmp_path, original) <= 1


def test_chunks_inside_shards_keep_the_bound(tmp_path):
    create(tmp_path, serializer=THB(max_error=0.1), shards=(100, 160))[:] = GEOID
    assert 0 < largest_error(tmp_path) <= 0.1


def test_partial_writes_to_a_rewritable_array_add_no_error(tmp_path):
    array = create(tmp_path, serializer=THB(max_error=0.1, rewritable=True))
    for row, values in enumerate(GEOID[:60]):
        array[row] = values
    array[60:] = GEOID[60:]
    assert 0 < largest_error(tmp_path) <= 0.1


def test_xarray_writes_and_reads_with_the_serializer(tmp_path):
    dataset = xarray.Dataset({"height": (("y", "x"), GEOID)})
    encoding = {"height": {"serializer": THB(max_error=0.1), "compressors": None}}
    dataset.to_zarr(tmp_path, mode="w", encoding=encoding, consolidated=False)
    restored = xarray.open_zarr(tmp_path, consolidated=False).height.values
    assert 0 < np.abs(restored.astype("f8") - GEOID).max() <= 0.1
