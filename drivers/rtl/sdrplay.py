"""An SDRplay receiver behind rsp_tcp, which imitates rtl_tcp and claims to have an R820T."""

import math
import struct
from dataclasses import dataclass, replace
from typing import Self

from sfft_sdr.common.errors import Option
from sfft_sdr.drivers.radio.timeline import CLOCK_TOLERANCE
from sfft_sdr.drivers.source import SourceError
from sfft_sdr.drivers.tuning import Limits, Span, Tuning

MAGIC = b"RSP0"
CAPABILITIES = struct.Struct(">4s5I21x")
"""Sent after the greeting by ``rsp_tcp -E``: the magic, a version, the capability bits, a spare
word, the hardware version and the sample format, and then facts on antennas and gain."""
GREETING = 5, 28
"""The tuner's number and the count of its gains. A real R820T has 29."""
BURST_SAMPLES = 2**14
"""The server sends each of the receiver's short packets at once."""

_MODELS = {1: "RSP1", 2: "RSP2", 3: "RSPduo", 4: "RSPdx", 255: "RSP1A"}
_FORMATS = {1: "cu8", 2: "ci16_le"}
_HAS_BIAS_TEE = 1
_FILTERS_HZ = (200e3, 300e3, 600e3, 1536e3, 5e6, 6e6, 7e6, 8e6)
_LOWEST_CONVERTER_RATE = 2e6
"""The server makes lower rates by decimating by a power of two."""
_HALVED_RATES = Span(2.5e6, 5e6)
"""These too are decimated, by two."""
_QUEUED_SAMPLES = 500 * 1008
"""At the converter's rate: the server's 500 packets, of an estimated size."""
_TRUSTED_SHARE = 0.8
"""Of the queue. The allowance for the clocks hides the rest, on a link that is 1% too slow."""


@dataclass(frozen=True)
class Rsp:
    """What is known of the receiver. The defaults are for a server that does not describe it."""

    model: str = "SDRplay"
    format: str = "cu8"
    bias_tee: bool = True
    extended: bool = False
    """Whether the server runs with ``-E``, without which it keeps turning its AGC back on."""

    @classmethod
    def described(cls, capabilities: bytes, server: str) -> Self:
        _, _, bits, _, hardware, sample_format = CAPABILITIES.unpack(capabilities)
        if sample_format not in _FORMATS:
            raise SourceError(
                f"{server} sends an unknown sample format ({sample_format}): start rsp_tcp with "
                "-b 8 or -b 16"
            )
        model = _MODELS.get(hardware, cls.model)
        return cls(model, _FORMATS[sample_format], bool(bits & _HAS_BIAS_TEE), extended=True)

    def limits(self, imitated: Limits) -> Limits:
        """Only the gains stay an R820T's, as the server maps those to steps of its own."""
        return replace(
            imitated,
            center_hz=(Span(1e3, 2e9),),
            sample_rate=(Span(31_250, 10e6),),
            bias_tee=self.bias_tee,
            direct_sampling=False,
        )

    def tuned(self, imitated: Tuning, rate: float) -> Tuning:
        """The server takes any whole `rate`, and chooses the widest filter that fits into it."""
        if imitated.gain != "auto" and not self.extended:
            raise SourceError(
                "rsp_tcp cannot fix its gain: start it with -E, or leave out ", Option.GAIN
            )
        rate = float(round(rate))
        width = max((hz for hz in _FILTERS_HZ if hz <= rate), default=None)
        return replace(imitated, sample_rate=rate, passband_hz=width)


class QueueWatch:
    """Tells from the times at which samples arrive when the server's queue may have overflowed.

    The server then drops samples without a sign. Its queue stays full until the link catches up,
    so any further delay before that means another gap.
    """

    def __init__(self, rate: float, now: float) -> None:
        self._rate, self._room = rate, _TRUSTED_SHARE * rate * _queue_seconds(rate)
        self._arrived_at = now
        self._queued = 0.0
        """The samples that have been made but have not arrived, up to the room in the queue."""
        self._overflow = 0.0
        """Those beyond that room. They are lost, or wait in the network's buffers before a gap."""
        self._in_doubt = 0.0
        """The samples still to come that may have a gap among them."""

    def arrive(self, count: float, now: float) -> int:
        """Note `count` new samples, and return how many from the first of them on are in doubt."""
        made = (now - self._arrived_at) * (1 - CLOCK_TOLERANCE) * self._rate
        # Judged before they are counted, because a large chunk makes up much of the delay.
        if (excess := self._queued + made - self._room) > 0:
            self._overflow = excess + (self._overflow if self._in_doubt else 0.0)
            self._in_doubt = self._room + self._overflow + BURST_SAMPLES
        in_doubt = self._in_doubt
        self._queued = max(0.0, min(self._queued + made, self._room) - count)
        self._arrived_at, self._in_doubt = now, max(0.0, in_doubt - count)
        return math.ceil(in_doubt)


def _queue_seconds(rate: float) -> float:
    converter_rate = 2 * rate if _HALVED_RATES.low <= rate < _HALVED_RATES.high else rate
    while converter_rate < _LOWEST_CONVERTER_RATE:
        converter_rate *= 2
    return _QUEUED_SAMPLES / converter_rate
