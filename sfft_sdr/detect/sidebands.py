"""Joins the peaks of one transmitter's spectrum, on the evidence of its waveform.

Independent signals beat against each other, so their sum has a restless envelope. The tones of FSK
and the sidebands of FM add up to a constant one. The sidebands of anything else come in pairs that
mirror each other.
"""

from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.fft

from sfft_sdr.detect.bands import Band, cells_of
from sfft_sdr.detect.detection import measure
from sfft_sdr.detect.levels import independent
from sfft_sdr.detect.memory import Memory
from sfft_sdr.detect.options import CONTRAST, DYNAMIC_RANGE, EDGE_EVIDENCE, HIGHEST_TONE_HZ
from sfft_sdr.measure.psd import SEGMENT_WINDOW

_LOOKS = 4
"""An envelope is judged in so many looks, those in which it is loudest."""


class _Peak(NamedTuple):
    """In cells."""

    low: int
    high: int
    centre: float
    width: float
    power: float


def join_sidebands(
    memory: Memory, looks: slice, bands: list[Band], ratio: np.ndarray
) -> list[Band]:
    """A band for each transmitter, from those of the mean `ratio` of some looks to the floor."""
    if len(bands) < 2:
        return bands
    joiner = _Joiner(memory, looks, (ratio - 1) * memory.floor.astype(float))
    peaks = joiner.by_envelope([joiner.peak(band) for band in bands])
    return [(peak.low, peak.high) for peak in joiner.with_lobes(peaks)]


def is_constant(memory: Memory, looks: slice, band: Band, powers: np.ndarray) -> bool:
    """Whether a band's envelope is far steadier than independent parts of these powers give."""
    loudest = cells_of(memory.power[looks], band).sum(axis=1).argsort()[-_LOOKS:] + looks.start
    ripple, from_noise, mean = _ripple(memory, loudest, band)
    beats = mean**2 * (1 - powers @ powers / powers.sum() ** 2)
    return bool(from_noise < beats and CONTRAST * ripple < beats)


def is_no_noise(memory: Memory) -> bool:
    """Whether the envelope is far steadier than it would be if the floor were noise."""
    ripple, from_noise, _ = _ripple(memory, np.array([len(memory) - 1]), (0, memory.cells))
    return -2 * ripple > from_noise


