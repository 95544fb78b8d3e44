"""What the sample sets hold while nothing changes: the noise and the steady signals."""

from collections import deque
from functools import lru_cache

import numpy as np
from scipy import special

from sfft_sdr.detect.options import FALSE_ALARMS, NOISE_WALL
from sfft_sdr.detect.short_frames import BUCKETS, STEPS_PER_SNAPSHOT, scatter

_FEWEST, _MOST = 1.5, 32
"""Snapshots for each sample set: the fewest that give a covariance, and the most that are kept."""
_ROUNDING = 1e-6
"""The share of the power that single precision leaves in doubt."""


class Background:
    """Each bucket's covariance over the sample sets, from the last quiet steps.

    Whitened by it, a bucket's energy has an F distribution, which gives the threshold.
    """

    def __init__(self, sets: int) -> None:
        self._sets = sets
        self._parts: deque[tuple[np.ndarray, int]] = deque()
        self._steps = self._unused = 0
        self.covariance: np.ndarray | None = None
        self._whitener = np.empty(0)
        self._thresholds = np.inf, np.inf

    def learn(self, buckets: np.ndarray) -> None:
        self._parts.append((scatter(buckets), buckets.shape[1]))
        self._steps, self._unused = self._steps + buckets.shape[1], self._unused + buckets.shape[1]
        while self._steps - self._parts[0][1] > _MOST * self._sets * STEPS_PER_SNAPSHOT:
            self._steps -= self._parts.popleft()[1]
        snapshots = int(self._steps / STEPS_PER_SNAPSHOT)
        if snapshots < _FEWEST * self._sets + 2 or 3 * self._unused < self._steps:
            return
        covariance = sum(part for part, _ in self._parts) / np.float64(self._steps)
        power = np.trace(covariance, axis1=1, axis2=2).real.mean()
        self.covariance = covariance + (_ROUNDING * power + 1e-30) * np.eye(self._sets)
        self._whitener, self._unused = whitener(self.covariance)[0], 0
        self._thresholds = _thresholds(self._sets, snapshots)

    def energies(self, buckets: np.ndarray) -> np.ndarray:
        return whitened_energies(buckets, self._whitener)

    def loudness(self, energies: np.ndarray) -> np.ndarray:
        """For each step, a ratio that is over 1 if one bucket or their mean is too loud."""
        one, mean = self._thresholds
        return np.maximum(energies.max(axis=0) / one, energies.mean(axis=0) / mean)


def whitener(covariance: np.ndarray) -> tuple[np.ndarray, float]:
    """What whitens a row of buckets from the right, and the log of the determinant."""
    lower = np.linalg.cholesky(covariance)
    log_determinant = 2 * np.log(np.diagonal(lower, axis1=1, axis2=2).real).sum()
    return np.linalg.inv(lower).transpose(0, 2, 1).astype(np.complex64), log_determinant


def whitened_energies(buckets: np.ndarray, whitener: np.ndarray) -> np.ndarray:
    """Of each bucket at each step. It is 1 on average if the covariance is right."""
    parts = (buckets @ whitener).view(np.float32)
    return np.einsum("btr,btr->bt", parts, parts) / buckets.shape[2]


@lru_cache(maxsize=256)
def _thresholds(sets: int, snapshots: int) -> tuple[float, float]:
    """For one bucket, and for the mean of all. The window leaves half of them independent.

    A loud step is only a candidate, which must still be placed, so this test has half the evidence.
    """
    spare = snapshots - sets + 1
    one, mean = (
        special.fdtri(2 * sets * count, 2 * spare * count, 1 - FALSE_ALARMS**0.5)
        for count in (1, BUCKETS // 2)
    )
    return NOISE_WALL * one * snapshots / spare, NOISE_WALL * mean * snapshots / spare
