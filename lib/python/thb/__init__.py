"""Error-bounded compression and fitting with truncated hierarchical B-splines."""
from . import _core
from ._compress import Info, compress, decompress, info
from ._errors import BadData, Error, LimitExceeded, NewerFormat, TargetNotMet
from ._spline import Spline, fit, fit_scattered

__version__: str = _core.version

__all__ = [
    "BadData", "Error", "Info", "LimitExceeded", "NewerFormat", "Spline", "TargetNotMet",
    "compress", "decompress", "fit", "fit_scattered", "info",
]
