"""Thins a spectrum to a point per pixel, and loses no peak.

A *place* counts bins from the lowest frequency of the band, as after `numpy.fft.fftshift`.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.units import dbfs


class Trace(NamedTuple):
    hz: np.ndarray
    dbfs: np.ndarray


@dataclass(frozen=True)
class Columns:
    """The places from `start` up to `stop`, cut into columns of `step`."""

    frame: FrameInfo
    start: int
    stop: int
    step: int

    @classmethod
    def across(cls, frame: FrameInfo, low_hz: float, high_hz: float, pixels: int) -> Self:
        """Between one and two columns a pixel, or a column a bin where there is room."""
        low, high = (
            (hz - frame.center_hz) / frame.bin_hz + frame.n // 2 for hz in (low_hz, high_hz)
        )
        step = max(1, int((high - low) / max(pixels, 1)))
        # Columns start at multiples of the step, so that panning does not make them shimmer.
        start = min(max(math.floor(low / step) * step, 0), frame.n)
        return cls(frame, start, min(max(math.ceil(high) + 1, start), frame.n), step)

    def middles_hz(self, columns: np.ndarray) -> np.ndarray:
        first = self.start + columns * self.step
        middle = (first + np.minimum(first + self.step, self.stop) - 1) / 2
        return self.frame.center_hz + (middle - self.frame.n // 2) * self.frame.bin_hz


def dense_peaks(power_by_place: np.ndarray, columns: Columns) -> Trace:
    """The highest level in each column."""
    visible = power_by_place[columns.start : columns.stop]
    peaks = np.maximum.reduceat(visible, np.arange(0, visible.size, columns.step))
    return Trace(columns.middles_hz(np.arange(peaks.size)), dbfs(peaks))


def sparse_peaks(reading: Reading, columns: Columns) -> Trace:
    """The highest level in each column that holds a reported bin."""
    n = reading.frame.n
    places = (reading.bins + n // 2) % n
    visible = (columns.start <= places) & (places < columns.stop)
    occupied, column = np.unique(
        (places[visible] - columns.start) // columns.step, return_inverse=True
    )
    peaks = np.full(occupied.size, -np.inf)
    np.maximum.at(peaks, column, reading.bin_dbfs[visible])
    return Trace(columns.middles_hz(occupied), peaks)


def emitter_peaks(reading: Reading, columns: Columns) -> Trace:
    """The emitters, less any that lies within two columns of a stronger one."""
    hz, _, powers = np.reshape(reading.emitters, (-1, 3)).T
    reach = 2 * columns.step * reading.frame.bin_hz
    # Reducing over each (first, last) pair gives the neighbourhoods; what lies between is unused.
    bounds = np.column_stack([hz.searchsorted(hz - reach), hz.searchsorted(hz + reach, "right")])
    shown = powers >= np.maximum.reduceat(np.append(powers, -np.inf), bounds.ravel())[::2]
    return Trace(hz[shown], powers[shown])
