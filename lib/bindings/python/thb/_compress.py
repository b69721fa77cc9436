"""Arrays to the bytes of a .thb file, and back."""
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arguments import DTYPES, EFFORTS, TUNES, Data, choice, contiguous_bytes, samples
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


def compress(array: ArrayLike, max_error: Bounds | None = None, *, rel_error: float | None = None,
             psnr: float | None = None, effort: Effort = "default", degree: int | None = None,
             nodata: float | None = None, channels: bool = False, metadata: Data = b"",
             threads: int = 0, pointwise_error: float | None = None, tune: Tune = "balanced",
             keep: float | Sequence[float] = (), rewritable: bool = False) -> bytes:
    """Returns the bytes of a .thb file. NaN, infinities, `nodata` and `keep` come back exactly.

    Give one of `max_error`, `rel_error` (a fraction of the range of the finite values),
    `pointwise_error` (a fraction of each sample's size) and `psnr` (in dB), or none to keep every
    bit. `channels` says that the last axis holds colour or audio channels. `max_error` may then
    list a bound for each, or map channel numbers to bounds and leave the others exact. With
    `rewritable`, compressing the result again changes nothing. `threads=0` uses every core; the
    bytes do not depend on it.
    """
    native, dtype = samples(array, nodata)
    by_channel = _channel_errors(max_error, native.shape[-1] if channels and native.ndim else 1)
    asked = (max(by_channel) if by_channel else max_error, rel_error, psnr, pointwise_error)
    targets: list[tuple[int, Any]] = [(target, value) for target, value in enumerate(asked, 1)
                                      if value is not None]
    if len(targets) > 1:
        raise Error("give only one of max_error, rel_error, pointwise_error and psnr")
    target, value = targets[0] if targets else (0, 0.0)
    return _core.compress(native, dtype, channels, target, value, choice("effort", effort, EFFORTS),
                          degree or 0, nodata, threads, contiguous_bytes(metadata),
                          choice("tune", tune, TUNES), by_channel,
                          np.asarray(keep, float).ravel().tolist(), rewritable)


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
    return Info(**fields)


def decompress(data: Data, *, region: slice | tuple[slice, ...] = (),
               out: NDArray[Any] | None = None, threads: int = 0,
               max_bytes: int = _core.max_bytes, smooth: bool = False,
               levels: int = 0) -> NDArray[Any]:
    """Returns the samples of a file, the same bits on every machine.

    `region` holds slices of the first axes, as from `np.s_[100:200, :64]`, and only that part is
    decoded. `out`, if given, has the file's type and the region's shape, and is returned. An array
    of more than `max_bytes` is refused. `smooth` gives the stored spline alone, or its first
    `levels` levels, without corrections: no bound holds then.
    """
    file = contiguous_bytes(data)
    found = _core.info(file, False, max_bytes)
    dtype = DTYPES[found["dtype"]]
    ranges = _ranges(region if isinstance(region, tuple) else (region,), found["shape"])
    shape = tuple(end - begin for begin, end in ranges)
    if out is None:
        size = math.prod(shape) * dtype.itemsize
        if size > max_bytes:
            raise LimitExceeded(f"the array takes {size} bytes, and the limit is {max_bytes}")
        out = np.empty(shape, dtype)
    elif (out.dtype, out.shape) != (dtype, shape):
        raise Error(f"out must be {dtype} of shape {shape}, not {out.dtype} of shape {out.shape}")
    _core.decompress(file, out, found["dtype"], found["channels"], ranges, threads, max_bytes,
                     smooth, levels)
    return out


def _ranges(region: tuple[slice, ...], shape: tuple[int, ...]) -> list[tuple[int, int]]:
    if len(region) > len(shape):
        raise Error(f"the region has {len(region)} axes, and the array {len(shape)}")
    ranges = [(0, length) for length in shape]
    for axis, part in enumerate(region):
        if not isinstance(part, slice) or part.step not in (None, 1):
            raise Error(f"a region is made of slices with step 1, not {part!r}")
        begin, end, _ = part.indices(shape[axis])
        ranges[axis] = (begin, max(begin, end))
    return ranges
