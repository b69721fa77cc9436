"""format.md: the container and its header."""
import math
from dataclasses import dataclass

import numpy as np
import xxhash

from .conventions import Box, Reader, extent_of, require
from .part import consecutive, read_part

TYPES = ["u1", "i1", "<u2", "<i2", "<u4", "<i4", "<f4", "<f8", "<u8", "<i8", "<f2", "?"]
LOSSLESS, REL_ERROR = 0, 2


@dataclass
class Header:
    dtype: np.dtype
    channels: bool
    target: int
    open: bool  # Whether the first axis is open, and so is missing from the shape.
    shape: tuple[int, ...]
    part_bits: int


def skip_decimals(reader: Reader) -> None:
    for _ in range(reader.varint()):
        reader.decimal()


def read_header(reader: Reader, version: int) -> Header:
    first, second = reader.unsigned(), reader.unsigned()
    flags = reader.unsigned() if second & 128 else 0
    target = first >> 5
    require(first % 16 < len(TYPES) and target < 5 and flags < (128 if version > 2 else 16),
            "its header is out of range")
    is_open = bool(flags & 32)
    shape = tuple(reader.varint() for _ in range(second % 64 - is_open))
    if second & 64:
        reader.decimal()  # The no-data value.
    if target != LOSSLESS:
        reader.decimal()
    if flags & 2:
        skip_decimals(reader)  # The channels' bounds.
    elif target == REL_ERROR or flags & 64:
        reader.decimal()
    if flags & 4:
        skip_decimals(reader)  # The fills.
    part_bits = reader.varint() if flags & 8 else 26
    if flags & 16:
        reader.varint()  # The degree.
    return Header(np.dtype(TYPES[first % 16]), bool(first & 16), target, is_open, shape, part_bits)


def checksum(data: bytes, seed: int) -> bytes:
    return xxhash.xxh3_64_intdigest(data, seed % 2**64).to_bytes(8, "little")[:4]


def checked(data: bytes, seed: int) -> bytes:
    """Without the checksum at its end."""
    require(data[-4:] == checksum(data[:-4], seed), "its checksum does not match")
    return data[:-4]


def boxes_of(header: Header, shape: tuple[int, ...]) -> list[Box]:
    return consecutive(shape, 2**header.part_bits) if math.prod(shape) else []


def read_parts(header: Header, shape: tuple[int, ...], parts: list[bytes], seed: int,
               fills: bool) -> np.ndarray:
    """`seed` is that of the first part's checksum."""
    samples = np.empty(shape, header.dtype)
    for i, (box, data) in enumerate(zip(boxes_of(header, shape), parts)):
        part = Reader(checked(data, seed + i))
        if header.target != LOSSLESS:  # The error that was reached.
            part.varint() if header.dtype.kind == "f" else part.decimal()
        if fills:
            skip_decimals(part)
        samples[box] = read_part(part, header.dtype, extent_of(box)[::-1], header.channels)
    return samples


def read_slabs(header: Header, data: bytes, seed: int) -> np.ndarray:
    reader, mark = Reader(data[:-13]), data[-13:]
    require(len(mark) == 13 and mark[0] == 0 and mark[9:] == checksum(mark[:9], seed),
            "it is an unfinished stream")
    slabs = [np.empty((0, *header.shape), header.dtype)]
    while reader.left():
        start = reader.position
        shape = (reader.varint(), *header.shape)
        sizes = [reader.varint() for _ in boxes_of(header, shape)]
        checked(data[start:reader.position] + reader.take(4), seed)
        parts = [reader.take(size + 4) for size in sizes]
        slabs.append(read_parts(header, shape, parts, seed, fills=True))
        seed += len(parts)
    require(sum(map(len, slabs)) == int.from_bytes(mark[1:9], "little"), "it lacks some steps")
    return np.concatenate(slabs)


def decode(file: bytes) -> np.ndarray:
    require(file[:4] == b"\x89THB", "not a .thb file")
    reader = Reader(file)
    version = reader.take(5)[4]
    require(version in (2, 3), f"it has format version {version}; this decoder reads 2 and 3")
    while (tag := reader.unsigned()) >= 128:
        reader.stream()
    require(tag == 4, "it holds no compressed samples")
    header = read_header(reader, version)
    seed = xxhash.xxh3_64_intdigest(file[:reader.position])

    count = len(boxes_of(header, header.shape))
    if count == 1 and not header.open:
        return read_parts(header, header.shape, [reader.rest()], seed, fills=False)
    checked(file[:reader.position] + reader.take(4), 0)
    if header.open:
        return read_slabs(header, reader.rest(), seed)
    parts = [reader.stream() for _ in range(count)]
    require(reader.left() == 0, "it goes on after its last part")
    return read_parts(header, header.shape, parts, seed, fills=version > 2)
