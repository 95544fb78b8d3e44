"""A simulated RTL-SDR, which answers the calls of rtl_library.c in real time."""

import selectors
import socket
import struct
import threading
import time
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from sfft_sdr.drivers.simulator import Simulator

NO_DEVICE, BUSY, INVALID, LATER = -4, -6, -22, -1000
REQUEST = struct.Struct("=28si")
STALE_SECONDS = 0.004
"""How long the old tuning lingers after a setting, and when the stream starts again."""


class Dongle:
    """The chip's state and its faults. Gain is recorded but changes no level."""

    def __init__(self, scene, *, tuner=5, clock_ppm=0.0, default_transfer=2**15):
        self.scene = scene
        self.tuner = tuner
        self.clock_ppm = clock_ppm
        self.default_transfer = default_transfer
        """In bytes. With the real library's 2**18, each retune of rtl_tcp takes 130 ms."""
        self.strings = ("Realtek", "RTL2838UHIDIR", "00000001")
        self.settings = {"bias_tee": 0, "testmode": 0}
        """By the name of librtlsdr's setter."""
        self.misuses = 0

        self.stalled = self.unplugged = self.wedged = self.ignores_testmode = False
        self.open_error = 0
        self.refused = set()
        """Pairs of a setting and a value."""
        self.short_transfers = 0
        self.setting_seconds = 0.0
        self.speed = 1.0
        """Below 1, samples leave more slowly than the rate says, as on a slow network."""

        self.owner = None
        self._streaming = False
        self._ready_at = None
        self._pending = bytearray()
        self._index = 0
        self._clock = 0.0
        self._queue_bytes = 0
        self._power_on()
        self._last_heard = self._simulator()
        self._last_heard.samples_at([0])  # Compiles now, instead of stalling the stream.

    def answer(self, caller, name, value):
        """The result of a call, with bytes if it has any."""
        if name == "misuse":
            self.misuses += 1
            return 0
        if name == "count":
            return int(not self.unplugged)
        if self.unplugged:
            return NO_DEVICE
        if name == "strings":
            return 0, b"".join(text.encode().ljust(256, b"\0") for text in self.strings)
        if name == "open":
            return self._open(caller, value)
        if caller is not self.owner:
            return NO_DEVICE
        match name:
            case "tuner":
                return self.tuner
            case "gains":
                return 2, struct.pack("=2i", 0, 496)
            case "reset":
                return 0
            case "start":
                return self._start(value)
            case "transfer":
                return self._transfer(value or self.default_transfer)
            case "stop":
                self._streaming = False
                return LATER if self.wedged else 0
        return self._set(name, value)

    def unplug(self):
        self.unplugged = True
        self.owner = None
        self.settings.update(bias_tee=0, testmode=0)

    def _power_on(self):
        self.settings.update(
            center_freq=0, sample_rate=2_048_000, freq_correction=0, direct_sampling=0
        )

    def _open(self, caller, index):
        if error := self.open_error or (BUSY if self.owner else -1 if index else 0):
            return error
        self.owner = caller
        self._streaming = False
        self._power_on()
        return 0

    def _set(self, name, value):
        self._ready_at = self._ready_at or time.monotonic() + self.setting_seconds
        if time.monotonic() < self._ready_at:
            return LATER
        self._ready_at = None
        if error := self._objection(name, value):
            return error
        if self._streaming and not self.stalled:
            self._render(self._due(ahead=STALE_SECONDS))
        if name != "testmode" or not self.ignores_testmode:
            self.settings[name] = value
        self._heard = None
        if name == "direct_sampling":
            # The tuner starts afresh, and is sent to the frequency in force.
            self.settings.update(tuner_gain_mode=0, tuner_gain=0, tuner_bandwidth=0)
            return self._objection("center_freq", self.settings["center_freq"])
        return 0

    def _objection(self, name, value):
        if (name, value) in self.refused:
            return -1
        if name == "freq_correction" and value == self.settings[name]:
            return -2
        if name == "sample_rate" and not (225e3 < value <= 300e3 or 900e3 < value <= 3.2e6):
            return INVALID
        if name == "center_freq" and not self.settings["direct_sampling"]:
            return 0 if (0.5e6 if self._upconverts else 22e6) <= value % 2**32 else -1
        return 0

    @property
    def _upconverts(self):
        """A Blog V4 or V4L. It has no antenna on the inputs that direct sampling reads."""
        return self.strings[1].startswith("Blog V4")

    @property
    def _rate(self):
        return 28.8e6 * 2**22 / (int(28.8e6 * 2**22 / self.settings["sample_rate"]) & ~3)

    def _simulator(self):
        error = (1e6 + self.clock_ppm) / (1e6 + self.settings["freq_correction"])
        center = self.settings["center_freq"] % 2**32
        scene = self.scene.tuned(center_hz=center * error, sample_rate=self._rate * error)
        # The dongle has the only ADC. Rounding twice would merge two codes near zero.
        return Simulator(replace(scene, receiver=replace(scene.receiver, bits=None)))

    def _start(self, queue_bytes):
        self._streaming = True
        self._queue_bytes = queue_bytes
        self._clock = time.monotonic()
        self._pending.clear()
        self._heard = self._last_heard
        self._render(round(STALE_SECONDS * self._rate))
        self._heard = None
        return 0

    def _due(self, ahead=0.0):
        return max(0, int((time.monotonic() + ahead - self._clock) * self._rate * self.speed))

    def _render(self, count):
        if self.settings["testmode"]:
            raw = np.arange(2 * self._index, 2 * (self._index + count)) % 256
        else:
            self._last_heard = self._heard = self._heard or self._simulator()
            samples = self._heard.samples_at(np.arange(self._index, self._index + count))
            if self._upconverts and self.settings["direct_sampling"]:
                samples = np.zeros_like(samples)
            raw = np.rint(samples.view(np.float32) * 127.5 + 127.5).clip(0, 255)
        self._pending += raw.astype(np.uint8).tobytes()
        self._pass(count)

    def _pass(self, count):
        self._index += count
        self._clock += count / (self._rate * self.speed)

    def _transfer(self, size):
        if self.stalled:
            self._pass(self._due())
            return LATER
        room = max(0, self._queue_bytes - len(self._pending)) // 2
        if self._queue_bytes and (due := self._due()) > room:
            # The host came too late: the queued transfers are full, and the rest is lost.
            self._render(room)
            self._pass(due - room)
        if (missing := (size - len(self._pending)) // 2) > 0:
            if self._due() < missing:
                return LATER
            self._render(missing)
        data = bytes(self._pending[:size])
        del self._pending[:size]
        if self.short_transfers:
            self.short_transfers -= 1
            data = data[: size // 3 | 1]
        return len(data), data


@contextmanager
def serving(dongle):
    """Answer the C library from one thread, and yield the port on 127.0.0.1."""
    done = threading.Event()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=_serve, args=(dongle, listener, done), daemon=True)
        thread.start()
        try:
            yield listener.getsockname()[1]
        finally:
            done.set()
            thread.join()


def _serve(dongle, listener, done):
    with selectors.DefaultSelector() as selector:
        selector.register(listener, selectors.EVENT_READ)
        try:
            while not done.is_set():
                for key, _ in selector.select(0.02):
                    if key.fileobj is listener:
                        caller, _ = listener.accept()
                        caller.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                        selector.register(caller, selectors.EVENT_READ)
                    elif not _answer(dongle, key.fileobj):
                        if dongle.owner is key.fileobj:
                            dongle.owner = None
                        selector.unregister(key.fileobj)
                        key.fileobj.close()
        finally:
            for key in selector.get_map().values():
                key.fileobj.close()


def _answer(dongle, caller):
    """Whether the caller is still there."""
    try:
        request = caller.recv(REQUEST.size, socket.MSG_WAITALL)
        if len(request) < REQUEST.size:
            return False
        name, value = REQUEST.unpack(request)
        answer = dongle.answer(caller, name.rstrip(b"\0").decode(), value)
        result, data = answer if isinstance(answer, tuple) else (answer, b"")
        caller.sendall(struct.pack("=2i", result, len(data)) + data)
    except ConnectionError:
        return False
    return True
