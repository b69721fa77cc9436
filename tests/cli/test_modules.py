"""The command loads a format's libraries only when it meets that format."""
import os
import shutil
import subprocess

from conftest import COMMAND, ROOT


def test_only_the_formats_in_use_are_loaded(thb, field):
    def loaded(*arguments):
        log = thb(*arguments, env={**os.environ, "LD_DEBUG": "files"}).stderr.decode()
        return {name for name in ("tiff", "sndfile", "jpeg", "nifti2", "cfitsio", "netcdf", "icuuc")
                if f"file=lib{name}." in log}

    assert loaded("compress", "field.npy", "a.thb") == set()
    assert loaded("decompress", "a.thb", "out.nii") == {"nifti2"}
    assert loaded("decompress", "a.thb", "out.csv") == set()
    assert loaded("compress", "out.csv", "b.thb") == {"icuuc"}


def test_a_module_that_is_missing_is_named(thb):
    result = subprocess.run([shutil.copy(COMMAND, "."), "compress", ROOT / "data" / "camera.png",
                             "a.thb"], capture_output=True)
    assert result.returncode == 1 and b"libthb_picture.so" in result.stderr
    assert b"memory" not in result.stderr
