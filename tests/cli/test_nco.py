"""NCO's operators on files that thb wrote, with no extra option."""
import re
import shutil

import netCDF4
import numpy as np
import pytest
from netcdf_files import FROZEN, PLUGINS, add, error_between, seen, through_plugin, tool, wave

pytestmark = [through_plugin, pytest.mark.skipif(not shutil.which("ncks"), reason="needs nco")]


def write_model_output(format, first):
    """NCO gives every variable the filter of the first, so their order matters."""
    field = wave(6, 30, 40)
    with netCDF4.Dataset("in.nc", "w", format=format) as file:
        add(file, first, field, ["time", "y", "x"], _FillValue=np.float32(-1))
        add(file, "time", np.arange(6.0), ["time"], units="days since 2000-01-01")
        add(file, "x", np.arange(40.0), ["x"])
        add(file, "ice", np.round(field[0], 1), ["y", "x"])
        add(file, "label", np.frombuffer(b"north", "S1"))
        add(file, "height", np.float64(2))
        file.createVariable("summed", "f4", ["y", "x"], fletcher32=True)[:] = field[1]


@pytest.fixture(params=[("NETCDF3_CLASSIC", "air"), ("NETCDF4", "zonal"), "frozen"], ids=str)
def names(thb, request):
    """Makes small.nc and plain.nc, and returns the names of the variables."""
    if request.param == "frozen":
        shutil.copy(FROZEN / "climate.nc", "small.nc")
    else:
        write_model_output(*request.param)
        thb("compress", "in.nc", "small.nc", "--rel-error", 1e-3)
    thb("decompress", "small.nc", "plain.nc")
    with netCDF4.Dataset("plain.nc") as file:
        return [name for name in file.variables if name != "label"]


@pytest.mark.parametrize("operator, inputs", [
    (["ncks"], 1), (["ncks", "-d", "x,3,3"], 1), (["ncks", "-d", "time,1,3", "-d", "x,0,1"], 1),
    (["ncrcat"], 2), (["ncra"], 2), (["ncwa", "-a", "y"], 1),
], ids=str)
def test_an_operator_gives_what_it_gives_for_the_plain_file(names, operator, inputs):
    tool(*operator, *["small.nc"] * inputs, "got.nc")
    tool(*operator, *["plain.nc"] * inputs, "expected.nc")
    for name in names:
        assert error_between(seen("expected.nc", name), seen("got.nc", name)) == 0


def test_the_plugin_imports_nothing_that_nco_defines():
    def symbols(path, option):
        return set(re.findall(r" (\w+)(?:@.*)?$", tool("nm", "-D", option, path).stdout, re.M))

    library = re.search(r"=> (\S*libnco\S*)", tool("ldd", shutil.which("ncks")).stdout)[1]
    imported = symbols(PLUGINS / "libthb_hdf5.so", "--undefined-only")
    assert "memcpy" in imported and not imported & symbols(library, "--defined-only")
