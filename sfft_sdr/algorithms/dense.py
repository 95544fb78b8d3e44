"""The full FFT, for lengths and sparsities at which no sparse method pays or fits."""

import math

import numpy as np

from sfft_sdr.algorithms.base import Algorithm, Estimate, Sparsity
from sfft_sdr.core.buckets import bucket_energies, bucketize
from sfft_sdr.core.request import Request, Sampler, Stage
from sfft_sdr.core.trace import Kind, Step, Trace


class Dense(Algorithm):
    """One stage with a bucket for every bin. It reads all samples, and its result says so."""

    name = "dense"

    def __init__(self, signal: Sparsity) -> None:
        self.request = Request(signal.n, (Stage(signal.n, (0,)),))
        self._signal = signal
        self._threshold = signal.outlook.threshold(signal.n)

    def decode(self, sampler: Sampler, dynamic_range: float, trace: Trace | None) -> Estimate:
        (spectrum,) = bucketize(sampler(self.request))
        powers, total = bucket_energies(spectrum)
        floor = max(self._threshold * self._noise(powers, total), total / dynamic_range)
        bins = np.flatnonzero(powers > floor)
        if trace is not None:
            trace.append(Step(0, (Kind.ZERO_TON + (powers > floor)).astype(np.int8), bins))
        powers[bins] = 0
        values = spectrum[bins, 0].astype(np.complex128)
        return Estimate(bins, values, floor, float(powers.sum()), resolved=True)

    def _noise(self, powers: np.ndarray, total: float) -> float:
        """The mean power of an empty bin, judged from bins that the k largest leave."""
        n, k = self._signal.n, self._signal.k
        rank = (n - k) // 2
        if rank == 0:
            return 0.0
        measured = np.partition(powers, rank)[rank] / -math.log1p(-rank / n)
        # A rank among few bins is a rough guide, so it errs high, up to what was planned for.
        return min(
            float(measured) * (1 + 2 / math.sqrt(rank)), self._signal.outlook.most_noise(total / n)
        )
