"""Fitting and evaluating splines."""
from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass
from typing import Any, Callable, Literal, NamedTuple, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arguments import SCHEMES, Data, choice, contiguous_bytes, doubles, samples
from ._coordinates import Coordinates, count_in, domain_coordinates, numpy_unit, split_metadata
from ._coordinates import time_unit_of, with_coordinates
from ._errors import Error
from ._field import Field, Integral, integral_of

Periods = float | np.timedelta64 | Sequence[float | np.timedelta64]
_PERIOD_OF_POINTS = -1.0


class Elements(NamedTuple):
    """The n active elements in d dimensions, by level, then z, then y, then x."""

    levels: NDArray[np.int32]  #: (n,). Level l + 1 bisects the elements of level l.
    indices: NDArray[np.int64]  #: (n, d): on the element's level, x first.
    bounds: NDArray[np.float64]  #: (n, d, 2): where it begins and where it ends.


class Extraction(NamedTuple):
    """On element e, the basis functions `dofs[starts[e]:starts[e + 1]]` do not vanish."""

    starts: NDArray[np.intp]
    dofs: NDArray[np.intp]
    matrix: NDArray[np.float64]  #: Their Bernstein coefficients there, a row each, with x fastest.


class Spline:
    """An immutable function on a box in 1 to 3 dimensions, from `fit` or `Spline.load`.

    Call it with one array for each coordinate, x first, or with one array of points whose last
    axis holds the coordinates. On a grid x is the last axis, and sample i lies at i. The result has
    the points' shape, then an axis of channels if there are several. Missing data gives NaN.

    Arrays that are given by name, as in `spline(lon=200.5, lat=10.2)`, are in the file's own
    coordinates: such a call goes to `field`. So do dates on a grid. In a fit of points a date
    counts from 1970, in the unit of the dates that were fitted, or else in seconds.
    """

    def __init__(self, core: _core.Spline, coordinates: bytes = b"", *, on_grid: bool = False,
                 open_field: Callable[[], Field] | None = None) -> None:
        self._core = core
        self._coordinates = coordinates
        self._open_field = open_field
        axes, self._valid = _core.outline_coordinates(memoryview(coordinates), _core.max_bytes)
        self._dates_are_named = on_grid and bool(axes)
        axes = [] if on_grid else axes
        self._time_unit = numpy_unit(axes[0][0]) or "s" if axes else "s"
        self._periodic = [axis for axis, (_, period) in enumerate(axes) if period]

    @classmethod
    def load(cls, data: Data, *, threads: int = 0, max_bytes: int = _core.max_bytes,
             smooth: bool = False, levels: int = 0) -> Spline:
        """Opens any .thb file. A compressed one gives the spline through its decoded samples.

        With `smooth` it gives the stored spline alone, or its first `levels` levels. The bound
        does not hold for that.
        """
        file = contiguous_bytes(data)
        core = _core.load(file, _core.DecompressOptions([], threads, max_bytes, smooth, levels))
        found = _core.info(file, False, max_bytes)
        coordinates = split_metadata(found["metadata"])[0]
        if not coordinates:
            return cls(core)
        kept = data if isinstance(data, bytes) else file.tobytes()
        return cls(core, coordinates, on_grid=bool(found["shape"]), open_field=functools.partial(
            Field, kept, threads=threads, max_bytes=max_bytes, smooth=smooth, levels=levels))

    def save(self) -> bytes:
        """The bytes of a .thb file that loads to the same function."""
        return self._core.save(memoryview(self._coordinates))

    @functools.cached_property
    def field(self) -> Field:
        """The same file as a function of its own coordinates."""
        return self._open_field() if self._open_field else Field(self.save())

    @property
    def domain(self) -> tuple[tuple[float, float], ...]:
        """The two ends of each dimension, x first."""
        return tuple(self._core.domain())

    @property
    def channels(self) -> int:
        return self._core.channels()

    @property
    def dofs(self) -> int:
        """The degrees of freedom of each channel."""
        return self._core.dofs()

    @property
    def reached_error(self) -> float:
        """The largest error that its fit measured."""
        return self._core.reached_error()

    def __call__(self, *points: ArrayLike, threads: int = 1, **named: Any) -> NDArray[np.float64]:
        return self._evaluate(points, named, 0, threads)

    def gradient(self, *points: ArrayLike, threads: int = 1, **named: Any) -> NDArray[np.float64]:
        """Like a call, with one more axis at the end: d/dx, d/dy, d/dz."""
        return self._evaluate(points, named, 1, threads)

    def hessian(self, *points: ArrayLike, threads: int = 1, **named: Any) -> NDArray[np.float64]:
        """Like a call, with two more axes at the end."""
        return self._evaluate(points, named, 2, threads)

    def integrate(self, box: Sequence[ArrayLike] = (), *,
                  densities: Sequence[Callable[[float], float] | None] = (),
                  breaks: Sequence[ArrayLike] = (), threads: int = 0, **named: Any) -> Integral:
        """The integral and the mean, from the coefficients. Missing data does not count.

        Each argument lists the first dimensions, x first. `box` has their two ends, and equal ends
        cut the spline there. A density says what a unit of length counts for at a position, and
        `breaks` where it jumps or has a kink.
        """
        if named and (len(box) or densities or breaks):
            raise Error("axes that are given by name take no box, densities or breaks")
        if named or self._has_named_dates(box):
            return self.field.integrate(box, threads=threads, **named)
        weights = [(density, [] if own is None else doubles(own).tolist())
                   for density, own in itertools.zip_longest(densities, breaks)]
        ends = [count_in(pair, self._time_unit).tolist() for pair in box]
        return integral_of(_core.integrate(self._core, ends, weights, threads))

    @property
    def levels(self) -> int:
        return _core.space(self._core)[0]

    @property
    def degree(self) -> tuple[int, ...]:
        """For each dimension, x first."""
        return tuple(_core.space(self._core)[1])

    def knots(self, axis: int = 0, level: int = 0) -> NDArray[np.float64]:
        """The open knot vector of a dimension on a level."""
        return np.frombuffer(_core.knots(self._core, axis, level))

    def elements(self) -> Elements:
        levels, indices, bounds = _core.elements(self._core)
        d = len(self.domain)
        return Elements(np.frombuffer(levels, np.int32),
                        np.frombuffer(indices, np.int64).reshape(-1, d),
                        np.frombuffer(bounds).reshape(-1, d, 2))

    def coefficients(self) -> NDArray[np.float64]:
        """Of the THB basis, in the shape (channels, dofs)."""
        return np.frombuffer(_core.coefficients(self._core)).reshape(self.channels, -1)

    def bezier_patches(self) -> NDArray[np.float64]:
        """Bernstein coefficients: (elements, channels, z, y, x), with the axes that it has."""
        orders = [degree + 1 for degree in reversed(self.degree)]
        return np.frombuffer(_core.bezier_patches(self._core)).reshape(-1, self.channels, *orders)

    def extraction(self) -> Extraction:
        """The Bézier extraction operator of each element."""
        starts, dofs, matrix = _core.extraction(self._core)
        rows = np.frombuffer(dofs, np.intp)
        return Extraction(np.frombuffer(starts, np.intp), rows,
                          np.frombuffer(matrix).reshape(len(rows), -1))

    def tensor_product(self) -> tuple[tuple[NDArray[np.float64], ...], NDArray[np.float64],
                                      tuple[int, ...]]:
        """The same function on all knots of its finest level, as SciPy's NdBSpline takes it.

        That is the knots, the coefficients and the degrees, each x first. An axis of channels comes
        last if there are several.
        """
        knots, raw, degrees = _core.tensor_product(self._core)
        sides = [len(own) - degree - 1 for own, degree in zip(knots, degrees)]
        values = np.frombuffer(raw).reshape(self.channels, *reversed(sides)).T
        return (tuple(map(np.array, knots)), values if self.channels > 1 else values[..., 0],
                tuple(degrees))

    def __reduce__(self) -> tuple[Any, ...]:
        return Spline.load, (self.save(),)

    def __repr__(self) -> str:
        return f"<thb.Spline on {self.domain} with {self.dofs} degrees of freedom>"

    def _has_named_dates(self, given: Sequence[ArrayLike]) -> bool:
        return self._dates_are_named and any(np.asarray(own).dtype.kind in "mM" for own in given)

    def _evaluate(self, given: Sequence[ArrayLike], named: dict[str, Any], order: int,
                  threads: int) -> NDArray[np.float64]:
        if given and named and self._dates_are_named:
            raise Error("on a grid, give indices by their place or coordinates by name, not both")
        if named or self._has_named_dates(given):
            call = (self.field, self.field.gradient, self.field.hessian)[order]
            return call(*given, threads=threads, **named)
        dimensions = len(self.domain)
        given = [count_in(part, self._time_unit) for part in given]
        if len(given) == dimensions:
            points = np.stack(np.broadcast_arrays(*given), axis=-1)
        elif len(given) == 1 and np.shape(given[0])[-1:] == (dimensions,):
            points = np.asarray(given[0])
        else:
            raise Error(f"give {dimensions} coordinates, or points of shape (..., {dimensions})")
        for axis, (lo, hi) in enumerate(self.domain):
            if axis in self._periodic:
                points = points.copy()
                points[..., axis] = np.minimum(lo + (points[..., axis] - lo) % (hi - lo), hi)
        channels = (self.channels,) if self.channels > 1 else ()
        out = np.empty(points.shape[:-1] + channels + (dimensions,) * order)
        self._core.evaluate(doubles(points), order, out, threads)
        if order == 0 and np.isfinite(self._valid).any():
            np.clip(out, *self._valid, out=out)
        return out[()]


