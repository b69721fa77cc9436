"""Arrays to the bytes of a .thb file, and back."""
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arguments import DTYPES, EFFORTS, TUNES, Data, choice, contiguous_bytes, doubles, samples
from ._coordinates import Coordinates, split_metadata, with_coordinates
from ._errors import Error, LimitExceeded

Effort = Literal["fast", "default", "best"]
Tune = Literal["balanced", "size"]
Bounds = float | Sequence[float] | Mapping[int, float]


@dataclass(frozen=True)
class Info:
    """What a file holds."""

    fitted: bool  #: Written by Spline.save, not by compress.
    dtype: np.dtype[Any]
    shape: tuple[int, ...]  #: Empty for a fit of a function or of points.
    channels: bool
    degree: tuple[int, ...]  #: For each dimension, x first.
    dofs: tuple[int, ...]  #: For each level, coarsest first.
    elements: tuple[int, ...]
    max_error: float  #: The absolute bound that holds for every sample.
    reached_error: float
    nodata: float | None
    metadata: bytes
    channel_errors: tuple[float, ...] = ()  #: The bound of each channel, if they differ.
    fills: tuple[float, ...] = ()  #: Values that were taken for fills, though not declared.
    rewritable: bool = False
    unfinished: bool = False  #: The end of a stream is missing. `shape` counts the whole steps.


def compress(array: ArrayLike, max_error: Bounds | None = None, *, rel_error: float | None = None,
             psnr: float | None = None, effort: Effort = "default", degree: int | None = None,
             nodata: float | None = None, channels: bool = False, metadata: Data = b"",
             threads: int = 0, pointwise_error: float | None = None, tune: Tune = "balanced",
             keep: float | Sequence[float] = (), rewritable: bool = False,
             size: int | None = None, ratio: float | None = None,
             coordinates: Coordinates | None = None,
             valid_range: tuple[float, float] | None = None) -> bytes:
    """Returns the bytes of a .thb file. NaN, infinities, `nodata` and `keep` come back exactly.

    Give one of `max_error`, `rel_error` (a fraction of the range of the finite values),
    `pointwise_error` (a fraction of each sample's size) and `psnr` (in dB), or none to keep every
    bit. `psnr` and `max_error` may also go together. In place of these, `size` (in bytes) or
    `ratio` (to the array's bytes) finds a bound at which the file takes 95 to 100% of that, or less
    if it is lossless.

    `channels` says that the last axis holds colour or audio channels. `max_error` may then
    list a bound for each, or map channel numbers to bounds and leave the others exact. With
    `rewritable`, compressing the result again changes nothing. `threads=0` uses every core; the
    bytes do not depend on it.

    `coordinates` maps a name for each axis but the channels, in their order, to its positions, to a
    `Coordinate` or to None. `Field` evaluates in them, and keeps its values within `valid_range`.
    """
    metadata = with_coordinates(metadata, coordinates, valid_range, array, channels)
    native, dtype = samples(array, nodata)
    options = settings(native.shape, channels, nodata, max_error, rel_error=rel_error, psnr=psnr,
                       pointwise_error=pointwise_error, effort=effort, degree=degree,
                       threads=threads, tune=tune, keep=keep, rewritable=rewritable, size=size,
                       ratio=ratio)
    return _core.compress(native, dtype, channels, contiguous_bytes(metadata), options)


def compress_slabs(source: Any, write: Callable[[bytes], Any], max_error: Bounds | None = None, *,
                   slab_samples: int | None = None, nodata: float | None = None,
                   channels: bool = False, metadata: Data = b"",
                   coordinates: Coordinates | None = None,
                   valid_range: tuple[float, float] | None = None, **options: Any) -> None:
    """Like `compress`, for an array that need not fit in memory. `write` gets the file in pieces.

    `source` has a `shape` and gives an array for a tuple of slices, as the arrays of h5py, netCDF4,
    Zarr, Dask and xarray do. It is read in order, for `rel_error` and `psnr` twice, and for `size`
    and `ratio` several times. By default a slab takes less than a gigabyte to compress;
    `slab_samples` caps its number of samples.
    """
    if slab_samples is not None and slab_samples < 1:
        raise Error(f"slab_samples must be at least 1, but is {slab_samples}")
    shape = tuple(source.shape)
    metadata = with_coordinates(metadata, coordinates, valid_range, source, channels)
    # A packed NetCDF variable gives another type than the one that it states.
    first, dtype = samples(source[(slice(0, 1),) * len(shape)], nodata)

    def read(slab: tuple[slice, ...]) -> NDArray[Any]:
        part = samples(source[slab], nodata)[0]
        if part.dtype != first.dtype:
            raise Error(f"the source gave {first.dtype} at first, and then {part.dtype}")
        return part

    _core.compress_slabs(read, dtype, shape, channels,
                         None if slab_samples is None else int(slab_samples).bit_length() - 1,
                         contiguous_bytes(metadata),
                         settings(shape, channels, nodata, max_error, **options), write)


