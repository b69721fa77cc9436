"""Where samples lie, as a file stores it."""
from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arguments import Data, contiguous_bytes, doubles
from ._errors import Error

_UNITS = {"Y": "years", "M": "months", "W": "weeks", "D": "days", "h": "hours", "m": "minutes",
          "s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_SINCE = " since 1970-01-01"


@dataclasses.dataclass(frozen=True, eq=False)
class Coordinate:
    """An axis with more than its positions. Without those, sample i lies at origin + step * i."""

    positions: ArrayLike | None = None
    unit: str = ""  #: "degrees_east" and "days since 1850-01-01" mean what they do in NetCDF.
    origin: float = 0
    step: float = 1
    period: float = 0  #: Positions that differ by this are the same. Longitudes have 360.
    calendar: str = ""


Coordinates = Mapping[Any, Any]


def with_coordinates(metadata: Data, coordinates: Coordinates | None,
                     valid_range: tuple[float, float] | None, array: Any,
                     channels: bool) -> memoryview:
    """What a file of `array` stores as its metadata."""
    if coordinates is None and valid_range is None:
        return contiguous_bytes(metadata)
    shape = tuple(np.shape(array))[:-1 if channels else None]
    axes, curvilinear = ([], []) if coordinates is None else _axes(coordinates, array, len(shape))
    packed = _core.pack_coordinates(axes[::-1], valid_range or (-math.inf, math.inf),
                                    ", ".join(curvilinear), shape)
    return memoryview(packed + contiguous_bytes(metadata).tobytes())


def split_metadata(metadata: bytes) -> tuple[bytes, bytes]:
    """The coordinates, and what its writer gave as `metadata`."""
    size = _core.coordinates_size(memoryview(metadata))
    return metadata[:size], metadata[size:]


def domain_coordinates(time_unit: str, periods: Sequence[float], dimensions: int) -> bytes:
    """Those of a fit to points."""
    if time_unit == "s" and not any(periods):
        return b""
    unit = "" if time_unit == "s" else _UNITS.get(time_unit, time_unit) + _SINCE
    axes = [_core.Coordinate("", unit, doubles(()), 0, 1, float(period != 0), "", 0)
            for period in [*periods, *[0] * dimensions][:dimensions]]
    return _core.pack_coordinates(axes, (-math.inf, math.inf), "", ())


def time_unit_of(points: ArrayLike) -> str:
    """NumPy's name for the unit of dates or durations."""
    return np.asarray(points).dtype.name.partition("[")[2][:-1] or "s"


def numpy_unit(unit: str) -> str | None:
    """The same for a file's unit of time, whatever date it counts from."""
    word = unit.partition(" since ")[0].strip()
    for short, name in _UNITS.items():
        if word.lower() in (name, name[:-1]) or (word == short and short not in "mMYW"):
            return short
    return word if unit.endswith(_SINCE) and word[:1].isdigit() else None


def counts_from_1970(unit: str) -> bool:
    return unit.endswith(_SINCE) and numpy_unit(unit) is not None


def as_times(points: ArrayLike) -> NDArray[Any]:
    """Python's dates and durations, and dates in text, become NumPy's."""
    array = np.asanyarray(points)
    first = array.flat[0] if array.size else None
    if array.dtype == object and hasattr(first, "calendar"):  # cftime's, by their year and day.
        array = np.vectorize(lambda date: date.isoformat())(array)
    elif array.dtype == object and hasattr(first, "total_seconds"):
        return array.astype("m8[us]")
    elif array.dtype == object and hasattr(first, "isoformat"):
        return array.astype("M8[us]")
    if array.dtype.kind != "U":
        return array
    try:
        return doubles(array)
    except ValueError:
        return array.astype("M8[us]")


def count_in(points: ArrayLike, time_unit: str) -> NDArray[np.float64]:
    """Numbers stay. Dates count from 1970."""
    times = np.asanyarray(points)
    if times.dtype.kind not in "mM":
        return doubles(times)
    try:
        since = times - np.datetime64(0, time_unit) if times.dtype.kind == "M" else times
        return doubles(since / np.timedelta64(1, time_unit))
    except TypeError:  # Months and years have no fixed length.
        raise Error(f"{times.dtype} cannot be counted in the spline's unit, {time_unit}") from None


def _axes(given: Coordinates, array: Any, rank: int) -> tuple[list[_core.Coordinate], list[str]]:
    """Slowest first, and the names of coordinates along several axes."""
    if not isinstance(given, Mapping):
        raise TypeError("coordinates maps the name of each axis to its positions")
    # xarray's coordinates come in any order, and some belong to no one axis.
    of_xarray = isinstance(getattr(given, "dims", None), tuple)
    dims = getattr(given if of_xarray else array, "dims", None)
    if isinstance(dims, tuple) and (of_xarray or given.keys() <= set(dims)):
        curved = [str(name) for name, own in given.items() if np.ndim(own) > 1]
        return [_axis(str(name), given[name] if name in list(given) else None)
                for name in dims[:rank]], curved
    if len(given) != rank:
        raise Error(f"coordinates names {len(given)} axes ({', '.join(map(str, given))}), and the "
                    f"array has {rank}; give None for one without positions")
    return [_axis(str(name), own) for name, own in given.items()], []


def _axis(name: str, given: Any) -> _core.Coordinate:
    if given is None:
        return _core.Coordinate("", "", doubles(()), 0, 1, 0, "", 0)
    if not isinstance(given, Coordinate):
        given = Coordinate(given[:] if hasattr(given, "ncattrs") else given,
                           str(getattr(given, "units", "")),
                           calendar=str(getattr(given, "calendar", "")))
    unit, calendar = given.unit, given.calendar
    positions = np.asanyarray(() if given.positions is None else given.positions)
    if positions.ndim != 1 or (given.positions is not None and positions.size == 0):
        raise Error(f"the axis {name!r} needs a list of positions, not the shape {positions.shape}")
    if positions.size and hasattr(positions[0], "calendar"):
        unit, calendar = f"seconds since {positions[0].isoformat()}", positions[0].calendar
        positions = np.array([(date - positions[0]).total_seconds() for date in positions])
    positions = as_times(positions)
    if positions.dtype.kind in "mM":
        short = time_unit_of(positions)
        if short not in _UNITS or (short in "YM" and positions.dtype.kind == "M"):
            short = "D" if short[-1] in "YM" else "s"
        unit = _UNITS[short] + (_SINCE if positions.dtype.kind == "M" else "")
        positions = count_in(positions, short)
    return _core.Coordinate(name, unit, doubles(positions), given.origin, given.step, given.period,
                            calendar, 2.0 ** -23 if positions.dtype == np.float32 else 0)
