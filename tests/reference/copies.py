"""format-serial.md: copies."""
from collections import defaultdict
from types import SimpleNamespace

from .conventions import clamp, f32, lg
from .decisions import Decisions, model


class Copies:
    def __init__(self, stream: Decisions, step: float) -> None:
        self.stream, self.step, self.cells = stream, step, model()
        self.shares: dict[tuple[int, bool], f32] = defaultdict(f32)
        self.outcomes = 0

    def like(self, a: float, b: float) -> int:
        return 0 if a == b else 1 if abs(a - b) <= self.step else 2

    def read(self, v: SimpleNamespace, p: float, m: f32) -> float | None:
        """The source, if the sample copies it. `learn` follows in any case."""
        like, cells = self.like, self.cells
        along = 3 * like(v.N, v.NW) + like(v.W, v.WW)
        down = 3 * like(v.W, v.NW) + like(v.N, v.NN)
        pattern, north = self.kind = min(along, down), down < along
        self.source = v.N if north else v.W
        away = f32(abs(self.source - p) / self.step)
        self.watched = m > 1 or away > 1.5
        share = self.shares[self.kind]
        if not self.watched or share < 0.25:
            return None
        further = like(v.WW, v.NWW) if north else like(v.NN, v.NNW)
        d = int(clamp(1.5 * lg((away + 0.25) / (m + 0.25)) + 4, 0, 9))
        e = int(clamp(lg(m) + 2, 0, 7))
        copied = self.stream.decide(
            lg(share / (1.01 - share)), cells["kind", self.kind, further],
            cells["distance", d, e], cells["outcomes", pattern, self.outcomes])
        self.outcomes = (2 * self.outcomes + copied) % 8
        return self.source if copied else None

    def learn(self, value: float) -> None:
        if self.watched:
            h = 1 if abs(value - self.source) <= self.step / 2 else 2.0**-10
            self.shares[self.kind] += 2.0**-5 * (h - self.shares[self.kind])
