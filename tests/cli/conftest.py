"""Drives the built command, which the THB variable names, in a fresh folder for each test."""
import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
COMMAND = Path(os.environ.get("THB", ROOT / "build" / "thb")).resolve()
SANITIZED = os.environ.get("THB_SANITIZE", "none") != "none"


class Thb:
    def __call__(self, *arguments, status=0, **options):
        options.setdefault("stdout", subprocess.PIPE)
        result = subprocess.run([COMMAND, *map(str, arguments)], stderr=subprocess.PIPE, **options)
        assert result.returncode == status, result.stderr.decode(errors="replace")
        return result

    def json(self, *arguments, **options):
        return json.loads(self(*arguments, "--json", **options).stdout)

    def fails(self, *arguments, status=1, **options):
        """Checks for one line of cause and an unchanged folder, and returns the line."""
        def snapshot():
            return {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}

        before = snapshot()
        result = self(*arguments, status=status, **options)
        assert snapshot() == before
        assert not result.stdout
        assert result.stderr.startswith(b"thb: ") and result.stderr.count(b"\n") == 1
        return result.stderr.decode()

    def round_trip(self, source, target, *options):
        self("compress", source, "trip.thb", "--force", *options)
        self("decompress", "trip.thb", target, "--force")
        return Path(target)

    def samples(self, source, *options):
        return np.load(self.round_trip(source, "trip.npy", "--effort", "fast", *options))


@pytest.fixture
def thb(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Thb()


@pytest.fixture
def field(thb):
    """A smooth 40x60 array, also saved as field.npy."""
    y, x = np.mgrid[0:40, 0:60]
    array = (np.sin(x / 9) * np.cos(y / 7)).astype(np.float32)
    np.save("field.npy", array)
    return array


@pytest.fixture
def packed(thb, field):
    """field.thb, within 0.01 of the field."""
    thb("compress", "field.npy", "field.thb", "--max-error", 0.01)
    return Path("field.thb")


def noise(shape, dtype, low, high):
    return np.random.default_rng(1).integers(low, high, shape, endpoint=True).astype(dtype)


def max_difference(a, b):
    assert np.shape(a) == np.shape(b)
    return np.abs(np.asarray(a, float) - np.asarray(b, float)).max()
