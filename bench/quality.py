#!/usr/bin/python3
"""Prints how well what comes back looks like the data, and how steadily the encoder chooses.

It takes .npy, .png, .tif and .wav files, and needs the Python package on PYTHONPATH.
"""

import argparse
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

import peers
import thb
from sizes import table

SHARES = (3e-2, 1e-2, 1e-3, 1e-4)  # Of the range.
TARGETS = {"Calm error": 0.25, "Mean's shift, %": 1, "Over best": 1.35, "Over rounding": 1.03,
           "A wider bound": 1.02, "By PSNR": 1.05}


class Sample:
    def __init__(self, data: peers.Data) -> None:
        self.samples = data.samples
        self.channels = len(data.channels()) > 1
        self.values = data.samples.astype(float)
        self.whole = data.samples.dtype.kind != "f"
        self.range = float(np.nanmax(self.values) - np.nanmin(self.values))
        # Along the two fastest axes: the RMS distance from a Gaussian blur, over 9 × 9 samples.
        along = np.zeros(self.values.ndim, int)
        along[:self.values.ndim - self.channels][-2:] = 1
        squares = (self.values - ndimage.gaussian_filter(self.values, 2 * along)) ** 2
        squares = ndimage.uniform_filter(np.nan_to_num(squares, nan=self.range**2), 1 + 8 * along)
        self.roughness = np.sqrt(np.abs(squares))

    def usable(self, bound: float) -> float:
        return float(round(bound)) if self.whole else float(f"{bound:.2g}")

    def compress(self, bound: float | None, **options: Any) -> bytes:
        return thb.compress(self.samples, bound, channels=self.channels, **options)

    def measure(self, bound: float) -> list[float | None]:
        """In the order of TARGETS."""
        file = self.compress(bound)
        errors = thb.decompress(file) - self.values
        calm = self.roughness < bound / 6
        seen = None
        if calm.mean() >= 0.01:
            seen = np.sqrt(max(np.mean(errors[calm] ** 2) - self.whole / 12, 0)) / bound
        sizes = [len(self.compress(self.usable(bound * 1.2**step))) for step in range(1, 5)]
        peak = 255 if self.samples.dtype == np.uint8 else self.range
        psnr = 10 * np.log10(peak**2 / max(np.nanmean(errors**2), 1e-20 * peak**2))
        return [seen, 100 * abs(np.nanmean(errors)) / bound,
                len(file) / len(self.compress(bound, effort="best")),
                len(file) / len(self.compress(bound, rewritable=True)),
                max(wider / before for before, wider in pairwise([len(file), *sizes])),
                len(self.compress(None, psnr=psnr)) / len(file)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+")
    rows: dict[str, list[float | None]] = {}
    for data in filter(None, map(peers.read, parser.parse_args().files)):
        sample = Sample(data)
        for bound in filter(None, dict.fromkeys(sample.usable(s * sample.range) for s in SHARES)):
            rows[f"{data.path.stem} at {bound:g}"] = sample.measure(bound)
    table("Every row", ["Case", *TARGETS], ([name, *row] for name, row in rows.items()))
    summary = []
    for (measure, target), column in zip(TARGETS.items(), zip(*rows.values())):
        known = {name: value for name, value in zip(rows, column) if value is not None}
        if known:
            worst = max(known, key=lambda name: known[name])
            met = sum(value <= target for value in known.values())
            summary.append([measure, f"{target:g}", f"{met} of {len(known)}",
                            np.median(list(known.values())), known[worst], worst])
    table("Summary", ["Measure", "Target", "Met", "Median", "Worst", "On"], summary)


if __name__ == "__main__":
    main()
