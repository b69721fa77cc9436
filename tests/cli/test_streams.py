"""Samples that come through a pipe, appending, and what a crash leaves."""
import json
import os
import signal
import subprocess
import time
import wave
from pathlib import Path

import numpy as np
import pytest

from conftest import COMMAND, SANITIZED, max_difference

RAW = ("--shape", ":,60", "--dtype", "f32")


def restored(thb, name="log.thb", status=0):
    result = thb("decompress", name, "out.npy", "--force", status=status)
    assert (b"end of the stream is missing" in result.stderr) == (status == 1)
    return np.load("out.npy")


def start(*options):
    return subprocess.Popen([COMMAND, "compress", "-", "log.thb", *RAW, *map(str, options)],
                            stdin=subprocess.PIPE, stderr=subprocess.PIPE, bufsize=0)


def wait_for(steps):
    for _ in range(3000):
        said = subprocess.run([COMMAND, "info", "log.thb", "--json"], capture_output=True).stdout
        if said and json.loads(said)["shape"][0] == steps:
            return
        time.sleep(0.01)
    raise AssertionError(f"the file never had {steps} steps")


def test_a_pipe_and_a_file_give_the_first_axis(thb, field):
    packed = thb("compress", "-", "-", *RAW, "--max-error", 0.01, input=field.tobytes()).stdout
    Path("log.thb").write_bytes(packed)
    assert 0 < max_difference(restored(thb), field) <= 0.01
    field.tofile("field.raw")
    assert np.array_equal(thb.samples("field.raw", *RAW), field)
    assert "multiple" in thb.fails("compress", "field.raw", "x.thb", "--shape", ":,7",
                                   "--dtype", "f32")


@pytest.mark.parametrize("appends", [False, True])
def test_a_killed_writer_leaves_what_was_flushed_and_can_be_continued(thb, field, appends):
    if appends:
        np.save("first.npy", field[:10])
        thb("compress", "first.npy", "log.thb", "--max-error", 0.01)
    with start("--max-error", 0.01, "--flush", 0.01, *["--append"] * appends) as writer:
        writer.stdin.write(field[10 * appends:25].tobytes() + b"half a step")
        wait_for(25)
        assert "another writer" in thb.fails("compress", "field.npy", "log.thb", "--append")
        writer.kill()
    assert writer.returncode == -signal.SIGKILL
    flushed = restored(thb, status=1)
    assert max_difference(flushed, field[:25]) <= 0.01
    assert thb.json("info", "log.thb", status=1)["unfinished"]
    assert "end of the stream is missing" in thb.fails("integrate", "log.thb")

    thb("compress", "-", "log.thb", *RAW, "--append", input=field[25:].tobytes())
    whole = restored(thb)
    assert np.array_equal(whole[:25], flushed) and max_difference(whole, field) <= 0.01


def test_a_signal_flushes_and_the_end_of_the_input_finishes(thb, field):
    with start("--flush", 0.01) as writer:
        writer.stdin.write(field.tobytes())
        wait_for(40)
        writer.stdin.write(field.tobytes())
        writer.send_signal(signal.SIGINT)
        writer.stdin.close()
    assert writer.returncode == 0
    assert np.array_equal(restored(thb), np.vstack([field, field]))


def test_input_that_ends_within_a_step_leaves_the_file_without_an_end(thb, field):
    result = thb("compress", "-", "log.thb", *RAW, input=field.tobytes()[:-3], status=1)
    assert b"237 of a step's 240 bytes" in result.stderr
    assert np.array_equal(restored(thb, status=1), field[:39])
    thb("compress", os.devnull, "log.thb", *RAW, "--append")
    assert np.array_equal(restored(thb), field[:39])
    assert "step's" in thb.fails("compress", "-", "new.thb", *RAW, input=b"abc")


def test_a_second_run_over_a_folder_says_again_that_an_end_is_missing(thb, field):
    Path("packed").mkdir()
    thb("compress", "-", "packed/log.thb", *RAW, input=field.tobytes()[:-3], status=1)
    for _ in range(2):
        thb("decompress", "packed", "--output-dir", "back", status=1)
    assert Path("back/log.raw").read_bytes() == field[:39].tobytes()


def test_appending_keeps_the_samples_the_bound_and_the_permissions(thb, field, packed):
    before = restored(thb, packed)
    packed.chmod(0o640)
    np.save("step.npy", field[7])
    assert thb.json("compress", "field.npy", packed, "--append")["steps"] == 80
    thb("compress", "step.npy", packed, "--append", "--max-error", 0.01)
    after = restored(thb, packed)
    assert np.array_equal(after[:40], before)
    assert 0 < max_difference(after[40:], np.vstack([field, field[7]])) <= 0.01
    assert packed.stat().st_mode & 0o777 == 0o640


def test_what_does_not_suit_the_file_is_refused_and_changes_nothing(thb, field, packed):
    np.save("narrow.npy", field[:, 1:])
    np.save("doubles.npy", field.astype("f8"))
    Path("table.csv").write_text("a,b\n1,2\n3,4\n")
    for words, *arguments in [("f32 of shape :,60, not f32 of shape :,59", "narrow.npy"),
                              ("not f64", "doubles.npy"), ("table", "table.csv"),
                              ("another target", "field.npy", "--max-error", 0.02),
                              ("another target", "field.npy", "--lossless"),
                              ("no-data", "field.npy", "--nodata", 0),
                              ("size", "field.npy", "--ratio", 3)]:
        assert words in thb.fails("compress", *arguments, packed, "--append", status=2)
    assert "no effect" in thb.fails("compress", "field.npy", "x.thb", "--flush", 1, status=2)


def test_sound_is_appended_at_its_own_rate_only(thb):
    tone = (8000 * np.sin(np.arange(4000) / 9)).astype("i2")
    for name, rate in ("a.wav", 8000), ("b.wav", 16000):
        with wave.open(name, "wb") as file:
            file.setparams((1, 2, rate, 0, "NONE", ""))
            file.writeframes(tone.tobytes())
    for _ in range(2):
        thb("compress", "a.wav", "log.thb", "--append")
    assert "sample rate" in thb.fails("compress", "b.wav", "log.thb", "--append", status=2)
    thb("decompress", "log.thb", "both.wav")
    with wave.open("both.wav") as file:
        assert (file.getframerate(), file.readframes(9000)) == (8000, 2 * tone.tobytes())


@pytest.mark.skipif(SANITIZED, reason="sanitizers hold freed memory")
def test_memory_does_not_grow_with_the_stream(thb):
    with start("--max-error", 1) as writer:
        peaks = []
        for pieces in 16, 64:
            for _ in range(pieces):
                writer.stdin.write(bytes(240 << 14))
            status = Path(f"/proc/{writer.pid}/status").read_text()
            peaks.append(int(status.split("VmHWM:")[1].split()[0]))
        writer.stdin.close()
    assert writer.returncode == 0 and peaks[1] < peaks[0] + 8192
