"""Bursts that the sparse road reports, and that the full FFT of the same frame hardly shows."""

import numpy as np

from sfft_sdr.measure.window import Window
from sfft_sdr.sensing.reading import Burst, Reading

_HIDDEN_GAIN = 0.1
_POINTS = 16


def hidden_bursts(reading: Reading, window: Window) -> list[Burst]:
    """Those so near an end of the frame that its `window` takes 10 dB or more off their power.

    Bursts are measured without that window, so they keep their level.
    """

    def gain(burst: Burst) -> float:
        weights = window.at(np.linspace(burst.start, burst.stop, _POINTS), reading.frame.n)
        return float(np.mean(weights**2)) / window.noise_bins

    return [burst for burst in reading.bursts if gain(burst) <= _HIDDEN_GAIN]
