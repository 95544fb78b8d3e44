"""Shares the bins in view out among the pixels, so that none falls between two.

A *place* counts bins from the lowest frequency of the band, as after `numpy.fft.fftshift`.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self
from weakref import WeakKeyDictionary

import numpy as np

from sfft_sdr.common.units import dbfs
from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.sensing.layers import Layers


@dataclass(frozen=True)
class BinGrid:
    """The frequencies of a frame's `n` bins. Frames are drawn together only if they share them."""

    center_hz: float
    sample_rate: float
    n: int

    @classmethod
    def of(cls, frame: FrameInfo) -> Self:
        return cls(frame.center_hz, frame.sample_rate, frame.n)

    @property
    def bin_hz(self) -> float:
        return self.sample_rate / self.n

    def hz(self, places: Any) -> Any:
        return self.center_hz + (places - self.n // 2) * self.bin_hz

    def place(self, hz: Any) -> Any:
        """The place of a frequency, which is fractional between bins."""
        return (hz - self.center_hz) / self.bin_hz + self.n // 2

    def nearest(self, hz: float) -> int:
        return min(max(round(self.place(hz)), 0), self.n - 1)

    def around(self, hz: float, reach: float) -> tuple[int, int]:
        """The start and the stop of the places within `reach` Hz, or else of the nearest."""
        return self.nearest(hz - reach), self.nearest(hz + reach) + 1


class Columns:
    """A column for each pixel, or for each bin where bins are the wider.

    Attributes
    ----------
    edges
        Column i holds the places from ``edges[i]`` up to ``edges[i + 1]``. None is empty.
    hz
        The middle of each column.
    of_pixel
        The column that each pixel shows, or -1 outside the band.
    """

    def __init__(self, band: BinGrid, low_hz: float, high_hz: float, pixels: int) -> None:
        self.band, self.low_hz, self.high_hz = band, low_hz, high_hz
        self.pixels = max(pixels, 1)
        self.pixel_hz = (high_hz - low_hz) / self.pixels
        borders = np.linspace(band.place(low_hz), band.place(high_hz), self.pixels + 1)
        firsts = np.ceil(borders).astype(np.int64)
        # One more bin on either side lets a line run on to the border of the plot.
        wider = np.concatenate([firsts[:1] - 1, firsts, firsts[-1:] + 1])
        self.edges = np.unique(wider.clip(0, band.n)).astype(np.int32)
        self.hz = band.hz((self.edges[:-1] + self.edges[1:] - 1) / 2)

        nearest = np.rint((borders[:-1] + borders[1:]) / 2)
        holds_bins = np.diff(firsts.clip(0, band.n)) > 0
        shown = np.where(holds_bins, firsts[:-1].clip(0), nearest)
        self.of_pixel = np.where(shown < band.n, self.edges.searchsorted(shown, "right") - 1, -1)
        self._levels = WeakKeyDictionary[Layers, np.ndarray]()

    def in_view(self, hz: Any) -> Any:
        return (self.low_hz <= hz) & (hz <= self.high_hz)

    def pixel_levels(self, spectrum: Layers) -> np.ndarray:
        """The dBFS of each pixel, or -inf outside the band. They last as long as the spectrum."""
        if spectrum not in self._levels:
            levels = dbfs(spectrum.in_columns(self.edges))
            self._levels[spectrum] = np.append(levels, np.float32(-np.inf))[self.of_pixel]
        return self._levels[spectrum]


columns_of = lru_cache(maxsize=1)(Columns)
"""The same object while the view stays, so that the waterfalls' rows are worked out once."""
