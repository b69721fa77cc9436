"""Runs clang-tidy on the given C++ files, with the flags of build/compile_commands.json.

Most of its time goes to the system headers that each file includes. So files of one folder whose
names do not clash are checked as one translation unit. If that finds anything, each is checked
again on its own, and only that verdict counts.
"""
import json
import os
import re
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

BUILD = Path("build").resolve()
COMMANDS = {(BUILD / entry["file"]).resolve(): shlex.split(entry["command"])
            for entry in json.loads((BUILD / "compile_commands.json").read_text())}
# For files outside the main build, such as the Python module and the examples.
OTHER_FLAGS = ["-std=c++20", "-I../lib", "-I../lib/include", "-I../tests",
               "-isystem" + sysconfig.get_path("include")]


def flags(file: Path) -> list[str]:
    """Without those that differ from target to target, such as its folder of objects."""
    return [word for word in COMMANDS.get(file, OTHER_FLAGS)
            if word.startswith(("-I", "-D", "-std", "-isystem")) and not word.endswith(".p")]


def declared(file: Path) -> set[str] | None:
    """The names that start a line, or None if macros make the file unfit to share a unit."""
    text = file.read_text()
    if re.search(r"^#\s*(define|undef) (?!EXPECT_)", text, re.M):
        return None
    names = re.findall(r"^(?!TEST|namespace|template|static_assert)\w.*?([\w:]+) ?(?:[({=;\[]|: )",
                       text, re.M)
    return set(names)


def batches(files: list[Path]) -> list[list[Path]]:
    groups: list[tuple[list[Path], set[str] | None]] = []
    for file in files:
        names = declared(file)
        for members, taken in groups:
            alike = members[0].parent == file.parent and flags(members[0]) == flags(file)
            if alike and names is not None and taken is not None and not names & taken:
                members.append(file)
                taken |= names
                break
        else:
            groups.append(([file], names))
    return sorted((members for members, _ in groups), key=len, reverse=True)


def findings(files: list[Path]) -> str:
    with tempfile.NamedTemporaryFile("w", suffix=".cpp", dir=BUILD) as unit:
        unit.write("".join(f'#include "{file}"\n' for file in files))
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
