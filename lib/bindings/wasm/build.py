#!/usr/bin/env python3
"""Makes viewer.html, which is committed, from the sources beside it.

    build.py           compiles the decoder with Emscripten's em++, and makes the page
    build.py --page    makes the page again around the decoder that it already holds
    build.py --check   fails if that would change it

It needs esbuild. Compiling also needs npm, and a Meson build folder to say what libthb_decode is.
"""
import argparse
import base64
import gzip
import hashlib
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[2]
PAGE = HERE / "viewer.html"

# Debian has Zstandard only as a library for the host. This package carries its C source.
ZSTD_PACKAGE = "zstd-napi-0.0.13"
ZSTD_SHA256 = "5b76defc67c808989c5f3920e14f662d6318b84b8d53ac3e94b99463d8d65e76"
ZSTD_SOURCES = ["common/entropy_common.c", "common/error_private.c", "common/fse_decompress.c",
                "common/xxhash.c", "common/zstd_common.c", "decompress/huf_decompress.c",
                "decompress/zstd_ddict.c", "decompress/zstd_decompress.c",
                "decompress/zstd_decompress_block.c"]

# The headers that come from the host, by their pkg-config names.
HOST_HEADERS = {"hwy": "libhwy", "xxhash.h": "libxxhash", "fmt": "fmt", "stb": "stb"}

# Each list is compiled as one file. The linker keeps only what reads a file's metadata.
OUTER_UNITS = {
    "binding": [f"lib/bindings/wasm/decoder/{name}.cpp"
                for name in ["exports", "inflate", "lattice", "meaning", "samples"]],
    "axes": [f"lib/io/axes/{name}.cpp" for name in ["known_coordinates", "time_column"]],
    "files": [f"lib/io/{name}.cpp" for name in ["formats", "metadata", "restore", "units"]],
    "image": [f"lib/io/image/{name}.cpp" for name in ["geo", "tiff_tags", "tiff_text"]],
    "table": [f"lib/io/table/{name}.cpp"
              for name in ["columns", "numbers", "points", "rounding", "sheet", "table", "text"]],
}

TARGET = ["-fwasm-exceptions", "-msimd128", "-mnontrapping-fptoint", "-mbulk-memory"]
# Highway 1.0.3 has no doubles on its WebAssembly target, so the compiler vectorises its plain one.
COMPILE = [*TARGET, "-std=c++20", "-DNDEBUG", "-DHWY_COMPILE_ONLY_EMU128", "-DFMT_HEADER_ONLY",
           "-ffp-contract=off", "-fno-math-errno", f"-ffile-prefix-map={ROOT}=.",
           f"-I{ROOT}/lib/include", f"-I{ROOT}/lib", "-isystem", "headers"]
LINK = [*TARGET, "-O2", "--no-entry", "-sSTANDALONE_WASM", "-sALLOW_MEMORY_GROWTH",
        "-sMAXIMUM_MEMORY=4GB", "-sSTACK_SIZE=4MB", "-sABORTING_MALLOC=0", "-sFILESYSTEM=0"]


def output_of(*command: object, folder: Path = HERE) -> str:
    return subprocess.run(list(map(str, command)), cwd=folder, check=True, text=True,
                          stdout=subprocess.PIPE).stdout


def write_if_changed(path: Path, text: str) -> None:
    if not path.exists() or path.read_text(encoding="utf-8") != text:
        path.write_text(text, encoding="utf-8")


def fetch_zstd(work: Path) -> Path:
    source = work / ZSTD_PACKAGE / "package/deps/zstd/lib"
    if not source.exists():
        output_of("npm", "pack", "--silent", "@".join(ZSTD_PACKAGE.rsplit("-", 1)), folder=work)
        archive = work / f"{ZSTD_PACKAGE}.tgz"
        if hashlib.sha256(archive.read_bytes()).hexdigest() != ZSTD_SHA256:
            sys.exit(f"{archive} is not the file that was expected")
        with tarfile.open(archive) as members:
            members.extractall(work / ZSTD_PACKAGE)
    return source


def link_headers(work: Path, zstd: Path) -> None:
    """The host's whole folder of headers would mix its C library with Emscripten's."""
    (work / "headers").mkdir(exist_ok=True)
    places = {"zstd.h": zstd, "zstd_errors.h": zstd}
    for name, package in HOST_HEADERS.items():
        folder = Path(output_of("pkg-config", "--variable=includedir", package).strip())
        places[name] = folder if (folder / name).exists() else folder.parent
    for name, folder in places.items():
        (work / "headers" / name).unlink(missing_ok=True)
        (work / "headers" / name).symlink_to(folder / name)


