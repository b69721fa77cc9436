"""format-values.md: masks."""
import numpy as np

from .conventions import rows
from .decisions import Decisions, Model
from .flags import neighbours, padded, rows_around

SPANS = [512, 64, 8]


class MaskRows:
    """Rows are padded, so place x is entry x + 2."""

    def __init__(self, stream: Decisions, cells: Model) -> None:
        self.stream, self.cells = stream, cells
        self.wrong = [0, 0, 0]  # By tier.

    def read(self, around: list[list[int]], allowed: list[int], top: bool,
             has_behind: bool) -> list[int]:
        self.around, self.allowed, self.top, self.has_behind = around, allowed, top, has_behind
        self.row = around[0][:2]
        self.read_spans(0, len(allowed) - 2)
        return self.row[2:]

    def guess(self, span: slice) -> tuple[list[int], int]:
        """The flags, which may be none, and their kind."""
        n, nn, b, bn, _ = self.around
        w = self.row[-1]
        level = [w] * (span.stop - span.start)
        calm = self.top or (n[span] == level and n[span.stop] == w)
        if (self.has_behind and (span.start == 2 or b[span.start - 1] == w)
                and (self.top or n[span] == bn[span])):
            return b[span], 3 if not calm else 4 if b[span] == level else 5
        if calm:
            return level, 6 if self.has_behind else w
        if n[span.start - 1] == w and n[span] == nn[span]:
            return n[span], 2
        return [], 0

    def read_spans(self, tier: int, end: int) -> None:
        while len(self.row) < end:
            span = slice(len(self.row), min(len(self.row) + SPANS[tier], end))
            count = span.stop - span.start
            if not any(self.allowed[span]):
                self.row += [0] * count
                continue
            guess, kind = self.guess(span) if tier == 2 or count > SPANS[tier + 1] else ([], 0)
            if guess:
                self.wrong[tier] = self.stream.decide(
                    -1, self.cells["span", tier, kind, self.wrong[tier]])
            if guess and not self.wrong[tier]:
                self.row += guess
            elif tier < 2:
                self.read_spans(tier + 1, span.stop)
            else:
                self.read_flags(span, guess)

    def read_flags(self, span: slice, guess: list[int]) -> None:
        row, cells = self.row, self.cells
        for done, i in enumerate(range(span.start, span.stop)):
            doubt = 0
            if guess and row[span.start:] == guess[:done]:
                doubt = 2 + 2 * min(6, span.stop - i - 1) + guess[done]
            plane, depth = neighbours(row, self.around, i)
            row.append(self.allowed[i] and self.stream.decide(
                2 * (plane[0] + plane[1]) - 2.25,
                cells["doubt", doubt], cells["plane", plane], cells["depth", depth]))


def read_mask(stream: Decisions, cells: Model, allowed: np.ndarray,
              before: np.ndarray | None = None) -> np.ndarray:
    flags = np.zeros(allowed.shape, int)
    reader = MaskRows(stream, cells)
    for z, y in rows(flags.shape):
        behind = before[z] if before is not None else flags[z - 1] if z else 0 * flags[0]
        flags[z, y] = reader.read(rows_around(flags[z], behind, y), padded(allowed[z, y]), y == 0,
                                  before is not None or z > 0)
    return flags
