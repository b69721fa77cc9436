"""format-serial.md: the blend."""
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from .conventions import clamp, dot4, f32

ONES = np.ones(12, f32)


class Advice(NamedTuple):
    nearby: f32 = f32(0)
    down: f32 = f32(0)
    error: f32 = f32(0)
    spread: f32 = f32(0)
    shift: f32 = f32(0)


def cut(value: Any, limit: float) -> f32:
    return f32(clamp(value, -limit, limit))


class Blend:
    """Column x is entry x + 2 of the means."""

    def __init__(self, width: int, step: float) -> None:
        self.quick, self.slow = np.zeros((2, width + 4, 12), f32)
        self.least = max(cut(step / 2, 2.0**36), 2.0**-36)
        self.alpha, self.beta = f32(0.25), f32(0)

    def weigh(self, errors: np.ndarray) -> np.ndarray:
        a = errors + self.least
        b = 1 / (a * a * a)
        return b / dot4(b, ONES)

    def advise(self, x: int, v: SimpleNamespace, fitted: float, overall: float) -> Advice:
        guesses = np.array([
            fitted, overall, v.W, v.N, (v.W + v.N) / 2, (v.W + v.NE) / 2, v.W + (v.N - v.NW),
            v.W + (v.NE - v.N), v.W + (v.W - v.WW), v.N + (v.N - v.NN), v.N + (v.NE - v.NNE),
            v.W + (v.NW - v.NWW)])
        self.guesses = np.minimum(np.maximum(guesses - fitted, -2.0**36), 2.0**36).astype(f32)
        q = self.quick[x:x + 5]
        errors = 0.3125 * (q[1] + q[2]) + 0.1875 * q[3] + 0.09375 * (q[0] + q[4])
        weights = self.weigh(errors)
        nearby = dot4(weights, self.guesses)
        down = dot4(self.weigh(self.slow[x + 2]), self.guesses)
        return Advice(nearby, down, dot4(weights, errors),
                      dot4(weights, abs(self.guesses - nearby)),
                      self.alpha * nearby + self.beta * down)

    def learn(self, x: int, advice: Advice, residual: float, g: float) -> None:
        outcome = cut(residual, 2.0**36)
        a = abs(outcome - self.guesses) + 2.0**-36
        self.quick[x + 2] += 0.625 * (a - self.quick[x + 2])
        self.slow[x + 2] += 0.09375 * (a - self.slow[x + 2])
        push = 2.0**-8 * cut(float(outcome - advice.shift) * g, 1)
        self.alpha += push * cut(float(advice.nearby) * g, 2)
        self.beta += push * cut(float(advice.down) * g, 2)
