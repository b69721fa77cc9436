"""thb compress, decompress, compare and info on whole NetCDF files."""
import os
import re
import resource
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray
from conftest import ROOT, max_difference
from netcdf_files import (add, dump, error_between, round_trip, seen, stored, through_plugin, tool,
                          wave, write_one)

SAMPLES = ROOT.parent / "shared" / "formats" / "netcdf"
GRID = ["time", "y", "x"]


def write_climate(path="in.nc", format="NETCDF3_CLASSIC"):
    field = wave(5, 40, 60)
    with netCDF4.Dataset(path, "w", format=format) as file:
        file.title = "A test, in °C"
        add(file, "time", np.arange(5.0), ["time"], units="days since 2000-01-01", bounds="spans")
        add(file, "spans", np.arange(10.0).reshape(5, 2) / 3, ["time", "ends"])
        add(file, "SST", np.where(field > 28, -99.5, field).astype("f4"), GRID,
            _FillValue=np.float32(-99.5), coordinates="across")
        add(file, "AIRT", 100 * field.astype("f8"), GRID, units="K")
        add(file, "across", field[0], GRID[1:])
        add(file, "phi", field[1], GRID[1:], units="degrees_north")
        add(file, "quality", field[2], GRID[1:], flag_meanings="good bad")
        add(file, "count", (100 * field).astype("i2"), GRID)
        add(file, "label", np.frombuffer(b"north\0", "S1"))
        add(file, "height", np.float64(2.5))


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA",
                                    "NETCDF4_CLASSIC", "NETCDF4"])
def test_data_takes_the_bound_and_all_else_stays_as_it_was(thb, format):
    write_climate(format=format)
    report = round_trip(thb, "--rel-error", 1e-2)
    for name in ("SST", "AIRT"):
        original = seen("in.nc", name).astype("f8")
        with netCDF4.Dataset("plain.nc") as file:
            bound = file[name].thb_max_error
        assert bound == pytest.approx(1e-2 * original.ptp()) == report[name]["max_error"]
        error = error_between(original, seen("plain.nc", name))
        assert bound / 2 < error <= report[name]["reached_error"] <= bound
    exact = "time,spans,across,phi,quality,count,label,height"
    assert dump("plain.nc", "-p9,17", "-v", exact) == dump("in.nc", "-p9,17", "-v", exact)
    assert dump("out.nc", "-h") == dump("in.nc", "-h")
    assert os.path.getsize("out.nc") < os.path.getsize("in.nc") / 2


def test_without_a_target_nothing_changes(thb):
    write_climate()
    round_trip(thb)
    assert dump("plain.nc", "-p9,17") == dump("in.nc", "-p9,17")


def test_named_variables_take_their_own_bounds_and_the_rest_none(thb):
    write_climate()
    summary = thb("compress", "in.nc", "out.nc", "--max-error", "SST=0.05,count=20").stderr.decode()
    assert re.search(r"SST +f32 5x40x60 +[\d,]+ bytes +max error 0\.0\d+, bound 0\.05\n", summary)
    assert re.search(r"AIRT .* exact \(not named\)\n", summary) and summary.count("\n") == 11
    compared = thb.json("compare", "in.nc", "out.nc")["variables"]
    errors = {variable["name"]: variable.get("max_error") for variable in compared}
    assert 0 < errors.pop("SST") <= 0.05 and 0 < errors.pop("count") <= 20
    assert not any(errors.values())
    assert "the file has time, spans, SST" in thb.fails(
        "compress", "in.nc", "x.nc", "--max-error", "sst=1", status=2)


@through_plugin
def test_other_programs_read_the_output_through_the_plugin(thb):
    write_climate()
    round_trip(thb, "--max-error", 0.05)
    expected = seen("plain.nc", "SST")
    assert error_between(expected, seen("out.nc", "SST")) == 0
    with xarray.open_dataset("out.nc") as file:
        assert error_between(expected, file.SST.to_masked_array()) == 0
    with h5py.File("out.nc") as file:
        assert np.array_equal(file["SST"], expected.data)
    assert dump("out.nc", plugin=True) == dump("plain.nc")
    assert tool("ncdump", "out.nc", plugin=False, check=False).returncode != 0


