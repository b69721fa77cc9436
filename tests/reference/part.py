"""format.md: a part and its layers. Their samples are indexed [z, y, x, channel]."""
import math

import numpy as np
import zstandard

from .conventions import Box, Reader, ceil_div, cut, extent_of, tiling
from .field import FIELD, read_field
from .labels import read_labels

CONSTANT, RAW, PACKED, LABELS = range(4)


def consecutive(shape: tuple[int, ...], room: int) -> list[Box]:
    """Boxes of at most `room` places, which follow each other in C order."""
    sides: list[int] = []
    for length in reversed(shape):
        sides.insert(0, ceil_div(length, ceil_div(length, max(room, 1))))
        room //= length
    return cut(shape, tuple(sides))


def unpack(stream: bytes, dtype: np.dtype, shape: tuple[int, ...], option: int) -> np.ndarray:
    places = math.prod(shape[:3])
    frame = zstandard.ZstdDecompressor().decompressobj().decompress(b"\x28\xb5\x2f\xfd" + stream)
    data = np.frombuffer(frame, np.uint8)
    if option:
        data = data.reshape(-1, places).T.ravel()
    words = data.view(f"<u{dtype.itemsize}").reshape(places, -1)
    if option == 2:
        words = np.cumsum(words, axis=0, dtype=words.dtype)
    return words.view(dtype).reshape(shape)


def read_layer(reader: Reader, coding: int, options: int, dtype: np.dtype,
               shape: tuple[int, ...]) -> np.ndarray:
    if coding == CONSTANT:
        return np.broadcast_to(np.frombuffer(reader.rest(), dtype), shape)
    if coding == RAW:
        return np.frombuffer(reader.rest(), dtype).reshape(shape)
    if coding >= FIELD:
        return read_field(reader, dtype, shape, coding, holes=bool(options & 1),
                          mends=bool(options & 2))
    samples = np.empty(shape, dtype)
    place = dtype.itemsize * shape[3]
    boxes = (consecutive(shape[:3], 2**23 // place) if coding == PACKED
             else tiling(shape[2::-1], 20, 1))
    for box, stream in zip(boxes, reader.streams(len(boxes))):
        block = samples[box]
        if coding == PACKED:
            block[...] = unpack(stream, dtype, block.shape, options)
        else:
            labels = read_labels(stream, extent_of(box), place)
            block[...] = np.frombuffer(labels, dtype).reshape(block.shape)
    return samples


def read_layers(reader: Reader, dtype: np.dtype, shape: tuple[int, ...]) -> np.ndarray:
    samples = np.empty(shape, dtype)
    done = low_done = 0  # The channels that are complete, and those that have their low words.
    while done < shape[3]:
        first = reader.unsigned()
        word = first >> 4 & 3
        begin, end = (done, low_done) if word == 3 else (low_done, shape[3])
        if first & 8:
            end = begin + 1 + reader.varint()
        data = reader.stream() if first & 8 else reader.rest()
        target = samples
        if word:
            kind = {1: "u", 2: "i", 3: dtype.kind}[word]
            target = samples.view(f"<{kind}4")[..., int(word == 3)::2]
        target = target[..., begin:end]
        target[...] = read_layer(Reader(data), first & 7, first >> 6, target.dtype, target.shape)
        low_done = low_done if word == 3 else end
        done = done if word in (1, 2) else end
    return samples


def read_part(reader: Reader, dtype: np.dtype, shape: tuple[int, ...],
              channels: bool) -> np.ndarray:
    """From its fold on. The result has the array's axes."""
    lengths = [length for length in (shape[:-1] if channels else shape) if length > 1]
    if len(lengths) > 3:
        fold = 1 + reader.varint()
        lengths = [math.prod(lengths[:fold]), math.prod(lengths[fold:-1]), lengths[-1]]
    lengths = [1] * (3 - len(lengths)) + lengths
    zyx = sorted([2, 1, 0], key=lambda axis: -min(lengths[axis], 16))[::-1]
    stored = np.dtype("u1") if dtype.kind == "b" else dtype
    volume = (*(lengths[axis] for axis in zyx), shape[-1] if channels else 1)
    samples = read_layers(reader, stored, volume).view(dtype)
    return samples.transpose(*np.argsort(zyx), 3).reshape(shape)
