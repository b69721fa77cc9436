"""Bad input and failing output: a one-line cause, and nothing lost or left behind."""
import os
import resource
import signal
import struct
import subprocess
import zlib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from conftest import COMMAND, SANITIZED, noise


def limit(kind, size):
    return {"preexec_fn": lambda: resource.setrlimit(kind, (size, size))}


@pytest.mark.parametrize("content, cause", [
    (None, "No such file"), (b"", "empty"), (bytes(range(256)), "not recognised"),
    (b"Dear reader,\nhello.\n", "not recognised"), (b"PK\3\4" + bytes(30), ".npz")])
def test_a_wrong_input_is_named_with_its_cause(thb, content, cause):
    if content is not None:
        Path("input.npy").write_bytes(content)
    message = thb.fails("compress", "input.npy", "out.thb")
    assert "input.npy" in message and cause in message


def test_the_two_kinds_of_file_are_not_confused(thb, packed):
    assert "not a .thb file" in thb.fails("decompress", "field.npy", "out.npy")
    assert "already a .thb file" in thb.fails("compress", packed, "out.thb")


def test_an_output_is_replaced_only_with_force(thb, packed):
    assert "--force" in thb.fails("compress", "field.npy", packed)
    thb("compress", "field.npy", packed, "--force")
    assert thb.json("info", packed)["target"] == "lossless"


def test_an_input_is_never_replaced(thb, packed):
    os.symlink("field.npy", "soft.thb")
    os.link("field.npy", "hard.thb")
    np.save("second.npy", [1.0])
    for output in ("field.npy", "./field.npy", "soft.thb", "hard.thb", "second.npy"):
        thb.fails("compress", "field.npy", output, "--force")
    with open("field.npy", "rb") as source:
        thb.fails("compress", "-", "hard.thb", "--force", stdin=source)
    thb.fails("decompress", packed, packed, "--force", "--format", "npy")


@pytest.mark.parametrize("name", ["out.png", "out.wav", "out.jpg"])
def test_a_format_that_would_round_is_refused(thb, packed, name):
    assert name in thb.fails("decompress", packed, name)


@pytest.mark.parametrize("source, command", [
    ("a.npy", ["decompress", "-", "out.npy"]), ("a.csv", ["info", "-"])])
def test_every_truncation_and_flipped_byte_is_refused(thb, source, command):
    np.save("a.npy", np.array([[1, 2, np.nan], [3, 5, 8]], np.float32))
    Path("a.csv").write_text("t,v\n1,5\n2,7\n")
    whole = thb("compress", source, "-", "--max-error", 0.1).stdout
    for at in range(len(whole)):
        thb.fails(*command, input=whole[:at])
        thb.fails(*command, input=whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1:])
    thb(*command, input=whole)


def test_a_newer_format_is_named_as_such(thb, packed):
    whole = packed.read_bytes()
    later = bytes([whole[4] + 1])
    assert "newer" in thb.fails("info", "-", input=whole[:4] + later + whole[5:])


def test_the_size_limit_can_be_lowered(thb, packed):
    assert "limit" in thb.fails("decompress", packed, "out.npy", "--max-bytes", "9K")
    assert "limit" in thb.fails("compress", "field.npy", "out.thb", "--max-bytes", "9K")
    thb("decompress", packed, "out.npy", "--max-bytes", "10K")


@pytest.mark.parametrize("ending", ["png", "jpg", "bmp", "tga", "gif", "pgm", "tif"])
def test_a_header_that_claims_gigabytes_is_refused_within_one(thb, ending):
    path = Path(f"lie.{ending}")
    Image.new("L", (259, 259)).save(path)
    data = path.read_bytes()
    for true, false in ((b"\1\3\1\3", b"\x61\xa8" * 2), (b"\3\1\3\1", b"\xa8\x61" * 2),
                        (b"\0\0\1\3", b"\0\0\x9c\x40"), (b"259", b"40000"),
                        (b"\1\0\0\0\3\1\0\0", b"\1\0\0\0\x40\x9c\0\0"),
                        (b"\3\1\0\0\3\1\0\0", b"\xa8\x61\0\0" * 2)):
        data = data.replace(true, false)
    if ending == "png":
        data = data[:29] + struct.pack(">I", zlib.crc32(data[12:29])) + data[33:]
    path.write_bytes(data)
    cap = {} if SANITIZED else limit(resource.RLIMIT_AS, 1 << 30)  # Sanitizers reserve terabytes.
    assert "header is wrong" in thb.fails("compress", path, "out.thb", **cap)


@pytest.mark.parametrize("name", ["out.npy", "out.tif", "out.png", "out.csv"])
def test_running_out_of_room_leaves_the_old_file_whole(thb, name):
    np.save("noise.npy", noise((80, 80), np.uint8, 0, 255))
    thb("compress", "noise.npy", "noise.thb")
    Path(name).write_bytes(b"old")
    assert name in thb.fails("decompress", "noise.thb", name, "--force",
                             **limit(resource.RLIMIT_FSIZE, 1000))


@pytest.mark.parametrize("command", [["decompress", "field.thb", "-"], ["info", "field.thb"]])
def test_a_closed_pipe_and_a_full_device_are_errors(thb, packed, command):
    reader, writer = os.pipe()
    os.close(reader)
    assert "Broken pipe" in thb.fails(*command, stdout=writer)
    os.close(writer)
    with open("/dev/full", "wb") as full:
        assert "No space" in thb.fails(*command, stdout=full)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_the_old_file_whole(thb, number):
    Path("out.thb").write_bytes(b"old")
    with subprocess.Popen([COMMAND, "compress", "-", "out.thb", "--force"], stdin=subprocess.PIPE,
                          preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)) as process:
        # More than a pipe holds, so the command is reading, and its output is open by then.
        process.stdin.write(bytes(1 << 20))
        process.stdin.flush()
        process.send_signal(number)
        process.wait()
    assert process.returncode == -number
    assert os.listdir() == ["out.thb"] and Path("out.thb").read_bytes() == b"old"


@pytest.mark.parametrize("command", [["info"], ["decompress", "out.npy"], ["export", "out.vtu"]])
def test_an_empty_input_is_called_empty(thb, command):
    assert "the file is empty" in thb.fails(command[0], "-", *command[1:], input=b"")
