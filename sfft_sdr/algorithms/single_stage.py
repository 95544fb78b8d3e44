"""The course of a run for methods that decode each bucket of one stage by itself."""

from abc import abstractmethod

import numpy as np

from sfft_sdr.algorithms.base import Algorithm, Estimate, Outlook
from sfft_sdr.core.atoms import plan_atoms
from sfft_sdr.core.buckets import bucket_energies, bucketize
from sfft_sdr.core.colour import is_coloured, near_pairs
from sfft_sdr.core.finds import Finds, assess, listed, no_finds
from sfft_sdr.core.noise import estimate_noise, has_settled, noise_ceiling
from sfft_sdr.core.request import Request, Sampler, Stage
from sfft_sdr.core.trace import Kind, Step, Trace

_MOST_ROUNDS = 8


class SingleStage(Algorithm):
    """Decode, measure the noise in what is left, and repeat until the two agree."""

    def __init__(self, n: int, stage: Stage, capacity: int, outlook: Outlook) -> None:
        self.request = Request(n, (stage,))
        self._capacity = capacity
        self._outlook = outlook
        self._threshold = outlook.threshold(n)
        self._ceiling = noise_ceiling(len(stage.shifts), self._threshold)
        self._atoms = plan_atoms(n, stage.shifts)
        self._pairs = near_pairs(stage.shifts)
        # A bucket may take hints from the one before, so the rounds alternate their direction.
        self._orders = np.arange(stage.buckets), np.arange(stage.buckets - 1, -1, -1)

    @abstractmethod
    def _resolve(self, buckets: np.ndarray, order: np.ndarray, noise: float, finds: Finds) -> None:
        """Decode, in the given order, each bucket that is not settled at this noise."""

    def decode(self, sampler: Sampler, dynamic_range: float, trace: Trace | None) -> Estimate:
        (buckets,) = bucketize(sampler(self.request))
        energies, total = bucket_energies(buckets)
        shifts = buckets.shape[1]
        least_noise = total / (dynamic_range * self._threshold)
        finds = no_finds(energies, self._capacity)

        noise = max(least_noise, self._first_noise(buckets, finds, total, least_noise))
        for round_ in range(_MOST_ROUNDS):
            self._resolve(buckets, self._orders[round_ % 2], noise, finds)
            if trace is not None:
                trace.append(step_of(round_, finds, noise * self._ceiling, trace))
            measured, largest, left = assess(finds, shifts)
            measured, quiet = max(measured, least_noise), largest <= noise * self._ceiling
            if (has_settled(noise, measured) and (quiet or round_)) or round_ == _MOST_ROUNDS - 1:
                break
            noise = measured

        # With no noise above the rounding errors, their colour means nothing.
        coloured = measured > least_noise and is_coloured(buckets, finds.counts, self._pairs)
        return Estimate.of(
            *listed(finds),
            floor=noise * self._threshold / shifts,
            unexplained=left / shifts,
            resolved=bool(quiet and not coloured),
        )

    def _first_noise(self, buckets: np.ndarray, finds: Finds, total: float, least: float) -> float:
        """The median bucket's level, unless probing shows that even that bucket holds signal."""
        count, shifts = buckets.shape
        noise = estimate_noise(finds.residuals, shifts)
        if noise > max(least, self._outlook.most_noise(total / buckets.size)):
            ranks = [count // 8, count // 2]
            probes = finds.residuals.argpartition(ranks)[ranks]
            self._resolve(buckets, probes, least, finds)
            for bucket in probes[finds.counts[probes] > 0]:
                noise = min(noise, finds.residuals[bucket] / (shifts - finds.counts[bucket]))
        return noise


def step_of(round_: int, finds: Finds, ceiling: float, earlier: Trace) -> Step:
    """The state of all buckets, with the bins that no earlier step has."""
    tones = np.where(finds.residuals > ceiling, 2, np.minimum(finds.counts, 2))
    known = [f for step in earlier for f in step.bins]
    bins = np.setdiff1d(listed(finds)[0], known)
    return Step(round_, (Kind.ZERO_TON + tones).astype(np.int8), bins)
