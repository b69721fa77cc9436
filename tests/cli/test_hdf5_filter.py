"""The plugin, as h5py, h5repack and nccopy use it."""
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
from conftest import ROOT, max_difference
from netcdf_files import FILTER, add, error_between, seen, through_plugin, tool, wave

pytestmark = [through_plugin, pytest.mark.usefixtures("thb")]

TENTH = (1, 1, 1)
TENTH_ONCE = (1, 1, 1, 1)


def write(values, words, path="a.h5", **settings):
    with h5py.File(path, "w") as file:
        file.create_dataset("v", data=values, compression=FILTER, compression_opts=words,
                            **settings)


def read(path="a.h5"):
    """The samples, and the bytes that they take."""
    with h5py.File(path) as file:
        return file["v"][...], file["v"].id.get_storage_size()


def words_of(*values):
    return np.array(values, "<f8").view("<u4").tolist()


@pytest.mark.parametrize("words", [(1, 2), (1, 2, 0, 1)])
@pytest.mark.parametrize("dtype", "u1 i1 <u2 >i2 >u4 <i4 <u8 >i8 <f2 <f4 >f4 <f8 >f8".split())
def test_every_type_and_byte_order_keeps_the_bound_in_edge_chunks_too(dtype, words):
    values = (4 * wave(5, 50, 70)).astype(dtype)
    write(values, words, chunks=(4, 32, 64))
    restored, size = read()
    assert restored.dtype == values.dtype and 0 < max_difference(restored, values) <= 2
    assert size < values.size / 2


@pytest.mark.parametrize("words", [None, (1,), (2,), (70,)])
def test_without_a_bound_the_filter_is_lossless(words):
    values = wave(50, 70)
    values[3, 4:7] = np.nan, np.inf, -0.0
    write(values, words)
    assert read()[0].tobytes() == values.tobytes()


def test_a_pointwise_bound_holds_over_many_decades():
    values = np.exp(2 * wave(60, 60) - 40)
    write(values, (2, 1, 2))
    assert 0 < np.abs(read()[0].astype("f8") / values - 1).max() <= 0.01


def test_the_padding_of_an_edge_chunk_costs_next_to_nothing():
    values = 1000 + wave(45, 70)
    write(values, TENTH_ONCE, "fitting.h5", chunks=values.shape)
    write(values, TENTH_ONCE, chunks=(64, 128), maxshape=(None, None))
    assert read()[1] <= read("fitting.h5")[1] + 16
    with h5py.File("a.h5", "r+") as file:
        file["v"].resize((64, 128))
        assert not file["v"][45:].any() and not file["v"][:, 70:].any()


@pytest.mark.parametrize("dtype, fill", [("f4", -77.77), (">f8", 20.03), (">i2", 20)])
def test_the_fill_value_stays_and_no_other_sample_becomes_it(dtype, fill):
    values = wave(50, 70).astype(dtype)
    values[10:20, 5:50] = fill
    write(values, (1, 3), fillvalue=fill)
    restored, _ = read()
    assert np.array_equal(restored == values[10, 5], values == values[10, 5])
    assert 0 < max_difference(restored, values) <= 3


@pytest.mark.parametrize("once", [0, 1])
def test_further_missing_values_and_a_valid_range_are_parameters(once):
    values = np.clip(wave(50, 70), 12.3, 27.9).astype("f8")
    values[0, :4] = 20, -5.25, 27.91, 1e6
    write(values, (1, 1, 0, 64 + once, 1, *words_of(20, 12.3, 27.9)))
    restored, _ = read()
    assert list(restored[0, :4]) == [20, -5.25, 27.91, 1e6]
    assert 12.3 <= restored[1:].min() and restored[1:].max() <= 27.9
    assert (restored == 20).sum() == (values == 20).sum()
    assert 0 < max_difference(restored, values) <= 1


