"""The sieve: `pursuit` in two stages, for arrays whose bins stand well above the noise.

Most bins are alone in their bucket, and a few shifts place them. Only collisions need many shifts.
So the first stage has many buckets and few shifts, and the second has few buckets and many. Once
the lone bins are subtracted, the second holds only what the first left *open*, and only those
buckets' candidates are searched. Each stage checks the bins of the other.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sfft_sdr.algorithms.base import Algorithm, Criteria, Estimate, Sparsity
from sfft_sdr.algorithms.load import FEWEST_BUCKETS, samples_for_noise
from sfft_sdr.algorithms.pursuit.full_search import (
    Search,
    Table,
    best_candidate,
    new_search,
    plan_search,
)
from sfft_sdr.algorithms.pursuit.search import (
    plan_lags,
    staged_candidate,
    staging_shifts,
    unlikely_score,
)
from sfft_sdr.core import lanes
from sfft_sdr.core.atoms import (
    WIDTH,
    Atoms,
    atom_lanes,
    correlate,
    energy_of,
    incoherent_shifts,
    plan_atoms,
    power,
)
from sfft_sdr.core.buckets import bucketize, check_energy, divisors, sum_energies
from sfft_sdr.core.detections import (
    Fit,
    ascending,
    discard,
    extend,
    new_fit,
    refit,
    residual_energy,
    solve,
    taken,
)
from sfft_sdr.core.jit import allocating_step, inlined_step, kernel, step
from sfft_sdr.core.noise import estimate_noise, is_quiet, noise_ceiling
from sfft_sdr.core.one_call import Decoder, compile_one_call
from sfft_sdr.core.request import Request, Sampler, Stage
from sfft_sdr.core.trace import MULTI_TON, SINGLE_TON, UNSEEN, ZERO_TON, Step, Trace
from sfft_sdr.core.whiteness import is_white, near_pairs

_FIRST_SHIFTS, _SECOND_SHIFTS = 2 * WIDTH, 48
_BUCKETS_PER_BIN = 4
"""In the first stage, so that three bins in four are alone."""
_BUCKETS_PER_COLLISION = 4
_MOST_LAGS, _MOST_CANDIDATES = 5, 1 << 16
_PLANNED_ERRORS, _LEAST_ERRORS = 6.0, 3.0
"""The standard deviations by which the staged search is safe: for the bins that were planned for,
and for the weakest that the first stage accepts."""


class SieveShape(NamedTuple):
    n: int
    first: int
    second: int
    """The buckets of each stage. The second's divide the first's."""
    lags: int
    """Those of the staged search in the first stage."""

    @property
    def samples(self) -> int:
        return self.first * _FIRST_SHIFTS + self.second * _SECOND_SHIFTS


def sieve_shape(signal: Sparsity) -> SieveShape | None:
    """The fewest buckets in which the staged search places a lone bin, if n has such."""
    n, k = signal.n, signal.k
    for first in divisors(n):
        # A phase step is wrong by 1 / sqrt(SNR) radians, and times the ratio that must be under pi.
        ratio = math.pi * math.sqrt(first * signal.snr / k) / _PLANNED_ERRORS
        if first < max(_BUCKETS_PER_BIN * k, n / _MOST_CANDIDATES) or ratio < 2:
            continue
        lags = max(2, math.ceil(math.log(n / first, ratio)))
        collisions = k**2 / (2 * first)
        fewest = max(
            _BUCKETS_PER_COLLISION * collisions, samples_for_noise(signal) / _SECOND_SHIFTS
        )
        seconds = [count for count in divisors(first) if count >= max(FEWEST_BUCKETS, fewest)]
        if lags <= _MOST_LAGS and seconds and n // first >= _SECOND_SHIFTS:
            return SieveShape(n, first, seconds[0], lags)
    return None


class Tables(NamedTuple):
    first: Atoms
    second: Atoms
    buckets: int
    """Of the first stage."""
    first_lags: np.ndarray
    second_lags: np.ndarray
    pairs: np.ndarray
    search: Table
    enough: float
    """The score at which a search ends."""
    threshold: float
    placeable: float
    """The energy, in units of noise, from which the first stage places a bin."""


class Sieve(Algorithm):
    name = "pursuit"

    def __init__(self, shape: SieveShape, seed: int, criteria: Criteria) -> None:
        n, candidates = shape.n, shape.n // shape.first
        ratio = max(3, candidates ** (1 / shape.lags))
        lags = [round(ratio**level) for level in range(shape.lags)]
        # The spare shifts lie beside the others, in cache lines that are fetched anyway.
        spare = (lag + by for by in range(1, _FIRST_SHIFTS) for lag in (1, *lags[::-1]))
        first = tuple(sorted([*dict.fromkeys((0, *lags, *spare))][:_FIRST_SHIFTS]))
        needed, rng = staging_shifts(candidates, _SECOND_SHIFTS), np.random.default_rng(seed)
        halves = tuple(shift // 2 for shift in needed)
        evens = incoherent_shifts(_SECOND_SHIFTS // 2, n // shape.second // 2, rng, halves)
        second = tuple(2 * half + odd for half in evens for odd in (0, 1))
        self.request = Request(n, (Stage(shape.first, first), Stage(shape.second, second)))
        atoms = plan_atoms(n, second)
        self._tables = Tables(
            first=plan_atoms(n, first),
            second=atoms,
            buckets=shape.first,
            first_lags=np.array([(0, first.index(lag)) for lag in lags]),
            second_lags=plan_lags(second, candidates),
            pairs=near_pairs(first),
            search=plan_search(atoms, shape.first),
            enough=2 * unlikely_score(candidates, len(evens)),
            threshold=criteria.threshold(n),
            placeable=_FIRST_SHIFTS * (_LEAST_ERRORS * ratio / math.pi) ** 2,
        )
        self.decoder = Decoder(self.request, _sift_in_one_call, (self._tables,))

    def decode(self, sampler: Sampler, dynamic_range: float, trace: Trace | None) -> Estimate:
        capture = sampler(self.request)
        bucketize(capture)
        rows = capture.samples.reshape(-1, _FIRST_SHIFTS)
        total, kinds, *fields = _sift(rows, dynamic_range, self._tables)
        check_energy(total, rows)
        estimate = Estimate(*fields)
        if trace is not None:
            bins, was_open = estimate.bins, kinds == MULTI_TON
            later = bins[was_open[bins % kinds.size]]
            loads = np.bincount(later % kinds.size, minlength=kinds.size)
            after = np.where(was_open, ZERO_TON + np.minimum(loads, 2), UNSEEN).astype(np.int8)
            trace += Step(0, kinds, np.setdiff1d(bins, later)), Step(1, after, later)
        return estimate


@kernel
def _sift(rows: np.ndarray, dynamic_range: float, tables: Tables) -> tuple[Any, ...]:
    """The first stage's energy and kinds of bucket, and the fields of an `Estimate`."""
    count, threshold = tables.buckets, tables.threshold
    energies, total = sum_energies(rows[:count])
    first = _in_double(rows[:count])
    second = _in_double(rows[count:].reshape((-1, _SECOND_SHIFTS)))
    fit = new_fit(_SECOND_SHIFTS, _SECOND_SHIFTS // 3)
    room = count + len(second) * fit.bins.size
    bins, values = np.empty(room, np.int64), np.empty(room, np.complex128)
    kinds = np.empty(count, np.int8)

    least_noise = total / (dynamic_range * threshold)
    noise = max(least_noise, estimate_noise(energies, _FIRST_SHIFTS))
    lone, measured = _place_lone(first, energies, tables, noise, kinds, bins, values)
    noise = max(least_noise, measured)
    second_noise = noise * count / len(second)
    _subtract(second, tables.second, bins[:lone], values[:lone])

    search, opened = new_search(tables.search, count), np.empty(count, np.int64)
    found, left, resolved = lone, 0.0, total < np.inf
    for bucket in range(len(second) if resolved else 0):
        parents = 0
        for parent in range(bucket, count, len(second)):
            opened[parents] = parent
            parents += kinds[parent] == MULTI_TON
        energy = energy_of(second[bucket])
        if parents:
            kept = _pursue_among(
                fit, second[bucket], opened[:parents], search, tables, second_noise
            )
            for i in range(kept):
                bins[found + i], values[found + i] = fit.bins[i], fit.values[i]
            found, energy = found + kept, residual_energy(fit)
        left += energy
        if not energy <= second_noise * noise_ceiling(_SECOND_SHIFTS, threshold):
            resolved = False
            break

    _subtract(first, tables.first, bins[lone:found], values[lone:found])
    # The second stage's errors in the values add to the noise of the buckets that were open.
    ceiling = (noise + second_noise / _SECOND_SHIFTS) * noise_ceiling(_FIRST_SHIFTS, threshold)
    for bucket in range(count):
        resolved &= kinds[bucket] != MULTI_TON or energy_of(first[bucket]) <= ceiling
    white = measured <= least_noise or is_white(first, kinds != ZERO_TON, tables.pairs)
    order, floor = (
        ascending(bins[:found], tables.first.n),
        second_noise * threshold / _SECOND_SHIFTS,
    )
    bins, values = taken(bins, order), taken(values, order)
    return total, kinds, bins, values, floor, left / _SECOND_SHIFTS, resolved, white


_sift_in_one_call = compile_one_call(_sift)


@allocating_step
def _in_double(buckets: np.ndarray) -> np.ndarray:
    copy = np.empty(buckets.shape, np.complex128)
    for at in range(0, buckets.size, WIDTH):
        lanes.store(copy, at, lanes.in_double(lanes.load_some(buckets, at, WIDTH)))
    return copy


@step
def _place_lone(
    buckets: np.ndarray,
    energies: np.ndarray,
    tables: Tables,
    noise: float,
    kinds: np.ndarray,
    bins: np.ndarray,
    values: np.ndarray,
) -> tuple[int, float]:
    """List the bins that are alone in a bucket. Returns their number, and the noise they leave."""
    atoms, ceiling = tables.first, noise * noise_ceiling(_FIRST_SHIFTS, 0.0)
    occupied, left, freedom = 0, 0.0, 0
    # Each loop is free of branches, so that the processor works on several buckets at once.
    for bucket in range(len(buckets)):
        full = energies[bucket] > ceiling
        kinds[bucket], bins[occupied] = ZERO_TON, bucket
        occupied += full
        left, freedom = left + (1 - full) * energies[bucket], freedom + (1 - full) * _FIRST_SHIFTS
    for i in range(occupied):
        bins[i] = staged_candidate(
            tables.first_lags, atoms, bins[i], len(buckets), buckets[bins[i]]
        )
    lone = 0
    for f in bins[:occupied]:
        bucket = int(np.uint32(f) % np.uint32(len(buckets)))
        a, b = atom_lanes(atoms.phases, f, 0), atom_lanes(atoms.phases, f, WIDTH)
        y, z = lanes.load(buckets[bucket], 0), lanes.load(buckets[bucket], WIDTH)
        value = lanes.total(y * lanes.conjugate(a) + z * lanes.conjugate(b)) * (1 / _FIRST_SHIFTS)
        p, q = lanes.parts(y - a * value), lanes.parts(z - b * value)
        residual, gain = lanes.total(p * p + q * q), _FIRST_SHIFTS * power(value)
        alone = (residual <= ceiling) & (gain >= tables.placeable * noise)
        kinds[bucket], bins[lone], values[lone] = SINGLE_TON if alone else MULTI_TON, f, value
        lone += alone
        left, freedom = left + alone * residual, freedom + alone * (_FIRST_SHIFTS - 1)
    return lone, left / freedom


@step
def _subtract(buckets: np.ndarray, atoms: Atoms, bins: np.ndarray, values: np.ndarray) -> None:
    count, shifts = buckets.shape
    for i in range(bins.size):
        f, value, row = bins[i], values[i], np.uint32(bins[i]) % np.uint32(count) * shifts
        for r in range(0, shifts, WIDTH):
            tone = atom_lanes(atoms.phases, f, r) * value
            lanes.store(buckets, row + r, lanes.load(buckets, row + r) - tone)


@inlined_step
def _pursue_among(
    fit: Fit,
    measured: np.ndarray,
    parents: np.ndarray,
    search: Search,
    tables: Tables,
    noise: float,
) -> int:
    """Matching pursuit among the candidates of those buckets of the first stage."""
    atoms = tables.second
    for r in range(0, _SECOND_SHIFTS, WIDTH):
        lanes.store(fit.measured, r, lanes.load(measured, r))
    count = refit(fit, 0, atoms)
    while count < fit.bins.size:
        energy = residual_energy(fit)
        if is_quiet(energy, _SECOND_SHIFTS - count, noise, tables.threshold):
            break
        best, best_score = 0, 0.0
        for turn in range(parents.size):
            # Most parents hold two bins, so this starts with one that still has some.
            parent = parents[(count // 2 + turn) % parents.size]
            f = staged_candidate(tables.second_lags, atoms, parent, search.buckets, fit.residual)
            score = power(correlate(atoms.phases, f, fit.residual)) / energy
            if score < tables.enough:
                f, score = best_candidate(search, atoms, f, fit.residual, np.inf, tables.enough)
            if score > best_score:
                best, best_score = f, score
            if score >= tables.enough:
                break
        if extend(fit, count, atoms, best) == count:
            break
        count += 1
    while count:
        weakest = solve(fit, count)
        if fit.gains[weakest] >= tables.threshold * noise:
            break
        count = discard(fit, count, weakest)
    return count
