"""EXIF, XMP, text, resolution and audio tags come back where the output has a place for them."""
import shutil
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageOps, PngImagePlugin

from conftest import noise

EXIF, GPS = 0x8769, 0x8825
XMP = b'<x:xmpmeta><rdf:Description tiff:Orientation="6" xmp:Rating="4"/></x:xmpmeta>'
needs_flac = pytest.mark.skipif(not shutil.which("flac"), reason="flac is not installed")


def picture():
    return Image.fromarray(noise((9, 13, 3), np.uint8, 0, 255))


def photograph(order):
    exif = Image.Exif()
    exif.endian = order
    exif.update({0x010f: "Maker", 0x0112: 6, GPS: {1: "N", 2: (52.0, 30.0, 7.5)},
                 EXIF: {0x9003: "2024:03:01 10:00:00", 0x829d: 2.8, 0xa002: 13, 0xa003: 9}})
    picture().save("in.jpg", exif=exif, dpi=(300, 150), comment="at dawn")
    data, segment = Path("in.jpg").read_bytes(), b"http://ns.adobe.com/xap/1.0/\0" + XMP
    Path("in.jpg").write_bytes(
        data[:20] + struct.pack(">HH", 0xffe1, len(segment) + 2) + segment + data[20:])


@pytest.mark.parametrize("order", "<>")
def test_a_photograph_keeps_its_data_through_png_and_tiff(thb, order):
    photograph(order)
    source = "in.jpg"
    for target in ("a.png", "b.tif", "c.tif", "d.png"):
        notes = thb("compress", source, "a.thb", "--force").stderr
        notes += thb("decompress", "a.thb", target).stderr
        assert b"note" not in notes
        source, after = target, Image.open(target)
        exif = after.getexif()
        assert exif[0x010f] == "Maker" and exif.get(0x0112, 1) == 1
        assert exif.get_ifd(GPS) == {1: "N", 2: (52, 30, 7.5)}
        assert exif.get_ifd(EXIF) == {0x9003: "2024:03:01 10:00:00", 0x829d: 2.8, 0xa002: 9,
                                      0xa003: 13}
        assert after.info["dpi"] == pytest.approx((150, 300), abs=0.02)
        assert XMP.replace(b"6", b"1") in Path(target).read_bytes()
        assert "at dawn" in (after.info.values() if "png" in target else exif.values())
        assert np.array_equal(after, ImageOps.exif_transpose(Image.open("in.jpg")))
    notes = thb("decompress", "a.thb", "out.ppm").stderr.decode()
    assert all(word in notes for word in ("EXIF", "resolution", "text"))


def test_a_turned_tiff_is_not_turned_again_as_a_png(thb):
    picture().save("in.tif", tiffinfo={274: 6, 700: XMP}, dpi=(300, 150))
    after = Image.open(thb.round_trip("in.tif", "out.png"))
    assert np.array_equal(ImageOps.exif_transpose(after), np.rot90(picture(), -1))
    assert after.info["dpi"] == pytest.approx((150, 300), abs=0.02)


def test_damaged_exif_data_is_kept_as_it_is(thb):
    damaged = b"II*\0\x08\0\0\0\xff\x7f" + bytes(20)
    picture().save("in.png", exif=damaged)
    assert damaged in thb.round_trip("in.png", "out.png").read_bytes()
    assert b"EXIF" in thb("decompress", "trip.thb", "out.tif").stderr


def test_png_keeps_its_text_and_resolution(thb):
    chunks = PngImagePlugin.PngInfo()
    chunks.add_text("Title", "Café")
    chunks.add_text("parameters", "step " * 99, zip=True)
    chunks.add_itxt("Ort", "東京", "de", "Place")
    chunks.add(b"tIME", struct.pack(">H5B", 2024, 3, 1, 10, 0, 0))
    picture().save("in.png", pnginfo=chunks, dpi=(254, 72))
    after = Image.open(thb.round_trip("in.png", "out.png", "--max-error", 3))
    assert after.info == Image.open("in.png").info and len(after.text) == 3
    assert b"tIME\x07\xe8" in Path("out.png").read_bytes()
    thb("decompress", "trip.thb", "fine.bmp", "--shape", "9,25")
    assert Image.open("fine.bmp").info["dpi"] == pytest.approx((508, 72), abs=0.02)


