"""Tables and text grids, checked with Python's csv module and GDAL."""
import csv
import io
from pathlib import Path

import numpy as np
import pytest

from conftest import ROOT

CASES = ROOT / "tests" / "cases"


def rows_of(path, delimiter=","):
    with open(path, newline="") as file:
        return list(csv.reader(file, delimiter=delimiter))


def test_quotes_that_mark_a_cell_as_text_survive_another_delimiter(thb):
    first = thb.round_trip(CASES / "hash_rows.tsv", "first.csv")
    second = thb.round_trip(first, "second.csv")
    assert rows_of(second) == rows_of(CASES / "hash_rows.tsv", "\t")


def test_a_quote_in_a_name_is_not_doubled(thb):
    thb("fit", CASES / "quote_in_name.csv", "a.thb", "--max-error", 0.01)
    text = thb("eval", "a.thb", "-", input=b"x\n1\n").stdout.decode()
    assert next(csv.reader(io.StringIO(text))) == ["x", 'value_pipe 3"', "value_b"]
    assert thb.json("info", "a.thb")["columns"] == ['pipe 3"', "b"]


@pytest.mark.parametrize("text, cause", [
    (b"time,level\n", "only a header"),
    (b"# notes\nlevel\n\n", "only a header"),
    (b"a,b\n1,2\n3,\x004\n", "line 3: a NUL"),
    (b"a,b\n1,2\n3,4\n" + bytes(500), "line 4: a NUL"),
    ("a,b\n1,2\n3,\x004\n".encode("utf-16"), "line 3: a NUL"),
    (b"```csv\na,b\n1,2\n3,4\n```\n", "line 1: ``` is a Markdown fence"),
    (b"1\n2\n3\n```\n", "line 4: ``` is a Markdown fence"),
    (b"a,b\n1,2\n#REF!,4\n5,6\n", "line 3: '#REF!' in column 'a' is a spreadsheet's error"),
    (b"a,b\n1,2\n3,Err:502\n5,6\n", "spreadsheet's error"),
    (b"a\n#DIV/0!\n1\n2\n", "line 2: '#DIV/0!' in column 'a' is a spreadsheet's error"),
    (b"1,#VALUE!\n3,4\n5,6\n", "line 1: '#VALUE!' in column 2 is a spreadsheet's error"),
    (b"a,b\n#NAME?,#NAME?\n3,4\n5,6\n", "line 2: '#NAME?'"),
    (b"a,b\n1,####\n3,####\n5,6\n", "line 2: '####'"),
    (b"ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\n1 2\n3 4\n", "no cellsize"),
    (b"DSAA\n2 2\n0 1\n0 1\n1 4\n1.0 2.0 3.0\n", "ends early"),
    (b"DSAA\n2 2\n0 1\n0 1\n1 4\n1 2 3 4 5\n", "line 6: the grid has more numbers"),
])
def test_a_refusal_names_the_cause(thb, text, cause):
    Path("in.csv").write_bytes(text)
    assert cause in thb.fails("compress", "in.csv", "out.thb")


def as_gdal_reads(path):
    source = pytest.importorskip("osgeo.gdal").Open(str(path))
    band = source.GetRasterBand(1)
    values = band.ReadAsArray().astype("f4")
    return np.where(band.GetMaskBand().ReadAsArray() > 0, values, np.nan), source.GetGeoTransform()


GRIDS = {
    "centres.asc": "NCOLS 3\r\nNROWS 2\r\nXLLCENTER 10.5\r\nYLLCENTER -4\r\nDX 2\r\nDY 0.5\r\n"
                   "NODATA_VALUE -1\r\n1 2\r\n-1 4 5 6\r\n",
    "blanks.grd": "DSAA\n3 2\n10 20\n5 6\n1 6\n1.5 2 1.70141e+38\n4 5 6\n",
}


@pytest.mark.parametrize("output", ["out.tif", "out.asc"])
@pytest.mark.parametrize("name", ["dem_nodata.asc", "surfer.grd", *GRIDS])
def test_a_text_grid_keeps_its_values_holes_and_place(thb, name, output):
    Path(name).write_bytes(GRIDS[name].encode() if name in GRIDS else (CASES / name).read_bytes())
    values, place = as_gdal_reads(name)
    restored, restored_place = as_gdal_reads(thb.round_trip(name, output))
    np.testing.assert_array_equal(restored, values)
    assert restored_place == pytest.approx(place)


def test_the_holes_of_a_text_grid_are_not_in_its_range(thb):
    values, _ = as_gdal_reads(CASES / "dem_nodata.asc")
    restored, _ = as_gdal_reads(thb.round_trip(CASES / "dem_nodata.asc", "out.asc",
                                               "--rel-error", 0.01))
    np.testing.assert_allclose(restored, values, rtol=0,
                               atol=0.01 * (np.nanmax(values) - np.nanmin(values)))


def test_a_text_grid_may_be_in_utf16(thb):
    Path("wide.grd").write_text((CASES / "surfer.grd").read_text(), encoding="utf-16")
    np.testing.assert_array_equal(thb.samples("wide.grd"), thb.samples(CASES / "surfer.grd"))


def test_a_row_that_starts_with_a_hash_may_end_with_a_delimiter(thb):
    Path("in.csv").write_text("name,v,\na,1,\n#12,2,\nb,3,\n")
    assert list(thb.samples("in.csv")) == [1, 2, 3]


def test_a_text_grid_of_single_digits_needs_no_last_newline(thb):
    Path("in.asc").write_text("ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2\n3 4")
    assert thb.samples("in.asc").tolist() == [[1, 2], [3, 4]]
