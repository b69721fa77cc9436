"""format-decisions.md: grids of flags."""
import numpy as np

from .conventions import rows
from .decisions import Decisions, Model

NEVER = -1


def padded(row: np.ndarray) -> list[int]:
    """With its ends twice more, so that place x is entry x + 2."""
    flags = row.tolist()
    return flags[:1] * 2 + flags + flags[-1:] * 2


def rows_around(flags: np.ndarray, behind: np.ndarray, y: int) -> list[list[int]]:
    """The rows N, NN, B, BN and BS of row y in a slice."""
    north = flags[y - 1] if y else np.zeros_like(flags[0])
    return [padded(row) for row in (north, flags[y - 2] if y > 1 else north, behind[y],
                                    behind[max(y - 1, 0)], behind[min(y + 1, len(flags) - 1)])]


def neighbours(row: list[int], around: list[list[int]], i: int) -> tuple[tuple, tuple]:
    """The contexts `plane` and `depth` at entry i of padded rows. Each starts with W, N and NE."""
    n, nn, b, bn, bs = around
    near = (row[i - 1], n[i], n[i + 1], n[i - 1])
    return (near + (row[i - 2], n[i + 2], n[i - 2], nn[i], nn[i + 1], nn[i - 1]),
            near + (b[i], b[i + 1], b[i - 1], bn[i], bs[i]))


def read_flags(stream: Decisions, cells: Model, hints: np.ndarray) -> np.ndarray:
    flags = np.zeros(hints.shape, int)
    repeat = 0
    for z, y in rows(flags.shape):
        around = rows_around(flags[z], flags[z - 1] if z else np.zeros_like(flags[0]), y)
        above = around[0][2:-2]
        if len(above) >= 32 and (above == np.where(hints[z, y] == NEVER, 0, above[0])).all():
            repeat = stream.decide(0, cells["repeat", repeat])
            if repeat:
                flags[z, y] = above
                continue
        row = above[:1] * 2
        for hint in hints[z, y].tolist():
            if hint == NEVER:
                row.append(0)
                continue
            plane, depth = neighbours(row, around, len(row))
            row.append(stream.decide(
                2 * (plane[0] + plane[1]) - 2.5, cells["any"], cells["plane", plane],
                cells["depth", depth], cells["hinted", hint, plane[:3]]))
        flags[z, y] = row[2:]
    return flags
