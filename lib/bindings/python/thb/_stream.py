"""Files whose length is not known beforehand."""
import os
import threading
from collections.abc import Callable, Sequence
from typing import Any, BinaryIO, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _core
from ._arguments import Data, choice, contiguous_bytes, dtype_number, samples
from ._compress import Bounds, settings
from ._errors import Error

MODES = ("x", "w", "a")  # In the order of thb::Writer::Mode.


class Writer:
    """Compresses steps of the first axis as they come, in constant memory.

    `file` is a path, or an open binary file such as a pipe. `shape` starts with None, as in
    `(None, 64, 64)`. For a path, `mode` is "x" to create it, "w" to replace it, or "a" to go on
    with any compressed file, finished or not. That keeps its bound, and is not coded again.

    The other arguments are those of `compress`, but for a size. `rel_error` and `psnr` go by the
    range so far. Steps are held until they have `slab_samples` samples, by default 4 to 16 million.

    A `with` block finishes the file. After an exception it only flushes, so that readers are told
    that the end is missing.
    """

    def __init__(self, file: str | bytes | os.PathLike[Any] | BinaryIO,
                 shape: Sequence[int | None], dtype: DTypeLike, max_error: Bounds | None = None, *,
                 mode: Literal["x", "w", "a"] = "x", slab_samples: int | None = None,
                 nodata: float | None = None, channels: bool = False, metadata: Data = b"",
                 **options: Any) -> None:
        self._writer: _core.Writer | None = None
        step = tuple(length for length in shape[1:] if length is not None and length > 0)
        if tuple(shape) != (None, *step):
            raise Error(f"shape must be None and then the lengths of a step, not {shape}")
        if slab_samples is not None and slab_samples < 1:
            raise Error(f"slab_samples must be at least 1, but is {slab_samples}")
        self._lock = threading.Lock()
        self._process = os.getpid()
        self._stream = None if isinstance(file, (str, bytes, os.PathLike)) else file
        if self._stream is not None and mode == "a":
            raise Error("appending needs a path, not an open file")
        # The extension only borrows the function.
        self._target: bytes | Callable[[bytes], Any] = (
            os.fsencode(file) if isinstance(file, (str, bytes, os.PathLike)) else file.write)
        self._writer = _core.Writer(self._target, choice("mode", mode, MODES),
                                    dtype_number(np.dtype(dtype)), step, channels,
                                    int(slab_samples or 0), contiguous_bytes(metadata),
                                    settings(step, channels, nodata, max_error, **options))

    def _open(self) -> _core.Writer:
        if self._writer is None or self._process != os.getpid():
            raise Error("the writer is closed, or belongs to another process")
        return self._writer

    def write(self, steps: ArrayLike) -> None:
        """Takes any number of steps, or one without the first axis, of the writer's type."""
        with self._lock:
            writer = self._open()
            writer.write(*samples(steps, writer.nodata()))

    def flush(self) -> None:
        """Codes the steps that it holds. They can then be read, whatever happens to the process."""
        with self._lock:
            self._open().flush()
            if self._stream is not None:
                self._stream.flush()

    def close(self, finish: bool = True) -> None:
        """Flushes, and with `finish` marks the end. An open file that was given stays open."""
        with self._lock:
            if self._writer is None:
                return
            writer, self._writer = self._open(), None
            try:
                writer.finish() if finish else writer.flush()
            finally:
                del writer
                if self._stream is not None:
                    self._stream.flush()

    def __enter__(self) -> "Writer":
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            self.close(finish=failure is None)
        except Error:
            if failure is None:
                raise

    def __del__(self) -> None:
        if self._writer is not None and self._process == os.getpid():
            self.close(finish=False)
