from typing import Any, Callable, Iterable, Sequence

from numpy.typing import NDArray

version: str
max_bytes: int


class CompressOptions:
    def __init__(self, target: int, value: float, effort: int, degree: int, nodata: float | None,
                 threads: int, tune: int, channel_errors: Sequence[float], keep: Sequence[float],
                 rewritable: bool, /) -> None: ...


class DecompressOptions:
    def __init__(self, region: Sequence[tuple[int, int]], threads: int, max_bytes: int,
                 smooth: bool, levels: int, /) -> None: ...


class FitOptions:
    def __init__(self, max_error: float, degree: Sequence[int], scheme: int, theta: float,
                 max_levels: int, elements: Sequence[int], smoothing: float | None, polish: bool,
                 nodata: float | None, threads: int, /) -> None: ...


class Spline:
    def save(self, metadata: memoryview, /) -> bytes: ...
    def channels(self) -> int: ...
    def dofs(self) -> int: ...
    def domain(self) -> list[tuple[float, float]]: ...
    def reached_error(self) -> float: ...

    def evaluate(self, points: NDArray[Any], order: int, out: NDArray[Any], threads: int,
                 /) -> None: ...


def compress(array: NDArray[Any], dtype: int, channels: bool, metadata: memoryview,
             options: CompressOptions, /) -> bytes: ...


def compress_slabs(read: Callable[[tuple[slice, ...]], NDArray[Any]], dtype: int,
                   shape: Sequence[int], channels: bool, part_bits: int | None,
                   metadata: memoryview, options: CompressOptions, write: Callable[[bytes], Any],
                   /) -> None: ...


def decompress(data: memoryview, out: NDArray[Any], dtype: int, channels: bool,
               options: DecompressOptions, /) -> None: ...


def decompress_slabs(data: memoryview, options: DecompressOptions,
                     write: Callable[[tuple[slice, ...], bytearray], Any], /) -> None: ...


def info(data: memoryview, with_levels: bool, max_bytes: int, /) -> dict[str, Any]: ...


def find_range(slabs: Iterable[NDArray[Any]], dtype: int, missing: Sequence[float],
               /) -> tuple[float, float, list[float]]: ...


def load(data: memoryview, options: DecompressOptions, /) -> Spline: ...


def fit_grid(array: NDArray[Any], dtype: int, channels: bool, options: FitOptions, /) -> Spline: ...


def fit_function(function: Callable[..., float], domain: Sequence[tuple[float, float]],
                 options: FitOptions, /) -> Spline: ...


def fit_scattered(points: NDArray[Any], dimensions: int, values: NDArray[Any],
                  weights: NDArray[Any], periods: Sequence[float], options: FitOptions,
                  /) -> Spline: ...


def estimate_scattered(points: NDArray[Any], dimensions: int, values: NDArray[Any],
                       weights: NDArray[Any], periods: Sequence[float], options: FitOptions,
                       /) -> tuple[Spline, list[tuple[float, float, list[int]]]]: ...


def estimate_grid(array: NDArray[Any], dtype: int, channels: bool, options: FitOptions,
                  /) -> tuple[Spline, list[tuple[float, float, list[int]]]]: ...


def space(spline: Spline, /) -> tuple[int, list[int]]: ...
def knots(spline: Spline, axis: int, level: int, /) -> bytearray: ...
def elements(spline: Spline, /) -> tuple[bytearray, bytearray, bytearray]: ...
def coefficients(spline: Spline, /) -> bytearray: ...
def bezier_patches(spline: Spline, /) -> bytearray: ...
def extraction(spline: Spline, /) -> tuple[bytearray, bytearray, bytearray]: ...
def tensor_product(spline: Spline, /) -> tuple[list[list[float]], bytearray, list[int]]: ...


def integrate(spline: Spline, box: Sequence[Sequence[float]],
              weights: Sequence[tuple[Callable[[float], float] | None, Sequence[float]]],
              threads: int, /) -> list[tuple[float, float, float]]: ...
