"""Runs thb and the peers that Debian packages on one array, and returns sizes in bytes."""

import csv
import ctypes
import ctypes.util
import lzma
import shutil
import subprocess
import wave
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

Samples = NDArray[Any]


@dataclass
class Data:
    """One input file. `kind` is field, image or signal."""

    path: Path
    kind: str
    samples: Samples

    @property
    def colour(self) -> bool:
        return self.kind == "image" and self.samples.ndim == 3

    def channels(self) -> list[Samples]:
        if self.colour or (self.kind == "signal" and self.samples.ndim == 2):
            return [np.ascontiguousarray(one) for one in np.moveaxis(self.samples, -1, 0)]
        return [np.ascontiguousarray(self.samples)]


def read(path: Path) -> Data | None:
    """Reads .npy, .tif, 8-bit grey or RGB .png, and 16-bit .wav; None for anything else."""
    if path.suffix == ".tif":
        import tifffile

        return Data(path, "field", tifffile.imread(path))
    if path.suffix == ".npy":
        samples = np.load(path)
        return Data(path, "signal" if samples.ndim == 1 else "field", samples)
    if path.suffix == ".png":
        with Image.open(path) as image:
            return Data(path, "image", np.array(image)) if image.mode in ("L", "RGB") else None
    if path.suffix == ".wav":
        with wave.open(str(path)) as sound:
            if sound.getsampwidth() == 2:
                frames = np.frombuffer(sound.readframes(sound.getnframes()), "<i2")
                return Data(path, "signal", frames.reshape(-1, sound.getnchannels()).squeeze())
    return None


def variables(path: Path) -> Iterator[tuple[str, Samples]]:
    """The stored numbers of a NetCDF or HDF5 file's variables, where there are over 10,000."""
    import netCDF4

    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        groups = [file]
        for group in groups:
            groups += group.groups.values()
            for name, variable in group.variables.items():
                if variable.size > 10_000:
                    yield name, variable[:].astype(variable.dtype.newbyteorder("="))


def general_purpose(samples: Samples) -> int:
    """The smaller of xz, and zlib after the byte shuffle that HDF5 does."""
    raw = samples.tobytes()
    shuffled = np.frombuffer(raw, "u1").reshape(-1, samples.itemsize).T.tobytes()
    return min(len(lzma.compress(raw)), len(zlib.compress(shuffled)))


def cells(path: Path) -> list[list[float | str]]:
    """A CSV file's rows, with numbers as numbers."""
    def value(cell: str) -> float | str:
        try:
            return float(cell)
        except ValueError:
            return cell

    with open(path, newline="") as file:
        return [list(map(value, row)) for row in csv.reader(file)]


def run(*command: object) -> None:
    subprocess.run([str(word) for word in command], check=True, capture_output=True)


def psnr(a: Samples, b: Samples) -> float:
    squares = float(np.mean((a.astype(float) - b.astype(float)) ** 2))
    return 10 * float(np.log10(255**2 / max(squares, 1e-12)))


@cache
def library(name: str) -> Any:
    path = ctypes.util.find_library(name)
    return ctypes.CDLL(path) if path else None


def address(array: Samples) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)


def zfp(data: Data, bound: float, scratch: Path) -> int | None:
    """Fixed accuracy. Integers go as floats, with the bound plus 0.499."""
    if not shutil.which("zfp") or data.samples.ndim > 4 or not np.isfinite(data.samples).all():
        return None
    whole = data.samples.dtype.kind != "f"
    double = data.samples.dtype.itemsize > (2 if whole else 4)
    size = 0
    for channel in data.channels():
        channel.astype("f8" if double else "f4").tofile(scratch / "in.raw")
        run("zfp", "-d" if double else "-f", f"-{channel.ndim}", *reversed(channel.shape),
            "-a", bound + 0.499 * whole, "-i", scratch / "in.raw", "-z", scratch / "out.zfp")
        size += (scratch / "out.zfp").stat().st_size
    return size