class _Joiner:
    def __init__(self, memory: Memory, looks: slice, excess: np.ndarray) -> None:
        self._memory, self._looks, self._excess = memory, looks, excess
        self._reach = HIGHEST_TONE_HZ / memory.sample_rate * memory.cells
        self._in_looks: dict[_Peak, np.ndarray] = {}

    def peak(self, band: Band) -> _Peak:
        cells = self._memory.cells
        centre, width, power = measure(cells_of(self._excess, band), 0.0, 1 / cells)
        return _Peak(*band, band[0] + centre % 1 * cells, width * cells, max(power, 1e-30))

    def by_envelope(self, peaks: list[_Peak]) -> list[_Peak]:
        """Try all together, and else each side of the widest gap or the deepest valley."""
        if len(peaks) < 2:
            return peaks
        # The effect of a very weak peak is lost in the scatter of the ripple.
        total = sum(peak.power for peak in peaks)
        strong = [i for i, peak in enumerate(peaks) if DYNAMIC_RANGE * peak.power > total]
        if len(strong) > 1 and self._are_one(peaks[strong[0] : strong[-1] + 1]):
            first, last = strong[0], strong[-1]
            core = self.peak((peaks[first].low, peaks[last].high))
            return [*self.by_envelope(peaks[:first]), core, *self.by_envelope(peaks[last + 1 :])]

        def valley(i: int) -> tuple[int, float]:
            edge = peaks[i - 1].high
            return peaks[i].low - edge, -self._excess[edge % self._excess.size]

        cut = max(range(1, len(peaks)), key=valley)
        return self.by_envelope(peaks[:cut]) + self.by_envelope(peaks[cut:])

    def _are_one(self, peaks: list[_Peak]) -> bool:
        """Whether they take turns, or their sum is far steadier than independent ones would be."""
        series = np.array([self._powers_in_looks(peak) for peak in peaks])
        loudest = np.add.reduce(series).argsort()[-_LOOKS:]
        powers, each = np.array([peak.power for peak in peaks]), series.take(loudest, axis=1)
        sums = np.add.reduce(each)
        beats = float(sums @ sums - np.vdot(each, each)) / loudest.size
        gaps, band = [b.low - a.high for a, b in pairwise(peaks)], (peaks[0].low, peaks[-1].high)
        if CONTRAST * beats < powers.sum() ** 2 - powers @ powers:
            is_one_band = len(peaks) == 2 or 2 * sum(gaps) < band[1] - band[0]
            return is_one_band and _take_turns(series)
        far = max(self._reach, (band[1] - band[0]) / 2)
        if any(CONTRAST**2 * powers[end] < powers.sum() and gaps[end] > far for end in (0, -1)):
            return False  # The ripple cannot tell whether one so weak and far belongs to the rest.
        shares = each.sum(axis=1) / sums.sum()
        if any(CONTRAST * shares[end] < powers[end] / powers.sum() for end in (0, -1)):
            return False  # A packet between them rules these looks, and the envelope is its own.
        looks = loudest + self._looks.start
        if _ripple(self._memory, looks[-1:], band)[0] > beats:  # One look mostly suffices.
            return False
        ripple, from_noise, _ = _ripple(self._memory, looks, band)
        # A few carriers on a raster can have phases that steady their sum a little.
        are_tones = all(peak.width < SEGMENT_WINDOW.lobe_bins for peak in peaks)
        return from_noise < beats and CONTRAST ** (1 + are_tones) * ripple < beats

    def _powers_in_looks(self, peak: _Peak) -> np.ndarray:
        if peak not in self._in_looks:
            band, memory = (peak.low, peak.high), self._memory
            # Those of the piece whose envelope is known. The PSD may average many more.
            own = cells_of(memory.spectra[self._looks], band)
            sums = np.vecdot(own, own).real.astype(float)
            self._in_looks[peak] = sums - cells_of(memory.floor, band).sum()
        return self._in_looks[peak]

    def with_lobes(self, peaks: list[_Peak]) -> list[_Peak]:
        """From the strongest down, take in the neighbours that are its side lobes."""
        for host in sorted(peaks, key=lambda each: -each.power):
            for side in -1, 1:
                at = peaks.index(host) if host in peaks else -2
                while 0 <= at + side < len(peaks) and self._is_lobe(lobe := peaks[at + side], host):
                    host = host._replace(
                        low=min(host.low, lobe.low), high=max(host.high, lobe.high)
                    )
                    at = min(at, at + side)
                    peaks[at : at + 2] = [host]
        return peaks

    def _is_lobe(self, lobe: _Peak, host: _Peak) -> bool:
        """It has a twin on the other side, and is faint, or an audio tone's, or swells with it."""
        gap, apart = max(lobe.low - host.high, host.low - lobe.high), abs(lobe.centre - host.centre)
        if 2 * lobe.power > host.power or gap > max(self._reach, (host.high - host.low) / 2):
            return False
        memory, band = self._memory, (lobe.low - 1, lobe.high + 1)
        own, play = cells_of(self._excess, band), 1 + int(host.width) // 64
        pivots = range(round(2 * host.centre) + 1 - play, round(2 * host.centre) + 2 + play)
        twins = [(pivot - band[1], pivot - band[0]) for pivot in pivots]
        surplus = min((cells_of(self._excess, twin).sum() - own.sum() for twin in twins), key=abs)
        count = memory.averages * (self._looks.stop - self._looks.start) * independent(own.size)
        noise = cells_of(memory.floor, band).sum(dtype=float)
        doubt = np.sqrt(2 * EDGE_EVIDENCE / count * noise * (noise + max(0, 2 * own.sum())))
        is_faint = DYNAMIC_RANGE * lobe.power < host.power
        if abs(surplus) < own.sum() / CONTRAST + doubt:
            if is_faint or (own.size < 2 * SEGMENT_WINDOW.lobe_bins and apart < self._reach):
                return True
        elif not is_faint:
            return False
        # A ripple on the skirt needs no twin, nor does one whose twin would be hidden.
        is_low = DYNAMIC_RANGE * own.max() < host.power / host.width
        if is_low and apart < host.width and (not gap or surplus > 0):
            return True
        spectra, size = memory.spectra[self._looks], 1 << own.size.bit_length()
        one, other = (_swell(cells_of(spectra, b), size)[0].ravel() for b in (band, twins[play]))
        correlation = one @ other / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-300)
        return bool(correlation > max(1 / 2, (EDGE_EVIDENCE * memory.averages / count) ** 0.5))


def _take_turns(powers: np.ndarray) -> bool:
    """Whether peaks that are seldom in one look relieve each other, as in slow FSK or chirps."""
    total = powers.sum(axis=0)
    on = np.flatnonzero(CONTRAST * total > total.max())
    follows = np.diff(on) == 1
    turns = np.count_nonzero(np.diff(powers[:, on].argmax(axis=0))[follows])
    spells = 1 + np.count_nonzero(~follows)
    return bool(turns > _LOOKS * spells and 2 * total[on].std() < total[on].mean())


def _ripple(memory: Memory, looks: np.ndarray, band: Band) -> tuple[float, float, float]:
    """The variance of a band's power beyond what noise gives it, that part, and its mean."""
    spectra = np.array([cells_of(memory.spectra[look], band) for look in looks.tolist()])
    noise = float(cells_of(memory.floor, band).sum())
    size = 1 << (2 * spectra.shape[1] - 1).bit_length()
    swell, mean = _swell(spectra, size)
    from_noise = noise * max(noise, 2 * mean - noise)
    ripple = np.vdot(swell, swell) / (len(swell) * np.sum(_squared_window(size) ** 2))
    return ripple - from_noise, from_noise, mean - noise


def _swell(spectra: np.ndarray, size: int) -> tuple[np.ndarray, float]:
    """The power at `size` times of each look, less that of a constant envelope, and its mean."""
    power = np.square(np.abs(scipy.fft.ifft(spectra, size, norm="forward")), dtype=float)
    shape = _squared_window(size)
    steady = power @ shape / (shape @ shape)
    return power - steady[:, None] * shape, float(steady.mean())


@cache
def _squared_window(size: int) -> np.ndarray:
    return SEGMENT_WINDOW.at(np.arange(size), size) ** 2 / np.float32(SEGMENT_WINDOW.noise_bins)
