"""The full FFT, for lengths and sparsities at which no sparse method pays or fits."""

import math
from itertools import count

import numpy as np
import scipy.fft

from sfft_sdr.algorithms.base import Algorithm, Estimate, Sparsity, strongest
from sfft_sdr.core.atoms import power
from sfft_sdr.core.buckets import bucket_energies
from sfft_sdr.core.jit import kernel
from sfft_sdr.core.request import Request, Sampler, Stage
from sfft_sdr.core.trace import ZERO_TON, Step, Trace

_NOISE_BINS = 4096
"""About this many bins are enough to measure the noise."""


class Dense(Algorithm):
    """One stage with a bucket for every bin. Its floor is the strongest bin that it leaves out."""

    name = "dense"

    def __init__(self, signal: Sparsity) -> None:
        self.request = Request(signal.n, (Stage(signal.n, (0,)),))
        self._k = signal.k
        self._threshold = signal.criteria.threshold(signal.n)
        self._noise_share = signal.criteria.most_noise(1.0) if signal.k < signal.n else 0.0
        # A stride that shared a factor with n would let a comb fill all the bins that are drawn.
        stride = next(s for s in count(signal.n // _NOISE_BINS + 1) if math.gcd(s, signal.n) == 1)
        self._drawn = np.arange(min(signal.n, _NOISE_BINS)) * stride % signal.n

    def decode(self, sampler: Sampler, dynamic_range: float, trace: Trace | None) -> Estimate:
        return self.transform(sampler(self.request).samples, dynamic_range, trace)

    def transform(self, x: np.ndarray, dynamic_range: float, trace: Trace | None) -> Estimate:
        """As `decode`, without a copy of the frame."""
        spectrum = scipy.fft.fft(x, norm="forward")
        if spectrum.itemsize > 16:
            spectrum = spectrum.astype(np.complex128)
        _, total = bucket_energies(spectrum[None])
        floor = max(self._threshold * self._noise(spectrum, total), total / dynamic_range)
        bins, left_out, left = _above(spectrum, floor, self._k + 1)
        if not (resolved := bins.size <= self._k):
            bins, values = strongest(np.arange(spectrum.size), spectrum, self._k)
            powers = np.abs(values, dtype=float) ** 2
            left_out, left = float(powers.min()), total - float(powers.sum())
        if trace is not None:
            kinds = ZERO_TON + (np.abs(spectrum) > math.sqrt(floor))
            trace.append(Step(0, kinds.astype(np.int8), bins))
        return Estimate(bins, spectrum[bins].astype(np.complex128), left_out, left, resolved)

    def _noise(self, spectrum: np.ndarray, total: float) -> float:
        """It shows in the middle of the bins that the k largest leave."""
        n, drawn = spectrum.size, np.abs(spectrum[self._drawn])
        rank, planned = drawn.size * (n - self._k) // (2 * n), self._noise_share * total / n
        if rank == 0:
            return planned
        drawn.partition(rank)
        # A rank among few bins is a rough guide, so it errs high, up to what was planned for.
        measured = float(drawn[rank]) ** 2 / -math.log1p(-rank / drawn.size)
        return min(planned, measured * (1 + 2 / math.sqrt(rank)))


@kernel
def _above(spectrum: np.ndarray, floor: float, most: int) -> tuple[np.ndarray, float, float]:
    """Up to `most` bins above the floor, and the largest and the total power of those below."""
    bins, kept, largest, left = np.empty(most + 1, np.int64), 0, 0.0, 0.0
    for f in range(spectrum.size):
        level = power(np.complex128(spectrum[f]))
        # Each bin is written, and kept by moving on: a branch would be mispredicted for large k.
        bins[kept] = f
        kept = min(most, kept + (level > floor))
        other = 0.0 if level > floor else level
        largest, left = max(largest, other), left + other
    return bins[:kept], largest, left
