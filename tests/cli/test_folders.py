"""Whole folders, there and back."""
import os
import shutil
import wave
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import tifffile
from PIL import Image

from conftest import ROOT, max_difference

PICTURE = np.array(Image.open(ROOT / "data/camera.png"))[100:164, 200:280]
TABLE = "time\tlevel\n" + "".join(f"{i}\t{i % 7}.50\n" for i in range(40))


def files_in(folder):
    paths = Path(folder).rglob("*")
    return sorted(str(path.relative_to(folder)) for path in paths if path.is_file())


def write_netcdf(path, *names):
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("y", 64)
        file.createDimension("x", 80)
        for name in names:
            file.createVariable(name, "f4", ("y", "x"))[:] = PICTURE / 3


def variable(path, name):
    with netCDF4.Dataset(path) as file:
        return file[name][:]


@pytest.fixture
def mixed(thb):
    for folder in ("in/scans/deep", "in/logs", "in/empty"):
        Path(folder).mkdir(parents=True)
    Image.fromarray(PICTURE).save("in/a.png")
    tifffile.imwrite("in/a.TIF", PICTURE.astype("f4"))
    np.save("in/scans/deep/a.npy", PICTURE.astype("i2"))
    write_netcdf("in/scans/model.nc", "air")
    for name in ("log.csv", "log.dat"):
        Path("in/logs", name).write_text(TABLE.replace("\t", ";" if name == "log.csv" else "\t"))
    with wave.open("in/logs/tone.wav", "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(PICTURE.astype("<i2").tobytes())
    return files_in("in")


def test_each_file_comes_back_in_its_place_and_format(thb, mixed):
    thb("compress", "in", "--output-dir", "packed", "--max-error", 2)
    assert files_in("packed") == [name if name.endswith(".nc") else name + ".thb" for name in mixed]
    thb("decompress", "packed", "--output-dir", "back")
    assert files_in("back") == mixed and Path("back/empty").is_dir()
    assert 0 < max_difference(Image.open("back/a.png"), PICTURE) <= 2
    assert 0 < max_difference(tifffile.imread("back/a.TIF"), PICTURE) <= 2
    assert 0 < max_difference(np.load("back/scans/deep/a.npy"), PICTURE) <= 2
    assert 0 < max_difference(variable("back/scans/model.nc", "air"), np.float32(PICTURE / 3)) <= 2
    assert Path("back/logs/log.dat").read_text().startswith("time\tlevel\n0\t")
    with wave.open("back/logs/tone.wav") as sound:
        assert sound.getframerate() == 8000
    for name in mixed:
        assert Path("back", name).stat().st_mtime_ns == Path("in", name).stat().st_mtime_ns


def test_the_result_does_not_depend_on_how_many_files_run_at_once(thb, mixed):
    for threads in (1, 4):
        thb("compress", "in", "--output-dir", threads, "--rel-error", 0.01, "--threads", threads)
    for path in Path("1").rglob("*.thb"):
        assert path.read_bytes() == Path("4", *path.parts[1:]).read_bytes()


def test_named_files_remember_the_format_that_their_names_drop(thb, mixed):
    thb("compress", "in/a.png", "in/logs/log.csv", "--output-dir", "packed")
    assert files_in("packed") == ["a.thb", "log.thb"]
    thb("decompress", "packed/a.thb", "packed/log.thb", "--output-dir", "back")
    assert np.array_equal(Image.open("back/a.png"), PICTURE)
    assert Path("back/log.csv").read_bytes() == Path("in/logs/log.csv").read_bytes()
    thb("decompress", "packed", "--output-dir", "arrays", "--format", "npy")
    assert files_in("arrays") == ["a.npy", "log.npy"]


def test_several_folders_keep_their_names(thb, mixed):
    thb("compress", "in/logs/", "in/scans/deep", "--output-dir", "packed")
    assert sorted(os.listdir("packed")) == ["deep", "logs"]


@pytest.mark.parametrize("packed", ["packed", "in/packed"])
def test_a_second_run_does_only_what_is_missing(thb, mixed, packed):
    job = ["compress", "in", "--output-dir", packed, "--max-error", 2]
    thb(*job)
    Path(packed, "a.png.thb").unlink()
    inode = Path(packed, "a.TIF.thb").stat().st_ino
    report = thb.json(*job)
    assert (report["written"], report["skipped"]) == (1, len(mixed) - 1)
    assert Path(packed, "a.TIF.thb").stat().st_ino == inode
    assert thb.json(*job, "--force")["written"] == len(mixed)
    thb("decompress", packed, "--output-dir", "back")
    assert thb.json("decompress", packed, "--output-dir", "back")["skipped"] == len(mixed)


def test_a_folder_may_hold_its_own_outputs(thb, mixed):
    for written in (3, 0):
        assert thb.json("compress", "in/logs", "--output-dir", "in/logs")["written"] == written


def test_an_output_that_is_not_what_this_run_would_write_is_reported_and_kept(thb, mixed):
    thb("compress", "in/logs", "--output-dir", "packed", "--max-error", 2)
    before = {name: Path("packed", name).read_bytes() for name in files_in("packed")}
    Path("in/logs/log.csv").write_text(TABLE + "40\t1.5\n")
    os.utime("in/logs/log.csv", (0, 1e9))
    report = thb.json("compress", "in/logs", "--output-dir", "packed", "--max-error", 1, status=1)
    changed, *others = (each["error"] for each in report["files"])
    assert "not from this version" in changed and all("another target" in each for each in others)
    assert before == {name: Path("packed", name).read_bytes() for name in files_in("packed")}


def test_a_bad_file_stops_nothing_and_what_is_left_out_is_named(thb, mixed):
    Path("in/cut.png").write_bytes(Path("in/a.png").read_bytes()[:200])
    Path("in/.hidden").write_text("1\n2\n")
    Path("in/loop").symlink_to(".")
    result = thb("compress", "in", "--output-dir", "packed", status=1)
    assert len(files_in("packed")) == len(mixed)
    assert all(name in result.stderr for name in (b"in/cut.png: ", b".hidden", b"loop", b"1 of 8"))
    Path("packed/a.png.thb").write_bytes(Path("packed/a.png.thb").read_bytes()[:-1])
    assert thb.json("decompress", "packed", "--output-dir", "back", status=1)["failed"] == 1
    assert files_in("back") == [name for name in mixed if name != "a.png"]


def test_a_jpeg_is_said_to_grow_and_comes_back_as_png(thb):
    Path("in").mkdir()
    Image.open(ROOT / "data/camera.png").crop((0, 0, 200, 200)).save("in/a.jpg", quality=40)
    for name in ("b.jpg", "b.png"):
        shutil.copy("in/a.jpg", f"in/{name}")
    lines = thb("compress", "in", "--output-dir", "packed", "--lossless").stderr.decode()
    growth = Path("packed/a.jpg.thb").stat().st_size / Path("in/a.jpg").stat().st_size
    assert f"{growth:.2f} times larger" in lines and "3 grew" in lines and "ratio" not in lines
    thb("decompress", "packed", "--output-dir", "back")
    assert files_in("back") == ["a.png", "b.jpg.png", "b.png"]
    assert np.array_equal(Image.open("back/a.png"), Image.open("in/a.jpg"))


def test_a_world_file_is_copied_and_never_takes_the_bound(thb):
    Path("in").mkdir()
    Image.fromarray(PICTURE).save("in/map.png")
    Path("in/map.pgw").write_text("0.5\n0\n0\n-0.5\n100.25\n200.75\n")
    thb("compress", "in", "--output-dir", "packed", "--max-error", 9)
    thb("decompress", "packed", "--output-dir", "back")
    assert Path("back/map.pgw").read_bytes() == Path("in/map.pgw").read_bytes()


def test_one_list_of_names_serves_files_with_different_variables(thb, mixed):
    write_netcdf("in/sea.nc", "salt", "ice")
    job = ["compress", "in", "--output-dir", "packed", "--decimal", ".", "--max-error"]
    assert "'slat'" in thb.fails(*job, "air=1,slat=3,level=2", status=2)
    assert "--variable" in thb.fails("compress", "in/logs", "--output-dir", "packed", "--variable",
                                     "air", status=2)
    assert not Path("packed").exists()
    thb(*job, "air=1,salt=3,level=2")
    thb("decompress", "packed", "--output-dir", "back")
    errors = [max_difference(variable(f"back/{path}", name), variable(f"in/{path}", name))
              for path, name in (("scans/model.nc", "air"), ("sea.nc", "salt"), ("sea.nc", "ice"))]
    assert 0 == errors[2] < errors[0] <= 1 < errors[1] <= 3
    assert np.array_equal(Image.open("back/a.png"), PICTURE)


def test_a_folder_needs_an_output_folder(thb, mixed):
    assert "--output-dir" in thb.fails("compress", "in", "a.thb", status=2)
