"""What the sample sets hold while nothing changes: the noise and the steady signals."""

from collections import deque
from functools import lru_cache

import numpy as np
from scipy import special

from sfft_sdr.core.jit import kernel
from sfft_sdr.detect.options import CONTRAST, DROPOUT_FRAMES, FALSE_ALARMS, NOISE_WALL
from sfft_sdr.detect.short_frames import BUCKETS, STEPS_PER_SNAPSHOT, scatter
from sfft_sdr.detect.whitening import ROUNDING, whitened_energies, whitener

_FEWEST, _MOST = 1.5, 32
"""Snapshots for each sample set: the fewest that give a covariance, and the most that are kept."""
_SELDOM = 4
"""Once it has the most, it learns from one frame in so many."""
_LASTING = 9
"""A faint packet is sought in the mean of so many steps."""
_DEPTH = 1e-10
"""Silence is taken to lie no further under a frame's power, or whitening would overflow."""


class Background:
    """Each bucket's covariance over the sample sets, from the last quiet steps.

    Whitened by it, a bucket's energy has an F distribution, which gives the threshold.
    """

    def __init__(self, sets: int) -> None:
        self._sets, self._frames = sets, 0
        self._most_steps = _MOST * sets * STEPS_PER_SNAPSHOT
        self._least = self.power = 0.0
        """That of a sample."""
        self.forget()

    def forget(self) -> None:
        self._parts: deque[tuple[np.ndarray, int]] = deque()
        self._steps = self._unused = self._stale = 0
        self.covariance: np.ndarray | None = None

    def sift(self, buckets: np.ndarray) -> np.ndarray:
        """The loudness of a frame's steps. It learns from the quiet ones."""
        self._least = _DEPTH * float(np.vdot(buckets, buckets).real) / buckets.size + 1e-30
        self._frames, steps = self._frames + 1, buckets.shape[1]
        if self.covariance is None:
            self.learn(_emptiest_half(buckets))
        if self.covariance is None:  # Too few steps as yet: only their power can tell.
            powers = np.sum(np.abs(buckets) ** 2, axis=(0, 2))
            return powers / (CONTRAST * np.quantile(powers, 1 / 4) + self._least)
        if self.power < self._least:
            self._renew()
        energies = whitened_energies(buckets, self._whitener)
        ranked = np.sort(np.add.reduce(energies)) / BUCKETS
        if self._frames > 1 and CONTRAST * ranked[steps // 2] < 1:  # What it held has gone.
            self.forget()
            self._frames = 0
            return self.sift(buckets)
        loudness = self.loudness(energies)
        self._stale = self._stale + 1 if ranked[-steps // 4] > NOISE_WALL else 0
        # What stays just loud is learnt too, or many faint starts would add up to a ghost.
        quiet = loudness < (2 if self._stale > DROPOUT_FRAMES else 1)
        is_due = self._stale or self._steps < self._most_steps or self._frames % _SELDOM == 0
        if is_due and quiet.any():
            self.learn(buckets.compress(quiet, axis=1))
        return loudness

    def learn(self, buckets: np.ndarray) -> None:
        self._parts.append((scatter(buckets), buckets.shape[1]))
        self._steps, self._unused = self._steps + buckets.shape[1], self._unused + buckets.shape[1]
        while self._steps - self._parts[0][1] > self._most_steps:
            self._steps -= self._parts.popleft()[1]
        is_enough = self._steps > _FEWEST * (self._sets + 1) * STEPS_PER_SNAPSHOT
        if is_enough and 3 * self._unused >= self._steps:
            self._renew()

    def include(self, covariance: np.ndarray) -> None:
        """Add a steady signal's, for as long as it takes to learn it."""
        self._parts.append((covariance * self._steps, 0))
        self._renew()

    def _renew(self) -> None:
        covariance = sum(part for part, _ in self._parts) / np.float64(self._steps)
        traces = np.einsum("bii->b", covariance).real[:, None, None]
        self.power = float(traces.mean()) / self._sets
        loading = ROUNDING * (traces + traces.mean()) + self._least
        self.covariance = covariance + loading * np.eye(self._sets)
        self._whitener, self._unused = whitener(self.covariance)[0], 0
        self._thresholds = _thresholds(self._sets, int(self._steps / STEPS_PER_SNAPSHOT))

    def loudness(self, energies: np.ndarray) -> np.ndarray:
        """For each step, a ratio that is over 1 if one bucket or their mean is too loud."""
        return _loudness(energies, self._thresholds)


def _emptiest_half(buckets: np.ndarray) -> np.ndarray:
    """Of the quietest steps and four runs, the half whose covariance has the least determinant."""
    steps = buckets.shape[1]
    orders = [np.sum(np.abs(buckets) ** 2, axis=(0, 2)).argsort()]
    orders += [np.roll(np.arange(steps), quarter * steps // 4) for quarter in range(4)]
    halves = [buckets.take(order[: (steps + 1) // 2], axis=1) for order in orders]
    return min(halves, key=lambda half: whitener(scatter(half))[1].sum())


@kernel
def _loudness(energies: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    """A lasting mean counts only for the steps that are somewhat loud themselves."""
    steps, reach = energies.shape[1], _LASTING // 2
    padded, loudness = np.zeros((BUCKETS + 1, steps + 2 * reach)), np.zeros(steps)
    for b in range(BUCKETS + 1):
        brief, lasting = 1 / thresholds[0, b // BUCKETS], 1 / thresholds[1, b // BUCKETS]
        for t in range(steps * (b < BUCKETS)):
            padded[b, t + reach] = energies[b, t]
            padded[BUCKETS, t + reach] += energies[b, t] / BUCKETS
        for t in range(steps):
            now, held = padded[b, t + reach], 0.0
            for k in range(_LASTING):
                held += padded[b, t + k] * (lasting / _LASTING)
            loudness[t] = max(loudness[t], now * brief, min(now * np.sqrt(lasting), held))
    return loudness


@lru_cache(maxsize=256)
def _thresholds(sets: int, snapshots: int) -> np.ndarray:
    """For one step and for a lasting mean, of one bucket and of all, whose errors partly cancel.

    A loud step is only a candidate, which must still be placed, so this test has half the evidence.
    """
    spare = snapshots - sets + 1
    counts = np.outer([1, _LASTING / STEPS_PER_SNAPSHOT], [1, BUCKETS / 2])
    ratios = special.fdtri(2 * sets * counts, 2 * spare * counts, 1 - FALSE_ALARMS**0.5)
    return NOISE_WALL ** np.array([1, 1 / 3]) * snapshots / spare * ratios
