"""A PSD to look at: smooth where the band is steady, and prompt where it changes."""

import numpy as np

from sfft_sdr.core.jit import kernel
from sfft_sdr.measure.psd import Psd

_FRAMES = 8
"""About so many are in the mean of a steady cell."""
_REACH, _CHANGE = 4, 10.0
"""A level has changed if the power within so many cells has moved by this ratio.

Those cells hold about four independent values, so noise does that in one frame of some hundreds.
"""


class MeanPsd:
    """Takes the PSDs of one band and layout in order. Where a level changes, it starts afresh."""

    def __init__(self, cells: int) -> None:
        self._power, self._counts = np.zeros(cells, np.float32), np.zeros(cells, np.float32)
        self._frames = 0

    def add(self, psd: Psd) -> Psd:
        """The mean so far. Its `averages` are those of a steady cell."""
        self._power = _follow(self._power, self._counts, psd.power)
        self._frames = min(self._frames + 1, _FRAMES)
        return Psd(self._power, self._frames * psd.averages)


@kernel
def _follow(mean: np.ndarray, counts: np.ndarray, power: np.ndarray) -> np.ndarray:
    following, both = np.empty_like(mean), np.zeros((2, mean.size + 2 * _REACH), np.float32)
    for i in range(mean.size):
        both[0, i + _REACH], both[1, i + _REACH] = mean[i], power[i]
    for i in range(mean.size):
        before = now = np.float32(0)
        for k in range(2 * _REACH + 1):
            before, now = before + both[0, i + k], now + both[1, i + k]
        is_steady = (before < _CHANGE * now) & (now < _CHANGE * before)
        earlier = min(counts[i], np.float32(_FRAMES - 1)) * np.float32(is_steady)
        counts[i] = earlier + np.float32(1)
        following[i] = (mean[i] * earlier + power[i]) / counts[i]
    return following
