#!/usr/bin/python3
"""Prints thb's file sizes beside its peers' for a folder of .npy, .png, .tif and .wav files.

Bounds, and the sizes of peers that Debian does not package, come from the folder's peers.csv and
strong_peers.csv if it has them. Every file that thb writes is decoded and checked.
"""

import argparse
import csv
import json
import lzma
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np

import peers

EFFORTS = ("fast", "default", "best")
DECIBELS = (30, 32, 35, 38, 41)
Curve = list[tuple[float, int]]


class Thb:
    def __init__(self, command: Path, scratch: Path) -> None:
        self.command = command
        self.scratch = scratch

    def compress(self, data: peers.Data, effort: str, *target: object) -> tuple[Any, peers.Samples]:
        """The file's description and its decoded samples. Like the peers, thb gets no metadata."""
        source = data.path
        if data.kind == "image":
            source = self.scratch / "plain.png"
            peers.Image.fromarray(data.samples).save(source)
        coded, back = self.scratch / "out.thb", self.scratch / "back.npy"
        peers.run(self.command, "compress", source, coded, "--force", "--effort", effort, *target)
        peers.run(self.command, "decompress", coded, back, "--force")
        info = json.loads(subprocess.check_output([self.command, "info", coded, "--json"]))
        return info, np.load(back).reshape(data.samples.shape)

    def within(self, data: peers.Data, effort: str, bound: float, *options: str) -> Any:
        info, decoded = self.compress(data, effort, "--max-error", bound, *options)
        if decoded.dtype != data.samples.dtype or not np.allclose(
                decoded.astype(float), data.samples.astype(float), 0, bound, equal_nan=True):
            sys.exit(f"{data.path}: the bound {bound} is broken")
        return info

    def table_bytes(self, path: Path) -> int:
        coded, back = self.scratch / "out.thb", self.scratch / "back.csv"
        peers.run(self.command, "compress", path, coded, "--force", "--lossless")
        peers.run(self.command, "decompress", coded, back, "--force")
        if peers.cells(back) != peers.cells(path):
            sys.exit(f"{path}: the cells changed")
        return coded.stat().st_size

    def curve(self, data: peers.Data) -> Curve:
        results = (self.compress(data, "default", "--psnr", wanted) for wanted in DECIBELS)
        return [(peers.psnr(data.samples, decoded), info["bytes"]) for info, decoded in results]


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    def cell(value: object) -> str:
        if isinstance(value, float):
            return f"{value:.2f}"
        return f"{value:,}" if isinstance(value, int) else str(value or "").replace("|", "\\|")

    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(cell, row)) + " |")


def listed_peers(folder: Path, data: peers.Data) -> dict[float, dict[str, int]]:
    """By bound: the sizes that peers.csv gives, or none at three bounds that suit the data."""
    listed = {}
    if (folder / "peers.csv").exists():
        with open(folder / "peers.csv", newline="") as file:
            for row in csv.DictReader(file):
                if row["file"] == data.path.name:
                    sizes = {name: int(size) for name, size in list(row.items())[4:] if size}
                    listed[float(row["max_error"])] = sizes
    if listed or data.samples.dtype.kind != "f":
        return listed or {2: {}, 8: {}, 24: {}}
    spread = float(np.ptp(data.samples[np.isfinite(data.samples)]))
    return {float(f"{share * spread:.2g}"): {} for share in (1e-2, 1e-3, 1e-4)}


