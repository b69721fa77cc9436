"""Files that the command of release 1.0 wrote. They must never change."""
import hashlib

import h5py
import numpy as np
import pytest
from conftest import max_difference
from netcdf_files import FROZEN, through_plugin

# The start of the SHA-256 of what that release decoded.
DIGESTS = {
    "climate.nc": {"air": "d12cc2c0677cfa0d", "sea": "415548762dfa35e7",
                   "packed": "4f731d3fa8968db7", "ice": "cfd6b9ab151d76bd",
                   "count": "ac003ec8d213a039", "time": "84a6e8b7afdd286a"},
    "rewritable.h5": {"scan/air": "b7328815dbb5ef18"},
}


def check(path, digests):
    t, y, x = np.ogrid[:6, :30, :40]
    air = 280 + 9 * np.sin(x / 7 + t / 3) * np.cos(y / 9) + (7 * x + 13 * y + 5 * t) % 11 / 20
    with h5py.File(path) as file:
        assert digests == {name: hashlib.sha256(file[name][...].tobytes()).hexdigest()[:16]
                           for name in digests}
        restored = file[next(iter(digests))]
        assert max_difference(restored, air.astype(restored.dtype)) <= 0.05


@pytest.mark.parametrize("name", DIGESTS)
def test_the_command_reads_them_as_it_did(thb, name):
    thb("decompress", FROZEN / name, name)
    check(name, DIGESTS[name])


@through_plugin
@pytest.mark.parametrize("name", DIGESTS)
def test_the_plugin_reads_them_as_it_did(name):
    check(FROZEN / name, DIGESTS[name])
