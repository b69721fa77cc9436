"""The second decoder gives the library's bits. `meson test -C build reference` runs these."""
import functools
import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("xxhash")
pytest.importorskip("zstandard")

from . import container, part  # noqa: E402
from .conventions import Reader, Refused  # noqa: E402

TESTS = Path(__file__).resolve().parents[1]
THB = os.environ.get("THB", TESTS.parent / "build/thb")
WRITE_MODES = os.environ.get("THB_WRITE_MODES", TESTS.parent / "build/tests/reference/write_modes")
FROZEN = {f"{folder}/{name}": int(checksum, 16) for folder in "23"
          for line in (TESTS / "codec/frozen" / folder / "checksums.txt").read_text().splitlines()
          for checksum, name in [line.split()] if not name.startswith("fit_")}


@functools.cache
def remembered_part(data, *layout):
    return part.read_part(Reader(data), *layout)


@pytest.fixture(autouse=True)
def parts_are_decoded_once(monkeypatch):
    """Many of the slowest are the same bytes in format 2, in format 3 and today."""
    monkeypatch.setattr(container, "read_part",
                        lambda reader, *layout: remembered_part(reader.rest(), *layout))


def thb(arguments, source):
    command = [THB, *arguments.split(), "--quiet"]
    return subprocess.run(command, input=source, stdout=subprocess.PIPE, check=True).stdout


def agrees_with_the_library(file):
    native = np.load(io.BytesIO(thb("decompress - - --format npy", file)))
    own = container.decode(file)
    return (own.dtype, own.shape, own.tobytes()) == (native.dtype, native.shape, native.tobytes())


def fnv1a(data):
    checksum = 0xcbf29ce484222325
    for byte in data:
        checksum = (checksum ^ byte) * 0x100000001b3 % 2**64
    return checksum


@pytest.mark.parametrize("name", FROZEN)
def test_a_frozen_file_decodes_to_its_checksum(name):
    samples = container.decode((TESTS / "codec/frozen" / name).read_bytes())
    assert fnv1a(samples.tobytes()) == FROZEN[name]


def test_a_fresh_file_of_every_mode_decodes_to_the_librarys_bits(tmp_path):
    subprocess.run([WRITE_MODES, tmp_path], check=True)
    files = sorted(tmp_path.iterdir())
    assert files
    assert [path.name for path in files if not agrees_with_the_library(path.read_bytes())] == []


def waves(shape, noise=0.0, holes=False, dtype="f4"):
    places = np.indices(shape)
    values = sum(np.sin(index / (7 + 2 * axis) + axis) for axis, index in enumerate(places))
    values += noise * np.random.default_rng(1).random(shape)
    if holes:
        values[np.sin(places.sum(axis=0) / 5) > 0.9] = np.nan
    return values.astype(dtype)


# What the modes have only one at a time.
COMBINATIONS = {
    "serial_holes": (waves((20, 24), 0.3, holes=True), "--max-error 0.02 --effort best"),
    "serial_channels": (waves((14, 18, 3), 0.3), "--max-error 0.02 --effort best --channels"),
    "serial_floats": (waves((20, 24), 0.01), "--lossless --effort best"),
    "serial_line_holes": (waves((300, 2), 0.3, True), "--max-error 0.02 --effort best --channels"),
    "wavefront_holes": (waves((4, 30, 40), 0.1, holes=True), "--max-error 0.01"),
    "wavefront_channels": (waves((30, 40, 4), 0.1), "--max-error 0.01 --channels"),
    "fast_channels": (waves((120, 150, 3), 0.3, True), "--max-error 0.01 --effort fast --channels"),
    "fast_slices": (waves((9, 60, 70), 0.3), "--max-error 0.01 --effort fast"),
    "lossless_f64_holes": (waves((20, 24), 1e-9, True, "f8"), "--lossless"),
    "least_is_negative_zero": (np.where(waves((30, 40)) > 0, waves((30, 40)), np.float32(-0.0)),
                               "--lossless"),
    "capped_psnr": (waves((30, 40), 0.1), "--psnr 40 --max-error 0.05"),
    "scalar": (np.float32(1.5), "--lossless"),
    "empty": (np.zeros((0, 3), "i2"), "--lossless"),
    **{f"degree_{p}": (waves((61, 130)), f"--max-error 1e-3 --degree {p}") for p in range(1, 6)},
}


@pytest.mark.parametrize("name", COMBINATIONS)
def test_a_combination_of_modes_decodes_to_the_librarys_bits(name):
    samples, options = COMBINATIONS[name]
    source = io.BytesIO()
    np.save(source, samples)
    assert agrees_with_the_library(thb(f"compress - - {options}", source.getvalue()))


def test_a_stream_decodes_to_the_librarys_bits_and_is_refused_without_its_end(tmp_path):
    path = tmp_path / "stream.thb"
    for steps, more in (9, ""), (4, "--append"):
        thb(f"compress - {path} --shape :,30 --dtype f32 --max-error 0.01 {more}",
            waves((steps, 30), 0.1).tobytes())
    assert container.decode(path.read_bytes()).shape == (13, 30)
    assert agrees_with_the_library(path.read_bytes())
    with pytest.raises(Refused, match="unfinished"):
        container.decode(path.read_bytes()[:-13])


def test_the_command_saves_the_samples_and_names_damage(tmp_path):
    def run(file):
        (tmp_path / "in.thb").write_bytes(file)
        command = [sys.executable, "-Bm", "reference", tmp_path / "in.thb", tmp_path / "out.npy"]
        return subprocess.run(command, cwd=TESTS, capture_output=True, text=True)

    file = (TESTS / "codec/frozen/2/holes_f32.thb").read_bytes()
    assert run(file).returncode == 0
    assert fnv1a(np.load(tmp_path / "out.npy").tobytes()) == FROZEN["2/holes_f32.thb"]
    damaged = run(file[:99] + bytes([file[99] ^ 1]) + file[100:])
    assert damaged.returncode == 1 and "checksum does not match" in damaged.stderr
