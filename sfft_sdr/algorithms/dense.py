"""The full FFT, for lengths and sparsities at which no sparse method pays or fits."""

import math

import numpy as np
import scipy.fft

from sfft_sdr.algorithms.base import Algorithm, Estimate, Sparsity
from sfft_sdr.core.atoms import power
from sfft_sdr.core.buckets import check_energy
from sfft_sdr.core.jit import kernel, step
from sfft_sdr.core.noise import ranked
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
        self._noise_share = signal.criteria.most_noise(1.0)

    def decode(self, sampler: Sampler, dynamic_range: float, trace: Trace | None) -> Estimate:
        return self.transform(sampler(self.request).samples, dynamic_range, trace)

    def transform(self, x: np.ndarray, dynamic_range: float, trace: Trace | None) -> Estimate:
        """As `decode`, without a copy of the frame."""
        spectrum = scipy.fft.fft(x, norm="forward")
        if spectrum.itemsize > 16:
            spectrum = spectrum.astype(np.complex128)
        k = self._k
        total, floor, count, left_out = _survey(
            spectrum, k, self._threshold, self._noise_share, dynamic_range
        )
        check_energy(total, spectrum)
        least = floor
        if count > k:
            powers = _powers(spectrum)
            powers.partition(-k)
            least = left_out = float(powers[-k])
        bins, values, left = _largest(spectrum, least, min(count, k))
        if trace is not None:
            trace.append(Step(0, (ZERO_TON + (_powers(spectrum) > floor)).astype(np.int8), bins))
        return Estimate(bins, values, left_out, left, count <= k)


@step
def _power_at(spectrum: np.ndarray, f: int) -> float:
    """Worked out at each use, which is quicker than filling an array of n."""
    return power(np.complex128(spectrum[f]))


@kernel
def _powers(spectrum: np.ndarray) -> np.ndarray:
    powers = np.empty(spectrum.size, np.float64)
    for f in range(spectrum.size):
        powers[f] = _power_at(spectrum, f)
    return powers


@kernel
def _survey(
    spectrum: np.ndarray, k: int, threshold: float, noise_share: float, dynamic_range: float
) -> tuple[float, float, int, float]:
    """The total power, the floor, how many bins lie above it, and the strongest of the others."""
    n, total = spectrum.size, 0.0
    for f in range(n):
        total += _power_at(spectrum, f)

    # The noise shows in the middle of the bins that the k largest leave. Those are drawn at a
    # stride that shares no factor with n, or a comb could fill them all.
    stride = n // _NOISE_BINS + 1
    while math.gcd(stride, n) > 1:
        stride += 1
    drawn = np.empty(min(n, _NOISE_BINS), np.float64)
    for i in range(drawn.size):
        drawn[i] = _power_at(spectrum, i if n <= _NOISE_BINS else i * stride % n)
    rank, noise = drawn.size * (n - k) // (2 * n), noise_share * total / n if k < n else 0.0
    if rank:
        # A rank among few bins is a rough guide, so it errs high, up to what was planned for.
        measured = ranked(drawn, rank) / -np.log1p(-rank / drawn.size)
        noise = min(noise, measured * (1 + 2 / np.sqrt(rank)))

    floor, count, bits = max(threshold * noise, total / dynamic_range), 0, np.int64(0)
    for f in range(n):
        level = _power_at(spectrum, f)
        count += level > floor
        # Powers order like their bits, and a maximum of integers vectorises.
        bits = max(bits, np.float64(0.0 if level > floor else level).view(np.int64))
    return total, floor, count, float(np.int64(bits).view(np.float64))


@kernel
def _largest(
    spectrum: np.ndarray, least: float, count: int
) -> tuple[np.ndarray, np.ndarray, float]:
    """The `count` bins above `least`, or at it if those are too few, and the power of the rest."""
    # Each loop may round a power differently, so ties get some slack, and `count` bounds the list.
    above, tied = least * (1 + 1e-14), least * (1 - 1e-14)
    ties, left = count, 0.0
    for f in range(spectrum.size):
        level = _power_at(spectrum, f)
        ties -= level > above
        left += 0.0 if level > above else level
    left -= ties * least
    # Each bin is written, and kept by moving on: a branch here would be mispredicted for large k.
    bins, kept = np.empty(count + 1, np.int64), 0
    for f in range(spectrum.size):
        level, bins[kept] = _power_at(spectrum, f), f
        is_tie = (ties > 0) & (tied <= level) & (level <= above)
        kept, ties = min(count, kept + (is_tie | (level > above))), ties - is_tie
    values = np.empty(kept, np.complex128)
    for i in range(kept):
        values[i] = spectrum[bins[i]]
    return bins[:kept], values, left
