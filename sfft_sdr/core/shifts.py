"""Choosing shifts whose atoms are easy to tell apart."""

import numpy as np
import scipy.fft

_DRAWS = 64
_POINTS = 1 << 18
"""Fewer draws are tried where their transforms would pass this many points in all."""


def incoherent_shifts(
    count: int, period: int, rng: np.random.Generator, including: tuple[int, ...] = ()
) -> tuple[int, ...]:
    """`count` distinct shifts below `period` (L), ascending: the best of some random draws.

    Coherence, the largest correlation between two atoms of a bucket, is the peak of the DFT of
    the set of shifts. The lower it is, the more bins a bucket can hold and still be resolved.
    """
    fixed = np.array([shift for shift in including if shift < period][:count], np.int64)
    others = np.delete(np.arange(period), fixed)
    chosen = np.zeros((min(_DRAWS, max(2, _POINTS // period)), period), np.float32)
    chosen[:, fixed] = 1
    for draw in chosen:
        draw[rng.choice(others, count - fixed.size, replace=False)] = 1
    coherence = np.abs(scipy.fft.rfft(chosen)[:, 1:]).max(axis=1, initial=0)
    return tuple(np.flatnonzero(chosen[coherence.argmin()]).tolist())
