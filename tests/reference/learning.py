"""format-decisions.md: the learning model and its network."""
import numpy as np

from .conventions import clamp, f32, lg, total
from .decisions import Cell, Decisions, model


class Network:
    def __init__(self) -> None:
        weights, s = [], 1
        for _ in range(64 * 32):
            s = (s * 1664525 + 1013904223) % 2**32
            weights.append(0.5 * ((s >> 16) * 2.0**-16 - 0.5))
        self.to_hidden = np.array(weights, f32).reshape(64, 32)
        self.to_output = np.zeros((32, 32), f32)
        self.rate = f32(2.0**-5)

    def see(self, inputs: np.ndarray) -> None:
        self.inputs = inputs[:, None]
        even, odd = total((self.inputs * self.to_hidden).reshape(32, 2, 32))
        self.hidden = np.minimum(np.maximum(even + odd, 0), 8)
        self.blame = np.zeros(32, f32)

    def opinion(self, output: int) -> f32:
        s = total((self.to_output[output] * self.hidden).reshape(4, 8))
        return ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]))

    def judge(self, output: int, surprise: f32) -> None:
        g = self.rate * surprise
        self.blame += g * self.to_output[output]
        self.to_output[output] += g * self.hidden

    def learn(self) -> None:
        self.to_hidden += self.inputs * (2 * self.blame * (self.hidden > 0))
        self.rate -= 2.0**-8 * self.rate * (self.rate - 2.0**-8)


class LearningModel:
    def __init__(self) -> None:
        self.cells = model()
        self.network = Network()
        self.means = np.zeros(60, f32)

    def read(self, stream: Decisions, m: f32, first: int, second: int, kind: int,
             inputs: np.ndarray) -> int:
        cells, network = self.cells, self.network
        size = lg(m)
        shift = clamp(int(size - 0.5), 0, 56)
        prior, regime, level = size - shift, min(shift, 2), clamp(int(2 * size + 20), 0, 39)
        consulted = size > -7
        if consulted:
            self.means += 2.0**-10 * ((inputs + 2.0**-20) - self.means)
            own = [1, 0.25 * clamp(size, -8, 8), max(prior, -1), 0.5 * regime]
            network.see(np.concatenate([inputs - self.means, np.array(own, f32)]))

        def ask(output: int, odds: float, *asked: Cell) -> int:
            if not consulted:
                return stream.decide(odds, *asked)
            bit = stream.decide(odds + network.opinion(output), *asked)
            network.judge(output, stream.surprise)
            return bit

        def exceeds(n: int, output: int, odds: f32) -> int:
            b = min(n, 4)
            return ask(output, odds, cells["regime", regime, n], cells["level", level, b],
                       cells["first", first, b], cells["second", second, b])

        value = 0
        if shift or exceeds(0, 8, prior + 0.5):
            negative = ask(kind, 0, cells["sign", kind])
            f, outputs, h = int(shift == 0), 11 + 5 * (2 * (shift > 0) + negative), 0
            while f + h < 16 and exceeds(f + h, outputs + min(h, 4), prior):
                h += 1
            if f + h == 16:
                h += stream.number(cells)
            if shift:
                h = 2 * h + ask(9 + (h > 0), 0, cells["top", min(h, 4)])
                h = h << shift - 1 | stream.raw(shift - 1)
            value = -(h + 1) if negative else h + f
        if consulted:
            network.learn()
        return value
