#!/usr/bin/python3
"""Prints the size of NetCDF files after thb, `nccopy -d4 -s` and Debian's zfp filter.

Every variable of every lossy file is read back through its plugin and checked against the bound.
"""

import argparse
import json
import os
import struct
import subprocess
import tempfile
import timeit
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np

ZFP_FILTER, ZFP_ACCURACY = 32013, 3
SYSTEM_PLUGINS = [str(path.parent) for path in Path("/usr/lib").glob("*/hdf5/serial/plugins/*zfp*")]
RUNS = 5


def best_seconds(action: Any) -> float:
    return min(timeit.repeat(action, repeat=RUNS, number=1))


def run(*command: object) -> str:
    return subprocess.run([str(word) for word in command], check=True, capture_output=True,
                          text=True).stdout


def read(path: Path, names: list[str]) -> list[Any]:
    with netCDF4.Dataset(path) as file:
        return [np.ma.asarray(file[name][...]) for name in names]


def measure(source: Path, target: Path, bounds: dict[str, float], *command: object) -> list[float]:
    """The bytes that the command makes, and the seconds to write and to read them."""
    writing = best_seconds(lambda: run(*command, source, target))
    names = list(bounds)
    for name, original, restored in zip(names, read(source, names), read(target, names)):
        assert np.array_equal(np.ma.getmaskarray(original), np.ma.getmaskarray(restored)), name
        assert abs(original.astype("f8") - restored).max() <= bounds[name], name
    return [target.stat().st_size, writing, best_seconds(lambda: read(target, names))]


def zfp_command(source: Path, bounds: dict[str, float]) -> list[str]:
    """Each variable is one chunk, which suits zfp best."""
    command = ["nccopy", "-k", "nc4"]
    with netCDF4.Dataset(source) as file:
        for name, bound in bounds.items():
            low, high = struct.unpack("<II", struct.pack("<d", bound))
            command += ["-F", f"{name},{ZFP_FILTER},{ZFP_ACCURACY},0,{low}u,{high}u",
                        "-c", f"{name}:{','.join(map(str, file[name].shape))}"]
    return command


def print_row(thb: Path, source: Path, share: float, target: Path) -> None:
    command = [thb, "compress", "--force", "--threads", 1]
    command += ["--rel-error", share] if share else []
    target.unlink(missing_ok=True)
    variables = json.loads(run(*command, source, target, "--json"))["variables"]
    bounds = {v["name"]: v["max_error"] for v in variables if v["dtype"] != "text"}
    lossy = {name: bound for name, bound in bounds.items() if bound}
    ours = measure(source, target, bounds, *command)
    peers = [measure(source, target, bounds, "nccopy", "-d4", "-s")]
    if lossy and SYSTEM_PLUGINS and not any(map(np.ma.is_masked, read(source, list(lossy)))):
        peers.append(measure(source, target, bounds, *zfp_command(source, lossy)))
    best = min(peers)
    sizes = [f"{int(row[0]):,}" for row in [ours, *peers]] + [""] * (2 - len(peers))
    ratios = [f"{mine / theirs:.2f}" for mine, theirs in zip(ours, best)]
    print("|", " | ".join([f"`{source.name}`", f"{share:g}" if share else "lossless", *sizes,
                           *ratios]), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--thb", type=Path, default=Path(__file__).parents[1] / "build" / "thb")
    arguments = parser.parse_args()
    plugins = [str(arguments.thb.resolve().parent / "plugins"), *SYSTEM_PLUGINS]
    os.environ["HDF5_PLUGIN_PATH"] = ":".join(plugins)
    h5py.h5pl.prepend(plugins[0].encode())
    if not SYSTEM_PLUGINS:
        print("Skipping zfp: hdf5-filter-plugin-zfp-serial is not installed.\n")
    print("| File | `--rel-error` | thb | `nccopy -d4 -s` | zfp | Bytes | Time to write "
          "| Time to read |\n" + "|---" * 8 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for source in arguments.files:
            for share in (0, 1e-4, 1e-3, 1e-2):
                print_row(arguments.thb, source, share, Path(scratch, "out.nc"))


if __name__ == "__main__":
    main()
