"""The installed package's compress, decompress and info."""
import importlib.metadata
import importlib.resources
import io
import re
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import thb

GEOID = np.load(Path(__file__).parents[2] / "data" / "geoid.npy")


def largest_error(a, b):
    assert a.shape == b.shape
    return np.abs(a.astype("f8") - b.astype("f8")).max()


def test_the_package_is_typed_and_knows_its_version():
    assert (importlib.resources.files("thb") / "py.typed").is_file()
    assert thb.__version__ == importlib.metadata.version("thb")


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "u4", "i4", "f4", "f8"])
def test_every_type_keeps_its_bits_or_its_bound(dtype):
    array = np.abs(GEOID[:50, :70]).astype(dtype)
    restored = thb.decompress(thb.compress(array))
    assert restored.dtype == array.dtype and restored.tobytes() == array.tobytes()
    assert 0 < largest_error(thb.decompress(thb.compress(array, max_error=2)), array) <= 2


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


@pytest.mark.parametrize("view", [
    GEOID.T, GEOID[::-1, ::3], GEOID[5:90:2, 100:10:-1], GEOID[:, 7], unaligned(GEOID),
    GEOID.astype(">f4"), GEOID.astype(">f8").T[::2], np.broadcast_to(GEOID[0], (9, 384)),
    np.rec.fromarrays([GEOID.astype("i1"), GEOID]).f1,
], ids=range(9))
def test_the_layout_in_memory_does_not_change_the_file(view):
    plain = np.array(view, view.dtype.newbyteorder("="), order="C")
    assert thb.compress(view, max_error=0.1) == thb.compress(plain, max_error=0.1)


@pytest.mark.parametrize("shape", [(), (0,), (3, 0), (1, 1), (2, 3, 4, 5, 2)])
def test_odd_shapes_come_back(shape):
    array = np.random.default_rng(1).normal(size=shape)
    np.testing.assert_array_equal(thb.decompress(thb.compress(array)), array, strict=True)


def test_rel_error_and_psnr_are_met():
    span = np.ptp(GEOID.astype("f8"))
    error = largest_error(thb.decompress(thb.compress(GEOID, rel_error=1e-3)), GEOID)
    assert 0.5e-3 * span < error <= 1e-3 * span
    difference = thb.decompress(thb.compress(GEOID, psnr=60)).astype("f8") - GEOID
    assert 60 <= 20 * np.log10(span / np.sqrt(np.mean(difference ** 2))) < 61


def test_a_region_equals_that_part_of_the_whole():
    data = thb.compress(GEOID, max_error=0.1)
    whole = thb.decompress(data)
    for region in (np.s_[10:50], np.s_[-20:, :64], np.s_[:, 380:999]):
        np.testing.assert_array_equal(thb.decompress(data, region=region), whole[region])
    out = np.zeros((384, 192), "f4")
    thb.decompress(bytearray(data), out=out.T)
    np.testing.assert_array_equal(out.T, whole)


def test_masked_samples_come_back_as_missing():
    masked = np.ma.masked_greater(GEOID, 20)
    np.testing.assert_array_equal(np.isnan(thb.decompress(thb.compress(masked, 0.5))), masked.mask)
    restored = thb.decompress(thb.compress(masked.astype("i2"), 3, nodata=-999))
    np.testing.assert_array_equal(restored == -999, masked.mask)


def test_info_describes_the_file():
    image = np.dstack([GEOID] * 3)
    found = thb.info(thb.compress(image, 0.25, degree=3, channels=True, metadata=b"metres"))
    assert (found.shape, found.dtype, found.channels) == (image.shape, "f4", True)
    assert (found.degree, found.max_error, found.metadata) == ((3, 3), 0.25, b"metres")


@pytest.mark.parametrize("call, exception, words", [
    (lambda data: thb.decompress(data[:-1]), thb.BadData, "damaged"),
    (lambda data: thb.decompress(data[:4] + b"\x63" + data[5:]), thb.NewerFormat, "newer"),
    (lambda data: thb.decompress(data, max_bytes=10), thb.LimitExceeded, "limit"),
    (lambda data: thb.decompress(data, region=np.s_[::2]), thb.Error, "step"),
    (lambda data: thb.decompress(data, out=np.empty((20, 20), ">f4")), thb.Error, "out must"),
    (lambda data: thb.compress(GEOID, max_error=-1), thb.Error, "negative"),
    (lambda data: thb.compress(GEOID, rel_error=1, psnr=40), thb.Error, "only one"),
    (lambda data: thb.compress(GEOID, effort="high"), thb.Error, "effort"),
    (lambda data: thb.compress(np.arange(5, dtype="c8")), TypeError, "complex64"),
])
def test_a_failure_raises_its_own_exception(call, exception, words):
    with pytest.raises(exception, match=words):
        call(thb.compress(GEOID[:20, :20]))


