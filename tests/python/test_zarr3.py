"""The codec for Zarr's format 3. Debian 12 has only zarr 2."""
from pathlib import Path

import numpy as np
import pytest

zarr = pytest.importorskip("zarr", minversion="3.0")

GEOID = np.load(Path(__file__).parents[2] / "data" / "geoid.npy")


def test_an_array_keeps_its_bound_and_opens_by_the_codec_s_name(tmp_path):
    from thb.zarr3 import THB

    array = zarr.create_array(str(tmp_path), shape=GEOID.shape, dtype=GEOID.dtype, chunks=(50, 80),
                              serializer=THB(max_error=0.1), compressors=None)
    array[:] = GEOID
    assert 0 < np.abs(zarr.open_array(str(tmp_path))[:].astype("f8") - GEOID).max() <= 0.1
