"""format-predicted.md: the wavefront."""
from typing import Any

import numpy as np

from .batch import Block, read_batch
from .conventions import compass, f32, require, total
from .decisions import Cell
from .predictor import Predictor

MARGIN = 8


class Plane:
    """Its arrays are flat and have margins. A *place* is an index into them."""

    def __init__(self, block: Block, which: tuple[int, int], corner: Any,
                 earlier: list["Plane"]) -> None:
        self.block, self.earlier, steps = block, earlier, block.steps
        self.height, self.width = block.holes.shape[2:]
        self.row = self.width + 2 * MARGIN
        self.holes = np.pad(block.holes[which], MARGIN).ravel()
        self.carried = np.pad(block.carried[which], MARGIN).ravel()
        self.value = np.full(self.holes.size, corner, steps.real)
        self.size = np.full(self.holes.size, 0 if steps.floats else 1, steps.real)
        self.trend = self.size.copy()
        self.spline = None
        if block.spline is not None:
            self.spline = np.pad(block.spline[which], MARGIN, constant_values=corner).ravel()

    def places(self, t: int, y: Any) -> Any:
        return (y + MARGIN) * self.row + t - 2 * y + MARGIN

    def at(self, values: np.ndarray, places: np.ndarray, points: str) -> list[np.ndarray]:
        return [values[places + compass(point, self.row)] for point in points.split()]

    def read(self, predictor: Predictor) -> np.ndarray:
        steps = self.block.steps
        weights = predictor.indicator_weights.copy()
        if steps.floats:
            weights[7] = 0
        else:
            weights[3] /= steps.size
        planes = [self, *self.earlier]
        taps = [(getattr(planes[back], kind), compass(point, self.row))
                for kind, back, point in predictor.taps]

        diagonals = self.width + 2 * (self.height - 1)
        for t in range(diagonals):
            y = np.arange(max(t - self.width + 2, 0) // 2, min(t // 2 + 1, self.height))
            places = self.places(t, y)
            if self.spline is not None:
                self.extend(self.spline, t, y)
            m, classes = self.expect(places, weights, predictor.limits)
            terms = predictor.weights[:, classes] * [values[places + way] for values, way in taps]
            self.read_diagonal(places, total(terms[0::2]) + total(terms[1::2]), m)
            self.extend(self.value, t, y)
            before, after = self.places(t, y[0] - [1, 2]), self.places(t, y[-1] + [1, 2])
            for values in self.size, self.trend:
                values[before], values[after] = values[places[0]], values[places[-1]]

        for t in range(diagonals, diagonals + 3):
            for values in self.value, self.size, self.trend:
                values[self.places(t, self.height + np.arange(-3, 2))] = values[places[-1]]
        return self.value.reshape(-1, self.row)[MARGIN:-MARGIN, MARGIN:-MARGIN]

    def extend(self, values: np.ndarray, t: int, rows: np.ndarray) -> None:
        """Sets the margins of v, or of the spline, at the ends of a diagonal."""
        first, last = int(rows[0]), int(rows[-1])
        for y in first - 1, first - 2:
            place = self.places(t, y)
            values[place] = values[place - 1 if y >= 0 else self.places(t, y + 1)]
        for y in last + 1, last + 2:
            values[self.places(t, y)] = values[self.places(t, last) - min(t - 2 * last, 2)]

    def expect(self, places: np.ndarray, weights: np.ndarray,
               limits: list[f32]) -> tuple[np.ndarray, np.ndarray]:
        """Sets the trend, and gives the expected sizes and the classes."""
        real = self.block.steps.real
        w, ww, n, nw, ne, nn, nne = self.at(self.value, places, "W WW N NW NE NN NNE")
        dx = (abs(w - ww) + abs(n - nw)) + abs(ne - n)
        dy = (abs(w - nw) + abs(n - nn)) + abs(ne - nne)
        w, n, nw, ne, ww, nn = self.at(self.size, places, "W N NW NE WW NN")
        trend_w, trend_n, trend_ne = self.at(self.trend, places, "W N NE")
        epsilon = 2.0**-30 if real is f32 else 2.0**-900
        trend = self.trend[places] = (real(0.8125) / 3 * (trend_w + (trend_n + trend_ne))
                                      + (0.0625 * ((w + n) + ne) + epsilon))

        e = weights[:4, None] * [w + n, (nw + ne) + (ww + nn), trend, dx + dy]
        m = ((e[0] + e[1]) + e[2]) + e[3]
        if self.earlier:
            behind, east, south = self.at(self.earlier[0].size, places, ". E S")
            ahead, = self.at(self.earlier[0].trend, places, "SE")
            m = m + ((weights[4] * behind + weights[5] * (east + south)) + weights[6] * ahead)
        classes = np.zeros(len(places), int)
        if limits:
            rough = 2 + 3 * (trend >= limits[2]) + (dx > 1.5 * dy) + 2 * (dy > 1.5 * dx)
            classes = np.where(trend < limits[1], trend >= limits[0], rough)
        return m + weights[7], classes

    def read_diagonal(self, places: np.ndarray, predictions: np.ndarray, m: np.ndarray) -> None:
        holes, carried = self.holes[places], self.carried[places]
        if carried.any():
            predictions = np.where(carried, self.spline[places], predictions)
            m = np.where(carried, 0.25 * m, m)
        self.value[places], self.size[places] = read_batch(self.block, predictions, m, holes)
        if holes.any():
            places = places[holes]
            w, n = self.at(self.value, places, "W N")
            self.value[places], self.size[places] = 0.5 * (w + n), self.trend[places]
            if self.spline is not None:
                u, w, n = self.at(self.spline, places, ". W N")
                self.value[places] += u - 0.5 * (w + n)


def read_wavefront(block: Block) -> np.ndarray:
    values = np.empty(block.holes.shape, block.steps.real)
    reach = block.decisions.raw(2)
    exceptions = reach == 3 and values.shape[1] > 3
    if exceptions:
        reach = block.decisions.raw(2)
    require(reach < 3, "a predictor reaches too far")

    def predictor(earlier_planes: int) -> Predictor:
        return Predictor(block.decisions, reach, earlier_planes, block.spline is not None,
                         block.steps.real)

    for run in block.runs():
        starts = {c: block.start(c) for c, z in run if z == 0}
        predictors = [predictor(min(i, 2)) for i, (_, z) in enumerate(run) if z < 3]
        earlier: list[Plane] = []
        cell = Cell()
        for i, (c, z) in enumerate(run):
            own = exceptions and z >= 2 and block.decisions.decide(-3, cell)
            plane = Plane(block, (c, z), values[c, z - 1, 0, 0] if z else starts[c], earlier)
            listed = predictors[min(i, len(predictors) - 1)]
            values[c, z] = plane.read(predictor(2) if own else listed)
            plane.earlier, earlier = [], [plane, *earlier[:1]]
    return values
