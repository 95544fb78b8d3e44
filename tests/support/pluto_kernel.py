"""Runs `sfft-gather` on a stand-in for a Pluto's kernel: see pluto_kernel.h."""

import os
import re
import socket
import struct
import subprocess
import zlib
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np

from support import system_tool
from support.gather_program import SOURCES, build_folder

PHY = "sys/bus/iio/devices/iio:device1/"
ADC = "sys/bus/iio/devices/iio:device4/"
DAC = "sys/bus/iio/devices/iio:device3/"
CENTER = PHY + "out_altvoltage0_RX_LO_frequency"
RATE = PHY + "in_voltage_sampling_frequency"
LOOPBACK = "sys/kernel/debug/iio/iio:device1/loopback"

STOCK = {
    "sys/bus/iio/devices/iio:device0/name": "adm1177",
    DAC + "name": "cf-ad9361-dds-core-lpc",
    PHY + "name": "ad9361-phy",
    CENTER: "2400000000",
    CENTER + "_available": "[325000000 1 3800000000]",
    RATE: "30720000",
    RATE + "_available": "[2083333 1 61440000]",
    PHY + "in_voltage_rf_bandwidth": "18000000",
    PHY + "in_voltage_rf_bandwidth_available": "[200000 1 56000000]",
    PHY + "in_voltage0_hardwaregain": "71.000000 dB",
    PHY + "in_voltage0_hardwaregain_available": "[-3 1 71]",
    PHY + "in_voltage0_gain_control_mode": "slow_attack",
    PHY + "in_out_voltage_filter_fir_en": "0",
    PHY + "calib_mode": "auto",
    PHY + "calib_mode_available": "auto manual manual_tx_quad tx_quad rf_dc_offs rssi_gain_step",
    PHY + "out_altvoltage1_TX_LO_powerdown": "0",
    LOOPBACK: "0",
    ADC + "name": "cf-ad9361-lpc",
    ADC + "in_voltage_sampling_frequency": "30720000",
    ADC + "in_voltage_sampling_frequency_available": "30720000 3840000 ",
    ADC + "buffer/enable": "0",
    ADC + "buffer/length": "4096",
    ADC + "scan_elements/in_voltage0_en": "0",
    ADC + "scan_elements/in_voltage1_en": "0",
    ADC + "scan_elements/in_voltage0_type": "le:S12/16>>0",
    ADC + "scan_elements/in_voltage1_type": "le:S12/16>>0",
}

_WRAPPED = ["open64", "write", "ioctl", "__ioctl_time64", "mmap64", "munmap", "gather_now"]
_FLAGS = ["-std=c11", "-D_DEFAULT_SOURCE", "-D_FILE_OFFSET_BITS=64", "-U_FORTIFY_SOURCE"]
_PATIENCE = 20


@cache
def program(kind):
    """The command for the whole program, with only the Pluto back end's calls diverted."""
    compiler = [system_tool("arm-linux-gnueabihf-gcc" if kind == "arm" else "cc"), *_FLAGS]
    ours = sorted(SOURCES.glob("pluto*.c"))
    others = [path for path in SOURCES.glob("*.c") if path not in ours]
    others += [*SOURCES.glob("core/*.c"), *Path(__file__).parent.glob("pluto_kernel_*.c")]
    target = build_folder() / f"on-pluto-{kind}"
    wrap = [f"-Wl,--wrap={name}" for name in _WRAPPED]
    subprocess.run([*compiler, "-r", *wrap, *ours, "-o", f"{target}.o"], check=True)
    static = ["-static"] if kind == "arm" else []
    subprocess.run([*compiler, *static, f"{target}.o", *others, "-o", target], check=True)
    return [system_tool("qemu-arm"), "-cpu", "cortex-a9", target] if kind == "arm" else [target]


