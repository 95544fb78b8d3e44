"""A tunable gathering device that hears one carrier, written from firmware_notes/protocol.md.

A replay cannot be retuned, and the C program never misbehaves. This one does both.
"""

import select
import socket
import struct
import threading
import time
from contextlib import contextmanager, suppress
from zlib import crc32

import numpy as np

_RANGES = [(70e6, 6e9), (521e3, 61.44e6), (200e3, 56e6), (-3, 71)]


def framed(kind, tag, payload=b"", version=1, length=None):
    size = len(payload) if length is None else length
    header = b"\xa5SFG" + struct.pack("<BBHI", version, kind, tag, size)
    return header + struct.pack("<I", crc32(header)) + payload + struct.pack("<I", crc32(payload))


class GatherStandin:
    def __init__(self, carrier_hz, carrier_dbfs, most_held):
        self.settings, self.automatic = [2.4e9, 30.72e6, 18e6, 71], True
        self.rewrite = lambda kind, tag, payload: framed(kind, tag, payload)
        """Turns each answer into bytes."""
        self.refused_hz = None
        self._carrier_hz, self._level = carrier_hz, 10 ** (carrier_dbfs / 20)
        self._most_held = most_held
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.spec = f"gather://127.0.0.1:{self._listener.getsockname()[1]}"
        self._client = self._stream = self._fault = None
        self._done = False
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def stall(self):
        self._fault = "stall"

    def drop(self):
        """As when the power fails, which also loses the settings."""
        self._fault = "drop"
        self.settings, self.automatic = [2.4e9, 30.72e6, 18e6, 71], True

    def restore(self):
        self._fault = None

    def close(self):
        self._done = True
        self._thread.join()
        self._listener.close()

    def _run(self):
        while not self._done:
            ready = select.select([self._listener, *filter(None, [self._client])], [], [], 0.005)[0]
            try:
                if self._listener in ready:
                    self._hang_up()
                    self._client = self._listener.accept()[0]
                    self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                elif self._fault == "drop":
                    self._hang_up()
                elif ready:
                    self._receive()
                elif self._stream and not self._fault:
                    self._send_frame()
            except (OSError, struct.error):
                self._hang_up()
        self._hang_up()

    def _hang_up(self):
        if self._client:
            with suppress(OSError):
                self._client.close()
        self._client = self._stream = None

    def _receive(self):
        kind, tag, length = struct.unpack("<5xBHI4x", self._client.recv(16, socket.MSG_WAITALL))
        payload = self._client.recv(length + 4, socket.MSG_WAITALL)[:-4]
        if not self._fault:
            commands = [None, self._hello, self._tune, self._start, self._fetch, self._release]
            commands[kind](tag, payload)

    def _send(self, kind, tag, payload):
        self._client.sendall(self.rewrite(kind, tag, payload))

    def _hello(self, tag, payload):
        self._stream = None
        limits = 2048, -2048, 2047, 1 << 22, 8192, 1024, 8, self._most_held, 4, 0
        triples = [(value, *span) for value, span in zip(self.settings, _RANGES, strict=True)]
        settings = [round(1000 * number) for triple in triples for number in triple]
        flags = 1 | 2 | 4 | 8 * self.automatic
        self._send(0x81, tag, struct.pack("<IIhhIIIHHIQ12q", flags, *limits, *settings))

    def _tune(self, tag, payload):
        mask, *values = struct.unpack("<I4q", payload)
        for bit, value in enumerate(values):
            if mask >> bit & 1:
                self.settings[bit] = value / 1000
        self.automatic = bool(mask & 16) or (self.automatic and not mask & 8)
        if self.settings[0] == self.refused_hz:
            self._stream = None
            return self._send(0xFF, tag, b"\6\0The synthesiser\x1b does not lock.")
        self._hello(tag, b"")

    def _start(self, tag, payload):
        self._first, self._window = struct.unpack_from("<QI", payload)
        self._stream, self._request, self._held = tag, payload[12:], set()
        self._next, self._started = self._first, time.monotonic()
        self._send(0x82, tag, struct.pack("<I", self._window))

    def _send_frame(self):
        n = int.from_bytes(self._request[:4], "little")
        newest = self._first + int((time.monotonic() - self._started) * self.settings[1] / n) - 1
        if newest >= self._next and len(self._held) < self._window:
            self._held.add(newest)
            self._next = newest + 1
            self._send_samples(self._stream, newest, self._request)

    def _fetch(self, tag, payload):
        stream, frame, first, count = struct.unpack_from("<HQII", payload)
        if stream != self._stream or frame not in self._held:
            return self._send(0xFF, tag, b"\4\0The frame is not held.")
        self._send_samples(tag, frame, payload[18:], first, count)

    def _release(self, tag, payload):
        stream, below = struct.unpack_from("<HQ", payload)
        keep = np.frombuffer(payload[10:], "<u8")
        if stream == self._stream:
            self._held = {frame for frame in self._held if frame >= below or frame in keep}

    def _send_samples(self, tag, frame, request, first=0, count=0):
        n, _, *words = np.frombuffer(request, "<u4").tolist()
        positions = []
        while words:
            buckets, shifts, *words = words
            positions.append((np.arange(0, n, n // buckets)[:, None] - words[:shifts]).ravel() % n)
            words = words[shifts:]
        t = (frame * n + np.concatenate(positions)) / self.settings[1]
        x = self._level * np.exp(2j * np.pi * (self._carrier_hz - self.settings[0]) * t) + 0.02
        noise = np.random.default_rng(frame).normal(0, 4, 2 * t.size)
        pairs = (2048 * x.view(float) + noise).round().astype("<i2").view("<u4")
        end = first + count if count else t.size
        for offset in range(first, end, 4096):
            piece = pairs[offset : min(end, offset + 4096)].tobytes()
            self._send(0x83, tag, struct.pack("<QII", frame, t.size, offset) + piece)


@contextmanager
def gather_standin(carrier_hz=100.1e6, carrier_dbfs=-10, most_held=8):
    standin = GatherStandin(carrier_hz, carrier_dbfs, most_held)
    try:
        yield standin
    finally:
        standin.close()
