"""The `encoding` with which xarray's `to_zarr` keeps a bound."""
import itertools
import math
from collections.abc import Collection, Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray
import zarr
from numpy.typing import NDArray

from . import _core, codec
from ._arguments import dtype_number, holds_samples, samples
from ._compress import Effort
from ._errors import Error
from ._roles import measurements

Bounds = float | Mapping[Any, float] | None
Encoding = dict[str, Any]

_FILLS = ("_FillValue", "missing_value")
_CONVERSIONS = ("dtype", "scale_factor", "add_offset", "_Unsigned")
_REST = "*"


def encoding(dataset: xarray.Dataset, max_error: Bounds = None, *, rel_error: Bounds = None,
             pointwise_error: Bounds = None, exact: str | Collection[Hashable] = (),
             chunks: Mapping[Hashable, int] | None = None, effort: Effort = "default",
             rewritable: bool = True, zarr_format: int | None = None) -> dict[Hashable, Encoding]:
    """For `dataset.to_zarr(store, encoding=...)`.

    A bound is in the units after `scale_factor` and `add_offset`, and `rel_error` is a share of the
    variable's own range. Each is a number, for all measurements, or maps names to numbers, with "*"
    for the other measurements. Coordinates, their bounds, flags and integers get a bound only by
    name, and the variables in `exact` none. `chunks` maps dimensions to lengths, and `zarr_format`
    is the one that `to_zarr` gets. Packed variables, and those with `rel_error`, are read once.
    """
    bounds = _bounds(dataset, {"max_error": max_error, "rel_error": rel_error,
                               "pointwise_error": pointwise_error},
                     [exact] if isinstance(exact, str) else exact)
    for dimension, length in (chunks or {}).items():
        if dimension not in dataset.dims or length < 1:
            raise Error(f"chunks needs lengths of at least 1 for any of {list(dataset.dims)}, not "
                        f"{length} for {dimension!r}")
    result = {}
    for name, variable in dataset.variables.items():
        own = _carried(variable, chunks)
        if name in bounds:
            own, settings = _plan(variable, own, *bounds[name])
            settings |= {"effort": effort, "rewritable": rewritable}
            own |= _codec_keys(settings, zarr_format)
        result[name] = own
    return result


def _bounds(dataset: xarray.Dataset, targets: Mapping[str, Bounds],
            exact: Collection[Hashable]) -> dict[Hashable, tuple[str, float]]:
    """The target and its value for each variable that gets the codec."""
    asked = [(name, "max_error", 0.0) for name in exact]
    for target, given in targets.items():
        if given is not None:
            by_name = given if isinstance(given, Mapping) else {_REST: given}
            asked += [(name, target, value) for name, value in by_name.items()]
    bounds: dict[Hashable, tuple[str, float]] = {}
    for name, target, value in asked:
        if name in bounds:
            raise Error(f"there are two bounds for {name!r}")
        if name != _REST and name not in dataset.variables:
            raise Error(f"the dataset has no variable {name!r}, only {list(dataset.variables)}")
        if not 0 <= value < math.inf:
            raise Error(f"{target} must be finite and not negative, but is {value}")
        if name != _REST and value > 0 and not holds_samples(dataset[name].dtype):
            raise Error(f"{name!r} takes no bound: it holds {dataset[name].dtype}")
        bounds[name] = (target, float(value))
    rest = bounds.pop(_REST, ("max_error", 0.0))
    coded = {name for name in measurements(dataset) if holds_samples(dataset[name].dtype)}
    coded |= {name for name, (_, value) in bounds.items() if value > 0}
    return {name: bounds.get(name, rest) for name in coded}


def _carried(variable: xarray.Variable, chunks: Mapping[Hashable, int] | None) -> Encoding:
    """What `to_zarr` would take from the variable's own encoding, but for its codecs."""
    keys = [*_CONVERSIONS, *_FILLS, "units", "calendar"]
    if chunks is None and variable.chunks is None:
        keys += ["chunks", "shards"]
    own = {key: variable.encoding[key] for key in keys if key in variable.encoding}
    if chunks is not None and variable.ndim > 0:
        usual = [max(sides) for sides in variable.chunks] if variable.chunks else variable.shape
        own["chunks"] = tuple(int(chunks.get(dimension, max(side, 1)))
                              for dimension, side in zip(variable.dims, usual))
    # All missing samples are NaN by now, and xarray refuses to choose among several fills.
    fills = _fills(own)
    if len(fills) > 1:
        own |= {key: fills[0] for key in _FILLS if own.get(key) is not None}
    return own


