"""Rare kinds of pictures and sounds are read as other programs read them, or refused by name."""
import struct
import wave
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, PngImagePlugin

from conftest import ROOT, max_difference, noise

CASES = ROOT / "tests" / "cases"


def colours(thb, source, mode):
    back = Image.open(thb.round_trip(source, "back.png", "--effort", "fast"))
    assert back.mode in (mode, "P")
    return np.array(back.convert(mode))


@pytest.mark.parametrize("name, mode", [
    ("im_bmp2_16colours.bmp", "RGB"), ("os2_1bit.bmp", "RGB"), ("rgb24_with_palette.bmp", "RGB"),
    ("psd_8bit_raw_4ch.psd", "RGBA"), ("palette_origin.tga", "RGB"), ("right_to_left.tga", "L"),
    ("edge_422.jpg", "RGB")])
def test_a_rare_variant_has_the_pixels_that_pillow_reads(thb, name, mode):
    assert np.array_equal(colours(thb, CASES / name, mode), Image.open(CASES / name).convert(mode))


@pytest.mark.parametrize("mode, options", [
    ("RGB", {"subsampling": 0}), ("RGB", {"subsampling": 1}), ("RGB", {"progressive": True}),
    ("L", {}), ("CMYK", {})])
def test_jpeg_has_the_pixels_that_pillow_reads(thb, mode, options):
    Image.fromarray(noise((19, 23, 4), np.uint8, 0, 255), "CMYK").convert(mode).save(
        "a.jpg", **options)
    picture = np.array(Image.open("a.jpg"), float)
    if mode == "CMYK":
        picture = np.round((255 - picture[..., :3]) * (255 - picture[..., 3:]) / 255)
    assert np.array_equal(thb.samples("a.jpg"), picture)


def test_a_jpeg_header_is_held_to_the_limit_with_its_channels(thb):
    Image.new("RGB", (8, 8)).save("a.jpg")
    data = Path("a.jpg").read_bytes().replace(b"\x08\0\x08\0\x08\3",
                                              struct.pack(">BHHB", 8, 18000, 18000, 3))
    message = thb.fails("compress", "-", "a.thb", "--max-bytes", "400M", input=data + bytes(700000))
    assert "972000000 bytes; the limit is" in message


def test_runs_of_16_bit_psd_samples_are_whole_samples(thb):
    data = (CASES / "im_16bit_rle.psd").read_bytes()
    at = 26
    for _ in range(3):
        at += 4 + int.from_bytes(data[at:at + 4], "big")
    planes = Image.frombytes("L", (80, 90), data[at + 2 + 2 * 90:], "packbits", "L").tobytes()
    expected = np.frombuffer(planes, ">u2").reshape(3, 30, 40).transpose(1, 2, 0)
    assert np.array_equal(thb.samples(CASES / "im_16bit_rle.psd"), expected)


def bmp(bits, pixels, after_header=b"", header_size=40, compression=0):
    start = 14 + 40 + len(after_header)
    return struct.pack("<2sI4xIIiiHHI20x", b"BM", start + len(pixels), start, header_size, 2, 1, 1,
                       bits, compression) + after_header + pixels


@pytest.mark.parametrize("data, pixels", [
    (bmp(8, b"\0\x07\0\0", b"\1\2\3\0"), [[3, 2, 1], [0, 0, 0]]),
    (bmp(32, bytes(range(1, 9)), struct.pack("<4I", 255, 255 << 8, 255 << 16, 255 << 24), 56, 3),
     [[1, 2, 3, 4], [5, 6, 7, 8]]),
    (bmp(16, b"\0\xf8\xe0\x07", struct.pack("<3I", 0xf800, 0x7e0, 0x1f), 40, 3),
     [[255, 0, 0], [0, 255, 0]])], ids=["short palette", "masks in header", "masks after header"])
def test_bmp_palettes_and_masks_are_found(thb, data, pixels):
    Path("a.bmp").write_bytes(data)
    assert colours(thb, "a.bmp", "RGBA"[:len(pixels[0])]).tolist() == [pixels]


def test_a_transparent_gif_keeps_the_colour_of_its_clear_pixels(thb):
    Image.fromarray(noise((9, 13, 3), np.uint8, 0, 255)).quantize(8).save("a.gif", transparency=2)
    assert np.array_equal(colours(thb, "a.gif", "RGBA"), Image.open("a.gif").convert("RGBA"))


