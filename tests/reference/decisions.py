"""format-decisions.md: the range decoder, decisions and numbers."""
from collections import defaultdict
from typing import Any

from .conventions import clamp, f32, signed


def chance_table() -> list[int]:
    table, odds = [0] * 2049, 1.0
    for i in range(1025):
        rare = max(1, int(65536 / (1 + odds)))
        table[1024 - i], table[1024 + i] = rare, 65536 - rare
        odds *= 1.0108892860517005
    return table


CHANCES = chance_table()
ZERO = f32(0)


class Cell:
    def __init__(self) -> None:
        self.weight = self.evidence = ZERO


Model = defaultdict[Any, Cell]


def model() -> Model:
    """The cell `name[i][j]` of the pages is model["name", i, j]."""
    return defaultdict(Cell)


class Decisions:
    """A range-coded stream."""

    def __init__(self, stream: bytes) -> None:
        self.bytes = iter(stream[4:])
        self.low = int.from_bytes(stream[:4].ljust(4, b"\0"), "big")
        self.range = 2**32 - 1
        self.surprise = ZERO  # Of the last bit that had odds.

    def bit(self, chance: int = 32768) -> int:
        split = self.range * (65536 - chance) >> 16
        bit = int(self.low >= split)
        self.low -= bit * split
        self.range = self.range - split if bit else split
        while self.range < 2**24:
            self.range <<= 8
            self.low = (self.low << 8 | next(self.bytes, 0)) % 2**32
        return bit

    def raw(self, count: int) -> int:
        value = 0
        for _ in range(count):
            value = 2 * value + self.bit()
        return value

    def decide(self, prior: float, *cells: Cell) -> int:
        odds = f32(prior)
        for cell in cells:
            odds += cell.weight
        chance = CHANCES[int(clamp(odds, -16, 16) * 64 + 1024.5)]
        bit = self.bit(chance)
        pi = f32(chance / 65536)
        self.surprise, variance, count = bit - pi, pi * (1 - pi), len(cells)
        for cell in cells:
            cell.evidence = min(cell.evidence + variance, 32 * count)
            cell.weight += self.surprise / (cell.evidence + count)
        return bit

    def number(self, cells: Model) -> int:
        width = 0
        while width < 64 and self.decide(0, cells["longer", width]):
            width += 1
        return 1 << width - 1 | self.raw(width - 1) if width else 0

    def signed(self, cells: Model) -> int:
        return signed(self.number(cells))