def _fills(declared: Mapping[Any, Any]) -> list[Any]:
    return [value for key in _FILLS if declared.get(key) is not None
            for value in np.ravel(declared[key]) if not isinstance(value, (str, bytes))]


def _plan(variable: xarray.Variable, own: Encoding, target: str,
          value: float) -> tuple[Encoding, dict[str, Any]]:
    """The encoding that leaves room for the bound, and the codec's settings in stored units."""
    found: list[float] = []
    if target == "rel_error":
        lo, hi, found = _core.find_range(_slabs(variable), dtype_number(variable.dtype),
                                         _fills({**variable.attrs, **own}))
        # The width itself may overflow.
        width = value * hi - value * lo if lo < hi else 0.0
        target, value = "max_error", width * abs(float(variable.attrs.get("scale_factor", 1)))
    converts = np.dtype(own.get("dtype", variable.dtype)) != variable.dtype or any(
        key in own for key in _CONVERSIONS[1:])
    if converts and (found or not _can_convert(variable, own, target, value)):
        own = {key: own[key] for key in own if key not in _CONVERSIONS + _FILLS}

    declared = {**variable.attrs, **own}
    stored = np.dtype(own.get("dtype", variable.dtype))
    if "_Unsigned" in declared:  # A reader would take -1 and 0 for the two ends of the type.
        value = 0
    elif target == "pointwise_error":
        value = 0 if declared.get("add_offset", 0) != 0 else value
    elif "scale_factor" in declared or "add_offset" in declared or stored != variable.dtype:
        value = max(0.0, value - _rounding(declared, stored))
        value /= abs(float(declared.get("scale_factor", 1)))
        # Packing itself moves a sample by up to half a step, also in later writes.
        value = value if stored.kind == "f" else max(0, math.floor(value - 0.5))
    fills = list(dict.fromkeys(fill for fill in _fills(declared) + found if math.isfinite(fill)))
    return own, {target: value or None, "nodata": fills[0] if fills else None, "keep": fills[1:]}


def _rounding(declared: Mapping[Any, Any], stored: np.dtype[Any]) -> float:
    """What unpacking may lose, in the narrowest floats that a reader would choose."""
    if stored.kind == "f":
        return math.inf
    scale, offset = (abs(float(declared.get(key, default)))
                     for key, default in (("scale_factor", 1), ("add_offset", 0)))
    narrow = stored.itemsize <= 2 or any(
        isinstance(declared.get(key), np.float32) for key in ("scale_factor", "add_offset"))
    epsilon = float(np.finfo("f4" if narrow else "f8").eps)
    return (2 * scale * np.iinfo(stored).max + offset) * epsilon


def _can_convert(variable: xarray.Variable, own: Encoding, target: str, bound: float) -> bool:
    """Whether the samples fit the integers that their encoding packs them into."""
    stored = np.dtype(own.get("dtype", variable.dtype))
    if stored.kind not in "iu" or (bound > 0 and (target != "max_error" or "_Unsigned" in own)):
        return False
    rounding = _rounding(own, stored)
    allowed = bound - rounding if bound > 0 else rounding
    for slab in _slabs(variable):
        with np.errstate(invalid="ignore"):
            packed = xarray.conventions.encode_cf_variable(
                xarray.Variable(variable.dims, slab, encoding=dict(own)))
            back = xarray.decode_cf(xarray.Dataset({"v": packed}), decode_times=False).v.values
        if not np.allclose(back.astype("f8"), slab, rtol=0, atol=allowed, equal_nan=True):
            return False
    return allowed >= 0


def _slabs(variable: xarray.Variable) -> Iterator[NDArray[Any]]:
    """Dask's blocks in turn, or else the whole, which `to_zarr` loads anyway."""
    ends = [itertools.pairwise(itertools.accumulate(sides, initial=0))
            for sides in variable.chunks or ()]
    for block in itertools.product(*ends):
        yield samples(variable[tuple(itertools.starmap(slice, block))].values, None)[0]


def _codec_keys(settings: dict[str, Any], zarr_format: int | None) -> Encoding:
    if not hasattr(zarr, "create_array"):
        if zarr_format not in (None, 2):
            raise Error(f"zarr {zarr.__version__} does not write format {zarr_format}")
        return {"compressor": codec.THB(**settings), "filters": None}
    if (zarr_format or zarr.config.get("default_zarr_format")) == 2:
        return {"compressors": (codec.THB(**settings),), "filters": None}
    from . import zarr3
    keys = {"serializer": zarr3.THB(**settings), "compressors": None, "filters": None}
    # Format 3 keeps `_FillValue` apart from what unwritten chunks hold.
    return keys if settings["nodata"] is None else {**keys, "fill_value": settings["nodata"]}