def jpeg_frame(marker, bits):
    return b"\xff\xd8\xff" + struct.pack(">BHBHHB3B", marker, 11, bits, 8, 8, 1, 1, 17, 0) + (
        b"\xff\xda\0\x08\1\1\0\0\x3f\0")


UNSUPPORTED = {
    "arithmetic": (CASES / "arithmetic.jpg").read_bytes(),
    "background": (CASES / "gif_background.gif").read_bytes(),
    "DICOM": bytes(128) + b"DICM\2\0\0\0",
    "DICOM is": b"II*\0".ljust(128, b"\0") + b"DICM\2\0\0\0",
    "GRIB": b"GRIB\0\0\0\2" + bytes(30),
    "JPEG 2000": b"\0\0\0\x0cjP  \r\n\x87\n" + bytes(30),
    "JPEG 2000 is": b"\xff\x4f\xff\x51\0\x29" + bytes(30),
    "12 bits": jpeg_frame(0xc1, 12),
    "lossless": jpeg_frame(0xc3, 8),
    "JPEG-LS": jpeg_frame(0xf7, 8),
    "run-length": bmp(8, b"\2\0\0\1", bytes(4), compression=1),
    "WebP": b"RIFF\x20\0\0\0WEBPVP8L",
    "AIFF": b"FORM\0\0\0\x20AIFFCOMM",
}


@pytest.mark.parametrize("name", UNSUPPORTED)
def test_a_refusal_names_the_format_and_a_way_on(thb, name):
    cause, way_on = thb.fails("compress", "-", "a.thb", input=UNSUPPORTED[name]).split("; ")
    assert name in cause and way_on.startswith(("convert", "save"))


def test_a_table_may_spell_a_signature(thb):
    Path("a.csv").write_text("GRIB,b\n1.5,2\n0.5,7\n")
    assert thb.samples("a.csv").tolist() == [[1.5, 2], [0.5, 7]]


def test_what_a_reader_leaves_out_is_named(thb):
    chunks = PngImagePlugin.PngInfo()
    chunks.add(b"myRA", b"about these very samples")
    Image.new("L", (4, 4)).save("a.png", pnginfo=chunks)
    assert b"not kept: the PNG chunk myRA" in thb("compress", "a.png", "a.thb").stderr


def test_dicom_is_sent_to_dcm2niix(thb):
    assert "dcm2niix" in thb.fails("compress", "-", "a.thb", input=UNSUPPORTED["DICOM"])


def test_resampled_sound_lasts_as_long(thb):
    tone = np.round(9000 * np.sin(np.arange(48000) / 30)).astype("<i2")
    with wave.open("in.wav", "wb") as sound:
        sound.setparams((1, 2, 48000, 0, "NONE", ""))
        sound.writeframes(tone.tobytes())
    thb("compress", "in.wav", "a.thb", "--effort", "fast")
    for options, rate in (["--shape", 96000], 96000), (["--region", "0:600", "--shape", 100], 8000):
        thb("decompress", "a.thb", "out.wav", "--force", *options)
        with wave.open("out.wav") as sound:
            assert sound.getframerate() == rate
    thb("decompress", "a.thb", "out.flac", "--shape", 96000)
    assert max_difference(thb.samples("out.flac")[:100:2], tone[:50]) <= 2
    assert "96001 Hz" in thb.fails("decompress", "a.thb", "odd.flac", "--shape", 96001)


def test_a_tiff_whose_samples_spell_dicm_is_read(thb):
    pixels = np.frombuffer(b"DICM" * 100, "u1").reshape(20, 20)
    for shift in range(4):
        Image.fromarray(np.roll(pixels, shift)).save("in.tif")
        assert np.array_equal(np.load(thb.round_trip("in.tif", "back.npy")), np.roll(pixels, shift))


def test_a_written_tiff_never_passes_for_dicom(thb):
    pixels = np.frombuffer(b"DICM\2\0\0\0" * 50, "u1").reshape(20, 20)
    np.save("in.npy", pixels)
    thb.round_trip("in.npy", "back.tif")
    assert Path("back.tif").read_bytes()[128:132] != b"DICM"
    assert np.array_equal(np.asarray(Image.open("back.tif")), pixels)
    assert np.array_equal(thb.samples("back.tif"), pixels)
