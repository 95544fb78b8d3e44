"""FFAST and R-FFAST as published (the paper's sections 3.2 and 4.2).

They run in the same kernel as our forms, under other `Rules`. Three things are corrected. Phase
differences are taken from their mean, so that they cannot wrap. The borders of R-FFAST's binary
decisions move away from the phase. And where the three factors of N are too few buckets, the
stages are their products.
"""

import contextlib
import math
from dataclasses import replace

import numpy as np

from sfft_sdr.algorithms import peeling
from sfft_sdr.algorithms.base import Criteria, Parameters, Planner, Sparsity, UnusableLength
from sfft_sdr.algorithms.load import samples_for_noise
from sfft_sdr.algorithms.peeling import Peeling, PeelingShape
from sfft_sdr.algorithms.peeling.graph import (
    BY_BITS,
    BY_FIXED_BITS,
    BY_REFINING,
    Clusters,
    Rules,
    kay_error,
)
from sfft_sdr.algorithms.peeling.stages import Stages, balanced_length, stage_choices
from sfft_sdr.algorithms.published import SUFFIX, Published, Solution, given_changes
from sfft_sdr.common.errors import BadValue
from sfft_sdr.core.request import Sampler
from sfft_sdr.core.trace import Trace

CHANGES = ("refining", "tests", "refit", "sizes")
"""Our changes, which docs/algorithms.md describes."""

_STAGES = 3
_MOST_LOAD = 1.5
"""Bins to a bucket. Three large stages peel up to 2.44, and small ones need a margin."""
_BORDERS = {"moving": BY_BITS, "fixed": BY_FIXED_BITS}
_LEAST_MEASUREMENT_SNR = 1.25
"""Below this, phase differences wrap so often that no m helps Kay's estimator."""
_LARGEST_ERROR = 0.1
"""In radians. The nearest border of a decision is an eighth of a turn from the phase."""
_WIDEST = 64
_LONGER = 1.1


class BinaryClusters(Clusters):
    """The paper's clusters, whose spacing doubles from each to the next."""

    def spacings(self, candidates: int) -> np.ndarray:
        return 1 << np.arange(self.steps)


def binary_clusters(n: int, buckets: int, signal: Sparsity | None, given: Parameters) -> Clusters:
    """C = O(log N) bits, of m = O(log^(1/3) N) shifts each, and more shifts at a low SNR.

    The bits narrow the bin down to half the distance between a bucket's candidates.
    """
    steps = math.ceil(math.log2(n / buckets)) + 1
    width = max(2, math.ceil(math.log2(n) ** (1 / 3)))
    if signal and not signal.is_exact:
        width = max(width, min(_WIDEST, math.ceil(samples_for_noise(signal) / (buckets * steps))))
        snr = buckets * signal.snr / signal.k
        while width < _WIDEST and kay_error(width, snr) > _LARGEST_ERROR:
            width += 1
    return BinaryClusters(*peeling.given_clusters(steps, width, given))


def _stages_for(signal: Sparsity, robust: bool) -> Stages:
    """The three smallest stages that K bins peel from: factors of N while K is near N^(1/3)."""
    fewest = signal.k / _MOST_LOAD
    if robust:
        fewest = max(fewest, _LEAST_MEASUREMENT_SNR * signal.k / signal.snr)
    choices = [s for s in stage_choices(signal.n) if len(s) == _STAGES and min(s) >= fewest]
    if not choices:
        raise UnusableLength
    return min(choices, key=lambda stages: (sum(stages), stages))


def _rules(k: int | None, given: Parameters) -> Rules:
    """Thresholds alone identify a bucket, and peeling stops at `k` bins if that is known."""
    borders, changes = given.get("borders", "moving"), given_changes(given, CHANGES)
    if not isinstance(borders, str) or borders not in _BORDERS:
        raise BadValue(f"borders must be one of {', '.join(_BORDERS)}, not {borders!r}")
    refining = changes & {"refining", "sizes"}  # Our sizes have too few steps for single bits.
    rules = Rules(
        search=BY_REFINING if refining else _BORDERS[borders],
        wary="tests" in changes,
        refit="refit" in changes,
    )
    return rules if k is None or rules.wary else rules._replace(most_peels=k)


class PublishedPeeling(Published):
    """One pass of peeling. The thresholds T0 and T1 follow the noise in the quietest buckets."""

    def __init__(
        self,
        shape: PeelingShape,
        k: int | None,
        given: Parameters,
        seed: int,
        criteria: Criteria,
        shifts: tuple[int, ...] = (),
    ) -> None:
        super().__init__(shape.n, criteria)
        self._peeling = Peeling(shape, given, seed, criteria, shifts, _rules(k, given))
        self.name, self.request = self._peeling.name + SUFFIX, self._peeling.request
        stored = {name: given[name] for name in ("K", "borders") if name in given}
        self.design = {**self._peeling.design, **stored}

    def solve(self, sampler: Sampler, dynamic_range: float, trace: Trace | None) -> Solution:
        capture, shifts = sampler(self.request), self.request.stages[0].shifts
        # That turns the capture into buckets, and peels a copy of them.
        bins, values, *_ = self._peeling.decode(lambda _: capture, dynamic_range, trace)
        return Solution(bins, values, capture.by_stage(), shifts)


class PublishedPeelingPlanner(Planner):
    def __init__(self, robust: bool) -> None:
        self._robust = robust
        own = ("m", "C", "borders") if robust else ()
        self.parameters = ("stages", "decoder", *own, "changes")

    def for_sparsity(self, signal: Sparsity, seed: int, given: Parameters) -> PublishedPeeling:
        return PublishedPeeling(self._shape(signal, given), signal.k, given, seed, signal.criteria)

    def _shape(self, signal: Sparsity, given: Parameters) -> PeelingShape:
        changes = given_changes(given, CHANGES)
        if "sizes" in changes:
            return peeling.shape_for_sparsity(signal, self._robust, given)
        if "stages" in given:
            stages = peeling.given_stages(given["stages"], signal.n)
        else:
            stages = _stages_for(signal, self._robust)
        clusters = None
        if self._robust and "refining" in changes:
            clusters = peeling.clusters_for(signal, stages, given)
        elif self._robust:
            clusters = binary_clusters(signal.n, min(stages), signal, given)
        return PeelingShape(signal.n, stages, clusters)

    def next_length(self, signal: Sparsity) -> int:
        """The first product of three co-prime factors of like size that has stages for K."""
        at_least = signal.n
        while at_least <= 1 << 32:
            if n := balanced_length(at_least, _STAGES):
                with contextlib.suppress(UnusableLength):
                    _stages_for(replace(signal, n=n), self._robust)
                    return n
            at_least = math.ceil(_LONGER * at_least)
        return at_least
