"""The last frames' spectra, each scaled by its own noise level, and the floor under them."""

import math
from collections import deque

import numpy as np
from scipy import special

from sfft_sdr.detect.bands import Band, free_cells
from sfft_sdr.detect.floor import noise_floor
from sfft_sdr.detect.levels import independent
from sfft_sdr.detect.options import CONTRAST, DYNAMIC_RANGE, EDGE_EVIDENCE, MEMORY_FRAMES
from sfft_sdr.measure.layout import Measurement
from sfft_sdr.measure.lines import Lines
from sfft_sdr.measure.psd import SEGMENT_WINDOW

_MOST_VALUES = 1 << 22
"""A PSD with very many cells is remembered for fewer frames."""
_GROUPS = 16
_FARTHEST = 1e12
_GAPS = 1 / 20
"""The share of the cells that is taken to be free, however full the band is."""


class Memory:
    """A row for each frame, oldest first. Each is called a *look*, as its segment is short.

    Scaling keeps a step of the receiver's gain from being a signal. `levels` undoes it.
    """

    def __init__(self, first: Measurement) -> None:
        assert first.psd is not None
        self.cells, self.averages = first.psd.power.size, first.psd.averages
        self.n, self.sample_rate = first.frame.n, first.frame.sample_rate
        self.dc_spike = first.frame.dc_spike
        self.capacity = max(2, min(MEMORY_FRAMES, _MOST_VALUES // self.cells))
        self._power = np.empty((2 * self.capacity, self.cells), np.float32)
        self._spectra = np.empty((2 * self.capacity, self.cells), np.complex64)
        self._figures = np.empty((4, 2 * self.capacity))
        self._rows = slice(0, 0)
        self._median = float(special.gammaincinv(self.averages, 0.5)) / self.averages
        """Of the noise in a cell, over its mean."""
        self.lines: deque[Lines | None] = deque(maxlen=self.capacity)
        self.mean = self.floor = np.ones(self.cells, np.float32)
        """The mean PSD, and the floor under it, as of the last `fit_floor`."""
        self.is_crowded = False
        self._free = np.empty((_GROUPS, 0), int)
        """Cells without a signal, in groups of neighbours."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def power(self) -> np.ndarray:
        return self._power[self._rows]

    @property
    def spectra(self) -> np.ndarray:
        return self._spectra[self._rows]

    @property
    def levels(self) -> np.ndarray:
        return self._figures[0, self._rows]

    @property
    def splatter(self) -> np.ndarray:
        """For each look, the power up to which a signal may have been made by clipping."""
        return self._figures[3, self._rows]

    def span(self, looks: slice) -> tuple[float, float]:
        """The time of the frames of some looks."""
        starts, stops = self._figures[1:3, self._rows]
        return float(starts[looks][0]), float(stops[looks][-1])

    def add(self, measurement: Measurement, start: int, stop: int) -> None:
        assert measurement.psd is not None
        assert measurement.spectrum is not None
        row, power = self._rows.stop, measurement.psd.power
        if row == len(self._power):
            for table in self._power, self._spectra, self._figures.T:
                table[: self.capacity] = table[self.capacity :]
            row = self.capacity
        level = self._level(power)
        np.multiply(power, 1 / level, out=self._power[row])
        np.multiply(measurement.spectrum, level**-0.5, out=self._spectra[row])
        self._figures[:, row] = level, start, stop, measurement.splatter
        self.lines.append(measurement.lines)
        self._rows = slice(row + 1 - len(self), row + 1)

    def fit_floor(self) -> np.ndarray:
        """Fit `floor` afresh, and return the mean PSD over it."""
        self.mean = self.power.mean(axis=0)
        self.floor = noise_floor(self.mean, self.averages * len(self))
        # Many signals side by side pass for the floor, but for the deep gaps between them.
        inner, averages = slice(self.cells // 8, -self.cells // 8), self.averages * len(self)
        rank, usual = (
            int(_GAPS * self.mean[inner].size),
            special.gammaincinv(averages, _GAPS) / averages,
        )
        lowest = np.partition((self.mean / self.floor)[inner], rank)[rank] / usual
        least = self.mean.max() / SEGMENT_WINDOW.dynamic_range
        self.is_crowded = bool(
            0 < CONTRAST * lowest < 1 and np.median(self.floor) > DYNAMIC_RANGE * least
        )
        if self.is_crowded:
            gaps = np.float32(np.partition(self.mean[inner], rank)[rank] / usual)
            self.floor = np.minimum(self.floor, max(gaps, least))
        return self.mean / self.floor

    def note_occupied(self, bands: list[Band]) -> None:
        self.free = free_cells(self.cells, bands)
        cells = np.flatnonzero(self.free)[::2]
        self._free = cells[: cells.size // _GROUPS * _GROUPS].reshape(_GROUPS, -1)

    def _level(self, power: np.ndarray) -> float:
        """A median of medians, so that neither narrow nor wide new signals count."""
        last, size = float(self.levels[-1]) if len(self) else 1.0, self._free.shape[1]
        if not size:
            return last
        power = np.maximum(power, power.max() * self._median / SEGMENT_WINDOW.dynamic_range)
        medians = np.sort(np.sort((power / self.floor).take(self._free))[:, size // 2])
        level = float(medians[_GROUPS // 2] + medians[_GROUPS // 2 - 1]) / 2 / self._median
        if not 1 / _FARTHEST < level < _FARTHEST:  # One of the two was silent.
            return last
        # The median of k values scatters by about 2 / sqrt(k), and so little is smoothed away.
        count = self.averages * independent(2 * self._free.size)
        is_step = count * math.log(level / last) ** 2 / 4 > EDGE_EVIDENCE / 2
        return level if is_step else last + (level - last) / 4
