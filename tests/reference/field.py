"""format-values.md: a layer that holds a field. Arrays are indexed [channel, z, y, x]."""
import math

import numpy as np

from .conventions import Reader, extent_of, tiling
from .extras import Extras, apply_mends
from .frame import Frame
from .steps import Steps
from .value_map import LOGARITHMIC, read_band_map, read_map

FIELD, SLICES, BANDS, LINES = range(4, 8)


def read_field(reader: Reader, dtype: np.dtype, shape: tuple[int, ...], coding: int, *,
               holes: bool, mends: bool) -> np.ndarray:
    """`shape` and the result are the layer's: z, y, x and the channels."""
    depth, height, width, channels = shape
    if coding == LINES:
        short, long = sorted([height, width])
        lines = read_field(reader, dtype, (short, 1, long, 1), SLICES, holes=holes, mends=mends)
        return lines.transpose(1, 2, 0, 3) if height > width else lines.transpose(1, 0, 2, 3)
    slices, bands = coding == SLICES, coding == BANDS
    maps = [read_map(reader, dtype) for _ in range(1 if bands else depth if slices else channels)]
    steps = Steps(maps)
    if bands:
        depth, channels = channels, 1
        for _ in range(depth):
            maps.append(read_band_map(reader, maps[-1]))
        del maps[0]

    extent = (width, height, depth)
    large = depth > 1 or (height > 1 and math.prod(extent) > 2**18 and reader.varint())
    blocks = tiling(extent, 20 if large else 18, 8)
    signs = maps[0].kind == LOGARITHMIC
    all_extras = [reader.stream() if holes or signs else b"" for _ in blocks]
    all_mends = [reader.stream() if mends else b"" for _ in blocks]
    frame = Frame(reader, extent, channels, steps, len(blocks))

    samples = np.empty((channels, depth, height, width), dtype)
    for number, box in enumerate(blocks):
        block = np.empty((channels, *extent_of(box)[::-1]), dtype)
        extras = Extras(all_extras[number], block.shape, dtype.itemsize, holes, signs)
        working = frame.working_values(number, box, extras.holes)
        for c, z in np.ndindex(block.shape[:2]):
            map = maps[box[0].start + z if slices or bands else c]
            block[c, z] = map.samples(working[c, z], extras.negative[c, z])
        bits = block.view(extras.bits.dtype)
        apply_mends(all_mends[number], bits)
        bits[extras.holes] = extras.bits[extras.holes]
        samples[(slice(None), *box)] = block
    return np.moveaxis(samples, 1 if bands else 0, 3)
