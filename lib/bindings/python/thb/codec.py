"""The numcodecs codec "thb", for Zarr's format 2."""
import math
from typing import Any, Sequence

import numpy as np
from numcodecs.abc import Codec
from numcodecs.compat import ensure_ndarray, ndarray_copy
from numpy.typing import NDArray

from . import _core
from ._arguments import EFFORTS, choice, contiguous_bytes, doubles, holds_samples
from ._compress import Effort, compress, decompress
from ._errors import Error

# Zarr reads a decoded chunk as raw memory, so a chunk's metadata says how its memory was laid out.
_FORTRAN = b"order=F;"
_BIG_ENDIAN = b"endian=big;"


class THB(Codec):
    """Compresses each chunk in its own shape, to within a bound, or losslessly without one.

    `nodata` and the values in `keep` come back exactly, and no other sample becomes one of them.
    `rewritable=False` gives smaller chunks, but promises that each is written whole and once: every
    later write to it would add to its error. Each chunk takes one thread, since Zarr's callers work
    on many chunks at once.
    """

    codec_id = "thb"

    def __init__(self, max_error: float | None = None, *, effort: Effort = "default",
                 nodata: float | None = None, channels: bool = False, rewritable: bool = True,
                 pointwise_error: float | None = None, keep: float | Sequence[float] = ()) -> None:
        if max_error is not None and pointwise_error is not None:
            raise Error("give only one of max_error and pointwise_error")
        choice("effort", effort, EFFORTS)
        # These go into JSON, which has no NumPy scalars and no NaN. NaN and infinities come back
        # exactly without being named.
        self.max_error = _bound("max_error", max_error)
        self.effort = effort
        self.nodata = float(nodata) if nodata is not None and math.isfinite(nodata) else None
        self.channels = bool(channels)
        self.rewritable = bool(rewritable)
        self.pointwise_error = _bound("pointwise_error", pointwise_error)
        self.keep = tuple(filter(math.isfinite, doubles(keep).ravel().tolist()))

    def get_config(self) -> dict[str, Any]:
        config = {**super().get_config(), "keep": list(self.keep)}
        # Releases without these settings can read an array that does not use them.
        for name in ("pointwise_error", "keep"):
            if config[name] in (None, []):
                del config[name]
        return config

    def encode(self, buf: Any) -> bytes:
        chunk = ensure_ndarray(buf)
        # Filters hand on a plain row of bytes, such as serialised strings or shuffled numbers.
        if holds_samples(chunk.dtype) and (chunk.ndim, chunk.dtype) != (1, np.uint8):
            return self._encode_samples(chunk)
        return compress(chunk.ravel("A").view(np.uint8), effort=self.effort, threads=1)

    def decode(self, buf: Any, out: Any = None) -> NDArray[Any]:
        file = contiguous_bytes(ensure_ndarray(buf))
        layout = _core.info(file, False, _core.max_bytes)["metadata"]
        chunk = decompress(file, threads=1)
        if _BIG_ENDIAN in layout:
            chunk = chunk.astype(chunk.dtype.newbyteorder(">"))
        return ndarray_copy(np.asfortranarray(chunk) if _FORTRAN in layout else chunk, out)

    def _encode_samples(self, chunk: NDArray[Any], *fills: float) -> bytes:
        layout = _FORTRAN if np.isfortran(chunk) else b""
        if not chunk.dtype.isnative:
            layout += _BIG_ENDIAN
        return compress(chunk, self.max_error, pointwise_error=self.pointwise_error,
                        effort=self.effort, nodata=self.nodata, channels=self.channels,
                        metadata=layout, threads=1, keep=self.keep + fills,
                        rewritable=self.rewritable)


def _bound(name: str, value: float | None) -> float | None:
    if value is not None and not 0 <= value < math.inf:
        raise Error(f"{name} must be finite and not negative, but is {value}")
    return None if value is None else float(value)
