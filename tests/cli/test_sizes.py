"""A size or a ratio as the target, and a PSNR beside a bound."""
from pathlib import Path

import numpy as np
import pytest

from conftest import ROOT, max_difference


@pytest.mark.parametrize("name, ratio", [("geoid.npy", 12), ("geoid.npy", 150), ("ecg.npy", 4.6),
                                         ("ecg.npy", 6.2), ("ecg.npy", 30)])
def test_the_file_takes_nearly_its_size_and_states_its_bound(thb, name, ratio):
    original = np.load(ROOT / "data" / name)
    said = thb.json("compress", ROOT / "data" / name, "a.thb", "--ratio", ratio)
    assert 0.95 <= Path("a.thb").stat().st_size * ratio / original.nbytes <= 1
    thb("decompress", "a.thb", "a.npy")
    assert said["max_error"] == thb.json("info", "a.thb")["max_error"]
    assert said["max_error"] / 2 < max_difference(np.load("a.npy"), original) <= said["max_error"]


def test_the_exact_file_is_taken_if_it_fits(thb, field):
    exact = thb.json("compress", "field.npy", "exact.thb")["bytes"]
    thb("compress", "field.npy", "a.thb", "--size", 2 * exact)
    assert Path("a.thb").read_bytes() == Path("exact.thb").read_bytes()


def test_a_size_that_cannot_be_met_is_an_error(thb, field):
    assert "the smallest has" in thb.fails("compress", "field.npy", "a.thb", "--size", 12)
    for options in ("--ratio", 2), ("--max-error", 1), ("--rewritable",):
        thb.fails("compress", "field.npy", "a.thb", "--size", "1K", *options, status=2)


def test_a_table_keeps_its_times_and_positions_under_a_size(thb):
    values = np.random.default_rng(0).normal(20, 3, 2000).round(4)
    rows = [f"2024-03-01,{50 + i / 1000:.3f},{4 + i / 500:.3f},{value:.4f}"
            for i, value in enumerate(values)]
    Path("a.csv").write_text("\n".join(["date,lat,lon,level", *rows, ""]))
    size = thb.json("compress", "a.csv", "exact.thb", "--max-error", 0.1)["bytes"]
    bound = thb.json("compress", "a.csv", "a.thb", "--size", size)["max_error"]
    assert 0.95 * size <= Path("a.thb").stat().st_size <= size
    lines = thb("decompress", "a.thb", "-", "--format", "csv").stdout.decode().split()[1:]
    assert [line.rsplit(",", 1)[0] for line in lines] == [row.rsplit(",", 1)[0] for row in rows]
    assert max_difference([float(line.split(",")[3]) for line in lines], values) <= bound


def test_a_second_run_knows_the_size_of_the_first(thb, field):
    options = "compress", "field.npy", "--output-dir", "packed", "--size"
    thb(*options, 600)
    assert thb.json(*options, 600)["skipped"] == 1
    for other in 400, 900:
        thb(*options, other, status=1)


@pytest.mark.parametrize("bound", [0.02, 0.12, 0.2, 5])
def test_a_psnr_and_a_bound_both_hold(thb, bound):
    original = np.load(ROOT / "data" / "geoid.npy")
    mean_error = 0.06
    psnr = 20 * np.log10(np.ptp(original.astype("f8")) / mean_error)
    errors = thb.samples(ROOT / "data" / "geoid.npy", "--max-error", bound, "--psnr", psnr) - \
        original.astype("f8")
    assert np.abs(errors).max() <= bound and np.sqrt(np.mean(errors ** 2)) <= mean_error
    # One of the two is nearly reached, so the file is no larger than it must be.
    assert np.abs(errors).max() > 0.95 * bound or np.sqrt(np.mean(errors ** 2)) > 0.95 * mean_error
    assert f"and max error {bound}" in thb("info", "trip.thb").stdout.decode()
