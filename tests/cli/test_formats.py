"""Files that other programs wrote go in, and other programs read what comes out."""
import csv
import shutil
import struct
import subprocess
import wave
import zlib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageOps, PngImagePlugin, TiffImagePlugin

from conftest import ROOT, max_difference, noise

PNGSUITE = ROOT.parent / "shared" / "formats" / "pngsuite"
PROFILE = bytes(range(256)) * 3


def picture(mode="RGB"):
    return Image.fromarray(noise((9, 13, 4), np.uint8, 0, 255)).convert(mode)


@pytest.mark.parametrize("dtype, order, version", [
    ("<f4", "F", (1, 0)), (">f8", "C", (2, 0)), (">i2", "F", (3, 0)), (">u4", "C", (1, 0))])
def test_npy_keeps_its_values_and_axes(thb, dtype, order, version):
    array = np.asarray(noise((2, 1, 3, 4, 5), dtype, 0, 999), order=order)
    with open("named.png", "wb") as file:
        np.lib.format.write_array(file, array, version)
    back = thb.samples("named.png")
    assert back.dtype == array.dtype.newbyteorder("<") and np.array_equal(back, array)


def test_raw_samples_need_their_size(thb, field):
    field.tofile("field.raw")
    layout = ["--shape", "40,60", "--dtype", "f32"]
    assert thb.round_trip("field.raw", "back.raw", *layout).read_bytes() == field.tobytes()
    assert thb.json("compare", "field.npy", "back.raw", *layout)["max_error"] == 0
    message = thb.fails("compress", "field.raw", "a.thb", "--shape", "40,61", "--dtype", "f32")
    assert "9600" in message and "9760" in message


@pytest.mark.parametrize("ending, mode", [
    ("png", "LA"), ("png", "RGBA"), ("bmp", "L"), ("bmp", "RGB"), ("tga", "LA"), ("tga", "RGBA"),
    ("pgm", "L"), ("ppm", "RGB"), ("tif", "RGBA"), ("tif", "CMYK"), ("tif", "F"), ("tif", "I")])
def test_pictures_come_back_in_their_own_format(thb, ending, mode):
    picture(mode).save(f"in.{ending}")
    back = Image.open(thb.round_trip(f"in.{ending}", f"out.{ending}"))
    assert back.mode == mode and np.array_equal(back, picture(mode))
    assert np.array_equal(thb.samples(f"in.{ending}"), picture(mode))


@pytest.mark.parametrize("name, mode, options", [
    ("a.tga", "RGB", {"rle": True}),
    ("a.tif", "RGB", {"compression": "tiff_lzw"}), ("a.tif", "YCbCr", {"compression": "jpeg"})])
def test_compressed_pictures_become_rgb(thb, name, mode, options):
    picture("RGB").convert(mode).save(name, **options)
    assert np.array_equal(thb.samples(name), Image.open(name).convert("RGB"))


def test_an_animation_is_refused_and_not_cut_to_one_frame(thb):
    for name in ("a.gif", "a.png"):
        picture().save(name, save_all=True, append_images=[Image.new("RGB", (13, 9))])
        assert "animated" in thb.fails("compress", name, "a.thb")


