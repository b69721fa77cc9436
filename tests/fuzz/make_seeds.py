"""Writes small starting inputs for each fuzz target: make_seeds.py THB FOLDER."""
import io
import subprocess
import sys
import wave
from pathlib import Path

import numpy as np
from PIL import Image

TABLES = [
    "Run 7\n\ntime;a;b;note\n2024-01-01 10:00:00;1,5;1.234,5;\"x;y\"\n2024-01-01 10:00:01;;7;z\n",
    "x,y,z,value\r\n0,0,1,1.5e3\r\n1,0.5,2,NA\r\nTotal,1,2,3",
    "date\tlevel\n(UTC)\t(m)\n2024-02-29T00:00:00+01:00\t-1\n2024-03-01\t2.50\n",
    "# x y\n1 2\n3 4\n",
    "sep=;\nv\n1,05\n\"\"\n2\n",
]
IMAGES = [
    ("image", "PNG", {"icc_profile": b"profile"}), ("image", "JPEG", {"icc_profile": b"profile"}),
    ("image", "JPEG", {"progressive": True}), ("image", "BMP", {}), ("image", "GIF", {}),
    ("image", "TGA", {}), ("image", "TGA", {"rle": True}), ("pnm", "PPM", {}),
    ("tiff", "TIFF", {"tiffinfo": {33550: (1.0, 2.0, 0.0), 42113: "7"}}),
    ("tiff", "TIFF", {"description": '{"truncated": true, "shape": [2, 5, 12]}', "dpi": (3, 4)}),
    ("tiff", "TIFF", {"compression": "tiff_lzw"}), ("tiff", "TIFF", {"compression": "packbits"}),
]
LITERALS = [
    ("pnm", b"P2 # c\n2 1\n9\n1 9\n"), ("pnm", b"P1\n2 1\n01\n"),
    ("pnm", b"Pf\n1 1\n-2.5\n\0\0\0\0"), ("pnm", b"P5 1 1 1000\n\1\1"),
    ("image", b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 1 +X 8\n\2\2\0\x08" + b"\x88\x80" * 4),
    ("image", b"8BPS\0\1" + bytes(7) + b"\3\0\0\0\1\0\0\0\1\0\x08\0\3" + bytes(17)),
    ("metadata", b"\3\xf5\6\x13\x8e\x86\2" + bytes(16) + b"\4\1p\5\5gAMAx\1\1\x40\3\1\x09"),
    ("metadata", b"\5\xf5\x08\5,\x08\0\0\0\x0a\7\1t\0021\5\5\5" + b"\x09\4\1a\2\0" * 3),
]
CASES = Path(__file__).resolve().parents[1] / "cases"
CASE_TARGETS = {".tif": "tiff", ".bmp": "image", ".psd": "image", ".gif": "image", ".tga": "image",
                ".jpg": "image", ".nii": "volume", ".fits": "volume"}


def saved(image: Image.Image, name: str, options: dict) -> bytes:
    file = io.BytesIO()
    try:
        image.save(file, name, **options)
    except OSError:  # The format has no such pixel type.
        return b""
    return file.getvalue()


def samples() -> list[tuple[str, bytes]]:
    ramp = np.arange(360, dtype=np.uint8).reshape(10, 12, 3)
    seeds = LITERALS + [(CASE_TARGETS[path.suffix], path.read_bytes())
                        for path in sorted(CASES.iterdir()) if path.suffix in CASE_TARGETS]
    for text in TABLES:
        seeds += [(target, text.encode(encoding))
                  for target in ("csv", "points") for encoding in ("utf-8", "utf-16")]
    for mode in ("1", "L", "P", "RGB", "RGBA", "F"):
        image = Image.fromarray(ramp).convert(mode)
        seeds += [(target, saved(image, name, options)) for target, name, options in IMAGES]
        seeds.append(("tiff", saved(image, "TIFF", {"save_all": True, "append_images": [image]})))
    for array in (ramp, np.asfortranarray(ramp[:2, :3], ">f4"), ramp[0, :, 0].astype("i2")):
        file = io.BytesIO()
        np.save(file, array)
        seeds.append(("npy", file.getvalue()))
    for width in (1, 2, 3, 4):
        file = io.BytesIO()
        with wave.open(file, "wb") as sound:
            sound.setparams((2, width, 8000, 0, "NONE", ""))
            sound.writeframes(ramp.tobytes())
        seeds.append(("audio", file.getvalue()))
    return [(target, data) for target, data in seeds if data]


def encoded(thb: str) -> list[tuple[str, bytes]]:
    def run(line: str, source: bytes = b"") -> bytes:
        command = [thb, *line.split(), "--quiet"]
        return subprocess.run(command, input=source, stdout=subprocess.PIPE, check=True).stdout

    files = [run(f"fit --function {formula} - --max-error 0.02 --degree 2")
             for formula in ("abs(x-0.3)", "hypot(x,y)", "x*y*z")]
    random = np.random.default_rng(1)
    for shape, dtype in [((700,), "i2"), ((40, 33), "f4"), ((20, 24, 3), "u1"), ((9, 10, 11), "f8"),
                         ((2, 4, 5, 6), "u4")]:
        array = (100 + 90 * np.sin(np.indices(shape).sum(0) / 6) + random.random(shape) * 4)
        array[array > 188] = np.nan if dtype[0] == "f" else 7
        source = io.BytesIO()
        np.save(source, array.astype(dtype))
        layout = "--channels" if dtype == "u1" else "--nodata 7"
        jobs = [f"compress - - --effort {effort} {target}" for effort in ("fast", "default", "best")
                for target in ("--lossless", "--max-error 1", "--max-error 9",
                               "--pointwise-error 0.05")]
        jobs += ["fit - - --max-error 9"] if len(shape) < 4 else []
        files += [run(f"{job} {layout}", source.getvalue()) for job in jobs]
    frozen = (Path(__file__).parents[1] / "codec" / "frozen").rglob("*.thb")
    files += [path.read_bytes() for path in sorted(frozen) if path.stat().st_size < 8192]
    return [("decoder", file) for file in files]


def main(thb: str, folder: Path) -> None:
    seeds = samples() + encoded(thb)
    for number, (target, data) in enumerate(seeds):
        (folder / target).mkdir(parents=True, exist_ok=True)
        (folder / target / str(number)).write_bytes(data)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
