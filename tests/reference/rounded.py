"""format-rounded.md."""
import numpy as np

from .batch import Block
from .conventions import clamp_each, f32, require
from .decisions import model


def read_rounded(block: Block) -> np.ndarray:
    steps, (height, width) = block.steps, block.holes.shape[2:]
    require(steps.real is f32, "its corrections are of no known kind")
    numbers = np.empty(block.holes.shape, np.int32)
    rows, coded = model(), 0
    for run in block.runs():
        d_before = z_before = None
        for c, depth in run:
            if depth == 0:
                order = block.decisions.raw(2)
                require(order < 3, "a row's order is too high")
                w = np.array([block.decisions.raw(8) for _ in range(6)]).astype(np.int8) / f32(32)
            # Row y is entry y + 2, and column x entry x + 1.
            d, z = np.zeros((height + 2, width + 2), f32), np.ones((height + 2, width + 2), f32)
            for y in range(2, height + 2):
                coded = block.decisions.decide(0, rows["coded", coded])
                if not coded:
                    z[y] = 0
                    continue
                p = ((w[0] * d[y - 1, 1:-1] + w[1] * d[y - 1, :-2])
                     + (w[2] * d[y - 1, 2:] + w[3] * d[y - 2, 1:-1]))
                m = 0.3125 * (z[y - 1, :-2] + z[y - 1, 2:]) + 0.375 * z[y - 1, 1:-1]
                if d_before is not None and z_before is not None:
                    p = p + (w[4] * d_before[y, 1:-1] + w[5] * d_before[y - 1, 1:-1])
                    m = 0.625 * m + 0.375 * z_before[y, 1:-1]
                q = np.array(block.symbols.batch(m, wide=False), f32)
                d[y, 1:-1] = q + np.rint(clamp_each(p, -2**19, 2**19))
                z[y, 1:-1] = 0.75 * m + (0.25 * abs(q) + 2.0**-20)
                z[y, 0], z[y, -1] = z[y, 1], z[y, -2]
            numbers[c, depth] = d[2:, 1:-1]
            for _ in range(order):
                numbers[c, depth] = np.cumsum(numbers[c, depth], axis=1)
            d_before, z_before = d, z
    centres = np.where(block.spline > 0, np.minimum(block.spline, steps.high), 0).astype(f32)
    return (np.rint(centres) if steps.whole else centres) + steps.size * numbers.astype(f32)
