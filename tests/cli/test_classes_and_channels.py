"""A bound moves no class of a palette, and wipes out no dim channel of a stack."""
import numpy as np
import pytest
from PIL import Image

from conftest import noise
from tiff_peers import tifffile, tifffile_view


def labels(count):
    image = Image.fromarray(noise((21, 19), np.uint8, 0, count - 1), "P")
    image.putpalette(noise(3 * count, np.uint8, 1, 255).tobytes())
    return image


@pytest.mark.parametrize("source, target, count, options", [
    ("png", "png", 2, {}), ("png", "png", 4, {"transparency": b"\xff\x00\x80"}),
    ("png", "bmp", 4, {}), ("png", "tif", 13, {}), ("png", "tga", 200, {}), ("bmp", "bmp", 40, {}),
    ("tga", "tga", 9, {"rle": True}), ("gif", "png", 16, {"transparency": 2})])
def test_indices_stay_exact_and_keep_their_palette(thb, source, target, count, options):
    labels(count).save(f"in.{source}", **options)
    before = Image.open(f"in.{source}")
    after = Image.open(thb.round_trip(f"in.{source}", f"out.{target}", "--max-error", 9))
    assert after.mode == "P" and np.array_equal(after, before)
    assert np.array_equal(after.convert("RGBA"), before.convert("RGBA"))
    assert source != target or after.getpalette() == before.getpalette()


def test_a_format_without_a_palette_gets_the_colours(thb):
    labels(5).save("in.png")
    assert np.array_equal(Image.open(thb.round_trip("in.png", "out.ppm")), labels(5).convert("RGB"))
    labels(5).save("in.png", transparency=1)
    thb("fit", "in.png", "a.thb", "--max-error", 0.4)
    thb("decompress", "a.thb", "out.png")
    assert np.array_equal(Image.open("out.png"), Image.open("in.png").convert("RGBA"))


@pytest.mark.parametrize("ending", ["png", "pbm"])
def test_a_mask_of_one_bit_stays_one(thb, ending):
    mask = noise((21, 19), int, 0, 3) > 0
    Image.fromarray(mask).save(f"in.{ending}")
    after = Image.open(thb.round_trip(f"in.{ending}", f"out.{ending}", "--max-error", 200))
    assert after.mode == "1" and np.array_equal(after, mask)


def stack(axes):
    """The channels differ in brightness by a factor of 30 each."""
    shape = [{"T": 2, "Z": 4, "C": 3, "Y": 24, "X": 20, "S": 3}[name] for name in axes]
    gain = np.reshape([900, 30, 1], [3 if name == "C" else 1 for name in axes])
    return (gain * (35 + 30 * np.sin(np.indices(shape).sum(0) / 4)) + noise(shape, int, 0, 5))


@pytest.mark.parametrize("kind, axes", [
    ("imagej", "ZCYX"), ("imagej", "CYX"), ("ome", "CTZYX"), ("ome", "CYXS"), ("shaped", "TCZYX")])
def test_each_channel_of_a_stack_has_its_own_bound(thb, kind, axes):
    before = stack(axes).astype("u2")
    tifffile.imwrite("in.tif", before, imagej=kind == "imagej", ome=kind == "ome",
                     photometric="rgb" if "S" in axes else "minisblack", metadata={"axes": axes})
    assert tifffile_view(thb.round_trip("in.tif", "out.tif")) == tifffile_view("in.tif")
    after = tifffile.imread(thb.round_trip("in.tif", "out.tif", "--rel-error", 0.02))
    for old, new in zip(*(np.moveaxis(array, axes.index("C"), 0) for array in (before, after))):
        assert 0 < abs(new.astype(int) - old).max() <= 0.02 * np.ptp(old)
        assert old.min() <= new.min() and new.max() <= old.max()


def test_a_channel_of_a_stack_is_named_and_cut_by_its_number(thb):
    before = stack("ZCYX").astype("u2")
    tifffile.imwrite("in.tif", before, imagej=True, metadata={"axes": "ZCYX"})
    after = tifffile.imread(thb.round_trip("in.tif", "out.tif", "--max-error", "0=500,1=9"))
    assert abs(after.astype(int) - before).max(axis=(0, 2, 3)).tolist() == pytest.approx(
        [450, 9, 0], rel=0.12)
    thb("decompress", "trip.thb", "part.tif", "--region", "1:3,:,:,1:3")
    with tifffile.TiffFile("part.tif") as file:
        assert file.series[0].axes == "ZCYX" and np.array_equal(file.asarray(), after[1:3, 1:3])
