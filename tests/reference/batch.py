"""format-predicted.md: starts and batches."""
import math
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

from .conventions import f32, from_bits, require
from .decisions import Decisions
from .steps import Steps, floor2
from .symbols import Symbols


@dataclass
class Block:
    """What corrections know of a sample block. Arrays are indexed [channel, z, y, x]."""

    decisions: Decisions
    symbols: Symbols
    steps: Steps
    spline: np.ndarray | None
    holes: np.ndarray
    carried: np.ndarray

    def start(self, channel: int) -> Any:
        """The first value of the channel's spline, or else a start that is read now."""
        if self.spline is not None:
            return self.spline[channel, 0, 0, 0]
        start = from_bits(self.decisions.raw(24) << 8)
        require(abs(start) <= 2**40, "a block starts out of range")
        return self.steps.real(np.rint(start))

    def runs(self) -> list[list[tuple[int, int]]]:
        """The channel and z of each plane."""
        channels, depth = self.holes.shape[:2]
        if depth == 1:
            return [[(c, 0) for c in range(channels)]]
        return [[(c, z) for z in range(depth)] for c in range(channels)]


def limit(steps: Steps, values: np.ndarray) -> np.ndarray:
    values = np.where(values <= steps.low, steps.low, values)
    return np.where(values >= steps.high, steps.high, values).astype(steps.real)


def bits64(value: float) -> int:
    return struct.unpack("<Q", struct.pack("<d", value))[0]


def float_number(a: float, t: float, mu: int) -> int:
    return int(min(a, t) / t * 2.0**mu) + (bits64(max(a, t)) - bits64(t) >> 52 - mu)


def numbered_float(n: int, t: float, mu: int) -> float:
    r = n << 52 - mu
    if r < 2**52:
        return min(float(from_bits(bits64(t) + r, np.float64)) - t, 2.0**40)
    return min(float(from_bits(bits64(t) + r - 2**52, np.float64)), 2.0**40)


def read_floats(symbols: Symbols, steps: Steps, centres: list[float],
                expected: list[float]) -> list[float]:
    """The values of a batch whose steps run from float to float."""
    mu, threshold = steps.mu, steps.size * 2.0**steps.mu
    raised = [max(2 * min(floor2(m) if m >= 2.0**-1022 else 0, 2.0**40), threshold)
              for m in expected]
    signs, leasts = [], []
    for centre, m, r in zip(centres, expected, raised):
        n = float_number(abs(centre), r, mu)
        n = ~n if math.copysign(1, centre) < 0 else n
        n += symbols.wide(m * (1 / floor2(max(abs(centre), r))) * 2.0**mu, batch=True)
        n = (n + 2**63) % 2**64 - 2**63
        signs.append(-1.0 if n < 0 else 1.0)
        leasts.append(numbered_float(~n if n < 0 else n, r, mu))
    hidden = [0] * len(leasts)
    for i, (a, r) in enumerate(zip(leasts, raised)):
        if a > 0:
            count = math.frexp(r)[1] - math.frexp(max(a, threshold, r * 2.0**-52))[1]
            hidden[i] = symbols.tail.take(max(0, count))
    for i, (a, r) in enumerate(zip(leasts, raised)):
        if a == 0 and r > threshold:
            hidden[i] = symbols.wide(0)
    return [sign * numbered_float(float_number(a, threshold, mu) + h, threshold, mu)
            for sign, a, h in zip(signs, leasts, hidden)]


def read_batch(block: Block, predictions: np.ndarray, expected: np.ndarray,
               holes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values and the sizes. Those of holes mean nothing."""
    steps, coded = block.steps, ~holes
    centres = limit(steps, predictions)
    if steps.floats:
        values = centres.copy()
        values[coded] = read_floats(block.symbols, steps, centres[coded].tolist(),
                                    expected[coded].tolist())
        return values, abs(values - centres)
    if steps.whole:
        centres = np.rint(centres)
    q = np.zeros_like(centres)
    q[coded] = block.symbols.batch(expected[coded], wide=steps.real is not f32)
    return limit(steps, centres + steps.size * q), abs(q)
