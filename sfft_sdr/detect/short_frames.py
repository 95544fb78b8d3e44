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
import scipy.sparse

from sfft_sdr.core.jit import kernel

BUCKETS, HOP = 8, 2
"""The rows in the window, and those from one step to the next."""

_WINDOW = np.hanning(BUCKETS + 2)[1:-1] / np.linalg.norm(np.hanning(BUCKETS + 2))
_DFT = scipy.fft.fft(np.eye(BUCKETS))
_WINDOWED_DFT = (_DFT * _WINDOW).astype(np.complex64)
_TAPERED_DFT = _DFT * scipy.fft.ifft(np.abs(scipy.fft.fft(_WINDOW)) ** 2).real

STEPS_PER_SNAPSHOT = float(np.sum(np.correlate(_WINDOW, _WINDOW, "full")[1::HOP] ** 2))
"""Steps overlap, so this many are worth one independent value."""


def bucketize(rows: np.ndarray) -> np.ndarray:
    """The buckets of each step, as an array of shape (buckets, steps, sets)."""
    steps = (len(rows) - BUCKETS) // HOP + 1
    windows = np.array([rows[row : row + HOP * steps : HOP] for row in range(BUCKETS)])
    return (_WINDOWED_DFT @ windows.reshape(BUCKETS, -1)).reshape(windows.shape)


def scatter(buckets: np.ndarray) -> np.ndarray:
    """For each bucket, the sum over the steps of y y^H."""
    return (buckets.transpose(0, 2, 1) @ buckets.conj()).astype(complex)


class ShortFrame:
    """Leads from a power spectrum, with its bins numbered as by an FFT, to covariances and back."""

    def __init__(self, stride: int, offsets: tuple[int, ...]) -> None:
        self.bins = BUCKETS * stride
        apart = np.subtract.outer(offsets, offsets)
        self._lags = (stride * np.arange(BUCKETS)[:, None, None] + apart) % self.bins
        count = self._lags.size
        self._by_lag = scipy.sparse.csr_array(
            (np.ones(count), (self._lags.ravel(), np.arange(count))), (self.bins, count)
        )
        widths = np.geomspace(1, self.bins, 2 * self.bins.bit_length()).round().astype(int)
        self._widths = np.unique(widths)
        self._offsets = np.array(offsets)
        blocks = (np.arange(self.bins) < width for width in self._widths)
        self._blocks = np.array([self.covariance(block) for block in blocks], np.complex64)
        """The covariance of a flat block of each width, from bin 0 up. The last is white."""
        self.white = self._blocks[-1] / self.bins
        """That of white noise of power 1."""

    def covariance(self, spectrum: np.ndarray) -> np.ndarray:
        correlation = scipy.fft.ifft(spectrum, norm="forward").take(self._lags)
        return (_TAPERED_DFT @ correlation.reshape(BUCKETS, -1)).reshape(correlation.shape)

    def spectrum(self, matrices: np.ndarray) -> np.ndarray:
        """The adjoint: for each bin, the inner product of `matrices` with its covariance."""
        by_row = _TAPERED_DFT.conj().T @ matrices.reshape(BUCKETS, -1)
        return scipy.fft.fft(self._by_lag @ by_row.ravel()).real.copy()

    def best_block(
        self, heard: np.ndarray, expected: np.ndarray, inverse: np.ndarray
    ) -> tuple[int, int]:
        """The first bin and the width of the flat block that best explains what is `heard`.

        That is each bin's energy, whitened by a covariance with this `inverse`, and `expected` is
        what that covariance gives for it. The fit is by least squares, beside a white part.
        """
        firsts, excess = _best_places(heard, expected, self._widths)
        # Moving a block turns its covariance's phases and rolls its buckets. So does this.
        turns = np.exp(2j * np.pi / self.bins * np.outer(firsts, self._offsets)).astype(
            np.complex64
        )
        moved = self._blocks[
            np.arange(firsts.size)[:, None], (np.arange(BUCKETS) - firsts[:, None]) % BUCKETS
        ]
        gains = inverse.astype(np.complex64) @ (
            moved * (turns[:, :, None] * turns[:, None].conj())[:, None]
        )
        swapped = gains.swapaxes(2, 3).reshape(firsts.size, -1)
        gains = gains.reshape(swapped.shape)
        norms, white = np.einsum("wi,wi->w", gains, swapped).real, (gains @ swapped[-1]).real
        share = white / white[-1]
        scores = (excess - share * excess[-1])[:-1] / np.sqrt(
            np.abs(norms - share * white)[:-1] + 1e-30
        )
        best = int(scores.argmax())
        return int(firsts[best]), int(self._widths[best])


@kernel
def _best_places(
    heard: np.ndarray, expected: np.ndarray, widths: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each width, where a block is loudest against what is expected, and its excess there."""
    bins = heard.size
    sums = np.zeros((2 * bins + 1, 2))
    for i in range(2 * bins):
        sums[i + 1, 0], sums[i + 1, 1] = (
            sums[i, 0] + heard[i % bins],
            sums[i, 1] + expected[i % bins],
        )
    firsts, excess = np.zeros(widths.size, np.int64), np.zeros(widths.size)
    for i, width in enumerate(widths):
        best = -np.inf
        for first in range(0, bins, width // 8 + 1):
            energy, usual = (
                sums[first + width, 0] - sums[first, 0],
                sums[first + width, 1] - sums[first, 1],
            )
            if energy / usual > best:
                best, firsts[i], excess[i] = energy / usual, first, energy - usual
    return firsts, excess


def whitened_norm(inverse: np.ndarray, covariance: np.ndarray) -> float:
    gain = inverse @ covariance
    return float(np.sum(gain * gain.transpose(0, 2, 1)).real ** 0.5)


short_frame = lru_cache(maxsize=4)(ShortFrame)
