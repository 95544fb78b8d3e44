"""Emitters from a dense spectrum, found as a spectrum analyser's peak search finds them.

The spectrum is smoothed and divided by its noise floor. Each peak that noise would not reach is an
emitter, unless the trace leads to a higher one without falling by the *excursion* on the way. An
emitter extends to the noise or to the valley beside it, and is measured on the unsmoothed bins.
"""

from typing import NamedTuple

import numpy as np
import scipy.ndimage
import scipy.signal
import scipy.special

from sfft_sdr.common.units import dbfs
from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.measure.window import Window
from sfft_sdr.sensing.noise_floor import noise_floor
from sfft_sdr.sensing.reading import Emitter

_FLOOR_CELLS = 256
_FALSE_ALARMS = 0.01
"""The chance that a frame of noise shows a peak, at each width that is searched."""
_EXTENT_CHANCE = 0.1
"""An emitter ends at the level that smoothed noise passes with this probability."""
_LEAST_DETECTION, _LEAST_EXTENT = 1.6, 1.25
"""The lowest ratios to the floor for either, as the floor is itself an estimate."""
_CORRELATION = 1.4
"""Noise varies as one over about so many of a window's noise bandwidths."""
_OCCUPIED = 0.99
_IN_THE_NOISE_DB = -1000.0


class PeakSearch(NamedTuple):
    """What the operator of an analyser would set to suit a band."""

    smoothing_bins: int
    excursion_db: float


class DenseSpectrum:
    """The `power` of each bin of one FFT under `window`, by ascending frequency."""

    def __init__(self, power: np.ndarray, window: Window, frame: FrameInfo) -> None:
        self._window, self._frame = window, frame
        power = power.astype(float)
        edges = np.arange(_FLOOR_CELLS + 1) * power.size // _FLOOR_CELLS
        cells = np.add.reduceat(power, edges[:-1]) / np.diff(edges)
        floor = noise_floor(cells, power.size / _FLOOR_CELLS / window.noise_bins)
        noise = np.interp(np.arange(power.size), (edges[:-1] + edges[1:]) / 2, floor)
        self._ratio, self._excess = power / noise, (power - noise) / window.noise_bins
        self._carriers = np.flatnonzero(self._ratio > self._thresholds(1)[0])
        self._peaks: dict[int, tuple[np.ndarray, np.ndarray, np.ndarray]] = {}

    def emitters(self, search: PeakSearch) -> list[Emitter]:
        """By ascending frequency. Carriers that the smoothing hides are added from the bins."""
        spans = self._spans(search)
        covered = np.zeros(self._ratio.size, bool)
        margin = search.smoothing_bins
        for span in spans:
            covered[max(0, span.start - margin) : span.stop + margin] = True
        lobe, left = self._window.lobe_bins // 2, self._carriers[~covered[self._carriers]]
        for group in np.split(left, np.flatnonzero(np.diff(left) > 2 * lobe) + 1):
            if group.size:
                spans.append(slice(max(0, group[0] - lobe), group[-1] + lobe + 1))
        return sorted(map(self._measure, spans))

    def _thresholds(self, width: int) -> tuple[float, float]:
        """The ratios to the floor at which an emitter is detected, and at which it ends."""
        freedom = max(1.0, width / (_CORRELATION * self._window.noise_bins))
        chances = _FALSE_ALARMS * min(width, 2 * freedom) / 2 / self._ratio.size, _EXTENT_CHANCE
        detection, extent = scipy.special.gammainccinv(freedom, chances) / freedom
        return max(detection, _LEAST_DETECTION), max(extent, _LEAST_EXTENT)

    def _spans(self, search: PeakSearch) -> list[slice]:
        """The bins of each emitter."""
        width = search.smoothing_bins
        stride = max(1, width // 4)
        if width not in self._peaks:
            self._peaks[width] = self._find_peaks(width, stride)
        trace, peaks, excursions = self._peaks[width]
        peaks = peaks[excursions >= search.excursion_db]
        quiet = np.flatnonzero(trace == _IN_THE_NOISE_DB)
        after = quiet.searchsorted(peaks)
        starts, stops = quiet[after - 1] + 1, quiet[after]
        for i in np.flatnonzero(after[:-1] == after[1:]):
            stops[i] = starts[i + 1] = peaks[i] + trace[peaks[i] : peaks[i + 1]].argmin()
        return [
            slice((start - 1) * stride, (stop - 1) * stride)
            for start, stop in zip(starts.tolist(), stops.tolist(), strict=True)
        ]

    def _find_peaks(self, width: int, stride: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The trace in dB, with a point of noise added at each end; its peaks; their excursions."""
        smooth = scipy.ndimage.uniform_filter1d(self._ratio, width)[::stride]
        detection, extent = self._thresholds(width)
        trace = np.where(smooth > extent, dbfs(smooth), _IN_THE_NOISE_DB)
        trace = np.pad(trace, 1, constant_values=_IN_THE_NOISE_DB)
        peaks, found = scipy.signal.find_peaks(trace, height=dbfs(detection), prominence=0)
        return trace, peaks, found["prominences"]

    def _measure(self, span: slice) -> Emitter:
        excess, size = self._excess[span], self._excess.size
        above = np.maximum(excess, 1e-300)
        below, bin_hz = above.cumsum(), self._frame.sample_rate / size
        tail = (1 - _OCCUPIED) / 2
        low, high = below.searchsorted([tail * below[-1], (1 - tail) * below[-1]])
        centre = span.start + float(above @ np.arange(above.size) / below[-1])
        return Emitter(
            self._frame.center_hz + (centre - size // 2) * bin_hz,
            float(high - low + 1) * bin_hz,
            float(dbfs(excess.sum())),
        )
