"""format-serial.md: planes and their samples."""
from types import SimpleNamespace

import numpy as np

from .batch import Block
from .blend import Advice, Blend
from .conventions import compass, dot4, f32
from .decisions import model
from .residuals import Outlook, Residuals
from .strips import Strips

OWN_TAPS = "W N NW NE WW NN NWW NNW NNE NEE NNWW NNEE WWW NNN NWWW NEEE NNNW NNNE".split()
EARLIER_TAPS = ". W N NW E S NE SW SE WW NN EE SS".split()
TAP_COUNTS = [[18], [12, 11], [14, 13, 6]]
OWN_LINE_TAPS = ["W" * distance for distance in range(1, 33)]
EARLIER_LINE_TAPS = ". W WW E WWW".split()
LINE_TAP_COUNTS = [[32], [26, 5], [24, 4, 3]]

OWN_POINTS = "W N NW NE NN WW NWW NEE NNW NNE".split()  # In a line they are x - 1 to x - 10.
POINTS = OWN_POINTS + "B BW BE BN BS BB".split()
SIDE, ROWS = 32, 3  # The margins.


class Serial:
    """`values` and `residuals` hold this plane, then the two before it, with their margins."""

    def __init__(self, block: Block) -> None:
        self.block, self.steps = block, block.steps
        self.height, self.width = block.holes.shape[2:]
        self.line = self.height == 1
        shape = (3, self.height + 2 * ROWS, self.width + 2 * SIDE)
        self.values, self.residuals = np.zeros(shape), np.zeros(shape, f32)
        self.flat_values, self.flat_residuals = self.values.ravel(), self.residuals.ravel()
        self.row, self.plane = shape[2], shape[1] * shape[2]
        ways = {point: self.way(point) for point in POINTS}
        if self.line:
            ways |= {point: -1 - i for i, point in enumerate(OWN_POINTS)}
        self.residual_ways = np.array(list(ways.values()))
        self.value_ways = np.array(list((ways | {"BN": self.plane + ways["N"]}).values()))

        self.columns = np.zeros(self.width + 2, f32)
        self.blend = None if self.line else Blend(self.width, self.steps.size)
        self.coder, self.carried_cells = Residuals(block), model()

    def way(self, point: str) -> int:
        return compass(point, 0 if self.line else self.row, -self.plane)

    def inside(self, value: float) -> float:
        return self.steps.low if value <= self.steps.low else min(value, self.steps.high)

    def centre(self, value: float) -> float:
        return float(round(self.inside(value))) if self.steps.whole else self.inside(value)

    def choose_features(self, earlier: int) -> None:
        """Each is the value at its tap less that at its reference."""
        lists = (OWN_LINE_TAPS, EARLIER_LINE_TAPS) if self.line else (OWN_TAPS, EARLIER_TAPS)
        pairs = []
        for back, count in enumerate((LINE_TAP_COUNTS if self.line else TAP_COUNTS)[earlier]):
            first, *others = ("B" * back + point for point in lists[back > 0][:count])
            pairs += [(first, "W")] * (back > 0) + [(other, first) for other in others]
        self.taps, self.references = np.array([[self.way(point) for point in pair]
                                               for pair in pairs]).T

    def copy_margin(self, target: tuple, source: tuple) -> None:
        for plane in self.values[0], self.residuals[0]:
            plane[target] = plane[source]

    def read_plane(self, c: int, z: int, earlier: int) -> np.ndarray:
        corner = self.values[0, ROWS, SIDE] if z else self.block.start(c)
        for planes, fill in (self.values, corner), (self.residuals, 0):
            planes[1:] = planes[:2].copy()
            planes[0] = planes[earlier + 1:] = fill
        self.first_plane = earlier == 0
        self.choose_features(earlier)
        spline = None if self.block.spline is None else self.block.spline[c, z].tolist()
        if z < 3:
            features = len(self.taps) + (3 if spline else 0)
            self.strips = Strips(features, self.width, self.line)

        end = SIDE + self.width
        for y in range(self.height):
            row = ROWS + y
            if y:
                self.copy_margin(np.s_[row, SIDE - 3:SIDE], (row - 1, SIDE))
            for start in range(0, self.width, 16):
                self.read_piece((c, z, y), range(start, min(start + 16, self.width)), spline)
            self.copy_margin(np.s_[row, end:end + 3], (row, end - 1))
        self.copy_margin(np.s_[row + 1:row + 3, :], np.s_[row, :])
        return self.values[0, ROWS:-ROWS, SIDE:end]

    def read_piece(self, row: tuple[int, int, int], columns: range, spline: list | None) -> None:
        y, holes, carried = row[2], self.block.holes[row], self.block.carried[row]
        self.weights = self.strips.before_piece(columns[0])
        self.observations: list[np.ndarray] = []
        for x in columns:
            if y == 0 and not self.line:
                self.copy_margin(np.s_[:ROWS, SIDE + x - 1:SIDE + x + 4], (ROWS, SIDE + x - 1))
            place = (ROWS + y) * self.row + SIDE + x
            if holes[x]:
                outcome = self.bridge(place)
            elif carried[x]:
                outcome = self.read_carried(place, spline[y][x])
            else:
                features = (self.flat_values[place + self.taps]
                            - self.flat_values[place + self.references]).tolist()
                if spline:
                    others = (self.flat_values.item(place - 1), spline[y][max(x - 1, 0)],
                              spline[max(y - 1, 0)][x])
                    features += [spline[y][x] - other for other in others]
                outcome = self.read_predicted(place, x, features)
            self.flat_values[place], self.flat_residuals[place] = outcome
        self.strips.after_piece(columns[0], self.observations)

    def bridge(self, place: int) -> tuple[float, f32]:
        v, r, behind = self.flat_values, self.flat_residuals, place + self.plane
        n = -1 if self.line else -self.row
        mean, mean_behind = (v[place - 1] + v[place + n]) / 2, (v[behind - 1] + v[behind + n]) / 2
        return mean + (v[behind] - mean_behind) / 2, max(abs(r[place - 1]), abs(r[place + n]))

    def read_carried(self, place: int, u: float) -> tuple[float, float]:
        stream, cells, s = self.block.decisions, self.carried_cells, self.steps.size
        n = -3 if self.line else -self.row
        near = [self.flat_residuals.item(place + way) for way in (-1, n, n + 1, self.plane)]
        context = tuple(1 if r > 0.75 * s else 2 if r < -0.75 * s else 0 for r in near)
        value = self.centre(u)
        if stream.decide(-2 if any(context) else -6, cells["missed", context]):
            sign = -1 if stream.decide(0, cells["negative", context]) else 1
            value = self.inside(value + s * (sign * (1 + stream.number(cells))))
        return value, value - u

    def read_predicted(self, place: int, x: int, features: list[float]) -> tuple[float, f32]:
        v = SimpleNamespace(**dict(zip(POINTS, self.flat_values[place + self.value_ways].tolist())))
        r = SimpleNamespace(**dict(zip(POINTS, self.flat_residuals[place + self.residual_ways])))
        padded = np.array(features + [0.0] * (-len(features) % 4))
        near, overall = (self.inside(v.W + float(dot4(w, padded))) for w in self.weights)
        fitted = near + 0.125 * (overall - near)
        advice = self.blend.advise(x, v, fitted, overall) if self.blend else Advice()
        p = self.inside(fitted + float(advice.shift))
        value, doubt = self.coder.read(Outlook(
            v, r, self.columns[x:x + 3], self.line, self.first_plane, overall, fitted, advice, p,
            self.centre(p)))

        residual = f32(value - p)
        self.columns[x + 1] = 0.75 * self.columns[x + 1] + 0.25 * (abs(residual) + 2.0**-60)
        g = 1 / max(doubt, 2.0**-100)
        self.observations.append(np.array(features + [value - v.W]) * g)
        if self.blend:
            self.blend.learn(x, advice, value - fitted, g)
        return value, residual


def read_serial(block: Block) -> np.ndarray:
    values, serial = np.empty(block.holes.shape, block.steps.real), Serial(block)
    for run in block.runs():
        for i, (c, z) in enumerate(run):
            values[c, z] = serial.read_plane(c, z, min(i, 2))
    return values
