"""How a copy lies in its file: chunks, padding, checksums, and what damage does."""
import os
import subprocess
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
from conftest import COMMAND, SANITIZED, max_difference
from netcdf_files import add, round_trip, stored, through_plugin, tool, wave

GRID = ["time", "y", "x"]


def chunks(path, name="v"):
    with h5py.File(path) as file:
        return file[name].chunks


@pytest.mark.parametrize("shape", [(60, 70, 90), (14, 300, 400), (3, 8, 200, 300), (30, 70000),
                                   (900, 700), (400, 400, 3)], ids=str)
def test_a_pass_by_steps_decodes_a_chunk_at_most_ten_times(thb, shape):
    with h5py.File("in.h5", "w") as file:
        file["v"] = np.ones(shape, "f4")
    thb("compress", "in.h5", "out.h5")
    chunk = chunks("out.h5")
    slab_bytes = 4 * chunk[0] * np.prod(shape[1:])
    assert chunk[0] <= 10 or slab_bytes <= 2**20  # The default cache of h5py.
    assert np.prod(chunk) > 2**16


@through_plugin
@pytest.mark.parametrize("steps", [20, 21])
def test_appending_a_step_adds_about_its_size(thb, steps):
    values = wave(steps + 4, 80, 100)
    with netCDF4.Dataset("in.nc", "w", format="NETCDF3_CLASSIC") as file:
        add(file, "v", values[:steps], GRID)
    thb("compress", "in.nc", "out.nc", "--max-error", 0.1)
    for step in range(steps, steps + 4):
        before = os.path.getsize("out.nc")
        with netCDF4.Dataset("out.nc", "a") as file:
            file["v"][step] = values[step]
        assert os.path.getsize("out.nc") - before < 1.5 * values[0].nbytes
    assert max_difference(stored("out.nc", "v"), values) <= 0.1


def test_chunks_are_asked_for_by_dimension_or_axis(thb):
    values = wave(12, 30, 40)
    with netCDF4.Dataset("in.nc", "w") as file:
        add(file, "v", values, GRID)
    for asked, expected in ("y=7,x=99", (12, 7, 40)), ("0=5", (5, 30, 40)):
        round_trip(thb, "--max-error", 0.1, "--chunks", asked, "--force")
        assert chunks("out.nc") == expected
        assert 0 < max_difference(stored("plain.nc", "v"), values) <= 0.1
        os.remove("plain.nc")
    assert "time, x, y" in thb.fails("compress", "in.nc", "x.nc", "--chunks", "lat=3", status=2)


@through_plugin
@pytest.mark.parametrize("dtype, fill", [("f4", None), (">i2", None), (">f4", np.nan), (">i2", 7),
                                         ("f4", -3.40282e38), ("i8", 2 - 2**63)])
def test_growing_brings_the_fill_value_to_light(thb, dtype, fill):
    with h5py.File("in.h5", "w") as file:
        file.create_dataset("v", data=wave(3000).astype(dtype), maxshape=(None,), fillvalue=fill)
    thb("compress", "in.h5", "out.h5", "--chunks", "0=2000")
    with h5py.File("in.h5", "r+") as a, h5py.File("out.h5", "r+") as b:
        a["v"].resize(4000, 0)
        b["v"].resize(4000, 0)
        assert a["v"][...].tobytes() == b["v"][...].tobytes()


@pytest.mark.parametrize("libver", ["earliest", "latest"])
@pytest.mark.parametrize("maxshape", [None, (2000, None), (None, None)], ids=str)
def test_unwritten_chunks_stay_unwritten(thb, maxshape, libver):
    with h5py.File("in.h5", "w", libver=libver) as file:
        dataset = file.create_dataset("v", (2000, 3000), "f4", chunks=(50, 60), maxshape=maxshape)
        dataset[100:150, 600:660] = dataset[1950:, :60] = wave(50, 60)
    thb("compress", "in.h5", "out.h5", "--rel-error", 0.01)
    thb("decompress", "out.h5", "plain.h5")
    with h5py.File("in.h5") as a, h5py.File("out.h5") as b, h5py.File("plain.h5") as c:
        assert b["v"].id.get_num_chunks() == c["v"].id.get_num_chunks() == 2
        assert 0 < max_difference(a["v"], c["v"]) <= 0.2


