"""format-decisions.md: sizes, magnitudes and signs."""
import numpy as np

from .conventions import clamp, dot4, f32, lg
from .decisions import Decisions, Model


class SizeEstimator:
    def __init__(self, weights: list[float]) -> None:
        self.weights = np.array(weights, f32)
        self.rate = f32(0.25)

    def expect(self, indicators: np.ndarray) -> f32:
        return f32(min(2.0**60, dot4(self.weights, indicators) + 2.0**-12))

    def train(self, indicators: np.ndarray, m: f32, size: float) -> None:
        e = f32(min((f32(size) - m) / (1 + m), 4))
        g = self.rate * e / m
        w = self.weights
        self.weights = np.minimum(np.maximum(w + w * (g * (w * indicators)), 2.0**-12), 16)
        self.rate = f32(max(self.rate * (1 - abs(e) * 2.0**-10), 2.0**-5))


def size_class(value: f32, m: f32) -> int:
    return int(clamp(1.5 * (lg(value) - lg(m)) + 4.5, 1, 7)) if value else 0


def read_magnitude(stream: Decisions, cells: Model, m: f32, first: int, second: int) -> int:
    size = lg(m)
    shift = max(int(size), 0)
    regime, level = min(shift, 2), clamp(int(2 * size + 20), 0, 35)
    h = 0
    while h < 16:
        b = min(h, 3)
        if not stream.decide((size - shift) + (0 if h else 0.5), cells["regime", regime, h],
                             cells["level", level, b], cells["first", first, b],
                             cells["second", second, b]):
            break
        h += 1
    if h == 16:
        h += stream.number(cells)
    if shift:
        h = 2 * h + stream.decide(0, cells["top", regime, min(h, 3)])
        h = h << shift - 1 | stream.raw(shift - 1)
    return h


class SignModel:
    def __init__(self) -> None:
        self.weights = np.zeros(12, f32)
        self.rate = f32(0.25)

    def read(self, stream: Decisions, hints: np.ndarray) -> int:
        """1 or -1."""
        negative = stream.decide(dot4(self.weights, hints))
        self.weights += (stream.surprise * self.rate) * hints
        self.rate = f32(max(self.rate - self.rate * self.rate * 2.0**-5, 2.0**-6))
        return -1 if negative else 1
