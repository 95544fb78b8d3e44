"""sFFT-DT 1.0 to 3.0 as published (the paper's sections 3.1 and 4.1).

Three things are corrected. The shifts number 3 a_m + P, as the paper lists them. The pencil is
mirrored, because the eigenvalues of the paper's are the conjugates of the z_j. And where a bucket's
bins leave more than noise, its count is raised, because the singular values count two bins that lie
close on the circle as one.
"""

from typing import NamedTuple

import numpy as np

from sfft_sdr.algorithms import oneshot
from sfft_sdr.algorithms.base import Criteria, Parameters, Sparsity, UnusableLength, strongest
from sfft_sdr.algorithms.load import BinaryPlanner, bucket_counts, repeats_in
from sfft_sdr.algorithms.oneshot.moments import (
    BY_DIPS,
    BY_PENCIL,
    BY_ROOTS,
    BY_SMALLEST,
    LARGE,
    decompose,
    estimate,
    locate,
    new_moments,
    widest_reach,
)
from sfft_sdr.algorithms.published import (
    Published,
    Solution,
    given_changes,
    kinds_of,
    median_noise,
)
from sfft_sdr.common.errors import integer
from sfft_sdr.core.atoms import Atoms, incoherent_shifts, plan_atoms
from sfft_sdr.core.buckets import bucket_energies, bucketize
from sfft_sdr.core.detections import (
    Detections,
    keep_significant,
    new_fit,
    no_detections,
    residual_energy,
)
from sfft_sdr.core.jit import kernel
from sfft_sdr.core.noise import noise_ceiling, quiet_level
from sfft_sdr.core.request import Request, Sampler, Stage
from sfft_sdr.core.trace import Step, Trace, Workings

MOST_TONES, BUCKETS_PER_BIN, MOST_CANDIDATES = 4, 32, 1000
"""Theorem 4's a_m, its B / K, and its limit on L."""
CHANGES = ("threshold", "moments", "dips", "dictionary", "shifts", "sizes")
"""Our changes, which docs/algorithms.md describes."""

LOCATORS = {"dt1-published": BY_ROOTS, "dt2-published": BY_SMALLEST, "dt3-published": BY_PENCIL}


