"""Which variables of an xarray dataset hold measurements, by the CF conventions and by custom.

lib/io/netcdf/roles.cpp decides the same for the command.
"""
import re
from typing import Any, Hashable

# Attributes that name the variables which describe the grid.
_LINKS = ("bounds", "bounds_tie_points", "climatology", "edges", "coordinates", "node_coordinates",
          "formula_terms", "cell_measures", "coordinate_interpolation", "interpolation_parameters",
          "grid_mapping", "axes", "_CoordinateAxes")
_MARKS = ("flag_values", "flag_masks", "flag_meanings", "cf_role", "_CoordinateAxisType")
_PLACES = {
    "units": r"degrees?([_ ](east|north)|_?[en])|.* since .*",
    "standard_name": r"time|(grid_)?(latitude|longitude)|projection_[xy]_coordinate"
                     r"|cell_area|ocean_volume",
    "axis": r"[xyzt]",
}
_PLACE_NAME = r"lat|long?|latitude|longitude|time(stamp)?s?|.*_(bnds|bounds)"
# Models put a letter for the point of the cell before or after it: XLONG, ULAT, clon, latu, glamt.
_ANGLE_WORD = (r"(geo)?(?!flat$)([xytuvcfqs]?(lat|lon|latitude|longitude)|[xytuvcfqs]long"
               r"|(lat|lon|glam|gphi)[xytuvcfqs]?)")
_TIME_WORD = r"time(stamp)?s?|date|datetime|mjd"
# Such a list gains nothing from a bound, and tends to hold the coefficients of levels.
_SMALL_BYTES = 2048


def measurements(dataset: Any) -> set[Hashable]:
    """The floats and packed integers that are not coordinates, bounds, cell sizes or flags."""
    named = {word.rpartition("/")[2]
             for owner in (dataset, *dataset.variables.values()) for link in _LINKS
             for word in re.split(r"[\s,:]+", _text(owner, link))}
    return {name for name, array in dataset.data_vars.items()
            if name not in named and _holds_data(array) and not _says_where(str(name), array)}


def _holds_data(array: Any) -> bool:
    declared = {**array.encoding, **array.attrs}
    packed = "scale_factor" in declared or "add_offset" in declared
    return ((packed or array.dtype.kind == "f") and (array.ndim > 1 or array.nbytes > _SMALL_BYTES)
            and not any(mark in declared for mark in _MARKS))


def _says_where(name: str, array: Any) -> bool:
    words = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())
    tests = [(pattern, _text(array, key)) for key, pattern in _PLACES.items()]
    tests.append((_PLACE_NAME, name))
    if _text(array, "units")[:3].lower() in ("", "deg", "rad"):
        tests += [(_ANGLE_WORD, word) for word in words]
    if array.ndim == 1:
        tests += [(_TIME_WORD, word) for word in words]
    return any(re.fullmatch(pattern, text, re.IGNORECASE) for pattern, text in tests)


def _text(owner: Any, key: str) -> str:
    return str(owner.attrs.get(key, owner.encoding.get(key, ""))).strip()
