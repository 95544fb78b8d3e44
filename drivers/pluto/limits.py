"""What a Pluto allows, from the ranges that it publishes."""

from bisect import bisect_left
from dataclasses import replace

from sfft_sdr.drivers.pluto import attributes as at
from sfft_sdr.drivers.pluto.connection import Connection
from sfft_sdr.drivers.tuning import Limits, Span

LARGEST_FRAME = 2**22
"""One DMA block on every firmware. A larger read is pieced together and may have gaps."""

_LOWEST_RATE = 521e3
"""What pyadi-iio reaches by loading a FIR filter, whichever is loaded now."""
_TOP_RATE = 61.44e6
_BAND_EDGES_HZ = (1.3e9, 4e9)
_USUAL_GAINS = (Span(-1, 73), Span(-3, 71), Span(-10, 62))
_MOST_PPM = 200.0


class Ranges:
    """The limits, read once, so that asking for them never waits for the radio."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        lowest_rate, top_rate = connection.span(at.RATE)
        if lowest_rate < _LOWEST_RATE:
            # A filter that decimates by 4 halves the top rate, but a change of rate replaces it.
            top_rate = _TOP_RATE
        self.bandwidth_hz = connection.span(at.BANDWIDTH)
        self._fixed = Limits(
            center_hz=(connection.span(at.FREQUENCY),),
            sample_rate=(Span(_LOWEST_RATE, top_rate),),
            automatic_gain=True,
            bandwidth_hz=(self.bandwidth_hz,),
            ppm=(Span(-_MOST_PPM, _MOST_PPM),) if connection.has(at.CRYSTAL) else (),
            largest_frame=LARGEST_FRAME,
        )
        self._gains = list(_USUAL_GAINS)
        self.learn_gain(float(connection.get(at.FREQUENCY)))

    def learn_gain(self, center_hz: float) -> None:
        """Replace the usual range with the radio's, which it publishes only for the tuned band."""
        self._gains[bisect_left(_BAND_EDGES_HZ, center_hz)] = self._connection.span(at.GAIN)

    def at(self, center_hz: float) -> Limits:
        gain = self._gains[bisect_left(_BAND_EDGES_HZ, center_hz)]
        steps = tuple(map(float, range(round(gain.low), round(gain.high) + 1)))
        return replace(self._fixed, gain=(gain,), gain_steps=steps)
