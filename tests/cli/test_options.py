"""No option is ignored in silence: each is tried on each kind of job of its command."""
import re
import shlex
import wave
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from PIL import Image

from conftest import Thb

# A job's command line, and the options that it takes beside those of every job.
READS = {"--nodata", "--channels"}
TABLE = {"--delimiter", "--decimal"}
POINTS = TABLE | {"--nodata", "--coordinates", "--values"}
BOUNDED = {"--elements", "--scheme", "--theta", "--polish"}
JOBS = {
    "compress a.npy OUT.thb --max-error 1": READS | {"--exact"},
    "compress a.png OUT.thb --max-error 1": READS | {"--exact"},
    "compress a.csv OUT.thb --max-error 1": READS | TABLE | {"--exact"},
    "compress a.asc OUT.thb --max-error 1": READS,
    "compress a.raw OUT.thb --max-error 1 --shape 6,8 --dtype u8": READS | {"--exact"},
    "compress a.nc OUT.thb --max-error 1 -q": READS | {"--variable"},
    "compress a.nc OUT.nc --max-error 1": {"--nodata", "--chunks", "--exact"},
    "decompress a.thb OUT.npy": {"--region", "--shape", "--smooth"},
    "decompress sound.thb OUT.wav --rate 8000": {"--region", "--shape", "--smooth"},
    "decompress a.nc OUT.npy -q": {"--region", "--variable"},
    "decompress a.nc OUT.nc": set(),
    "fit a.npy OUT.thb --max-error 99": READS | BOUNDED,
    "fit a.npy OUT.thb": READS,
    "fit a.csv OUT.thb --max-error 99": READS | BOUNDED | TABLE | {"--exact"},
    "fit --function x OUT.thb --max-error 1": BOUNDED | {"--domain"},
    "fit --scattered a.csv OUT.thb --max-error 99":
        BOUNDED | POINTS | {"--weights", "--periodic", "--smoothing"},
    "fit --scattered a.csv OUT.thb": POINTS | {"--weights", "--periodic"},
    "eval a.thb a.csv": TABLE | {"--smooth"},
    "eval a.nc a.csv -q": TABLE | {"--variable"},
    "integrate a.thb": {"--smooth"},
    "integrate a.nc -q": {"--variable"},
    "info a.thb": set(),
    "info a.nc": {"--variable"},
    "compare a.npy a.thb": READS,
    "compare a.thb a.thb": READS,
    "compare a.csv a.csv": READS | TABLE | {"--exact"},
    "compare a.nc a.nc": {"--nodata", "--variable"},
    "plot a.thb OUT.svg": set(),
    "plot a.thb OUT.svg --original a.npy": READS,
    "plot points.thb OUT.svg --original a.csv": POINTS,
    "export a.thb OUT.xml": set(),
}

# These make a job what it is, or act on every job of their command.
GENERAL = {"--help", "--force", "--threads", "--max-bytes", "--json", "--quiet", "--format",
           "--output-dir", "--dtype"}
ALWAYS = {
    "compress": {"--max-error", "--rel-error", "--pointwise-error", "--psnr", "--lossless",
                 "--effort", "--tune", "--keep", "--rewritable", "--degree", "--size", "--ratio",
                 "--append"},
    "fit": {"--max-error", "--function", "--scattered", "--degree", "--max-levels"},
    "eval": {"--gradient", "--hessian", "--outside", "--index"},
    "integrate": {"--region", "--index"},
    "plot": {"--original"},
    "export": {"--smooth"},
}

VALUES = {
    "--nodata": "77", "--delimiter": ",", "--decimal": ".", "--degree": "2", "--variable": "v",
    "--chunks": "y=3", "--region": "0:2", "--rate": "8000", "--elements": "2", "--scheme": "wide",
    "--theta": "0.5", "--domain": "0:2", "--coordinates": "x,y", "--values": "v",
    "--smoothing": "0.1", "--weights": "y", "--periodic": "x=8", "--slice": "z",
    "--shape": "6,8 --dtype u8", "--flush": "1",
}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    y, x = np.mgrid[:6, :8]
    grid = (3 * x + y * y).astype("u1")
    np.save(folder / "a.npy", grid)
    grid.tofile(folder / "a.raw")
    Image.fromarray(grid).save(folder / "a.png")
    np.savetxt(folder / "a.csv", np.c_[x.ravel(), y.ravel(), grid.ravel()], "%d", ",",
               header="x,y,v", comments="")
    np.savetxt(folder / "a.asc", grid, "%d", comments="",
               header="ncols 8\nnrows 6\nxllcorner 0\nyllcorner 0\ncellsize 1")
    with netCDF4.Dataset(folder / "a.nc", "w") as file:
        file.createDimension("y", 60)
        file.createDimension("x", 80)
        file.createVariable("v", "f4", ("y", "x"))[:] = np.tile(grid, (10, 10))
    np.save(folder / "sound.npy", grid.ravel())
    for line in ("compress a.npy a.thb --max-error 1", "compress sound.npy sound.thb",
                 "fit --scattered a.csv points.thb --max-error 9"):
        Thb()(*line.split(), cwd=folder)
    return folder


