"""Events from one plain FFT a frame, as an analyser with a long average would list them.

The spectra of all frames are averaged, smoothed and divided by their noise floor. Each peak that
noise would not reach is a channel, unless the trace leads to a higher one without falling by the
*excursion* on the way. A channel extends to the noise or to the valley beside it, and its power in
each frame tells when it is on. The floor and the false-alarm rate are those of the product.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.ndimage
import scipy.signal
import scipy.special

from sfft_sdr.common.units import dbfs
from sfft_sdr.detect.floor import noise_floor
from sfft_sdr.detect.options import DYNAMIC_RANGE, FALSE_ALARMS, NOISE_WALL, OUTSIDE_BANDWIDTH
from sfft_sdr.drivers.simulator import Scene, Simulator, Spell
from sfft_sdr.measure.window import WINDOWS, Window

_WINDOWS = {"no window": Window((1.0,), 10**1.33)} | {
    name: WINDOWS[name] for name in ("hann", "blackman-harris")
}
_SEARCHES = tuple(product((1, 4, 16, 64, 256), (3, 6, 12, 24)))
"""Each is a smoothing in bins and an excursion in dB."""
_EXTENT_CHANCE = 0.1
"""A channel ends at the level that smoothed noise passes with this probability."""
_CORRELATION = 1.4
"""Under a window, noise varies as one over about so many of its noise bandwidths."""
_IN_THE_NOISE_DB = -1000.0


class Setting(NamedTuple):
    """What the operator of an analyser would choose to suit a band."""

    window: str
    smoothing_bins: int
    excursion_db: float

    def __str__(self) -> str:
        return f"{self.window}, {self.smoothing_bins} bins, {self.excursion_db} dB"


def lists(
    scene: Scene, n: int, frames: int, count: float, searches: Sequence[tuple[int, int]] = _SEARCHES
) -> Iterator[tuple[Setting, list[Spell]]]:
    """The events under each setting, from at least `count` samples in the middle of each frame."""
    length = min(scipy.fft.next_fast_len(int(np.ceil(count))), n)
    positions = n * np.arange(frames)[:, None] + (n - length) // 2 + np.arange(length)
    samples = Simulator(scene).samples_at(positions)
    for name, window in _WINDOWS.items():
        spectrogram = Spectrogram(samples, window, scene, n)
        for width, excursion_db in searches:
            yield Setting(name, width, excursion_db), spectrogram.events(width, excursion_db)


class Spectrogram:
    """Of `samples`, which has a row for each frame of `n`."""

    def __init__(self, samples: np.ndarray, window: Window, scene: Scene, n: int) -> None:
        self._frames, self._bins = samples.shape
        self._window, self._receiver = window, scene.receiver
        self._frame_seconds = n / scene.receiver.sample_rate
        spectra = scipy.fft.fft(
            samples * window.at(np.arange(self._bins), self._bins), norm="forward"
        )
        power = scipy.fft.fftshift(np.square(np.abs(spectra)), 1) / window.noise_bins
        mean = power.mean(axis=0, dtype=float)
        self._noise = noise_floor(mean, self._frames)
        self._ratio, self._excess = mean / self._noise, power - self._noise
        self._carriers = np.flatnonzero(self._ratio > self._threshold(1, self._frames))
        self._peaks: dict[int, tuple[np.ndarray, np.ndarray, np.ndarray]] = {}
        self._spells: dict[tuple[int, int], list[Spell]] = {}

    def events(self, width: int, excursion_db: float) -> list[Spell]:
        """Carriers that smoothing over `width` bins hides are added, and mirror images left out."""
        spans = self._spans(width, excursion_db)
        covered = np.zeros(self._bins, bool)
        for low, high in spans:
            covered[max(0, low - width) : high + width] = True
        lobe, left = self._window.lobe_bins // 2, self._carriers[~covered[self._carriers]]
        for group in np.split(left, np.flatnonzero(np.diff(left) > 2 * lobe) + 1):
            if group.size:
                spans.append((max(0, group[0] - lobe), group[-1] + lobe + 1))
        for span in set(spans) - self._spells.keys():
            self._spells[span] = [] if self._is_image(*span) else self._measure(*span)
        return [spell for span in spans for spell in self._spells[span]]

    def _threshold(self, bins: int, frames: int, chance: float = FALSE_ALARMS) -> float:
        """The ratio to the floor that a mean of noise passes with that `chance`."""
        alike = min(_CORRELATION * self._window.noise_bins, self._window.noise_bins**2)
        freedom = frames * max(1.0, bins / alike)
        return max(float(scipy.special.gammainccinv(freedom, chance)) / freedom, NOISE_WALL)

    def _spans(self, width: int, excursion_db: float) -> list[tuple[int, int]]:
        """The bins of each channel."""
        stride = max(1, width // 4)
        if width not in self._peaks:
            self._peaks[width] = self._find_peaks(width, stride)
        trace, peaks, excursions = self._peaks[width]
        peaks = peaks[excursions >= excursion_db]
        quiet = np.flatnonzero(trace == _IN_THE_NOISE_DB)
        after = quiet.searchsorted(peaks)
        starts, stops = quiet[after - 1] + 1, quiet[after]
        for i in np.flatnonzero(after[:-1] == after[1:]):
            stops[i] = starts[i + 1] = peaks[i] + trace[peaks[i] : peaks[i + 1]].argmin()
        return list(zip((starts - 1) * stride, (stops - 1) * stride, strict=True))

    def _find_peaks(self, width: int, stride: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The trace in dB, with a point of noise added at each end; its peaks; their excursions."""
        smooth = scipy.ndimage.uniform_filter1d(self._ratio, width)[::stride]
        extent = self._threshold(width, self._frames, _EXTENT_CHANCE)
        trace = np.where(smooth > extent, dbfs(smooth), _IN_THE_NOISE_DB)
        trace = np.pad(trace, 1, constant_values=_IN_THE_NOISE_DB)
        height = dbfs(self._threshold(width, self._frames))
        peaks, found = scipy.signal.find_peaks(trace, height=height, prominence=0)
        return trace, peaks, found["prominences"]

    def _is_image(self, low: int, high: int) -> bool:
        own = np.arange(low, min(high, self._bins))
        mirrored = (self._bins // 2 * 2 - own) % self._bins
        return bool(
            (self._ratio[mirrored] - 1).sum() > DYNAMIC_RANGE * (self._ratio[own] - 1).sum()
        )

    def _measure(self, low: int, high: int) -> list[Spell]:
        excess, spells = self._excess[:, low:high], []
        bin_hz = self._receiver.sample_rate / self._bins
        for (frames,) in scipy.ndimage.find_objects(scipy.ndimage.label(self._on(low, high))[0]):
            mean = excess[frames].mean(axis=0, dtype=float)
            above = np.maximum(mean, 1e-300)
            below = above.cumsum() / above.sum()
            first, last = below.searchsorted([OUTSIDE_BANDWIDTH, 1 - OUTSIDE_BANDWIDTH])
            centre = low + np.average(np.arange(mean.size), weights=above) - self._bins // 2
            times = frames.start * self._frame_seconds, frames.stop * self._frame_seconds
            band = self._receiver.center_hz + centre * bin_hz, (last - first + 1) * bin_hz
            spells.append(Spell(*times, *band, float(dbfs(max(mean.sum(), 0)))))
        return spells

    def _on(self, low: int, high: int) -> np.ndarray:
        """For each frame. The power is averaged over as few frames as leave no doubt."""
        power = self._excess[:, low:high].sum(axis=1) / self._noise[low:high].sum()
        for frames in (3**i for i in range(int(np.log(self._frames) / np.log(3)) + 1)):
            smooth = scipy.ndimage.uniform_filter1d(power, frames)
            least = self._threshold(high - low, frames) - 1
            if (loud := smooth[smooth > least]).size and loud.mean() > 2 * least:
                return np.asarray(smooth > max(least, np.median(loud) / 8))
        return np.ones(self._frames, bool)
