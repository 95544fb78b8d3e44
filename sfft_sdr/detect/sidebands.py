"""Joins the peaks of one transmitter's spectrum, on the evidence of its waveform.

Independent signals beat against each other, so their sum has a restless envelope. The tones of FSK
and the sidebands of FM add up to a constant one. The sidebands of anything else come in pairs that
mirror each other.
"""

from functools import cache

import numpy as np
import scipy.fft

from sfft_sdr.detect.bands import Band
from sfft_sdr.detect.detection import measure
from sfft_sdr.detect.options import CONTRAST, DYNAMIC_RANGE
from sfft_sdr.measure.psd import SEGMENT_WINDOW

_Peak = tuple[int, int, float, float]

_LOOKS = 4
"""The envelope is judged in so many frames, those in which the bands are loudest."""


class Peaks:
    """The `bands` of a spectrum whose mean `excess` over the `floor` is known.

    `spectra` has a complex spectrum for each frame. All count their cells alike.
    """

    def __init__(
        self, bands: list[Band], excess: np.ndarray, floor: np.ndarray, spectra: np.ndarray
    ) -> None:
        self._bands, self._spectra = bands, spectra
        self._excess, self._floor = excess, floor

    def joined(self, reach: float) -> list[Band]:
        """A band for each transmitter. Sidebands lie within `reach` cells of what they are of."""
        return self._with_skirts(self._with_mirrored(self._by_envelope(self._bands), reach))

    def _by_envelope(self, bands: list[Band]) -> list[Band]:
        """Try all together, and else each side of the widest gap."""
        if len(bands) < 2:
            return bands
        powers = np.array([self._power(band) for band in bands])
        whole = bands[0][0], bands[-1][1]
        spectra = self._spectra.take(range(*whole), axis=1, mode="wrap")
        spectra = spectra[(np.abs(spectra) ** 2).sum(axis=1).argsort()[-_LOOKS:]]
        if self._is_constant(spectra, bands, powers):
            first, last = self._needed(spectra, bands, powers)
            core = bands[first][0], bands[last][1]
            return [*self._by_envelope(bands[:first]), core, *self._by_envelope(bands[last + 1 :])]
        cut = max(range(1, len(bands)), key=lambda i: self._valley(bands[i - 1], bands[i]))
        return self._by_envelope(bands[:cut]) + self._by_envelope(bands[cut:])

    def _valley(self, left: Band, right: Band) -> tuple[int, float]:
        """How wide it is, and else how deep."""
        return right[0] - left[1], -self._power((left[1] - 1, left[1] + 1))

    def _is_constant(self, spectra: np.ndarray, bands: list[Band], powers: np.ndarray) -> bool:
        origin = bands[0][0]
        excess = np.abs(spectra) ** 2 - self._floor.take(range(origin, bands[-1][1]), mode="wrap")
        each = np.add.reduceat(excess, [low - origin for low, _ in bands], axis=1).astype(float)
        beats = np.mean(each.sum(axis=1) ** 2 - (each**2).sum(axis=1))
        if CONTRAST * beats < powers.sum() ** 2 - powers @ powers:
            return False  # They are seldom in one look together, as the channels of a hopper.
        ripple, from_noise = self._ripple(spectra, origin, (origin, bands[-1][1]))
        return bool(from_noise < beats and CONTRAST * (ripple - from_noise) < beats)

    def _needed(self, spectra: np.ndarray, bands: list[Band], powers: np.ndarray) -> Band:
        """The first and the last band without which the envelope would be more restless."""
        origin, ends = bands[0][0], [0, len(bands) - 1]

        def ripple(first: int, last: int) -> float:
            measured, from_noise = self._ripple(spectra, origin, (bands[first][0], bands[last][1]))
            return measured - from_noise

        for side, inwards in (0, 1), (1, -1):
            while ends[0] < ends[1]:
                fewer, own = ends.copy(), powers[ends[side]]
                fewer[side] += inwards
                if ripple(*fewer) > ripple(*ends) + own * (powers.sum() - own) / CONTRAST:
                    break
                ends = fewer
        return ends[0], ends[1]

    def _ripple(self, spectra: np.ndarray, origin: int, band: Band) -> tuple[float, float]:
        noise = self._floor.take(range(*band), mode="wrap").sum(dtype=float)
        return envelope_ripple(spectra[:, band[0] - origin : band[1] - origin], noise)

    def _with_mirrored(self, bands: list[Band], reach: float) -> list[Band]:
        """From the strongest down, take in the pairs of neighbours that are its sidebands."""
        peaks = [(*band, self._power(band), self._centre(band)) for band in bands]
        for peak in sorted(peaks, key=lambda each: -each[2]):
            if peak not in peaks:
                continue
            at, (low, high, power, centre) = peaks.index(peak), peak
            while 0 < at < len(peaks) - 1:
                left, right = peaks[at - 1], peaks[at + 1]
                weaker, stronger = sorted((left[2], right[2]))
                askew = abs(left[3] + right[3] - 2 * centre)
                if (
                    max(low - left[1], right[0] - high) > max(reach, left[1] - left[0])
                    or askew > 1 + min(left[1] - left[0], right[1] - right[0]) / CONTRAST
                    or stronger > min(2 * weaker, power / 2)
                    or not (DYNAMIC_RANGE * stronger < power or self._are_twins(left, right, reach))
                ):
                    break
                low, high, at = left[0], right[1], at - 1
                peaks[at : at + 3] = [(low, high, power, centre)]
        return [peak[:2] for peak in peaks]

    def _with_skirts(self, bands: list[Band]) -> list[Band]:
        """Take in the ripples on a skirt: far lower than the signal, and within its width of it."""
        joined = bands[:1]
        for band in bands[1:]:
            while joined and joined[-1][1] == band[0] and self._is_skirt(joined[-1], band):
                band = joined.pop()[0], band[1]
            joined.append(band)
        return joined

    def _is_skirt(self, *pair: Band) -> bool:
        low, high = sorted((self._excess.take(range(*band), mode="wrap") for band in pair), key=sum)
        _, width, power = measure(high, 0.0, 1.0)
        apart = self._centre(pair[1]) - self._centre(pair[0])
        return bool(apart < width and DYNAMIC_RANGE * low.max() < power / width)

    def _are_twins(self, left: "_Peak", right: "_Peak", reach: float) -> bool:
        """Whether two sidebands swell and fade together, or are the two lines of one audio tone."""
        size = 1 << max(left[1] - left[0], right[1] - right[0]).bit_length()
        if size <= 2 * SEGMENT_WINDOW.lobe_bins and right[3] - left[3] < 2 * reach:
            return True
        shape, swells = _squared_window(size), []
        for low, high, *_ in left, right:
            spectra = self._spectra.take(range(low, high), axis=1, mode="wrap")
            power = np.abs(scipy.fft.ifft(spectra, size)).astype(float) ** 2
            swells.append((power - np.outer(power @ shape / (shape @ shape), shape)).ravel())
        one, other = swells
        return bool(2 * one @ other > np.linalg.norm(one) * np.linalg.norm(other))

    def _power(self, band: Band) -> float:
        return float(self._excess.take(range(*band), mode="wrap").sum())

    def _centre(self, band: Band) -> float:
        weights = self._excess.take(range(*band), mode="wrap").clip(0)
        return float(weights @ np.arange(*band) / weights.sum())


def envelope_ripple(spectra: np.ndarray, noise: float) -> tuple[float, float]:
    """The variance of a band's instantaneous power, and the part that its `noise` explains."""
    size = 1 << (2 * spectra.shape[1] - 1).bit_length()
    power = np.abs(scipy.fft.ifft(spectra, size, norm="forward")).astype(float) ** 2
    shape = _squared_window(size)
    steady = power @ shape / (shape @ shape)
    ripple = np.mean((power**2).sum(axis=1) / (shape @ shape) - steady**2)
    return ripple, noise * max(noise, 2 * steady.mean() - noise)


@cache
def _squared_window(size: int) -> np.ndarray:
    return SEGMENT_WINDOW.at(np.arange(size), size).astype(float) ** 2 / SEGMENT_WINDOW.noise_bins
