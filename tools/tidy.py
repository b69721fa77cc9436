"""Runs clang-tidy on the given C++ files, with the flags of build/compile_commands.json.

Most of its time goes to the system headers that each file includes. So files are checked in the
joined units of units.py. If a unit has findings, each of its files is checked again on its own,
and only that verdict counts.
"""
import json
import os
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from units import text_of, units

BUILD = Path("build").resolve()
COMMANDS = {(BUILD / entry["file"]).resolve(): shlex.split(entry["command"])
            for entry in json.loads((BUILD / "compile_commands.json").read_text())}
# For files outside the main build, such as the Python module and the examples.
OTHER_FLAGS = ["-std=c++20", "-I../lib", "-I../lib/include", "-I../tests",
               "-isystem" + sysconfig.get_path("include")]


def flags(file: Path) -> list[str]:
    return [word for word in COMMANDS.get(file, OTHER_FLAGS)
            if word.startswith(("-I", "-D", "-std", "-isystem"))]


def batches(files: list[Path]) -> list[list[Path]]:
    """The flags name a target's folder of objects, so only files of one target are joined."""
    targets: dict[str, list[Path]] = {}
    for file in files:
        targets.setdefault(str(flags(file) if file in COMMANDS else file), []).append(file)
    return sorted((unit for target in targets.values() for unit in units(target)),
                  key=len, reverse=True)


def findings(files: list[Path]) -> str:
    with tempfile.NamedTemporaryFile("w", suffix=".cpp", dir=BUILD) as unit:
        unit.write(text_of(files))
        unit.flush()
        source = unit.name if len(files) > 1 else str(files[0])
        result = subprocess.run(
            ["clang-tidy", "--quiet", source, "--", "-w", *flags(files[0])], cwd=BUILD, text=True,
            stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    if result.returncode == 0:
        return ""
    if len(files) == 1:
        return f"{result.stdout}{files[0]} does not pass clang-tidy\n"
    return "".join(findings([file]) for file in files)


def main() -> int:
    files = [Path(name).resolve() for name in sys.argv[1:]]
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        found = "".join(pool.map(findings, batches(files)))
    print(found, end="")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
