#!/usr/bin/python3
"""Compares asking a .thb file for values, gradients and means with decoding it and using SciPy.

The field is a sum of waves on the globe, so the truth is known between the samples. Each figure
comes from a fresh process on one thread: its CPU time, and how far its peak memory grew. It needs
the Python package on PYTHONPATH.
"""
import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Callable

import numpy as np
from scipy import interpolate, ndimage

import thb

# Waves round the equator and along a meridian, and a phase.
WAVES = np.column_stack([np.round(np.geomspace([1, 2], [90, 60], 12)), np.arange(12)])
BOX = (-10, 10), (40, 55)  # Longitudes and latitudes.


def truth(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    x, y = np.radians(lon), np.radians(lat)
    return sum(np.sin(m * x + phase) * np.cos(n * y + phase) / m for m, n, phase in WAVES)


def slopes_of(function: Callable[..., np.ndarray], lon: np.ndarray, lat: np.ndarray,
              step: float = 1e-4) -> np.ndarray:
    return np.stack([function(lon + step, lat) - function(lon - step, lat),
                     function(lon, lat + step) - function(lon, lat - step)], -1) / (2 * step)


def axes(rows: int) -> tuple[np.ndarray, np.ndarray]:
    return np.linspace(0, 360, 2 * rows - 2, endpoint=False), np.linspace(-90, 90, rows)


def stations(job: str) -> tuple[np.ndarray, np.ndarray]:
    count, place = job.split()[0].replace(",", ""), job.split()[-1]
    low, high = np.transpose(BOX if place == "box" else ((-180, 180), (-89, 89)))
    lon, lat = np.random.default_rng(1).uniform(low, high, (int(count), 2)).T
    return lon, lat


def with_field(data: bytes, job: str, smooth: bool = False) -> tuple[np.ndarray, ...]:
    field = thb.Field(data, threads=1, smooth=smooth)
    if job.startswith("Mean"):
        return (np.array(field.integrate(BOX if job.endswith("box") else (), threads=1).mean),)
    return field(*stations(job)), field.gradient(*stations(job))


def with_scipy(data: bytes, job: str, cubic: bool) -> tuple[np.ndarray, ...]:
    """Gradients are differences of the same interpolant, the cheapest way that SciPy has."""
    samples = thb.decompress(data, threads=1)
    lon, lat = axes(len(samples))
    if job.startswith("Mean"):
        (west, east), (south, north) = BOX if job.endswith("box") else ((0, 360), (-90, 90))
        rows, columns = (lat >= south) & (lat <= north), (lon - west) % 360 <= east - west
        means = samples[rows][:, columns].mean(axis=1, dtype="f8")
        return (np.array(np.average(means, weights=np.cos(np.radians(lat[rows])))),)
    if cubic:
        coefficients = ndimage.spline_filter(samples, mode="grid-wrap")

        def function(x: np.ndarray, y: np.ndarray) -> np.ndarray:
            return ndimage.map_coordinates(coefficients, [(y + 90) / lon[1], x % 360 / lon[1]],
                                           mode="grid-wrap", prefilter=False)
    else:
        linear = interpolate.RegularGridInterpolator((lat, np.append(lon, 360)),
                                                     np.hstack([samples, samples[:, :1]]))

        def function(x: np.ndarray, y: np.ndarray) -> np.ndarray:
            return linear((y, x % 360))
    return function(*stations(job)), slopes_of(function, *stations(job))


METHODS: dict[str, Callable[[bytes, str], tuple[np.ndarray, ...]]] = {
    "`Field`": with_field,
    "`Field`, smooth": lambda data, job: with_field(data, job, True),
    "Decode, cubic": lambda data, job: with_scipy(data, job, True),
    "Decode, linear": lambda data, job: with_scipy(data, job, False),
}
JOBS = ["10 points on the globe", "1,000 points in a box", "1,000 points on the globe",
        "1,000,000 points on the globe", "Mean over a box", "Mean over the globe"]


def memory(key: str) -> float:
    return int(Path("/proc/self/status").read_text().split(key + ":")[1].split()[0]) / 1024


def measure(path: Path, job: str, method: str) -> list[float]:
    """Milliseconds, megabytes, and the RMS errors of the results."""
    data = path.read_bytes()
    before, start = memory("VmRSS"), time.process_time()
    results = METHODS[method](data, job)
    cost = [1e3 * (time.process_time() - start), memory("VmHWM") - before]
    if job.startswith("Mean"):
        nodes, weights = np.polynomial.legendre.leggauss(400)
        lon, lat = (lo + (hi - lo) * (nodes + 1) / 2
                    for lo, hi in (BOX if job.endswith("box") else ((0, 360), (-90, 90))))
        areas = np.outer(weights * np.cos(np.radians(lat)), weights)
        return cost + [abs(float(results[0] - np.average(truth(lon, lat[:, None]), weights=areas)))]
    lon, lat = (own[:10000] for own in stations(job))
    return cost + [float(np.sqrt(np.mean((found[:10000] - exact) ** 2)))
                   for found, exact in zip(results, (truth(lon, lat), slopes_of(truth, lon, lat)))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=2161, help="latitudes of the grid")
    parser.add_argument("--max-error", type=float, default=1e-3)
    parser.add_argument("--measure", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        print(json.dumps(measure(Path(options.measure[0]), *options.measure[1:])))
        return
    lon, lat = axes(options.rows)
    samples = truth(lon, lat[:, None]).astype("f4")
    data = thb.compress(samples, options.max_error, coordinates={"lat": lat, "lon": lon})
    print(f"{len(lat)} x {len(lon)} samples, {len(data):,} bytes, bound {options.max_error}\n")
    print("| Job | Method | ms | MB | Error of values | Of gradients |\n|---|---|---|---|---|---|")
    with tempfile.NamedTemporaryFile() as file:
        file.write(data)
        file.flush()
        for job in JOBS:
            for method in METHODS:
                if job.startswith("Mean") and method in ("`Field`, smooth", "Decode, cubic"):
                    continue
                ms, mb, *errors = json.loads(subprocess.check_output(
                    [sys.executable, __file__, "--measure", file.name, job, method]))
                name = "Decode, sum" if job.startswith("Mean") and "Decode" in method else method
                cells = [f"{error:.1e}" for error in errors] + [""]
                print(f"| {job} | {name} | {ms:.0f} | {mb:.0f} | {cells[0]} | {cells[1]} |")


if __name__ == "__main__":
    main()
