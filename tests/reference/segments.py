"""format-predicted.md: segments. Arrays are indexed [time, segment]."""
import numpy as np

from .batch import Block, read_batch
from .conventions import ceil_div, clamp, f32, total
from .decisions import model
from .steps import Steps

DECAY = 1 - 2.0**-6


class Filters:
    """One for each segment. The stages' arrays are indexed [stage, segment]."""

    def __init__(self, steps: Steps, stages: int, segments: int) -> None:
        real = steps.real
        self.next, self.shared, self.power = np.zeros((3, segments), real)
        self.means = np.full((3, segments), 0 if steps.floats else 4, real)  # Quick, steady, slow.
        self.rates = np.array([[0.25], [0.0625], [2.0**-7]], real)
        self.back, self.reflection, self.product = np.zeros((3, stages, segments), real)
        self.energy = np.full((stages, segments), 2, real)
        self.epsilon = 2.0**-40 if real is f32 else 2.0**-400
        self.u, self.floor = (1, 2.0**-200) if steps.floats else (1 / real(steps.size), 0.25)

    def expected(self) -> np.ndarray:
        quick, steady, slow = self.means
        return 0.375 * quick + 0.5 * steady + 0.125 * slow

    def take(self, value: np.ndarray, size: np.ndarray, hint: np.ndarray,
             adapt: bool) -> np.ndarray:
        """`value` is counted from the base. Gives the miss."""
        epsilon, b, r = self.epsilon, self.back, self.reflection
        self.means += self.rates * ((size + epsilon) - self.means)
        miss = value - self.next
        # What each stage receives depends only on the old backs and reflections.
        forward = np.subtract.accumulate(np.concatenate([value[None], (r * b)[:-1]]))
        self.back = np.concatenate([value[None], (b - r * forward)[:-1]])
        if adapt:
            g = self.u / (0.5 * (self.means[0] + self.means[1]) + self.floor)
            w = g * g
            self.shared = DECAY * self.shared + (w * miss * hint + epsilon)
            self.power = DECAY * self.power + (w * hint * hint + epsilon)
            self.product = DECAY * self.product + (w * forward * b + epsilon)
            self.energy = DECAY * self.energy + (w * forward * forward + (w * b * b + 2.0**-5))
            self.reflection = (self.product + self.product) / self.energy
        self.next = total(self.reflection * self.back)
        return miss


def read_segments(block: Block, linked: bool) -> np.ndarray:
    real, channels, samples = block.steps.real, len(block.holes), block.holes[0].size
    segments = clamp(samples // 2048, 1, 32)
    length = ceil_div(samples, segments)

    def by_time(channel: np.ndarray, fill: int = 0) -> np.ndarray:
        line = np.pad(channel.ravel(), (0, segments * length - samples), constant_values=fill)
        return line.reshape(segments, length).T

    result = np.empty((channels, samples), real)
    hints, distances, links = np.zeros((length, segments), real), [], model()
    for c in range(channels):
        # The places past the end of the last segment count as holes: none is coded.
        holes, carried = by_time(block.holes[c], 1), by_time(block.carried[c])
        own = (np.full(holes.shape, block.start(c)) if block.spline is None
               else by_time(block.spline[c]))
        base = own
        for distance in distances[::-1][:16 if linked else 0]:
            if n := block.decisions.signed(links):
                base = base + real(n * 2.0**-14) * distance
        filters = Filters(block.steps, 4 * (block.decisions.raw(3) + 1), segments)

        values = np.empty_like(hints)
        for t in range(length):
            guess = filters.next
            if channels > 1:
                guess = guess + filters.shared / (filters.power + 1) * hints[t]
            m = filters.expected()
            m = np.where(carried[t], 0.25 * m, m)
            predictions = np.where(carried[t], own[t], guess + base[t])
            value, size = read_batch(block, predictions, m, holes[t])
            bridge = values[t - 1] if block.spline is None and t else base[t]
            values[t] = np.where(holes[t], bridge, value)
            hints[t] = filters.take(values[t] - base[t], np.where(holes[t], m, size), hints[t],
                                    adapt=t < 128 or t % 2 == 0)
        distances.append(values - own)
        result[c] = values.T.ravel()[:samples]
    return result.reshape(block.holes.shape)
