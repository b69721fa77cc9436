"""The codec "thb" for Zarr's format 3. It needs zarr 3, which takes it as `serializer`."""
import asyncio
from dataclasses import asdict, dataclass
from typing import Any, Sequence

import numpy as np
from zarr.abc.codec import ArrayBytesCodec

from . import codec
from ._arguments import dtype_number
from ._compress import Effort


@dataclass(frozen=True)
class THB(ArrayBytesCodec):
    """The settings and the chunks are those of thb.codec.THB. The array's fill value is kept."""

    max_error: float | None = None
    effort: Effort = "default"
    nodata: float | None = None
    channels: bool = False
    rewritable: bool = True
    pointwise_error: float | None = None
    keep: float | Sequence[float] = ()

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
        configuration = self._codec().get_config()
        return {"name": configuration.pop("id"), "configuration": configuration}

    def evolve_from_array_spec(self, array_spec: Any) -> "THB":
        """Refuses a type here, since `validate` is not called for the codecs inside a shard."""
        dtype = array_spec.dtype
        dtype_number(dtype if isinstance(dtype, np.dtype) else dtype.to_native_dtype())
        return self

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: Any) -> int:
        raise NotImplementedError("the size of a thb chunk depends on its samples")

    def _encode_sync(self, chunk_array: Any, chunk_spec: Any) -> Any:
        # Format 3 has no memory order or byte order of its own to record.
        chunk = chunk_array.as_numpy_array()
        chunk = np.require(chunk, chunk.dtype.newbyteorder("="), "C")
        file = self._codec()._encode_samples(chunk, float(chunk_spec.fill_value))
        return chunk_spec.prototype.buffer.from_bytes(file)

    def _decode_sync(self, chunk_bytes: Any, chunk_spec: Any) -> Any:
        chunk = self._codec().decode(chunk_bytes.as_numpy_array())
        return chunk_spec.prototype.nd_buffer.from_numpy_array(chunk.reshape(chunk_spec.shape))

    async def _encode_single(self, chunk_array: Any, chunk_spec: Any) -> Any:
        return await asyncio.to_thread(self._encode_sync, chunk_array, chunk_spec)

    async def _decode_single(self, chunk_bytes: Any, chunk_spec: Any) -> Any:
        return await asyncio.to_thread(self._decode_sync, chunk_bytes, chunk_spec)

    def _codec(self) -> codec.THB:
        return codec.THB(**asdict(self))
