"""compress, decompress, info and compare, and the manners that all commands share."""
import io
import json
import os
import pty
import re
import select
import subprocess
from pathlib import Path

import numpy as np
import pytest

from conftest import COMMAND, max_difference

COMMANDS = ["compress", "decompress", "fit", "eval", "integrate", "info", "compare", "plot",
            "export"]


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_examples_and_the_common_options(thb, command):
    text = thb(command, "--help").stdout.decode()
    assert f"thb {command}" in text.split("Examples:")[1]
    assert all(option in text for option in ("--threads", "--json", "--quiet"))
    assert command in thb("--help").stdout.decode()


def test_version_is_printed(thb):
    assert re.fullmatch(rb"thb \d+\.\d+\.\d+\n", thb("--version").stdout)


@pytest.mark.parametrize("line, cause", [
    ("", "no command"),
    ("squash field.npy", "unknown command"),
    ("compress field.npy", "OUT.thb"),
    ("compress field.npy a.thb b.thb", "--output-dir"),
    ("compress field.npy a.thb --max-error -1", "--max-error"),
    ("compress field.npy a.thb --max-error nan", "--max-error"),
    ("compress field.npy a.thb --rel-error 1,5", "--rel-error"),
    ("compress field.npy a.thb --max-error 1 --lossless", "only one"),
    ("compress field.npy a.thb --effort extreme", "fast or default or best"),
    ("compress field.npy a.thb --degree 6", "1 to 5"),
    ("compress field.npy a.thb --shape 4,4", "--dtype"),
    ("compress field.npy a.thb --threads -2", "--threads"),
    ("compress field.npy a.thb --colour", "--colour"),
    ("decompress field.thb a.docx", "unknown output format"),
    ("decompress field.thb a.npy --region 0:41", "0:40"),
    ("decompress field.thb a.npy --region 9:3", "--region"),
    ("decompress field.thb a.npy --region 0:1,0:1,0:1", "3 axes"),
])
def test_wrong_usage_exits_with_2(thb, packed, line, cause):
    assert cause in thb.fails(*line.split(), status=2)


@pytest.mark.parametrize("target, bound", [
    (["--max-error", 0.02], 0.02), (["--rel-error", 0.001], 0.002), (["--lossless"], 0)])
def test_the_bound_holds_and_compare_measures_it(thb, field, target, bound):
    back = np.load(thb.round_trip("field.npy", "back.npy", *target))
    error = back.astype(float) - field
    assert back.dtype == field.dtype and np.abs(error).max() <= bound
    report = thb.json("compare", "field.npy", "trip.thb")
    assert report["max_error"] == np.abs(error).max()
    assert report["rmse"] == pytest.approx(np.sqrt(np.mean(error ** 2)))
    assert report["mean_error"] == pytest.approx(error.mean())
    assert report == thb.json("compare", "field.npy", "back.npy")


def test_psnr_is_met(thb, field):
    back = np.load(thb.round_trip("field.npy", "back.npy", "--psnr", 50))
    psnr = 20 * np.log10(np.ptp(field) / np.sqrt(np.mean((back.astype(float) - field) ** 2)))
    assert psnr >= 50 - 1e-5
    assert thb.json("compare", "field.npy", "back.npy")["psnr"] == pytest.approx(psnr)


def test_compare_counts_special_values_that_differ(thb):
    np.save("a.npy", [1, np.nan, np.inf, np.nan, -9.0])
    np.save("b.npy", [1.5, np.nan, -np.inf, 4, -9.0])
    report = thb.json("compare", "a.npy", "b.npy", "--nodata", -9)
    assert [report[key] for key in ("max_error", "special_values", "special_mismatches")] == [
        0.5, 4, 2]
    np.save("b.npy", np.zeros(4))
    assert "shapes differ" in thb.fails("compare", "a.npy", "b.npy")


def test_compare_reports_shared_values_that_moved(thb):
    rain = np.maximum(np.random.default_rng(3).normal(size=(300, 200)), 0)
    after = rain.copy()
    after[:2] += 1e-3
    after[-1] = 0
    np.save("a.npy", rain)
    np.save("b.npy", after)
    moved, taken = (rain[:2] == 0).sum(), (rain[-1] > 0).sum()
    assert thb.json("compare", "a.npy", "b.npy")["shared_values"] == [
        {"value": 0, "samples": (rain == 0).sum(), "moved": moved, "taken": taken}]
    assert f"{moved} MOVED".encode() in thb("compare", "a.npy", "b.npy").stdout
    np.save("a.npy", (rain * 9 + 90 * np.random.default_rng(4).random(rain.shape)).astype("u1"))
    assert thb.json("compare", "a.npy", "b.npy")["shared_values"] == []


