"""format-field.md: a frame. Arrays are indexed [channel, z, y, x]."""
import math

import numpy as np

from .batch import Block
from .conventions import (Box, Extent, Reader, ceil_div, enlarged, f32, from_bits, require, tiling,
                          total)
from .decisions import Decisions, model
from .details import Details
from .direct import read_direct, read_listed
from .flags import read_flags
from .rounded import read_rounded
from .segments import read_segments
from .serial import read_serial
from .space import Space
from .steps import Steps
from .symbols import Symbols
from .synthesis import evaluate
from .wavefront import read_wavefront

NONE, DIRECT, LISTED, PREDICTED, SERIAL, ROUNDED = range(6)


def read_block(reader: Reader) -> tuple[bytes, bytes]:
    """Its decisions and its symbols."""
    size, has_symbols = divmod(reader.varint(), 2)
    return reader.take(size), reader.stream() if has_symbols else b""


def read_marks(stream: Decisions, shape: tuple[int, ...]) -> np.ndarray:
    """Whether the spline carries each sample."""
    cells, carried = model(), np.empty(shape, bool)
    flags = np.zeros((shape[1], ceil_div(shape[2], 8), ceil_div(shape[3], 8)), int)
    for channel in carried:
        flags = read_flags(stream, cells, hints=flags)
        channel[...] = enlarged(flags, (1, 8, 8), channel.shape) == 0
    return carried


class Frame:
    def __init__(self, reader: Reader, extent: Extent, channels: int, steps: Steps,
                 blocks: int) -> None:
        self.steps = steps
        flags = reader.unsigned()
        more = reader.unsigned() if flags & 128 else 0
        self.corrections, self.learning = flags & 7, bool(flags & 64)
        self.marked, self.linked = bool(more & 1), bool(more & 4)
        require(self.corrections <= ROUNDED and more < 8, "its corrections are of no known kind")
        bias = [reader.sample(f32) for _ in range(channels if more & 2 else 0)]
        self.spline = self.read_spline(reader, flags, extent, channels) if flags & 8 else None
        if self.corrections != NONE:
            self.blocks = [read_block(reader) for _ in range(blocks)]
            for c, value in enumerate(bias):
                self.spline[c] += value
        require(reader.left() == 0, "it goes on after its last stream")

    def read_spline(self, reader: Reader, flags: int, extent: Extent, channels: int) -> np.ndarray:
        real, tables, code = self.steps.real, bool(flags & 16), reader.unsigned()
        space = Space(extent, (code % 6, code // 6 % 6, code // 36))
        levels, head = reader.varint(), reader.varint()
        require(1 <= head <= levels <= space.coarsest + 1, "a spline's header is out of range")
        step = real(from_bits(reader.unsigned(2) << 15))
        mixing = np.frombuffer(reader.take(channels**2 if flags & 32 else 0), np.int8)
        reader.take(levels - head + 1)  # The errors that the levels leave.

        self.details = Details(space, channels, levels, real, self.learning)
        self.details.read_head(head, *read_block(reader))
        large = space.dimensions == 2 and math.prod(extent) > 2**23
        bits = 18 if not tables else 14 if large else 16
        for level in range(head, levels):
            for box in tiling(space.entries(level), bits, 2 * space.side):
                self.details.read_later_block(level, box, *read_block(reader), tables)

        splines = np.stack([evaluate(space, bands, step) for bands in self.details.bands])
        if not mixing.size:
            return splines
        weights = (mixing.astype(float) * (1 / 127)).astype(real).reshape(channels, channels)
        return np.stack([total(row[:, None, None, None] * splines) for row in weights])

    def working_values(self, number: int, box: Box, holes: np.ndarray) -> np.ndarray:
        """Of one sample block."""
        spline = None if self.spline is None else self.spline[(slice(None), *box)]
        kind = self.corrections
        if kind == NONE:
            return spline
        decisions, symbols = Decisions(self.blocks[number][0]), Symbols(self.blocks[number][1])
        carried = np.zeros(holes.shape, bool)
        if self.marked and decisions.bit():
            carried = read_marks(decisions, holes.shape)
            spline = spline + 2.0**-40
            bits = spline.view(f"<u{spline.itemsize}")
            bits[...] = bits >> 1 << 1 | carried
        elif self.marked:
            kind = DIRECT if kind == SERIAL else LISTED

        if kind in (DIRECT, LISTED):
            q = (read_direct(decisions, holes.shape, self.learning) if kind == DIRECT
                 else read_listed(decisions, symbols, self.details, box)).astype(self.steps.real)
            return np.where(q == 0, spline, spline + self.steps.size * (q - 0.1875 * np.sign(q)))
        block = Block(decisions, symbols, self.steps, spline, holes, carried)
        if kind == ROUNDED:
            return read_rounded(block)
        if kind == SERIAL:
            return read_serial(block)
        if min(holes.shape[2:]) > 1:
            return read_wavefront(block)
        return read_segments(block, self.linked)
