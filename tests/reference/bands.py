"""format-details.md: adaptive bands."""
import numpy as np

from .conventions import f32, rows, squash
from .decisions import Decisions, model
from .learning import LearningModel
from .magnitudes import SignModel, SizeEstimator, read_magnitude, size_class
from .planes import Planes

FIRST_WEIGHTS = [0.2, 0.2, 0.06, 0.06, 0.06, 0.02, 0.1, 0.02,
                 0.03, 0.01, 0.04, 0.01, 0.03, 0.05, 0.01, 0.02]
PLACES = {
    "singles": "W N' NW NE NN B parent first second channel",
    # Each four give (a + b) + (c + d).
    "fours": """NWW NEE NNW NNE  BW BE BN BS  parent.WW parent.EE parent.NN parent.SS
                first.W first.E first.N first.S  second.W second.E second.N second.S
                channel.W channel.E channel.N channel.S""",
    "hints": "W N' NW NE WW NN B BB first second channel parent",
    "calm": "W N' NW NE B channel parent first second",
    "near": "WW NN NWW NEE NNE",
    "far": "BE BS first.E first.S second.E second.S channel.E channel.S parent.EE parent.SS",
    "inputs": """W N' NW NE WW NN NWW NNW B BB
                 first first.W first.E first.N first.S first.SW first.NE
                 second second.W second.E second.N second.S
                 channel channel.W channel.E channel.N channel.S
                 parent parent.W parent.E parent.N parent.S parent.EE parent.SS""",
}


class Around:
    """The planes' signed values around one place, by the names of PLACES."""

    def __init__(self, planes: Planes) -> None:
        self.planes, self.place = planes, 0
        self.offsets = {group: planes.offsets(names) for group, names in PLACES.items()}

    def __getitem__(self, group: str) -> np.ndarray:
        return self.planes.flat[self.place + self.offsets[group]]

    def indicators(self, trail: f32) -> np.ndarray:
        w, n, nw, ne, nn, b, parent, first, second, channel = abs(self["singles"])
        fours = abs(self["fours"])
        far, behind, above, firsts, seconds, channels = (
            (fours[0::4] + fours[1::4]) + (fours[2::4] + fours[3::4]))
        return np.array([w, n, nw + ne, trail, nn, far, b, behind if self.planes.has_slices else 0,
                         parent, above, first, firsts + seconds, second, channel, channels, 1], f32)


class BandModel:
    def __init__(self, kind: str) -> None:
        self.kind = kind  # "plain", "quick" or "learning".
        self.sizes = [SizeEstimator(FIRST_WEIGHTS) for _ in range(8)]
        self.signs = [SignModel() for _ in range(8)]
        self.magnitudes, self.calm = model(), model()
        self.learning = LearningModel() if kind == "learning" else None

    def read(self, stream: Decisions, planes: Planes) -> np.ndarray:
        values, around = np.zeros(planes.refined.shape, np.int64), Around(planes)
        for z, y in rows(values.shape):
            trail, last = f32(0), -1
            for x in np.flatnonzero(planes.refined[z, y]).tolist():
                trail, last = trail if x == last + 1 else f32(0), x
                around.place = place = planes.places[z, y, x]
                if self.kind == "quick" and not np.count_nonzero(around["calm"]):
                    value = self.read_calm(stream, planes.band, around)
                else:
                    value = self.read_value(stream, planes.band, around, trail)
                planes.flat[place] = values[z, y, x] = value
                trail = 0.7 * trail + 0.3 * abs(planes.flat[place - 1])
        return values

    def read_sign(self, stream: Decisions, band: int, around: Around, m: f32) -> int:
        return self.signs[band].read(stream, squash(around["hints"], 0.5 * m + 0.25))

    def read_calm(self, stream: Decisions, band: int, around: Around) -> int:
        near, far = (min(sum(abs(around[group]).tolist()), 3) for group in ("near", "far"))
        if not stream.decide(-4, self.calm["calm", band > 0, near, far]):
            return 0
        return (1 + stream.number(self.calm)) * self.read_sign(stream, band, around, f32(0))

    def read_value(self, stream: Decisions, band: int, around: Around, trail: f32) -> int:
        a = around.indicators(trail)
        m = self.sizes[band].expect(a)
        first = 8 * size_class(a[0], m) + size_class(a[1], m)
        second = 8 * size_class(a[8], m) + size_class(a[10] + a[12] + a[13] + a[6], m)
        if self.learning:
            soft, inputs = m + 0.5, np.zeros(60, f32)
            inputs[:34] = 2 * squash(around["inputs"], soft)
            inputs[34:49] = 2 * squash(a[:15], 2 * soft)
            inputs[49:52] = [0.5 if band >> axis & 1 else -0.5 for axis in range(3)]
            value = self.learning.read(stream, m, first, second, band, inputs)
        else:
            value = read_magnitude(stream, self.magnitudes, m, first, second)
            if value:
                value *= self.read_sign(stream, band, around, m)
        self.sizes[band].train(a, m, abs(value))
        return value
