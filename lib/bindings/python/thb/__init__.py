"""Error-bounded compression and fitting with truncated hierarchical B-splines."""
from . import _core
from ._compress import Info, compress, decompress, info
from ._errors import BadData, Error, LimitExceeded, NewerFormat, TargetNotMet
from ._spline import Estimate, Spline, estimate_scattered, fit, fit_scattered

__version__: str = _core.version

__all__ = [
    "BadData", "Error", "Estimate", "Info", "LimitExceeded", "NewerFormat", "Spline",
    "TargetNotMet", "compress", "decompress", "estimate_scattered", "fit", "fit_scattered", "info",
]
