"""NIfTI files come back as nibabel reads them, within a bound in physical units."""
import gzip
from pathlib import Path

import numpy as np
import pytest

from conftest import max_difference, noise

nib = pytest.importorskip("nibabel", reason="python3-nibabel is not installed")

UPRIGHT = np.array([[-2, 0, 0, 90], [0, 1.5, 0, -126], [0, 0, 3, -72], [0, 0, 0, 1]])
OBLIQUE = UPRIGHT @ np.array([[0, 0, 1, 0], [0, 1, 0, 0], [-1, 0, 0, 0], [0, 0, 0, 1]])


def voxels(shape=(20, 18, 7), dtype="i2"):
    wave = 50 + 40 * np.sin(np.indices(shape).sum(0) / 5)
    return (wave + noise(shape, int, 0, 30)).astype(dtype)


def scan(name, array, affine=OBLIQUE, kind=nib.Nifti1Image, scaling=None, order="<"):
    image = kind(array, affine, kind.header_class(endianness=order), dtype=array.dtype)
    image.set_qform(affine, 1)
    image.header.set_xyzt_units("mm", "sec")
    image.header["descrip"] = b"a scan"
    image.header.extensions.append(nib.nifti1.Nifti1Extension("comment", b"left-handed"))
    if scaling:
        image.header.set_slope_inter(*scaling)
    image.to_filename(name)
    return nib.load(name)


@pytest.mark.parametrize("dtype, shape, kind, order", [
    ("u1", (9, 8), nib.Nifti1Image, "<"), ("i2", (9, 8, 7, 1), nib.Nifti1Image, ">"),
    ("f4", (9, 8, 7, 3), nib.Nifti2Image, "<"), ("u8", (5, 4, 3, 1, 3), nib.Nifti2Image, ">")])
def test_a_lossless_copy_has_the_same_bytes(thb, dtype, shape, kind, order):
    array = voxels(shape, dtype)
    scan("in.nii", array, kind=kind, order=order)
    assert thb.round_trip("in.nii", "out.nii").read_bytes() == Path("in.nii").read_bytes()
    assert np.array_equal(thb.samples("in.nii"), array.T)


def test_colour_voxels_are_channels(thb):
    colours = noise((6, 5, 4, 3), "u1", 0, 255)
    scan("in.nii", colours.view([(c, "u1") for c in "RGB"])[..., 0])
    assert np.array_equal(thb.samples("in.nii"), colours.transpose(2, 1, 0, 3))
    assert thb.round_trip("in.nii", "out.nii").read_bytes() == Path("in.nii").read_bytes()


def test_a_gzip_file_may_have_several_members(thb):
    scan("in.nii", voxels())
    data = Path("in.nii").read_bytes()
    Path("in.nii.gz").write_bytes(gzip.compress(data[:100]) + gzip.compress(data[100:]))
    assert gzip.decompress(thb.round_trip("in.nii.gz", "out.nii.gz").read_bytes()) == data


@pytest.mark.parametrize("dtype, slope, offset, bound", [
    ("i2", 8, -1024, 20), ("i2", 0.01, 3, 0.1), ("u1", -2.5, 0, 9), ("f4", 100, 7, 30)])
def test_the_bound_is_in_physical_units(thb, dtype, slope, offset, bound):
    before = scan("in.nii.gz", voxels(dtype=dtype), scaling=(slope, offset))
    report = thb.json("compress", "in.nii.gz", "a.thb", "--max-error", bound)
    thb("decompress", "a.thb", "out.nii.gz")
    after = nib.load("out.nii.gz")
    error = max_difference(after.get_fdata(), before.get_fdata())
    assert bound / 2 < error <= bound and after.header == before.header
    assert report["reached_error"] == pytest.approx(error, rel=0.02)
    assert thb.json("compare", "in.nii.gz", "out.nii.gz")["max_error"] == pytest.approx(error)
    thb("decompress", "a.thb", "out.npy")
    assert np.allclose(np.load("out.npy").T, after.get_fdata())


def test_a_pointwise_bound_is_a_share_of_the_physical_value(thb):
    before = scan("in.nii", voxels() + 2000, scaling=(1, -1900)).get_fdata()
    after = nib.load(thb.round_trip("in.nii", "out.nii", "--pointwise-error", 0.05)).get_fdata()
    assert 0 < (abs(after - before) / before).max() <= 0.05


def test_labels_stay_exact(thb):
    image = nib.Nifti1Image(voxels(), UPRIGHT)
    image.header.set_intent("label")
    image.to_filename("in.nii")
    back = nib.load(thb.round_trip("in.nii", "out.nii", "--max-error", 5))
    assert np.array_equal(back.dataobj, voxels())


def test_voxels_stay_in_place_in_a_region_and_a_new_shape(thb):
    before = scan("in.nii", voxels())
    thb("compress", "in.nii", "a.thb")
    thb("decompress", "a.thb", "part.nii", "--region", "2:5,3:12,4:9")
    part, expected = nib.load("part.nii"), before.slicer[4:9, 3:12, 2:5]
    assert np.array_equal(part.dataobj, expected.dataobj)
    assert np.allclose([part.get_sform(), part.get_qform()], expected.affine, atol=1e-5)
    thb("decompress", "a.thb", "fine.nii", "--shape", "13,18,39")
    fine = nib.load("fine.nii")
    assert np.allclose([fine.get_sform(), fine.get_qform()],
                       before.affine @ np.diag([0.5, 1, 0.5, 1]), atol=1e-5)


@pytest.mark.parametrize("shape", [(3, 4, 5), (40000, 2)])
def test_any_array_can_be_written(thb, shape):
    np.save("in.npy", voxels(shape, "u2"))
    back = nib.load(thb.round_trip("in.npy", "out.nii"))
    assert np.array_equal(back.dataobj, voxels(shape, "u2").T)


def test_damage_is_named(thb):
    scan("in.nii", voxels())
    data = Path("in.nii").read_bytes()
    for cause, damaged in [
            ("cut short", data[:-1]), ("gzip", gzip.compress(data)[:-9]),
            ("1 to 7 axes", data[:40] + b"\x09" + data[41:]),
            ("cut short", data[:42] + b"\xff\x0f" * 2 + data[46:]),
            ("COMPLEX64", data[:70] + b"\x20" + data[71:]),
            ("pair", data.replace(b"n+1", b"ni1", 1))]:
        assert cause in thb.fails("compress", "-", "a.thb", input=damaged)