def value_for(option, job):
    if option == "--exact":
        return "v" if ".csv" in job or ".nc" in job else "0"
    if option == "--shape" and job.startswith("decompress"):
        return "24" if "sound" in job else "3,4"
    return VALUES.get(option, "")


@pytest.mark.parametrize("job", JOBS)
def test_an_option_is_taken_or_refused(thb, inputs, job):
    command = job.split()[0]
    listed = thb(command, "--help").stdout.decode().split("Examples:")[0]
    options = set(re.findall(r"^  (?:-\w,)?(--[a-z-]+)", listed, re.MULTILINE))
    for option in sorted(options - GENERAL - ALWAYS.get(command, set()) - set(job.split())):
        line = f"{job} {option} {value_for(option, job)}"
        if option in JOBS[job]:
            line = line.replace("OUT", shlex.quote(str(Path.cwd() / option[2:])))
            thb(*shlex.split(line), cwd=inputs)
        elif option != "--shape" or not re.search(r"a\.(npy|png|csv|asc)|nc OUT.thb", job):
            # Where an array is read, --shape makes raw samples of any file.
            line = line.replace("OUT", shlex.quote(str(Path.cwd() / "refused")))
            thb.fails(*shlex.split(line), cwd=inputs, status=2)
            assert not list(Path().glob("refused*")), line


def test_another_rate_for_a_sound_is_refused_with_the_way_to_resample(thb):
    with wave.open("in.wav", "wb") as sound:
        sound.setparams((1, 2, 44100, 0, "NONE", ""))
        sound.writeframes(np.arange(441, dtype="<i2").tobytes())
    thb("compress", "in.wav", "a.thb")
    assert "--shape 480 " in thb.fails("decompress", "a.thb", "b.wav", "--rate", 48000, status=2)
    thb("decompress", "a.thb", "b.wav", "--shape", 480)
    with wave.open("b.wav") as sound:
        assert sound.getframerate() == 48000


@pytest.mark.parametrize("degree", [1, 3, 5])
def test_the_degree_holds_for_an_exact_file_too(thb, degree):
    np.save("a.npy", np.arange(40.0) ** degree)
    thb("compress", "a.npy", "a.thb", "--degree", degree)
    thb("decompress", "a.thb", "b.npy", "--shape", 79)
    assert thb.json("info", "a.thb")["degree"] == [degree]
    assert np.load("b.npy") == pytest.approx((np.arange(79) / 2) ** degree, abs=1e-5)


def test_each_channel_takes_its_own_kind_of_bound(thb):
    array = np.random.default_rng(2).random((30, 40, 4)) * [1, 1000, 10, 100]
    array[:3, :3, 1] = -9999
    np.save("a.npy", array)
    back = np.load(thb.round_trip("a.npy", "b.npy", "--channels", "--rel-error", "1=0.01,*=0.1",
                                  "--max-error", "2=0.5", "--exact", 3))
    used = np.abs(back - array).max(axis=(0, 1))
    assert (used <= [0.1, 10, 0.5, 0]).all() and (used >= [0.05, 5, 0.25, 0]).all()


@pytest.mark.parametrize("options, cause", [
    ("--pointwise-error 0=0.1", "the same for all channels"),
    ("--psnr 0=40,*=50", "the same for all channels"),
    ("--max-error 0=1 --rel-error 0=0.1", "two bounds"),
    ("--max-error *=1 --rel-error 0.1", "only one"),
    ("--rel-error 0=0.1 --max-error 1 --rewritable", "--rewritable"),
    ("--exact red", "no channel 'red'"),
])
def test_bounds_that_cannot_hold_together_are_refused(thb, options, cause):
    np.save("a.npy", np.ones((4, 5, 2)))
    assert cause in thb.fails("compress", "a.npy", "a.thb", "--channels", *options.split(),
                              status=2)