def test_strings_with_unwritten_records_are_copied(thb):
    with netCDF4.Dataset("in.nc", "w") as file:
        file.createDimension("time", None)
        file.createVariable("v", str, "time", chunksizes=[1])[3] = "last"
    round_trip(thb)
    with netCDF4.Dataset("plain.nc", "a") as file:
        assert list(file["v"][:]) == ["", "", "", "last"]
    assert thb.json("compare", "in.nc", "out.nc")["text_matches"]


@pytest.mark.skipif(SANITIZED, reason="the sanitizers take memory of their own")
def test_tiny_chunks_take_little_memory(thb):
    values = wave(40000, 4)
    with h5py.File("in.h5", "w") as file:
        dataset = file.create_dataset("v", values.shape, "f4", chunks=(1, 4))
        for start in range(0, len(values), 1000):
            dataset[start:start + 1000] = values[start:start + 1000]
    # A child of this process would count this one's memory too.
    kilobytes = tool("time", "-f", "%M", COMMAND, "compress", "in.h5", "out.h5", "-q").stderr
    assert int(kilobytes) < 120_000
    assert np.array_equal(thb.samples("out.h5"), values)


def test_checksums_and_shared_types_are_kept(thb):
    with h5py.File("in.h5", "w") as file:
        file.create_dataset("small", data=np.arange(9), fletcher32=True)
        file.create_dataset("large", data=wave(40, 60), fletcher32=True)
        file["type"] = np.dtype("i4,f4")
        file["type"].attrs["units"] = "V"
        file.create_dataset("before", (4,), file["type"])
    round_trip(thb, source="in.h5")
    for path in ("out.nc", "plain.nc"):
        with h5py.File(path) as file:
            assert file["small"].fletcher32 and file["large"].fletcher32
            shared = h5py.Datatype(file["before"].id.get_type())
            assert shared.name == "/type" and shared.attrs["units"] == "V"
    assert np.array_equal(stored("plain.nc", "large"), wave(40, 60))


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_flipped_bit_never_gives_other_numbers(thb, format):
    def samples():
        with h5py.File("plain.nc") as file:
            return {name: file[name][...].tobytes() for name in file}

    with netCDF4.Dataset("in.nc", "w", format=format) as file:
        add(file, "v", wave(3, 20, 30), GRID)
        add(file, "time", np.arange(3) / 7, ["time"])
        add(file, "x", np.arange(30) / 7, ["x"])
        add(file, "height", np.float64(1 / 7))
    round_trip(thb, "--max-error", 0.5)
    good, expected = Path("out.nc").read_bytes(), samples()
    places = [good.index(np.float64(1 / 7).tobytes()), good.rindex(np.float64(1 / 7).tobytes())]
    for at in [*places, *np.random.default_rng(1).choice(np.flatnonzero(list(good)), 12)]:
        Path("plain.nc").unlink(missing_ok=True)
        Path("bad.nc").write_bytes(good[:at] + bytes([good[at] ^ 4]) + good[at + 1:])
        result = subprocess.run([COMMAND, "decompress", "bad.nc", "plain.nc"], capture_output=True)
        assert result.returncode == 1 or (result.returncode == 0 and samples() == expected), at


@pytest.mark.parametrize("offset", [9, 24, 25, 26, 31])
def test_a_damaged_global_heap_is_named(thb, offset):
    with netCDF4.Dataset("in.nc", "w") as file:
        add(file, "v", wave(3, 4))
    damaged = bytearray(Path("in.nc").read_bytes())
    damaged[damaged.index(b"GCOL") + offset] ^= 2
    Path("in.nc").write_bytes(damaged)
    assert "global heap" in thb.fails("info", "in.nc", timeout=60)


def test_a_file_from_a_newer_hdf5_is_named_as_such(thb):
    with h5py.File("in.h5", "w", libver="earliest") as file:
        file["v"] = np.arange(5, dtype="<i4")
    # The datatype message of a signed 32-bit integer starts with its version, in the high bits.
    old = Path("in.h5").read_bytes()
    Path("in.h5").write_bytes(old.replace(b"\x10\x08\0\0\x04\0", b"\xf0\x08\0\0\x04\0"))
    assert "too new for HDF5" in thb.fails("compress", "in.h5", "out.h5")
