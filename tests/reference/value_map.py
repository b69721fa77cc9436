"""format-values.md: value maps."""
from dataclasses import dataclass, field, replace

import numpy as np

from .conventions import Reader, bits_of, clamp, clamp_each, f32, from_bits, require, signed
from .decisions import Decisions, model

WHOLE, SCALED, PRECISE, LOGARITHMIC = range(4)


@dataclass
class ValueMap:
    kind: int
    dtype: np.dtype
    least: float
    greatest: float
    offset: float
    unit: float = 1.0
    step: float = 1.0
    zero_bits: int = 0
    margin: float = 0.0  # Of high.
    stored_high: int | None = None
    codebook: list[float] = field(default_factory=list)  # The rungs, or the table's entries.

    def low(self) -> float:
        return self.least / self.unit if self.kind == PRECISE else 0.0

    def high(self) -> float:
        if self.stored_high is not None:
            return float(self.stored_high)
        exact = (self.greatest - self.offset) / self.unit
        return (round(exact) if self.kind == WHOLE else exact) + self.margin

    def samples(self, working: np.ndarray, negative: np.ndarray) -> np.ndarray:
        floats = self.dtype.kind == "f"
        narrow = working.dtype == f32 and (self.dtype == f32 or self.dtype.itemsize <= 2)
        e = f32 if narrow else np.float64
        by_rung = self.kind == WHOLE and (floats or self.codebook)
        w = working.astype(np.float64 if by_rung or self.kind >= PRECISE else e)
        if by_rung:
            k = np.rint(clamp_each(w, 0, self.high()))
            value = (np.array(self.codebook)[k.astype(int)] if self.codebook
                     else self.offset + self.unit * k)
        elif self.kind == WHOLE:
            value = self.offset + self.unit * np.rint(w)
        elif self.kind == SCALED:
            value = self.offset + (self.unit * w if floats else np.rint(self.unit * w))
        elif self.kind == PRECISE:
            value = self.unit * w
        else:
            value = exp2(self.offset + self.unit * w)
            value = np.where(negative, -1, 1) * (value if floats else np.rint(value))
        return clamp_each(value, self.least, self.greatest).astype(e).astype(self.dtype)


def exp2(power: np.ndarray) -> np.ndarray:
    t = clamp_each(power, -1100, 1100)
    n = np.rint(t)
    r, s = (t - n) * 0.6931471805599453, np.ones_like(t)
    for k in range(13, 0, -1):
        s = 1 + s * (r * (1 / k))
    m = (n / 2).astype(int)
    return s * np.ldexp(1.0, m) * np.ldexp(1.0, n.astype(int) - m)


def read_rungs(stream: Decisions, map: ValueMap) -> list[float]:
    dtype = np.dtype(f32) if stream.bit() else map.dtype
    sign = 2**(8 * dtype.itemsize - 1)
    largest = bits_of(np.finfo(dtype).max, dtype)
    cells, rungs = model(), []
    for k in range(int(map.high()) + 1):
        formula = bits_of(clamp(map.offset + map.unit * k, map.least, map.greatest), dtype)
        rank = (~(formula - sign) if formula >= sign else formula) + stream.signed(cells)
        rank = clamp((rank + 2**63) % 2**64 - 2**63, ~largest, largest)
        rungs.append(float(from_bits(sign + ~rank if rank < 0 else rank, dtype)))
    return rungs


def read_entries(stream: Decisions, map: ValueMap) -> list[float]:
    dtype = np.dtype(f32) if map.dtype == np.float64 and stream.bit() else map.dtype
    up, down, entries = model(), model(), [map.least]
    for _ in range(int(map.high())):
        downwards = dtype.kind == "f" and np.signbit(entries[-1])
        change = -stream.number(down) if downwards else stream.number(up)
        entries.append(float(from_bits(bits_of(entries[-1], dtype) + change, dtype)))
    return entries


def read_map(reader: Reader, dtype: np.dtype) -> ValueMap:
    first = reader.unsigned()
    decimals = dtype.itemsize >= 4 and dtype != f32
    least, greatest = (reader.decimal() if decimals else float(reader.sample(dtype))
                       for _ in range(2))
    map = ValueMap(first & 3, dtype, least, greatest, offset=least)
    if first == 8:
        map.stored_high = reader.varint()
        map.codebook = read_entries(Decisions(reader.stream()), map)
    elif map.kind == WHOLE:
        map.step = 2.0 * reader.varint() + 1 if first & 16 else 1.0
        map.unit = reader.decimal() if first & 32 else 1.0
        map.offset = reader.decimal() if first & 64 else least
        map.codebook = read_rungs(Decisions(reader.stream()), map) if first & 4 else []
    elif map.kind == SCALED:
        map.unit = float(from_bits(reader.unsigned(3) << 8))
        map.offset = least - 9 / 16 * map.unit if first & 4 else least
        map.margin = 9 / 16 if first & 8 else 0.0
    elif map.kind == PRECISE:
        map.offset, map.unit, map.step = 0.0, reader.double(), reader.double()
        map.zero_bits = reader.varint()
    else:
        map.unit, map.offset, map.stored_high = reader.double(), reader.decimal(), reader.varint()
    require(map.unit > 0 and -2**33 <= map.low() <= map.high() <= 2**33,
            "a value map is out of range")
    return map


def read_band_map(reader: Reader, before: ValueMap) -> ValueMap:
    least, greatest = (
        float(from_bits(bits_of(end, before.dtype) + signed(reader.varint()), before.dtype))
        for end in (before.least, before.greatest))
    return replace(before, least=least, greatest=greatest)
