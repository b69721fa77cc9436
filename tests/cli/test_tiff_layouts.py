"""TIFFs of random layouts come back so that the library that wrote them reads the same."""
import random

import numpy as np
import pytest

from tiff_peers import gdal, gdal_view, tifffile, tifffile_view

SEEDS = range(40)
GDAL_TYPES = {"u1": "Byte", "u2": "UInt16", "i2": "Int16", "u4": "UInt32", "i4": "Int32",
              "u8": "UInt64", "i8": "Int64", "f4": "Float32", "f8": "Float64"}
ODD_BITS = {"u1": [1, 2, 3, 4, 7], "u2": [9, 12, 15], "u4": [17, 24, 31], "f4": [16]}


def samples(seed, shape, dtype, bits=None):
    """Noise on a slope, since only a picture shows the byte order of 24-bit integers."""
    generator, dtype = np.random.default_rng(seed), np.dtype(dtype)
    if dtype.kind in "fb":
        values = generator.normal(0, 100, shape)
        return values > 0 if dtype.kind == "b" else values.astype(dtype)
    if bits == 24:
        return (generator.integers(0, 99, shape) + 777 * np.arange(shape[-1])).astype(dtype)
    limits = np.iinfo(dtype)
    return generator.integers(limits.min, 2 ** bits - 1 if bits else limits.max, shape, dtype, True)


def place(pick, page):
    kind = pick.choice(["none", "north", "point", "turned", "control points"])
    if kind == "control points":
        page.SetGCPs([gdal.GCP(10 + x, 50 - y, 0, 9 * x, 7 * y) for x in (0, 1) for y in (0, 1)],
                     gdal.osr.SRS_WKT_WGS84_LAT_LONG)
    elif kind != "none":
        shear = 2.5 if kind == "turned" else 0
        page.SetGeoTransform((pick.randrange(10 ** 6), 30, shear, 4e6, shear, -20))
        page.SetProjection("EPSG:32633")
        page.SetMetadataItem("AREA_OR_POINT", "Point" if kind == "point" else "Area")


