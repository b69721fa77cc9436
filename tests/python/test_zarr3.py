"""The codecs under zarr 3. Debian 12 has only zarr 2, so CI runs this with conda-forge's."""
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


@pytest.mark.parametrize("pipeline", ["BatchedCodecPipeline", "FusedCodecPipeline"])
def test_filling_a_shard_chunk_by_chunk_keeps_the_bound(tmp_path, pipeline):
    if not hasattr(zarr.core.codec_pipeline, pipeline):
        pytest.skip("it needs zarr 3.3")
    with zarr.config.set({"codec_pipeline.path": f"zarr.core.codec_pipeline.{pipeline}"}):
        array = create(tmp_path, serializer=THB(max_error=0.1), shards=(200, 400))
        for row in range(0, len(GEOID), 50):
            array[row:row + 50] = GEOID[row:row + 50]
        assert 0 < largest_error(tmp_path) <= 0.1


def test_the_codec_can_run_without_an_event_loop():
    assert isinstance(THB(), zarr.abc.codec.SupportsSyncCodec)


@pytest.mark.parametrize("rewritable", [True, False])
@pytest.mark.parametrize("dtype, fill", [("f4", -1), ("f4", 0), ("f8", 0.3), ("i2", 3)])
def test_the_array_s_fill_stays_where_it_is_and_only_there(tmp_path, dtype, fill, rewritable):
    original = GEOID.astype(dtype)
    original[original == fill] = fill + 1
    original[::45, ::70] = fill
    create(tmp_path, dtype, serializer=THB(1, rewritable=rewritable), fill_value=fill)[:] = original
    np.testing.assert_array_equal(zarr.open_array(tmp_path)[:] == fill, original == fill)
    assert 0 < largest_error(tmp_path, original) <= 1


def test_a_row_of_bytes_is_samples_in_format_3():
    original = np.random.default_rng(0).integers(1, 256, 500, "u1")
    array = zarr.create_array({}, data=original, serializer=THB(2))
    assert 0 < np.abs(array[:].astype(int) - original).max() <= 2


@pytest.mark.parametrize("shards", [None, (100, 160)])
@pytest.mark.parametrize("dtype", ["c8", "M8[s]", "U4", str])
def test_an_unsupported_type_is_refused_when_the_array_is_created(tmp_path, dtype, shards):
    with pytest.raises((TypeError, ValueError), match="thb takes|requires a specific object codec"):
        create(tmp_path, dtype, serializer=THB(max_error=0.1), shards=shards)
    assert not (tmp_path / "zarr.json").exists()


def test_xarray_writes_and_reads_with_the_serializer(tmp_path):
    dataset = xarray.Dataset({"height": (("y", "x"), GEOID)})
    encoding = {"height": {"serializer": THB(max_error=0.1), "compressors": None}}
    dataset.to_zarr(tmp_path, mode="w", encoding=encoding, consolidated=False)
    restored = xarray.open_zarr(tmp_path, consolidated=False).height.values
    assert 0 < np.abs(restored.astype("f8") - GEOID).max() <= 0.1
