from typing import Any, Callable, Sequence

from numpy.typing import NDArray

version: str
max_bytes: int


class FitOptions:
    def __init__(self, max_error: float, degree: Sequence[int], scheme: int, theta: float,
                 max_levels: int, elements: Sequence[int], smoothing: float | None, polish: bool,
                 nodata: float | None, threads: int, /) -> None: ...


class Spline:
    def save(self) -> bytes: ...
    def channels(self) -> int: ...
    def dofs(self) -> int: ...
    def domain(self) -> list[tuple[float, float]]: ...
    def reached_error(self) -> float: ...

    def evaluate(self, points: NDArray[Any], order: int, out: NDArray[Any], threads: int,
                 /) -> None: ...


def compress(array: NDArray[Any], dtype: int, channels: bool, target: int, value: float,
             effort: int, degree: int, nodata: float | None, threads: int, metadata: memoryview,
             tune: int, channel_errors: Sequence[float], keep: Sequence[float], rewritable: bool,
             /) -> bytes: ...


def decompress(data: memoryview, out: NDArray[Any], dtype: int, channels: bool,
               region: Sequence[tuple[int, int]], threads: int, max_bytes: int, smooth: bool,
               levels: int, /) -> None: ...


def info(data: memoryview, with_levels: bool, max_bytes: int, /) -> dict[str, Any]: ...


def load(data: memoryview, threads: int, max_bytes: int, smooth: bool, levels: int,
         /) -> Spline: ...


def fit_grid(array: NDArray[Any], dtype: int, channels: bool, options: FitOptions, /) -> Spline: ...


def fit_function(function: Callable[..., float], domain: Sequence[tuple[float, float]],
                 options: FitOptions, /) -> Spline: ...


def fit_scattered(points: NDArray[Any], dimensions: int, values: NDArray[Any], options: FitOptions,
                  /) -> Spline: ...


def estimate_scattered(points: NDArray[Any], dimensions: int, values: NDArray[Any],
                       options: FitOptions,
                       /) -> tuple[Spline, list[tuple[float, float, list[int]]]]: ...