def bounded_tables(thb: Thb, folder: Path, files: list[peers.Data]) -> None:
    rows = []
    ratios: dict[str, dict[str, list[float]]] = {effort: {} for effort in EFFORTS}
    for data in files:
        for bound, sizes in listed_peers(folder, data).items():
            for name, peer in peers.BOUNDED.items():
                if size := peer(data, bound, thb.scratch):
                    sizes[name] = min(size, sizes.get(name, size))
            if not sizes:
                print(f"{data.path.name}: skipped, as no peer takes it", file=sys.stderr)
                continue
            best = min(sizes, key=lambda name: sizes[name])
            infos = {effort: thb.within(data, effort, bound) for effort in EFFORTS}
            for effort, info in infos.items():
                for kind in (data.kind, "all"):
                    ratios[effort].setdefault(kind, []).append(info["bytes"] / sizes[best])
            default = infos["default"]
            spline = default["parts"]["mesh"] + default["parts"]["spline"]
            rows.append([data.path.name, f"{bound:g}", best, sizes[best], default["bytes"],
                         *(info["bytes"] / sizes[best] for info in infos.values()),
                         *(f"{part / default['bytes']:.0%}"
                           for part in (spline, default["parts"]["corrections"]))])
    kinds = sorted(ratios["default"])
    table("Our bytes over the best peer's: geometric means", ["Effort", *kinds, "worst row"],
          ([effort, *(geometric_mean(by_kind[kind]) for kind in kinds), max(by_kind["all"])]
           for effort, by_kind in ratios.items() if by_kind))
    table("Every row", ["File", "Bound", "Best peer", "Its bytes", "Our bytes", *EFFORTS,
                        "Spline", "Corrections"], rows)


def against_strongest(thb: Thb, folder: Path, files: list[peers.Data]) -> list[list[object]]:
    """Rows for the summary: our bytes over the smallest of any peer's."""
    if not (folder / "strong_peers.csv").exists():
        print(f"{folder}: no strong_peers.csv, so those rows are skipped", file=sys.stderr)
        return []
    by_name = {data.path.name: data for data in files}
    default, best, splines = {}, {}, 0
    with open(folder / "strong_peers.csv", newline="") as file:
        for row in csv.DictReader(file):
            data, bound = by_name[row["file"]], float(row["max_error"])
            name, peer = f"{row['file']} at {bound:g}", int(row["best"])
            info = thb.within(data, "default", bound)
            splines += info["parts"]["spline"] > 0
            default[name] = info["bytes"] / peer
            best[name] = thb.within(data, "best", bound, "--tune", "size")["bytes"] / peer
    return [summary(f"Default, over the strongest peer; a spline in {splines}", default),
            summary("`--effort best --tune size`, over the strongest peer", best)]


def against_general_purpose(thb: Thb, paths: list[Path]) -> list[list[object]]:
    """A row for the summary, after a table of its own."""
    arrays: list[tuple[str, peers.Data]] = []
    for path in paths:
        if data := peers.read(path):
            arrays.append((path.name, data))
        elif path.suffix in (".nc", ".cdf", ".he5", ".h5"):
            arrays += [(f"{path.name}: {name}", peers.Data(thb.scratch / "in.npy", "field", array))
                       for name, array in peers.variables(path)]
    sizes = [(path.name, len(lzma.compress(path.read_bytes())), thb.table_bytes(path))
             for path in paths if path.suffix == ".csv"]
    for name, data in arrays:
        if data.path.parent == thb.scratch:
            np.save(data.path, data.samples)
        info, decoded = thb.compress(data, "default", "--lossless")
        if decoded.tobytes() != data.samples.tobytes():
            sys.exit(f"{name}: the samples changed")
        sizes.append((name, peers.general_purpose(data.samples), info["bytes"]))
    if not sizes:
        return []
    table("Lossless, beside xz and shuffled zlib", ["Data", "Their bytes", "Ours", "Ratio"],
          ([name, peer, ours, ours / peer] for name, peer, ours in sizes))
    ratios = {name: ours / peer for name, peer, ours in sizes}
    return [summary("Lossless, over the smaller of xz and shuffled zlib", ratios)]


def summary(measure: str, ratios: dict[str, float]) -> list[object]:
    worst = max(ratios, key=lambda name: ratios[name])
    return [measure, len(ratios), geometric_mean(ratios.values()), ratios[worst], worst]


