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
WINDOW_STEPS = BUCKETS // HOP

_APART = 5
"""The least ratio between the widths of the blocks that are tried for one packet."""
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
    """Knows the covariance of a flat block of bins, for a ladder of `widths`.

    Bins are numbered as by an FFT. The last block is white, and each has a power of 1.
    """

    def __init__(self, stride: int, offsets: tuple[int, ...]) -> None:
        self.bins, self._offsets = BUCKETS * stride, np.array(offsets)
        apart = np.subtract.outer(offsets, offsets)
        lags = (stride * np.arange(BUCKETS)[:, None, None] + apart) % self.bins
        pairs = np.ones(lags.size, np.float32), (lags.ravel(), np.arange(lags.size))
        self._by_lag = scipy.sparse.csr_array(pairs, (self.bins, lags.size))
        ladder = np.geomspace(1, self.bins, 2 * self.bins.bit_length())
        self.widths = np.unique(ladder.round().astype(np.int64))
        shapes = (np.arange(self.bins) < self.widths[:, None]) / self.widths[:, None]
        correlations = scipy.fft.ifft(shapes, norm="forward").take(lags.reshape(BUCKETS, -1), 1)
        self._blocks = (_TAPERED_DFT @ correlations).reshape(-1, *lags.shape)
        gaps = np.diff(offsets, append=offsets[0] + stride)
        self.turns = (gaps + np.roll(gaps, 1)) / (2 * stride)
        """The share of the time that is nearest to each sample set."""
        self.white = self._blocks[-1]
        likeness = np.abs(scipy.fft.rfft(np.bincount(offsets, minlength=stride))) / len(offsets)
        self.can_locate = bool(likeness[1:].max(initial=0) < 0.9)
        """It is false if two frequencies of one bucket give these sample sets nearly one phase."""

    def rung_near(self, width: float) -> int:
        """The rung of the ladder whose width is nearest to so many bins."""
        return int(np.abs(self.widths - width).argmin())

    def blocks(self, rungs: np.ndarray, firsts: np.ndarray) -> np.ndarray:
        """The covariances of the blocks that have these `rungs` of the ladder and first bins."""
        return _moved(self._blocks, rungs, firsts, self._offsets / self.bins)

    def best_blocks(
        self, sums: np.ndarray, count: int, inverse: np.ndarray
    ) -> list[tuple[int, int, float]]:
        """The rung, first bin and power of the block that best explains some steps' `scatter`.

        The fit is by least squares, beside a white part, once the covariance that has this
        `inverse` is whitened away. Each width is tried where it is loudest. A line or a nearly
        white block may win by chance, so the best of other widths follow it, the nearest first.
        """
        matrices = np.array([inverse @ sums @ inverse / count, inverse])
        by_row = (_TAPERED_DFT.conj().T @ matrices.reshape(2, BUCKETS, -1)).reshape(2, -1)
        heard, expected = scipy.fft.fft((self._by_lag @ by_row.T).T).real.astype(float, order="C")
        firsts, excess = _best_places(heard, expected, self.widths)
        blocks = self.blocks(np.arange(firsts.size), firsts).astype(np.complex64)
        gains = inverse.astype(np.complex64) @ blocks
        swapped = gains.swapaxes(2, 3).reshape(firsts.size, -1)
        gains = gains.reshape(swapped.shape)
        norms, white = np.einsum("wi,wi->w", gains, swapped).real, (gains @ swapped[-1]).real
        share = white / white[-1]
        scores = (excess - share * excess[-1]) / np.sqrt(np.abs(norms - share * white) + 1e-30)
        rungs, left, best = [], scores[:-1], int(scores[:-1].argmax())
        while np.isfinite(left).any():
            rungs.append(int(left.argmax()))
            left[
                np.abs(np.log(self.widths[:-1] / self.widths[rungs[-1]])) < np.log(_APART)
            ] = -np.inf
        rungs.sort(key=lambda rung: abs(rung - best))
        return [(i, int(firsts[i]), max(float(excess[i] / norms[i]), 1e-30)) for i in rungs]


@kernel
def _moved(
    blocks: np.ndarray, rungs: np.ndarray, firsts: np.ndarray, lags: np.ndarray
) -> np.ndarray:
    """Moving a block along the bins rolls its buckets and turns the phase of each sample set."""
    moved = np.empty((rungs.size, BUCKETS, lags.size, lags.size), np.complex128)
    turns = np.empty(lags.size, np.complex128)
    for j in range(rungs.size):
        for i in range(lags.size):
            turns[i] = np.exp(2j * np.pi * firsts[j] * lags[i])
        for bucket in range(BUCKETS):
            block = blocks[rungs[j], (bucket - firsts[j]) % BUCKETS]
            for i in range(lags.size):
                for k in range(lags.size):
                    moved[j, bucket, i, k] = block[i, k] * turns[i] * turns[k].conjugate()
    return moved


@kernel
def _best_places(
    heard: np.ndarray, expected: np.ndarray, widths: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each width, where a block is loudest against what is expected, and its mean excess."""
    bins = heard.size
    energies, usuals = np.zeros(2 * bins + 1), np.zeros(2 * bins + 1)
    for i in range(2 * bins):
        cell = i if i < bins else i - bins
        energies[i + 1], usuals[i + 1] = energies[i] + heard[cell], usuals[i] + expected[cell]
    firsts, excess = np.zeros(widths.size, np.int64), np.zeros(widths.size)
    for i in range(widths.size):
        best, width = -1.0, widths[i]
        for first in range(0, bins, width // 8 + 1):
            energy = energies[first + width] - energies[first]
            usual = usuals[first + width] - usuals[first]
            if energy > best * usual:
                best, firsts[i], excess[i] = energy / usual, first, (energy - usual) / width
    return firsts, excess


short_frame = lru_cache(maxsize=4)(ShortFrame)
