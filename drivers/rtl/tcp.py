"""An RTL-SDR behind an rtl_tcp server.

The server acknowledges nothing and may hold half a minute of old samples, so no waiting time makes
a retune safe. But it carries out commands in order, and one of them makes the dongle send a byte
counter instead of samples. So the settings are followed by "counter on", and by "counter off" once
the counter is seen. Whatever comes after the counter was sampled after the settings were made.
"""

import socket
import threading
import time
from contextlib import suppress
from dataclasses import replace

from sfft_sdr.drivers.rtl import protocol
from sfft_sdr.drivers.rtl.dongle import Dongle
from sfft_sdr.drivers.rtl.settings import Setting, Step
from sfft_sdr.drivers.rtl.stream import Stream
from sfft_sdr.drivers.rtl.tuners import R828D, UPCONVERTED_R828D, tuner_numbered

CONFIRM_SECONDS = 5.0
BACKLOG_SECONDS = 4.0
"""Well short of the 20 s or more after which the server drops samples without a sign."""
_PARTING_SECONDS = 1.0

_COUNT = bytes(range(256)) * 2
_RECENT_BYTES = 4096
"""Long enough to hold a whole `_COUNT` even if the counter skips."""


class RtlTcpDevice(Dongle):
    """The server at `address`, which is ``HOST`` or ``HOST:PORT``."""

    def __init__(self, address: str) -> None:
        host, port = protocol.parse_address(address)
        name = f"rtl_tcp://{f'[{host}]' if ':' in host else host}:{port}"
        self._link = protocol.connect(host, port, name)
        try:
            tuner = tuner_numbered(protocol.read_greeting(self._link, name), name)
        except BaseException:
            self._hang_up()
            self._link.close()
            raise
        # The greeting does not tell a Blog V4 from the few other dongles with an R828D.
        tuner = replace(UPCONVERTED_R828D if tuner is R828D else tuner, bandwidth_hz=())
        stream = Stream(
            name, remedy="check the network and its dongle", burst=protocol.BLOCK_SAMPLES
        )
        super().__init__(name, tuner, stream)
        self._gone = f"the connection to {name} was lost: check the network, and restart rtl_tcp"
        self._recent = b""
        self._arrived = threading.Event()
        self._closed = False
        self._reader = threading.Thread(target=self._drain, name="rtl_tcp-read", daemon=True)
        self._reader.start()
        self._tried_tuning = False

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        self.interrupt()
        if self._in_force.bias_tee if self._in_force else self._tried_tuning:
            self._send(protocol.encode([(Setting.BIAS_TEE, 0)]) + protocol.COUNTER_OFF)
            # The server drops the commands that it has not read when it finds the client gone.
            self._reader.join(_PARTING_SECONDS)
        self._hang_up()
        self._reader.join(protocol.ANSWER_SECONDS)
        self._link.close()

    def _hang_up(self) -> None:
        # After a reset that no orderly end went before, rtl_tcp ignores new clients for seconds.
        with suppress(OSError):
            self._link.shutdown(socket.SHUT_RDWR)

    def _apply(self, steps: list[Step]) -> None:
        self._tried_tuning = True
        deadline = time.monotonic() + CONFIRM_SECONDS
        self._send(protocol.encode(steps) + protocol.COUNTER_ON)
        self._await_counter(True, deadline)
        self._send(protocol.COUNTER_OFF)
        self._await_counter(False, deadline)

    def _await_counter(self, running: bool, deadline: float) -> None:
        while (_COUNT in self._recent) != running:
            if time.monotonic() > deadline:
                self._stream.fail(
                    f"{self.name} did not confirm the settings within {CONFIRM_SECONDS:g} s: the "
                    "network is too slow for the sample rate, or the server lacks the test mode "
                    "of osmocom's rtl_tcp"
                )
            self._stream.check_flow()
            self._arrived.wait(0.1)
            self._arrived.clear()

    def _send(self, commands: bytes) -> None:
        try:
            self._link.sendall(commands)
        except OSError:
            self._stream.fail(self._gone)

    def _drain(self) -> None:
        """Receive without pause, so that old samples pile up nowhere."""
        while chunk := self._receive():
            if self._stream.feed(chunk) > BACKLOG_SECONDS:
                self._stream.fail(
                    f"{self.name} is more than {BACKLOG_SECONDS:g} s behind: choose a lower "
                    "sample rate, or use a wired network"
                )
            # Only after feeding, so that the end of the counter is among what gets discarded.
            self._recent = (self._recent + chunk[-_RECENT_BYTES:])[-_RECENT_BYTES:]
            self._arrived.set()
        self._stream.fail(self._gone)

    def _receive(self) -> bytes:
        """The next bytes, or none at the end."""
        while True:
            try:
                return self._link.recv(2 * protocol.BLOCK_SAMPLES)
            except TimeoutError:
                if self._closed:
                    return b""
            except OSError:
                return b""
