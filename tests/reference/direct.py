"""format-field.md: direct and listed corrections. Their numbers are [channel, z, y, x]."""
import numpy as np

from .bands import BandModel
from .conventions import Box, ceil_div, enlarged, f32, require
from .decisions import Decisions, model
from .details import Details
from .flags import read_flags
from .planes import Planes
from .symbols import Symbols


def read_direct(stream: Decisions, shape: tuple[int, ...], learning: bool) -> np.ndarray:
    numbers, block = np.zeros(shape, np.int64), shape[1:]
    side = 4 if block[0] > 1 else 8 if block[1] > 1 else 32
    cells, band_model = model(), BandModel("plain" if learning else "quick")
    flags, before = np.zeros([ceil_div(length, side) for length in block], int), None
    for channel in numbers:
        if not stream.bit():
            flags, before = 0 * flags, None
            continue
        flags = read_flags(stream, cells, hints=flags)
        refined = enlarged(flags, (side,) * 3, block) == 1
        channel[...] = before = band_model.read(stream, Planes(block, 0, refined, channel=before))
    return numbers


def busyness(details: Details, level: int, firsts: list[np.ndarray]) -> np.ndarray:
    """Of the cells that start at these indices along z, y and x."""
    space = details.space
    spans = [space.side << min(space.coarsest - level + 1, axis.coarsest())
             for axis in reversed(space.axes)]
    boxes = [first // span for first, span in zip(firsts, spans)]
    counts = [max(n, box[-1] + 1) for n, box in zip(details.mesh[0][level].shape, boxes)]
    sums = np.zeros(counts, int)
    for bands in details.bands:
        for values in bands[level].values():
            places = np.nonzero(values)
            sizes = np.minimum(abs(values[places]), 3).astype(int)
            np.add.at(sums, tuple(index // space.side for index in places), sizes)
    return sums[np.ix_(*boxes)]


def read_listed(decisions: Decisions, symbols: Symbols, details: Details, box: Box) -> np.ndarray:
    shape = [some.stop - some.start for some in box]
    sides = (1, 8, 8) if shape[1] > 1 else (1, 1, 64)
    firsts = [np.arange(some.start, some.stop, side) for some, side in zip(box, sides)]
    busy = np.ones([len(first) for first in firsts], int)
    levels = len(details.bands[0])
    for level, weight in (levels - 1, 8), (levels - 2, 1):
        if level >= 1:
            busy += weight * busyness(details, level, firsts)
    classes = [min(count.bit_length() - 1, 11) for count in busy.ravel().tolist()]
    cells = sorted(range(busy.size), key=lambda cell: -classes[cell])

    numbers, counts = np.zeros([len(details.bands), *shape], np.int64), model()
    for channel in numbers:
        place, g = -1, f32(32)
        for _ in range(decisions.number(counts)):
            a, size = symbols.wide(g), abs(symbols.wide(0)) + 1
            g += 0.125 * (min(f32(abs(a)), 8 * g) - g)
            place += abs(a)
            require(a != 0 and place < 64 * len(cells), "a correction lies outside its block")
            z, y, x = np.unravel_index(cells[place // 64], busy.shape)
            down, across = divmod(place % 64, sides[2])
            channel[z, y * sides[1] + down, x * sides[2] + across] = size if a > 0 else -size
    return numbers
