"""The numcodecs codec. Nothing here imports thb.codec, so it is found through its entry point."""
import os
from pathlib import Path

import numcodecs
import numpy as np
import pytest
import zarr

import thb

pytestmark = pytest.mark.skipif(hasattr(zarr, "create_array"), reason="it calls zarr 2")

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


def test_chunks_that_are_written_once_may_be_smaller():
    sizes = [zarr.array(GEOID, compressor=codec(max_error=1, rewritable=rewritable)).nbytes_stored
             for rewritable in (False, True)]
    assert sizes[0] < sizes[1]


def test_a_wrong_setting_is_refused_before_anything_is_written():
    with pytest.raises(thb.Error, match="negative"):
        codec(max_error=-1)


def test_two_dask_workers_write_and_read_an_array(tmp_path):
    import dask.array
    from dask.distributed import Client, Nanny, Scheduler, SpecCluster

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
