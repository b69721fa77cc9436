"""Which variables of an xarray dataset hold measurements, by the CF conventions and by custom."""
import re
from typing import Any, Hashable

# Attributes that name the variables which describe the grid.
_LINKS = ("bounds", "climatology", "edges", "coordinates", "node_coordinates", "formula_terms",
          "cell_measures", "coordinate_interpolation", "grid_mapping", "_CoordinateAxes")
_MARKS = ("flag_values", "flag_masks", "flag_meanings", "cf_role", "_CoordinateAxisType")
_PLACES = {
    "name": r"time|.*_(bnds|bounds)"
            r"|(x|nav_|geo|grid_center_|grid_corner_)?(lat|long?|latitude|longitude)(_?[12]d)?",
    "units": r"degrees?([_ ](east|north)|_?[en])|.* since .*",
    "standard_name": r"time|(grid_)?(latitude|longitude)|projection_[xy]_coordinate",
    "axis": r"[xyzt]",
}


def measurements(dataset: Any) -> set[Hashable]:
    """The floats and packed integers that are not coordinates, bounds, cell sizes or flags."""
    named = {word.rpartition("/")[2]
             for owner in (dataset, *dataset.variables.values()) for link in _LINKS
             for word in re.split(r"[\s,:]+", _text(owner, link))}
    return {name for name, array in dataset.data_vars.items()
            if name not in named and _is_measurement(str(name), array)}


def _is_measurement(name: str, array: Any) -> bool:
    declared = {**array.encoding, **array.attrs}
    described = {**{key: _text(array, key) for key in _PLACES}, "name": name}
    placed = any(re.fullmatch(_PLACES[key], text.strip(), re.I) for key, text in described.items())
    if placed or any(mark in declared for mark in _MARKS):
        return False
    packed = "scale_factor" in declared or "add_offset" in declared
    return array.ndim > 0 and (packed or array.dtype.kind == "f")


def _text(owner: Any, key: str) -> str:
    return str(owner.attrs.get(key, owner.encoding.get(key, "")))
