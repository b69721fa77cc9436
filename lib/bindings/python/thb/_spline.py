"""Fitting and evaluating splines."""
from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Callable, Literal, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arguments import SCHEMES, Data, choice, contiguous_bytes, doubles, samples
from ._errors import Error


class Spline:
    """An immutable function on a box in 1 to 3 dimensions, from `fit` or `Spline.load`.

    Call it with one array for each coordinate, x first, or with one array of points whose last
    axis holds the coordinates. On a grid x is the last axis, and sample i lies at i. The result has
    the points' shape, then an axis of channels if there are several. Missing data gives NaN.
    """

    def __init__(self, core: _core.Spline) -> None:
        self._core = core

    @classmethod
    def load(cls, data: Data, *, threads: int = 0, max_bytes: int = _core.max_bytes,
             smooth: bool = False, levels: int = 0) -> Spline:
        """Opens any .thb file. A compressed one gives the spline through its decoded samples.

        With `smooth` it gives the stored spline alone, or its first `levels` levels. The bound
        does not hold for that.
        """
        return cls(_core.load(contiguous_bytes(data), threads, max_bytes, smooth, levels))

    def save(self) -> bytes:
        """The bytes of a .thb file that loads to the same function."""
        return self._core.save()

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

    def __call__(self, *points: ArrayLike, threads: int = 1) -> NDArray[np.float64]:
        return self._evaluate(points, 0, threads)

    def gradient(self, *points: ArrayLike, threads: int = 1) -> NDArray[np.float64]:
        """Like a call, with one more axis at the end: d/dx, d/dy, d/dz."""
        return self._evaluate(points, 1, threads)

    def hessian(self, *points: ArrayLike, threads: int = 1) -> NDArray[np.float64]:
        """Like a call, with two more axes at the end."""
        return self._evaluate(points, 2, threads)

    def __reduce__(self) -> tuple[Any, ...]:
        return Spline.load, (self.save(),)

    def __repr__(self) -> str:
        return f"<thb.Spline on {self.domain} with {self.dofs} degrees of freedom>"

    def _evaluate(self, given: Sequence[ArrayLike], order: int,
                  threads: int) -> NDArray[np.float64]:
        dimensions = len(self.domain)
        if len(given) == dimensions:
            points = np.stack(np.broadcast_arrays(*map(doubles, given)), axis=-1)
        elif len(given) == 1 and np.shape(given[0])[-1:] == (dimensions,):
            points = np.asarray(given[0])
        else:
            raise Error(f"give {dimensions} coordinates, or points of shape (..., {dimensions})")
        channels = (self.channels,) if self.channels > 1 else ()
        out = np.empty(points.shape[:-1] + channels + (dimensions,) * order)
        self._core.evaluate(doubles(points), order, out, threads)
        return out[()]


def fit(source: ArrayLike | Callable[..., float], max_error: float, *,
        domain: Sequence[tuple[float, float]] | None = None, degree: int | Sequence[int] = 3,
        scheme: Literal["pbox", "paper", "wide", "automatic"] = "automatic",
        theta: float | None = None,
        max_levels: int | None = None, elements: int | Sequence[int] = (), polish: bool = False,
        nodata: float | None = None, channels: bool = False, threads: int = 0) -> Spline:
    """Fits a grid, or a function of floats x, y, z on `domain`, to within `max_error`.

    `domain`, `degree` and the start mesh's `elements` list x first. Raises TargetNotMet if
    `max_levels` do not suffice.
    """
    options = _core.FitOptions(max_error, _each(degree), choice("scheme", scheme, SCHEMES),
                               theta or 0, max_levels or 0, _each(elements), None, polish, nodata,
                               threads)
    if callable(source):
        if domain is None:
            raise Error("a function needs a domain, such as [(0, 1), (0, 1)]")
        return Spline(_core.fit_function(source, domain, options))
    if domain is not None:
        raise Error("a grid takes no domain: sample i lies at i")
    return Spline(_core.fit_grid(*samples(source, nodata), channels, options))


def fit_scattered(points: ArrayLike, values: ArrayLike, max_error: float | None = None, *,
                  degree: int | Sequence[int] = 3, smoothing: float | None = None,
                  max_levels: int | None = None, elements: int | Sequence[int] = (),
                  threads: int = 0) -> Spline:
    """Fits `values` of shape (n,) or (n, channels) at `points` of shape (n,) or (n, dimensions).

    NaN values are missing. Raises TargetNotMet if `max_error` cannot be reached. Without it, the
    result is the spline of `estimate_scattered`.
    """
    options = _core.FitOptions(max_error or 0, _each(degree), 0, 0, max_levels or 0,
                               _each(elements), smoothing, False, None, threads)
    if max_error is None:
        return Spline(_core.estimate_scattered(*_scattered(points, values), options)[0])
    return Spline(_core.fit_scattered(*_scattered(points, values), options))


@dataclass(frozen=True, eq=False)
class Estimate:
    """The surface behind noisy points. With channels, each number is an array of one for each."""

    spline: Spline
    noise: float | NDArray[np.float64]
    """Its standard deviation."""
    expected_error: float | NDArray[np.float64]
    """The RMS difference from a new measurement among the points, which includes the noise."""
    outliers: NDArray[np.bool_]
    """Shaped like the values: true for those that were weighed down."""


def estimate_scattered(points: ArrayLike, values: ArrayLike, *, degree: int | Sequence[int] = 3,
                       max_levels: int | None = None, threads: int = 0) -> Estimate:
    """Like `fit_scattered`, with no bound: cross-validation chooses the smoothing and the mesh."""
    x, dimensions, y = _scattered(points, values)
    options = _core.FitOptions(0, _each(degree), 0, 0, max_levels or 0, [], None, False, None,
                               threads)
    core, channels = _core.estimate_scattered(x, dimensions, y, options)
    noise, expected, rows = zip(*channels)
    outliers = np.zeros((len(y), len(channels)), bool)
    for channel, own in enumerate(rows):
        outliers[own, channel] = True
    if y.ndim == 1:
        return Estimate(Spline(core), noise[0], expected[0], outliers[:, 0])
    return Estimate(Spline(core), np.array(noise), np.array(expected), outliers)


def _scattered(points: ArrayLike,
               values: ArrayLike) -> tuple[NDArray[np.float64], int, NDArray[np.float64]]:
    x, y = doubles(points), doubles(values)
    if x.ndim not in (1, 2) or y.ndim not in (1, 2) or len(x) != len(y):
        raise Error(f"points of shape {x.shape} do not go with values of shape {y.shape}")
    return x, x.shape[1] if x.ndim == 2 else 1, y


def _each(value: int | Sequence[int]) -> list[int]:
    return list(np.atleast_1d(value).tolist())