class Design(NamedTuple):
    """All that a published one-shot algorithm depends on, but for B."""

    locator: int
    most_tones: int
    """a_m."""
    random: int
    """P."""
    thresholded: bool
    """This field and those below stand for our changes: this one for "threshold"."""
    all_moments: bool
    """Whether there are 2 a_m + 1 moments, and the locator and the fit use them all."""
    widening: bool
    """Whether the dictionary widens."""
    tuned: bool
    """Whether the random shifts are tuned."""

    @classmethod
    def of(cls, locator: int, given: Parameters, known: tuple[str, ...] = CHANGES) -> "Design":
        """The paper's a_m = 4 and P = 3 a_m, but for what the user fixed or changed."""
        changes = given_changes(given, known)
        most_tones = integer("a_m", given.get("a_m", MOST_TONES), 1, oneshot.MOST_TONES_GIVEN)
        random = integer("P", given.get("P", 3 * most_tones), 1, oneshot.MOST_RANDOM)
        if locator == BY_SMALLEST and "dips" in changes:
            locator = BY_DIPS
        made = (name in changes for name in ("threshold", "moments", "dictionary", "shifts"))
        return cls(locator, most_tones, random, *made)

    @property
    def consecutive(self) -> range:
        if self.all_moments:
            return range(2 * self.most_tones + 1)
        return range(-self.most_tones, 2 * self.most_tones)

    @property
    def total(self) -> int:
        return len(self.consecutive) + self.random

    def shifts(self, n: int, buckets: int, seed: int) -> tuple[int, ...]:
        """The consecutive shifts, then random ones that read other samples while any are left."""
        period, rng = max(n // buckets, self.total), np.random.default_rng(seed)
        first = self.consecutive
        if self.tuned:
            tuned = incoherent_shifts(self.total, period, rng, tuple(range(len(first))))
            return tuple((first.start + shift) % n for shift in tuned)
        others = first.stop + rng.choice(period - len(first), self.random, replace=False)
        return tuple(shift % n for shift in (*first, *others.tolist()))


@kernel
def _singular_values(
    buckets: np.ndarray, order: np.ndarray, origin: int, side: int, noise: float
) -> np.ndarray:
    """Step 1: a row for each bucket in `order`, with the squared singular values of Eq. 10."""
    work, squares = new_moments(side - 1, 0), np.empty((order.size, side), np.float64)
    for i in range(order.size):
        decompose(work, buckets[order[i]][origin:], side, noise)
        for j in range(side):
            squares[i, j] = work.energies[j]
    return squares


@kernel
def _locate_and_estimate(
    buckets: np.ndarray,
    order: np.ndarray,
    atoms: Atoms,
    design: Design,
    noise: float,
    threshold: float,
    found: Detections,
    roots: np.ndarray | None,
) -> None:
    """Steps 2 and 3 in each bucket of `order`, starting from its count in `found`.

    The fit is to the last columns, for which there are `atoms`. With None for `roots`, the
    lines that record them are not even compiled.
    """
    size, most_tones, fitted = buckets.shape[0], found.bins.shape[1], atoms.shifts.size
    fit, work = new_fit(fitted, 2 * most_tones), new_moments(most_tones, fitted)
    skipped, first = buckets.shape[1] - fitted, fitted - design.random
    for bucket in order:
        row, count = buckets[bucket], found.counts[bucket]
        for r in range(fitted):
            fit.measured[r] = row[skipped + r]
        while True:
            # Eq. 14 has m_0 to m_(2a-1). Eq. 15 has m_(-a) to m_a, and is a mirrored Hankel matrix.
            start, length = most_tones, 2 * count
            if design.all_moments:
                start, length = 0, 2 * most_tones + 1
            elif design.locator == BY_PENCIL:
                start, length = start - count, length + 1
            if design.locator == BY_PENCIL:
                decompose(work, row[start:], length // 2 + 1, noise)
            locate(work, design.locator, row[start:], length, count, atoms, bucket, size)
            if roots is not None and design.locator != BY_SMALLEST and design.locator != BY_DIPS:
                for j in range(count):
                    roots[bucket, j] = work.roots[j]
            reach = 1
            if design.widening:
                reach = widest_reach(fit, count, most_tones, atoms.n // size, noise)
            kept = estimate(fit, work, count, atoms, first, size, reach, noise, threshold)
            explained = residual_energy(fit) <= noise * noise_ceiling(fitted - kept, threshold)
            if explained or count == most_tones:
                break
            count += 1
        keep_significant(found, bucket, fit, kept, atoms, noise, 0.0)  # At 0, all are kept.


class PublishedOneShot(Published):
    """The K largest singular values of all buckets say how many bins each one holds."""

    def __init__(
        self, name: str, n: int, stage: Stage, k: int, design: Design, criteria: Criteria
    ) -> None:
        super().__init__(n, criteria)
        self.name = name
        self.request = Request(n, (stage,))
        self.design = {"a_m": design.most_tones, "K": k}
        self._k, self._design, self._shifts = k, design, stage.shifts
        self._atoms = plan_atoms(n, stage.shifts[0 if design.all_moments else -design.random :])
        self._repeats = repeats_in(n, stage)

    def solve(self, sampler: Sampler, dynamic_range: float, trace: Trace | None) -> Solution:
        buckets = bucketize(sampler(self.request))[0].astype(np.complex128, copy=False)
        return self.solve_buckets(buckets, np.arange(len(buckets)), None, dynamic_range, trace)

    def solve_buckets(
        self,
        buckets: np.ndarray,
        order: np.ndarray,
        noise: float | None,
        dynamic_range: float,
        trace: Trace | None,
    ) -> Solution:
        """The rest of `solve`, in the buckets of `order`. A `noise` of None is measured here."""
        design, (energies, total) = self._design, bucket_energies(buckets)
        rounding = total / (dynamic_range * self._threshold)
        if noise is None:
            noise = median_noise(energies, len(self._shifts))
        noise = max(rounding, noise * self._repeats)
        found = no_detections(energies, design.most_tones)
        if design.thresholded:
            quiet = noise * quiet_level(len(self._shifts), self._threshold)
            order = order[energies[order] > quiet]
        side = design.most_tones + design.all_moments
        squares = _singular_values(buckets, order, -design.consecutive.start, side, noise)
        found.counts[order], roots = self._counts(squares, noise, rounding), None
        if isinstance(trace, Workings):
            trace.singular_values, trace.counts = np.sqrt(squares), found.counts.copy()
            roots = trace.roots = np.full(found.bins.shape, np.nan, complex)
        order, atoms = np.flatnonzero(found.counts), self._atoms
        _locate_and_estimate(buckets, order, atoms, design, noise, self._threshold, found, roots)
        filled = np.arange(design.most_tones) < found.counts[:, None]
        bins, values = strongest(found.bins[filled], found.values[filled], self._k)
        if trace is not None:
            trace.append(Step(0, kinds_of(bins, len(buckets)), np.sort(bins)))
        return Solution(bins, values, [buckets], self._shifts)

    def _counts(self, squares: np.ndarray, noise: float, rounding: float) -> np.ndarray:
        """The number of bins that each row of squared singular values stands for."""
        most_tones, side = self._design.most_tones, squares.shape[1]
        if self._design.thresholded:
            return np.clip((squares > LARGE * side * noise).sum(axis=1), 1, most_tones)
        votes = squares > rounding
        if squares.size > self._k:
            votes &= squares >= np.partition(squares, -self._k, axis=None)[-self._k]
        return np.minimum(votes.sum(axis=1), most_tones)


def _buckets_for(signal: Sparsity, given: Parameters) -> int:
    """The first divisor of N from 32 K up that leaves at most 1000 candidates in a bucket."""
    fewest = max(BUCKETS_PER_BIN * signal.k, signal.n / MOST_CANDIDATES)
    counts = bucket_counts(signal.n, fewest, given)
    # With fewer candidates than moments, the moments repeat each other.
    if "B" not in given and (not counts or signal.n // counts[0] < 2 * MOST_TONES):
        raise UnusableLength
    return counts[0]


class PublishedOneShotPlanner(BinaryPlanner):
    parameters = ("B", "a_m", "P", "changes")
    shape = staticmethod(_buckets_for)

    def __init__(self, name: str) -> None:
        self._name = name

    def for_sparsity(self, signal: Sparsity, seed: int, given: Parameters) -> PublishedOneShot:
        if "sizes" in given_changes(given, CHANGES):
            _, buckets, ours = oneshot.shape_for_sparsity(signal, given)
            given = {**given, "B": buckets, "a_m": ours.most_tones, "P": ours.random}
        buckets, design = _buckets_for(signal, given), Design.of(LOCATORS[self._name], given)
        stage = Stage(buckets, design.shifts(signal.n, buckets, seed))
        return PublishedOneShot(self._name, signal.n, stage, signal.k, design, signal.criteria)
