#!/usr/bin/python3
"""Prints the CPU time of awkward jobs over that of a plain neighbour, on one thread."""

import argparse
import contextlib
import time
import timeit
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import thb
from numpy.typing import NDArray

Job = Callable[[], object]
Case = tuple[str, Job, str, Job]
MOST = 3


def field(*shape: int) -> NDArray[np.float32]:
    """Three waves, and noise of 0.003."""
    random = np.random.default_rng(1)
    axes = np.meshgrid(*(np.arange(n, dtype="f4") / max(n, 40) for n in shape),
                       indexing="ij", sparse=True)
    values = 0.003 * random.standard_normal(shape, dtype=np.float32)
    for _ in range(3):
        values += np.sin(sum(float(random.normal(0, 9)) * axis for axis in axes))
    return values


def compressing(large: bool) -> Iterator[Case]:
    plain = field(1000, 1000)
    holed = np.where(np.random.default_rng(0).random(plain.shape) < 0.01, np.nan, plain)
    compress = partial(thb.compress, threads=1)
    yield ("compress, 1% of scattered NaN", partial(compress, holed, 0.01),
           "none", partial(compress, plain, 0.01))
    yield ("compress labels", partial(compress, (plain * 2 + 6).astype("u1")),
           "a field, lossless", partial(compress, (plain * 40 + 128).astype("u1")))


def fitting(large: bool) -> Iterator[Case]:
    shapes = [(125000, 2), (2, 125000), (62500, 2, 2), (63, 63, 63)] + large * [(215, 215, 215)]
    for shape in shapes:
        samples = field(*shape)
        side = round(samples.size**0.5)
        square = field(side, side)
        for name, bound in ("above", 0.05), ("within", 0.01):
            yield (f"fit {shape}, bound {name} the noise",
                   partial(thb.fit, samples, bound, threads=1),
                   "a square", partial(thb.fit, square, bound, threads=1))


def evaluate(file: bytes, batches: NDArray[np.float64]) -> None:
    spline = thb.Spline.load(file, threads=1)
    for points in batches:
        spline(points)


def evaluating(large: bool) -> Iterator[Case]:
    for side, calls, count in [(215, 100, 1), (215, 1, 100)] + large * [(531, 1, 2000)]:
        file = thb.compress(field(side, side, side), 0.01)
        points = np.random.default_rng(0).uniform(0, side - 1, (calls, count, 3))
        yield (f"eval in {side}^3, {calls} x {count} points", partial(evaluate, file, points),
               "decoding it all", partial(thb.decompress, file, threads=1))


def refusing(large: bool) -> Iterator[Case]:
    def fit(bound: float) -> None:
        thb.fit(lambda x, y: np.sin(x) * np.cos(y), bound, domain=[(0, 1), (0, 1)], threads=1)

    def refuse() -> None:
        with contextlib.suppress(thb.TargetNotMet):
            fit(1e-18)
            raise AssertionError("a bound below the rounding of doubles was met")

    yield "fit a formula to 1e-18, refused", refuse, "to 1e-6", partial(fit, 1e-6)


def seconds(job: Job, runs: int) -> float:
    """The least of some runs."""
    return min(timeit.repeat(job, timer=time.process_time, repeat=runs, number=1))


def main() -> int:
    groups = {"compress": compressing, "fit": fitting, "eval": evaluating, "formula": refusing}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=groups, default=list(groups))
    parser.add_argument("--large", action="store_true", help="also fit 215^3, and eval in 600 MB")
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    print("| Job | Seconds | Its neighbour | Seconds | Ratio |\n|---|---|---|---|---|")
    worst = 0.0
    for group in arguments.only:
        for name, job, neighbour, plain in groups[group](arguments.large):
            own, theirs = seconds(job, arguments.runs), seconds(plain, arguments.runs)
            worst = max(worst, own / theirs)
            print(f"| {name} | {own:.3f} | {neighbour} | {theirs:.3f} | {own / theirs:.1f} |",
                  flush=True)
    return int(worst > MOST)


if __name__ == "__main__":
    raise SystemExit(main())
