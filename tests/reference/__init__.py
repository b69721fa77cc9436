"""A second decoder of compressed .thb files from format 2 on, slow and clear.

It follows the pages docs/format*.md, with their names, and shares no code with the library.
Extents are (x, y, z), and arrays are indexed [z, y, x].
"""
import numpy as np

# As in NumPy 2, a Python number takes the type of the NumPy number that it meets (NEP 50). So
# `0.7 * trail` is an f32 product if trail is an f32, and float(trail) is the way to f64.
if np.lib.NumpyVersion(np.__version__) < "2.0.0":
    np._set_promotion_state("weak")
