"""HDF5 files that are not NetCDF, and single variables of either kind of file."""
import os
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
from conftest import max_difference
from netcdf_files import add, seen, wave

FIELD = wave(40, 60)


def test_links_references_and_odd_types_are_kept(thb):
    with h5py.File("in.h5", "w", userblock_size=512) as file:
        data = file.create_dataset("scan/data", data=FIELD.astype(">f8"), compression="gzip")
        file["x"] = np.arange(60.0)
        file["x"].make_scale("x")
        data.dims[1].attach_scale(file["x"])
        data.attrs.update(flag=True, z=1j, long=np.arange(4000), none=h5py.Empty("f4"))
        file["again"], file["scan/loop"] = data, file["scan"]
        file["soft"], file["nowhere"] = h5py.SoftLink("/scan/data"), h5py.SoftLink("/gone")
        file["kind"] = np.dtype([("name", h5py.string_dtype()), ("where", h5py.ref_dtype)])
        file.create_dataset("table", (1,), file["kind"])[0] = ("first", data.ref)
        file.attrs["corner"] = data.regionref[:2, :3]
        file["null"], file["half"], file["mask"] = h5py.Empty("i2"), FIELD.astype("f2"), FIELD > 20
    Path("in.h5").write_bytes(b"my header" + Path("in.h5").read_bytes()[9:])
    thb("compress", "in.h5", "out.h5", "--max-error", 0.1)
    thb("decompress", "out.h5", "plain.h5")
    assert Path("plain.h5").read_bytes().startswith(b"my header")
    with h5py.File("plain.h5") as file:
        data = file["scan/data"]
        assert data.dtype == ">f8" and 0 < max_difference(data, FIELD) <= 0.1
        assert file["again"] == data == file[file["table"][0]["where"]]
        assert file["scan/loop"] == file["scan"] and data.dims[1][0] == file["x"]
        assert file.get("nowhere", getlink=True).path == "/gone" and file["soft"] == data
        assert data[file.attrs["corner"]].shape == (2, 3) and file["table"][0]["name"] == b"first"
        assert file["table"].id.get_type().committed() and file["null"].shape is None
        assert data.attrs["z"] == 1j and data.attrs["long"][-1] == 3999 and data.attrs["flag"]
        assert 0 < max_difference(file["half"], FIELD.astype("f2")) <= 0.1
        assert np.array_equal(file["mask"], FIELD > 20)
    assert np.array_equal(thb.samples("in.h5", "--variable", "soft"), FIELD)


def test_no_other_file_is_opened(thb):
    os.mkfifo("other")  # Whoever opens it waits for ever.
    with h5py.File("linked.h5", "w") as file:
        file["data"], file["outside"] = FIELD, h5py.ExternalLink("other", "/data")
        file["indirect"] = h5py.SoftLink("/outside")
    with h5py.File("stored.h5", "w") as file:
        file.create_dataset("data", (100,), "f4", external=[("other", 0, 400)])
    with h5py.File("virtual.h5", "w") as file:
        layout = h5py.VirtualLayout((100,), "f4")
        layout[:] = h5py.VirtualSource("other", "data", (100,))
        file.create_virtual_dataset("data", layout)

    assert b"stays a link" in thb("compress", "linked.h5", "out.h5", timeout=60).stderr
    with h5py.File("out.h5") as file:
        assert file.get("outside", getlink=True).filename == "other"
    thb.fails("compress", "linked.h5", "x.thb", "--variable", "indirect", status=2, timeout=60)
    for path in ("stored.h5", "virtual.h5"):
        for output in ("x.h5", "x.thb"):
            assert "opens no file" in thb.fails("compress", path, output, timeout=60)


def test_a_filter_that_is_not_installed_is_named(thb, monkeypatch):
    monkeypatch.setenv("HDF5_PLUGIN_PATH", str(Path.cwd()))
    with h5py.File("in.h5", "w") as file:
        data = file.create_dataset("data", (9,), "f4", compression=40000, allow_unknown_filter=True)
        data.id.write_direct_chunk((0,), b"unknown")
    assert "data: it needs HDF5 filter 40000" in thb.fails("compress", "in.h5", "out.h5")


def test_a_huge_variable_in_a_small_file_is_refused(thb):
    with h5py.File("in.h5", "w") as file:
        file.create_dataset("data", (10**6, 10**5), "f4", chunks=(10, 10))[0, 0] = 1
    assert "the limit is" in thb.fails("compress", "in.h5", "out.h5")


@pytest.fixture(params=["NETCDF3_CLASSIC", "NETCDF4"])
def several(thb, request):
    with netCDF4.Dataset("in.nc", "w", format=request.param) as file:
        add(file, "plain", FIELD)
        holes = np.select([FIELD > 28, FIELD < 12, FIELD > 27], [-1, 777, 5e4], FIELD).astype("f4")
        add(file, "holes", holes, _FillValue=np.float32(-1), missing_value=np.float32(777),
            valid_max=np.float32(1000))
        add(file, "packed", np.where(FIELD > 28, -1, 100 * FIELD).astype("i2"),
            _FillValue=np.int16(-1), scale_factor=0.01, add_offset=270.0)
        add(file, "label", np.frombuffer(b"north", "S1"))


def test_every_command_that_reads_an_array_takes_a_variable(thb, several):
    plain = ("--variable", "plain")
    thb("compress", "in.nc", "a.thb", "--max-error", 0.1, *plain)
    assert 0 < thb.json("compare", "in.nc", "a.thb", *plain)["max_error"] <= 0.1
    thb("fit", "in.nc", "fit.thb", "--max-error", 2, *plain)
    piped = thb.json("compare", "fit.thb", "-", *plain, input=Path("in.nc").read_bytes())
    assert 0 < piped["max_error"] <= 2
    thb("plot", "a.thb", "a.svg", "--original", "in.nc", *plain)
    thb("decompress", "in.nc", "part.npy", "--region", "3:9,10:", *plain)
    assert np.array_equal(np.load("part.npy"), FIELD[3:9, 10:])
    assert [v["name"] for v in thb.json("info", "in.nc", *plain)["variables"]] == ["plain"]


@pytest.mark.parametrize("name", ["holes", "packed"])
def test_a_variable_keeps_its_missing_samples_and_its_units(thb, several, name):
    original = seen("in.nc", name)
    restored = np.load(thb.round_trip("in.nc", "a.npy", "--variable", name, "--rel-error", 0.01))
    assert 0 < abs(restored - original).max() <= 0.01 * original.ptp() * (1 + 1e-6)
    marks = original.data if name == "holes" else np.full(FIELD.shape, np.nan)
    assert np.array_equal(restored[original.mask], marks[original.mask], equal_nan=True)


def test_a_file_with_several_variables_lists_them(thb, several, field):
    message = thb.fails("compress", "in.nc", "a.thb")
    assert "--variable: plain (f32 40x60), holes (f32 40x60), packed (i16 40x60)" in message
    assert "text 5" in thb.fails("compress", "in.nc", "a.thb", "--variable", "label")
    assert "one array" in thb.fails("compress", "in.nc", "a.nc", "--variable", "plain", status=2)
    assert "--variable" in thb.fails("compress", "field.npy", "a.thb", "--variable", "v", status=2)


def test_the_only_data_variable_needs_no_name(thb):
    with netCDF4.Dataset("in.nc", "w") as file:
        add(file, "x", np.arange(60.0), ["x"])
        add(file.createGroup("inner"), "v", FIELD)
    assert np.array_equal(thb.samples("in.nc"), FIELD)
