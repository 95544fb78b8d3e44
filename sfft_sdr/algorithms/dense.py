"""The full FFT, for lengths and sparsities at which no sparse method pays or fits."""

import math

import numpy as np
import scipy.fft

from sfft_sdr.algorithms.base import Estimate, Sparsity
from sfft_sdr.core.atoms import power
from sfft_sdr.core.buckets import check_energy
from sfft_sdr.core.jit import kernel
from sfft_sdr.core.noise import ranked
from sfft_sdr.core.request import Request, Stage
from sfft_sdr.core.trace import ZERO_TON, Step, Trace

_NOISE_BINS = 4096
"""About this many bins are enough to measure the noise."""


class Dense:
    """One stage with a bucket for every bin. It alone is given the whole frame."""

    name = "dense"

    def __init__(self, signal: Sparsity) -> None:
        self.request = Request(signal.n, (Stage(signal.n, (0,)),))
        self._k = signal.k
        self._threshold = signal.outlook.threshold(signal.n)
        self._excused = signal.outlook.most_noise(1.0)

    def transform(self, x: np.ndarray, dynamic_range: float, trace: Trace | None) -> Estimate:
        spectrum = scipy.fft.fft(x, norm="forward")
        if spectrum.itemsize > 16:
            spectrum = spectrum.astype(np.complex128)
        k = self._k
        powers, total, floor, count = _survey(
            spectrum, k, self._threshold, self._excused, dynamic_range
        )
        check_energy(total, spectrum)
        least = floor if count <= k else float(np.partition(powers, -k)[-k])
        bins, values, left = _largest(spectrum, powers, least, min(count, k))
        if trace is not None:
            trace.append(Step(0, (ZERO_TON + (powers > floor)).astype(np.int8), bins))
        return Estimate(bins, values, floor, left, count <= k)


@kernel
def _survey(
    spectrum: np.ndarray, k: int, threshold: float, excused: float, dynamic_range: float
) -> tuple[np.ndarray, float, float, int]:
    """The power of each bin, their sum, the floor, and how many bins lie above it."""
    n = spectrum.size
    powers, total = np.empty(n, np.float64), 0.0
    for f in range(n):
        powers[f] = power(np.complex128(spectrum[f]))
        total += powers[f]

    # The noise shows in the middle of the bins that the k largest leave. Those are drawn at a
    # stride that shares no factor with n, or a comb could fill them all.
    stride = n // _NOISE_BINS + 1
    while math.gcd(stride, n) > 1:
        stride += 1
    drawn = np.empty(min(n, _NOISE_BINS), np.float64)
    for i in range(drawn.size):
        drawn[i] = powers[i if n <= _NOISE_BINS else i * stride % n]
    rank, noise = drawn.size * (n - k) // (2 * n), excused * total / n if k < n else 0.0
    if rank:
        # A rank among few bins is a rough guide, so it errs high, up to what was planned for.
        measured = ranked(drawn, rank) / -np.log1p(-rank / drawn.size)
        noise = min(noise, measured * (1 + 2 / np.sqrt(rank)))

    floor, count = max(threshold * noise, total / dynamic_range), 0
    for f in range(n):
        count += powers[f] > floor
    return powers, total, floor, count


@kernel
def _largest(
    spectrum: np.ndarray, powers: np.ndarray, least: float, count: int
) -> tuple[np.ndarray, np.ndarray, float]:
    """The `count` bins above `least`, or at it if those are too few, and the power of the rest."""
    ties, left = count, 0.0
    for f in range(powers.size):
        ties -= powers[f] > least
        left += 0.0 if powers[f] > least else powers[f]
    left -= ties * least
    # Each bin is written, and kept by moving on: a branch here would be mispredicted for large k.
    bins, values, kept = np.empty(count + 1, np.int64), np.empty(count, np.complex128), 0
    for f in range(powers.size):
        bins[kept] = f
        kept += powers[f] > least
        if ties and powers[f] == least:
            kept, ties = kept + 1, ties - 1
    for i in range(count):
        values[i] = spectrum[bins[i]]
    return bins[:count], values, left
