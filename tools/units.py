"""Joins C++ files into translation units. Most of the time that a compiler spends on
a small file goes to the standard library's headers and templates, and a unit pays for those once.

`units.py FOLDER NAME FILE...` writes the units into FOLDER, and prints the files to compile.
"""
import re
import sys
from pathlib import Path

MAX_LINES = 3000  # Larger units would leave cores idle, and take a lot of memory.

MACRO = re.compile(r"^#\s*(?:define|undef) (\w+)", re.M)
UNDONE = re.compile(r"^#undef (THB_\w+)", re.M)
OPENED = re.compile(r"^using namespace (.*);", re.M)
PRIVATE_PART = re.compile(r"^namespace \{$(.*?)^\}  // namespace$", re.M | re.S)
DECLARED = re.compile(
    r"^(?!TEST|template|static_assert|using [\w:]+;)[\w\[].*?(\w+)(?: final)? ?(?:[({=;\[]|: )",
    re.M)
# Types and constants, and functions that are called without a scope or an object.
MENTIONED = re.compile(r"(?<![\w.>:])(k?[A-Z]\w*|\w+(?=[(<]))")
COMMENT_OR_STRING = re.compile(r'//.*|"(?:\\.|[^"\\\n])*"')


class Source:
    """A file's private names would clash with, or hide, the names that a neighbour uses."""

    def __init__(self, path: Path) -> None:
        text = path.read_text(encoding="utf-8")
        self.path = path
        self.lines = text.count("\n")
        self.alone = bool(set(MACRO.findall(text)) - set(UNDONE.findall(text)))
        self.opened = set(OPENED.findall(text))
        self.private = set(DECLARED.findall("".join(PRIVATE_PART.findall(text))))
        self.used = self.private | set(MENTIONED.findall(COMMENT_OR_STRING.sub("", text)))

    def suits(self, other: "Source") -> bool:
        return not (self.alone or other.alone or self.opened != other.opened
                    or self.private & other.used or other.private & self.used)


def units(files: list[Path]) -> list[list[Path]]:
    """The longest come first, so that the cores finish together."""
    groups: list[list[Source]] = []
    for source in map(Source, files):
        for group in groups:
            room = MAX_LINES - sum(member.lines for member in group)
            if source.lines <= room and all(map(source.suits, group)):
                group.append(source)
                break
        else:
            groups.append([source])
    return sorted(([member.path for member in group] for group in groups), key=len, reverse=True)


def text_of(unit: list[Path]) -> str:
    return "".join(f'#include "{file}"\n' for file in unit)


def main(folder: str, name: str, *files: str) -> None:
    for number, unit in enumerate(units([Path(file).resolve() for file in files])):
        path = unit[0] if len(unit) == 1 else Path(folder, f"{name}_unit_{number}.cpp")
        if len(unit) > 1 and not (path.exists() and path.read_text() == text_of(unit)):
            path.write_text(text_of(unit))
        print(path)


if __name__ == "__main__":
    main(*sys.argv[1:])
