"""What the manual of release 1.0 told its readers still holds."""
import json
import re
import subprocess
from pathlib import Path

from conftest import COMMAND, ROOT

PAGE = (ROOT / "tests/compatibility/v1/cli.md").read_text(encoding="utf-8")


def keys_named_in(section):
    text = PAGE.split(f"\n## {section}\n")[1].split("\n## ")[0].split("JSON key")[1]
    return set(re.findall(r"`([a-z_]+)`", text))


def test_its_walk_through_works_and_gives_its_json_keys(thb):
    Path("build").mkdir()
    Path("build/thb").symlink_to(COMMAND)
    Path("data").symlink_to(ROOT / "data")
    script = "".join(re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL))
    result = subprocess.run(["bash", "-exo", "pipefail", "-c", script], capture_output=True)
    assert result.returncode == 0, result.stderr.decode()
    assert b"\n2024-03-01 08:10;;north\n" in result.stdout
    assert json.loads(re.search(rb"^\{.*psnr.*", result.stdout, re.M).group())["psnr"] >= 50
    assert 0 < thb.json("compare", "data/camera.png", "build/walk/restored.png")["max_error"] <= 4

    table, fit = (thb.json("info", f"build/walk/{name}.thb") for name in ("log", "front"))
    assert keys_named_in("info") - {"sample_rate"} <= {*table, *fit, *fit["per_level"][0]}
    compared = thb.json("compare", "build/walk/log.csv", "build/walk/log.thb")
    assert keys_named_in("compare") <= set(compared)


def test_its_options_are_all_still_there(thb):
    commands = re.findall(r"^## ([a-z]+)$", PAGE, re.MULTILINE)
    help_text = "".join(thb(command, "--help").stdout.decode() for command in commands)
    option = r"--[a-z][a-z-]+"
    assert set(re.findall(option, PAGE)) <= set(re.findall(option, help_text))
