"""Error-bounded compression and fitting with truncated hierarchical B-splines."""
from importlib import import_module
from types import ModuleType

from . import _core
from ._compress import Info, compress, compress_slabs, decompress, decompress_slabs, info
from ._coordinates import Coordinate
from ._errors import BadData, Error, FileError, LimitExceeded, NewerFormat, TargetNotMet
from ._field import Axis, Field, Integral
from ._spline import Elements, Estimate, Extraction, Spline
from ._spline import estimate_grid, estimate_scattered, fit, fit_scattered
from ._stream import Writer

__version__: str = _core.version

__all__ = [
    "Axis", "BadData", "Coordinate", "Elements", "Error", "Estimate", "Extraction", "Field",
    "FileError", "Info", "Integral", "LimitExceeded", "NewerFormat", "Spline", "TargetNotMet",
    "Writer", "compress", "compress_slabs", "decompress", "decompress_slabs", "estimate_grid",
    "estimate_scattered", "fit", "fit_scattered", "info",
]


def __getattr__(name: str) -> ModuleType:
    """These modules need other packages, so they load on first use."""
    if name not in ("codec", "hdf5", "xarray", "zarr3"):
        raise AttributeError(f"module 'thb' has no attribute {name!r}")
    return import_module(f"thb.{name}")