@pytest.mark.parametrize("fill", [None, -9999])
def test_appending_step_by_step_under_a_tiny_cache_keeps_the_bound(fill):
    values = wave(40, 30, 50)
    with h5py.File("a.h5", "w", rdcc_nbytes=1) as file:
        dataset = file.create_dataset("v", (0, 30, 50), "f4", maxshape=(None, 30, 50),
                                      fillvalue=fill, chunks=(32, 20, 50), compression=FILTER,
                                      compression_opts=TENTH)
        for step, plane in enumerate(values):
            dataset.resize(step + 1, axis=0)
            dataset[step] = plane
    restored, size = read()
    assert 0 < max_difference(restored, values) <= 0.1 and size < values.nbytes / 6


def test_shuffle_before_the_filter_and_a_checksum_after_it_do_no_harm():
    values = wave(50, 70).astype(">f4")
    write(values, TENTH, "plain.h5", chunks=(32, 32))
    write(values, TENTH, chunks=(32, 32), shuffle=True, fletcher32=True)
    assert np.array_equal(read()[0], read("plain.h5")[0])


@pytest.mark.parametrize("values", [
    np.array([b"one", b"three"] * 50), np.array(["one", "three"] * 50, h5py.string_dtype()),
    np.ones(100, "i4,f8"), np.arange(100) * 1j, np.arange(100) % 3 == 0,
    np.ones(100, np.longdouble),
], ids=lambda values: str(values.dtype))
@pytest.mark.parametrize("last", [True, False])
def test_types_that_it_cannot_code_are_left_unfiltered(values, last):
    write(values, TENTH, fletcher32=not last and values.dtype != object)
    restored, _ = read()
    assert np.array_equal(restored, values.astype("S") if values.dtype == object else values)
    assert tool("h5dump", "a.h5", plugin=False).stderr == ""


@pytest.mark.parametrize("words, settings, cause", [
    ((7, 1), {}, "target"), ((1, 1, 1, 1024), {}, "flags"),
    ((1, 1, 1, 0, 3, 0), {}, "missing value"), ((1, 1, 999), {}, "out of range"),
    (TENTH, {"scaleoffset": 2}, "shuffle may come before"),
])
def test_wrong_settings_stop_the_dataset_from_being_made(words, settings, cause):
    with pytest.raises((ValueError, OSError), match=cause):
        write(wave(20, 20), words, **settings)


def test_a_damaged_chunk_is_an_error():
    write(wave(50, 70), TENTH, chunks=(50, 70))
    with h5py.File("a.h5", "r+") as file:
        _, chunk = file["v"].id.read_direct_chunk((0, 0))
        file["v"].id.write_direct_chunk((0, 0), chunk[:100] + bytes([chunk[100] ^ 1]) + chunk[101:])
    drops_the_cause = h5py.version.hdf5_version_tuple >= (1, 14, 5)
    with pytest.raises(OSError, match="filter" if drops_the_cause else "thb filter: .*damaged"):
        read()


def test_h5repack_applies_the_filter_and_takes_it_off():
    values = wave(50, 70)
    with h5py.File("in.h5", "w") as file:
        file.create_dataset("v", data=values, compression="gzip", shuffle=True)
        file["names"] = np.array([b"some text"] * 500)
    tool("h5repack", "-f", f"UD={FILTER},0,3,1,5,2", "in.h5", "a.h5")
    restored, size = read()
    assert 0 < max_difference(restored, values) <= 0.05 and size < values.nbytes / 4
    tool("h5repack", "-f", "NONE", "a.h5", "plain.h5")
    assert read("plain.h5")[1] == values.nbytes and np.array_equal(read("plain.h5")[0], restored)


@pytest.mark.parametrize("fill, words", [(-9999, ""), (1e20, ""), (-77.77, ",0,1,{}d")])
def test_nccopy_applies_the_filter(fill, words):
    values = wave(6, 50, 70)
    values[:, 10:20, 5:50] = fill
    with netCDF4.Dataset("in.nc", "w", format="NETCDF3_CLASSIC") as file:
        add(file, "v", values, ["time", "y", "x"], _FillValue=np.float32(fill))
    words = words.format(float(np.float32(fill)))
    tool("nccopy", "-k", "nc4", "-F", f"v,{FILTER},1,7,2{words}", "in.nc", "a.nc")
    assert 0 < error_between(seen("in.nc", "v"), seen("a.nc", "v")) <= 0.07
    assert read("a.nc")[1] < values.nbytes / 5


