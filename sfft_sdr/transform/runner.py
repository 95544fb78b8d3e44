"""Running an algorithm on an array, and then its fallbacks, until one leaves only noise."""

import math
from typing import Any, NamedTuple

import numpy as np

from sfft_sdr.algorithms.base import EXACT_SNR, NOISE_MARGIN, Algorithm, Estimate, Sparsity
from sfft_sdr.algorithms.dense import Dense
from sfft_sdr.core.buckets import LEAST_ENERGY
from sfft_sdr.core.gather import ArraySampler
from sfft_sdr.core.one_call import OneCall, plan_one_call, summarise
from sfft_sdr.core.request import Request
from sfft_sdr.core.trace import Trace
from sfft_sdr.core.validation import ValidationBlock, largest_error
from sfft_sdr.transform.scattered import scattered_block

SINGLE_BYTES = {"c": 8, "f": 4, "i": 2, "u": 2}
"""For each kind of number, the widest that single precision holds without loss."""
_SINGLE_PRECISION_SNR = 1e8
"""Up to this SNR, single-precision input is transformed in single precision."""
_SINGLE_RANGE, _DOUBLE_RANGE = 1e13, 1e15
"""A bin this far below the total power may be a rounding error of the input."""
VALIDATION_LENGTH = 256
_DOUBTFUL = 4.0
"""Times an algorithm's floor: noise may have put a weaker bin in the wrong place."""
_SHIFTS_PER_BIN = 6
"""A comb of m bins in one bucket shows at 1/m of the shifts. Fewer than this may fit another."""


def way_of(dtype: np.dtype, snr: float) -> tuple[float, type]:
    """The dynamic range of such input, and the precision in which it is transformed."""
    single = dtype.itemsize <= SINGLE_BYTES[dtype.kind]
    precision = np.complex64 if single and snr <= _SINGLE_PRECISION_SNR else np.complex128
    return _SINGLE_RANGE if single else _DOUBLE_RANGE, precision


class Run(NamedTuple):
    algorithm: Algorithm
    estimate: Estimate
    weakest: float
    """The power of the weakest bin."""
    doubtful: bool
    """Whether a bin may be in the wrong place, although it passed the validation blocks."""
    noise: float | None
    """The power that the bins leave, or None if noise cannot account for it."""
    trace: Trace | None


class Runner:
    """Checks each result against a block of consecutive samples and one of scattered samples."""

    def __init__(self, algorithm: Algorithm, signal: Sparsity, seed: int) -> None:
        self._algorithm, self._k = algorithm, signal.k
        self._snr, length = min(signal.snr, EXACT_SNR), min(signal.n, VALIDATION_LENGTH)
        self._blocks = ValidationBlock(signal.n, length), scattered_block(signal.n, length, seed)
        self._calls: dict[tuple[Algorithm, np.dtype], tuple[float, OneCall | None]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_calls": {}}

    def __call__(self, x: np.ndarray, trace: bool, requests: list[Request]) -> Run:
        """What it reads is added to `requests`."""
        algorithm = self._algorithm
        while True:
            steps: Trace | None = [] if trace else None
            outcome = None
            if not trace and x.flags.carray:  # The call does not check, and would misread others.
                outcome = self._in_one_call(algorithm, x, requests)
            estimate, found, weakest, fullest, error = outcome or self._in_steps(
                algorithm, x, steps, requests
            )
            noise = max(estimate.unexplained, found / EXACT_SNR)
            if (
                self._blocks[0].allows(error, noise)
                and estimate.resolved
                and estimate.white
                and estimate.bins.size <= self._k
                # Unresolved tones look like noise, so more than was planned for is a failure.
                and estimate.unexplained <= NOISE_MARGIN * found / self._snr
            ):
                shifts = sum([len(stage.shifts) for stage in algorithm.request.stages])
                crowded = _SHIFTS_PER_BIN * fullest > shifts
                doubtful = weakest < _DOUBTFUL * estimate.floor or (
                    crowded and self._blocks[0].allows(weakest, noise)
                )
                return Run(algorithm, estimate, weakest, doubtful, noise, steps)
            if algorithm.fallback is None:
                return Run(algorithm, estimate, weakest, True, None, steps)
            algorithm = algorithm.fallback

    def _in_one_call(
        self, algorithm: Algorithm, x: np.ndarray, requests: list[Request]
    ) -> tuple[Estimate, float, float, int, float] | None:
        """As `_in_steps`. None if there is no such call, or the samples are all zero or unfit."""
        key = algorithm, x.dtype
        dynamic_range, call = self._calls.get(key) or self._plan_call(*key)
        if call is None:
            return None
        total, found, weakest, fullest, error, *fields = call.run(x, dynamic_range, *call.tables)
        if not LEAST_ENERGY <= total < 1 / LEAST_ENERGY:
            return None
        requests += algorithm.request, self._blocks[0].request, self._blocks[1].request
        return Estimate._make(fields), found, weakest, fullest, error

    def _plan_call(self, algorithm: Algorithm, dtype: np.dtype) -> tuple[float, OneCall | None]:
        (dynamic_range, precision), call = way_of(dtype, self._snr), None
        if algorithm.decoder and dtype == precision:
            call = plan_one_call(algorithm.decoder, self._blocks, dtype)
        self._calls[algorithm, dtype] = dynamic_range, call
        return dynamic_range, call

    def _in_steps(
        self, algorithm: Algorithm, x: np.ndarray, trace: Trace | None, requests: list[Request]
    ) -> tuple[Estimate, float, float, int, float]:
        """The estimate, what `summarise` gives, and the sum of the blocks' largest errors."""
        (dynamic_range, precision), error = way_of(x.dtype, self._snr), 0.0
        if isinstance(algorithm, Dense):
            estimate = algorithm.transform(x, dynamic_range, trace)
            requests.append(algorithm.request)
            return estimate, np.vdot(estimate.values, estimate.values).real, math.inf, 0, error
        source = ArraySampler(x, precision)
        bins, values, *_ = estimate = algorithm.decode(source, dynamic_range, trace)
        for block in self._blocks:
            error += largest_error(source(block.request).samples, block.phases, bins, values)
        requests += source.requests
        return estimate, *summarise(bins, values, algorithm.request.stages[0].buckets), error
