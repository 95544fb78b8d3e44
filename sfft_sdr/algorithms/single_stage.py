"""The decoding loop of methods that decode each bucket of one stage by itself."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sfft_sdr.algorithms.base import Algorithm, Criteria, Estimate
from sfft_sdr.core.atoms import plan_atoms
from sfft_sdr.core.buckets import bucketize, check_energy, sum_energies
from sfft_sdr.core.detections import Detections, ascending, assess, listed, no_detections, taken
from sfft_sdr.core.jit import allocating_step, kernel_around, step
from sfft_sdr.core.noise import (
    estimate_noise,
    has_settled,
    noise_among_signal,
    noise_ceiling,
    ranked,
)
from sfft_sdr.core.one_call import Decoder, compile_one_call
from sfft_sdr.core.request import Request, Sampler, Stage
from sfft_sdr.core.trace import ZERO_TON, Step, Trace
from sfft_sdr.core.whiteness import is_white, near_pairs

_MOST_ROUNDS = 8
_NOISE_SPREAD = 0.05
"""Where buckets hold noise alone, their median and lowest eighth give levels this near."""
_NO_KINDS = np.empty(0, np.int8)


class Rules(NamedTuple):
    capacity: int
    """The most bins that one bucket may yield."""
    threshold: float
    """The energy that a bin must explain, in units of noise."""
    noise_share: float
    """The share of the mean energy that may be taken for noise without a test."""


def compile_rounds(resolve: Callable[..., None]) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """The whole decoder as one kernel, and its run in one call, around a method's step.

    ``resolve(buckets, order, atoms, tables, noise, threshold, found)`` decodes, in the given
    order, each bucket that is not settled at that noise. The kernel returns the buckets' energy,
    the number of rounds, and the fields of an `Estimate`. For a trace, it also writes each bucket's
    kind to `kinds`, which is otherwise empty.
    """

    def run_rounds(
        buckets: np.ndarray,
        dynamic_range: float,
        atoms: Any,
        tables: Any,
        pairs: np.ndarray,
        rules: Rules,
        most_rounds: int,
        kinds: np.ndarray,
    ) -> tuple[float, int, np.ndarray, np.ndarray, float, float, bool, bool]:
        count, shifts = buckets.shape
        energies, total = sum_energies(buckets)
        found = no_detections(energies, rules.capacity)
        least_noise = total / (dynamic_range * rules.threshold)
        ceiling = noise_ceiling(shifts, rules.threshold)

        noise = estimate_noise(energies, shifts)
        if noise > max(least_noise, rules.noise_share * total / buckets.size) and (
            abs(noise_among_signal(energies, shifts) - noise) > _NOISE_SPREAD * noise
        ):
            # Even the median bucket may hold signal, which only decoding it can show.
            probes = np.empty(2, np.int64)
            probes[0] = _bucket_at_rank(energies, count // 8)
            probes[1] = _bucket_at_rank(energies, count // 2)
            resolve(buckets, probes, atoms, tables, least_noise, rules.threshold, found)
            noise = _lowest_noise(found, probes, shifts, noise)

        order = np.empty(count, np.int64)
        measured, left, quiet, rounds = noise, total, False, 0
        while rounds < most_rounds and total < np.inf:
            noise = max(measured, least_noise)
            # A bucket may take hints from the one before, so the rounds alternate their direction.
            for i in range(count):
                order[i] = count - 1 - i if rounds % 2 else i
            resolve(buckets, order, atoms, tables, noise, rules.threshold, found)
            measured, largest, left = assess(found, shifts)
            quiet, rounds = largest <= noise * ceiling, rounds + 1
            if has_settled(noise, max(measured, least_noise)) and (quiet or rounds > 1):
                break

        for bucket in range(kinds.size):
            unresolved = found.residuals[bucket] > noise * ceiling
            kinds[bucket] = ZERO_TON + (2 if unresolved else min(found.counts[bucket], 2))
        # With no noise above the rounding errors, the whiteness test means nothing.
        white = not (quiet and measured > least_noise) or is_white(buckets, found.counts, pairs)
        bins, values = listed(found)
        floor = noise * rules.threshold / shifts
        by_bin = ascending(bins, atoms.n)
        bins, values = taken(bins, by_bin), taken(values, by_bin)
        return total, rounds, bins, values, floor, left / shifts, quiet, white

    compiled = kernel_around(resolve, run_rounds)
    return compiled, compile_one_call(compiled)


@allocating_step
def _bucket_at_rank(energies: np.ndarray, rank: int) -> int:
    """A bucket whose energy stands about at that rank."""
    level, best = ranked(energies, rank), 0
    for bucket in range(energies.size):
        if abs(energies[bucket] - level) < abs(energies[best] - level):
            best = bucket
    return best


@step
def _lowest_noise(found: Detections, probes: np.ndarray, shifts: int, noise: float) -> float:
    for bucket in probes:
        if found.counts[bucket]:
            noise = min(noise, found.residuals[bucket] / (shifts - found.counts[bucket]))
    return noise


class SingleStage(Algorithm):
    """Decode, measure the noise in what is left, and repeat until the two agree."""

    _kernels: tuple[Callable[..., Any], Callable[..., Any]]
    """From `compile_rounds`."""

    def __init__(self, n: int, stage: Stage, capacity: int, criteria: Criteria) -> None:
        self.request = Request(n, (stage,))
        self._atoms = plan_atoms(n, stage.shifts)
        self._pairs = near_pairs(stage.shifts)
        self._rules = Rules(capacity, criteria.threshold(n), criteria.most_noise(1.0))

    def _use_tables(self, tables: object) -> None:
        """End the planning, with whatever else the method's step needs."""
        self._given = self._atoms, tables, self._pairs, self._rules
        arguments = *self._given, _MOST_ROUNDS, _NO_KINDS
        self.decoder = Decoder(self.request, self._kernels[1], arguments)

    def decode(self, sampler: Sampler, dynamic_range: float, trace: Trace | None) -> Estimate:
        (buckets,) = bucketize(sampler(self.request))
        run_rounds, given = self._kernels[0], (buckets, dynamic_range, *self._given)
        total, rounds, *outcome = run_rounds(*given, _MOST_ROUNDS, _NO_KINDS)
        check_energy(total, buckets)
        if trace is not None:
            known: list[int] = []
            for round_ in range(rounds):  # Replaying the run keeps all recording out of it.
                kinds = np.empty(len(buckets), np.int8)
                bins = run_rounds(*given, round_ + 1, kinds)[2]
                trace.append(Step(round_, kinds, np.setdiff1d(bins, known)))
                known.extend(bins)
        return Estimate(*outcome)
