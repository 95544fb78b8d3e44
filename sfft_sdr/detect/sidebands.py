"""Joins the peaks of one transmitter's spectrum, on the evidence of its waveform.

Independent signals beat against each other, so their sum has a restless envelope. The tones of FSK
and the sidebands of FM add up to a constant one. The sidebands of anything else come in pairs that
mirror each other.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.fft

from sfft_sdr.detect.bands import Band, cells_of
from sfft_sdr.detect.detection import measure
from sfft_sdr.detect.memory import Memory
from sfft_sdr.detect.options import CONTRAST, DYNAMIC_RANGE, HIGHEST_TONE_HZ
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
    joiner = _Joiner(memory, looks, (ratio - 1) * memory.floor)
    peaks = joiner.by_envelope([joiner.peak(band) for band in bands])
    return [(peak.low, peak.high) for peak in joiner.with_skirts(joiner.with_twins(peaks))]


def is_constant(memory: Memory, looks: slice, band: Band, powers: np.ndarray) -> bool:
    """Whether a band's envelope is far steadier than independent parts of these powers give."""
    loudest = cells_of(memory.power[looks], band).sum(axis=1).argsort()[-_LOOKS:] + looks.start
    ripple, from_noise, mean = _ripple(memory, loudest, band)
    beats = mean**2 * (1 - powers @ powers / powers.sum() ** 2)
    return bool(from_noise < beats and CONTRAST * ripple < beats)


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
        if len(strong) > 1 and (ends := self._core(peaks[strong[0] : strong[-1] + 1])):
            first, last = (strong[0] + end for end in ends)
            core = self.peak((peaks[first].low, peaks[last].high))
            return [*self.by_envelope(peaks[:first]), core, *self.by_envelope(peaks[last + 1 :])]

        def valley(i: int) -> tuple[int, float]:
            edge = peaks[i - 1].high
            return peaks[i].low - edge, -self._excess[edge % self._excess.size]

        cut = max(range(1, len(peaks)), key=valley)
        return self.by_envelope(peaks[:cut]) + self.by_envelope(peaks[cut:])

    def _core(self, peaks: list[_Peak]) -> tuple[int, int] | None:
        """If their envelope is constant, the first and the last peak that it needs for that."""
        each = np.array([self._powers_in_looks(peak) for peak in peaks])
        loudest = each.sum(axis=0).argsort()[-_LOOKS:]
        powers, each = np.array([peak.power for peak in peaks]), each[:, loudest]
        beats = float(np.mean(each.sum(axis=0) ** 2 - np.sum(each**2, axis=0)))
        if CONTRAST * beats < powers.sum() ** 2 - powers @ powers:
            return None  # They are seldom in one look together, as the channels of a hopper.

        def ripple(first: int, last: int, count: int = _LOOKS) -> tuple[float, float, float]:
            band = peaks[first].low, peaks[last].high
            return _ripple(self._memory, loudest[-count:] + self._looks.start, band)

        ends = [0, len(peaks) - 1]
        if ripple(ends[0], ends[1], 1)[0] > beats:
            return None
        least, from_noise, _ = ripple(*ends)
        if from_noise > beats or CONTRAST * least > beats:
            return None
        for side, inwards in (0, 1), (1, -1):
            while ends[0] < ends[1] and CONTRAST * (own := powers[ends[side]]) < powers.sum():
                ends[side] += inwards
                without = ripple(*ends)[0]
                if CONTRAST * (without - least) > own * (powers.sum() - own):
                    ends[side] -= inwards
                    break
                least = without
        return ends[0], ends[1]

    def _powers_in_looks(self, peak: _Peak) -> np.ndarray:
        if peak not in self._in_looks:
            band, memory = (peak.low, peak.high), self._memory
            sums = cells_of(memory.power[self._looks], band).sum(axis=1, dtype=float)
            self._in_looks[peak] = sums - cells_of(memory.floor, band).sum()
        return self._in_looks[peak]

    def with_twins(self, peaks: list[_Peak]) -> list[_Peak]:
        """From the strongest down, take in the pairs of neighbours that are its sidebands."""
        for peak in sorted(peaks, key=lambda each: -each.power):
            at = peaks.index(peak) if peak in peaks else 0
            while 0 < at < len(peaks) - 1 and self._are_twins(*peaks[at - 1 : at + 2]):
                peak = peak._replace(low=peaks[at - 1].low, high=peaks[at + 1].high)
                peaks[at - 1 : at + 2], at = [peak], at - 1
        return peaks

    def _are_twins(self, left: _Peak, middle: _Peak, right: _Peak) -> bool:
        """They must mirror each other, and be faint, or an audio tone's, or swell together."""
        weaker, stronger = sorted((left.power, right.power))
        narrow, wide = sorted((left.high - left.low, right.high - right.low))
        if (
            stronger > min(2 * weaker, middle.power / 2)
            or abs(left.centre + right.centre - 2 * middle.centre) > 1 + narrow / CONTRAST
            or max(middle.low - left.high, right.low - middle.high) > max(self._reach, wide)
        ):
            return False
        are_tones = (
            wide < 2 * SEGMENT_WINDOW.lobe_bins and right.centre - middle.centre < self._reach
        )
        if are_tones or DYNAMIC_RANGE * stronger < middle.power:
            return True
        spectra, size = self._memory.spectra[self._looks], 1 << wide.bit_length()
        one, other = (
            _swell(cells_of(spectra, peak[:2]), size)[0].ravel() for peak in (left, right)
        )
        return bool(2 * one @ other > np.linalg.norm(one) * np.linalg.norm(other))

    def with_skirts(self, peaks: list[_Peak]) -> list[_Peak]:
        """Take in the ripples on a skirt: far lower than the signal, and within its width of it."""
        joined = peaks[:1]
        for peak in peaks[1:]:
            while joined and (host := self._host(joined[-1], peak)):
                peak = host._replace(low=joined.pop().low, high=peak.high)
            joined.append(peak)
        return joined

    def _host(self, left: _Peak, right: _Peak) -> _Peak | None:
        """A ripple touches its host, or else its twin may lie under something stronger."""
        ripple, host = sorted((left, right), key=lambda peak: peak.power)
        if right.centre - left.centre > host.width:
            return None
        top = cells_of(self._excess, ripple[:2]).max()
        twin = self._excess[round(2 * host.centre - ripple.centre) % self._excess.size]
        is_low = DYNAMIC_RANGE * top < host.power / host.width
        return host if is_low and (left.high == right.low or twin > top / CONTRAST) else None


def _ripple(memory: Memory, looks: np.ndarray, band: Band) -> tuple[float, float, float]:
    """The variance of a band's power beyond what noise gives it, that part, and its mean."""
    spectra, noise = (
        cells_of(memory.spectra[looks], band),
        float(cells_of(memory.floor, band).sum()),
    )
    size = 1 << (2 * spectra.shape[1] - 1).bit_length()
    swell, mean = _swell(spectra, size)
    from_noise = noise * max(noise, 2 * mean - noise)
    ripple = np.vdot(swell, swell) / (len(swell) * np.sum(_squared_window(size) ** 2))
    return ripple - from_noise, from_noise, mean - noise


def _swell(spectra: np.ndarray, size: int) -> tuple[np.ndarray, float]:
    """The power at `size` times of each look, less that of a constant envelope, and its mean."""
    power, shape = np.abs(scipy.fft.ifft(spectra, size, norm="forward")) ** 2, _squared_window(size)
    steady = power @ shape / (shape @ shape)
    return power - steady[:, None] * shape, float(steady.mean())


@cache
def _squared_window(size: int) -> np.ndarray:
    return SEGMENT_WINDOW.at(np.arange(size), size).astype(float) ** 2 / SEGMENT_WINDOW.noise_bins
