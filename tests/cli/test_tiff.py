"""A TIFF's planes, masks, palettes, bands and place are kept, or their loss is named."""
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from conftest import ROOT, max_difference, noise
from tiff_peers import gdal, gdal_view, tifffile, tifffile_view

CASES = ROOT / "tests" / "cases"


def cut(thb, source, *options, target="out.tif"):
    """Compresses without loss, decompresses with the options, and returns the notes."""
    thb("compress", source, "a.thb", "--force")
    return thb("decompress", "a.thb", target, "--force", *options).stderr.decode()


@pytest.mark.parametrize("name", [
    "dem_masked", "landcover_nodata", "classes_4bit", "mask1bit", "five_bands", "two_geo_pages",
    "orientation3_nodata", "premultiplied", "format2_12bit", "format2_24bit", "format3_24bit",
    "sparse_strips", "dem_fltmax", "ortho_rgba"])
def test_gdal_reads_the_same_from_both_files(thb, name):
    source = CASES / f"{name}.tif"
    assert gdal_view(thb.round_trip(source, "out.tif")) == gdal_view(source)
    if name in ("format2_24bit", "format3_24bit", "sparse_strips", "classes_4bit", "mask1bit"):
        assert np.array_equal(thb.samples(source), gdal.Open(str(source)).ReadAsArray())


@pytest.mark.parametrize("name", ["landcover_nodata", "classes_4bit", "mask1bit", "two_geo_pages"])
def test_a_bound_leaves_classes_exact(thb, name):
    source = CASES / f"{name}.tif"
    assert b"kept exactly" in thb("compress", source, "a.thb", "--max-error", 3).stderr
    thb("decompress", "a.thb", "out.tif")
    assert gdal_view("out.tif") == gdal_view(source)


def test_resampling_makes_no_new_classes(thb):
    classes = tifffile.imread(CASES / "landcover_nodata.tif")
    cut(thb, CASES / "landcover_nodata.tif", "--shape", "34,18")
    assert np.array_equal(tifffile.imread("out.tif"), classes[::3, ::7])


def test_a_palette_is_fitted_and_compared_by_its_colours(thb):
    Image.fromarray(noise((9, 13, 3), np.uint8, 0, 255)).quantize(5).save("in.tif")
    thb("fit", "in.tif", "a.thb", "--max-error", 9)
    thb("decompress", "a.thb", "out.tif")
    assert max_difference(Image.open("out.tif"), Image.open("in.tif").convert("RGB")) <= 9
    assert thb.json("compare", "in.tif", "out.tif")["max_error"] <= 9


def test_a_hyperstack_keeps_its_axes_and_voxel_size(thb):
    source = CASES / "hyperstack.tif"
    assert tifffile_view(thb.round_trip(source, "out.tif")) == tifffile_view(source)
    cut(thb, source, "--region", "1:2,1:4,4:9")
    with tifffile.TiffFile("out.tif") as file:
        assert file.series[0].axes == "ZCYX" and file.imagej_metadata["spacing"] == 0.5
        assert np.array_equal(file.asarray(), tifffile.imread(source)[1, 1:4, :, 4:9])


def test_the_voxel_size_follows_resampling(thb):
    volume = noise((5, 9, 7), np.uint16, 0, 99)
    tifffile.imwrite("in.tif", volume, imagej=True, resolution=(4, 5),
                     metadata={"axes": "ZYX", "spacing": 3, "Labels": list("abcde")})
    assert "labels" in cut(thb, "in.tif", "--shape", "9,5,13")
    with tifffile.TiffFile("out.tif") as file:
        assert file.series[0].shape == (9, 5, 13) and file.imagej_metadata["spacing"] == 1.5
        assert file.pages[0].get_resolution() == (8, 2.5)


@pytest.mark.parametrize("ome", [False, True])
@pytest.mark.parametrize("region, index", [
    (":,:,2:5,1:4", np.s_[:, :, 2:5, 1:4]), ("1:3,1:,:,:3", np.s_[1:3, 1:, :, :3])])
def test_a_description_follows_a_region(thb, ome, region, index):
    stack = noise((3, 5, 6, 7), np.uint8, 0, 99)
    tifffile.imwrite("in.tif", stack, ome=ome, metadata={"axes": "TZYX"})
    cut(thb, "in.tif", "--region", region)
    assert np.array_equal(tifffile.imread("out.tif"), stack[index])


def test_an_array_of_many_axes_becomes_a_stack(thb):
    stack = noise((2, 3, 2, 5, 6), np.int16, -9, 9)
    np.save("in.npy", stack)
    assert np.array_equal(tifffile.imread(thb.round_trip("in.npy", "out.tif")), stack)


