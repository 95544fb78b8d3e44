"""Choosing shifts whose atoms are easy to tell apart."""

import itertools

import numpy as np
import scipy.fft

_PASSES = 3
_POINTS = 1 << 20
"""The descent stops early once its transforms add up to this many points."""
_NEAR_WEIGHT = 20.0
_NEAR_REACH = 0.7
"""Times the number of shifts: the distance up to which candidates count as near."""


def incoherent_shifts(
    count: int, period: int, rng: np.random.Generator, including: tuple[int, ...] = ()
) -> tuple[int, ...]:
    """`count` distinct shifts below `period` (L), ascending.

    The correlation of two atoms d candidates apart is the DFT of the set of shifts at d. Starting
    from a random set, each shift in turn moves to where that DFT's peaks fall most. Small d weighs
    extra, because a wide signal puts its bins on near candidates of the same bucket.
    """
    chosen = np.zeros(period, np.float32)
    chosen[[shift for shift in including if shift < period][:count]] = 1
    free = rng.choice(np.flatnonzero(chosen == 0), count - int(chosen.sum()), replace=False)
    chosen[free] = 1
    distances = np.arange(period // 2 + 1, dtype=np.float32)
    nearness = _NEAR_WEIGHT / (1 + (distances / (_NEAR_REACH * count)) ** 4)
    for move in range(min(_PASSES * free.size, _POINTS // period)):
        i = move % free.size
        chosen[free[i]] = 0
        correlations = scipy.fft.rfft(chosen)
        correlations[0] = 0
        weights = (np.abs(correlations) ** 2 / count) ** 2 + nearness
        slope = scipy.fft.irfft(weights * correlations, period)
        free[i] = np.where(chosen == 0, slope, np.inf).argmin()
        chosen[free[i]] = 1
    return tuple(np.flatnonzero(chosen).tolist())


def pairs_by_lag(shifts: tuple[int, ...]) -> dict[int, tuple[int, int]]:
    """For each distance between two of the shifts, the indices of one such pair, ascending."""
    pairs = itertools.combinations(range(len(shifts)), 2)
    return {abs(shifts[j] - shifts[i]): (i, j) for i, j in pairs}
