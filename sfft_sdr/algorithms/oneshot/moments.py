"""The one-shot framework's three steps in a bucket: count its bins, locate them, and fit them.

The moments m_t = sum_j p_j z_j^t, t = 0..2 a_m, are a bucket's measurements at consecutive shifts,
with z_j = w^(f_j) (Eq. 8). The published form, in `published.py`, is made of the same steps.
"""

from typing import NamedTuple

import numpy as np

from sfft_sdr.algorithms.oneshot.linear import (
    characteristic_polynomial,
    evaluate,
    least_squares,
    polynomial_roots,
    singular_vectors,
)
from sfft_sdr.core import lanes
from sfft_sdr.core.atoms import WIDTH, Atoms, atom_lanes, energy_of, nearest_bin, power, root, turns
from sfft_sdr.core.detections import (
    Detections,
    Fit,
    discard,
    extend,
    is_settled,
    keep_significant,
    load_bucket,
    new_fit,
    refit,
    residual_energy,
    solve,
)
from sfft_sdr.core.jit import allocating_step, inlined_step, step
from sfft_sdr.core.noise import is_quiet, noise_ceiling

BY_ROOTS, BY_DIPS, BY_SMALLEST, BY_PENCIL = range(4)
"""The locators. The middle two try every candidate in P(z), and differ in which they take."""

LARGE = 8.0
"""A squared singular value this many times the noise in a column stands for a bin."""
_NEGLIGIBLE = 0.1
"""Times the noise: an overlap of singular vectors that is not worth another rotation."""

_MOST_ITERATIONS = 6
_WIDENING = 4
_WIDEST_REACH = 1024
_NOISELESS = 1e12


class Moments(NamedTuple):
    """Work space for one bucket."""

    hankel: np.ndarray
    """The matrix of Eq. 10, and after `decompose` its singular vectors."""
    energies: np.ndarray
    system: np.ndarray
    pencil: np.ndarray
    scratch: np.ndarray
    coefficients: np.ndarray
    roots: np.ndarray
    located: np.ndarray
    """The bins that `locate` gives."""
    scores: np.ndarray
    matches: np.ndarray
    previous: np.ndarray
    terms: np.ndarray
    """For each shift, the residual times the conjugate of one candidate's atom."""
    advance: np.ndarray
    """What turns each of `terms` into that of the next candidate."""


@allocating_step
def new_moments(most_tones: int, shifts: int) -> Moments:
    """`shifts` is the number that step 3 fits."""
    side = most_tones + 1
    shifts += -shifts % WIDTH
    return Moments(
        np.empty((side, side), np.complex128),
        np.empty(side, np.float64),
        np.empty((side, 2 * side), np.complex128),
        np.empty((side, side), np.complex128),
        np.empty((2, side, side), np.complex128),
        np.empty(side, np.complex128),
        np.empty(side, np.complex128),
        np.empty(side, np.int64),
        np.empty(side, np.float64),
        np.empty(side, np.int64),
        np.empty(side, np.int64),
        np.empty(shifts, np.complex128),
        np.empty(shifts, np.complex128),
    )


@step
def decompose(work: Moments, moments: np.ndarray, side: int, noise: float) -> None:
    """The singular values and vectors of the Hankel matrix of the first 2 `side` - 1 moments."""
    for i in range(side):
        for j in range(side):
            work.hankel[i, j] = moments[i + j]
    singular_vectors(work.hankel, side, work.energies, _NEGLIGIBLE * noise)


@step
def count_tones(work: Moments, moments: np.ndarray, noise: float) -> int:
    """Step 1: the number of large singular values of the moments' Hankel matrix (Theorem 1)."""
    side = work.energies.size
    decompose(work, moments, side, noise)
    count = 0
    for energy in work.energies:
        count += energy > LARGE * side * noise
    return count


@step
def _lag_one(moments: np.ndarray, length: int) -> complex:
    total = 0j
    for t in range(1, length):
        total += moments[t] * moments[np.uintp(t - 1)].conjugate()
    return total


@step
def is_geometric(moments: np.ndarray, length: int, noise: float) -> bool:
    """Whether each moment is a fixed multiple of the last, so that the Hankel matrix has rank 1.

    Most buckets that hold anything pass, which spares them the decomposition.
    """
    energy = 0.0
    for t in range(length - 1):
        energy += power(moments[t])
    ratio, misfit = _lag_one(moments, length) * (1 / energy), 0.0
    for t in range(length - 1):
        misfit += power(moments[t + 1] - ratio * moments[t])
    return misfit <= 2 * length * noise