def settings(shape: tuple[int, ...], channels: bool, nodata: float | None,
             max_error: Bounds | None, *, rel_error: float | None = None, psnr: float | None = None,
             pointwise_error: float | None = None, effort: Effort = "default",
             degree: int | None = None, threads: int = 0, tune: Tune = "balanced",
             keep: float | Sequence[float] = (), rewritable: bool = False,
             size: int | None = None, ratio: float | None = None) -> _core.CompressOptions:
    by_channel = _channel_errors(max_error, shape[-1] if channels and shape else 1)
    also = None
    if psnr is not None and isinstance(max_error, numbers.Real):
        also, max_error = float(max_error), None
    for name, given in ("size", size), ("ratio", ratio):
        if given is not None and not 0 < given < math.inf:
            raise Error(f"{name} must be a positive number, but is {given}")
    asked = (max(by_channel) if by_channel else max_error, rel_error, psnr, pointwise_error)
    targets: list[tuple[int, Any]] = [(target, value) for target, value in enumerate(asked, 1)
                                      if value is not None]
    if len(targets) > 1:
        raise Error("give only one of max_error, rel_error, pointwise_error and psnr, or psnr and "
                    "a single max_error")
    target, value = targets[0] if targets else (0, 0.0)
    return _core.CompressOptions(target, value, choice("effort", effort, EFFORTS), degree or 0,
                                 nodata, threads, choice("tune", tune, TUNES), by_channel,
                                 doubles(keep).ravel().tolist(), rewritable, also,
                                 max(int(size), 1) if size else 0, ratio or 0)


def _channel_errors(bounds: Any, count: int) -> list[float]:
    """Empty if there is one bound for all."""
    if not isinstance(bounds, Mapping):
        return [float(bound) for bound in bounds] if np.ndim(bounds) > 0 else []
    for channel in bounds:
        if channel not in range(count):
            raise Error(f"max_error names channel {channel!r}, but they are 0 to {count - 1}")
    return [float(bounds.get(channel, 0)) for channel in range(count)]


def info(data: Data, *, max_bytes: int = _core.max_bytes) -> Info:
    """Checks a file and describes it without decoding its samples."""
    fields = _core.info(contiguous_bytes(data), True, max_bytes)
    fields["dtype"] = DTYPES[fields["dtype"]]
    fields["metadata"] = split_metadata(fields["metadata"])[1]
    return Info(**fields)


def decompress(data: Data, *, region: slice | tuple[slice, ...] = (),
               out: NDArray[Any] | None = None, threads: int = 0,
               max_bytes: int = _core.max_bytes, smooth: bool = False,
               levels: int = 0, partial: bool = False) -> NDArray[Any]:
    """Returns the samples of a file, the same bits on every machine.

    `region` holds slices of the first axes, as from `np.s_[100:200, :64]`, and only that part is
    decoded. `out`, if given, has the file's type and the region's shape, and is returned. An array
    of more than `max_bytes` is refused. `smooth` gives the stored spline alone, or its first
    `levels` levels, without corrections: no bound holds then. A stream whose end is missing raises
    BadData, unless `partial` asks for the steps that were flushed.
    """
    file = contiguous_bytes(data)
    found = _core.info(file, False, max_bytes)
    dtype = DTYPES[found["dtype"]]
    ranges = _ranges(region, found["shape"])
    shape = tuple(end - begin for begin, end in ranges)
    if out is None:
        size = math.prod(shape) * dtype.itemsize
        if size > max_bytes:
            raise LimitExceeded(f"the array takes {size} bytes, and the limit is {max_bytes}")
        out = np.empty(shape, dtype)
    elif (out.dtype, out.shape) != (dtype, shape):
        raise Error(f"out must be {dtype} of shape {shape}, not {out.dtype} of shape {out.shape}")
    _core.decompress(file, out, found["dtype"], found["channels"],
                     _core.DecompressOptions(ranges, threads, max_bytes, smooth, levels, partial))
    return out


def decompress_slabs(data: Data, write: Callable[[tuple[slice, ...], NDArray[Any]], Any], *,
                     region: slice | tuple[slice, ...] = (), threads: int = 0,
                     max_bytes: int = _core.max_bytes, smooth: bool = False,
                     levels: int = 0, partial: bool = False) -> None:
    """Like `decompress`, but calls `write(slices, samples)` for each slab of the file, in order.

    The slices say where the samples lie in the whole array, so `write` may be the `__setitem__` of
    an array on disk. `data` may be a memory map.
    """
    file = contiguous_bytes(data)
    found = _core.info(file, False, max_bytes)

    def give(slab: tuple[slice, ...], raw: bytearray) -> None:
        write(slab, np.ndarray([part.stop - part.start for part in slab], DTYPES[found["dtype"]],
                               raw))

    ranges = _ranges(region, found["shape"])
    _core.decompress_slabs(
        file, _core.DecompressOptions(ranges, threads, max_bytes, smooth, levels, partial), give)


def _ranges(region: slice | tuple[slice, ...], shape: tuple[int, ...]) -> list[tuple[int, int]]:
    region = region if isinstance(region, tuple) else (region,)
    if len(region) > len(shape):
        raise Error(f"the region has {len(region)} axes, and the array {len(shape)}")
    ranges = [(0, length) for length in shape]
    for axis, part in enumerate(region):
        if not isinstance(part, slice) or part.step not in (None, 1):
            raise Error(f"a region is made of slices with step 1, not {part!r}")
        begin, end, _ = part.indices(shape[axis])
        ranges[axis] = (begin, max(begin, end))
    return ranges
