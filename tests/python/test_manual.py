"""The examples of docs/python.md work as written."""
import re
from pathlib import Path

import numpy as np
import zarr

ROOT = Path(__file__).parents[2]


def test_the_examples_run_and_keep_their_bounds(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").symlink_to(ROOT / "data")
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    other_zarr = "compressor=" if hasattr(zarr, "create_array") else "serializer="
    names = {}
    for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        if other_zarr not in block:
            exec(block, names)
    stored = [zarr.open(str(path), mode="r")[:]
              for path in [*Path().glob("geoid*.zarr"), "height.zarr/height"]]
    for restored in (names["whole"], names["restored"], names["logged"], *stored):
        assert 0 < np.abs(restored.astype("f8") - names["field"]).max() <= 0.1