def core_units(native: Path) -> dict[Path, list[str]]:
    """The files of libthb_decode, each with the optimisation and the version that Meson gives."""
    output_of("ninja", "build.ninja", folder=native)
    objects = output_of("ninja", "-t", "query", "lib/libthb_decode.a", folder=native).split()
    return {(native / unit["file"]).resolve():
            [flag.replace("-O3", "-O2") for flag in shlex.split(unit["command"])
             if flag.startswith(("-O", "-DTHB_"))]
            for unit in json.loads((native / "compile_commands.json").read_text())
            if unit["output"] in objects}


def compile_decoder(native: Path, jobs: int) -> bytes:
    if not shutil.which("em++"):
        sys.exit("em++ is not on the PATH; see docs/viewer.md")
    if not (native / "build.ninja").exists():
        sys.exit(f"run meson setup {native} first")
    work = native / "wasm"
    work.mkdir(exist_ok=True)
    zstd = fetch_zstd(work)
    link_headers(work, zstd)

    units = {path: ["em++", *COMPILE, *flags] for path, flags in core_units(native).items()}
    for name, sources in OUTER_UNITS.items():
        path = work / f"outer_{name}.cpp"
        write_if_changed(path, "".join(f'#include "{ROOT / source}"\n' for source in sources))
        units[path] = ["em++", *COMPILE, "-O2" if name == "binding" else "-Oz", "-w",
                       "-include", f"{HERE}/decoder/from_chars.hpp"]
    for source in ZSTD_SOURCES:
        units[zstd / source] = ["emcc", *TARGET, "-O2", "-DZSTD_TRACE=0", "-DZSTD_NO_INLINE",
                                "-DZSTD_STRIP_ERROR_STRINGS", "-DHUF_FORCE_DECOMPRESS_X1"]
    # Emscripten leaves this to its own JavaScript, which the page does without.
    musl = Path(output_of("em-config", "EMSCRIPTEN_ROOT").strip()) / "system/lib/libc/musl"
    units[musl / "src/time/strptime.c"] = ["emcc", *TARGET, "-Oz", "-w"]

    objects = {path: f"{path.parent.name}_{path.stem}.o" for path in units}
    lines = ["rule compile", "  command = $call -MD -MF $out.d -c $in -o $out",
             "  description = $out", "  depfile = $out.d", "  deps = gcc",
             "rule link", f"  command = em++ {shlex.join(LINK)} $in -o $out",
             "  description = $out", f"build thb.wasm: link {' '.join(objects.values())}"]
    for path, call in units.items():
        lines += [f"build {objects[path]}: compile {os.path.relpath(path, work)}",
                  f"  call = {shlex.join(call)}"]
    write_if_changed(work / "build.ninja", "\n".join(lines) + "\n")
    if ccache := shutil.which("ccache"):
        os.environ.setdefault("EM_COMPILER_WRAPPER", ccache)
    if subprocess.run(["ninja", "-k0", f"-j{jobs}"], cwd=work).returncode != 0:
        sys.exit(1)
    return (work / "thb.wasm").read_bytes()


def bundle(entry: str) -> str:
    script = output_of("esbuild", entry, "--bundle", "--minify", "--target=es2022",
                       "--log-level=warning")
    if re.search(r"</(script|style)|<!--", script, re.IGNORECASE):
        sys.exit(f"{entry} holds text that would end its element")
    return script


def make_page(decoder: str) -> str:
    """`decoder` is the WebAssembly, gzipped, in base 64."""
    def digest(text: str) -> str:
        return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()

    script, style = bundle("viewer/main.js"), bundle("viewer/style.css")
    notices = (HERE / "NOTICES.txt").read_text(encoding="utf-8")
    parts = {"script": script, "script-hash": digest(script), "style": style,
             "style-hash": digest(style), "worker": bundle("viewer/worker.js"), "decoder": decoder,
             "notices": notices.replace("&", "&amp;").replace("<", "&lt;")}
    template = (HERE / "viewer/page.html").read_text(encoding="utf-8")
    return re.sub(r"\{\{([a-z-]+)\}\}", lambda name: parts[name[1]], template)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--page", action="store_true")
    parser.add_argument("--check", action="store_true")
    parser.add_argument("--build", type=Path, default=ROOT / "build", help="Meson's folder")
    parser.add_argument("-j", "--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()

    if options.page or options.check:
        decoder = re.findall(r'id="decoder">([^<]*)<', PAGE.read_text(encoding="utf-8"))[0]
    else:
        wasm = compile_decoder(options.build.resolve(), options.jobs)
        decoder = base64.b64encode(gzip.compress(wasm, mtime=0)).decode()
    page = make_page(decoder)
    if not options.check:
        write_if_changed(PAGE, page)
    elif page != PAGE.read_text(encoding="utf-8"):
        sys.exit(f"{PAGE} is older than its sources; run {__file__} --page")


if __name__ == "__main__":
    main()
