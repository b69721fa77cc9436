"""format-symbols.md: a stream of symbols."""
import numpy as np

from .conventions import bits, ceil_div, clamp, f32, lg, require, signed
from .tables import ESCAPE, Table, built_in_table, leading_and_open, table_of

TOKENS = [leading_and_open(token) for token in range(ESCAPE + 1)]


class Bits:
    """Lowest first."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.position = 0

    def take(self, count: int) -> int:
        byte, skipped = divmod(self.position, 8)
        self.position += count
        return int.from_bytes(self.data[byte:byte + 9], "little") >> skipped & (1 << count) - 1

    def zeros(self, most: int) -> int:
        """Counts them, and takes the 1 after them too."""
        count = 0
        while not self.take(1):
            count += 1
            require(count <= most, "a stream of symbols has too many zeros")
        return count

    def signed(self) -> int:
        width = self.zeros(30)
        return signed(2**width - 1 + self.take(width))


def contexts(sizes: np.ndarray) -> list[int]:
    clamped = np.minimum(np.maximum(sizes.astype(f32), 2.0**-6), 896)
    return ((clamped.view(np.uint32) >> 21) - 484).tolist()


def context(size: f32) -> int:
    return (bits(clamp(size, 2.0**-6, 896)) >> 21) - 484


def read_tables(stream: Bits) -> list[Table]:
    """For each of the 64 contexts."""
    first, last = stream.take(6), stream.take(6)
    require(first <= last, "a stream has no tables")
    shape, width, tables = 3, first + 6, []
    for _ in range(first, last + 1):
        if stream.take(1):
            tables.append(built_in_table(shape, width))
        elif stream.take(1):
            levels = [0]
            for _ in range(stream.take(7)):
                levels.append((levels[-1] + stream.signed()) % 256)
            require(len(levels) <= 81 and levels[-1] > 0, "a table is out of range")
            tables.append(table_of([level * level for level in levels[1:]]))
        else:
            shape = shape if stream.take(1) else stream.take(3)
            width += stream.signed()
            require(0 <= width < 80, "a table is of no known width")
            tables.append(built_in_table(shape, width))
        width = min(width + 1, 79)
    return [tables[clamp(c, first, last) - first] for c in range(64)]


class Symbols:
    def __init__(self, stream: bytes) -> None:
        self.front, self.tail = Bits(stream), Bits(stream[::-1])
        self.count = 0
        self.states: list[int] = []
        if stream:
            lanes = 32 if self.front.take(1) else 8
            self.tables = read_tables(self.front)
            self.front.position = 8 * ceil_div(self.front.position, 8)
            self.front.zeros(7)
            self.states = [self.front.take(10) for _ in range(lanes)]

    def read(self, context: int) -> int:
        require(bool(self.states), "a block lacks its symbols")
        lane = self.count % len(self.states)
        self.count += 1
        token, count, base = self.tables[context][self.states[lane]]
        self.states[lane] = base + self.front.take(count)
        if token == 0:
            return 0
        leading, open_bits = TOKENS[token]
        low, negative = divmod(self.front.take(1 + open_bits), 2)
        magnitude = (leading << open_bits) + low
        return -magnitude if negative else magnitude

    def wide(self, size: float, batch: bool = False) -> int:
        m = f32(min(size, 2.0**59))
        shift = clamp(((bits(m) >> 23) - 127 if batch else int(lg(m))) - 4, 0, 56)
        high = self.read(context(m / 2**shift))
        if high == 2**21 - 1:
            return (self.tail.take(64) + 2**63) % 2**64 - 2**63
        return high * 2**shift + self.tail.take(shift) - 2**shift // 2

    def batch(self, sizes: np.ndarray, wide: bool) -> list[int]:
        """A symbol, or a batch wide number, for each expected size."""
        if wide:
            return [self.wide(size, batch=True) for size in sizes]
        return [self.read(context) for context in contexts(sizes)]