@through_plugin
@pytest.mark.parametrize("options", [[], ["--rewritable"]])
def test_changing_extending_or_copying_the_output_keeps_the_bound(thb, options):
    write_climate()
    thb("compress", "in.nc", "out.nc", "--rel-error", 1e-2, *options)
    expected = np.concatenate([seen("in.nc", "AIRT"), 100 * wave(7, 40, 60)[::-1]])
    with netCDF4.Dataset("out.nc", "a") as file:
        bound = file["AIRT"].thb_max_error
        file["AIRT"].set_var_chunk_cache(1, 1, 1)
        for step in range(4, 12):
            expected[step] += 3
            file["AIRT"][step] = expected[step]
    tool("nccopy", "-c", "time/3,y/16,x/25", "out.nc", "copy.nc")
    assert 0 < max_difference(seen("copy.nc", "AIRT"), expected) <= bound


@pytest.mark.parametrize("scale, offset", [(np.float32(0.01), np.float32(290)), (-0.002, 0.0)])
@pytest.mark.parametrize("target", ["--max-error", "--rel-error"])
def test_the_bound_of_a_packed_variable_is_physical(thb, scale, offset, target):
    packed = (300 * wave(60, 80)).astype("i2")
    packed[:5] = -32768
    write_one(packed, scale_factor=scale, add_offset=offset, _FillValue=np.int16(-32768))
    original = seen("in.nc", "v")
    round_trip(thb, target, 0.1)
    bound = 0.1 if target == "--max-error" else 0.1 * original.ptp()
    error = error_between(original, seen("plain.nc", "v"))
    assert bound / 2 < error <= bound
    assert thb.json("compare", "in.nc", "out.nc")["max_error"] == pytest.approx(error, rel=1e-3)


def test_unsigned_bytes_do_not_wrap(thb):
    counts = (8 * wave(60, 80)).astype("u1")
    counts[:5] = 255
    write_one(counts.view("i1"), _Unsigned="true", scale_factor=0.5, _FillValue=np.int8(-1))
    report = round_trip(thb, "--rel-error", 0.02)
    assert report["v"]["max_error"] == pytest.approx(0.02 * 0.5 * np.ptp(counts[5:]))
    restored = stored("plain.nc", "v").view("u1")
    assert 0 < 0.5 * max_difference(restored, counts) <= report["v"]["max_error"]
    assert np.array_equal(restored == 255, counts == 255)


@pytest.mark.parametrize("options", [[], ["--rewritable"]])
@pytest.mark.parametrize("attributes", [
    {"valid_range": np.float32([12.3, 27.9])},
    {"valid_min": np.float32(12.3), "valid_max": np.float32(27.9), "_FillValue": np.float32(-1)},
    {"missing_value": np.float32([-1, 5000, 20]), "_FillValue": np.float32(27.95)},
], ids=["range", "limits", "several"])
def test_missing_samples_stay_so_and_no_others_join_them(thb, attributes, options):
    values = np.clip(wave(60, 80), 12.3, 27.9)
    values[::7, ::9] = np.resize([-1, 5000, 20, 27.95, np.nan], (9, 9))
    write_one(values, **attributes)
    original = np.ma.masked_invalid(seen("in.nc", "v"))
    round_trip(thb, "--rel-error", 0.03, *options)
    restored = np.ma.masked_invalid(seen("plain.nc", "v"))
    assert 0 < error_between(original, restored) <= 0.03 * 15.6
    assert stored("plain.nc", "v")[original.mask].tobytes() == values[original.mask].tobytes()


@pytest.mark.parametrize("fill", [netCDF4.default_fillvals["f4"], 1e20, -9999])
def test_a_fill_that_nothing_declares_stays_out_of_the_range(thb, fill):
    values = wave(60, 80)
    values[40:] = fill
    write_one(values)
    round_trip(thb, "--rel-error", 1e-2)
    assert 0 < max_difference(stored("plain.nc", "v"), values) <= 0.2
    assert np.array_equal(stored("plain.nc", "v")[40:], values[40:])


def test_a_variable_of_several_uneven_chunks_meets_a_psnr(thb):
    values = np.sin(np.arange(2099.0)[:, None] / 190 + np.arange(2001) / 170)
    values[:1100] *= 0.01
    write_one(values)
    round_trip(thb, "--psnr", 50, "--effort", "fast")
    assert thb.json("info", "out.nc")["variables"][0]["chunks"] == [64, 2001]
    error = stored("plain.nc", "v") - values
    assert 50 <= 20 * np.log10(2 / np.sqrt(np.mean(error**2))) < 80


