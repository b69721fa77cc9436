"""CMake's find_package on the package files, laid out as they are installed."""
import os
import shutil
import subprocess
from pathlib import Path

import pytest

FILES = Path(os.environ.get("PACKAGE_FILES", Path(__file__).parents[2] / "build/lib/install"))

pytestmark = pytest.mark.skipif(not shutil.which("cmake"), reason="CMake is not installed")


@pytest.mark.parametrize("target", ["thb::thb", "thb::decode"])
def test_the_headers_are_found_through_a_lib_link(target, tmp_path):
    config = (FILES / "thbConfig.cmake").read_text()
    libdir = tmp_path.joinpath("usr", *["lib"] * config.split("${libdir}/./")[1].count("../"))
    shutil.copytree(FILES, libdir / "cmake/thb")
    (tmp_path / "lib").symlink_to("usr/lib")
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.19)\nproject(user C)\nfind_package(thb REQUIRED)\n"
        f"get_target_property(headers {target} INTERFACE_INCLUDE_DIRECTORIES)\n"
        'file(WRITE found "${headers}")\n')
    linked = tmp_path / libdir.relative_to(tmp_path / "usr") / "cmake/thb"
    subprocess.run(["cmake", "-G", "Ninja", "-B", "out", f"-Dthb_DIR={linked}"], cwd=tmp_path,
                   check=True)
    assert Path((tmp_path / "found").read_text()) == tmp_path.resolve() / "usr/include"


@pytest.mark.parametrize("request_, found", [
    ("", True), ("1.0", True), ("99", False), ("1.0...<99", True), ("0.1...{version}", True),
    ("0.1...<{version}", False), ("0.1...0.9", False), ("98...99", False)])
def test_a_version_or_a_range_is_honoured(request_, found, tmp_path):
    text = (FILES / "thbConfigVersion.cmake").read_text()
    (tmp_path / "thbConfigVersion.cmake").write_text(text)
    (tmp_path / "thbConfig.cmake").touch()
    request_ = request_.format(version=text.split('"')[1])
    (tmp_path / "find.cmake").write_text(
        f"find_package(thb {request_} REQUIRED PATHS {tmp_path} NO_DEFAULT_PATH)\n")
    result = subprocess.run(["cmake", "-P", tmp_path / "find.cmake"], capture_output=True)
    assert (result.returncode == 0) == found, result.stderr.decode()
