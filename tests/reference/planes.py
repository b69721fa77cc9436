"""format-details.md: the planes that give a band's values their context."""
import numpy as np

from .conventions import compass, f32

NAMES = ["own", "first", "second", "channel", "parent"]
MARGIN = 2


class Planes:
    """All planes of a block lie in one flat array. A *place* is an index into the own one."""

    def __init__(self, block: tuple[int, ...], band: int, refined: np.ndarray,
                 **others: np.ndarray | None) -> None:
        """`refined` has the band's shape, and `block` is that of the block."""
        self.band, self.refined = band, refined
        self.has_slices, self.has_rows = block[0] > 1, block[1] > 1
        self.present = [name for name, plane in others.items() if plane is not None]
        margins = [MARGIN * self.has_slices, MARGIN * self.has_rows, MARGIN]
        planes = np.zeros([len(NAMES)] + [n + 2 * m for n, m in zip(block, margins)], f32)

        def inside(shape: tuple[int, ...]) -> tuple[slice, ...]:
            return tuple(slice(margin, margin + n) for margin, n in zip(margins, shape))

        for name in self.present:
            planes[NAMES.index(name)][inside(others[name].shape)] = others[name]
        self.flat, self.size = planes.ravel(), planes[0].size
        self.places = np.arange(self.size).reshape(planes[0].shape)[inside(refined.shape)]
        self.row = planes.shape[3] * self.has_rows
        self.slice = planes[0, 0].size * self.has_slices

    def offsets(self, names: str) -> np.ndarray:
        """From a place to each of some others, which are named like "NE", "first" or "parent.EE".

        "N'" is N, but WW in a block of one row.
        """
        offsets = []
        for name in names.replace("N'", "N" if self.has_rows else "WW").split():
            plane, _, point = name.partition(".") if name[0].islower() else ("own", "", name)
            offsets.append(NAMES.index(plane) * self.size + compass(point, self.row, self.slice))
        return np.array(offsets)

    def sizes(self, places: np.ndarray, names: str) -> np.ndarray:
        """The magnitudes, by name and then by place."""
        return abs(self.flat[self.offsets(names)[:, None] + places])