def test_a_pointwise_bound_is_recorded_as_such(thb):
    values = np.exp(wave(60, 80))
    write_one(values)
    round_trip(thb, "--pointwise-error", 0.01)
    assert 0 < np.abs(stored("plain.nc", "v").astype("f8") / values - 1).max() <= 0.01
    assert thb.json("info", "out.nc")["variables"][0]["pointwise_error"] == 0.01


def test_compressing_again_records_the_sum_of_the_bounds(thb):
    write_one(wave(60, 80))
    round_trip(thb, "--max-error", 0.25)
    assert b"compressed before" in thb("compress", "out.nc", "again.nc", "--max-error", 0.5).stderr
    assert thb.json("info", "again.nc")["variables"][0]["max_error"] == 0.75


RICH = """netcdf rich {
types:
  ubyte enum sky { clear = 0, cloudy = 1 } ;
  compound pair { int a ; double b(2) ; } ;
  int(*) row ;
  opaque(2) blob ;
dimensions: time = UNLIMITED ; none = UNLIMITED ; y = 30 ; x = 40 ; n = 2 ;
variables:
  float zebra(time, y, x) ; zebra:_Endianness = "big" ; zebra:_Fletcher32 = "true" ;
    zebra:_DeflateLevel = 2 ; zebra:_Shuffle = "true" ; string zebra:tags = "a", "ü" ;
  double time(time) ; float empty(none, x) ; float never(y, x) ;
  float x(y, x) ; short n(y, n) ;
  string names(n) ; string title ; string log(time) ; log:_FillValue = "?" ;
  sky weather(n) ; weather:_FillValue = clear ; pair pairs(n) ; row rows(n) ; blob blobs(n) ;
  uint64 big(n) ;
  pair :origin = {1, {2, 3}} ; row :ragged = {1}, {2, 3} ; :nothing = "" ;
data:
  x = FIELD ; time = 1, 2, 3 ; names = "one", "" ; title = "T" ; log = "first" ;
  weather = cloudy, clear ; pairs = {1, {2, 3}}, {4, {5, 6}} ; rows = {1, 2, 3}, {} ;
  blobs = 0xABCD, 0x0102 ; big = 18446744073709551613, 1 ;
group: inner {
  dimensions: x = 1200 ;
  variables: double deep(x) ; sky more(n) ; :note = "inside" ;
  data: deep = FIELD ; more = clear, cloudy ;
  group: hollow { }
}
}"""


@pytest.mark.filterwarnings("ignore:.*unsupported")
def test_groups_strings_and_user_types_are_kept(thb):
    Path("rich.cdl").write_text(RICH.replace("FIELD", ", ".join(map(str, wave(30, 40).flat))))
    tool("ncgen", "-k", "nc4", "-o", "in.nc", "rich.cdl")
    with h5py.File("in.nc", "r+") as file:  # Shorter than its dimension.
        file["zebra"].resize(1, axis=0)
        file["zebra"][0] = wave(30, 40)
    round_trip(thb)
    assert dump("plain.nc", "-p9,17") == dump("in.nc", "-p9,17")
    assert '\t\tzebra:_Endianness = "big" ;' in dump("out.nc", "-hs")
    thb("compress", "in.nc", "lossy.nc", "--max-error", 0.1)
    report = thb.json("compare", "in.nc", "lossy.nc")
    assert report["text_matches"] and not report["unmatched"] and report["special_mismatches"] == 0
    moved = {v["name"] for v in report["variables"] if 0 < v.get("max_error", 0) <= 0.1}
    assert moved == {"zebra", "x", "inner/deep"}
    assert np.array_equal(thb.samples("in.nc", "--variable", "zebra"), stored("in.nc", "zebra"))


def test_compare_finds_each_kind_of_difference(thb):
    write_climate("a.nc", "NETCDF4")
    write_climate("b.nc")
    with netCDF4.Dataset("b.nc", "a") as file:
        file["AIRT"][1, 2, 3] += 4
        file["SST"][0, 0, 0] = np.ma.masked
        file["label"][0] = b"w"
        file.renameVariable("phi", "psi")
    report = thb.json("compare", "a.nc", "b.nc")
    assert report["max_error"] == 4 and report["special_mismatches"] == 1
    assert not report["text_matches"] and report["unmatched"] == ["phi", "psi"]
    text = thb("compare", "a.nc", "b.nc").stdout.decode()
    assert "of which 1 DIFFER" in text and "DIFFERS" in text and "ONLY in b.nc" in text


