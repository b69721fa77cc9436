"""The WebAssembly in the committed page gives the bits that the native decoder gives."""
import base64
import io
import json
import math
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest

from conftest import FROZEN, PAGE, ROOT, compressed, natively, program, thb, waves


def in_node(*calls):
    result = subprocess.run([program("node"), Path(__file__).with_name("decode.js")], check=True,
                            input=json.dumps(calls, default=str), text=True, stdout=subprocess.PIPE)
    return json.loads(result.stdout)


def data_of(result):
    assert "data" in result, result
    return base64.b64decode(result["data"])


def doubles(text):
    return np.frombuffer(base64.b64decode(text))


def fnv1a(data):
    state = 0xcbf29ce484222325
    for byte in data:
        state = (state ^ byte) * 0x100000001b3 & (1 << 64) - 1
    return state


def along_the_diagonal(path):
    """What the frozen checksum of a function is taken of."""
    sides, = in_node([path, "domain"])
    points = [lo + (hi - lo) * i / 16 for i in range(17) for lo, hi in sides]
    values = doubles(in_node([path, "evaluate", points])[0]["values"]) * 2 ** 30
    return b"".join(struct.pack("<q", int(v + math.copysign(0.5, v))) for v in values)


@pytest.mark.parametrize("listing", sorted(FROZEN.rglob("checksums.txt")),
                         ids=lambda path: path.parent.name)
def test_every_frozen_file_decodes_to_its_checksum(listing):
    checksums = {listing.parent / name: int(checksum, 16)
                 for checksum, name in map(str.split, listing.read_text().splitlines())}
    assert set(checksums) == set(listing.parent.glob("*.thb"))
    found = {}
    for path, result in zip(checksums, in_node(*([path, "read"] for path in checksums))):
        no_grid = "holds a function" in result.get("message", "")
        found[path] = fnv1a(along_the_diagonal(path) if no_grid else data_of(result))
    assert found == checksums


def fresh_files():
    holed = waves((150, 170), 0.05).astype("f4")
    holed[40:70, 30:90] = np.nan
    cases = {
        "smooth": (waves((600, 700)).astype("f4"), "--max-error", 1e-3),
        "part_rough": (waves((300, 400), 0.3).astype("f4"), "--max-error", 0.01),
        "fast": (waves((300, 400), 0.3), "--max-error", 1e-7, "--effort", "fast"),
        "best": (waves((90, 110), 0.1).astype("f4"), "--max-error", 0.01, "--effort", "best"),
        "holed": (holed, "--rel-error", 0.01),
        "pointwise": (np.exp(9 * waves((60, 70), 0.1)), "--pointwise-error", 0.01),
        "rewritable": (waves((60, 70), 0.2).astype("f4"), "--max-error", 0.01, "--rewritable"),
        "lossless": (waves((60, 70), 0.2).astype("f4"), "--lossless"),
        "half": (waves((60, 70), 0.1).astype("f2"), "--max-error", 0.02),
        "signal": ((9000 * waves((20000,), 0.2)).astype("i2"), "--max-error", 3),
        "volume": (waves((30, 40, 50), 0.1).astype("f4"), "--psnr", 50),
        "stack": (waves((3, 9, 20, 30), 0.1).astype("f4"), "--max-error", 0.01),
        "long": ((2.0 ** 60 * waves((40, 50), 0.1)).astype("i8"), "--lossless"),
        "labels": ((3 * waves((90, 80))).astype("i4") * 100003, "--lossless"),
        "mask": (waves((90, 80)) > 0, "--lossless"),
    }
    paths = [compressed(*case, name=name) for name, case in cases.items()]
    thb("compress", ROOT / "data" / "coffee.png", "coffee.thb", "--max-error", 6)
    thb("fit", "holed.npy", "fitted.thb", "--max-error", 0.2)
    return [*paths, "coffee.thb", "fitted.thb"]


def test_fresh_files_decode_to_the_native_bits():
    paths = fresh_files()
    for path, result in zip(paths, in_node(*([path, "read"] for path in paths))):
        expected = natively(path)
        assert data_of(result) == expected.tobytes(), path
        assert tuple(result["shape"]) == expected.shape


