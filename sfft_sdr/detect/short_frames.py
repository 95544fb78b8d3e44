"""Short sparse FFTs that slide along the rows of the sample sets.

A *row* has one sample of each set, and the rows run on through the frame. So `BUCKETS` rows are a
capture of a short frame, and their FFT gives its buckets. Each place of that window is a *step*.
With rows L samples apart, the short frame has ``BUCKETS * L`` bins.

A signal with the autocorrelation r gives bucket b the covariance, between the sets at offsets o::

    M[b, i, k] = sum over m of  rho[m] exp(-2 pi j b m / BUCKETS) r(m L + o[i] - o[k])

where rho is the window's own autocorrelation. This is linear in the signal's power spectrum.
"""

from functools import lru_cache

import numpy as np
import scipy.fft

from sfft_sdr.core import lanes
from sfft_sdr.core.jit import kernel

BUCKETS, HOP = 8, 2
"""The rows in the window, and those from one step to the next."""
WINDOW_STEPS = BUCKETS // HOP

_WINDOW = np.hanning(BUCKETS + 2)[1:-1] / np.linalg.norm(np.hanning(BUCKETS + 2))
_DFT = scipy.fft.fft(np.eye(BUCKETS))
_WINDOWED_DFT = (_DFT * _WINDOW).astype(np.complex64)
_TAPERED_DFT = _DFT * scipy.fft.ifft(np.abs(scipy.fft.fft(_WINDOW)) ** 2).real

STEPS_PER_SNAPSHOT = float(np.sum(np.correlate(_WINDOW, _WINDOW, "full")[1::HOP] ** 2))
"""Steps overlap, so this many are worth one independent value."""


@kernel
def bucketize(rows: np.ndarray) -> np.ndarray:
    """The buckets of each step, as an array of shape (buckets, steps, sets)."""
    steps, sets = (len(rows) - BUCKETS) // HOP + 1, rows.shape[1]
    buckets = np.empty((BUCKETS, steps, sets), rows.dtype)
    for t in range(steps):
        for first in range(0, sets, lanes.width(rows)):
            at, some = t * sets + first, sets - first
            for b in range(BUCKETS // 2 + 1):  # Buckets b and -b share their cosines and sines.
                cosines = sines = lanes.zeros(rows)
                for k in range(BUCKETS):
                    row = lanes.load_some(rows, (HOP * t + k) * sets + first, some)
                    cosines += row * _WINDOWED_DFT[b, k].real
                    sines += row * _WINDOWED_DFT[b, k].imag
                sines, mirror = lanes.times_i(sines), -b % BUCKETS
                lanes.store_some(buckets, b * steps * sets + at, cosines + sines, some)
                lanes.store_some(buckets, mirror * steps * sets + at, cosines - sines, some)
    return buckets


def middle_rows(buckets: np.ndarray) -> np.ndarray:
    """The reverse: for each step, the samples of the rows that no other has in its middle."""
    middle = slice((BUCKETS - HOP) // 2, (BUCKETS + HOP) // 2)
    rows = scipy.fft.ifft(buckets, axis=0)[middle] / _WINDOW[middle, None, None]
    return np.hstack(rows)


def scatter(buckets: np.ndarray) -> np.ndarray:
    """For each bucket, the sum over the steps of y y^H."""
    return (buckets.transpose(0, 2, 1) @ buckets.conj()).astype(complex)


class ShortFrame:
    """Goes between the buckets' covariance and a spectrum, whose bins are numbered as by an FFT."""

    def __init__(self, stride: int, offsets: tuple[int, ...]) -> None:
        self.bins = BUCKETS * stride
        apart = np.subtract.outer(offsets, offsets).ravel()
        self._lags = (stride * np.arange(BUCKETS)[:, None] + apart) % self.bins
        self.white = np.eye(len(offsets))
        widths = 1 << np.arange(self.bins.bit_length() - 2)
        blocks = (self.covariance((np.arange(self.bins) < width) / width) for width in widths)
        size = BUCKETS * len(offsets)
        spreads = np.array([np.vdot(block, block).real - size for block in blocks]) / size**2
        self.freedoms = 1 / np.maximum(spreads, size**-2)
        """The independent values that a step has of a flat block of 1, 2, 4... bins."""
        likeness = np.abs(scipy.fft.rfft(np.bincount(offsets, minlength=stride))) / len(offsets)
        self.can_locate = bool(likeness[1:].max(initial=0) < 0.9)
        """It is false if two frequencies of one bucket give these sample sets nearly one phase."""

        gaps = np.diff(offsets, append=offsets[0] + stride)
        self.turns = (gaps + np.roll(gaps, 1)) / (2 * stride)
        """The share of the time that is nearest to each sample set."""

    def covariance(self, spectrum: np.ndarray) -> np.ndarray:
        by_row = scipy.fft.ifft(spectrum, norm="forward").take(self._lags)
        return (_TAPERED_DFT @ by_row).reshape(BUCKETS, *self.white.shape)

    def spectrum(self, matrices: np.ndarray) -> np.ndarray:
        """The adjoint: for each bin, the inner product of its covariance with the `matrices`."""
        by_row = _TAPERED_DFT.conj().T @ matrices.reshape(BUCKETS, -1)
        return scipy.fft.fft(_summed(by_row.ravel(), self._lags.ravel(), self.bins))


@kernel
def _summed(values: np.ndarray, places: np.ndarray, size: int) -> np.ndarray:
    sums = np.zeros(size, np.complex128)
    for i in range(places.size):
        sums[places[i]] += values[i]
    return sums


short_frame = lru_cache(maxsize=4)(ShortFrame)
