"""A Pluto as a `Device`: its limits, tuning it, and reading blocks that are whole."""

import weakref
from bisect import bisect_left
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from sfft_sdr.drivers.pluto import attributes as at
from sfft_sdr.drivers.pluto.attributes import Attribute
from sfft_sdr.drivers.pluto.connection import PlutoConnection
from sfft_sdr.drivers.pluto.kernel_queue import KernelQueue
from sfft_sdr.drivers.pluto.state import EarlierState, may_transmit
from sfft_sdr.drivers.radio.device import Block, Device, LinkError
from sfft_sdr.drivers.radio.passband import behind_filter
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.tuning import Gain, Limits, Span, Tuning

LARGEST_FRAME = 2**22
"""One DMA block on every firmware. A larger read is pieced together and may have gaps."""

_LOWEST_RATE = 521e3
"""What pyadi-iio reaches by loading a FIR filter, whichever is loaded now."""
_TOP_RATE = 61.44e6
_BAND_EDGES_HZ = (1.3e9, 4e9)
_USUAL_GAINS = (Span(-1, 73), Span(-3, 71), Span(-10, 62))
_MOST_PPM = 200.0
SETTLING_S = 0.02
"""For the oscillator, the AGC and DC tracking after a retune. An estimate."""

_ALIGNMENT = 8
_MOST_SHORT_READS = 3
_ROUNDING_HZ = 5
"""The synthesizers' steps make a frequency or rate read back up to this far from the request."""


class PlutoDevice(Device):
    """The Pluto at a libiio `uri`: ``usb:``, ``usb:BUS.DEVICE.INTERFACE`` or ``ip:HOST[:PORT]``.

    With ``,tx=off`` after it, the transmit oscillator is off while the radio is open.
    """

    sample_format = SampleFormat(np.dtype("<i2"), full_scale=2048.0)
    default_tuning = Tuning(center_hz=915e6, sample_rate=20e6)
    named_in_errors = is_pluto = True
    tuning: Tuning
    """The result of the last `tune`."""

    def __init__(self, uri: str) -> None:
        parts = uri.split(",")
        uri = ",".join(part for part in parts if part != "tx=off") or "usb:"
        self.name = "pluto" if uri == "usb:" else f"pluto:{uri}"
        self.connection = PlutoConnection(uri)
        self._written: set[Attribute] = set()
        self._read_back: dict[Attribute, str] = {}
        self._queue = KernelQueue()
        with ExitStack() as undo:
            undo.callback(self.connection.close)
            self.connection.stop_receiving()
            # Read once, so that asking for them never waits for the radio.
            self._limits, self._gains = _fixed_limits(self.connection), list(_USUAL_GAINS)
            self._learn_gain(self.connection.number(at.FREQUENCY))
            earlier = EarlierState(self.connection, tx_off="tx=off" in parts)
            undo.callback(earlier.restore)
            undo.callback(self.connection.interrupt)
            earlier.take_over()
            if may_transmit(self.connection):  # Writing the same rate would replace its filter.
                self._written.add(at.RATE)
            self._crystal_hz = _calibrated_crystal(self.connection, earlier)
            # Also runs for a device that nobody closes, whose buffer must go before its context.
            self._let_go = weakref.finalize(self, undo.pop_all().close)

    def limits(self, tuning: Tuning) -> Limits:
        gain = self._gains[bisect_left(_BAND_EDGES_HZ, tuning.center_hz)]
        steps = tuple(map(float, range(round(gain.low), round(gain.high) + 1)))
        return replace(self._limits, gain=(gain,), gain_steps=steps)

    def tune(self, tuning: Tuning) -> Tuning:
        self.connection.stop_receiving()
        try:
            self.tuning = self._apply(tuning)
        except BaseException:
            # A refusal can leave a setting half made, so the next tuning writes them all.
            self._written.clear()
            raise
        self._read_back = {each: self.connection.get(each) for each in (at.FREQUENCY, at.RATE)}
        self.connection.interrupted.wait(SETTLING_S)
        return self.tuning

    def read(self, n: int) -> Block:
        rate, size, discarded = self.tuning.sample_rate, block_size(n), 0
        for _ in range(_MOST_SHORT_READS):
            if not self.connection.is_receiving(size):
                self._queue.open(size, rate)
            self._queue.ask()
            data = self.connection.receive(size, size / rate, self._queue.blocks)
            if len(data) == 4 * size:
                skipped = self._queue.arrive(n)
                self._check_tuning()
                pairs = np.frombuffer(data, self.sample_format.pair, n)
                return Block(pairs, max(skipped, discarded), discarded)
            discarded += len(data) // 4
            # The rest of that block may still be waiting on the radio.
            self.connection.stop_receiving()
        raise LinkError(
            f"the Pluto at {self.connection.uri} keeps sending incomplete frames: "
            "try another cable or port, or a smaller frame"
        )

    def interrupt(self) -> None:
        self.connection.interrupt()

    def close(self) -> None:
        self._let_go()

    def _apply(self, tuning: Tuning) -> Tuning:
        ppm = self._set_ppm(tuning.ppm) if self._crystal_hz else tuning.ppm
        low, high = self._limits.bandwidth_hz[0]
        rate = self._set_hz(at.RATE, tuning.sample_rate)
        width = self._set_hz(at.BANDWIDTH, tuning.bandwidth_hz or min(max(rate, low), high))
        center = self._set_hz(at.FREQUENCY, tuning.center_hz)
        self._learn_gain(center)
        actual = replace(
            tuning,
            center_hz=center,
            sample_rate=rate,
            bandwidth_hz=width if tuning.bandwidth_hz else None,
            gain=self._set_gain(tuning.gain),
            ppm=ppm,
        )
        return behind_filter(actual, width)

    def _learn_gain(self, center_hz: float) -> None:
        """Replace the usual range with the radio's, which it publishes only for the tuned band."""
        self._gains[bisect_left(_BAND_EDGES_HZ, center_hz)] = self.connection.span(at.GAIN)

    def _set_ppm(self, ppm: float) -> float:
        crystal_hz = round(self._crystal_hz * (1 + ppm / 1e6))
        if self.connection.number(at.CRYSTAL) == crystal_hz:
            return ppm
        # Every other clock is worked out from this one.
        self._written.clear()
        self.connection.set(at.CRYSTAL, crystal_hz)
        actual = self.connection.number(at.CRYSTAL)
        return ppm if actual == crystal_hz else round((actual / self._crystal_hz - 1) * 1e6, 2)

    def _set_hz(self, attribute: Attribute, hz: float) -> float:
        wanted = round(hz)
        if attribute not in self._written or not self._holds(attribute, wanted):
            self.connection.set(attribute, wanted)
            self._written.add(attribute)
        # Reporting the rounding would make settings creep, or leave their range, when reapplied.
        return float(wanted if self._holds(attribute, wanted) else self.connection.get(attribute))

    def _set_gain(self, gain: Gain) -> Gain:
        self.connection.confirm(at.GAIN_MODE, "slow_attack" if gain == "auto" else "manual")
        if gain == "auto":
            return gain
        self.connection.set(at.GAIN, round(gain))
        return self.connection.number(at.GAIN)

    def _holds(self, attribute: Attribute, hz: int) -> bool:
        return abs(self.connection.number(attribute) - hz) <= _ROUNDING_HZ

    def _check_tuning(self) -> None:
        """The radio lets any client retune it, which would put signals at wrong frequencies."""
        for attribute, value in self._read_back.items():
            if self.connection.get(attribute) != value:
                raise LinkError(
                    f"another program changed the {attribute.label} of the Pluto at "
                    f"{self.connection.uri}: close that program"
                )


