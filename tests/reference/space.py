"""format-synthesis.md: spaces."""
import functools
from dataclasses import dataclass

from .conventions import Extent, require


@dataclass(frozen=True)
class Axis:
    samples: int
    degree: int

    def multiples(self, scale: int) -> range:
        """The interior knots, before those of an even degree lose a half."""
        p, spacing = self.degree, 2**scale
        return range((p // 2 // spacing + 1) * spacing, self.samples - p + p // 2, spacing)

    @functools.cache
    def knots(self, scale: int) -> list[float]:
        p = self.degree
        interior = [multiple - (0 if p % 2 else 0.5) for multiple in self.multiples(scale)]
        return [0.0] * (p + 1) + interior + [self.samples - 1.0] * (p + 1)

    def size(self, scale: int) -> int:
        return len(self.multiples(scale)) + self.degree + 1 if self.degree else self.samples

    def halves(self, scale: int) -> bool:
        return self.degree > 0 and len(self.multiples(scale)) > 0

    def coarsest(self) -> int:
        return next(scale for scale in range(64) if not self.halves(scale))


class Space:
    def __init__(self, extent: Extent, degrees: tuple[int, ...]) -> None:
        require(all(p <= 5 and p < n for n, p in zip(extent, degrees)), "a degree is too high")
        self.axes = [Axis(n, p) for n, p in zip(extent, degrees)]
        self.coarsest = max(1, *(axis.coarsest() for axis in self.axes))  # L.
        self.dimensions = sum(length > 1 for length in extent)
        self.side = 4 if self.dimensions > 1 else 16  # Of a box.

    def size(self, level: int) -> Extent:
        return tuple(axis.size(self.coarsest - level) for axis in self.axes)

    def entries(self, level: int) -> Extent:
        return self.size(max(level - 1, 0))

    def band_extent(self, level: int, band: int) -> Extent:
        return tuple(size - low if band >> a & 1 else low
                     for a, (low, size) in enumerate(zip(self.entries(level), self.size(level))))
