"""Tables and text grids, checked with Python's csv module and GDAL."""
import csv
import io
from datetime import datetime, timedelta, timezone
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


TYPED = [
    "version,well,tel\n1.10,1E5,+4930123456\n1.1,2E3,+4989654321\n",
    "a,b\n,\n1.5,2.5\n,\n2.7,3.1\n,\n",
    "1,2\n,\n3,4\n",
    'a;b\n"1.234,50"; 7\nNA;-0\n;0,0\nn/a;\u22123\n2 000;1,0D+03\n',
    'v\n""\n.5\n5.\n-inf\nInfinity\n007.50\n0.1000000000000000000000001\n',
    "n\n+9007199254740993\n5\n",
]


@pytest.mark.parametrize("text", TYPED)
def test_without_a_bound_every_cell_comes_back_as_typed(thb, text):
    Path("in.csv").write_text(text, encoding="utf-8")
    assert thb.round_trip("in.csv", "out.csv").read_text(encoding="utf-8") == text


@pytest.mark.parametrize("form", ["{:.3e}", "{:+.2f}", "{:12.4f}", '"{:,.1f}"', "{:.18e}"])
def test_a_form_that_a_whole_column_has_costs_little(thb, form):
    cells = [form.format(value) for value in np.random.default_rng(5).normal(0, 3000, 4000)]
    values = [float(cell.strip('"').replace(",", "")) for cell in cells]
    sizes = []
    for column in (map(repr, values), cells):
        Path("in.csv").write_text("t,v\n" + "".join(f"{i},{v}\n" for i, v in enumerate(column)))
        assert thb.round_trip("in.csv", "out.csv").read_text() == Path("in.csv").read_text()
        sizes.append(Path("trip.thb").stat().st_size)
    assert sizes[1] < sizes[0] + 200
    thb("decompress", "trip.thb", "part.csv", "--region", "3000:3005")
    assert Path("part.csv").read_text().splitlines()[1:] == [
        f"{i},{cells[i]}" for i in range(3000, 3005)]


def test_a_row_of_only_delimiters_is_a_row_of_missing_values(thb):
    Path("in.csv").write_text("n,day_of,v\n1,20240301,5.5\n,,\n3,20240303,7.5\n4,20240304,1\n,,\n")
    np.testing.assert_array_equal(thb.samples("in.csv"), [5.5, np.nan, 7.5, 1])
    Path("in.csv").write_text("x,v\n0,1\n,\n1,2\n2,3\n")
    assert thb.json("fit", "--scattered", "in.csv", "a.thb", "--max-error", 1)["points"] == 3


@pytest.mark.parametrize("first, gap", [("north,", ""), ("north,", "NaN"), ("", "NaN"), ("7,", "")])
def test_a_column_may_be_empty_for_a_long_time(thb, first, gap):
    rows = [f"{first}{gap if i < 1500 else i / 8}\n" for i in range(1600)]
    Path("in.csv").write_text(("site," if first else "") + "level\n" + "".join(rows))
    assert thb.round_trip("in.csv", "out.csv").read_text() == Path("in.csv").read_text()
    np.testing.assert_array_equal(thb.samples("in.csv").reshape(1600, -1)[:, -1],
                                  [np.nan] * 1500 + [i / 8 for i in range(1500, 1600)])


@pytest.mark.parametrize("form", [
    "%-d %b %Y", "%d-%b-%Y", "%B %-d, %Y", "%d.%m.%Y", "%-m/%-d/%Y", "%d/%m/%Y %-H:%M",
    "%-m/%-d/%Y %-I:%M:%S %p"])
def test_dates_are_read_as_people_write_them(thb, form):
    start = datetime(2024, 3, 1, tzinfo=timezone.utc)
    days = [start + timedelta(days=i, hours=5 * i % 24 * (":" in form)) for i in range(15)]
    with open("in.csv", "w", newline="") as file, open("at.csv", "w", newline="") as at:
        csv.writer(file).writerows([("when", "v"), *((d.strftime(form), d.day) for d in days)])
        csv.writer(at).writerows([["when"], *([day.strftime(form)] for day in days)])
    thb("fit", "--scattered", "in.csv", "a.thb", "--max-error", 0.5)
    assert [row[0] for row in thb.json("eval", "a.thb", "at.csv")["rows"]] == [
        day.timestamp() for day in days]


@pytest.mark.parametrize("dates, cause", [
    ("1/3/2024 2/3/2024 3/3/2024", "line 2: '1/3/2024' in column 'date' could have the day or"),
    ("13/3/2024 3/14/2024 3/15/2024", "line 3: '3/14/2024' in column 'date' has day and month")])
def test_the_order_of_day_and_month_is_never_guessed(thb, dates, cause):
    Path("in.csv").write_text("date,v\n" + "".join(f"{date},1\n" for date in dates.split()))
    assert cause in thb.fails("fit", "--scattered", "in.csv", "a.thb")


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