def test_a_region_the_levels_and_the_description_are_the_commands():
    path = compressed(waves((90, 120)).astype("f4"), "--max-error", 1e-3)
    region, smooth, info, levels = in_node(
        [path, "read", {"region": [[10, 30], [5, 99]]}], [path, "read", {"smooth": True}],
        [path, "info"], [path, "levels"])
    assert data_of(region) == natively(path)[10:30, 5:99].tobytes()
    assert data_of(smooth) == natively(path, "--smooth").tobytes()
    native = json.loads(thb("info", path, "--json").stdout)
    assert (info["shape"], info["dtype"], info["maxError"]) == ([90, 120], "f32", 1e-3)
    assert info["bytes"]["all"] == path.stat().st_size
    assert [level["dofs"] for level in levels] == [level["dofs"] for level in native["per_level"]]


def test_the_function_through_a_cubic_is_that_cubic():
    y, x = np.indices((20, 30), float)
    result, = in_node([compressed(x ** 3 - 2 * x * y, "--lossless", "--degree", 3), "evaluate",
                       [2.5, 7.25]])
    assert doubles(result["values"]) == pytest.approx([2.5 ** 3 - 5 * 7.25])
    assert doubles(result["gradients"]) == pytest.approx([3 * 2.5 ** 2 - 14.5, -5])


def test_the_npy_file_is_the_commands_with_its_rounding_and_scaling():
    cases = ROOT / "tests" / "cases"
    thb("compress", cases / "weather.csv", "table.thb", "--max-error", 0.3)
    thb("compress", cases / "volume.nii", "volume.thb", "--rel-error", 0.01)
    paths = ["table.thb", "volume.thb", compressed(np.arange(5, dtype="u8"), "--lossless"),
             compressed(np.zeros((0, 3), "f2"), "--lossless", name="empty")]
    for path, pieces in zip(paths, in_node(*([path, "npy"] for path in paths))):
        saved = np.load(io.BytesIO(b"".join(map(base64.b64decode, pieces))))
        np.testing.assert_array_equal(saved, natively(path), strict=True)


def test_each_failure_has_its_status_and_cause():
    good = FROZEN / "2" / "camera.thb"
    data = good.read_bytes()
    Path("cut.thb").write_bytes(data[:-100])
    Path("newer.thb").write_bytes(data[:4] + b"\x63" + data[5:])
    Path("empty.thb").write_bytes(b"")
    results = in_node(["cut.thb", "read"], ["newer.thb", "read"], ["empty.thb", "read"],
                      [good, "read", {"region": [[0, 9999]]}],
                      [good, "read", {"region": [[-1, 2]]}], [good, "evaluate", [1, 2, 3]])
    assert [result["status"] for result in results] == [
        "bad-data", "newer-format", "bad-data", *3 * ["invalid-argument"]]
    for result, cause in zip(results, ["cut short", "version 99", "not a .thb file", "0:9999"]):
        assert cause in result["message"]


def constant_file(name, *shape):
    """Of format 1, all 1.5 in f64. It is a few bytes, whatever its shape."""
    def varint(n):
        return bytes([n]) if n < 128 else bytes([n & 127 | 128]) + varint(n >> 7)

    xxhash = pytest.importorskip("xxhash")
    flags = (FROZEN / "constant_f64_3d.thb").read_bytes()[7:8]
    body = flags + b"".join(map(varint, [len(shape), *shape, 0])) + struct.pack("<d", 1.5)
    data = b"\x89THB\x01\x01" + varint(len(body)) + body
    Path(name).write_bytes(data + struct.pack("<Q", xxhash.xxh3_64_intdigest(data)))
    return name


def test_sizes_that_32_bits_cannot_hold_are_refused_and_never_wrap():
    large = constant_file("large.thb", 1 << 14, 1 << 15)  # 2^32 bytes.
    corner, *refused = in_node(
        [large, "read", {"region": [[16000, 16002], [32000, 32003]]}], [large, "read"],
        [large, "npy"], [constant_file("axis.thb", (1 << 32) + 5), "info"],
        [constant_file("count.thb", 1 << 16, (1 << 16) + 1), "info"])
    assert doubles(corner["data"]).tolist() == 6 * [1.5]
    assert [result.get("status") for result in refused] == [
        "limit-exceeded", "out-of-memory", "limit-exceeded", "limit-exceeded"]


def test_the_page_is_under_two_megabytes():
    assert PAGE.stat().st_size < 2_000_000