def lossless_table(thb: Thb, files: list[peers.Data]) -> None:
    rows = []
    for data in files:
        signal = data.kind == "signal"
        size = peers.flac(data, thb.scratch) if signal else peers.jpegls(data, 0, thb.scratch)
        if size:
            rows.append([data.path.name, "FLAC" if signal else "JPEG-LS", size,
                         *(thb.within(data, effort, 0)["bytes"] / size for effort in EFFORTS)])
    table("Lossless: our bytes over the peer's", ["File", "Peer", "Its bytes", *EFFORTS], rows)


def bytes_at(curve: Curve, decibels: float) -> float | None:
    """Interpolated in the logarithm of the size; None outside the curve."""
    if not curve or not curve[0][0] <= decibels <= curve[-1][0]:
        return None
    return float(np.exp(np.interp(decibels, [p[0] for p in curve], np.log([p[1] for p in curve]))))


def psnr_table(curves: dict[str, dict[str, Curve]]) -> None:
    columns = [(codec, decibels) for codec in peers.IMAGE_CODECS for decibels in (32, 38)]
    cells: dict[str, list[float | None]] = {}
    for name, by_codec in curves.items():
        ours = dict(zip(DECIBELS, by_codec["thb"]))
        sizes = ((ours[decibels][1], bytes_at(by_codec[codec], decibels))
                 for codec, decibels in columns)
        cells[name] = [size / theirs if theirs else None for size, theirs in sizes]
    known = ([ratio for ratio in column if ratio] for column in zip(*cells.values()))
    cells["geometric mean"] = [geometric_mean(column) if column else None for column in known]
    table("At equal PSNR: our bytes over the peer's",
          ["File", *(f"{codec}, {decibels} dB" for codec, decibels in columns)],
          ([name, *row] for name, row in cells.items()))


def plot(curves: dict[str, dict[str, Curve]], path: Path) -> None:
    from matplotlib import rcParams
    from matplotlib.figure import Figure

    rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "thb", "text.parse_math": False})
    lines = (len(curves) + 2) // 3
    figure = Figure(figsize=(11, 3.2 * lines), layout="constrained")
    for number, (name, by_codec) in enumerate(curves.items()):
        axes = figure.add_subplot(lines, 3, number + 1, title=name, xlabel="kB", ylabel="PSNR (dB)")
        for codec, curve in by_codec.items():
            axes.plot([p[1] / 1000 for p in curve], [p[0] for p in curve], ".-", label=codec)
        axes.set(ylim=(29, 43), xlim=(0, 1.8 * by_codec["thb"][-1][1] / 1000))
        axes.grid(alpha=0.3)
        axes.legend(loc="lower right")
    figure.savefig(path, metadata={"Date": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--thb", type=Path, default=Path(__file__).parent.parent / "build/thb")
    parser.add_argument("--plot", type=Path, help="an SVG for the images' rate-distortion curves")
    parser.add_argument("--lossless", type=Path, nargs="+", default=[], metavar="FILE",
                        help="arrays, tables and NetCDF files to compare with xz and shuffled zlib")
    parser.add_argument("--summary", action="store_true", help="stop after the summary")
    arguments = parser.parse_args()
    if not arguments.folder.is_dir() or not arguments.thb.is_file():
        sys.exit(f"needs the folder {arguments.folder} and the built command {arguments.thb}")
    files = [data for path in sorted(arguments.folder.iterdir()) if (data := peers.read(path))]

    with tempfile.TemporaryDirectory() as scratch:
        thb = Thb(arguments.thb.resolve(), Path(scratch))
        rows = against_strongest(thb, arguments.folder, files)
        rows += against_general_purpose(thb, arguments.lossless)
        table("Summary", ["Our bytes", "Files", "Geometric mean", "Worst", "On"], rows)
        if arguments.summary:
            return
        bounded_tables(thb, arguments.folder, files)
        lossless_table(thb, files)
        curves = {data.path.name: {"thb": thb.curve(data)} | {
            name: codec.curve(data, thb.scratch) for name, codec in peers.IMAGE_CODECS.items()}
            for data in files if data.kind == "image"}
    if curves:
        psnr_table(curves)
        if arguments.plot:
            plot(curves, arguments.plot)


if __name__ == "__main__":
    main()