class Kernel:
    """The files of one radio, under `root`."""

    def __init__(self, root):
        self.root = root
        self.put(STOCK | {"log": ""})

    def put(self, files):
        for name, text in files.items():
            path = self.root / name
            path.parent.mkdir(parents=True, exist_ok=True)
            # In one step, as the program may be reading.
            (self.root / "draft").write_text(f"{text}\n")
            (self.root / "draft").replace(path)

    def fault(self, **faults):
        self.put({f"faults/{name}": int(value) for name, value in faults.items()})

    def settings(self):
        paths = [path for path in self.root.glob("sys/**/*") if path.is_file()]
        return {str(path.relative_to(self.root)): path.read_text()[:-1] for path in paths}

    def log(self):
        return (self.root / "log").read_text().strip().splitlines()

    @contextmanager
    def started(self, *arguments, kind="host"):
        """Yield the process. It finds other programs only in `root`/bin."""
        with subprocess.Popen(
            [*program(kind), "--listen", "127.0.0.1:0", *arguments],
            env={"PLUTO_ROOT": os.fspath(self.root), "PATH": os.fspath(self.root / "bin")},
            cwd=self.root,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        ) as process:
            try:
                yield process
            finally:
                process.kill()

    @contextmanager
    def serving(self, *arguments, kind="host"):
        """Yield a client. Unless the test ends the process, it must end cleanly."""
        with self.started(*arguments, kind=kind) as process:
            place = re.fullmatch(r"Serving on .*:(\d+)\n", process.stdout.readline())
            assert place, process.stderr.read()
            with socket.create_connection(("127.0.0.1", int(place[1])), _PATIENCE) as link:
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                yield Client(link, process)
                if process.returncode is None:
                    process.terminate()
                    assert (process.wait(_PATIENCE), process.stderr.read()) == (0, "")


class RefusedError(Exception):
    """The device sent ERROR."""


class Client:
    """Just enough of the protocol to choose when each frame is released."""

    SETTINGS = ("center", "rate", "bandwidth", "gain")

    def __init__(self, link, process):
        self.process = process
        self._link, self._reader = link, link.makefile("rb")
        self._tag = self._stream = 0

    def tune(self, automatic=False, **settings):
        """The flags, and each setting's value, low and high, in hertz or decibels."""
        mask = sum(1 << self.SETTINGS.index(name) for name in settings) + 16 * automatic
        values = [round(1000 * settings.get(name, 0)) for name in self.SETTINGS]
        info = self._receive(self._send(2, struct.pack("<Iqqqq", mask, *values)))
        ranges = np.frombuffer(info, "<i8", 12, 40).reshape(4, 3) / 1000
        return {"flags": info[0], **dict(zip(self.SETTINGS, ranges.tolist(), strict=True))}

    def stream(self, n, buckets, shift=0, *, window=2, first=0):
        """The window granted."""
        self._stream = self._send(3, struct.pack("<QI5I", first, window, n, 1, buckets, 1, shift))
        return struct.unpack("<I", self._receive(self._stream))[0]

    def capture(self, tag=None):
        """The frame counter, each sample's number, and the marks of the frequency among them."""
        data, total = b"", 1
        while len(data) < 4 * total:
            piece = self._receive(tag or self._stream)
            frame, total, _ = struct.unpack_from("<QII", piece)
            data += piece[16:]
        words = np.frombuffer(data, "<u4").astype(int)
        return frame, words % 2**24, set((words >> 24).tolist())

    def whole(self, frame, n):
        fetch = struct.pack("<HQII5I", self._stream, frame, 0, 0, n, 1, n, 1, 0)
        return self.capture(self._send(4, fetch))

    def release(self, below, *kept):
        self._send(5, struct.pack(f"<HQ{len(kept)}Q", self._stream, below, *kept))

    def take(self, count, *kept):
        """That many captures, each released at once."""
        captures = []
        for _ in range(count):
            captures.append(self.capture())
            self.release(captures[-1][0] + 1, *kept)
        return captures

    def _send(self, kind, payload):
        self._tag += 1
        header = struct.pack("<4sBBHI", b"\xa5SFG", 1, kind, self._tag, len(payload))
        self._link.sendall(
            b"".join(p + struct.pack("<I", zlib.crc32(p)) for p in (header, payload))
        )
        return self._tag

    def _receive(self, wanted):
        while header := self._reader.read(16):
            kind, tag, length = struct.unpack_from("<BHI", header, 5)
            payload = self._reader.read(length + 4)[:-4]
            if tag == wanted and kind == 0xFF:
                raise RefusedError(payload[2:].decode())
            if tag == wanted:
                return payload
        raise ConnectionResetError
