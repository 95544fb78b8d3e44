"""`pursuit`: the paper's compressed-sensing step used alone, and its B and R. It needs no K."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sfft_sdr.algorithms.base import (
    Algorithm,
    Criteria,
    Parameters,
    Sparsity,
    UnusableLength,
)
from sfft_sdr.algorithms.load import (
    FEWEST_BUCKETS,
    BinaryPlanner,
    bucket_counts,
    fullest_bucket,
    samples_for_noise,
)
from sfft_sdr.algorithms.pursuit.full_search import plan_search
from sfft_sdr.algorithms.pursuit.search import (
    Tables,
    plan_lags,
    pursue,
    staging_shifts,
    unlikely_score,
)
from sfft_sdr.algorithms.pursuit.sieve import Sieve, sieve_shape
from sfft_sdr.algorithms.single_stage import SingleStage, compile_rounds
from sfft_sdr.common.errors import BadValue, integer
from sfft_sdr.core.atoms import incoherent_shifts
from sfft_sdr.core.request import Stage
from sfft_sdr.core.whiteness import NEAR_SHIFTS

FEWEST_SHIFTS = 12
MOST_SHIFTS = 256
_MOST_CANDIDATES = 1 << 20

_RISK, _FIRST_RISK = 5e-4, 0.03
"""The chance of a bucket that the greedy search gets wrong, in one run and after one request."""

_CANDIDATE_COST, _BIN_COST = 0.001, 1.5
"""The time to try one candidate, and to fit one bin, at one shift."""
_STAGING_SNR = 50.0
"""From this ratio of a bin's power to its bucket's noise, the staged search finds single-tons."""
_CAUTIOUS_SNR = 10.0
"""Below this SNR of the whole signal, that ratio is seldom reached."""

_FIRST_RESTARTS, _RESTARTS = 3, 16
"""For a bucket that is left unexplained: before a second request, and once all is read."""
_SHIFTS_SAVED = 1
"""`_chance_of_failing` was measured with five restarts. `_RESTARTS` save this many shifts more."""


class PursuitShape(NamedTuple):
    n: int
    buckets: int
    shifts: int
    further: int = 0
    """The shifts of a second request, which is made only if a bucket is left unresolved."""

    @property
    def capacity(self) -> int:
        """The most bins that one bucket may yield."""
        return self.shifts // 3


def shape_cost(shape: PursuitShape, signal: Sparsity) -> float:
    """The modelled time of a run, in units of one sample gathered and transformed."""
    n, buckets, shifts, _ = shape
    collisions = signal.k**2 / (2 * buckets)
    searches, fits = 1 + collisions, signal.k + 6 * collisions
    if buckets * signal.snr < _STAGING_SNR * signal.k:
        searches += signal.k
    return shifts * (buckets + _BIN_COST * fits + _CANDIDATE_COST * searches * n / buckets)


def _chance_of_failing(load: int, shifts: int, candidates: int) -> float:
    """On a bucket of equal bins: a fit to trials with L from 2^10 to 2^16 and R from 14 to 32."""
    return min(1, max(1, candidates / 100) ** 1.5 * math.exp(-2 * (shifts - 8) / load))


def _shifts_for_collisions(k: int, buckets: int, candidates: int, risk: float) -> int:
    """The fewest with which the greedy search resolves every bucket, but for that `risk`."""
    mean, fullest = k / buckets, fullest_bucket(k, buckets)
    loads = range(2, fullest + 1)
    expected = {a: buckets * math.exp(-mean) * mean**a / math.factorial(a) for a in loads}

    def failures(shifts: int) -> float:
        return sum(expected[a] * _chance_of_failing(a, shifts, candidates) for a in loads)

    counts = range(FEWEST_SHIFTS, MOST_SHIFTS)
    return next((count for count in counts if failures(count) <= risk), MOST_SHIFTS)


def shape_for_sparsity(signal: Sparsity, given: Parameters) -> PursuitShape:
    """The quickest shape that resolves the fullest bucket and lifts a bin clear of the noise."""
    fewest = max(FEWEST_BUCKETS, signal.k, signal.n / _MOST_CANDIDATES)
    shapes = []
    for buckets in bucket_counts(signal.n, fewest, given):
        candidates = signal.n // buckets
        load = fullest_bucket(signal.k, buckets)
        first = shifts = math.ceil(samples_for_noise(signal) / buckets)
        if load <= MOST_SHIFTS // 3:
            usual, worst = (
                _shifts_for_collisions(signal.k, buckets, candidates, risk)
                for risk in (_FIRST_RISK, _RISK)
            )
            first = max(first, usual)
            shifts = max(first, worst - _SHIFTS_SAVED, 3 * (load + 1))
        else:
            first = shifts = max(shifts, MOST_SHIFTS)
        first, shifts = min(first, candidates), min(shifts, candidates)
        fits = FEWEST_SHIFTS <= shifts <= MOST_SHIFTS and shifts >= 3 * load
        if "R" in given:
            fixed = integer("R", given["R"], 3, MOST_SHIFTS)
            first, shifts, fits = fixed, fixed, fits and shifts <= fixed <= candidates
        if "B" in given:
            if not max(3, shifts) <= candidates <= _MOST_CANDIDATES:
                raise BadValue(
                    f"B={buckets} leaves {candidates} candidates in a bucket, and there must be "
                    f"from {max(3, shifts)} to {_MOST_CANDIDATES}: change B or R"
                )
            first, shifts = min(first, MOST_SHIFTS), min(shifts, MOST_SHIFTS)
            return PursuitShape(signal.n, buckets, first, shifts - first)
        if fits:
            shapes.append(PursuitShape(signal.n, buckets, first, shifts - first))
    if not shapes:
        raise UnusableLength
    return min(shapes, key=lambda shape: shape_cost(shape, signal))


def _paired_shifts(shape: PursuitShape, k: int, seed: int) -> set[int]:
    """Adjacent shifts share a cache line, so those that only noise calls for come in pairs."""
    candidates = shape.n // shape.buckets
    if 2 * candidates < shape.shifts**2 or fullest_bucket(k, shape.buckets) > shape.capacity:
        return set()
    apart = max(_shifts_for_collisions(k, shape.buckets, candidates, _RISK), shape.shifts // 2)
    if apart >= shape.shifts:
        return set()
    needed = _needed_shifts(candidates, shape.shifts)
    firsts = incoherent_shifts(apart, candidates, np.random.default_rng(seed), including=needed)
    seconds = [shift + 1 for shift in reversed(firsts) if shift + 1 < candidates]
    return {*firsts, *seconds[: shape.shifts - apart]}


def _needed_shifts(candidates: int, count: int) -> tuple[int, ...]:
    return tuple(sorted({*NEAR_SHIFTS, *staging_shifts(candidates, count)}))


class Pursuit(SingleStage):
    """Incoherent shifts, and a greedy search in each bucket that holds energy."""

    name = "pursuit"
    _kernels = compile_rounds(pursue)

    def __init__(
        self,
        shape: PursuitShape,
        seed: int,
        criteria: Criteria,
        shifts: tuple[int, ...] = (),
        including: Iterable[int] = (),
        restarts: int = 0,
    ) -> None:
        """It takes the `shifts` given, or else chooses some, `including` those.

        Real signals leave many buckets that no attempt resolves, so `restarts` do not pay on them.
        """
        n, buckets, count, _ = shape
        rng = np.random.default_rng(seed)
        needed = sorted({*including, *_needed_shifts(n // buckets, count)})
        shifts = shifts or incoherent_shifts(count, n // buckets, rng, including=tuple(needed))
        super().__init__(n, Stage(buckets, shifts), shape.capacity, criteria)
        cautious = criteria.snr is not None and criteria.snr < _CAUTIOUS_SNR
        lags = plan_lags(shifts, n // buckets, cautious=cautious)
        enough = unlikely_score(n // buckets, len(shifts)) if restarts else math.inf
        search = plan_search(self._atoms, buckets)
        self._use_tables(Tables(search, lags, restarts, enough, windowed=criteria.windowed))


class PursuitPlanner(BinaryPlanner):
    parameters = ("B", "R")
    shape = staticmethod(shape_for_sparsity)

    def for_sparsity(self, signal: Sparsity, seed: int, given: Parameters) -> Algorithm:
        shape = shape_for_sparsity(signal, given)
        if shape.further:
            first = Pursuit(shape, seed, signal.criteria, restarts=_FIRST_RESTARTS)
            whole = PursuitShape(shape.n, shape.buckets, shape.shifts + shape.further)
            held = first.request.stages[0].shifts
            first.fallback = Pursuit(whole, seed, signal.criteria, (), held, _RESTARTS)
            return first
        including = () if "R" in given else _paired_shifts(shape, signal.k, seed)
        return Pursuit(shape, seed, signal.criteria, including=including, restarts=_RESTARTS)

    def quicker(self, signal: Sparsity, seed: int) -> Algorithm | None:
        shape, sieve = shape_for_sparsity(signal, {}), sieve_shape(signal)
        if sieve and sieve.samples < shape.buckets * shape.shifts:
            return Sieve(sieve, seed, signal.criteria)
        return None

    def cost(self, signal: Sparsity) -> float:
        return shape_cost(shape_for_sparsity(signal, {}), signal)