def test_compare_finds_samples_that_only_one_file_masks(thb):
    values = np.round(wave(20, 30))
    write_one(values, _FillValue=np.float32(20))
    Path("in.nc").rename("masked.nc")
    write_one(values)
    assert thb.json("compare", "in.nc", "masked.nc")["special_mismatches"] == (values == 20).sum()
    assert thb.json("compare", "in.nc", "masked.nc", "--nodata", 20)["special_mismatches"] == 0


def test_attributes_that_only_classic_files_allow_are_kept_with_a_note(thb):
    write_one(wave(60, 80), _FillValuX=np.float64(-9.5), CLASX="mine")
    file = Path("in.nc").read_bytes().replace(b"_FillValuX", b"_FillValue")
    Path("in.nc").write_bytes(file.replace(b"CLASX", b"CLASS"))
    assert thb("compress", "in.nc", "out.nc").stderr.count(b"note: ") == 2
    header = dump("out.nc", "-h")
    assert "\t\tv:_FillValue = -9.5f ;" in header and '\t\tv:original_CLASS = "mine" ;' in header


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "NETCDF4"])
def test_a_file_that_is_cut_short_is_refused(thb, format):
    write_climate(format=format)
    whole = Path("in.nc").read_bytes()
    for length in (10, 200, len(whole) // 2, len(whole) - 1):
        Path("cut.nc").write_bytes(whole[:length])
        assert re.search("cut short|truncated|HDF5: ", thb.fails("compress", "cut.nc", "out.nc"))


def test_a_damaged_chunk_is_reported(thb):
    write_one(wave(60, 80))
    thb("compress", "in.nc", "out.nc", "--max-error", 0.1)
    with h5py.File("out.nc") as file:
        middle = file["v"].id.get_chunk_info(0).byte_offset + 200
    damaged = bytearray(Path("out.nc").read_bytes())
    damaged[middle] ^= 1
    Path("out.nc").write_bytes(damaged)
    assert "v: thb filter: the file is damaged" in thb.fails("decompress", "out.nc", "plain.nc")


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize("limit", [100, 30000])
def test_a_full_disk_leaves_no_output(thb, format, limit):
    write_climate(format=format)
    thb.fails("compress", "in.nc", "out.nc",
              preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)))


def test_force_replaces_an_earlier_result_but_no_original_data(thb):
    write_climate()
    write_climate("second.nc")
    thb("compress", "in.nc", "out.nc")
    assert "--force" in thb.fails("compress", "in.nc", "out.nc")
    thb("compress", "in.nc", "out.nc", "--force")
    assert "even --force" in thb.fails("compress", "in.nc", "second.nc", "--force")
    assert "this is an input" in thb.fails("compress", "in.nc", "in.nc", "--force")


def test_decompress_replaces_its_own_results_but_no_original_data(thb):
    write_climate()
    thb("compress", "in.nc", "exact.nc")
    thb("compress", "in.nc", "lossy.nc", "--max-error", 0.1)
    for source in ("exact.nc", "lossy.nc"):
        for _ in range(2):
            thb("decompress", source, "plain " + source, "--force")
    assert "even --force" in thb.fails("decompress", "lossy.nc", "in.nc", "--force")
    Path("unknown.nc").write_bytes(Path("lossy.nc").read_bytes()[:500])
    assert "cannot tell" in thb.fails("decompress", "lossy.nc", "unknown.nc", "--force")


def test_each_variable_takes_its_own_kind_of_bound(thb):
    values = wave(40, 60)
    with netCDF4.Dataset("in.nc", "w") as file:
        for name in "abcdef":
            add(file, name, values)
    report = round_trip(thb, "--rel-error", "a=1e-2,*=1e-3", "--max-error", "b=0.5", "--exact", "d",
                        "--pointwise-error", "c=0.05", "--psnr", "e=40")
    error = {name: abs(stored("plain.nc", name).astype("f8") - values) for name in report}
    for name, bound in ("a", 1e-2 * values.ptp()), ("b", 0.5), ("f", 1e-3 * values.ptp()):
        assert bound / 2 < error[name].max() <= bound * (1 + 1e-6)
    assert 0.025 < (error["c"] / values).max() <= 0.05
    assert not error["d"].any() and report["d"]["exact_because"] == "as asked"
    assert 40 <= 20 * np.log10(values.ptp() / np.sqrt(np.mean(error["e"] ** 2))) < 45
    assert "no variable" in thb.fails("compress", "in.nc", "x.nc", "--exact", "g", status=2)