def fit(source: ArrayLike | Callable[..., float], max_error: float | None = None, *,
        domain: Sequence[tuple[float, float]] | None = None, degree: int | Sequence[int] = 3,
        scheme: Literal["pbox", "paper", "wide", "automatic"] = "automatic",
        theta: float | None = None,
        max_levels: int | None = None, elements: int | Sequence[int] = (), polish: bool = False,
        nodata: float | None = None, channels: bool = False, threads: int = 0,
        coordinates: Coordinates | None = None,
        valid_range: tuple[float, float] | None = None) -> Spline:
    """Fits a grid, or a function of floats x, y, z on `domain`, to within `max_error`.

    `domain`, `degree` and the start mesh's `elements` list x first. Raises TargetNotMet if
    `max_levels` do not suffice. Without a bound, a grid gives the spline of `estimate_grid`. A
    grid takes `coordinates` and `valid_range` as `compress` does.
    """
    options = _core.FitOptions(max_error or 0, _each(degree), choice("scheme", scheme, SCHEMES),
                               theta or 0, max_levels or 0, _each(elements), None, polish, nodata,
                               threads)
    if callable(source):
        if domain is None:
            raise Error("a function needs a domain, such as [(0, 1), (0, 1)]")
        if max_error is None:
            raise Error("a function needs a max_error")
        if coordinates is not None or valid_range is not None:
            raise Error("only a grid takes coordinates and a valid_range")
        return Spline(_core.fit_function(source, domain, options))
    if domain is not None:
        raise Error("a grid takes no domain: sample i lies at i")
    placed = bytes(with_coordinates(b"", coordinates, valid_range, source, channels))
    grid = *samples(source, nodata), channels, options
    core = _core.estimate_grid(*grid)[0] if max_error is None else _core.fit_grid(*grid)
    return Spline(core, placed, on_grid=True)


