"""format-values.md: a block's extras and mends. Arrays are indexed [channel, z, y, x]."""
import numpy as np

from .conventions import require
from .decisions import Cell, Decisions, model
from .mask import read_mask


class Extras:
    """Which samples are holes, the bits that those have, and which are negative."""

    def __init__(self, data: bytes, shape: tuple[int, ...], size: int, holes: bool,
                 signs: bool) -> None:
        self.holes, self.negative = np.zeros(shape, bool), np.zeros(shape, bool)
        self.bits = np.zeros(shape, f"<u{size}")
        self.stream, self.optional, self.others = Decisions(data), model(), model()
        self.fresh, self.last = Cell(), 0
        mask = None
        for c in range(shape[0] if holes else 0):
            mask = self.read_optional(mask)
            if mask is not None:
                self.holes[c] = mask
                self.read_values(mask, self.bits[c])
        for c in range(shape[0] if signs else 0):
            mask = self.read_optional(None)
            self.negative[c] = 0 if mask is None else mask

    def read_optional(self, before: np.ndarray | None) -> np.ndarray | None:
        if not self.stream.bit():
            return None
        return read_mask(self.stream, self.optional, np.ones(self.holes.shape[1:], int), before)

    def read_value(self) -> int:
        if self.stream.decide(0, self.fresh):
            self.last = self.stream.raw(8 * self.bits.itemsize)
        return self.last

    def read_values(self, holes: np.ndarray, bits: np.ndarray) -> None:
        m = 0
        while m < 4 and self.stream.bit():
            m += 1
        values = [self.read_value() for _ in range(min(m + 1, 4))]
        bits[...] = values[0]
        for i in range(1, m + 1):
            mask = read_mask(self.stream, self.others, holes) == 1
            each = [values[i]] if i < 4 else [self.read_value() for _ in range(mask.sum())]
            bits[mask] = np.array(each, bits.dtype)


def apply_mends(data: bytes, bits: np.ndarray) -> None:
    stream, gaps, changes, fresh = Decisions(data), model(), model(), Cell()
    place, change = -1, 0
    for _ in range(stream.number(model())):
        place += 1 + stream.number(gaps)
        require(place < bits.size, "a mend lies outside its block")
        if stream.decide(0, fresh):
            change = stream.signed(changes)
        bits.flat[place] = (int(bits.flat[place]) + change) % 256**bits.itemsize