def test_planes_under_one_directory_are_all_read(thb):
    tifffile.imwrite("short.tif", noise((2, 3, 5, 6), np.int16, -999, 999), truncate=True,
                     byteorder=">", photometric="minisblack")
    for source, last in ((CASES / "imagej_one_ifd.tif", 0), ("short.tif", -1)):
        planes = tifffile.imread(source)
        assert planes.size == 6 * planes.shape[-1] * planes.shape[-2]
        assert np.array_equal(thb.samples(source), np.moveaxis(planes, last, -1))
        assert np.array_equal(tifffile.imread(thb.round_trip(source, "out.tif")), planes)
    data = (CASES / "imagej_one_ifd.tif").read_bytes()[:-600]
    assert b"6 planes" in thb("compress", "-", "a.thb", input=data).stderr


def heights_and_mask(path):
    page = gdal.Open(str(path))
    return page.ReadAsArray(), page.GetRasterBand(1).GetMaskBand().ReadAsArray() > 0


def test_masked_cells_stay_masked_and_out_of_the_range(thb):
    heights, valid = heights_and_mask(CASES / "dem_masked.tif")
    back, still_valid = heights_and_mask(
        thb.round_trip(CASES / "dem_masked.tif", "out.tif", "--rel-error", 0.01))
    assert not valid.all() and np.array_equal(still_valid, valid)
    assert max_difference(back, heights) <= 0.01 * np.ptp(heights[valid])
    thb("decompress", "trip.thb", "part.tif", "--region", "5:70,11:90")
    assert np.array_equal(heights_and_mask("part.tif")[1], valid[5:70, 11:90])
    thb("decompress", "trip.thb", "small.tif", "--shape", "40,50")
    small, small_valid = heights_and_mask("small.tif")
    assert small[small_valid].min() > 0.9 * heights[valid].min()
    assert abs(small_valid.mean() - valid.mean()) < 0.02


def test_the_no_data_option_replaces_the_tag(thb):
    thb.round_trip(CASES / "nodata_tag_0.tif", "out.tif", "--nodata", -9999, "--max-error", 2)
    assert gdal_view("out.tif")[0]["bands"][0]["no-data"] == "-9999.0"


def test_bands_keep_their_own_items_in_a_region(thb):
    source = CASES / "five_bands.tif"
    cut(thb, source, "--region", ":,:,4:5")
    assert gdal_view("out.tif")[0]["bands"][0]["items"][:3] == ("temperature", 0.02, 149)
    for end in (2, 3, 4):
        cut(thb, source, "--region", f":,:,0:{end}")
        assert gdal_view("out.tif")[0]["bands"] == gdal_view(source)[0]["bands"][:end]


def test_statistics_go_when_the_pixels_change(thb):
    page = gdal.Translate("in.tif", str(CASES / "five_bands.tif"))
    page.GetRasterBand(2).ComputeStatistics(False)
    page = None
    cut(thb, "in.tif", "--region", ":,:,1:2")
    assert "STATISTICS_MEAN" in gdal.Info("out.tif")
    cut(thb, "in.tif", "--region", "0:3")
    assert "STATISTICS" not in gdal.Info("out.tif")


def colours(path):
    return [gdal.GetColorInterpretationName(band["colour"]) for band in gdal_view(path)[0]["bands"]]


def test_only_alpha_becomes_alpha(thb):
    assert "Alpha" not in colours(thb.round_trip(CASES / "wind_uv.npy", "out.tif", "--channels"))
    Image.fromarray(noise((5, 7, 4), np.uint8, 0, 255)).save("in.png")
    for part, expected in [(":", "Red Green Blue Alpha"), (":3", "Red Green Blue"),
                           (":2", "Gray Undefined"), ("1:", "Gray Undefined Alpha")]:
        cut(thb, "in.png", "--region", ":,:," + part)
        assert colours("out.tif") == expected.split()


def test_a_page_takes_its_own_place_and_no_data_along(thb):
    cut(thb, CASES / "two_geo_pages.tif", "--region", "1:2")
    assert gdal_view("out.tif") == gdal_view(CASES / "two_geo_pages.tif")[1:]


@pytest.mark.parametrize("name, world, text", [
    ("in.tif", "in.tfw", "30\n0\n0\n-20\n500015\n3999990\n"),
    ("in.png", "in.PGW", "30.0\r\n2,5\r\n-1.5\r\n20\r\n5e5\r\n4e6"),
    ("in.tif", "in.wld", "2\n0\n0\n2\n1\n1\n")])
def test_a_world_file_gives_the_place(thb, name, world, text):
    Image.new("L", (7, 5)).save(name)
    Path(world).write_text(text)
    place = gdal.Open(name).GetGeoTransform()
    thb.round_trip(name, "out.tif")
    assert place[1] != 1 and gdal.Open("out.tif").GetGeoTransform() == place


def test_side_files_and_tags_that_are_not_kept_are_named(thb):
    tifffile.imwrite("in.tif", np.zeros((5, 7), "u1"), extratags=[(65001, "H", 1, 7, False)])
    for name in ("in.tif.aux.xml", "in.prj", "in.tfw"):
        Path(name).write_text("?")
    notes = thb("compress", "in.tif", "a.thb").stderr.decode()
    assert all(word in notes for word in ("65001", "in.tif.aux.xml", "in.prj", "in.tfw"))