def lerc(data: Data, bound: float, _: Path) -> int | None:
    types = ["int8", "uint8", "int16", "uint16", "int32", "uint32", "float32", "float64"]
    if not library("Lerc") or data.samples.dtype.name not in types:
        return None
    total = 0
    for channel in data.channels():
        rows, columns = (1, *channel.shape)[-2:]
        size = ctypes.c_uint()
        status = library("Lerc").lerc_computeCompressedSize(
            address(channel), types.index(channel.dtype.name), 1, columns, rows,
            channel.size // (rows * columns), 0, None, ctypes.c_double(bound), ctypes.byref(size))
        if status != 0:
            return None
        total += size.value
    return total


def jpegls(data: Data, bound: float, _: Path) -> int | None:
    """CharLS, a plane at a time, for 2-D integers of up to 16 bits."""
    charls = library("charls")
    samples = data.samples
    if not charls or samples.dtype.kind == "f" or samples.itemsize > 2 or data.kind == "signal":
        return None
    if samples.ndim != 2 and not data.colour:
        return None
    planes = np.stack(data.channels())
    if samples.itemsize == 2:
        planes = (planes.astype(int) - planes.min()).astype("u2")
    bits = 8 if samples.itemsize == 1 else max(int(planes.max()).bit_length(), 9)
    charls.charls_jpegls_encoder_create.restype = ctypes.c_void_p
    encoder = ctypes.c_void_p(charls.charls_jpegls_encoder_create())
    frame = np.array([planes.shape[2], planes.shape[1], bits, planes.shape[0]], "u4")
    out = np.empty(2 * planes.nbytes + 1024, "u1")
    size = ctypes.c_size_t()
    failed = (
        charls.charls_jpegls_encoder_set_frame_info(encoder, address(frame))
        or charls.charls_jpegls_encoder_set_near_lossless(encoder, int(bound))
        or charls.charls_jpegls_encoder_set_destination_buffer(
            encoder, address(out), ctypes.c_size_t(out.size))
        or charls.charls_jpegls_encoder_encode_from_buffer(
            encoder, address(planes), ctypes.c_size_t(planes.nbytes), 0)
        or charls.charls_jpegls_encoder_get_bytes_written(encoder, ctypes.byref(size)))
    charls.charls_jpegls_encoder_destroy(encoder)
    return None if failed else size.value


def flac(data: Data, scratch: Path) -> int | None:
    """At its highest setting, without padding or a seek table."""
    if not shutil.which("flac") or data.samples.dtype != np.int16:
        return None
    data.samples.tofile(scratch / "in.raw")
    run("flac", "-8", "-f", "--no-padding", "--no-seektable", "--force-raw-format",
        "--endian=little", "--sign=signed", f"--channels={len(data.channels())}", "--bps=16",
        "--sample-rate=16000", scratch / "in.raw", "-o", scratch / "out.flac")
    return (scratch / "out.flac").stat().st_size


BOUNDED: dict[str, Callable[[Data, float, Path], int | None]] = {
    "zfp": zfp, "lerc": lerc, "jpegls": jpegls}


@dataclass
class ImageCodec:
    """Commands with {} for the setting, {i} for the input and {o} for the output."""

    suffix: str
    encode: str
    decode: str
    settings: tuple[float, ...]

    def curve(self, data: Data, scratch: Path) -> list[tuple[float, int]]:
        """PSNR and bytes at each setting; empty if the codec is not installed."""
        if not shutil.which(self.encode.split()[0]):
            return []
        # A fresh PNG has no colour profile, which some of the tools would apply.
        plain, coded, back = (scratch / name for name in ("in.png", "out" + self.suffix, "b.png"))
        Image.fromarray(data.samples).save(plain)
        points = []
        for setting in self.settings:
            run(*(word.format(setting, i=plain, o=coded) for word in self.encode.split()))
            run(*(word.format(i=coded, o=back) for word in self.decode.split()))
            with Image.open(back) as image:
                decoded = np.array(image.convert("RGB" if data.colour else "L"))
            points.append((psnr(data.samples, decoded), coded.stat().st_size))
        return sorted(points)


IMAGE_CODECS = {
    "JPEG 2000": ImageCodec(".j2k", "opj_compress -I -q {} -i {i} -o {o}",
                            "opj_decompress -i {i} -o {o}", (28, 30, 32, 34, 36, 38, 40, 42)),
    "AVIF": ImageCodec(".avif", "avifenc -s 6 -y 444 --min {0} --max {0} {i} {o}",
                       "avifdec {i} {o}", (63, 52, 42, 32, 22, 12, 6)),
    "JPEG XL": ImageCodec(".jxl", "cjxl -d {} {i} {o}", "djxl {i} {o}",
                          (24, 10, 5, 2.5, 1.2, 0.6, 0.3)),
}
