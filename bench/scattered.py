#!/usr/bin/python3
"""Compares `thb fit --scattered`, given no setting, with SciPy tuned with knowledge of the truth.

Each case samples a field of the corpus, adds Gaussian noise, and measures the RMS distance from the
field at unseen places. thb runs again with 1% of the values far off, which SciPy never sees.
"""
import argparse
import json
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from scipy import interpolate, ndimage

ROOT = Path(__file__).resolve().parent.parent
FIELDS = ["elevation", "geoid", "ecg"]
LAYOUTS = ["random", "lines", "holes"]
COUNTS = [5000, 30000, 200000]
NOISES = [0.02, 0.1]  # In standard deviations of the field.
UNSEEN = {1: 50000, 2: 2500}
WHOLE_LIMIT = 5000  # The most points for which one thin-plate spline is solved.
NEIGHBOURS = 64
CELLS = 2500


@dataclass
class Case:
    points: np.ndarray
    values: np.ndarray
    spoiled: np.ndarray  # The values, with outliers.
    unseen: np.ndarray
    truth: np.ndarray

    def error(self, estimate: np.ndarray) -> float:
        return float(np.sqrt(np.mean((estimate - self.truth) ** 2)))


def places(layout: str, count: int, dimensions: int, rng: np.random.Generator) -> np.ndarray:
    """Points in the unit cube. On a signal, a line is evenly spaced samples."""
    if layout == "lines" and dimensions == 1:
        return np.linspace(0, 1, count)[:, None]
    if layout == "lines":
        lines = round(np.sqrt(count) / 3)
        line = rng.integers(lines, size=count)
        along = rng.random(count)
        drift = 0.15 * np.sin(2 * np.pi * (3 * along + rng.random(lines)[line]))
        return np.column_stack([(line + 0.5 + drift) / lines, along])
    points = rng.random((2 * count, dimensions))
    if layout == "holes":
        holes, radius = (12, 0.05) if dimensions == 2 else (100, 0.0005)
        for centre in rng.uniform(0.1, 0.9, (holes, dimensions)):
            points = points[np.linalg.norm(points - centre, axis=1) > radius]
    return points[:count]


def make_case(field: np.ndarray, layout: str, count: int, noise: float, seed: int) -> Case:
    rng = np.random.default_rng(seed)
    points = places(layout, count, field.ndim, rng) * (np.array(field.shape) - 1)
    unseen = rng.uniform(points.min(0), points.max(0), (UNSEEN[field.ndim], field.ndim))
    exact = ndimage.map_coordinates(field, np.vstack([points, unseen]).T, mode="mirror")
    values = exact[:count] + rng.normal(0, noise * field.std(), count)
    offsets = rng.choice([-1, 1], count) * rng.uniform(0.25, 1, count) * np.ptp(field)
    spoiled = values + offsets * (rng.random(count) < 0.01)
    return Case(points[:, ::-1], values, spoiled, unseen[:, ::-1], exact[count:])


def least(error: Callable[[float], float], start: float) -> float:
    """The least error over the smoothing: downhill by factors of 4, then to a parabola's vertex."""
    errors = {step: error(start * 4.0**step) for step in (0, 1)}
    while True:
        best = min(errors, key=errors.__getitem__)
        untried = [step for step in (best - 1, best + 1) if step not in errors]
        if not untried:
            break
        errors[untried[0]] = error(start * 4.0**untried[0])
        if errors[best] * (1 - 1e-4) < errors[untried[0]] <= errors[best]:
            return errors[untried[0]]
    below, middle, above = (errors[best + step] for step in (-1, 0, 1))
    vertex = best + (below - above) / (below - 2 * middle + above) / 2
    return min(middle, error(start * 4 ** vertex))


