"""docs/cli.md says what the command does."""
import re
import subprocess
from pathlib import Path

from conftest import COMMAND, ROOT

PAGE = (ROOT / "docs" / "cli.md").read_text(encoding="utf-8")


def test_the_walk_through_works_as_written(thb):
    Path("build").mkdir()
    Path("build/thb").symlink_to(COMMAND)
    Path("data").symlink_to(ROOT / "data")
    script = "".join(re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL))
    result = subprocess.run(["bash", "-exo", "pipefail", "-c", script], capture_output=True)
    assert result.returncode == 0, result.stderr.decode()
    assert b"\n2024-03-01 08:10;;north\n" in result.stdout
    assert 0 < thb.json("compare", "data/camera.png", "build/walk/restored.png")["max_error"] <= 4


def test_the_page_and_the_help_name_the_same_options(thb):
    def options(text):
        return set(re.findall(r"--[a-z][a-z-]+", text))

    commands = re.findall(r"^## ([a-z]+)$", PAGE, re.MULTILINE)
    assert options(PAGE) == options("".join(thb(c, "--help").stdout.decode() for c in commands))