@pytest.mark.parametrize("shuffle", [False, True])
@pytest.mark.parametrize("dtype", ["i1", ">i2", "f4", "f8"])
def test_a_checksum_may_come_first_as_netcdf_puts_it(dtype, shuffle):
    values = (4 * wave(31, 41)).astype(dtype)
    settings = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    settings.set_chunk(values.shape)
    settings.set_fletcher32()
    if shuffle:
        settings.set_shuffle()
    settings.set_filter(FILTER, 0, (1, 2))
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("v", data=values, dcpl=settings)
    assert 0 < max_difference(read()[0], values) <= 2


STATIC_PROGRAM = """#include <hdf5.h>
int main(void) {
  static float v[50 * 70];
  const hsize_t shape[] = {50, 70};
  const unsigned words[] = {1, 1, 0, 0, 0, 6, 50, 70};
  hid_t file = H5Fopen("a.h5", H5F_ACC_RDWR, H5P_DEFAULT);
  hid_t settings = H5Pcreate(H5P_DATASET_CREATE);
  H5Pset_chunk(settings, 2, shape);
  H5Pset_filter(settings, 52842, 0, 8, words);
  hid_t from = H5Dopen2(file, "v", H5P_DEFAULT);
  hid_t to = H5Dcreate2(file, "copy", H5T_NATIVE_FLOAT, H5Dget_space(from), 0, settings, 0);
  return H5Dread(from, H5T_NATIVE_FLOAT, H5S_ALL, H5S_ALL, H5P_DEFAULT, v) < 0 ||
         H5Dwrite(to, H5T_NATIVE_FLOAT, H5S_ALL, H5S_ALL, H5P_DEFAULT, v) < 0 || H5Dclose(to) < 0;
}
"""


def test_a_program_with_a_static_hdf5_reads_and_writes():
    write(wave(50, 70), TENTH)
    Path("program.c").write_text(STATIC_PROGRAM)
    tool("h5cc", "-noshlib", "program.c", "-o", "program")
    tool("./program")
    with h5py.File("a.h5") as file:
        assert 0 < max_difference(file["copy"], file["v"]) <= 1


@pytest.mark.parametrize("words", [TENTH, TENTH_ONCE])
def test_a_copy_with_other_chunks_adds_no_error(words):
    write(wave(50, 70), words, chunks=(50, 70))
    tool("h5repack", "-l", "CHUNK=16x40", "a.h5", "b.h5")
    with h5py.File("b.h5") as file:
        assert file["v"].chunks == (16, 40) and str(FILTER) in file["v"]._filters
    assert np.array_equal(read("b.h5")[0], read()[0])


def test_the_parameters_are_stored_as_the_format_page_says():
    write(wave(50, 70).astype(">f8"), (1, 25, 3), chunks=(32, 64), fillvalue=-1.5)
    expected = (1, 25, 3, 0, 1, 0, 0xBFF80000, 7 + 256, 32, 64)
    with h5py.File("a.h5") as file:
        assert file["v"]._filters[str(FILTER)] == expected
    assert ", ".join(map(str, expected)) in (ROOT / "docs" / "format-hdf5.md").read_text()


def test_a_file_of_the_filters_first_release_reads_as_it_did():
    """The file must never change. Beside each filtered dataset it holds what that decoded to."""
    with h5py.File(ROOT / "tests/codec/frozen/2/filter.h5") as file:
        assert list(file["filtered"]) == ["exceptions", "lossless", "pointwise", "rewritable"]
        for name, dataset in file["filtered"].items():
            assert str(FILTER) in dataset._filters
            assert dataset[...].tobytes() == file["decoded"][name][...].tobytes()
        _, chunk = file["filtered/exceptions"].id.read_direct_chunk((0, 0))
        assert chunk[0] == 0