@pytest.mark.parametrize("name", ["compress", "decompress", "fit_grid"])
def test_other_threads_run_during_a_call(name):
    # With so long a switch interval, this thread runs only when the worker gives up the GIL.
    data, inside, seen = thb.compress(GEOID, 0.01), [], threading.Event()

    def track(frame, event, function):
        if event.startswith("c_"):
            inside[:] = [event == "c_call" and function.__name__ == name]

    def work():
        sys.setprofile(track)
        for _ in range(200):
            if not seen.is_set():
                thb.compress(GEOID, 0.01), thb.decompress(data), thb.fit(GEOID, 1)

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    worker = threading.Thread(target=work)
    try:
        worker.start()
        while worker.is_alive() and inside != [True]:
            worker.join(1e-4)
        assert inside == [True]
    finally:
        seen.set()
        worker.join()
        sys.setswitchinterval(interval)


@pytest.mark.parametrize("dtype", ["i8", ">u8", "f2", "?"])
def test_wide_integers_halves_and_booleans_come_back(dtype):
    array = np.frombuffer(np.random.default_rng(1).bytes(800), "u1").view(dtype)
    array = array.view("u1") > 99 if dtype == "?" else array
    assert thb.decompress(thb.compress(array)).astype(dtype).tobytes() == array.tobytes()


def test_bounds_by_channel_kept_values_and_pointwise_bounds():
    array = np.random.default_rng(1).uniform(1, 9, (30, 40, 3))
    array[::3, ::3] = 5
    data = thb.compress(array, {0: 0.5, 2: 0.1}, channels=True, keep=5, tune="size")
    assert thb.info(data).channel_errors == (0.5, 0, 0.1)
    assert data == thb.compress(array, [0.5, 0, 0.1], channels=True, keep=[5], tune="size")
    errors = np.abs(thb.decompress(data) - array)
    assert np.allclose(errors.max((0, 1)), [0.5, 0, 0.1], 0.1, 0) and not errors[::3, ::3].any()
    shares = thb.decompress(thb.compress(array, pointwise_error=0.01)) / array - 1
    assert 0.009 < np.abs(shares).max() <= 0.01
    with pytest.raises(thb.Error, match="channel 3"):
        thb.compress(array, {3: 1}, channels=True)


class Recorded:
    """An array on disk, as far as compress_slabs can tell."""

    def __init__(self, array):
        self.array, self.shape, self.largest = array, array.shape, 0

    def __getitem__(self, slab):
        self.largest = max(self.largest, self.array[slab].size)
        return self.array[slab]


def test_an_array_is_written_and_read_in_slabs():
    source, file = Recorded(GEOID.astype(">f4")), io.BytesIO()
    thb.compress_slabs(source, file.write, rel_error=1e-3, slab_samples=20_000, metadata=b"m")
    assert 10_000 < source.largest <= 20_000 and thb.info(file.getvalue()).metadata == b"m"
    slabs = []
    thb.decompress_slabs(file.getbuffer(), lambda *slab: slabs.append(slab), region=np.s_[30:, :99])
    restored = np.full(GEOID.shape, np.nan)
    for where, values in slabs:
        restored[where] = values
    assert len(slabs) > 1 and np.isfinite(restored).sum() == GEOID[30:, :99].size
    assert 0 < largest_error(restored[30:, :99], GEOID[30:, :99]) <= 1e-3 * np.ptp(GEOID)


@pytest.mark.parametrize("shape", [(), (0, 3), (5, 7)])
def test_one_slab_gives_the_file_that_compress_does(shape):
    array, pieces = np.random.default_rng(1).normal(size=shape), []
    thb.compress_slabs(array, pieces.append, 0.1)
    assert b"".join(pieces) == thb.compress(array, 0.1)


def test_a_failure_to_write_a_slab_reaches_the_caller():
    closed = io.BytesIO()
    closed.close()
    with pytest.raises(ValueError, match="closed file"):
        thb.compress_slabs(GEOID, closed.write)
    with pytest.raises(ZeroDivisionError):
        thb.decompress_slabs(thb.compress(GEOID[:9]), lambda *slab: 1 / 0)


@pytest.mark.parametrize("pattern", ["_core*.so", "plugins/*.so"])
def test_the_binaries_need_only_the_c_and_cpp_runtimes(pattern):
    binary, = Path(thb.__file__).parent.glob(pattern)
    listed = subprocess.run(["ldd", binary], capture_output=True, text=True, check=True)
    names = set(re.findall(r"^\s*lib([^.]+)\.so", listed.stdout, re.M))
    assert "c" in names and names <= {"c", "m", "dl", "pthread", "stdc++", "gcc_s"}
