"""What the sample sets hold while nothing changes: the noise and the steady signals."""

from collections import deque
from functools import lru_cache

import numpy as np
from scipy import ndimage, special

from sfft_sdr.core.jit import kernel
from sfft_sdr.detect.options import CONTRAST, FALSE_ALARMS, NOISE_WALL
from sfft_sdr.detect.short_frames import BUCKETS, STEPS_PER_SNAPSHOT, scatter

_FEWEST, _MOST = 1.5, 32
"""Snapshots for each sample set: the fewest that give a covariance, and the most that are kept."""
_SELDOM = 4
"""Once it has the most, it learns from one frame in so many."""
_LASTING = 9
"""A faint packet is sought in the mean of so many steps."""
_ROUNDING = 1e-6
"""The share of the power that single precision leaves in doubt."""
_DEPTH = 1e-10
"""Silence is taken to lie no further under a frame's peak, or whitening would overflow."""


class Background:
    """Each bucket's covariance over the sample sets, from the last quiet steps.

    Whitened by it, a bucket's energy has an F distribution, which gives the threshold.
    """

    def __init__(self, sets: int, least: float = 1e-30) -> None:
        self._sets, self._least = sets, least
        self._parts: deque[tuple[np.ndarray, int]] = deque()
        self._steps = self._unused = self._frames = 0
        self.power = 0.0
        """That of a sample."""
        self.covariance: np.ndarray | None = None
        self._whitener, self._log_determinant = np.empty(0), np.inf
        self._thresholds = np.inf, np.inf, np.inf

    def sift(self, buckets: np.ndarray) -> np.ndarray:
        """Find the loud steps of a frame, and learn from the others."""
        self._least = _DEPTH * float(np.abs(buckets.view(np.float32)).max()) ** 2 + 1e-30
        if self.covariance is None:
            return self._sift_first(buckets)
        if self.power < self._least:
            self._renew()
        energies = whitened_energies(buckets, self._whitener)
        means = np.add.reduce(energies) / BUCKETS
        low, middle = np.sort(means)[[means.size // 4, means.size // 2]]
        if CONTRAST * middle < 1:  # What it held has gone.
            self._parts, self._steps, self.covariance = deque(), 0, None
            return self._sift_first(buckets)
        loud, self._frames = self.loudness(energies) > 1, self._frames + 1
        if self._steps < self._most_steps or self._frames % _SELDOM == 0:
            # Leaving out the steps well over the quieter ones unlearns a train that was learnt.
            self._learn_between(buckets, loud | (means > CONTRAST**0.5 * low))
        return loud

    def learn(self, buckets: np.ndarray) -> None:
        self._parts.append((scatter(buckets), buckets.shape[1]))
        self._steps, self._unused = self._steps + buckets.shape[1], self._unused + buckets.shape[1]
        while self._steps - self._parts[0][1] > self._most_steps:
            self._steps -= self._parts.popleft()[1]
        if (
            self._steps > _FEWEST * (self._sets + 1) * STEPS_PER_SNAPSHOT
            and 3 * self._unused >= self._steps
        ):
            self._renew()

    def relearn(self, buckets: np.ndarray) -> None:
        self._parts, self._steps, self.covariance = deque(), 0, None
        self.learn(buckets)

    def include(self, covariance: np.ndarray) -> None:
        """Add a steady signal's, for as long as it takes to learn it."""
        self._parts.append((covariance * self._steps, 0))
        self._renew()

    @property
    def _most_steps(self) -> float:
        return _MOST * self._sets * STEPS_PER_SNAPSHOT

    def _renew(self) -> None:
        covariance = sum(part for part, _ in self._parts) / np.float64(self._steps)
        traces = np.einsum("bii->b", covariance).real[:, None, None]
        self.power = float(traces.mean()) / self._sets
        loading = _ROUNDING * (traces + traces.mean()) + self._least
        self.covariance = covariance + loading * np.eye(self._sets)
        (self._whitener, self._log_determinant), self._unused = whitener(self.covariance), 0
        self._thresholds = _thresholds(self._sets, int(self._steps / STEPS_PER_SNAPSHOT))

    def _learn_between(self, buckets: np.ndarray, loud: np.ndarray) -> None:
        if (quiet := ~ndimage.binary_dilation(loud) if loud.any() else ~loud).any():
            self.learn(buckets[:, quiet])

    def _sift_first(self, buckets: np.ndarray) -> np.ndarray:
        """With nothing learnt yet, the half of the steps that holds the least stands in.

        That is the one whose covariance has the smallest determinant, of the quietest and of four
        that are consecutive.
        """
        count = buckets.shape[1]
        halves = [np.sum(np.abs(buckets) ** 2, axis=(0, 2)).argsort()[: count // 2]]
        halves += [(np.arange(count // 2) + quarter * count // 4) % count for quarter in range(4)]
        trials = [Background(self._sets, self._least) for _ in halves]
        for trial, half in zip(trials, halves, strict=True):
            trial.learn(buckets[:, half])
        best, loud = min(trials, key=lambda trial: trial._log_determinant), np.zeros(count, bool)
        if best.covariance is not None:
            loud = best.loudness(whitened_energies(buckets, best._whitener)) > 1
        self._learn_between(buckets, loud)
        if self.covariance is None and loud.any():
            vars(self).update(vars(best))
        return loud

    def loudness(self, energies: np.ndarray) -> np.ndarray:
        """For each step, a ratio that is over 1 if one bucket or their mean is too loud."""
        one, mean, lasting = self._thresholds
        loudest = energies.max(axis=0)
        held = ndimage.uniform_filter1d(energies, _LASTING, mode="constant").max(axis=0)
        faint = np.minimum(held, loudest) / lasting
        return np.maximum(np.maximum(loudest / one, energies.mean(axis=0) / mean), faint)


@kernel
def whitener(covariance: np.ndarray) -> tuple[np.ndarray, float]:
    """What whitens a row of buckets from the right, and the log of the determinant.

    That is the transposed inverse of each Cholesky factor. LAPACK takes ten times as long for
    matrices this small, and refuses one that rounding has made singular.
    """
    count, size = covariance.shape[:2]
    result, log_determinant = np.zeros((count, size, size), np.complex64), 0.0
    lower, column = np.empty((size, size), np.complex128), np.empty(size, np.complex128)
    for bucket in range(count):
        for i in range(size):
            for k in range(i + 1):
                rest = covariance[bucket, i, k]
                for m in range(k):
                    rest -= lower[i, m] * lower[k, m].conjugate()
                if k < i:
                    lower[i, k] = rest * lower[k, k].real
                else:  # The diagonal is kept as its inverse.
                    pivot = max(rest.real, _ROUNDING * covariance[bucket, i, i].real)
                    lower[i, i], log_determinant = pivot**-0.5, log_determinant + np.log(pivot)
        for k in range(size):
            for i in range(k, size):
                rest = 1 + 0j if i == k else 0j
                for m in range(k, i):
                    rest -= lower[i, m] * column[m]
                result[bucket, k, i] = column[i] = rest * lower[i, i].real
    return result, log_determinant


def inverse_of(covariance: np.ndarray) -> np.ndarray:
    white = whitener(covariance)[0].astype(complex)
    return white.conj() @ white.transpose(0, 2, 1)


def whitened_energies(buckets: np.ndarray, whitener: np.ndarray) -> np.ndarray:
    """Of each bucket at each step. It is 1 on average if the covariance is right."""
    parts = (buckets @ whitener).view(np.float32)
    return np.einsum("btr,btr->bt", parts, parts) / buckets.shape[2]


@lru_cache(maxsize=256)
def _thresholds(sets: int, snapshots: int) -> tuple[float, float, float]:
    """For one bucket, for the mean of all, of which half are independent, and for a lasting one.

    A loud step is only a candidate, which must still be placed, so this test has half the evidence.
    """
    spare = snapshots - sets + 1
    counts = np.array([1, BUCKETS / 2, _LASTING / STEPS_PER_SNAPSHOT])
    one, mean, lasting = special.fdtri(2 * sets * counts, 2 * spare * counts, 1 - FALSE_ALARMS**0.5)
    scale = NOISE_WALL * snapshots / spare
    return scale * one, scale * mean, scale * lasting
