"""Builds `sfft-gather` once for each test run, and starts it on loopback or on a pty."""

import atexit
import os
import re
import select
import shutil
import subprocess
import tempfile
import threading
import tty
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from support import ROOT, system_tool

SOURCES = ROOT / "firmware_notes" / "gather"
SANITIZERS = "-O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all"
SMALL = [
    "-DGATHER_MOST_STAGES=5u",
    "-DGATHER_MOST_SHIFTS=512u",
    "-DGATHER_MOST_HELD=2u",
    "-DGATHER_MOST_FETCHES=1u",
    "-DGATHER_PIECE_SAMPLES=64u",
]
"""The sizes of firmware_notes/README.md."""
_PATIENCE = 20


@cache
def build_folder():
    folder = Path(tempfile.mkdtemp(prefix="sfft-gather-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@cache
def binary(kind="host"):
    """The Makefile's program, with warnings as errors: host, arm, sanitized or small."""
    system_tool("arm-linux-gnueabihf-gcc" if kind == "arm" else "cc")
    folder = build_folder() / kind
    target = folder / ("sfft-gather-armhf" if kind == "arm" else "sfft-gather")
    options = {"sanitized": SANITIZERS, "small": " ".join(["-O2", *SMALL])}
    flags = f"-Werror {options.get(kind, '-O2')}"
    make = [system_tool("make"), "-C", ROOT, f"BUILD={folder}", f"CFLAGS={flags}", target]
    built = subprocess.run(make, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    return target


def command(kind="host"):
    emulator = [system_tool("qemu-arm"), "-cpu", "cortex-a9"] if kind == "arm" else []
    return [*emulator, str(binary(kind))]


def replay(path, *, rate=2.4e6, frequency=100e6, paced=False):
    """The arguments that replay a ci16_le file. Unless `paced`, no frame is ever skipped."""
    pace = [] if paced else ["--unpaced"]
    return ["--input", str(path), "--rate", str(rate), "--frequency", str(frequency), *pace]


@contextmanager
def running(arguments, *, kind="host", program=None, **popen):
    """Yield the process, once it serves, and the place that it names. It must end cleanly."""
    start = [program] if program else command(kind)
    with subprocess.Popen(
        [*start, *map(str, arguments)], stdout=subprocess.PIPE, text=True, **popen
    ) as process:
        try:
            assert select.select([process.stdout], [], [], _PATIENCE)[0], "it did not start"
            serving = re.fullmatch(r"Serving on (.+)\n", process.stdout.readline())
            assert serving, "it did not start"
            yield process, serving[1]
            if process.returncode is None:
                process.terminate()
                assert process.wait(_PATIENCE) == 0
        finally:
            process.kill()


@contextmanager
def on_loopback(arguments, *, kind="host", port=0, **popen):
    """Yield the TCP port on 127.0.0.1."""
    listen = ["--listen", f"127.0.0.1:{port}"]
    with running([*arguments, *listen], kind=kind, **popen) as (_, place):
        yield int(place.rpartition(":")[2])


@contextmanager
def on_pty(arguments, *, kind="host", damage=None):
    """Yield the path of a serial port with the program at its far end.

    Both ends open a port by name, so two ptys are joined as by a null-modem cable. `damage` may
    rewrite each run of bytes on its way to the client.
    """
    (device, device_port), (client, client_port) = os.openpty(), os.openpty()
    for port in device_port, client_port:
        tty.setraw(port)
    done = threading.Event()
    cable = threading.Thread(target=_carry, args=(device, client, damage or bytes, done))
    cable.start()
    try:
        with running([*arguments, "--serial", os.ttyname(device_port)], kind=kind):
            yield os.ttyname(client_port)
    finally:
        done.set()
        cable.join()
        for descriptor in device, device_port, client, client_port:
            os.close(descriptor)


def _carry(device, client, damage, done):
    other = {device: client, client: device}
    bound_for = {device: b"", client: b""}
    for end in other:
        os.set_blocking(end, False)
    while not done.is_set():
        readable, writable, _ = select.select(
            [end for end in other if not bound_for[other[end]]],
            [end for end in other if bound_for[end]],
            [],
            0.02,
        )
        for end in readable:
            data = os.read(end, 1 << 16)
            bound_for[other[end]] = damage(data) if end == device else data
        for end in writable:
            bound_for[end] = bound_for[end][os.write(end, bound_for[end]) :]
