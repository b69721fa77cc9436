"""format-predicted.md: the wavefront's predictors."""
import numpy as np

from .conventions import Real, require, size_code
from .decisions import Decisions, model

OWN_TAPS = "W N NW NE WW NN NWW NNW NNE NNWW NNEE WWW NWWW NNEEE NNWWW WWWW".split()
EARLIER_TAPS = ". W N NW E S NE SW WW NN SE EE".split()
TAP_COUNTS = [[[6], [6, 4], [6, 4, 2]],
              [[12], [10, 8], [10, 10, 4]],
              [[16], [14, 12], [14, 12, 8]]]
FIRST_CODES = [114, 108, 125, 0, 0, 0, 0, 101]
LATER_CODES = [113, 105, 124, 0, 113, 109, 114, 97]


class Predictor:
    """A tap is "value" or "spline", how many planes back it lies, and a compass point."""

    def __init__(self, stream: Decisions, reach: int, earlier: int, spline: bool,
                 real: Real) -> None:
        self.taps = [("value", back, point) for back, count in enumerate(TAP_COUNTS[reach][earlier])
                     for point in (EARLIER_TAPS if back else OWN_TAPS)[:count]]
        if spline:
            self.taps += [("spline", 0, point) for point in ".WN"]
            self.taps.append(("spline", 1, ".") if earlier else ("spline", 0, "NW"))

        cells, limits = model(), [128]
        classes = 8 if stream.bit() else 1
        for _ in range(3 if classes > 1 else 0):
            limits.append((limits[-1] + stream.signed(cells)) % 256)
        self.limits = [size_code(code) for code in limits[1:]]
        codes = LATER_CODES if earlier else FIRST_CODES
        if stream.bit():
            codes = [(code + stream.signed(cells)) % 256 for code in codes]
        self.indicator_weights = np.array([size_code(code) for code in codes], real)
        self.weights = np.array(self.read_weights(stream, classes)).T.astype(real)  # Tap, class.

    def read_weights(self, stream: Decisions, classes: int) -> list[list[float]]:
        precision = stream.raw(6)
        require(precision <= 40, "a predictor is too precise")
        r = max(precision - 4, 0)
        planes = [tap[:2] for tap in self.taps]
        first, later, integers, result = model(), model(), [0] * len(planes), []
        for number in range(classes):
            weights = [1.0]
            for i in range(1, len(planes)):
                high = stream.signed(later if number else first)
                integers[i] += high * 2**r + stream.raw(r) - 2**r // 2
                weights.append(integers[i] * 2.0**-precision)
                reference = planes.index(planes[i])
                weights[0 if reference == i else reference] -= weights[i]
            result.append(weights)
        return result