def cell_means(case: Case, width: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean place, the mean value and the number of the points in each cell that has any."""
    _, cell, counts = np.unique(case.points // width, axis=0, return_inverse=True,
                                return_counts=True)
    means = [np.bincount(cell, column) / counts for column in (*case.points.T, case.values)]
    return np.column_stack(means[:-1]), means[-1], counts


def scipy_error(case: Case) -> float:
    count, dimensions = case.points.shape
    volume = np.prod(np.ptp(case.points, axis=0))
    if dimensions == 1:
        # Its solver needs distinct places.
        x, y, weights = cell_means(case, volume / count / 100)
        return least(lambda lam: case.error(
            interpolate.make_smoothing_spline(x[:, 0], y, weights, lam)(case.unseen[:, 0])), 4)

    def thin_plate(x: np.ndarray, y: np.ndarray, weights: np.ndarray | int,
                   near: int | None) -> float:
        return least(lambda lam: case.error(
            interpolate.RBFInterpolator(x, y, near, lam / weights)(case.unseen)), volume / len(x))

    if count <= WHOLE_LIMIT:
        return thin_plate(case.points, case.values, 1, None)
    # Nearest neighbours do not see across gaps or average much noise, so means of cells get a turn.
    return min(thin_plate(case.points, case.values, 1, NEIGHBOURS),
               thin_plate(*cell_means(case, 2 * np.sqrt(volume / count)), NEIGHBOURS),
               thin_plate(*cell_means(case, np.sqrt(volume / CELLS)), None))


def thb_error(thb: Path, case: Case, values: np.ndarray) -> tuple[float, dict[str, float]]:
    """The error, and the summary of the fit."""
    def run(*arguments: str | Path) -> bytes:
        return subprocess.check_output([thb, *arguments, "--quiet"])

    with tempfile.TemporaryDirectory() as name:
        points, unseen, fitted = (Path(name, file) for file in ("p.csv", "u.csv", "f.thb"))
        np.savetxt(points, np.column_stack([case.points, values]), "%.12g", ",")
        np.savetxt(unseen, case.unseen, "%.12g", ",")
        summary = json.loads(run("fit", "--scattered", points, fitted, "--json"))
        rows = json.loads(run("eval", fitted, unseen, "--json"))["rows"]
    return case.error(np.array(rows)[:, -1]), summary


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--thb", type=Path, default=ROOT / "build/thb")
    parser.add_argument("--corpus", type=Path, default=ROOT.parent / "shared/corpus")
    parser.add_argument("--cache", type=Path, help="a JSON file that keeps SciPy's errors")
    parser.add_argument("--fields", nargs="+", default=FIELDS)
    parser.add_argument("--layouts", nargs="+", default=LAYOUTS, choices=LAYOUTS)
    parser.add_argument("--counts", nargs="+", type=int, default=COUNTS)
    parser.add_argument("--speed", action="store_true", help="time thb alone, without SciPy")
    options = parser.parse_args()
    if not options.corpus.is_dir():
        sys.exit(f"Skipped: there is no corpus at {options.corpus}")
    cached = options.cache and options.cache.exists()
    known = json.loads(options.cache.read_text()) if cached else {}

    print("| Field | Layout | Points | Noise | SciPy | Ratio | With outliers | Dofs | Seconds |")
    print("|---|---|--:|--:|--:|--:|--:|--:|--:|")
    ratios = []
    cases = product(options.counts, options.fields, options.layouts, NOISES)
    for count, name, layout, noise in cases:
        key = f"{name} | {layout} | {count:,} | {noise:.0%}"
        field = np.load(options.corpus / f"{name}.npy").astype(float)
        case = make_case(field, layout, count, noise, zlib.crc32(key.encode()))
        if key not in known and not options.speed:
            known[key] = scipy_error(case)
            if options.cache:
                options.cache.write_text(json.dumps(known))
        peer = known.get(key, np.nan)
        plain, summary = thb_error(options.thb, case, case.values)
        robust, second = thb_error(options.thb, case, case.spoiled)
        seconds = max(summary["seconds"], second["seconds"])
        ratios.append([plain / peer, robust / peer])
        print(f"| {key} | {peer:.4g} | {plain / peer:.3f} | {robust / peer:.3f} "
              f"| {summary['dofs']:,} | {seconds:.1f} |", flush=True)
    mean, worst = np.exp(np.log(ratios).mean(0)), np.max(ratios, 0)
    for label, row in ("Geometric mean", mean), ("Worst", worst):
        print(f"| {label} | | | | | {row[0]:.3f} | {row[1]:.3f} | | |")


if __name__ == "__main__":
    main()
