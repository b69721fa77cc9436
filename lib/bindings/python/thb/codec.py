"""The numcodecs codec "thb", for Zarr, xarray and Dask."""
import math
from typing import Any

import numpy as np
from numcodecs.abc import Codec
from numcodecs.compat import ensure_ndarray, ndarray_copy
from numpy.typing import NDArray

from . import _core
from ._arguments import EFFORTS, choice, contiguous_bytes
from ._compress import Effort, compress, decompress
from ._errors import Error

# Zarr reads a decoded chunk as raw memory, so a chunk's metadata says how its memory was laid out.
_FORTRAN = b"order=F;"
_BIG_ENDIAN = b"endian=big;"


class THB(Codec):
    """Compresses each chunk in its own shape, to within `max_error`, or losslessly without one.

    Writing to a part of a stored chunk compresses the rest of it again, which may add `max_error`
    each time, unless the codec is `rewritable`. Each chunk takes one thread, since Zarr's callers
    work on many chunks at once.
    """

    codec_id = "thb"
    rewritable = False

    def __init__(self, max_error: float | None = None, *, effort: Effort = "default",
                 nodata: float | None = None, channels: bool = False,
                 rewritable: bool = False) -> None:
        if max_error is not None and not 0 <= max_error < math.inf:
            raise Error(f"max_error must be finite and not negative, but is {max_error}")
        choice("effort", effort, EFFORTS)
        # These go into JSON, which has no NumPy scalars and no NaN. NaN and infinities come back
        # exactly without being named.
        self.max_error = None if max_error is None else float(max_error)
        self.effort = effort
        self.nodata = float(nodata) if nodata is not None and math.isfinite(nodata) else None
        self.channels = bool(channels)
        if rewritable:  # Only an instance's own attributes go into the configuration.
            self.rewritable = True

    def encode(self, buf: Any) -> bytes:
        chunk = ensure_ndarray(buf)
        layout = _FORTRAN if np.isfortran(chunk) else b""
        if not chunk.dtype.isnative:
            layout += _BIG_ENDIAN
        return compress(chunk, self.max_error, effort=self.effort, nodata=self.nodata,
                        channels=self.channels, metadata=layout, threads=1,
                        rewritable=self.rewritable)

    def decode(self, buf: Any, out: Any = None) -> NDArray[Any]:
        file = contiguous_bytes(ensure_ndarray(buf))
        layout = _core.info(file, False, _core.max_bytes)["metadata"]
        chunk = decompress(file, threads=1)
        if _BIG_ENDIAN in layout:
            chunk = chunk.astype(chunk.dtype.newbyteorder(">"))
        return ndarray_copy(np.asfortranarray(chunk) if _FORTRAN in layout else chunk, out)
