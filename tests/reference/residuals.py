"""format-serial.md: the values of predicted samples."""
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from .batch import Block, limit, read_floats
from .blend import Advice
from .conventions import clamp, f32, squash
from .copies import Copies
from .learning import LearningModel
from .magnitudes import SizeEstimator, size_class

FIRST_WEIGHTS = [0.15, 0.15, 0.05, 0.2, 0.1, 0.02, 0.05, 0.02,
                 0.01, 0.01, 0.01, 0.01, 0.02, 0.05, 0.01, 0.01]


@dataclass
class Outlook:
    """What is known at a sample. `v` and `r` go by compass point, with a B for each prime."""

    v: SimpleNamespace  # f64.
    r: SimpleNamespace  # f32.
    columns: np.ndarray  # At x - 1, x and x + 1.
    line: bool
    first_plane: bool
    overall: float
    fitted: float
    advice: Advice
    p: float
    centre: float


def gap(a: float, b: float) -> f32:
    return f32(abs(a - b))


class Residuals:
    def __init__(self, block: Block) -> None:
        self.block, self.steps = block, block.steps
        self.unit = 1.0 if self.steps.floats else self.steps.size
        self.sizes, self.learning = SizeEstimator(FIRST_WEIGHTS), LearningModel()
        self.copies = Copies(block.decisions, self.unit)
        self.trail = self.long = f32(0)

    def read(self, o: Outlook) -> tuple[float, float]:
        """The value and the doubt."""
        steps, a = self.steps, self.indicators(o)
        m = self.sizes.expect(a)
        doubt = self.unit * (float(m) + 0.375)
        if steps.floats:
            centres = limit(steps, np.array([o.p])).tolist()
            value, = read_floats(self.block.symbols, steps, centres, [float(m) * self.unit])
            self.sizes.train(a, m, abs(value - o.p) / self.unit)
        else:
            value = self.copies.read(o.v, o.p, m)
            if value is None:
                q = self.learning.read(self.block.decisions, m, *self.contexts(o, a, m), 0,
                                       self.inputs(o, a, m))
                value = clamp(o.centre + steps.size * q, steps.low, steps.high)
                self.sizes.train(a, m, abs(q))
            self.copies.learn(value)
        size = gap(value, o.p) + 2.0**-60
        self.trail = 0.8 * self.trail + 0.2 * size
        self.long = 0.97 * self.long + 0.03 * size
        if steps.floats:
            self.unit = 2.0**-10 * float(self.trail)
        return value, doubt

    def indicators(self, o: Outlook) -> np.ndarray:
        v, r, p = o.v, o.r, o.p
        a = np.array([
            abs(r.W), abs(r.N), abs(r.NW) + abs(r.NE), self.trail,
            self.long if o.line else (o.columns[0] + o.columns[1] + o.columns[2]) / 3,
            (abs(r.NWW) + abs(r.NEE)) + (abs(r.NN) + abs(r.WW)), abs(r.B),
            (abs(r.BW) + abs(r.BE)) + (abs(r.BN) + abs(r.BS)), abs(r.BB), gap(p, v.W), gap(p, v.N),
            gap(v.N, v.NW) + gap(v.N, v.NE) + gap(v.W, v.NW), gap(v.W + v.N - v.NW, p), self.long,
            gap(p, o.overall), 0], f32)
        a = np.minimum(a * f32(min(1 / self.unit, 2.0**70)), 2.0**50)
        a[15] = 1
        return a

    def contexts(self, o: Outlook, a: np.ndarray, m: f32) -> tuple[int, int]:
        lean = min(int(8 * abs(f32((o.p - o.centre) / self.steps.size))), 3)
        flat = (o.v.W == o.v.NW) + (o.v.N == o.v.NE)
        return (8 * size_class(a[11] / 3, m) + size_class(a[9] + a[10], 2 * m),
                lean + 4 * flat + 12 * min(size_class(a[0] + a[1], 2 * m), 4))

    def inputs(self, o: Outlook, a: np.ndarray, m: f32) -> np.ndarray:
        v, r, advice, steps = o.v, o.r, o.advice, self.steps
        soft = f32(steps.size) * (1.5 * m + 0.5) + 2.0**-100

        def to(*values: float) -> np.ndarray:
            return (np.array(values) - o.centre).astype(f32)

        u = np.zeros(60, f32)
        u[:14] = (r.W, r.N, r.NW, r.NE, r.WW, r.NN, r.NEE, r.NNE, r.B, r.BW, r.BE, r.BN, r.BS, r.BB)
        u[14:27] = to(v.W, v.N, v.NW, v.NE, v.WW, v.NN, v.NEE, v.NNE, v.NWW, v.NNW,
                      v.W + v.N - v.NW, 2 * v.W - v.WW, 2 * v.N - v.NN)
        if not o.first_plane:
            u[27:30] = to(v.W + v.B - v.BW, v.N + v.B - v.BN, v.B)
        u[30:32] = 4 * to(o.overall, o.p)
        u[32:34] = 2 * to(o.fitted + float(advice.nearby), o.fitted + float(advice.down))
        u[:34] = 2 * squash(u[:34], soft)

        sizes = np.array([advice.error, advice.spread, o.columns[1], r.NE, v.N - v.NW, v.W - v.NW],
                         np.float64)
        u[34:49], u[49:55] = a[:15], np.minimum(abs(sizes) / steps.size, 2.0**50)
        u[34:55] = 2 * squash(u[34:55], 2 * m + 0.1) - 0.75
        u[55:57] = 1 - abs(squash(to(steps.low, steps.high), soft))
        u[57] = 2 * (o.centre - steps.low) / (steps.high - steps.low + 2.0**-100) - 1
        u[58:] = v.W == v.NW, v.N == v.NW
        return u
