"""An RTL-SDR behind an rtl_tcp server.

The server acknowledges nothing and may hold half a minute of old samples, so no waiting time makes
a retune safe. But it carries out commands in order, and one of them makes the dongle send a byte
counter instead of samples. So the settings are followed by "counter on", and by "counter off" once
the counter is seen. Whatever comes after the counter was sampled after the settings were made.

Some imitations of rtl_tcp, such as SDRplay's, have no counter. There the client can only wait, and
it warns of that.
"""

import socket
import struct
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from sfft_sdr.common.notices import Notice
from sfft_sdr.drivers.radio.network import ANSWER_SECONDS, Server
from sfft_sdr.drivers.rtl import sdrplay
from sfft_sdr.drivers.rtl.dongle import (
    DEAF_V4,
    R828D,
    UPCONVERTED_R828D,
    Dongle,
    Setting,
    Step,
    tuner_numbered,
)
from sfft_sdr.drivers.rtl.greeting import read_greeting
from sfft_sdr.drivers.rtl.stream import SampleStream
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.tuning import Limits, Tuning

CONFIRM_SECONDS = 5.0
BACKLOG_SECONDS = 4.0
"""Well short of the 20 s or more after which the server drops samples without a sign."""
OBEYING_SECONDS = 1.0
"""What a server without a counter is given to carry out commands. An estimate."""
PACING_SECONDS = 2.0
"""For this long its samples are counted, to see whether they come at the rate that was set."""
_PACE_TOLERANCE = 0.1
_PARTING_SECONDS = 1.0
_TOO_SLOW = "choose a lower sample rate, or use a wired network"
_UNREACHABLE = (
    "check the host and the port, and that rtl_tcp runs there with -a set to an address that you "
    "can reach"
)

_COUNT = bytes(range(256)) * 2
_RECENT_BYTES = 4096
"""Long enough to hold a whole `_COUNT` even if the counter skips."""
DEFAULT_PORT = 1234
BLOCK_SAMPLES = 2**17
"""The server sends this many at a time."""

_RESET_ON_CLOSE = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)
_AUTOMATIC = 0
_RSP_AGC_STATE = 0x22
_COMMAND = struct.Struct(">BI")
COUNTER_ON = _COMMAND.pack(7, 1)
COUNTER_OFF = _COMMAND.pack(7, 0)


