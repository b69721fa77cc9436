"""A file as a function of its own coordinates."""
from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arguments import Data, choice, contiguous_bytes, doubles
from ._coordinates import as_times, count_in, counts_from_1970, numpy_unit
from ._errors import Error

Outside = Literal["error", "nan", "clamp"]


class Integral(NamedTuple):
    """With channels, each number is an array of one for each."""

    integral: float | NDArray[np.float64]
    measure: float | NDArray[np.float64]  #: The integral of 1.
    mean: float | NDArray[np.float64]


class Axis(NamedTuple):
    name: str  #: Empty if its positions are only its indices.
    unit: str
    extent: tuple[float, float]  #: The least and the greatest position.


class Field:
    """Any .thb file as a function of up to four coordinates, as `thb eval` has it.

    Call it with an array for each axis, by name or x first, or with one array of points whose last
    axis holds the coordinates. The result has the points' shape, then an axis of channels if there
    are several. Missing data gives NaN. It decodes only what a call needs, and keeps `data`.
    """

    def __init__(self, data: Data, *, threads: int = 0, max_bytes: int = _core.max_bytes,
                 smooth: bool = False, levels: int = 0) -> None:
        self._file = contiguous_bytes(data)
        self._options = threads, max_bytes, smooth, levels
        self._core = _core.Field(self._file, _core.DecompressOptions([], *self._options))
        self._axes = self._core.axes()

    @property
    def axes(self) -> tuple[Axis, ...]:
        """x first, without those of length 1."""
        return tuple(Axis(name, unit, extent) for name, unit, extent, _ in self._axes)

    @property
    def channels(self) -> int:
        return self._core.channels()

    def positions(self, name: str) -> NDArray[np.float64]:
        """Those of the samples along an axis, in its unit."""
        return np.array(self._core.positions(self._core.find(name)))

    def __call__(self, *points: ArrayLike, outside: Outside = "error", threads: int = 1,
                 **named: ArrayLike) -> NDArray[np.float64]:
        return self._evaluate(points, named, 0, outside, threads)

    def gradient(self, *points: ArrayLike, outside: Outside = "error", threads: int = 1,
                 **named: ArrayLike) -> NDArray[np.float64]:
        """Like a call, with one more axis at the end: by the unit of each of `axes`, x first."""
        return self._evaluate(points, named, 1, outside, threads)

    def hessian(self, *points: ArrayLike, outside: Outside = "error", threads: int = 1,
                **named: ArrayLike) -> NDArray[np.float64]:
        """Like a call, with two more axes at the end."""
        return self._evaluate(points, named, 2, outside, threads)

    def integrate(self, box: Sequence[Any] = (), *, threads: int = 0, **named: Any) -> Integral:
        """The integral and the mean, from the coefficients. Missing data does not count.

        An axis, by name or x first in `box`, takes its two ends, or one position to cut it there.
        None leaves an end or an axis open. With longitude and latitude, lengths are in metres.
        """
        ends = []
        for axis, side in enumerate(self._by_axis(box, named)):
            if isinstance(side, slice):
                side = side.start, side.stop
            pair = side if isinstance(side, (tuple, list)) or np.ndim(side) > 0 else (side, side)
            if len(pair) != 2:
                raise Error(f"an axis takes two ends, not {len(pair)}")
            ends.append([edge if end is None else float(self._positions(axis, end))
                         for end, edge in zip(pair, (-math.inf, math.inf))])
        return integral_of(self._core.integrate(ends, threads))

    def __reduce__(self) -> tuple[Any, ...]:
        return _reopen, (self._file.tobytes(), *self._options)

    def __repr__(self) -> str:
        return f"<thb.Field of {', '.join(self._label(a) for a in range(len(self._axes)))}>"

    def _label(self, axis: int) -> str:
        return self._axes[axis][0] or "xyzw"[axis]

    def _by_axis(self, listed: Sequence[Any], named: Mapping[str, Any]) -> list[Any]:
        if len(listed) > len(self._axes):
            raise Error(f"the function has {len(self._axes)} axes, not {len(listed)}")
        given = dict(enumerate(listed))
        for name, own in named.items():
            axis = self._core.find(name)
            if axis in given:
                raise Error(f"the axis {self._label(axis)!r} is given twice")
            given[axis] = own
        return [given.get(axis) for axis in range(len(self._axes))]

    def _positions(self, axis: int, given: ArrayLike) -> NDArray[np.float64]:
        times = as_times(given)
        if times.dtype.kind not in "mM":
            return doubles(times)
        _, unit, _, gregorian = self._axes[axis]
        if times.dtype.kind == "M" and not (gregorian and counts_from_1970(unit)):
            positions = count_in(times, "s")
            self._core.place_dates(axis, positions)
            return positions
        short = numpy_unit(unit)
        if short is None:
            raise Error(f"the axis {self._label(axis)!r} takes numbers, and no durations")
        return count_in(times, short)

    def _evaluate(self, listed: Sequence[Any], named: Mapping[str, Any], order: int,
                  outside: Outside, threads: int) -> NDArray[np.float64]:
        d = len(self._axes)
        if d > 1 and len(listed) == 1 and not named and np.shape(listed[0])[-1:] == (d,):
            listed = list(np.moveaxis(np.asanyarray(listed[0]), -1, 0))
        parts = []
        for axis, own in enumerate(self._by_axis(listed, named)):
            if own is None:
                raise Error(f"the axis {self._label(axis)!r} needs positions too")
            parts.append(self._positions(axis, own))
        points = np.stack(np.broadcast_arrays(*parts), axis=-1)
        channels = (self.channels,) if self.channels > 1 else ()
        out = np.empty(points.shape[:-1] + channels + (d,) * order)
        self._core.evaluate(doubles(points), order, out,
                            choice("outside", outside, ("error", "nan", "clamp")), threads)
        return out[()]


def integral_of(channels: Sequence[tuple[float, float, float]]) -> Integral:
    results = np.array(channels)
    return Integral(*(results.T if len(channels) > 1 else results[0]))


def _reopen(data: bytes, threads: int, max_bytes: int, smooth: bool, levels: int) -> Field:
    return Field(data, threads=threads, max_bytes=max_bytes, smooth=smooth, levels=levels)
