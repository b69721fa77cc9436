#!/usr/bin/python3
"""Prints the time and peak memory of thb and zfp as whole processes, from file to file."""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

SIDE = 256
PLANES_PER_MB = 2**20 // (4 * SIDE * SIDE)
SHARE = 1e-3


def write_field(path: Path, planes: int) -> float:
    """Waves of many lengths, weaker as they get shorter. Returns the range of their sum."""
    random = np.random.default_rng(1)
    z, y, x = (np.arange(n, dtype="f4")[:, None] for n in (planes, SIDE, SIDE))
    numbers = np.geomspace(0.01, 1, 48)
    along = [np.sin(axis * numbers * random.uniform(0.5, 1, 48) + random.uniform(0, 7, 48))
             for axis in (z, y, x)]
    low, high = np.inf, -np.inf
    with path.open("wb") as file:
        for weights in along[0] / numbers:
            plane = ((along[1] * weights) @ along[2].T).astype("f4")
            low, high = min(low, plane.min()), max(high, plane.max())
            file.write(plane.tobytes())
    return float(high - low)


def measure(runs: int, output: Path, *command: object) -> tuple[float, float]:
    """The least seconds, and the peak in MB."""
    results = []
    for _ in range(runs):
        output.unlink(missing_ok=True)
        start = time.perf_counter()
        run = subprocess.run(["time", "-f", "%M", *map(str, command)], stderr=subprocess.PIPE,
                             check=True)
        results.append((time.perf_counter() - start, int(run.stderr.split()[-1]) / 1024))
    return min(results)


def largest_error(a: Path, b: Path) -> float:
    left, right = (np.memmap(path, "f4", "r").reshape(-1, SIDE * SIDE) for path in (a, b))
    return max(float(np.abs(p.astype("f8") - q).max()) for p, q in zip(left, right, strict=True))


def print_rows(thb: Path, megabytes: int, runs: int, folder: Path) -> None:
    raw, coded, back = folder / "field.raw", folder / "coded.thb", folder / "back.raw"
    planes = megabytes * PLANES_PER_MB
    bound = SHARE * write_field(raw, planes)
    zfp = ["zfp", "-q", "-f", "-3", SIDE, SIDE, planes, "-a", bound]
    jobs: dict[str, list[list[object]]] = {"zfp": [[*zfp, "-i", raw, "-z", coded],
                                                   [*zfp, "-z", coded, "-o", back]]}
    for name, threads in (("thb, one thread", 1), ("thb", 0)):
        jobs[name] = [[thb, "compress", raw, coded, "--shape", f"{planes},{SIDE},{SIDE}", "--dtype",
                       "f32", "--max-error", bound, "-q", "--threads", threads],
                      [thb, "decompress", coded, back, "-q", "--threads", threads]]
    peer: list[tuple[float, float]] = []
    for name, (compress, decompress) in jobs.items():
        results = [measure(runs, coded, *compress), measure(runs, back, *decompress)]
        assert largest_error(raw, back) <= bound
        peer = peer or results
        cells = [f"{seconds:.3g} s ({theirs / seconds:.2f}) | {peak:.0f} MB"
                 for (seconds, peak), (theirs, _) in zip(results, peer)]
        print(f"| {megabytes} MB | {name} | {coded.stat().st_size:,} |", " | ".join(cells), "|",
              flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("megabytes", type=int, nargs="*", default=[2, 60, 2048])
    parser.add_argument("--thb", type=Path, default=Path(__file__).parents[1] / "build" / "thb")
    arguments = parser.parse_args()
    print("| Array | Command | Bytes | Compress (speed over zfp's) | Peak "
          "| Decompress (speed over zfp's) | Peak |\n" + "|---" * 7 + "|")
    for megabytes in arguments.megabytes:
        with tempfile.TemporaryDirectory() as folder:
            print_rows(arguments.thb, megabytes, 5 if megabytes <= 256 else 1, Path(folder))


if __name__ == "__main__":
    main()
