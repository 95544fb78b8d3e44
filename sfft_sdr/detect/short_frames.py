"""Short sparse FFTs that slide along the rows of the sample sets.

A *row* has one sample of each set, and the rows run on through the frame. So `BUCKETS` rows are a
capture of a short frame, and their FFT gives its buckets. Each place of that window is a *step*.
With rows L samples apart, the short frame has ``BUCKETS * L`` bins.

A signal with the autocorrelation r gives bucket b the covariance, between the sets at offsets o::

    M[b, i, k] = sum over m of  rho[m] exp(-2 pi j b m / BUCKETS) r(m L + o[i] - o[k])

where rho is the window's own autocorrelation. This is linear in the signal's power spectrum.
"""

from functools import cache, lru_cache

import numpy as np
import scipy.fft
import scipy.sparse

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
        self._widths = np.unique(widths).tolist()
        blocks = (np.arange(self.bins) < width for width in self._widths)
        self._norms = [float(np.linalg.norm(self.covariance(block))) for block in blocks]

    def covariance(self, spectrum: np.ndarray) -> np.ndarray:
        correlation = scipy.fft.ifft(spectrum, norm="forward").take(self._lags)
        return (_TAPERED_DFT @ correlation.reshape(BUCKETS, -1)).reshape(correlation.shape)

    def spectrum(self, matrices: np.ndarray) -> np.ndarray:
        """The adjoint: for each bin, the inner product of `matrices` with its covariance."""
        by_row = _TAPERED_DFT.conj().T @ matrices.reshape(BUCKETS, -1)
        return scipy.fft.fft(self._by_lag @ by_row.ravel()).real

    def best_block(
        self, heard: np.ndarray, expected: np.ndarray, inverse: np.ndarray
    ) -> tuple[int, int]:
        """The first bin and the width of the flat block that best explains what is `heard`.

        That is each bin's energy, whitened by a covariance with this `inverse`, and `expected` is
        what that covariance gives for it. A block's score is its excess over its whitened norm.
        """
        heard, expected = (
            np.cumsum(np.concatenate([[0], each, each])) for each in (heard, expected)
        )
        blocks = []
        for width, norm in zip(self._widths, self._norms, strict=True):
            starts, stops = (slice(at, at + self.bins, width // 8 + 1) for at in (0, width))
            energies, usual = heard[stops] - heard[starts], expected[stops] - expected[starts]
            i = int((energies / usual).argmax())
            excess = energies[i] - usual[i]
            blocks.append((excess / usual[i] * width / norm, i * starts.step, width, excess))

        @cache
        def score(i: int) -> float:
            _, first, width, excess = blocks[i]
            block = (np.arange(self.bins) - first) % self.bins < width
            return excess / whitened_norm(inverse, self.covariance(block))

        # The norms in white noise are known, and lead to a width from which to climb.
        best = blocks.index(max(blocks))
        while blocks[best][2] > BUCKETS:
            better = max((i for i in (best - 2, best - 1, best + 1) if i < len(blocks)), key=score)
            if score(better) <= score(best):
                break
            best = better
        return blocks[best][1:3]


def whitened_norm(inverse: np.ndarray, covariance: np.ndarray) -> float:
    gain = inverse @ covariance
    return float(np.sum(gain * gain.transpose(0, 2, 1)).real ** 0.5)


short_frame = lru_cache(maxsize=4)(ShortFrame)
