"""The HDF5 filter "thb". Importing this module lets h5py, netCDF4 and xarray read through it."""
import ctypes
import importlib
import math
import struct
from decimal import ROUND_DOWN, Context
from pathlib import Path
from typing import Any, Literal, Sequence

from ._arguments import EFFORTS, choice
from ._compress import Effort
from ._errors import Error

FILTER_ID = 52842

#: For HDF5_PLUGIN_PATH, through which programs such as ncdump find the filter.
PLUGIN_PATH = str(Path(__file__).with_name("plugins"))

# The parameters are specified in docs/format-hdf5.md.
_ONCE, _FAST, _BEST, _TUNE_SIZE, _CHANNELS, _VALID_RANGE = 1, 2, 4, 8, 16, 64
_DIGITS = 9


def options(max_error: float | None = None, *, pointwise_error: float | None = None,
            effort: Effort = "default", tune: Literal["balanced", "size"] = "balanced",
            nodata: float | Sequence[float] = (), valid_range: tuple[float, float] | None = None,
            channels: bool = False, rewritable: bool = True) -> dict[str, Any]:
    """The arguments for h5py's create_dataset. With no bound the filter is lossless.

    The dataset's fill value, `nodata` and whatever lies outside `valid_range` come back exactly,
    and no other sample becomes one of them. `rewritable=False` gives smaller chunks, but promises
    that each is written whole and once: every later write to it would add to its error.
    """
    if max_error is not None and pointwise_error is not None:
        raise Error("give only one of max_error and pointwise_error")
    target, bound = (1, max_error) if pointwise_error is None else (2, pointwise_error)
    if bound is not None and not 0 <= bound < math.inf:
        raise Error(f"the bound must be finite and not negative, but is {bound}")
    if valid_range is not None and not valid_range[0] <= valid_range[1]:
        raise Error(f"valid_range must be a lowest and a highest value, not {valid_range}")
    flags = ((0, _ONCE)[not rewritable] | (_FAST, 0, _BEST)[choice("effort", effort, EFFORTS)]
             | (0, _TUNE_SIZE)[choice("tune", tune, ("balanced", "size"))]
             | (0, _CHANNELS)[bool(channels)] | (0, _VALID_RANGE)[valid_range is not None])
    missing = _numbers(nodata)
    words = [target if bound else 0, *_decimal(float(bound or 0)), flags, len(missing)]
    for value in missing + _numbers(() if valid_range is None else valid_range):
        words += struct.unpack("<II", struct.pack("<d", value))
    return {"compression": FILTER_ID, "compression_opts": tuple(words)}


def _numbers(values: Any) -> list[float]:
    return [float(value) for value in (values if hasattr(values, "__len__") else [values])]


def _decimal(bound: float) -> tuple[int, int]:
    """Digits and decimal places, as two unsigned words."""
    rounded = Context(prec=_DIGITS, rounding=ROUND_DOWN).create_decimal(repr(bound))
    _, digits, exponent = rounded.as_tuple()
    return int("".join(map(str, digits))), -int(exponent) % 2**32


def _register() -> None:
    """Each package may have its own copy of HDF5, which is reached through its extension module."""
    plugin = ctypes.CDLL(str(Path(PLUGIN_PATH, "libthb_hdf5.so")))
    plugin.H5PLget_plugin_info.restype = ctypes.c_void_p
    for name in ("h5py.h5z", "netCDF4._netCDF4"):
        try:
            hdf5 = ctypes.CDLL(importlib.import_module(name).__file__)
        except ImportError:
            continue
        if hdf5.H5Zregister(ctypes.c_void_p(plugin.H5PLget_plugin_info())) < 0:
            raise ImportError(f"the HDF5 behind {name} did not take the thb filter")


_register()
