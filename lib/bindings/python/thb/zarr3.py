"""The codec "thb" for Zarr's format 3. It needs zarr 3, which takes it as `serializer`."""
import asyncio
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from zarr.abc.codec import ArrayBytesCodec

from . import codec
from ._compress import Effort


@dataclass(frozen=True)
class THB(ArrayBytesCodec):
    """The settings and the chunks are those of thb.codec.THB."""

    max_error: float | None = None
    effort: Effort = "default"
    nodata: float | None = None
    channels: bool = False
    rewritable: bool = False

    is_fixed_size = False

    def __post_init__(self) -> None:
        # The other codec checks the settings, and makes them fit for JSON.
        checked = self._codec()
        for name in asdict(self):
            object.__setattr__(self, name, getattr(checked, name))

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "THB":
        return cls(**data.get("configuration", {}))

    def to_dict(self) -> dict[str, Any]:
        return {"name": "thb", "configuration": asdict(self)}

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: Any) -> int:
        raise NotImplementedError("the size of a thb chunk depends on its samples")

    async def _encode_single(self, chunk_array: Any, chunk_spec: Any) -> Any:
        # Format 3 has no memory order or byte order of its own to record.
        chunk = chunk_array.as_numpy_array()
        chunk = np.require(chunk, chunk.dtype.newbyteorder("="), "C")
        file = await asyncio.to_thread(self._codec().encode, chunk)
        return chunk_spec.prototype.buffer.from_bytes(file)

    async def _decode_single(self, chunk_bytes: Any, chunk_spec: Any) -> Any:
        chunk = await asyncio.to_thread(self._codec().decode, chunk_bytes.to_bytes())
        return chunk_spec.prototype.nd_buffer.from_numpy_array(chunk.reshape(chunk_spec.shape))

    def _codec(self) -> codec.THB:
        return codec.THB(**asdict(self))
