#!/usr/bin/env python3
"""Prints size against speed for thb's efforts, SZ3, SPERR, zfp and Zstandard, on .npy fields.

The peers are hdf5plugin's, and code one chunk of a file in memory. Needs the package thb too.
"""

import argparse
import io
import timeit
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any, get_args

import h5py
import hdf5plugin
import numpy as np
from matplotlib import rcParams
from matplotlib.figure import Figure

import thb
from peers import Samples
from sizes import table
from thb._compress import Effort

SHARES = (1e-2, 1e-3, 1e-4)  # Of the range.
DECIBELS = (40, 60, 80)
SPERR = partial(hdf5plugin.Sperr, swap=True)  # Else it takes the first axis for the fastest.
PEERS: dict[str, Callable[[float], Any]] = {
    "zfp": lambda bound: hdf5plugin.Zfp(accuracy=bound),
    "SZ3": lambda bound: hdf5plugin.SZ3(absolute=bound),
    "SPERR": lambda bound: SPERR(absolute=bound),
    "Zstandard, lossless, shuffled": lambda _: {"shuffle": True, **hdf5plugin.Zstd()}}


@dataclass
class Coded:
    size: int
    decode: Callable[[], Samples]


def by_thb(effort: Effort, samples: Samples, bound: float) -> Coded:
    file = thb.compress(samples, bound, effort=effort, threads=1)
    return Coded(len(file), lambda: thb.decompress(file, threads=1))


def by_filter(options: Callable[[float], Any], samples: Samples, bound: float) -> Coded:
    file = h5py.File(io.BytesIO(), "w", rdcc_nbytes=0)
    stored = file.create_dataset("field", data=samples, chunks=samples.shape, **options(bound))
    return Coded(stored.id.get_storage_size(), lambda: file["field"][...])


def least_seconds(job: Callable[[], object]) -> float:
    times: list[float] = []
    while sum(times) < 0.1:
        times.append(timeit.timeit(job, number=1))
    return min(times)


def measure(name: str, codec: Callable[[Samples, float], Coded],
            fields: list[Samples]) -> list[float]:
    """The ratio to raw, and the MB a second of encoding and of decoding: geometric means."""
    rows = []
    for samples in fields:
        for bound in (share * float(np.ptp(samples)) for share in SHARES):
            coded = codec(samples, bound)
            error = np.abs(coded.decode() - samples.astype(float)).max()
            assert name in PEERS or error <= bound, f"{name} broke its bound"
            if error > 1.01 * bound:
                print(f"{name} is {error / bound:.2f} bounds off on a field of {samples.shape}")
            jobs: list[Callable[[], object]] = [partial(codec, samples, bound), coded.decode]
            rows.append([samples.nbytes / coded.size,
                         *(samples.nbytes / 1e6 / least_seconds(job) for job in jobs)])
    return [geometric_mean(column) for column in zip(*rows)]


def over_sperr(samples: Samples, decibels: float) -> float:
    """Our bytes over SPERR's, at the PSNR that SPERR reaches when it is asked for `decibels`."""
    coded = by_filter(lambda value: SPERR(peak_signal_to_noise_ratio=value), samples, decibels)
    squares = np.mean((coded.decode() - samples.astype(float)) ** 2)
    reached = 10 * np.log10(float(np.ptp(samples)) ** 2 / squares)
    return len(thb.compress(samples, psnr=reached)) / coded.size


def plot(results: dict[str, list[float]], path: Path) -> None:
    rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "thb"})
    figure = Figure(figsize=(10, 4), layout="constrained")
    for column, title in enumerate(("Encoding", "Decoding"), 1):
        axes = figure.add_subplot(1, 2, column, title=title, xscale="log", xlabel="MB/s",
                                  ylabel="Ratio to raw")
        for name, row in results.items():
            place = (row[column], row[0])
            axes.plot(*place, "o", color="C0" if name.startswith("thb") else "C1")
            axes.annotate(name.split(",")[0], place, (0, 6), textcoords="offset points",
                          ha="center")
        axes.margins(0.2, 0.12)
        axes.grid(alpha=0.3, which="both")
    figure.savefig(path, metadata={"Date": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+", help="those with holes are skipped")
    parser.add_argument("--plot", type=Path, help="an SVG for the chart")
    arguments = parser.parse_args()
    arrays = {path.stem: np.load(path) for path in arguments.files}
    fields = {name: one for name, one in arrays.items()
              if one.dtype == np.float32 and one.ndim in (2, 3) and np.isfinite(one).all()}
    ratios = {name: [over_sperr(one, decibels) for decibels in DECIBELS]
              for name, one in fields.items() if one.ndim == 3}
    if ratios:
        ratios["geometric mean"] = [geometric_mean(column) for column in zip(*ratios.values())]
        table("Volumes at equal PSNR: our bytes over SPERR's",
              ["File", *(f"{decibels} dB" for decibels in DECIBELS)],
              ([name, *row] for name, row in ratios.items()))
    codecs = {f"thb {effort}": partial(by_thb, effort) for effort in get_args(Effort)}
    codecs |= {name: partial(by_filter, options) for name, options in PEERS.items()}
    results = {name: measure(name, one, list(fields.values())) for name, one in codecs.items()}
    table(f"Size against speed on {len(fields)} fields",
          ["Codec", "Ratio to raw", "Encoding, MB/s", "Decoding, MB/s"],
          ([name, ratio, *(round(speed) for speed in speeds)]
           for name, (ratio, *speeds) in results.items()))
    if arguments.plot:
        plot(results, arguments.plot)


if __name__ == "__main__":
    main()