def test_one_row_lies_across_the_whole_map(thb):
    cut(thb, CASES / "geo_ramp.tif", "--shape", "1,40")
    assert gdal.Open("out.tif").GetGeoTransform() == (5e5, 30, 0, 4e6, 0, -1200)
    cut(thb, CASES / "geo_ramp.tif", "--region", "2:3", "--shape", "3,40")
    assert gdal.Open("out.tif").GetGeoTransform() == pytest.approx(
        (5e5, 30, 0, 4e6 - 60, 0, -10), abs=1e-6)


def test_a_region_with_a_negative_scale_lies_where_gdal_cuts_it(thb):
    source = str(CASES / "negative_scale_y.tif")
    cut(thb, source, "--region", "10:20")
    expected = gdal.Translate("", source, format="MEM", srcWin=[0, 10, 20, 10]).GetGeoTransform()
    assert gdal.Open("out.tif").GetGeoTransform() == expected


@pytest.mark.parametrize("name, mode", [
    ("orientation3_nodata", "L"), ("premultiplied", "RGBA"), ("landcover_nodata", "RGB"),
    ("classes_4bit", "L"), ("mask1bit", "L")])
def test_a_png_looks_as_pillow_shows_the_tiff(thb, name, mode):
    assert "no place for" in cut(thb, CASES / f"{name}.tif", target="out.png")
    assert np.array_equal(Image.open("out.png"), Image.open(CASES / f"{name}.tif").convert(mode))


@pytest.mark.parametrize("name, target, words", [
    ("dem_masked", "out.npy", ["mask", "georeferencing"]),
    ("landcover_nodata", "out.csv", ["palette", "no-data"]),
    ("hyperstack", "out.npy", ["resolution", "description"]),
    ("five_bands", "out.raw", ["band names"])])
def test_what_an_output_cannot_hold_is_named(thb, name, target, words):
    notes = cut(thb, CASES / f"{name}.tif", target=target)
    assert all(word in notes for word in words)
    assert "note" not in cut(thb, CASES / f"{name}.tif")


@pytest.mark.parametrize("name, channels", [
    ("in.png", 2), ("in.png", 4), ("in.tga", 4), ("in.tif", 2), ("in.tif", 4)])
@pytest.mark.parametrize("target", [("--max-error", 4), ("--rel-error", 0.02), ("--psnr", 35)])
def test_the_few_clear_and_opaque_pixels_of_a_soft_alpha_stay_so(thb, name, channels, target):
    y, x = np.mgrid[0:60, 0:70]
    pixels = np.dstack([127.5 + 126 * np.sin(x / 9 + c) * np.cos(y / 7) for c in range(channels)])
    pixels = (pixels + noise(pixels.shape, int, -4, 4)).clip(0, 255).astype(np.uint8)
    Image.fromarray(pixels).save(name)
    alpha = np.array(Image.open(thb.round_trip(name, "out.png", *target)))[..., -1]
    for end in (0, 255):
        was = pixels[..., -1] == end
        assert was.any() and (alpha[was] == end).all()


def test_an_orthophoto_keeps_its_outline(thb):
    source = tifffile.imread(CASES / "ortho_rgba.tif")
    back = tifffile.imread(thb.round_trip(CASES / "ortho_rgba.tif", "out.tif", "--max-error", 4))
    assert 0 < max_difference(back, source) <= 4
    for end in (0, 255):
        assert np.array_equal(back[..., 3] == end, source[..., 3] == end)


def test_a_shortened_tag_marks_the_lowest_float(thb):
    heights, valid = heights_and_mask(CASES / "dem_fltmax.tif")
    back, still_valid = heights_and_mask(
        thb.round_trip(CASES / "dem_fltmax.tif", "out.tif", "--rel-error", 1e-3))
    assert not valid.all() and np.array_equal(still_valid, valid)
    assert max_difference(back, heights) <= 1e-3 * np.ptp(heights[valid])


@pytest.mark.parametrize("dtype, nodata", [("u8", 2 ** 64 - 1), ("i8", -2 ** 63), ("i8", -9)])
def test_no_data_of_64_bits_stays_exact(thb, dtype, nodata):
    values = noise((20, 30), dtype, 0, 999)
    values[3:9, 4:] = nodata
    values[0, 0] = nodata - 1 if nodata > 0 else nodata + 1
    tifffile.imwrite("in.tif", values, extratags=[(42113, "s", 0, str(nodata), False)])
    back, valid = heights_and_mask(thb.round_trip("in.tif", "out.tif", "--max-error", 5))
    assert np.array_equal(valid, values != values[3, 4])
    assert np.abs(back.astype(object) - values.astype(object)).max() <= 5