def chunk(name, data):
    return name + struct.pack("<I", len(data)) + data + bytes(len(data) % 2)


def recording(channels, mask, *chunks):
    form = struct.pack("<HHIIHHHHI", 0xfffe, channels, 8000, 16000 * channels, 2 * channels, 16, 22,
                       16, mask) + bytes.fromhex("0100000000001000800000aa00389b71")
    samples = noise((300, channels), "<i2", -999, 999).tobytes()
    Path("in.wav").write_bytes(chunk(b"RIFF", b"WAVE" + chunk(b"fmt ", form) + b"".join(chunks) +
                                     chunk(b"data", samples)))


def speakers(path):
    data = Path(path).read_bytes()
    return struct.unpack_from("<I", data, data.index(b"fmt ") + 28)[0]


INFO = chunk(b"LIST", b"INFO" + chunk(b"INAM", b"Dawn\0") + chunk(b"IART", b"A wren\0"))


@pytest.mark.parametrize("channels, mask", [(6, 0x60f), (4, 0), (2, 0x30)])
def test_wav_keeps_its_chunks_and_speakers(thb, channels, mask):
    chunks = [INFO, chunk(b"bext", bytes(338) + struct.pack("<Q", 5000) + bytes(256)),
              chunk(b"iXML", b"<BWFXML/>"), chunk(b"cue ", struct.pack("<I", 1) + bytes(24))]
    recording(channels, mask, *chunks)
    data = thb.round_trip("in.wav", "out.wav", "--max-error", 9).read_bytes()
    assert all(kept in data for kept in chunks) and speakers("out.wav") == mask
    assert struct.unpack_from("<I", data, 4)[0] == len(data) - 8
    assert b"cue" in thb("decompress", "trip.thb", "part.wav", "--region", "100:200").stderr
    assert chunks[1].replace(*(struct.pack("<Q", n) for n in (5000, 5100))) in (
        Path("part.wav").read_bytes())


def test_ambisonic_channels_stay_so(thb):
    recording(4, 0)
    kind = bytes.fromhex("010000002107d3118644c8c1ca000000")
    data = Path("in.wav").read_bytes()
    Path("in.wav").write_bytes(data[:44] + kind + data[60:])
    assert thb.round_trip("in.wav", "out.wav").read_bytes()[40:60] == bytes(4) + kind


def run(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


@needs_flac
def test_tags_and_speakers_pass_between_wav_and_flac(thb):
    recording(4, 0x107, INFO)
    thb.round_trip("in.wav", "out.flac")
    assert run("metaflac", "--export-tags-to=-", "out.flac").splitlines() == [
        "TITLE=Dawn", "ARTIST=A wren", "WAVEFORMATEXTENSIBLE_CHANNEL_MASK=0x0107"]
    run("flac", "-d", "out.flac", "-o", "peer.wav")
    assert INFO in thb.round_trip("out.flac", "out.wav").read_bytes()
    assert speakers("peer.wav") == speakers("out.wav") == 0x107


@needs_flac
def test_flac_keeps_every_comment_and_its_cover(thb):
    recording(2, 3)
    picture().save("cover.png")
    tags = ["ARTIST=One", "ARTIST=Two", "replaygain_track_gain=-3 dB", "Ort=a=b"]
    run("flac", "in.wav", "--picture=cover.png", *(f"--tag={tag}" for tag in tags))
    thb.round_trip("in.flac", "out.flac", "--max-error", 9)
    run("flac", "--test", "out.flac")
    run("metaflac", "--export-picture-to=back.png", "out.flac")
    assert run("metaflac", "--export-tags-to=-", "out.flac").splitlines() == tags
    assert Path("back.png").read_bytes() == Path("cover.png").read_bytes()
    notes = thb("decompress", "trip.thb", "out.wav").stderr
    assert b"cover" in notes and b"Ort" in notes
