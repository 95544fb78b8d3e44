"""Some bins of a block's spectrum from its sample sets, by Capon's filter in each bucket.

A bucket is R equations in L bins. Given the power to expect in each, the filter passes one bin
unchanged and as little of the others as it can. So signals are nulled, and noise rises by L / R.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy import ndimage

from sfft_sdr.detect.options import CONTRAST
from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.measure.psd import SEGMENT_WINDOW
from sfft_sdr.sensing.reading import Burst, Emitter, Reading

USABLE = 10.0
"""A signal that stands by this ratio over its aliases is still itself."""
_DEEPEST_NULL = 1e8
_THRESHOLD = 20.0
"""About the ratio of the lines' threshold to the noise in a bin."""


class Rebuilt(NamedTuple):
    values: np.ndarray
    """For each block and bin, as by an FFT that is scaled by 1 / n."""
    errors: np.ndarray
    """The power of the noise and the aliases in each, going by what the block's buckets hold."""
    inverse: np.ndarray
    """That of each bucket's expected covariance."""


class Capon:
    """For some `bins` of blocks whose `rows` lie `stride` apart, with sets at `offsets`."""

    def __init__(self, rows: int, stride: int, offsets: tuple[int, ...], bins: np.ndarray) -> None:
        self.n, self._rows, self._stride = rows * stride, rows, stride
        self.bins, self._buckets = bins % self.n, bins % rows
        self.times = stride * np.arange(rows)[:, None] + np.array(offsets)
        """Those of a block's samples."""
        apart = np.subtract.outer(offsets, offsets)
        self._lags = apart % stride
        self._turns = np.exp(2j * np.pi / self.n * np.arange(rows)[:, None, None] * apart)
        self._atoms = np.exp(2j * np.pi / self.n * (np.outer(self.bins, offsets) % self.n))
        self.noise_gain = stride / len(offsets)

    def rebuild(self, blocks: np.ndarray, expected: np.ndarray) -> Rebuilt:
        """From `blocks` of windowed rows, and the power `expected` in each of the n bins."""
        lags = scipy.fft.ifft(expected.reshape(self._stride, self._rows).T, norm="forward")
        inverse = np.linalg.inv(lags.take(self._lags, axis=1) * self._turns)
        buckets, sets = _buckets(blocks), blocks.shape[2]
        loudness = np.einsum("brt,brt->tb", buckets.conj(), inverse @ buckets).real / sets
        filters = np.einsum("krs,ks->kr", inverse[self._buckets], self._atoms)
        gains = np.vecdot(self._atoms, filters).real
        values = np.einsum("kr,krt->tk", filters.conj(), buckets[self._buckets]) / gains
        noise = expected.min() * self._stride * np.vecdot(filters, filters).real / gains**2
        aliases = loudness[:, self._buckets] * (1 / gains - expected[self.bins])
        return Rebuilt(values, np.maximum(noise, aliases), inverse)

    def unexpected(self, blocks: np.ndarray, inverse: np.ndarray) -> np.ndarray:
        """The power of each bucket's loudest bin, if that is far more than `inverse` expects."""
        whitened = inverse @ _buckets(blocks)
        heard = whitened @ whitened.conj().transpose(0, 2, 1) / len(blocks)
        by_lag = np.zeros((self._stride, self._rows), complex)
        np.add.at(by_lag, self._lags, ((heard + 1j * inverse) / self._turns).transpose(1, 2, 0))
        both = scipy.fft.fft(by_lag, axis=0).ravel()  # Both spectra are real.
        ratios = both.real / both.imag
        # Adjacent bins lie in other buckets, and so tell a signal from its aliases.
        smooth = ndimage.uniform_filter1d(ratios, self._rows // 4 + 1, mode="wrap")
        scores = smooth.reshape(by_lag.shape)
        is_new = (scores == scores.max(axis=0)) & (scores > CONTRAST)
        return is_new.ravel() * ratios.clip(0) / both.imag


def _buckets(blocks: np.ndarray) -> np.ndarray:
    """Each bucket's values, by set and block."""
    return scipy.fft.fft(blocks, axis=1, norm="forward").transpose(1, 2, 0)


class Expectation:
    """The power to expect in the `n` bins of a block, from the readings of the frames about it.

    `gain` is the mean square of the block's window.
    """

    def __init__(self, readings: Sequence[Reading], n: int, gain: float) -> None:
        newest = readings[-1]
        self._frame, self._n, self._gain = newest.frame, n, gain
        looks = [_looks(reading, n) for reading in readings]
        mean = looks[-1][0]
        highest = np.max([each for own in looks for each in own if each.size == mean.size], axis=0)
        highest = np.maximum(highest, _shapes(newest.emitters, newest.frame, mean.size))
        smooth = ndimage.uniform_filter1d(highest, SEGMENT_WINDOW.lobe_bins, mode="wrap")
        quiet = smooth <= CONTRAST * np.quantile(smooth, 1 / 4)
        floor = max(float(mean[quiet].mean()), highest.max() / _DEEPEST_NULL, 1e-30)
        signals = highest * ~quiet
        cells = np.rint((scipy.fft.fftfreq(n) + 0.5) * mean.size).astype(int)
        floor, signals = floor * gain, signals * gain
        self.noise = floor * mean.size / n
        """In one bin."""
        self.steady = self.noise + signals.take(cells, mode="wrap") * (mean.size / n)
        self.occupied = 1 - float(quiet.mean())
        """The share of the band that holds signals."""

    def with_packets(self, bursts: Iterable[Burst]) -> np.ndarray:
        packets = _shapes([burst.while_on for burst in bursts], self._frame, self._n)
        return self.steady + self._gain * scipy.fft.ifftshift(packets)


def _shapes(emitters: list[Emitter], frame: FrameInfo, cells: int) -> np.ndarray:
    """Their power by ascending frequency, each spread evenly over its band."""
    power = np.zeros(cells)
    for hz, width_hz, dbfs in emitters:
        centre = ((hz - frame.center_hz) / frame.sample_rate + 0.5) * cells
        half = width_hz / frame.sample_rate * cells / 2 + 1
        near = np.arange(round(centre - half), round(centre + half) + 1)
        power[near % cells] += 10 ** (dbfs / 10) / near.size
    return power


def _looks(reading: Reading, n: int) -> list[np.ndarray]:
    """Its mean PSD and its own, or else one that is made of its lines."""
    if reading.psd and reading.mean_psd:
        return [reading.mean_psd.power, reading.psd.power]
    size, powers = reading.frame.n, 10 ** (reading.bin_dbfs / 10)
    cells = (reading.bins + size // 2) % size * (n // 2) // size
    noise = 10 ** (reading.floor_dbfs / 10) * reading.samples_used / (_THRESHOLD * n / 2)
    return [np.bincount(cells, powers, n // 2) + noise]
