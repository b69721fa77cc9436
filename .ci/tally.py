"""Prints the closing line of .ci/run, and exits with 1 if anything failed.

The folder holds STEP.status for each step, and for a step that ran tests either Meson's log as
STEP.json or pytest's output as STEP.txt. Each test case counts once for each build that ran it.
A step or a test program that names no cases counts as one.
"""
import json
import re
import sys
from collections import Counter
from pathlib import Path

GOOGLETEST = {"OK": "passed", "FAILED": "failed", "SKIPPED": "skipped"}
PYTEST = {"passed": "passed", "failed": "failed", "error": "failed", "skipped": "skipped"}


def cases(output: str) -> Counter[str]:
    found = Counter(GOOGLETEST[word] for word in
                    re.findall(r"^\[ +(OK|FAILED|SKIPPED) +\] .* \(\d+ ms\)$", output, re.M))
    for summary in re.findall(r"^(?:=+ )?(\d+ [a-z]+.*) in [\d.]+s", output, re.M)[-1:]:
        for count, word in re.findall(r"(\d+) (passed|failed|error|skipped)", summary):
            found[PYTEST[word]] += int(count)
    return found


def settled(found: Counter[str], succeeded: bool) -> Counter[str]:
    """A crash names no failed case, and still counts."""
    if not succeeded and not found["failed"]:
        return found + Counter(failed=1)
    return found or Counter(passed=1)


def step(status: Path) -> Counter[str]:
    found: Counter[str] = Counter()
    meson, pytest = status.with_suffix(".json"), status.with_suffix(".txt")
    if meson.exists():
        for program in map(json.loads, meson.read_text().splitlines()):
            if program["result"] == "SKIP":
                found["skipped"] += 1
            else:
                found += settled(cases(program.get("stdout") or ""), program["result"] == "OK")
    if pytest.exists():
        found += cases(pytest.read_text())
    return settled(found, int(status.read_text()) == 0)


def main() -> int:
    total = sum(map(step, Path(sys.argv[1]).glob("*.status")), Counter[str]())
    skipped = f", {total['skipped']} skipped" if total["skipped"] else ""
    print(f"{total['passed']} passed, {total['failed']} failed{skipped}")
    return 1 if total["failed"] or not total["passed"] else 0


if __name__ == "__main__":
    sys.exit(main())
