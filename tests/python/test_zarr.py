"""The numcodecs codec. Nothing here imports thb.codec, so it is found through its entry point."""
import os
from pathlib import Path

import dask.array
import numcodecs
import numpy as np
import pytest
import zarr
from dask.distributed import Client, Nanny, Scheduler, SpecCluster

import thb

GEOID = np.load(Path(__file__).parents[2] / "data" / "geoid.npy")


def codec(**settings):
    return numcodecs.get_codec({"id": "thb", **settings})


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["<f4", ">f8", ">i2"])
def test_chunks_of_any_order_keep_their_shape_and_their_bound(order, dtype):
    original, store = GEOID.astype(dtype), {}
    zarr.array(original, chunks=(50, 80), order=order, store=store, compressor=codec(max_error=1))
    assert thb.info(store["0.0"]).shape == (50, 80)
    stored = zarr.open(store)
    for part in (np.s_[:], np.s_[:50, :80], np.s_[7:99, 70:90]):
        assert 0 < np.abs(stored[part] - original[part]).max() <= 1


def test_without_a_bound_the_codec_is_lossless_on_any_buffer():
    out = bytearray(11)
    codec().decode(codec().encode(b"plain bytes"), out)
    assert out == b"plain bytes"


def test_the_fill_value_stays_exact_as_nodata():
    stored = zarr.full((64, 64), -9999, dtype="f4", compressor=codec(max_error=0.5, nodata=-9999))
    stored[:20] = GEOID[:20, :64]
    assert (stored[20:] == -9999).all()


def test_partial_writes_to_a_rewritable_array_add_no_error():
    stored = zarr.array(GEOID, chunks=GEOID.shape, compressor=codec(max_error=0.1, rewritable=True))
    assert stored.compressor.get_config()["rewritable"]
    first = stored[20:]
    for row in range(20):
        stored[row] = GEOID[row] + 100 * row
    assert (stored[20:] == first).all()
    assert 0 < np.abs(first.astype("f8") - GEOID[20:]).max() <= 0.1


def test_each_partial_write_adds_at_most_the_bound():
    stored = zarr.array(GEOID, chunks=GEOID.shape, compressor=codec(max_error=0.1))
    for row in range(5):
        before = stored[5:].astype("f8")
        stored[row] = GEOID[row] + 10
        assert np.abs(stored[5:] - before).max() <= 0.1


def test_a_wrong_setting_is_refused_before_anything_is_written():
    with pytest.raises(thb.Error, match="negative"):
        codec(max_error=-1)


def test_two_dask_workers_write_and_read_an_array(tmp_path):
    path = str(tmp_path / "geoid.zarr")
    # Even without a dashboard each node serves HTTP, and LocalCluster's workers do so on every
    # interface.
    node = {"host": "127.0.0.1", "port": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    worker = {"cls": Nanny, "options": {**node, "nthreads": 1, "local_directory": str(tmp_path)}}
    with SpecCluster({0: worker, 1: worker}, {"cls": Scheduler, "options": node}) as cluster, \
            Client(cluster) as client:
        client.wait_for_workers(2, timeout=120)
        assert len(set(client.run(os.getpid).values()) - {os.getpid()}) == 2
        chunked = dask.array.from_array(GEOID, chunks=(64, 100))
        chunked.to_zarr(path, compressor=codec(max_error=0.05))
        restored = dask.array.from_zarr(path).compute()
    assert 0 < np.abs(restored.astype("f8") - GEOID).max() <= 0.05
    assert zarr.open(path).nbytes_stored < GEOID.nbytes / 5