def test_without_a_target_it_is_lossless_and_says_how_to_do_better(thb, field):
    assert b"--max-error" in thb("compress", "field.npy", "a.thb").stderr
    assert thb.json("compare", "field.npy", "a.thb")["max_error"] == 0


def test_a_job_ends_with_one_line_or_json_or_silence(thb, field):
    job = ["compress", "field.npy", "a.thb", "--max-error", 0.1, "--force"]
    result = thb(*job)
    assert not result.stdout and result.stderr.count(b"\n") == 1
    assert thb.json(*job)["bytes"] == Path("a.thb").stat().st_size
    result = thb(*job, "--quiet")
    assert not result.stdout and not result.stderr


def test_odd_names_stay_text(thb, field):
    name = 'a"\\\n\x1b.thb'
    assert thb.json("compress", "field.npy", name)["output"] == name
    assert "exists" in thb.fails("compress", "field.npy", name)


def test_a_dash_is_standard_input_or_output(thb, field):
    source = Path("field.npy").read_bytes()
    result = thb("compress", "-", "-", "--json", input=source)
    assert json.loads(result.stderr)["bytes"] == len(result.stdout)
    assert thb("decompress", "-", "-", input=result.stdout).stdout == source
    table = thb("decompress", "-", "-", "--format", "csv", input=result.stdout).stdout
    assert np.array_equal(np.loadtxt(io.BytesIO(table), delimiter=","), field)


def test_info_adds_up(thb, packed):
    info = thb.json("info", packed)
    assert (info["shape"], info["dtype"], info["max_error"]) == ([40, 60], "f32", 0.01)
    assert len(info["degree"]) == 2 and info["levels"] == len(info["per_level"])
    assert info["dofs"] == sum(level["dofs"] for level in info["per_level"]) > 0
    assert info["bytes"] == sum(info["parts"].values()) == packed.stat().st_size
    assert info["parts"]["metadata"] == 0
    assert b"max error 0.01" in thb("info", packed).stdout


def test_a_region_is_that_part_of_the_whole(thb, packed):
    thb("decompress", packed, "all.npy")
    thb("decompress", packed, "part.npy", "--region", "10:,5:20")
    assert np.array_equal(np.load("part.npy"), np.load("all.npy")[10:, 5:20])


def test_nodata_comes_back_exactly(thb, field):
    field[5:9, 7:30] = -9999.9
    np.save("field.npy", field)
    back = np.load(thb.round_trip("field.npy", "b.npy", "--rel-error", 0.01, "--nodata", -9999.9))
    assert np.array_equal(back[5:9, 7:30], field[5:9, 7:30])
    assert max_difference(back, field) <= 0.02


def test_many_inputs_go_on_past_a_bad_one(thb, field):
    Path("bad.npy").write_bytes(b"\x93NUMPY")
    Path("other").mkdir()
    np.save("other/field.npy", field + 1)
    np.savetxt("field.csv", field, delimiter=",")
    np.save("last.npy", field)
    result = thb("compress", "field.npy", "bad.npy", "other/field.npy", "field.csv", "last.npy",
                 "--output-dir", "out/deep", "--force", "--lossless", status=1)
    assert sorted(os.listdir("out/deep")) == ["field.csv.thb", "field.npy.thb", "last.thb"]
    assert thb.json("compare", "field.npy", "out/deep/field.npy.thb")["max_error"] == 0
    *_, bad, clash, total = result.stderr.decode().splitlines()
    assert "bad.npy" in bad and "other/field.npy" in clash and "2 of 5" in total


def test_a_terminal_gets_a_progress_bar_while_work_lasts(thb, packed):
    # The output is a pipe that no one reads, so writing lasts until the bar has been seen.
    np.save("large.npy", np.zeros((500, 500), np.float32))
    thb("compress", "large.npy", "large.thb")
    terminal, screen = pty.openpty()
    with subprocess.Popen([COMMAND, "decompress", "large.thb", "-"], stdout=subprocess.PIPE,
                          stderr=screen) as process:
        shown = os.read(terminal, 100) if select.select([terminal], [], [], 60)[0] else b""
        process.stdout.read()
    assert re.match(rb"\r\w+ \[[# ]+\] +\d+%", shown) and process.returncode == 0
    assert "terminal" in thb.fails("compress", "field.npy", "-", stdout=screen, status=2)
    os.close(terminal)
    os.close(screen)
