"""format-values.md and format-field.md: a field's lattice, and the steps of its corrections."""
import math

import numpy as np

from .conventions import f32
from .value_map import PRECISE, WHOLE, ValueMap


def floor2(value: float) -> float:
    return 2.0**(math.frexp(value)[1] - 1) if value > 0 else 0.0


class Steps:
    def __init__(self, maps: list[ValueMap]) -> None:
        first = maps[0]
        self.low = min(map.low() for map in maps)
        self.high = max(map.high() for map in maps)
        self.real = np.float64 if first.kind == PRECISE or self.high > 2**19 else f32
        self.size = first.step
        self.whole = first.kind == WHOLE
        self.floats = False  # Whether they run from float to float.
        if first.kind != PRECISE:
            return
        double = first.dtype == np.float64
        tiny = max(2.0**(-1074 if double else -149) / first.unit, 2.0**-1074)
        spacing = max(floor2(max(-self.low, self.high)) * 2.0**(-50 if double else -23), tiny)
        self.mu = (52 if double else 23) - first.zero_bits
        r = first.step * (1 + 2.0**-6)
        self.floats = spacing > 0.3 * r
        if self.floats:
            self.size = max(floor2(r), tiny * 2.0**first.zero_bits, 2.0**(-1022 - self.mu))
        else:
            self.size = min(first.step, r - spacing)