@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_orientation_is_honoured(thb, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    for name in ("a.png", "a.jpg"):
        picture("L").save(name, exif=exif)
        upright = ImageOps.exif_transpose(Image.open(name))
        assert np.array_equal(thb.samples(name), upright)


def test_a_cut_jpeg_is_refused(thb):
    picture().save("a.jpg")
    assert "cut short" in thb.fails("compress", "-", "a.thb",
                                    input=Path("a.jpg").read_bytes()[:-20])


@pytest.mark.parametrize("source, target", [("jpg", "png"), ("png", "tif"), ("tif", "png")])
def test_a_colour_profile_survives(thb, source, target):
    picture().save(f"in.{source}", icc_profile=PROFILE)
    back = Image.open(thb.round_trip(f"in.{source}", f"out.{target}", "--max-error", 3))
    assert back.info["icc_profile"] == PROFILE
    assert b"colour profile" in thb("decompress", "trip.thb", "out.ppm").stderr


def test_gamma_and_16_bits_survive(thb):
    chunks = PngImagePlugin.PngInfo()
    chunks.add(b"gAMA", struct.pack(">I", 35000))
    array = noise((7, 9), np.uint16, 0, 65535)
    Image.fromarray(array).save("in.png", pnginfo=chunks)
    back = Image.open(thb.round_trip("in.png", "out.png", "--max-error", 100))
    assert back.info["gamma"] == 0.35 and max_difference(back, array) <= 100


def unfiltered_rows(stream, count, size, step):
    previous = [0] * size
    for _ in range(count):
        kind, *row = (next(stream) for _ in range(size + 1))
        for i in range(size):
            a, c = (row[i - step], previous[i - step]) if i >= step else (0, 0)
            b = previous[i]
            paeth = min((a, b, c), key=lambda guess: abs(a + b - c - guess))
            row[i] = (row[i] + (0, a, b, (a + b) // 2, paeth)[kind]) % 256
        yield row
        previous = row


def decode_png(data):
    """A decoder from the specification, because Pillow cuts 16-bit colour to 8 bits."""
    chunks, at = {}, 8
    while at < len(data):
        size, name = struct.unpack_from(">I4s", data, at)
        chunks[name] = chunks.get(name, b"") + data[at + 8:at + 8 + size]
        at += size + 12
    width, height, depth, kind, _, _, interlaced = struct.unpack(">II5B", chunks[b"IHDR"])
    channels = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}[kind]
    image = np.zeros((height, width, channels), int)
    stream = iter(zlib.decompress(chunks[b"IDAT"]))
    adam7 = [(0, 0, 8, 8), (0, 4, 8, 8), (4, 0, 8, 4), (0, 2, 4, 4), (2, 0, 4, 2), (0, 1, 2, 2),
             (1, 0, 2, 1)]
    for y, x, down, across in adam7 if interlaced else [(0, 0, 1, 1)]:
        part = image[y::down, x::across]
        if part.size:
            bits = part[0].size * depth
            rows = unfiltered_rows(stream, len(part), -(-bits // 8), max(channels * depth // 8, 1))
            digits = np.unpackbits(np.array(list(rows), np.uint8), axis=1)[:, :bits]
            part[:] = digits.reshape(*part.shape, depth) @ (1 << np.arange(depth)[::-1])
    clear = chunks.get(b"tRNS")
    if kind == 3:
        palette = np.frombuffer(chunks[b"PLTE"], np.uint8).reshape(-1, 3)
        if clear:
            palette = np.c_[palette, list(clear.ljust(len(palette), b"\xff"))]
        return palette[image[..., 0]]
    top = (1 << depth) - 1
    if clear:
        image = np.dstack([image, top * (image != np.frombuffer(clear, ">u2")).any(axis=2)])
    return image * max(255 // top, 1)


@pytest.mark.skipif(not PNGSUITE.is_dir(), reason="../shared/formats/pngsuite is not there")
def test_all_of_pngsuite_reads_to_the_right_pixels(thb):
    paths = sorted(PNGSUITE.glob("[!x]*.png"))
    assert len(paths) > 150
    thb("compress", *paths, "--output-dir", ".", "--effort", "fast")
    for path in paths:
        back = thb("decompress", f"{path.stem}.thb", "-", "--format", "png").stdout
        assert np.array_equal(decode_png(back), decode_png(path.read_bytes())), path.name


def test_lossy_samples_stay_within_the_maxval(thb):
    array = np.where(noise((30, 30), int, 0, 9) > 1, 1000, 0).astype(">u2")
    header = b"P5\n30 30\n1000\n"
    Path("in.pgm").write_bytes(header + array.tobytes())
    data = thb.round_trip("in.pgm", "out.pgm", "--max-error", 70).read_bytes()
    back = np.frombuffer(data[len(header):], ">u2").reshape(30, 30)
    assert data.startswith(header) and back.max() <= 1000 and max_difference(back, array) <= 70


def test_geotiff_tags_and_no_data_survive(thb, field):
    field[3:8, 4:9] = -9999
    tags = TiffImagePlugin.ImageFileDirectory_v2()
    for number, kind, value in [
            (33550, 12, (30.0, 20.0, 0.0)), (33922, 12, (0.0, 0.0, 0.0, 5e5, 4e6, 0.0)),
            (34735, 3, (1, 1, 0, 1, 3072, 0, 1, 32633)), (34737, 2, "UTM 33N|"),
            (42113, 2, "-9999")]:
        tags.tagtype[number] = kind
        tags[number] = value
    Image.fromarray(field).save("in.tif", tiffinfo=tags)
    back = Image.open(thb.round_trip("in.tif", "out.tif", "--rel-error", 0.01))
    assert {number: back.tag_v2[number] for number in tags} == dict(tags)
    assert np.array_equal(np.array(back) == -9999, field == -9999)
    assert max_difference(back, field) <= 0.02
    thb("decompress", "trip.thb", "part.tif", "--region", "10:20,2:9")
    assert Image.open("part.tif").tag_v2[33922] == (0, 0, 0, 5e5 + 60, 4e6 - 200, 0)


def test_tiff_pages_are_a_volume(thb):
    volume = noise((3, 5, 7), np.uint16, 0, 60000)
    first, *rest = map(Image.fromarray, volume)
    first.save("in.tif", save_all=True, append_images=rest)
    assert np.array_equal(thb.samples("in.tif"), volume)
    back = Image.open(thb.round_trip("in.tif", "out.tif"))
    back.seek(2)
    assert back.n_frames == 3 and np.array_equal(back, volume[2])


def write_square_wave(width):
    top = 1 << 8 * width - 1
    samples = np.where(np.arange(600) // 70 % 2, top - 1, -top) + (128 if width == 1 else 0)
    with wave.open("in.wav", "wb") as sound:
        sound.setparams((2, width, 44100, 0, "NONE", ""))
        sound.writeframes(samples.astype("<i4").view("u1").reshape(-1, 4)[:, :width].tobytes())
    return samples


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_wav_keeps_its_rate_depth_and_range(thb, width):
    samples = write_square_wave(width)
    bound = 5 << 8 * (width - 1)
    with wave.open(str(thb.round_trip("in.wav", "out.wav", "--max-error", bound))) as sound:
        assert sound.getparams()[:4] == (2, width, 44100, 300)
        data = sound.readframes(300)
    back = [int.from_bytes(data[at:at + width], "little", signed=width > 1)
            for at in range(0, len(data), width)]
    assert max_difference(back, samples) <= bound


@pytest.mark.skipif(not shutil.which("flac"), reason="the flac command is not installed")
@pytest.mark.parametrize("width", [1, 2, 3])
def test_flac_agrees_with_the_reference_codec(thb, width):
    samples = write_square_wave(width)
    subprocess.run(["flac", "--totally-silent", "in.wav", "-o", "in.flac"], check=True)
    assert np.array_equal(thb.samples("in.flac").ravel(), samples)
    thb.round_trip("in.wav", "out.flac")
    subprocess.run(["flac", "--totally-silent", "-d", "out.flac", "-o", "out.wav"], check=True)
    assert np.array_equal(thb.samples("out.wav").ravel(), samples)


def test_the_bound_applies_only_to_a_tables_measurements(thb):
    rows = [["Datum", "t", "Höhe", "Ort"]] + [
        [f"{i % 28 + 1:02}.03.2024", f"{i * i},250", f"{i % 7},5" if i != 3 else "", 'a;"b"']
        for i in range(50)]
    with open("in.csv", "w", encoding="utf-16", newline="") as file:
        csv.writer(file, delimiter=";").writerows([["Messung 1"], []] + rows)
    with open(thb.round_trip("in.csv", "out.csv", "--max-error", 2), encoding="utf-8-sig") as file:
        title, _, *back = csv.reader(file, delimiter=";")
    assert title == ["Messung 1"] and len(back) == len(rows)
    for old, new in zip(rows, back):
        assert new[:2] + new[3:] == old[:2] + old[3:]
        if old[2] != new[2]:
            assert abs(float(old[2].replace(",", ".")) - float(new[2].replace(",", "."))) <= 2
    report = thb.json("compare", "in.csv", "out.csv")
    assert report["text_matches"] and report["special_mismatches"] == 0