def test_one_list_of_names_serves_files_with_different_variables(thb):
    values = wave(40, 60)
    for name, dimensions in ("a", ["y", "x"]), ("b", ["lat", "lon"]):
        with netCDF4.Dataset(f"{name}.nc", "w") as file:
            add(file, name, values, dimensions)
    thb("compress", "a.nc", "b.nc", "--output-dir", "all", "--max-error", "a=0.1,b=1",
        "--chunks", "lat=8")
    assert 0.05 < thb.json("compare", "a.nc", "all/a.nc")["max_error"] <= 0.1
    assert 0.5 < thb.json("compare", "b.nc", "all/b.nc")["max_error"] <= 1
    assert thb.json("info", "all/b.nc")["variables"][0]["chunks"] == [8, 60]


@pytest.mark.parametrize("options", [["--max-error", 0.5], ["--rel-error", 0.02],
                                     ["--max-error", 0.5, "--rewritable"]], ids=str)
def test_a_frequent_value_stays_even_in_the_chunks_where_it_is_rare(thb, options):
    values = wave(8, 80, 100) - 20
    values[:4, :40] = values[4:, 7, 7] = 0
    with netCDF4.Dataset("in.nc", "w") as file:
        add(file, "v", values, GRID)
    round_trip(thb, *options)
    assert np.array_equal(stored("plain.nc", "v") == 0, values == 0)


def test_the_summary_flags_a_bound_that_outliers_have_made_large(thb):
    values = wave(100, 120)
    spiked = values.copy()
    spiked[5, 5:8] = 3000, 3500, 4000
    with netCDF4.Dataset("in.nc", "w") as file:
        add(file, "calm", values)
        add(file, "spiked", spiked)
    report = round_trip(thb, "--rel-error", 1e-3)
    assert report["spiked"]["outliers"] and "outliers" not in report["calm"]
    assert report["spiked"]["spread"] == pytest.approx(np.ptp(np.percentile(spiked, [1, 99])), 0.02)
    summary = thb("compress", "in.nc", "out.nc", "--rel-error", 1e-3, "--force").stderr.decode()
    assert [line.split()[0] for line in summary.splitlines() if "outliers" in line] == ["spiked"]


def test_the_header_says_what_to_install_while_that_is_needed(thb):
    write_climate()
    round_trip(thb)
    assert "libthb_hdf5.so" in tool("ncdump", "-h", "out.nc", plugin=False).stdout
    assert "thb" not in tool("ncdump", "-h", "plain.nc").stdout


def test_names_that_look_like_urls_are_local_files(thb):
    Path("file:/folder").mkdir(parents=True)
    write_climate()
    source, target = "file://folder/in.nc#mode=nczarr,file", "file://folder/[a]\\b#mode=zarr.nc"
    Path("in.nc").rename(source)
    thb("compress", source, target)
    assert thb.json("compare", source, target)["max_error"] == 0
    assert len(os.listdir("file:/folder")) == 2


def test_a_pipe_and_a_batch_give_the_same_variables(thb):
    write_climate()
    thb("compress", "-", "piped.nc", "--max-error", 1, input=Path("in.nc").read_bytes())
    thb("compress", "in.nc", "--output-dir", "all", "--max-error", 1, "--threads", 1)
    assert thb.json("info", "piped.nc") == thb.json("info", "all/in.nc")


def test_other_inputs_do_not_load_the_libraries(thb, field):
    def loaded(*arguments):
        return thb(*arguments, env={**os.environ, "LD_DEBUG": "files"}).stderr

    write_climate()
    assert not re.search(b"libhdf5|libnetcdf", loaded("compress", "field.npy", "field.thb"))
    assert b"libhdf5" in loaded("info", "in.nc")


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*")) or [None], ids=lambda p: p and p.name)
def test_real_files_round_trip(thb, path):
    if path is None:
        pytest.skip(f"there is no {SAMPLES}")
    report = round_trip(thb, "--rel-error", 1e-3, "--effort", "fast", source=path)
    assert dump("plain.nc", "-h") == dump(path, "-h")
    for name, variable in report.items():
        if variable["dtype"] == "text":
            assert np.array_equal(stored(path, name), stored("plain.nc", name))
            continue
        original = seen(path, name)
        bound = 0 if "exact_because" in variable else 1e-3 * original.astype("f8").ptp()
        assert error_between(original, seen("plain.nc", name)) <= bound * (1 + 1e-12)
    assert any(variable["max_error"] > 0 for variable in report.values())
    assert os.path.getsize("out.nc") < os.path.getsize(path)