def fit_scattered(points: ArrayLike, values: ArrayLike, max_error: float | None = None, *,
                  degree: int | Sequence[int] = 3, smoothing: float | None = None,
                  max_levels: int | None = None, elements: int | Sequence[int] = (),
                  weights: ArrayLike | None = None, periodic: Periods = False,
                  threads: int = 0) -> Spline:
    """Fits `values` of shape (n,) or (n, channels) at `points` of shape (n,) or (n, dimensions).

    NaN values are missing. Raises TargetNotMet if `max_error` cannot be reached. Without it, the
    result is the spline of `estimate_scattered`. `weights` gives each point 1 / sigma: only their
    ratios matter, and 0 leaves a point out. `periodic` closes the axes: it is a period, or True to
    take that from the points, or lists these with False for an open axis.
    """
    options = _core.FitOptions(max_error or 0, _each(degree), 0, 0, max_levels or 0,
                               _each(elements), smoothing, False, None, threads)
    given = _scattered(points, values, weights)
    periods = _periods(periodic, given[1], time_unit_of(points))
    core = (_core.estimate_scattered(*given, periods, options)[0] if max_error is None
            else _core.fit_scattered(*given, periods, options))
    return Spline(core, domain_coordinates(time_unit_of(points), periods, given[1]))


@dataclass(frozen=True, eq=False)
class Estimate:
    """The function behind noisy data. With channels, each number is an array of one for each."""

    spline: Spline
    noise: float | NDArray[np.float64]
    """Its standard deviation."""
    expected_error: float | NDArray[np.float64]
    """The RMS difference from a new measurement within the points' outline, noise included."""
    outliers: NDArray[np.bool_]
    """Shaped like the values: true for those that were weighed down."""


