"""What the tests of NetCDF and HDF5 share. They read and write with those formats' own tools."""
import os
import subprocess
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
from conftest import COMMAND, SANITIZED

FILTER = 52842
GLOBALS = "// global attributes:"
PLUGINS = COMMAND.parent / "plugins"
FROZEN = Path(__file__).with_name("frozen")

through_plugin = pytest.mark.skipif(SANITIZED, reason="other programs cannot load this plugin")
if not SANITIZED:
    h5py.h5pl.prepend(bytes(PLUGINS))


def tool(*command, plugin=True, check=True):
    command = [str(word) for word in command]
    environment = {**os.environ, "HDF5_PLUGIN_PATH": str(PLUGINS) if plugin else "no-such-folder"}
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=check,
                          errors="replace", timeout=120)


def wave(*shape):
    """Between 10 and 30, and smooth but for a little noise."""
    phase = sum(index / (5 + 2 * axis) for axis, index in enumerate(np.indices(shape)))
    return (20 + 9 * np.sin(phase) + np.random.default_rng(1).random(shape)).astype("f4")


def add(group, name, values, dimensions=None, **attributes):
    """Stores the numbers as they are. By default a dimension is called after its length."""
    values = np.asarray(values)
    dimensions = dimensions or [f"n{length}" for length in values.shape]
    for dimension, length in zip(dimensions, values.shape):
        if dimension not in group.dimensions:
            group.createDimension(dimension, None if dimension == "time" else length)
    variable = group.createVariable(name, values.dtype, dimensions,
                                    fill_value=attributes.pop("_FillValue", None))
    variable.setncatts(attributes)
    variable.set_auto_maskandscale(False)
    variable[...] = values
    return variable


def write_one(values, format="NETCDF3_CLASSIC", **attributes):
    with netCDF4.Dataset("in.nc", "w", format=format) as file:
        add(file, "v", values, **attributes)


def round_trip(thb, *options, source="in.nc"):
    """Makes out.nc and plain.nc, and returns what compress says of each variable."""
    report = thb.json("compress", source, "out.nc", *options)
    thb("decompress", "out.nc", "plain.nc")
    return {variable["name"]: variable for variable in report["variables"]}


def stored(path, name):
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        return file[name][...]


def seen(path, name):
    """As netCDF4 gives it to a user: unpacked, and masked where missing."""
    with netCDF4.Dataset(path) as file:
        return np.ma.asarray(file[name][...])


def error_between(original, restored):
    """Checks that the same samples are masked, and returns the largest error of the others."""
    assert np.array_equal(np.ma.getmaskarray(original), np.ma.getmaskarray(restored))
    return np.ma.filled(abs(original.astype("f8") - restored.astype("f8")), 0).max()


def dump(path, *options, plugin=False):
    """What ncdump prints, but for the file's name and thb's own attributes."""
    text = tool("ncdump", *options, path, plugin=plugin).stdout
    # For a classic file it starts a new line wherever a text does.
    lines = text.replace('\\n",\n\t\t\t"', "\\n").splitlines()[1:]
    return [line for line in lines if ":thb_" not in line and line not in ("", GLOBALS)]
