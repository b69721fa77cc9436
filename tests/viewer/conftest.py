"""The committed page and its module, beside the built command, which the THB variable names."""
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
COMMAND = Path(os.environ.get("THB", ROOT / "build" / "thb")).resolve()
FROZEN = ROOT / "tests" / "codec" / "frozen"
PAGE = ROOT / "lib" / "bindings" / "wasm" / "viewer.html"


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def program(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def thb(*arguments, status=0):
    result = subprocess.run([COMMAND, *map(str, arguments)], capture_output=True, text=True)
    assert result.returncode == status, result.stderr
    return result


def compressed(array, *options, name="field"):
    np.save(f"{name}.npy", array)
    thb("compress", f"{name}.npy", f"{name}.thb", *options)
    return Path(f"{name}.thb").resolve()


def natively(path, *options):
    thb("decompress", path, "native.npy", "--force", *options)
    return np.load("native.npy")


def waves(shape, noise=0.0):
    """Between -1 and 1, but for the noise, which grows along x."""
    indices = np.indices(shape)
    phase = sum(index / (9 + 4 * axis) for axis, index in enumerate(indices))
    growth = indices[-1] / shape[-1]
    return np.sin(phase) + noise * growth ** 4 * np.random.default_rng(3).normal(size=shape)
