"""`pursuit`: the paper's compressed-sensing step used alone. It needs no K."""

import numpy as np

from sfft_sdr.algorithms.base import (
    FALSE_ALARMS_LIVE,
    FALSE_ALARMS_PLANNED,
    Algorithm,
    Estimate,
    Planner,
    Sparsity,
)
from sfft_sdr.algorithms.load import next_usable_length
from sfft_sdr.algorithms.pursuit.greedy import Finds, no_finds, pursue
from sfft_sdr.algorithms.pursuit.sizing import Shape, shape_for_budget, shape_for_sparsity
from sfft_sdr.core.atoms import plan_atoms
from sfft_sdr.core.buckets import bucket_energies, bucketize
from sfft_sdr.core.colour import NEAR_SHIFTS, is_coloured, near_pairs
from sfft_sdr.core.noise import detection_threshold, estimate_noise, noise_ceiling
from sfft_sdr.core.request import Request, Sampler, Stage
from sfft_sdr.core.search import plan_search
from sfft_sdr.core.shifts import incoherent_shifts

_MOST_ROUNDS = 8
_SETTLED = 0.1
"""The noise has settled when a round changes it by less than this share."""


class Pursuit(Algorithm):
    """One stage of incoherent shifts, and a greedy search in each bucket that holds energy."""

    name = "pursuit"

    def __init__(self, shape: Shape, seed: int, false_alarms: float) -> None:
        n, buckets, _ = self.shape = shape
        rng = np.random.default_rng(seed)
        shifts = incoherent_shifts(shape.shifts, n // buckets, rng, including=NEAR_SHIFTS)
        self.request = Request(n, (Stage(buckets, shifts),))
        self._atoms = plan_atoms(n, shifts)
        self._table = plan_search(self._atoms, buckets)
        self._pairs = near_pairs(shifts)
        self._threshold = detection_threshold(n, false_alarms)
        # Hints pass from a bucket to the next, so the rounds alternate their direction.
        self._orders = np.arange(buckets), np.arange(buckets - 1, -1, -1)

    def decode(self, sampler: Sampler, dynamic_range: float) -> Estimate:
        (buckets,) = bucketize(sampler(self.request))
        energies = bucket_energies(buckets)
        shifts = self.shape.shifts
        least_noise = float(energies.sum()) / (dynamic_range * self._threshold)
        finds = no_finds(energies, self.shape.capacity)

        noise = self._first_noise(buckets, finds, least_noise)
        for round_ in range(_MOST_ROUNDS):
            self._pursue(buckets, self._orders[round_ % 2], noise, finds)
            measured = max(least_noise, estimate_noise(finds.residuals, shifts - finds.counts))
            quiet = finds.residuals.max() <= noise * noise_ceiling(shifts, self._threshold)
            settled = abs(measured - noise) <= _SETTLED * noise
            if (settled and (quiet or round_ > 0)) or round_ == _MOST_ROUNDS - 1:
                break
            noise = measured

        # With no noise above the rounding errors, their colour means nothing.
        coloured = measured > least_noise and is_coloured(buckets, finds.counts, self._pairs)
        found = np.arange(self.shape.capacity) < finds.counts[:, None]
        bins = finds.bins[found]
        ascending = bins.argsort()
        return Estimate(
            bins=bins[ascending],
            values=finds.values[found][ascending],
            floor=noise * self._threshold / shifts,
            unexplained=float(finds.residuals.sum()) / shifts,
            resolved=bool(quiet and not coloured),
        )

    def _first_noise(self, buckets: np.ndarray, finds: Finds, least_noise: float) -> float:
        """The median bucket's level, unless probing shows that even that bucket holds signal."""
        shifts = self.shape.shifts
        noise = estimate_noise(finds.residuals, shifts)
        if noise > least_noise:
            ranks = [self.shape.buckets // 8, self.shape.buckets // 2]
            probes = finds.residuals.argpartition(ranks)[ranks]
            self._pursue(buckets, probes, least_noise, finds)
            for bucket in probes[finds.counts[probes] > 0]:
                noise = min(noise, finds.residuals[bucket] / (shifts - finds.counts[bucket]))
        return max(noise, least_noise)

    def _pursue(self, buckets: np.ndarray, order: np.ndarray, noise: float, finds: Finds) -> None:
        pursue(buckets, order, self._atoms, self._table, noise, self._threshold, finds)


class PursuitPlanner(Planner):
    def for_sparsity(self, signal: Sparsity, seed: int) -> Pursuit:
        return Pursuit(shape_for_sparsity(signal), seed, FALSE_ALARMS_PLANNED)

    def next_length(self, signal: Sparsity) -> int:
        return next_usable_length(signal, shape_for_sparsity)

    def for_budget(self, n: int, budget: float, seed: int) -> Pursuit:
        return Pursuit(shape_for_budget(n, budget), seed, FALSE_ALARMS_LIVE)
