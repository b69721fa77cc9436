"""Arrays of several parts, which the command reads and writes in slabs."""
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from conftest import COMMAND, ROOT, SANITIZED, max_difference
from PIL import Image


def peak_bytes(*arguments):
    """The largest resident size of a run, which must succeed."""
    result = subprocess.run(["time", "-f", "%M", COMMAND, *map(str, arguments), "-q"],
                            stderr=subprocess.PIPE, check=True)
    return 1024 * int(result.stderr.split()[-1])


@pytest.mark.skipif(SANITIZED, reason="sanitizers take memory of their own")
def test_an_array_larger_than_the_memory_it_may_take(thb):
    # Mostly holes in a sparse file, so that it takes little time and no disk.
    array = np.lib.format.open_memmap("big.npy", "w+", "f8", (36, 2048, 2048))
    patch = np.sin(np.arange(2048) / 50) * np.arange(8)[:, None]
    array[0, :8] = array[35, -8:] = patch
    array.flush()
    assert peak_bytes("compress", "big.npy", "big.thb", "--max-error", 0.01, "--effort",
                      "fast") < 10**9 < array.nbytes
    assert peak_bytes("decompress", "big.thb", os.devnull) < 10**9
    thb("decompress", "big.thb", "middle.npy", "--region", "5:10,0:2")
    assert np.load("middle.npy").shape == (5, 2, 2048) and not np.load("middle.npy").any()

    # Damage to the last part is met only by those who need that part.
    file = bytearray(Path("big.thb").read_bytes())
    thb("decompress", "big.thb", "last.npy", "--region", "35,2040:")
    assert max_difference(np.load("last.npy")[0], patch) <= 0.01
    file[-20] ^= 1
    Path("big.thb").write_bytes(file)
    Path("big.npy").unlink()
    thb("decompress", "big.thb", "first.npy", "--region", "0,:8")
    assert max_difference(np.load("first.npy")[0], patch) <= 0.01
    assert "damaged" in thb.fails("decompress", "big.thb", "all.npy", "--region", ":,:8")
    assert "damaged" in thb.fails("info", "big.thb")


def test_fortran_order_and_big_endian_are_read_rightly_across_windows_of_the_file(thb):
    array = np.zeros((33, 512, 515), ">f8", "F")
    array[:, ::97, ::89] = np.arange(33 * 6 * 6).reshape(33, 6, 6)
    np.save("a.npy", array)
    assert np.array_equal(thb.samples("a.npy"), array)


def test_large_blocks_keep_the_bound_and_give_regions(thb):
    source = ROOT / "data/cell.png"
    thb("compress", source, "a.thb", "--max-error", 12, "--effort", "best", "--tune", "size")
    thb("decompress", "a.thb", "all.npy")
    thb("decompress", "a.thb", "part.npy", "--region", "300:400,250:330")
    assert 0 < max_difference(np.load("all.npy"), np.array(Image.open(source))) <= 12
    assert np.array_equal(np.load("part.npy"), np.load("all.npy")[300:400, 250:330])
