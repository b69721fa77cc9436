"""What a bound means in a table, judged on the text that comes back."""
import csv
import lzma
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

from conftest import ROOT

WEATHER, PRICES, SENSORS = (ROOT / "tests/cases" / f"{name}.csv"
                            for name in ("weather", "prices", "sensors"))


def cells(path):
    with open(path, newline="") as file:
        return {name: column for name, *column in zip(*csv.reader(file))}


def numbers(column):
    return np.array([float(cell) for cell in column])


def decimals(column):
    return max(-Decimal(cell).as_tuple().exponent for cell in column)


def save(columns):
    with open("in.csv", "w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([list(columns), *zip(*columns.values())])
    return "in.csv"


def check(before, after, bound):
    """Within the bound and the range, both as doubles and as decimals. Returns the error."""
    old, new = numbers(before), numbers(after)
    assert old.min() <= new.min() and new.max() <= old.max()
    assert max(abs(Decimal(a) - Decimal(b)) for a, b in zip(before, after)) <= Decimal(str(bound))
    assert np.abs(old - new).max() <= bound
    return np.abs(old - new).max()


def test_weather_keeps_its_dry_days_its_counts_and_its_digits(thb):
    summary = thb.json("compress", WEATHER, "a.thb", "--max-error", 0.5)
    thb("decompress", "a.thb", "out.csv")
    before, after = cells(WEATHER), cells("out.csv")
    assert after["date"] == before["date"] and after["visitors"] == before["visitors"]
    errors = [check(before[name], after[name], 0.5) for name in list(before)[1:]]
    assert not numbers(after["rain_mm"])[numbers(before["rain_mm"]) == 0].any()
    assert decimals(after["rain_mm"]) == decimals(after["temperature"]) == 1
    assert [each["reached_error"] for each in summary["by_column"]] == errors
    assert summary["max_error"] == 0.5 and summary["reached_error"] == max(errors) > 0.3
    described = thb.json("info", "a.thb")
    assert described["target_value"] == 0.5 and max(errors) <= described["reached_error"] <= 0.5
    compared = thb.json("compare", WEATHER, "a.thb")["by_column"]
    assert [(each["name"], each["max_error"]) for each in compared] == list(
        zip(list(before)[1:], errors))


def test_a_relative_bound_is_relative_to_each_column(thb):
    before, after = cells(PRICES), cells(thb.round_trip(PRICES, "out.csv", "--rel-error", 1e-4))
    bounds = [1e-4 * np.ptp(numbers(before[name])) for name in ("price", "volume")]
    for name, bound in zip(("price", "volume"), bounds):
        assert check(before[name], after[name], bound) > 0
    assert decimals(after["price"]) <= 2 and decimals(after["volume"]) == 0
    assert [each["max_error"] for each in thb.json("info", "trip.thb")["by_column"]] == bounds


def test_a_fill_is_kept_and_is_not_in_a_columns_range(thb):
    depth = [f"{10 + np.sin(i / 9):.5f}" if i % 50 else "-999.25" for i in range(400)]
    result = thb("compress", save({"a": depth, "b": depth[::-1]}), "a.thb", "--rel-error", 0.3)
    assert b"-999.25" in result.stderr
    thb("decompress", "a.thb", "out.csv")
    after = cells("out.csv")["a"]
    assert set(after[::50]) == {"-999.25"}
    check(depth, after, 0.6)


@pytest.mark.parametrize("bounds", ["temperature=1,visitors=5", "3=1,4=5,date=0"])
def test_columns_that_are_not_named_stay_exact(thb, bounds):
    before, after = cells(WEATHER), cells(thb.round_trip(WEATHER, "out.csv", "--max-error", bounds))
    assert after["rain_mm"] == before["rain_mm"]
    assert check(before["temperature"], after["temperature"], 1) > 0
    assert check(before["visitors"], after["visitors"], 5) > 1
    assert decimals(after["visitors"]) == 0


@pytest.mark.parametrize("bounds, cause", [("rian=1", "no column 'rian'"), ("date=1", "as text")])
def test_a_bound_for_no_measured_column_is_refused(thb, bounds, cause):
    assert cause in thb.fails("compress", WEATHER, "a.thb", "--max-error", bounds, status=2)


def stations(*names):
    rng = np.random.default_rng(8)
    return {name: [f"{value:.5f}" for value in rng.uniform(10, 60, 300)] for name in names}


@pytest.mark.parametrize("target", ["--max-error 0.5", "--rel-error 0.01", "--pointwise-error 0.01",
                                    "--psnr 40", "--max-error 0.5 --rewritable"])
def test_positions_take_no_bound_that_is_meant_for_measurements(thb, target):
    before = stations("Lat", "long", "Easting (m)", "latent heat")
    after = cells(thb.round_trip(save(before), "out.csv", *target.split()))
    assert [after[name] == before[name] for name in before] == [True, True, True, False]


@pytest.mark.parametrize("names, bounds", [("lat lon", "0.01"), ("lat v", "lat=0.01,*=9")])
def test_positions_take_a_bound_by_name_or_when_there_is_nothing_else(thb, names, bounds):
    before = stations(*names.split())
    after = cells(thb.round_trip(save(before), "out.csv", "--max-error", bounds))
    assert check(before["lat"], after["lat"], 0.01) > 0


def test_a_fit_leaves_positions_as_they_are(thb):
    before = stations("lat", "lon", "v")
    thb("fit", save(before), "a.thb", "--max-error", 5)
    thb("decompress", "a.thb", "out.csv")
    after = cells("out.csv")
    assert [after[name] == before[name] for name in before] == [True, True, False]


@pytest.mark.parametrize("digits, bound", [(1, 0.35), (3, 0.35), (3, 7)])
def test_printing_neither_moves_a_shared_value_nor_gives_it_to_others(thb, digits, bound):
    wave = 3 * np.sin(np.arange(2000) / 40) + np.random.default_rng(9).normal(0, 0.2, 2000)
    calm = np.arange(2000) // 100 % 2 == 0
    columns = {"rain": (np.maximum(wave, 0), 0), "flow": (np.where(calm, 0, wave), 0),
               "held": (np.where(calm, 1.234, wave), round(1.234, digits))}
    before = {name: [f"{value + 0:.{digits}f}" for value in values.round(digits)]
              for name, (values, _) in columns.items()}
    after = cells(thb.round_trip(save(before), "out.csv", "--max-error", bound))
    for name, (_, shared) in columns.items():
        assert check(before[name], after[name], bound) > 0
        assert list(numbers(after[name]) == shared) == list(numbers(before[name]) == shared), name


def test_each_column_takes_its_own_kind_of_bound(thb):
    before = stations("a", "b", "c", "d")
    after = cells(thb.round_trip(save(before), "out.csv", "--rel-error", "a=0.01,*=0.1",
                                 "--max-error", "b=0.02", "--exact", "c"))
    assert after["c"] == before["c"]
    for name, bound in ("a", 0.5), ("b", 0.02), ("d", 5):
        assert check(before[name], after[name], bound) > bound / 2
    after = cells(thb.round_trip("in.csv", "out.csv", "--pointwise-error", "b=0.01"))
    assert 0 < np.abs(numbers(after.pop("b")) / numbers(before.pop("b")) - 1).max() <= 0.01
    assert after == before


def test_the_channels_of_an_array_count_from_zero(thb):
    array = np.random.default_rng(1).normal(size=(30, 40, 3))
    np.save("a.npy", array)
    restored = np.load(thb.round_trip("a.npy", "b.npy", "--channels", "--max-error", "0=0.1,2=1"))
    first, second, third = np.abs(restored - array).max(axis=(0, 1))
    assert 0 == second < first <= 0.1 < third <= 1
    assert "0 to 2" in thb.fails("compress", "a.npy", "c.thb", "--channels", "--max-error", "3=1",
                                 status=2)


def mixed_columns():
    """Of many sizes and spellings, some with a shared end that has many digits."""
    rng = np.random.default_rng(7)
    columns = {}
    for i, scale in enumerate([1e-30, 3e-5, 0.02, 1, 70, 4e6, 9e13, 1e22]):
        walk = scale * (np.cumsum(rng.normal(size=200)) / 10 + rng.uniform(-2, 2))
        columns[f"full{i}"] = [repr(float(value)) for value in walk]
        columns[f"capped{i}"] = [repr(float(value)) for value in np.minimum(walk, np.median(walk))]
        columns[f"short{i}"] = [f"{value:.3e}" for value in walk]
    return columns


@pytest.mark.parametrize("share", [1e-15, 1e-7, 1e-3, 0.03, 20])
def test_the_bound_holds_for_the_printed_value(thb, share):
    before = mixed_columns()
    after = cells(thb.round_trip(save(before), "out.csv", "--rel-error", share))
    for name, column in before.items():
        old, new = numbers(column), numbers(after[name])
        bound = share * np.ptp(old)
        assert np.abs(old - new).max() <= bound, name
        assert old.min() <= new.min() and new.max() <= old.max(), name
        if name.startswith("capped"):
            assert (new[old == old.max()] == old.max()).all(), name
        elif 1e-7 <= share < 1:
            assert decimals(after[name]) <= max(0, np.ceil(-np.log10(bound)) + 1), name


def test_a_pointwise_bound_keeps_whole_numbers_and_few_digits(thb):
    before = mixed_columns() | {"count": [str(i * i % 997) for i in range(200)]}
    after = cells(thb.round_trip(save(before), "out.csv", "--pointwise-error", 0.01))
    for name, column in before.items():
        old, new = numbers(column), numbers(after[name])
        assert (np.abs(old - new) <= 0.01 * np.abs(old)).all(), name
        inner = new[(new > old.min()) & (new < old.max())]
        assert all(float(f"{value:.3e}") == value for value in inner), name
    assert decimals(after["count"]) == 0
    assert thb.json("info", "trip.thb")["target_value"] == 0.01


def test_a_region_is_rounded_as_its_columns_are(thb):
    after = cells(thb.round_trip(WEATHER, "out.csv", "--max-error", "temperature=0.3,visitors=9"))
    for first, names in ((1, ["temperature", "visitors"]), (2, ["visitors"])):
        thb("decompress", "trip.thb", "part.csv", "--region", f"5:50,{first}:3", "--force")
        assert cells("part.csv") == {name: after[name][5:50] for name in ["date", *names]}


def test_sensors_come_back_as_written_and_cost_what_their_columns_do(thb):
    assert thb.round_trip(SENSORS, "out.csv").read_bytes() == SENSORS.read_bytes()
    assert Path("trip.thb").stat().st_size < 1.1 * 3489 < len(lzma.compress(SENSORS.read_bytes()))


def test_a_wide_table_has_a_bound_for_each_column(thb):
    wave = np.sin(np.arange(120) / 7)
    before = {f"c{i}": [f"{value:.6f}" for value in wave * 1.1 ** i + i] for i in range(150)}
    after = cells(thb.round_trip(save(before), "out.csv", "--rel-error", 1e-3))
    for name, column in before.items():
        assert check(column, after[name], 1e-3 * np.ptp(numbers(column))) > 0
    assert cells(thb.round_trip("in.csv", "out.csv")) == before


@pytest.mark.parametrize("columns", [
    {"n": [2**53 + 1, 2**63 - 1, -2**63, 7]},
    {"n": [2**64 - 1, 2**63 + 1, 0]},
    {"a": [2**53 + 1, 2**53 + 3], "b": [-2**60 - 1, 5]},
    {"n": [-2**53 - 1, -2**53 - 3], "v": [1.5, 2.5]},
    {"n": [2**40, -2**45], "v": [1, 2]},
])
def test_big_integers_come_back_digit_for_digit(thb, columns):
    assert thb.round_trip(save(columns), "out.csv").read_text() == Path("in.csv").read_text()


@pytest.mark.parametrize("shape", ["50,60", "200,200"])
def test_resampled_values_stay_in_each_channels_range(thb, shape):
    rain = np.load(ROOT / "tests/cases/rain.npy")
    np.save("two.npy", np.stack([rain, 100 - rain], axis=-1))
    thb("compress", "two.npy", "a.thb", "--channels", "--max-error", 0.1)
    thb("decompress", "a.thb", "out.npy", "--shape", shape)
    first, second = np.moveaxis(np.load("out.npy"), -1, 0)
    assert 0 == first.min() < first.max() <= rain.max()
    assert 100 - rain.max() <= second.min() < second.max() == 100


def test_a_text_grid_prints_no_more_digits_than_its_bound_needs(thb):
    thb.round_trip(ROOT / "tests/cases/dem_nodata.asc", "out.asc", "--max-error", 2.5)
    before, after = (np.loadtxt(path, skiprows=6)
                     for path in (ROOT / "tests/cases/dem_nodata.asc", "out.asc"))
    assert np.abs(before - after).max() == 2 and (after == after.round()).all()
