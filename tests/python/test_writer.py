"""Writer, and reading what it leaves at any moment."""
import io
import os
import signal
from pathlib import Path

import numpy as np
import pytest

import thb

ROOT = Path(__file__).parents[2]
STEPS = np.random.default_rng(0).normal(size=(48, 5, 7)).cumsum(0).astype("f4")
SHAPE = (None, 5, 7)


def streamed(pieces, shape=SHAPE, dtype="f4", **options):
    file = io.BytesIO()
    ends = []
    with thb.Writer(file, shape, dtype, **options) as writer:
        for piece in pieces:
            writer.write(piece)
            writer.flush()
            ends.append(file.tell())
    return file.getvalue(), ends


def test_the_bytes_do_not_depend_on_how_the_steps_come():
    files = []
    for pieces in [STEPS], STEPS, np.array_split(np.asfortranarray(STEPS), 5):
        files.append(io.BytesIO())
        with thb.Writer(files[-1], SHAPE, "f4", 0.1, slab_samples=500) as writer:
            for piece in pieces:
                writer.write(piece)
    assert len({file.getvalue() for file in files}) == 1
    whole = thb.decompress(files[0].getvalue())
    assert 0 < np.abs(whole - STEPS).max() <= 0.1
    assert np.array_equal(thb.decompress(files[0].getvalue(), region=np.s_[13:29, 2:]),
                          whole[13:29, 2:])


def test_every_truncation_says_so_gives_its_whole_slabs_and_can_be_continued(tmp_path):
    data, ends = streamed(np.split(STEPS[:6], 3), max_error=1)
    whole = thb.decompress(data)
    header = len(streamed([], max_error=1)[0]) - 13
    for size in range(len(data)):
        with pytest.raises(thb.BadData, match="end of the stream" if size >= header else None):
            thb.decompress(data[:size])
        if size < header:
            continue
        steps = 2 * sum(end <= size for end in ends)
        assert thb.info(data[:size]).unfinished
        assert np.array_equal(thb.decompress(data[:size], partial=True), whole[:steps])
        if size % 7 == 0:
            (tmp_path / "a").write_bytes(data[:size])
            with thb.Writer(tmp_path / "a", SHAPE, "f4", mode="a", slab_samples=70) as writer:
                writer.write(STEPS[steps:6])
            assert (tmp_path / "a").read_bytes() == data


def test_every_changed_byte_is_reported_and_only_the_end_passes_for_a_crash():
    data = streamed(np.split(STEPS[:6], 3), max_error=1)[0]
    for place in range(len(data)):
        changed = bytearray(data)
        changed[place] ^= 0x10
        with pytest.raises(thb.Error):
            thb.decompress(changed, partial=place < len(data) - 13)


def test_zeros_after_a_power_cut_end_a_stream_but_damage_is_not_cut_off(tmp_path):
    data, ends = streamed(np.split(STEPS, 3))
    for kept in ends[1], ends[1] + 20:
        cut = data[:kept].ljust(ends[2], b"\0")
        assert np.array_equal(thb.decompress(cut, partial=True), STEPS[:32])
    damaged = bytearray(data[:ends[2]])
    damaged[ends[0]] ^= 1
    (tmp_path / "a").write_bytes(damaged)
    with pytest.raises(thb.BadData, match="cut that off"):
        thb.Writer(tmp_path / "a", SHAPE, "f4", mode="a")
    assert (tmp_path / "a").read_bytes() == damaged


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_killed_append_keeps_the_old_samples_and_what_it_flushed(tmp_path):
    path = tmp_path / "a.thb"
    with path.open("wb") as file:
        thb.compress_slabs(STEPS[:20], file.write, slab_samples=256, metadata=b"mine")
    child = os.fork()
    if child == 0:
        try:
            writer = thb.Writer(path, SHAPE, "f4", mode="a")
            writer.write(STEPS[20:30])
            writer.flush()
            writer.write(STEPS[30:])
        finally:
            os.kill(os.getpid(), signal.SIGKILL)
    os.waitpid(child, 0)
    assert np.array_equal(thb.decompress(path.read_bytes(), partial=True), STEPS[:30])
    assert thb.info(path.read_bytes()).metadata == b"mine"


def test_an_exception_flushes_and_leaves_the_end_missing(tmp_path):
    with pytest.raises(thb.Error, match="f32 of shape :,5,7, not f64"):
        with thb.Writer(tmp_path / "a", SHAPE, "f4") as writer:
            writer.write(STEPS)
            writer.write(STEPS.astype("f8"))
    found = thb.info((tmp_path / "a").read_bytes())
    assert found.unfinished and found.shape == STEPS.shape
    with pytest.raises(OSError, match="exists"):
        thb.Writer(tmp_path / "a", SHAPE, "f4")


def test_frozen_files_of_format_2_take_more_steps(tmp_path):
    paths = [path for path in sorted((ROOT / "tests").rglob("*.thb"))
             if path.read_bytes()[4:5] == b"\2" and "frozen" in str(path)]
    extended = 0
    for path in paths:
        found = thb.info(path.read_bytes())
        if found.fitted or len(found.shape) <= found.channels or 0 in found.shape:
            continue
        old = thb.decompress(path.read_bytes())
        (tmp_path / "a").write_bytes(path.read_bytes())
        with thb.Writer(tmp_path / "a", (None, *old.shape[1:]), old.dtype, mode="a",
                        effort="fast") as writer:
            writer.write(old[0])
        assert thb.decompress((tmp_path / "a").read_bytes())[:-1].tobytes() == old.tobytes()
        extended += 1
    assert extended > 10


def test_relative_targets_hold_for_the_whole_though_fills_come_first():
    field = np.sin(np.arange(6000) / 40).reshape(60, 100) * np.linspace(1, 9, 60)[:, None]
    field[:10], field[10:20], field[25, :3], field[40, 5] = -9999, 0.5, -9999, np.nan
    field[12, 50:] = -9999
    good = field > -9999
    span = np.ptp(field[good])
    for options in {"rel_error": 1e-3}, {"psnr": 60}:
        data = streamed(np.split(field, 6), (None, 100), "f8", **options)[0]
        back = thb.decompress(data)
        errors = np.abs(back - field)[good]
        assert np.array_equal(back[~good], field[~good], equal_nan=True)
        assert 1e-4 < (errors.max() if "rel_error" in options else errors.std()) / span <= 1e-3
        assert errors.max() <= thb.info(data).max_error < np.inf


def test_the_zero_of_rain_stays_in_a_slab_where_it_is_rare():
    rain = np.random.default_rng(1).gamma(1, 1, (8, 300)).astype("f4")
    rain[:4, :200] = rain[4:, 7] = 0
    back = thb.decompress(streamed(rain, (None, 300), max_error=0.2)[0])
    assert np.array_equal(back == 0, rain == 0)


@pytest.mark.parametrize("shape", [(96, 128), (1, 96, 128)])
def test_sizes_between_two_whole_bounds_are_met(shape):
    noise = np.random.default_rng(2).normal(128, 4, shape).astype("u1")
    size = (len(thb.compress(noise, 1)) + len(thb.compress(noise, 2))) // 2
    data = thb.compress(noise, size=size)
    assert 0.95 * size <= len(data) <= size
    assert np.abs(thb.decompress(data) - noise.astype(int)).max() == thb.info(data).max_error == 2
    with pytest.raises(thb.TargetNotMet):
        thb.compress(noise, ratio=1e4)