def write_with_gdal(seed):
    pick = random.Random(seed)
    dtype = pick.choice([*GDAL_TYPES, "u1", "u1", "u2"])
    bits = pick.choice([None, *ODD_BITS.get(dtype, [])]) if pick.random() < 0.6 else None
    bands, height, width = pick.choice([1, 1, 2, 3, 4, 5]), pick.randint(1, 40), pick.randint(2, 40)
    palette = bands == 1 and dtype in ("u1", "u2") and pick.random() < 0.7
    options = [f"NBITS={bits}"] * bool(bits) + [
        "COMPRESS=" + pick.choice(["NONE", "LZW", "DEFLATE", "ZSTD", "PACKBITS"]),
        "INTERLEAVE=" + pick.choice(["PIXEL", "BAND"]), "BIGTIFF=" + pick.choice(["NO", "YES"]),
        "ENDIANNESS=" + pick.choice(["LITTLE", "BIG"]), "SPARSE_OK=YES"]
    options += pick.choice([["TILED=YES", "BLOCKXSIZE=16", "BLOCKYSIZE=16"], ["BLOCKYSIZE=8"]])
    options += ["PHOTOMETRIC=PALETTE"] if palette else pick.choice(
        [[], ["PHOTOMETRIC=MINISBLACK"], ["PHOTOMETRIC=MINISWHITE"]] + [
            ["PHOTOMETRIC=RGB", "ALPHA=" + alpha] for alpha in ("YES", "PREMULTIPLIED", "NO")
            if bands > 3])
    pages = pick.choice([1, 1, 1, 3])
    for number in range(pages):
        page = gdal.GetDriverByName("GTiff").Create(
            "in.tif", width, height, bands, gdal.GetDataTypeByName(GDAL_TYPES[dtype]),
            options + ["APPEND_SUBDATASET=YES"] * (number > 0))
        place(pick, page)
        page.SetMetadataItem("NOTE", pick.choice(["<Item> & more", "é"]))
        nodata = pick.choice([None, 0, 1])
        for index in range(bands):
            band = page.GetRasterBand(index + 1)
            if nodata is not None:
                band.SetNoDataValue(nodata)
            if palette:
                table = gdal.ColorTable()
                table.CreateColorRamp(0, (number, 9, 200), 1, (250, 30, 0))
                band.SetColorTable(table)
            if pick.random() < 0.5:
                band.SetDescription(f"band {index}")
                band.SetScale(pick.random())
                band.SetUnitType("K")
        rows = pick.choice([height, (height + 1) // 2])  # The others stay out of the file.
        for index in range(bands):
            page.GetRasterBand(index + 1).WriteArray(
                samples([seed, number, index], (rows, width), dtype, bits))
        if pages == 1 and pick.random() < 0.4:
            with_mask(page, samples(seed, (height, width), "?"))
        if pages == 1 and pick.random() < 0.2:
            page.BuildOverviews("NEAREST", [2])
        band = page = None


def with_mask(page, valid):
    gdal.SetConfigOption("GDAL_TIFF_INTERNAL_MASK", "YES")
    page.CreateMaskBand(gdal.GMF_PER_DATASET)
    page.GetRasterBand(1).GetMaskBand().WriteArray(valid.astype("u1") * 255)


def write_with_tifffile(seed):
    """Returns the array that thb should hold."""
    pick = random.Random(seed)
    kind = pick.choice(["shaped", "shaped", "imagej", "ome", "bare"])
    dtype = pick.choice({"imagej": ["u1", "u2", "f4"], "ome": ["u1", "i2", "u4", "f8"]}.get(
        kind, ["?", "u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8"]))
    stack = [pick.randint(2, 3) for _ in range(pick.randint(0, 1 if kind == "bare" else 3))]
    colour = dtype == "u1" if kind == "imagej" else dtype != "?"
    channels = pick.choice([1, 3] if kind in ("imagej", "ome") else [1, 2, 3, 4]) if colour else 1
    planar = channels > 1 and kind != "imagej" and pick.random() < 0.5
    array = samples(seed, stack + [pick.randint(2, 20), pick.randint(2, 20), channels], dtype)
    array = array if channels > 1 else array[..., 0]
    axes = "TZC"[:len(stack)] + ("SYX" if planar else "YXS" if channels > 1 else "YX")
    options = {
        "photometric": "rgb" if channels > 2 else "minisblack",
        "planarconfig": None if channels == 1 else "separate" if planar else "contig",
        "byteorder": pick.choice("<>"), "resolution": (1 / pick.uniform(0.1, 9), 3),
        "imagej": kind == "imagej", "ome": kind == "ome",
        "metadata": None if kind == "bare" else {"axes": axes}}
    if kind == "imagej":
        options["metadata"].update(spacing=0.25, unit="um", Info="text")
    else:
        options["bigtiff"] = pick.random() < 0.3
    if kind != "imagej" and dtype != "?":
        options.update(compression=pick.choice([None, "zlib"]), tile=pick.choice([None, (16, 16)]))
    if channels in (2, 4):
        options["extrasamples"] = [pick.randrange(3)]
    if channels == 1 and dtype == "u1" and kind == "shaped":
        options.update(photometric="palette", colormap=samples(seed, (3, 256), "u2"))
    orientation = pick.randint(1, 8) if kind == "bare" else 1
    if orientation > 1:
        options["extratags"] = [(274, "H", 1, orientation, False)]
    tifffile.imwrite("in.tif", np.moveaxis(array, -1, -3) if planar else array, **options)
    if "C" in axes:
        return np.moveaxis(array, 2, 4).reshape(*stack[:2], *array.shape[3:5], -1)
    y, x = len(stack), len(stack) + 1
    if orientation > 4:
        array = array.swapaxes(y, x)
    return np.flip(array, [(), (x,), (x, y), (y,)][(orientation - 1) % 4])


@pytest.mark.parametrize("seed", SEEDS)
def test_gdal_reads_the_same_from_both_files(thb, seed):
    write_with_gdal(seed)
    view = gdal_view("in.tif")
    assert gdal_view(thb.round_trip("in.tif", "out.tif", "--effort", "fast")) == view
    thb("decompress", "trip.thb", "out.npy")
    pages = [[np.frombuffer(data, dtype).reshape(shape)
              for dtype, shape, data in (band["samples"] for band in page["bands"])]
             for page in view]
    assert np.array_equal(np.load("out.npy").squeeze(), np.moveaxis(pages, 1, -1).squeeze())


@pytest.mark.parametrize("seed", SEEDS)
def test_tifffile_reads_the_same_from_both_files(thb, seed):
    array = write_with_tifffile(seed)
    thb.round_trip("in.tif", "out.tif", "--effort", "fast")
    assert tifffile_view("out.tif") == tifffile_view("in.tif")
    thb("decompress", "trip.thb", "out.npy")
    assert np.array_equal(np.load("out.npy"), array)
