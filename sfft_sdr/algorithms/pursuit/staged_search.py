"""Reading a bin from phase steps in O(log L). It is right when one bin dominates its bucket."""

import itertools

import numpy as np

from sfft_sdr.core.atoms import Atoms, nearest_bin, refined, turns
from sfft_sdr.core.jit import step
from sfft_sdr.core.shifts import pairs_by_lag

_RUNG_RATIO = 8
_WORTH_STAGING = 512
"""With fewer candidates than this, the full search is quick enough."""


def staging_shifts(candidates: int, count: int) -> tuple[int, ...]:
    """The short lags that the staged search needs, and that `count` spread shifts would lack."""
    if candidates < _WORTH_STAGING:
        return ()
    lags = (_RUNG_RATIO**rung for rung in itertools.count(1))
    return (0, 1, *itertools.takewhile(lambda lag: lag < candidates / count, lags))


def plan_rungs(shifts: tuple[int, ...], candidates: int) -> np.ndarray:
    """Index pairs of ascending shifts, with lags from 1 up to about L/2 by ratios of at most 8."""
    by_lag = pairs_by_lag(shifts)
    lags = [1] if candidates >= _WORTH_STAGING and 1 in by_lag else []
    while lags and lags[-1] < candidates / 4:
        longest = max(lag for lag in by_lag if lag <= _RUNG_RATIO * lags[-1])
        if longest == lags[-1]:
            break
        lags.append(longest)
    return np.array([by_lag[lag] for lag in lags], np.int64).reshape(-1, 2)


@step
def staged_candidate(
    rungs: np.ndarray, atoms: Atoms, bucket: int, buckets: int, residual: np.ndarray
) -> int:
    """The bin that the rungs point to, each refining the one before."""
    estimate = 0.0
    for rung in range(rungs.shape[0]):
        i, j = rungs[rung, 0], rungs[rung, 1]
        advance = turns(residual[j] * residual[i].conjugate())
        estimate = refined(estimate, advance, atoms.shifts[j] - atoms.shifts[i])
    return nearest_bin(estimate, bucket, buckets, atoms.n)
