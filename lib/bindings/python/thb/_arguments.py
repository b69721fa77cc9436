"""Python's values as the extension module takes them."""
from typing import Any, Sequence, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import Error

Data = Union[bytes, bytearray, memoryview, NDArray[np.uint8]]

# In the order of thb::Dtype, thb::Effort, thb::Tune and thb::Scheme.
DTYPES = tuple(map(np.dtype, "u1 i1 u2 i2 u4 i4 f4 f8 u8 i8 f2 ?".split()))
EFFORTS = ("fast", "default", "best")
TUNES = ("balanced", "size")
SCHEMES = ("pbox", "paper", "wide", "automatic")


def contiguous_bytes(data: Data) -> memoryview:
    view = data.data if isinstance(data, np.ndarray) else memoryview(data)
    return view if view.c_contiguous else memoryview(view.tobytes())


def samples(array: ArrayLike, nodata: float | None) -> tuple[NDArray[Any], int]:
    """The array in the machine's byte order, copied only if it must be, and its thb::Dtype."""
    if isinstance(array, np.ma.MaskedArray) and np.ma.is_masked(array):
        if nodata is None and array.dtype.kind != "f":
            raise Error("a masked array of integers needs nodata, to stand for the masked samples")
        array = array.filled(np.nan if nodata is None else nodata)
    array = np.asarray(array)
    dtype = dtype_number(array.dtype)
    return array.astype(DTYPES[dtype], copy=False), dtype


def holds_samples(dtype: np.dtype[Any]) -> bool:
    return dtype.kind in "biuf" and dtype.newbyteorder("=") in DTYPES


def dtype_number(dtype: np.dtype[Any]) -> int:
    _refuse_complex(dtype)
    if not holds_samples(dtype):
        raise TypeError(f"thb takes booleans, integers and floats of up to 64 bits, not {dtype}; "
                        "convert the array with astype")
    return DTYPES.index(dtype.newbyteorder("="))


def _refuse_complex(dtype: np.dtype[Any]) -> None:
    if dtype.kind == "c":
        raise TypeError(f"thb takes no complex numbers ({dtype}); give the real and the imaginary "
                        "parts as two channels")


def doubles(array: ArrayLike) -> NDArray[np.float64]:
    if isinstance(array, np.ma.MaskedArray):
        array = np.where(array.mask, np.nan, array.data)
    array = np.asarray(array)
    # An array of objects hides the types of its numbers.
    _refuse_complex((np.array(array.tolist()) if array.dtype == object else array).dtype)
    return np.require(array, np.float64, ["C_CONTIGUOUS", "ALIGNED"])


def choice(name: str, value: str, choices: Sequence[str]) -> int:
    if value not in choices:
        raise Error(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return choices.index(value)
