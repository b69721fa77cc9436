"""Gives the package in a build folder what installing it would: its plugin and its entry points."""
import sys
import tomllib
from pathlib import Path

pyproject, version, package, plugins = sys.argv[1:]
link = Path(package, "plugins")
link.parent.mkdir(parents=True, exist_ok=True)
link.unlink(missing_ok=True)
link.symlink_to(plugins)

groups = tomllib.loads(Path(pyproject).read_text())["project"]["entry-points"]
record = Path(package).with_name("thb.dist-info")
record.mkdir(exist_ok=True)
(record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: thb\nVersion: {version}\n")
(record / "entry_points.txt").write_text("".join(
    f"[{group}]\n" + "".join(f"{name} = {target}\n" for name, target in entries.items())
    for group, entries in groups.items()))
