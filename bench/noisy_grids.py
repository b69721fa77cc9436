#!/usr/bin/python3
"""Compares `thb fit` of a noisy grid, given no setting, with the best of all Gaussian filters.

The filter's width is chosen with knowledge of the truth, once for values and once for gradients.
"""
import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import ndimage

ROOT = Path(__file__).resolve().parent.parent
FIELDS = ["ecg", "elevation", "geoid", "ring", "air_temperature", "ocean_temperature"]
NOISES = [0.03, 0.3]  # In standard deviations of the field.
CROPS = {1: (50000,), 2: (400, 400), 3: (20, 80, 100)}


def errors(difference: np.ndarray) -> np.ndarray:
    """The RMS of the values, and of the differences between neighbours."""
    steps = sum(np.nanmean(np.diff(difference, axis=a) ** 2) for a in range(difference.ndim))
    return np.sqrt([np.nanmean(difference**2), steps])


def gaussian_errors(noisy: np.ndarray, field: np.ndarray) -> np.ndarray:
    present = np.isfinite(noisy)
    least = errors(noisy - field)
    for width in 2 ** np.arange(-2, 8, 0.25):
        sums, weights = (ndimage.gaussian_filter(np.where(present, x, 0.0), width)
                         for x in (noisy, present))
        own = errors(sums / np.where(present, weights, np.nan) - field)
        if (own > 1.2 * least).all():
            break
        least = np.minimum(least, own)
    return least


def estimate(thb: Path, noisy: np.ndarray) -> np.ndarray:
    with tempfile.TemporaryDirectory() as name:
        given, fitted, found = (Path(name, file) for file in ("g.npy", "f.thb", "e.npy"))
        np.save(given, noisy)
        subprocess.check_call([thb, "fit", given, fitted, "--quiet"])
        subprocess.check_call([thb, "decompress", fitted, found, "--quiet"])
        return np.load(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--thb", type=Path, default=ROOT / "build/thb")
    parser.add_argument("--corpus", type=Path, default=ROOT.parent / "shared/corpus")
    parser.add_argument("--fields", nargs="+", default=FIELDS)
    options = parser.parse_args()
    if not options.corpus.is_dir():
        sys.exit(f"Skipped: there is no corpus at {options.corpus}")

    print("| Field | Noise | Values | Gradients |\n|---|--:|--:|--:|")
    for name in options.fields:
        field = np.load(options.corpus / f"{name}.npy").astype(float)
        field = field[tuple(slice(max(size - crop, 0) // 2, (size + crop) // 2)
                            for size, crop in zip(field.shape, CROPS[field.ndim]))]
        for noise in NOISES:
            rng = np.random.default_rng(0)
            noisy = field + rng.normal(0, noise * np.nanstd(field), field.shape)
            ratios = errors(estimate(options.thb, noisy) - field) / gaussian_errors(noisy, field)
            print(f"| `{name}` | {noise:.0%} | {ratios[0]:.2f} | {ratios[1]:.2f} |", flush=True)


if __name__ == "__main__":
    main()
