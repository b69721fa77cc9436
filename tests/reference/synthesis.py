"""format-synthesis.md: evaluation."""
import numpy as np

from .matrices import Matrix, lifting, sampling
from .space import Space

Bands = dict[int, np.ndarray]  # By number, without the empty ones.


def apply(matrix: Matrix, values: np.ndarray, axis: int,
          addend: np.ndarray | None = None) -> np.ndarray:
    """Along x, y or z for an axis of 0, 1 or 2."""
    lines = np.moveaxis(values, 2 - axis, 0)
    if addend is None:  # Adding to -0 changes no bit.
        sums = np.full((matrix.rows, *lines.shape[1:]), -0.0, values.dtype)
    else:
        sums = np.moveaxis(addend, 2 - axis, 0).copy()
    sources, moves = np.array([matrix.source(i) for i in range(matrix.rows)]).T
    for source, row in matrix.built.items():
        repeats = np.flatnonzero(sources == source)
        for column, entry in row.items():
            sums[repeats] += entry * lines[column + moves[repeats]]
    return np.moveaxis(sums, 0, 2 - axis)


def whitened(space: Space, scale: int, values: np.ndarray, axis: int) -> np.ndarray:
    line = space.axes[axis]
    return apply(lifting(line, scale).low, values, axis) if line.degree else values


def merge(space: Space, scale: int, bands: Bands, axis: int, sampled: bool) -> Bands:
    line = space.axes[axis]
    if not line.degree:
        return bands
    step, merged = lifting(line, scale), {}
    for band, c in bands.items():
        if band >> axis & 1:
            continue
        if band >> axis + 1:
            c = apply(step.low, c, axis)
        high = bands.get(band | 1 << axis)
        if high is None:
            fine = apply(step.subdivision, c, axis)
        else:
            d = apply(step.high, high, axis)
            fine = apply(step.subdivision, apply(step.update, d, axis, c), axis)
            np.moveaxis(fine, 2 - axis, 0)[step.places] += np.moveaxis(d, 2 - axis, 0)
        merged[band] = apply(sampling(line, scale), fine, axis) if sampled else fine
    return merged


def evaluate(space: Space, levels: list[Bands], step: np.floating) -> np.ndarray:
    coefficients = step * levels[0][0]
    for axis in range(3):
        coefficients = whitened(space, space.coarsest, coefficients, axis)
    last = max(len(levels) - 1, 1, space.coarsest - 3)
    for level in range(1, last + 1):
        scale = space.coarsest - level
        bands = {0: coefficients}
        if level < len(levels):
            bands |= {band: step * values for band, values in levels[level].items()}
        for band, axis in (1, 1), (1, 2), (2, 2), (3, 2):
            if band in bands:
                bands[band] = whitened(space, scale, bands[band], axis)
        for axis in range(3):
            bands = merge(space, scale, bands, axis, sampled=level == last)
        coefficients = bands[0]
    return coefficients
