"""Filters for a stream of samples. Neither delays it: their outputs are centred on their taps."""

import math

import numpy as np
from scipy import ndimage, signal

OVERSAMPLING = 3
"""A `Resampler` is given at least so many samples for each that it makes."""
_STOPBAND_DB = 80.0
_PASSBAND = 0.9
"""The share of a channel that is flat. Nothing passes from beyond its edges."""
_SPLINE_REACH = 16
"""The ends of a quintic spline disturb it by under -100 dB this far in."""


def _low_pass(passband: float, stopband: float) -> np.ndarray:
    """An odd number of taps, for edges in cycles a sample."""
    count, beta = signal.kaiserord(_STOPBAND_DB, 2 * (stopband - passband))
    return signal.firwin(count | 1, (passband + stopband) / 2, window=("kaiser", beta), fs=1)


class Decimator:
    """Moves `centre` to 0 Hz, and changes the rate by `gain` so as to suit a `Resampler`.

    `centre` and `width` are in cycles a sample. The phase is that of a mixer that began at 0, if
    the first sample has the number `start`.
    """

    def __init__(self, centre: float, width: float, start: int) -> None:
        self._up = math.ceil(OVERSAMPLING * width)
        self._down = max(1, int(1 / (OVERSAMPLING * width)))
        self.gain = self._up / self._down
        taps = _low_pass(width / 2, self.gain - width / 2) if self._down > 1 else np.ones(1)
        self._reach = math.ceil(taps.size // 2 / self._down) * self._down
        taps = np.pad(taps, self._reach - taps.size // 2)
        turns = centre * np.arange(-self._reach, self._reach + 1)
        self._taps = (self._up * taps * np.exp(2j * np.pi * turns)).astype(np.complex64)
        self._centre, self._next = centre, start
        self._kept = np.zeros(self._reach, np.complex64)

    def add(self, samples: np.ndarray) -> np.ndarray:
        kept, down = np.concatenate([self._kept, samples]), self._down
        count = max(0, math.ceil((kept.size - 2 * self._reach) / down))
        filtered = signal.upfirdn(self._taps, kept, 1, down)[2 * self._reach // down :][:count]
        turns = self._centre * self._next % 1 + self._centre * down * np.arange(count)
        self._kept, self._next = kept[count * down :], self._next + count * down
        stuffed = np.zeros((count, self._up), np.complex64)
        stuffed[:, 0] = filtered * np.exp(-2j * np.pi * turns)
        return stuffed.ravel()

    def end(self) -> np.ndarray:
        return self.add(np.zeros(self._reach, np.complex64))


class Resampler:
    """Cuts a channel off at its edges, and samples it every `step`, from the place `first`."""

    def __init__(self, step: float, first: float) -> None:
        self._taps = _low_pass(_PASSBAND / 2 / step, 1 / 2 / step).astype(np.float32)
        self._reach = self._taps.size // 2 + _SPLINE_REACH
        self._kept = np.zeros(self._reach, np.complex64)
        self._step, self._first = step, first
        self._made = self._dropped = 0

    def add(self, samples: np.ndarray) -> np.ndarray:
        kept = np.concatenate([self._kept, samples], dtype=np.complex64)
        if (usable := kept.size - 2 * self._reach) <= 0:
            self._kept = kept
            return np.empty(0, np.complex64)
        stop = max(self._made, math.ceil((self._dropped + usable - self._first) / self._step))
        places = self._first + self._step * np.arange(self._made, stop) - self._dropped
        filtered = signal.fftconvolve(kept, self._taps, "valid")
        self._kept, self._dropped, self._made = kept[usable:], self._dropped + usable, stop
        return ndimage.map_coordinates(filtered, [places + _SPLINE_REACH], order=5, mode="mirror")

    def end(self) -> np.ndarray:
        return self.add(np.zeros(self._reach, np.complex64))