class RtlTcpDevice(Dongle):
    """The server at `address`, which is ``HOST`` or ``HOST:PORT``."""

    def __init__(self, address: str) -> None:
        server = Server.at("rtl_tcp", address, DEFAULT_PORT)
        name, self._link = server.url, server.connect(_UNREACHABLE)
        try:
            number, self._rsp, self._first_bytes = read_greeting(self._link, name, ANSWER_SECONDS)
            tuner = tuner_numbered(number, name)
        except BaseException:
            self._hang_up()
            self._link.close()
            raise
        self._link.settimeout(ANSWER_SECONDS)
        # The greeting does not tell a Blog V4 from the few other dongles with an R828D.
        self._may_be_v4 = tuner is R828D
        tuner = replace(UPCONVERTED_R828D if self._may_be_v4 else tuner, bandwidth_hz=())
        self._burst = BLOCK_SAMPLES
        if self._rsp:
            tuner = replace(tuner, name=self._rsp.model)
            self.sample_format = SampleFormat.named(self._rsp.format)
            self._burst = sdrplay.BURST_SAMPLES
        self._pair = self.sample_format.pair
        remedy = "check the network and its dongle"
        stream = SampleStream(name, remedy=remedy, burst=self._burst, pair=self._pair)
        super().__init__(name, tuner, stream)
        self._gone = f"the connection to {name} has ended: check the network, and restart rtl_tcp"
        self._has_counter: bool | None = False if self._rsp else None
        self._rate = 0
        self._gain_mode = _AUTOMATIC
        self._received = 0.0
        """In samples."""
        self._backlog = 0.0
        self._watch: sdrplay.QueueWatch | None = None
        """For rsp_tcp, from when it has had the time to take up the rate that was set."""
        self._recent = b""
        self._arrived = threading.Event()
        self._closed = False
        self._reader = threading.Thread(target=self._drain, name="rtl_tcp-read", daemon=True)
        self._reader.start()
        self._tried_tuning = False

    def limits(self, tuning: Tuning) -> Limits:
        limits = super().limits(tuning)
        return self._rsp.limits(limits) if self._rsp else limits

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        self.interrupt()
        if self._in_force.bias_tee if self._in_force else self._tried_tuning:
            self._send(_encode([(Setting.BIAS_TEE, 0)]) + COUNTER_OFF)
            # The server drops the commands that it has not read when it finds the client gone.
            self._reader.join(_PARTING_SECONDS)
        self._hang_up()
        self._reader.join(ANSWER_SECONDS)
        self._link.close()

    def _hang_up(self) -> None:
        """End the connection in order, and have the closing of the socket reset it as well.

        After a reset alone, rtl_tcp ignores new clients for seconds. After an orderly end alone,
        it waits for ever to send the samples that it has queued.
        """
        with suppress(OSError):
            self._link.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
        with suppress(OSError):
            self._link.shutdown(socket.SHUT_RDWR)

    def _attainable(self, tuning: Tuning) -> Tuning:
        actual = super()._attainable(tuning)
        return self._rsp.tuned(actual, tuning.sample_rate) if self._rsp else actual

    def _apply(self, steps: list[Step]) -> None:
        first, self._tried_tuning = not self._tried_tuning, True
        values = dict(steps)
        old_rate, self._rate = self._rate, values.get(Setting.SAMPLE_RATE, self._rate)
        if self._rate != old_rate:
            self._watch = None
        self._gain_mode = values.get(Setting.GAIN_MODE, self._gain_mode)
        # At each new gain, frequency or rate, rsp_tcp puts its AGC back to a state of its own.
        if self._rsp and self._rsp.extended:
            self._send(_COMMAND.pack(_RSP_AGC_STATE, self._gain_mode == _AUTOMATIC))
        elif self._rsp:  # Before 2020, that state was "off".
            steps = [*steps, (Setting.GAIN_MODE, _AUTOMATIC)]
        self._send(_encode(steps))
        if self._has_counter is False:
            self._outwait(old_rate)
        elif self._confirmed():
            self._has_counter = True
        elif self._has_counter:
            self._give_up(f"did not confirm the settings within {CONFIRM_SECONDS:g} s: {_TOO_SLOW}")
        else:
            self._has_counter = False
        if self._rsp and not self._watch:
            self._watch = sdrplay.QueueWatch(self._rate, time.monotonic())
        if not self._has_counter and self._rate != old_rate:
            self._check_pace()
        if first and not self._has_counter:
            Notice(
                f"{self.name} has no test mode, so it cannot confirm settings. If it ignores one, "
                f"or takes over {OBEYING_SECONDS:g} s to obey, signals show at wrong frequencies: "
                "check with a known one."
            ).publish()
        if self._may_be_v4 and values.get(Setting.DIRECT_SAMPLING):
            Notice(f"{self.name} may be an RTL-SDR Blog V4, which ", *DEAF_V4, ".").publish()

    def _confirmed(self) -> bool:
        """Whether the counter came. If so, it has also gone again."""
        self._send(COUNTER_ON)
        came = self._await(lambda: _COUNT in self._recent, CONFIRM_SECONDS)
        self._send(COUNTER_OFF)
        if came and not self._await(lambda: _COUNT not in self._recent, CONFIRM_SECONDS):
            self._give_up("does not leave its test mode: restart rtl_tcp")
        return came

    def _outwait(self, old_rate: int) -> None:
        """Wait until all samples from before the server took the new settings have arrived."""
        obeyed_at = time.monotonic() + OBEYING_SECONDS
        queued = self._backlog * max(old_rate, self._rate) + self._burst
        # Time is counted too, as samples at a higher old rate would make up the number early.
        end = self._received + queued + OBEYING_SECONDS * self._rate
        timeout = (end - self._received) / self._rate + BACKLOG_SECONDS
        if not self._await(lambda: self._received >= end and time.monotonic() > obeyed_at, timeout):
            self._give_up(f"is too slow: {_TOO_SLOW}")

    def _check_pace(self) -> None:
        """A wrong pace means a wrong rate, or a slow link that is still bringing old samples."""
        before, began = self._received, time.monotonic()
        self._await(lambda: False, PACING_SECONDS)
        samples, seconds = self._received - before, time.monotonic() - began
        due = self._rate * seconds
        if abs(samples - due) > _PACE_TOLERANCE * due + self._burst:
            remedy = "choose a sample rate that the server has and the network can carry"
            if self._rsp and samples > due:
                remedy = "if rsp_tcp runs with -b 16, start it with -E as well"
            self._give_up(
                f"did not confirm the settings, and sends about {samples / seconds / 1e6:.2f} MS/s "
                f"instead of {self._rate / 1e6:g}: {remedy}"
            )

    def _await(self, condition: Callable[[], bool], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not condition():
            self._stream.check_flow()
            if time.monotonic() > deadline:
                return False
            self._arrived.wait(0.1)
            self._arrived.clear()
        return True

    def _give_up(self, fault: str) -> None:
        raise self._stream.fail(f"{self.name} {fault}")

    def _send(self, commands: bytes) -> None:
        try:
            self._link.sendall(commands)
        except OSError:
            self._stream.fail(self._gone)

    def _drain(self) -> None:
        """Receive without pause, so that old samples pile up nowhere."""
        chunk = self._first_bytes + self._receive()
        if chunk.startswith(sdrplay.MAGIC):  # Taken for samples, they would swap I and Q.
            self._stream.fail(f"{self.name} sent its capabilities late: check the network")
        while chunk:
            if self._has_counter is False and _COUNT in self._recent + chunk:
                self._stream.fail(f"{self.name} obeys commands many seconds late: restart it")
            count = len(chunk) / self._pair.itemsize
            self._received += count
            # Before feeding, because this chunk may hold a gap and complete a frame.
            if (watch := self._watch) and (in_doubt := watch.arrive(count, time.monotonic())):
                self._stream.cut(unsettled=in_doubt)
            self._backlog = self._stream.feed(chunk)
            if self._backlog > BACKLOG_SECONDS:
                fault = f"{self.name} is more than {BACKLOG_SECONDS:g} s behind"
                self._stream.fail(f"{fault}: {_TOO_SLOW}")
            # Only after feeding, so that the end of the counter is among what gets discarded.
            self._recent = (self._recent + chunk[-_RECENT_BYTES:])[-_RECENT_BYTES:]
            self._arrived.set()
            chunk = self._receive()
        self._stream.fail(self._gone)

    def _receive(self) -> bytes:
        """The next bytes, or none at the end."""
        while True:
            try:
                return self._link.recv(2 * BLOCK_SAMPLES)
            except TimeoutError:
                if self._closed:
                    return b""
            except OSError:
                return b""


def _encode(steps: list[Step]) -> bytes:
    return b"".join(_COMMAND.pack(setting.command, value % 2**32) for setting, value in steps)
