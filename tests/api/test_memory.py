"""Under any `ulimit -v` at which a program loads, a job is done or says that memory is short.

MEMORY_STEP sets the distance between the limits that are tried, in KiB.
"""
import os
import resource
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
THB = Path(os.environ.get("THB", ROOT / "build/thb")).resolve()
EMBEDDER = Path(os.environ.get("EMBEDDER", ROOT / "build/tests/api/embedder")).resolve()
STEP = int(os.environ.get("MEMORY_STEP", 23_000))
PLENTY = 450_000


def run(command, kib):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (kib << 10, kib << 10))

    return subprocess.run(command, capture_output=True, preexec_fn=limit, timeout=60)


def limits(loads):
    """From the least at which the program loads: closely at first, where little can be done."""
    low, high = 2_000, PLENTY
    while high - low > 4:
        middle = (low + high) // 2
        low, high = (low, middle) if loads(middle) else (middle, high)
    return [*range(high, high + 8_000, STEP // 32), *range(high + 8_000, PLENTY, STEP), PLENTY]


@pytest.fixture(scope="module")
def command_limits():
    return limits(lambda kib: run([THB, "--version"], kib).returncode in (0, 1))


@pytest.mark.parametrize("job", [
    ["compress", ROOT / "data/geoid.npy", "out.thb", "--max-error", "0.1"],
    ["compress", ROOT / "data/text.png", "out.thb", "--effort", "fast"],
    ["fit", "--function", "tanh(9*(y-x))", "out.thb", "--max-error", "1e-3"],
    ["decompress", "in.thb", "out.tif", "--shape", "900,900"],
], ids=["field", "image", "fit", "decompress"])
def test_the_command_works_or_says_that_memory_is_short(job, command_limits, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    subprocess.run([THB, "compress", ROOT / "data/geoid.npy", "in.thb", "--max-error", "1", "-q"],
                   check=True)
    outcomes = []
    for kib in command_limits:
        result = run([THB, *job], kib)
        outcomes.append(result.returncode)
        written = list(Path().glob("out.*"))
        if result.returncode == 0:
            written.pop().unlink()
        else:
            assert result.returncode == 1 and b"memory" in result.stderr, (kib, result)
        assert not written
    assert outcomes[0] == 1 and outcomes[-1] == 0


def test_the_library_works_or_reports_that_memory_is_short():
    outcomes = {kib: run([EMBEDDER], kib).returncode
                for kib in limits(lambda kib: run([EMBEDDER], kib).stdout.startswith(b"loaded"))}
    assert set(outcomes.values()) == {0, 1}, outcomes
    assert outcomes[PLENTY] == 0