@step
def _has_rank_two(work: Moments, moments: np.ndarray, noise: float) -> bool:
    """The same for two bins: each moment follows from the two before it.

    Noise can hide a third bin from this test, so noisy moments never pass.
    """
    if energy_of(moments) <= _NOISELESS * noise:
        return False
    _locator_polynomial(work, moments, 2 * work.energies.size - 1, 2)
    rows, misfit = 2 * work.energies.size - 3, 0.0
    for r in range(rows):
        misfit += power(work.system[2, r])
    return misfit <= 4 * rows * noise


@inlined_step
def locate(
    work: Moments,
    method: int,
    moments: np.ndarray,
    length: int,
    count: int,
    atoms: Atoms,
    bucket: int,
    buckets: int,
) -> None:
    """Step 2: fill `work.located` with the `count` bins of the bucket that the method points to.

    It uses the first `length` moments. For the pencil, `decompose` must have been given those.
    """
    if method == BY_PENCIL:
        _matrix_pencil(work, length // 2, count)
    elif count == 1 and method == BY_ROOTS:  # Only the phase of the one root matters.
        work.coefficients[0] = -_lag_one(moments, length)
    else:
        _locator_polynomial(work, moments, length, count)
        if method != BY_ROOTS:
            _enumerate(work, count, method == BY_DIPS, atoms, bucket, buckets)
            return
    polynomial_roots(work.coefficients, count, work.roots)
    for j in range(count):
        work.located[j] = nearest_bin(-turns(work.roots[j]), bucket, buckets, atoms.n)


@step
def _locator_polynomial(work: Moments, moments: np.ndarray, length: int, count: int) -> None:
    """Solve M_a C = M_s (Theorem 2), with a row for every window of the first `length` moments."""
    rows = length - count
    for r in range(rows):
        for i in range(count):
            work.system[i, r] = moments[r + i]
        work.system[count, r] = -moments[r + count]
    least_squares(work.system, count, rows, work.scratch[0], work.coefficients)


@step
def _enumerate(
    work: Moments, count: int, dips: bool, atoms: Atoms, bucket: int, buckets: int
) -> None:
    """Try all L candidates, and take those with the smallest |P(z)|.

    In noise those can all lie around one root. With `dips`, only local minima are taken.
    """
    depths = work.scores
    for j in range(count):
        depths[j], work.located[j] = np.inf, bucket
    before, here, worst = 0.0, 0.0, np.inf
    for f in range(bucket, atoms.n + 2 * buckets, buckets):
        after = power(evaluate(work.coefficients, count, root(atoms, f)))
        if f >= 2 * buckets and (before >= here < after if dips else here < worst):
            shallowest = 0
            for j in range(count):
                if depths[j] > depths[shallowest]:
                    shallowest = j
            worst = depths[shallowest]
            if here < worst:
                depths[shallowest], work.located[shallowest] = here, (f - buckets) % atoms.n
        before, here = here, after


@step
def _matrix_pencil(work: Moments, length: int, count: int) -> None:
    """The characteristic polynomial of V1^+ V2, whose eigenvalues are the z_j (Theorem 3).

    V holds the first singular vectors, which span the vectors (1, z_j, z_j^2, ...). V1 lacks the
    last entry of each and V2 the first, which leaves them `length` entries.
    """
    for j in range(count):
        for r in range(length):
            for i in range(count):
                work.system[i, r] = work.hankel[i, r]
            work.system[count, r] = work.hankel[j, r + 1]
        least_squares(work.system, count, length, work.scratch[0], work.pencil[j])
    characteristic_polynomial(work.pencil, count, work.scratch, work.coefficients)


@allocating_step
def resolve_buckets(
    buckets: np.ndarray,
    order: np.ndarray,
    atoms: Atoms,
    method: int,
    noise: float,
    threshold: float,
    found: Detections,
) -> None:
    """Decode, in the given order, each bucket that is not settled at this noise.

    The first 2 a_m + 1 shifts are consecutive and the rest are random.
    """
    shifts, most_tones = atoms.shifts.size, found.bins.shape[1]
    fit, work = new_fit(shifts, 2 * most_tones), new_moments(most_tones, shifts)
    _resolve_each(buckets, order, atoms, method, noise, threshold, found, fit, work)


@inlined_step
def _resolve_each(
    buckets: np.ndarray,
    order: np.ndarray,
    atoms: Atoms,
    method: int,
    noise: float,
    threshold: float,
    found: Detections,
    fit: Fit,
    work: Moments,
) -> None:
    """A step that makes no arrays counts no references to them, which saves a twentieth."""
    shifts, most_tones = atoms.shifts.size, found.bins.shape[1]
    length, size = 2 * most_tones + 1, buckets.shape[0]
    for bucket in order:
        if is_settled(found, bucket, shifts, noise, threshold):
            continue
        load_bucket(fit, buckets, bucket)
        if method != BY_PENCIL and is_geometric(fit.measured, length, noise):
            count = 1
        elif method != BY_PENCIL and most_tones > 2 and _has_rank_two(work, fit.measured, noise):
            count = 2
        else:
            count = max(1, min(count_tones(work, fit.measured, noise), most_tones))
        # Two bins that lie close on the circle count as one, and only the residual shows it.
        while True:
            locate(work, method, fit.measured, length, count, atoms, bucket, size)
            reach = widest_reach(fit, count, most_tones, atoms.n // size, noise)
            kept = estimate(fit, work, count, atoms, length, size, reach, noise, threshold)
            explained = residual_energy(fit) <= noise * noise_ceiling(shifts - kept, threshold)
            if explained or count == most_tones:
                break
            count += 1
        keep_significant(found, bucket, fit, kept, atoms, noise, threshold)


@inlined_step
def widest_reach(fit: Fit, count: int, most_tones: int, candidates: int, noise: float) -> int:
    """How many candidates our dictionary may reach to each side, where the paper's reaches one.

    It is the resolution of the moments, since the estimate for a close pair can be that far from
    either bin.
    """
    if count < most_tones and energy_of(fit.measured) > _NOISELESS * noise:
        return 1  # Without noise, the next count places a close pair sooner than any search.
    return max(1, min(_WIDEST_REACH, candidates // (2 * most_tones + 1)))


@inlined_step
def estimate(
    fit: Fit,
    work: Moments,
    count: int,
    atoms: Atoms,
    first: int,
    buckets: int,
    widest: int,
    noise: float,
    threshold: float,
) -> int:
    """Step 3: fit the located bins, and return how many the fit holds.

    While more than noise is left, it looks ever further around them, up to `widest` candidates to
    each side. The atoms' shifts are random from number `first` on.
    """
    for j in range(count):
        fit.bins[j] = work.located[j]
    kept = refit(fit, count, atoms)
    reach = 0
    while reach < widest:
        if is_quiet(residual_energy(fit), atoms.shifts.size - kept, noise, threshold):
            break
        reach = max(1, min(_WIDENING * reach, widest))
        kept = _subspace_pursuit(fit, kept, work, count, atoms, first, buckets, reach)
    return kept


@step
def _subspace_pursuit(
    fit: Fit,
    kept: int,
    work: Moments,
    count: int,
    atoms: Atoms,
    first: int,
    buckets: int,
    reach: int,
) -> int:
    """Add the `count` best atoms of the dictionary, keep the `count` best of all, and repeat."""
    previous, matches = work.previous, work.matches
    for _ in range(_MOST_ITERATIONS):
        before, kept_before = residual_energy(fit), kept
        for i in range(kept):
            previous[i] = fit.bins[i]
        _best_matches(fit, work, count, atoms, first, buckets, reach)
        for j in range(count):
            kept = extend(fit, kept, atoms, matches[j])
        while kept > count:
            kept = discard(fit, kept, solve(fit, kept))
        if residual_energy(fit) >= (1 - 1e-6) * before:
            for i in range(kept_before):
                fit.bins[i] = previous[i]
            return refit(fit, kept_before, atoms)
    return kept


@step
def _best_matches(
    fit: Fit, work: Moments, count: int, atoms: Atoms, first: int, buckets: int, reach: int
) -> None:
    """The atoms within `reach` of a located bin that best match the residual's random shifts."""
    scores, matches = work.scores, work.matches
    for j in range(count):
        scores[j], matches[j] = 0, work.located[j]
    terms, advance, start = work.terms, work.advance, first - first % WIDTH
    for r in range(start, terms.size, WIDTH):
        lanes.store(advance, r, lanes.conjugate(atom_lanes(atoms.phases, buckets, r)))
    weakest = 0
    for j in range(count):
        lowest = (work.located[j] - reach * buckets) % atoms.n
        for r in range(start, terms.size, WIDTH):
            atom = atom_lanes(atoms.phases, lowest, r)
            lanes.store(terms, r, lanes.load(fit.residual, r) * lanes.conjugate(atom))
        for r in range(start, first):
            terms[r] = 0
        for offset in range(2 * reach + 1):
            score = power(_sum_and_advance(terms, advance, start))
            if score <= scores[weakest]:
                continue
            f, is_new = (lowest + offset * buckets) % atoms.n, True
            for i in range(count):
                is_new &= scores[i] == 0 or matches[i] != f
            if is_new:
                scores[weakest], matches[weakest] = score, f
                for i in range(count):
                    if scores[i] < scores[weakest]:
                        weakest = i


@inlined_step
def _sum_and_advance(terms: np.ndarray, advance: np.ndarray, start: int) -> complex:
    """One candidate's correlation with the residual. It leaves the terms of the next candidate."""
    sums = lanes.zeros(terms)
    for r in range(start, terms.size, WIDTH):
        some = lanes.load(terms, r)
        sums = sums + some
        lanes.store(terms, r, some * lanes.load(advance, r))
    return lanes.total(sums)