def block_size(n: int) -> int:
    """`n` rounded up to whole words of the DMA engine, which would otherwise trim the block."""
    return -(-n // _ALIGNMENT) * _ALIGNMENT


def _fixed_limits(connection: PlutoConnection) -> Limits:
    """All but those of the gain."""
    lowest_rate, top_rate = connection.span(at.RATE)
    return Limits(
        center_hz=(connection.span(at.FREQUENCY),),
        # A filter that decimates by 4 halves the top rate, but a change of rate replaces it.
        sample_rate=(Span(_LOWEST_RATE, _TOP_RATE if lowest_rate < _LOWEST_RATE else top_rate),),
        automatic_gain=True,
        bandwidth_hz=(connection.span(at.BANDWIDTH),),
        ppm=(Span(-_MOST_PPM, _MOST_PPM),) if connection.has(at.CRYSTAL) else (),
        largest_frame=LARGEST_FRAME,
    )


def _calibrated_crystal(connection: PlutoConnection, earlier: EarlierState) -> float:
    """The reference clock in Hz that ppm is relative to, or 0 if it cannot be corrected.

    It is the value that the radio started with. The one in force may hold the correction of a
    run that was killed, and building on that would apply it twice.
    """
    found = float(earlier.values.get(at.CRYSTAL, 0))
    stored = connection.facts.get(f"{at.PHY},xo_correction", "")
    # A value far from the stored one means that an external clock is in use.
    return float(stored) if stored.isdigit() and abs(int(stored) - found) < found / 1000 else found
