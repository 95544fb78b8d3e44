"""Searching a bucket for the candidate that correlates best with a residual.

The full search tries all L. The staged search takes O(log L), and is right when one bin dominates.
"""

import itertools
from typing import NamedTuple

import numpy as np

from sfft_sdr.core.atoms import Atoms, nearest_bin, power, refined, root, turns
from sfft_sdr.core.jit import allocating_step, step

_REACH = 128
"""Candidates are scored in blocks that reach this far to each side of a centre."""
_GROUP = 4
"""Shifts handled in one pass over a block's sums."""
_RUNG_RATIO = 8
_WORTH_STAGING = 512
"""With fewer candidates than this, the full search is quick enough."""


def staging_shifts(candidates: int, count: int) -> tuple[int, ...]:
    """The short lags that the staged search needs, and that `count` spread shifts would lack."""
    if candidates < _WORTH_STAGING:
        return ()
    lags = itertools.takewhile(
        lambda lag: lag < candidates / count, (_RUNG_RATIO**i for i in range(1, 9))
    )
    return (0, 1, *lags)


def plan_rungs(shifts: tuple[int, ...], candidates: int) -> np.ndarray:
    """Index pairs of ascending shifts, with lags from 1 up to about L/2 in steps of at most 8."""
    by_lag = {
        shifts[j] - shifts[i]: (i, j) for i, j in itertools.combinations(range(len(shifts)), 2)
    }
    lags = [1] if candidates >= _WORTH_STAGING and 1 in by_lag else []
    while lags and lags[-1] < candidates / 4:
        longest = max(lag for lag in by_lag if lag <= _RUNG_RATIO * lags[-1])
        if longest == lags[-1]:
            break
        lags.append(longest)
    return np.array([by_lag[lag] for lag in lags], np.int64).reshape(-1, 2)


def plan_search(atoms: Atoms, buckets: int) -> np.ndarray:
    """The cosines and sines that lead from a block's centre to its candidates."""
    candidates = atoms.n // buckets
    cycles = np.outer(atoms.shifts, np.arange(_REACH)) % candidates / candidates
    table = np.stack([np.cos(2 * np.pi * cycles), np.sin(2 * np.pi * cycles)], axis=1)
    return np.pad(table, [(0, -len(table) % _GROUP), (0, 0), (0, 0)]).astype(np.float32)


class Search(NamedTuple):
    """The tables from `plan_search` and `plan_rungs`, with work space."""

    table: np.ndarray
    rungs: np.ndarray
    buckets: int
    centred: np.ndarray
    """The residual, turned so that the centre's atom is all ones: real and imaginary parts."""
    sums: np.ndarray
    """Over the shifts: real * cos, real * sin, imaginary * cos and imaginary * sin."""


@allocating_step
def new_search(table: np.ndarray, rungs: np.ndarray, buckets: int) -> Search:
    centred = np.zeros((table.shape[0], 2), np.float32)
    return Search(table, rungs, buckets, centred, np.empty((4, _REACH), np.float32))


@step
def staged_candidate(search: Search, atoms: Atoms, bucket: int, residual: np.ndarray) -> int:
    """The bin that the phase steps between pairs of shifts point to, from the shortest lag up."""
    estimate = 0.0
    for rung in range(search.rungs.shape[0]):
        i, j = search.rungs[rung, 0], search.rungs[rung, 1]
        advance = turns(residual[j] * residual[i].conjugate())
        estimate = refined(estimate, advance, atoms.shifts[j] - atoms.shifts[i])
    return nearest_bin(estimate, bucket, search.buckets, atoms.n)


@step
def best_candidate(
    search: Search, atoms: Atoms, bucket: int, residual: np.ndarray, under: float
) -> tuple[int, float]:
    """The bin of `bucket` whose atom correlates best with `residual`, and its score.

    Only scores `under` a limit count, so that passing one back gives the next best. Single
    precision is enough to rank the candidates once the residual has unit energy.
    """
    energy = 1e-300
    for r in range(residual.size):
        energy += power(residual[r])
    scale = 1 / np.sqrt(energy)

    best, best_score = bucket, np.float32(0)
    reach = (_REACH - 1) * search.buckets
    for centre in range(bucket + reach, atoms.n + reach, 2 * reach + search.buckets):
        f = centre % atoms.n
        for r in range(residual.size):
            turned = scale * residual[r] * root(atoms, atoms.shifts[r] * f).conjugate()
            search.centred[r, 0] = turned.real
            search.centred[r, 1] = turned.imag
        _sum_over_shifts(search.table, search.centred, search.sums)
        offset, score = _best_in_block(search.sums, best_score, np.float32(0.9999 * under))
        if score > best_score:
            best, best_score = f + offset * search.buckets, score
    return best % atoms.n, float(best_score)


@step
def _sum_over_shifts(table: np.ndarray, centred: np.ndarray, sums: np.ndarray) -> None:
    """The candidates i above and i below the centre are conjugate, so four sums serve both."""
    for part in range(4):
        for i in range(_REACH):
            sums[part, i] = 0
    for r in range(0, table.shape[0], _GROUP):
        real = centred[r, 0], centred[r + 1, 0], centred[r + 2, 0], centred[r + 3, 0]
        imag = centred[r, 1], centred[r + 1, 1], centred[r + 2, 1], centred[r + 3, 1]
        for i in range(_REACH):
            cos = table[r, 0, i], table[r + 1, 0, i], table[r + 2, 0, i], table[r + 3, 0, i]
            sin = table[r, 1, i], table[r + 1, 1, i], table[r + 2, 1, i], table[r + 3, 1, i]
            sums[0, i] += _dot(real, cos)
            sums[1, i] += _dot(real, sin)
            sums[2, i] += _dot(imag, cos)
            sums[3, i] += _dot(imag, sin)


@step
def _dot(a: tuple[float, ...], b: tuple[float, ...]) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@step
def _scores(sums: np.ndarray, i: int) -> tuple[np.float32, np.float32]:
    """The squared correlations of the candidates i above and i below the centre."""
    above = (sums[0, i] - sums[3, i]) ** 2 + (sums[2, i] + sums[1, i]) ** 2
    below = (sums[0, i] + sums[3, i]) ** 2 + (sums[2, i] - sums[1, i]) ** 2
    return above, below


@step
def _best_in_block(
    sums: np.ndarray, to_beat: np.float32, under: np.float32
) -> tuple[int, np.float32]:
    # Asking whether any candidate wins vectorises; finding which one does not.
    any_wins = False
    for i in range(_REACH):
        above, below = _scores(sums, i)
        any_wins |= bool((above > to_beat) | (below > to_beat))
    offset = 0
    if any_wins:
        for i in range(_REACH):
            above, below = _scores(sums, i)
            if under > above > to_beat:
                offset, to_beat = i, above
            if under > below > to_beat:
                offset, to_beat = -i, below
    return offset, to_beat
