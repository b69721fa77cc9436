"""thb.hdf5, with no HDF5_PLUGIN_PATH."""
import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

import thb.hdf5

GEOID = np.load(Path(__file__).parents[2] / "data" / "geoid.npy")


def write(path, values, **settings):
    with h5py.File(path, "w") as file:
        file.create_dataset("v", data=values, chunks=(64, 100), **thb.hdf5.options(**settings))
    with h5py.File(path) as file:
        return file["v"][...].astype("f8")


@pytest.mark.parametrize("bound", [0.1, 1 / 3, 7, np.float32(1e-3), 2.5e10])
@pytest.mark.parametrize("rewritable", [True, False])
def test_the_bound_holds(tmp_path, bound, rewritable):
    values = GEOID * (1e10 if bound > 100 else 1)
    restored = write(tmp_path / "a.h5", values, max_error=bound, rewritable=rewritable)
    assert bound / 2 < np.abs(restored - values).max() <= bound


def test_a_bound_is_rounded_down_to_nine_digits():
    assert thb.hdf5.options(2 / 3)["compression_opts"] == (1, 666666666, 9, 0, 0)


def test_marked_samples_stay_exact(tmp_path):
    values = np.clip(GEOID, -20.5, 30.5)
    values[0, :3] = 3.25, 4.25, 31
    restored = write(tmp_path / "a.h5", values, max_error=2, nodata=[3.25, 4.25],
                     valid_range=(-20.5, 30.5), effort="fast")
    assert list(restored[0, :3]) == [3.25, 4.25, 31] and restored[1:].max() <= 30.5


@pytest.mark.parametrize("settings", [{"max_error": -1}, {"max_error": 1, "pointwise_error": 0.1},
                                      {"effort": "hard"}, {"valid_range": (2, 1)}])
def test_a_wrong_setting_is_refused(settings):
    with pytest.raises(thb.Error):
        thb.hdf5.options(**settings)


def test_importing_the_module_is_enough_to_read(tmp_path):
    path = str(tmp_path / "a.h5")
    first = write(path, GEOID)[0, 0]
    script = f"import thb.hdf5, xarray; print(float(xarray.open_dataset({path!r}).v[0, 0]))"
    assert float(subprocess.check_output([sys.executable, "-c", script])) == first == GEOID[0, 0]
    subprocess.run(["ncdump", path], env={**os.environ, "HDF5_PLUGIN_PATH": thb.hdf5.PLUGIN_PATH},
                   stdout=subprocess.DEVNULL, check=True)