def estimate_scattered(points: ArrayLike, values: ArrayLike, *, degree: int | Sequence[int] = 3,
                       max_levels: int | None = None, weights: ArrayLike | None = None,
                       periodic: Periods = False, threads: int = 0) -> Estimate:
    """Like `fit_scattered`, with no bound: cross-validation chooses the smoothing and the mesh."""
    x, dimensions, y, w = _scattered(points, values, weights)
    options = _core.FitOptions(0, _each(degree), 0, 0, max_levels or 0, [], None, False, None,
                               threads)
    periods = _periods(periodic, dimensions, time_unit_of(points))
    core, channels = _core.estimate_scattered(x, dimensions, y, w, periods, options)
    spline = Spline(core, domain_coordinates(time_unit_of(points), periods, dimensions))
    return _estimate(spline, channels, y.shape, y.ndim > 1)


def estimate_grid(array: ArrayLike, *, degree: int | Sequence[int] = 3, nodata: float | None = None,
                  channels: bool = False, threads: int = 0, coordinates: Coordinates | None = None,
                  valid_range: tuple[float, float] | None = None) -> Estimate:
    """Like `fit` of an array, with no bound: it takes out the noise, and lone spikes."""
    placed = bytes(with_coordinates(b"", coordinates, valid_range, array, channels))
    native, dtype = samples(array, nodata)
    options = _core.FitOptions(0, _each(degree), SCHEMES.index("automatic"), 0, 0, [], None, False,
                               nodata, threads)
    core, found = _core.estimate_grid(native, dtype, channels, options)
    return _estimate(Spline(core, placed, on_grid=True), found, native.shape, channels)


def _estimate(spline: Spline, found: Sequence[tuple[float, float, list[int]]],
              shape: tuple[int, ...], channels: bool) -> Estimate:
    noise, expected, rows = zip(*found)
    outliers = np.zeros(shape, bool)
    for channel, own in enumerate(rows):
        outliers.reshape(-1, len(found))[own, channel] = True
    if channels:
        return Estimate(spline, np.array(noise), np.array(expected), outliers)
    return Estimate(spline, noise[0], expected[0], outliers)


def _scattered(points: ArrayLike, values: ArrayLike,
               weights: ArrayLike | None) -> tuple[NDArray[Any], int, NDArray[Any], NDArray[Any]]:
    x, y = count_in(points, time_unit_of(points)), doubles(values)
    if x.ndim not in (1, 2) or y.ndim not in (1, 2) or len(x) != len(y):
        raise Error(f"points of shape {x.shape} do not go with values of shape {y.shape}")
    w = doubles(() if weights is None else weights)
    if weights is not None and w.shape != (len(x),):
        raise Error(f"{len(x)} points need one weight each, not weights of shape {w.shape}")
    return x, x.shape[1] if x.ndim == 2 else 1, y, w


def _periods(periodic: Any, dimensions: int, time_unit: str) -> list[float]:
    periods = []
    for given in periodic if np.ndim(periodic) > 0 else [periodic] * dimensions:
        period = float(count_in(given, time_unit))
        if not period >= 0:
            raise Error(f"a period must be above 0, but is {given}")
        periods.append(_PERIOD_OF_POINTS if given is True or given is np.True_ else period)
    return periods


def _each(value: int | Sequence[int]) -> list[int]:
    return list(np.atleast_1d(value).tolist())
