"""format-conventions.md: bytes, arithmetic and places."""
import itertools
import struct
from typing import Any, Iterator

import numpy as np

f32 = np.float32
Extent = tuple[int, ...]  # x, y, z.
Box = tuple[slice, ...]  # An index: z, y, x.
Real = Any  # np.float32 or np.float64.


class Refused(Exception):
    """The file is damaged, or of a kind that this decoder does not read."""


def require(condition: bool, problem: str) -> None:
    if not condition:
        raise Refused(problem)


def signed(number: int) -> int:
    return -(number + 1) // 2 if number % 2 else number // 2


def ceil_div(a: int, b: int) -> int:
    return -(-a // b)


def bits(value: float) -> int:
    """Of an f32."""
    return struct.unpack("<I", struct.pack("<f", value))[0]


def from_bits(pattern: int, dtype: Any = f32) -> Any:
    """The sample with the low bits of `pattern`."""
    size = np.dtype(dtype).itemsize
    return np.frombuffer((pattern % 256**size).to_bytes(size, "little"), dtype)[0]


def bits_of(sample: float, dtype: Any) -> int:
    return int.from_bytes(np.array(sample).astype(dtype).tobytes(), "little")


def size_code(code: int) -> f32:
    return from_bits(0x3f800000 + (code - 128) * 2**21 if code else 0)


def clamp(value: Any, least: Any, most: Any) -> Any:
    return least if value < least else most if value > most else value


def clamp_each(values: np.ndarray, least: Any, most: Any) -> np.ndarray:
    """Unlike np.clip, it is sure to keep the sign of a zero."""
    return np.where(values < least, least, np.where(values > most, most, values))


def lg(value: float) -> f32:
    return f32(bits(abs(value)) - 0x3f800000) * 2.0**-23


def total(terms: np.ndarray) -> Any:
    """Σ along the first axis. np.sum would choose its own order."""
    return np.add.accumulate(terms)[-1] + 0


def dot4(a: np.ndarray, b: np.ndarray) -> Any:
    """The length is a multiple of 4."""
    s0, s1, s2, s3 = total((a * b).reshape(-1, 4))
    return (s0 + s2) + (s1 + s3)


def squash(value: Any, soft: Any) -> Any:
    return value / (abs(value) + soft)


def compass(point: str, row: int, behind: int = 0) -> int:
    """How far away a neighbour such as "NNE" lies in memory. "." is the place itself."""
    way = {".": 0, "W": -1, "E": 1, "N": -row, "S": row, "B": -behind}
    return sum(way[letter] for letter in point)


def extent_of(box: Box) -> Extent:
    return tuple(side.stop - side.start for side in reversed(box))


def cut(shape: Extent, sides: Extent) -> list[Box]:
    """The blocks of an array of that shape, in C order."""
    return list(itertools.product(*(
        [slice(start, min(start + side, length)) for start in range(0, length, side)]
        for length, side in zip(shape, sides))))


def tiling(extent: Extent, doublings: int, align: int) -> list[Box]:
    limits = [1, 1, 1]
    while doublings and any(limit < length for limit, length in zip(limits, extent)):
        for axis in range(3):
            if doublings and limits[axis] < extent[axis]:
                limits[axis] *= 2
                doublings -= 1
    sides = [ceil_div(n, ceil_div(n, limit)) for n, limit in zip(extent, limits)]
    return cut(extent[::-1], tuple(ceil_div(side, align) * align for side in reversed(sides)))


def rows(shape: Extent) -> Iterator[tuple[int, int]]:
    """z and y of each row of an array, in raster order."""
    return itertools.product(range(shape[0]), range(shape[1]))


def enlarged(flags: np.ndarray, sides: Extent, shape: Extent) -> np.ndarray:
    """For each place of an array of that shape, the flag of its box."""
    return flags[np.ix_(*(np.arange(length) // side for length, side in zip(shape, sides)))]


class Reader:
    """The fields of some bytes, from first to last."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.position = 0

    def left(self) -> int:
        return len(self.data) - self.position

    def take(self, count: int) -> bytes:
        require(count <= self.left(), "it ends too early")
        self.position += count
        return self.data[self.position - count:self.position]

    def rest(self) -> bytes:
        return self.take(self.left())

    def unsigned(self, size: int = 1) -> int:
        return int.from_bytes(self.take(size), "little")

    def sample(self, dtype: Any) -> Any:
        return from_bits(self.unsigned(np.dtype(dtype).itemsize), dtype)

    def varint(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            byte = self.unsigned()
            value |= (byte & 0x7f) << shift
            if byte < 0x80:
                return value % 2**64
        raise Refused("a varint is too long")

    def stream(self) -> bytes:
        return self.take(self.varint())

    def streams(self, count: int) -> list[bytes]:
        return [self.stream() for _ in range(count - 1)] + [self.rest()]

    def double(self) -> float:
        return struct.unpack("<d", self.varint().to_bytes(8, "big"))[0]

    def decimal(self) -> float:
        code = self.varint()
        if code < 2:
            return float(self.sample(f32 if code else np.float64))
        if code == 2:
            return float(from_bits(self.unsigned(2) << 16))
        digits, places = divmod(code - 3, 16)
        return float(signed(digits)) / 10**places
