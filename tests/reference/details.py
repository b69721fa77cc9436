"""format-details.md: blocks and their meshes."""
import copy
from typing import Callable

import numpy as np

from .bands import BandModel
from .band_tables import read_with_tables
from .conventions import Box, Real, ceil_div, enlarged
from .decisions import Decisions, Model, model
from .flags import NEVER, read_flags
from .planes import Planes
from .space import Space
from .symbols import Symbols
from .synthesis import Bands


class Details:
    """`bands` and `mesh` are indexed by channel, and then by level."""

    def __init__(self, space: Space, channels: int, levels: int, real: Real,
                 learning: bool) -> None:
        self.space, self.real = space, real
        self.bands = [[self.zeros(level) for level in range(levels)] for _ in range(channels)]
        self.mesh = [[np.ones([ceil_div(n, space.side) for n in space.entries(level)[::-1]], int)
                      for level in range(levels)] for _ in range(channels)]
        self.mesh_model, self.band_model = model(), BandModel("learning" if learning else "quick")

    def zeros(self, level: int) -> Bands:
        extents = {band: self.space.band_extent(level, band) for band in range(8)}
        return {band: np.zeros(extent[::-1], self.real) for band, extent in extents.items()
                if all(extent) and (band == 0) == (level == 0)}

    def read_head(self, levels: int, decisions: bytes, symbols: bytes) -> None:
        mesh, values = Decisions(decisions), Decisions(symbols)
        for level in range(levels):
            box = tuple(slice(0, length) for length in self.space.entries(level)[::-1])
            self.read_block(level, box, mesh, self.mesh_model,
                            lambda planes: self.band_model.read(values, planes))

    def read_later_block(self, level: int, box: Box, decisions: bytes, symbols: bytes,
                         tables: bool) -> None:
        mesh = Decisions(decisions), copy.deepcopy(self.mesh_model)
        if tables:
            stream = Symbols(symbols)
            self.read_block(level, box, *mesh,
                            lambda planes: read_with_tables(stream, planes, self.real))
        else:
            values, band_model = Decisions(symbols), copy.deepcopy(self.band_model)
            self.read_block(level, box, *mesh, lambda planes: band_model.read(values, planes))

    def boxes(self, entries: Box) -> Box:
        side = self.space.side
        return tuple(slice(some.start // side, ceil_div(some.stop, side)) for some in entries)

    def read_block(self, level: int, box: Box, stream: Decisions, mesh_model: Model,
                   read_band: Callable[[Planes], np.ndarray]) -> None:
        space = self.space
        shape = tuple(some.stop - some.start for some in box)
        halves = [axis.halves(space.coarsest - level + 1) for axis in reversed(space.axes)]
        parents = tuple(slice(some.start >> h, (some.stop - 1 >> h) + 1)
                        for some, h in zip(box, halves))
        flags_before: np.ndarray | None = None
        bands_before: Bands = {}
        for bands, mesh in zip(self.bands, self.mesh):
            flags = mesh[level][self.boxes(box)]
            if level > 0:
                hints = np.zeros_like(flags) if flags_before is None else 4 + 4 * flags_before
                if level > 1:
                    hints = with_parents(hints, mesh[level - 1][self.boxes(parents)], halves)
                flags[...] = read_flags(stream, mesh_model, hints)

            done: Bands = {}
            for band, whole in bands[level].items():
                values = whole[box]
                if not flags.any() or not values.size:
                    continue
                second, first = [None, None, *done.values()][-2:]
                parent = None
                if level > 1 and band in bands[level - 1] and bands[level - 1][band][parents].size:
                    parent = spread(bands[level - 1][band][parents], space, band, halves, shape)
                refined = enlarged(flags, (space.side,) * 3, values.shape) == 1
                values[...] = read_band(Planes(shape, band, refined, first=first, second=second,
                                               channel=bands_before.get(band), parent=parent))
                done[band] = values
            flags_before, bands_before = flags, done


def with_parents(hints: np.ndarray, parents: np.ndarray, halves: list[bool]) -> np.ndarray:
    own = [np.arange(length) >> h for length, h in zip(hints.shape, halves)]
    for axis, length in enumerate(hints.shape):
        beside = own.copy()
        if halves[axis]:
            way = np.where(np.arange(length) % 2, 1, -1)
            beside[axis] = np.clip(own[axis] + way, 0, parents.shape[axis] - 1)
        hints = hints + parents[np.ix_(*beside)]
    return np.where(parents[np.ix_(*own)], hints, NEVER)


def spread(parent: np.ndarray, space: Space, band: int, halves: list[bool],
           shape: tuple[int, ...]) -> np.ndarray:
    indices = []
    for a, length, h, held in zip((2, 1, 0), shape, halves, parent.shape):
        i = np.arange(length)
        if h:
            i = (i if band >> a & 1 else i + space.axes[a].degree // 2) // 2
        indices.append(np.minimum(i, held - 1))
    return parent[np.ix_(*indices)]
