"""The kernels of `pursuit`: grow a bucket's bins greedily, then prune those it cannot prove."""

from typing import NamedTuple

import numpy as np

from sfft_sdr.core.atoms import Atoms, correlate, power
from sfft_sdr.core.fit import Fit, discard, extend, new_fit, refit, residual_energy, solve
from sfft_sdr.core.jit import kernel
from sfft_sdr.core.search import Search, best_candidate, new_search

_WORTH_A_SEARCH = 0.6
"""A bucket is searched when its energy passes the noise's by this share of the threshold."""
_CONVINCING_HINT = 0.4
"""A hinted bin that explains this share of the residual is taken without a search."""


class Finds(NamedTuple):
    """What has been found so far, a bucket to a row."""

    counts: np.ndarray
    bins: np.ndarray
    values: np.ndarray
    residuals: np.ndarray
    """The energy that the bucket's bins leave."""
    least_gains: np.ndarray
    """The energy that the weakest of them explains."""


def no_finds(energies: np.ndarray, capacity: int) -> Finds:
    buckets = len(energies)
    return Finds(
        np.zeros(buckets, np.int64),
        np.empty((buckets, capacity), np.int64),
        np.empty((buckets, capacity), np.complex128),
        energies,
        np.empty(buckets),
    )


@kernel
def pursue(
    buckets: np.ndarray,
    order: np.ndarray,
    atoms: Atoms,
    table: np.ndarray,
    noise: float,
    threshold: float,
    finds: Finds,
) -> None:
    """Decode, in the given order, each bucket whose finds do not yet agree with `noise`."""
    shifts, capacity = atoms.shifts.size, finds.bins.shape[1]
    fit = new_fit(shifts, capacity)
    search = new_search(table, buckets.shape[0])
    for bucket in order:
        count = finds.counts[bucket]
        proven = count == 0 or finds.least_gains[bucket] >= threshold * noise
        if proven and _is_quiet(finds.residuals[bucket], shifts - count, noise, threshold):
            continue
        for r in range(shifts):
            fit.measured[r] = buckets[bucket, r]
        for i in range(count):
            fit.bins[i] = finds.bins[bucket, i]
        count = refit(fit, count, atoms)
        count = _grow(fit, count, atoms, search, bucket, finds, noise, threshold)
        count = _prune(fit, count, atoms, noise, threshold)

        finds.counts[bucket] = count
        finds.residuals[bucket] = residual_energy(fit)
        finds.least_gains[bucket] = np.inf
        for i in range(count):
            finds.bins[bucket, i] = fit.bins[i]
            finds.values[bucket, i] = fit.values[i]
            finds.least_gains[bucket] = min(finds.least_gains[bucket], fit.gains[i])


@kernel
def _is_quiet(energy: float, freedom: int, noise: float, threshold: float) -> bool:
    return energy <= noise * (freedom + _WORTH_A_SEARCH * threshold)


@kernel
def _grow(
    fit: Fit,
    count: int,
    atoms: Atoms,
    search: Search,
    bucket: int,
    finds: Finds,
    noise: float,
    threshold: float,
) -> int:
    """Orthogonal matching pursuit, until the residual is noise or the bucket is full."""
    shifts = atoms.shifts.size
    while count < fit.bins.size:
        energy = residual_energy(fit)
        if _is_quiet(energy, shifts - count, noise, threshold):
            break
        f, gain = _best_hint(finds, bucket, atoms, fit.residual)
        if gain < _CONVINCING_HINT * energy:
            f = best_candidate(search, atoms, bucket, fit.residual)
        if extend(fit, count, atoms, f) == count:
            break
        count += 1
    return count


@kernel
def _best_hint(finds: Finds, bucket: int, atoms: Atoms, residual: np.ndarray) -> tuple[int, float]:
    """The best of the bins next to those already found, and the energy that it would explain.

    A window spreads a tone over adjacent bins, and they lie in adjacent buckets.
    """
    best, best_gain = bucket, 0.0
    for step in (-1, 1):
        neighbour = (bucket - step) % finds.counts.size
        for i in range(finds.counts[neighbour]):
            f = (finds.bins[neighbour, i] + step) % atoms.n
            gain = power(correlate(atoms, f, residual)) / residual.size
            if gain > best_gain:
                best, best_gain = f, gain
    return best, best_gain


@kernel
def _prune(fit: Fit, count: int, atoms: Atoms, noise: float, threshold: float) -> int:
    """Drop the weakest bin until all stand out from the noise and the bucket's own residual."""
    while count > 0:
        weakest = solve(fit, count)
        energy, freedom = residual_energy(fit), atoms.shifts.size - count
        if _is_quiet(energy, freedom, noise, threshold):
            needed = threshold * max(noise, energy / freedom)
        else:
            # The bucket's level is known from so few numbers that the tail is a beta's.
            needed = energy * np.expm1(threshold / freedom)
        if fit.gains[weakest] >= needed:
            break
        count = discard(fit, count, atoms, weakest)
    return count
