"""FITS files come back as Astropy reads them, within a bound in physical units."""
import gzip
from pathlib import Path

import numpy as np
import pytest

from conftest import max_difference, noise

fits = pytest.importorskip("astropy.io.fits", reason="python3-astropy is not installed")


def sky(dtype="f4", shape=(30, 40)):
    return (50 + 40 * np.sin(np.indices(shape).sum(0) / 5) + noise(shape, int, 0, 30)).astype(dtype)


def exposure(name, image):
    """An empty primary unit, a small preview, the image, its flags and a table."""
    image.header["OBJECT"] = ("M 31 " * 30, "a long string")
    image.header["HIERARCH ESO DET CHIP"] = 7
    image.header.add_history("flat-fielded")
    image.header.add_blank()
    table = fits.BinTableHDU.from_columns([fits.Column("flux", "D", array=[1.5, 2.5])])
    fits.HDUList([fits.PrimaryHDU(), fits.ImageHDU(sky("u1", (3, 4))), image,
                  fits.ImageHDU(sky("i4")), table]).writeto(name, checksum=True)


@pytest.mark.parametrize("dtype", ["u1", "i1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])
def test_a_lossless_copy_has_the_same_bytes(thb, dtype):
    exposure("in.fits", fits.ImageHDU(sky(dtype)))
    assert thb.round_trip("in.fits", "out.fits").read_bytes() == Path("in.fits").read_bytes()
    thb("decompress", "trip.thb", "out.npy")
    assert np.load("out.npy").dtype == dtype and np.array_equal(np.load("out.npy"), sky(dtype))


def test_under_a_bound_only_the_image_and_its_checksums_change(thb):
    pixels = sky()
    pixels[3:6, 7:] = np.nan
    exposure("in.fits.gz", fits.ImageHDU(pixels))
    thb.round_trip("in.fits.gz", "out.fits.gz", "--max-error", 4)
    assert gzip.decompress(Path("out.fits.gz").read_bytes()).startswith(b"SIMPLE")
    with fits.open("in.fits.gz") as before, fits.open("out.fits.gz") as after:
        assert [(unit.verify_checksum(), unit.verify_datasum()) for unit in after] == [(1, 1)] * 5
        assert 0 < np.nanmax(abs(after[2].data - pixels)) <= 4
        assert np.array_equal(np.isnan(after[2].data), np.isnan(pixels))
        after[2].data[:] = pixels
        assert fits.FITSDiff(before, after, ignore_keywords=["CHECKSUM", "DATASUM"]).identical


@pytest.mark.parametrize("scale, zero, bound", [(0.1, 1000, 0.5), (20, 0, 70)])
def test_the_bound_is_in_physical_units_and_blanks_stay_blank(thb, scale, zero, bound):
    stored = sky("i2")
    stored[4:9, 5:20] = 77
    image = fits.PrimaryHDU(stored)
    image.header.update(BSCALE=scale, BZERO=zero, BLANK=77)
    image.writeto("in.fits")
    before = fits.getdata("in.fits")
    after = fits.getdata(thb.round_trip("in.fits", "out.fits", "--max-error", bound))
    assert np.array_equal(np.isnan(after), stored == 77)
    assert bound / 2 < np.nanmax(abs(after - before)) <= bound
    thb("fit", "in.fits", "fit.thb", "--max-error", bound)
    thb("decompress", "fit.thb", "fit.fits")
    assert np.nanmax(abs(fits.getdata("fit.fits") - before)) <= bound * 1.001


def test_a_tiled_image_is_unpacked(thb):
    exposure("in.fits.fz", fits.CompImageHDU(sky("i2")))
    with fits.open(thb.round_trip("in.fits.fz", "out.fits")) as after:
        assert len(after) == 5 and np.array_equal(after[2].data, sky("i2"))
        assert after[2].header["ESO DET CHIP"] == 7


@pytest.mark.parametrize("matrix", [
    {"CDELT1": -0.01, "CDELT2": 0.02, "CROTA2": 30},
    {"CDELT1": -0.01, "CDELT2": 0.02, "PC1_2": 0.3, "PC2_1": -0.2},
    {"CD1_1": -0.01, "CD1_2": 0.003, "CD2_1": 0.002, "CD2_2": 0.01, "CTYPE1": "RA---TAN-SIP",
     "CTYPE2": "DEC--TAN-SIP", "A_ORDER": 2, "B_ORDER": 2, "A_1_1": 0.002, "B_2_0": -0.001}])
def test_pixels_keep_their_place_in_the_sky(thb, matrix):
    from astropy.wcs import WCS
    image = fits.PrimaryHDU(sky())
    image.header.update({"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRPIX1": 20.5, "CRPIX2": 9,
                         "CRVAL1": 10.7, "CRVAL2": 41.3, **matrix})
    image.writeto("in.fits")
    thb("compress", "in.fits", "a.thb")
    thb("decompress", "a.thb", "out.fits", "--region", "5:26,8:19", "--shape", "6,21")
    corners = WCS(fits.getheader("out.fits")).all_pix2world([[0, 0], [20, 5], [20, 0]], 0)
    expected = WCS(image.header).all_pix2world([[8, 5], [18, 25], [18, 5]], 0)
    assert max_difference(corners, expected) < 1e-9


def test_any_array_can_be_written(thb):
    np.save("in.npy", sky("u2", (3, 4, 5)))
    with fits.open(thb.round_trip("in.npy", "out.fits")) as after:
        after.verify("exception")
        assert np.array_equal(after[0].data, sky("u2", (3, 4, 5)))


def test_damage_is_named(thb):
    fits.PrimaryHDU(sky()).writeto("in.fits", checksum=True)
    data = Path("in.fits").read_bytes()
    fits.PrimaryHDU().writeto("empty.fits")
    for cause, damaged in [
            ("cut short", data[:-1000]), ("cut short", data[:500]),
            ("cut short", data.replace(b"     40", b"4000000", 1)),
            ("BITPIX", data.replace(b"-32", b"-33", 1)),
            ("bad FITS", data + b"XTENSION= 'IMAGE   '"),
            ("no image", Path("empty.fits").read_bytes())]:
        assert cause in thb.fails("compress", "-", "a.thb", input=damaged)
    changed = data[:3001] + b"x" + data[3002:]
    assert b"checksum" in thb("compress", "-", "a.thb", input=changed).stderr
