"""Where the one bin of a single-ton lies (the paper's section 3.2, subproblem 2).

Both estimators return f / N, in turns.
"""

import math
from typing import NamedTuple

import numpy as np

from sfft_sdr.core.atoms import refined, turns
from sfft_sdr.core.jit import step

FFAST_SHIFTS = (0, 1, 2)

_DRAWS = 50


class Ladder(NamedTuple):
    """R-FFAST's shifts: C steps of m evenly spaced shifts, each step wider than the last."""

    steps: int
    """C."""
    width: int
    """m."""

    def spacings(self, candidates: int) -> np.ndarray:
        """From 1 up by a constant ratio, so that the last step tells the candidates apart."""
        return np.round(candidates ** (np.arange(self.steps) / self.steps)).astype(np.int64)

    def shifts(self, periods: list[int], seed: int) -> tuple[int, ...]:
        """Each step from a random start; where possible, no stage reads a sample set twice."""
        rng = np.random.default_rng(seed)
        shifts: list[int] = []
        for spacing in self.spacings(max(periods)).tolist():
            draws = [
                [*shifts, *range(start, start + self.width * spacing, spacing)]
                for start in rng.integers(max(periods), size=_DRAWS).tolist()
            ]
            shifts = max(draws, key=lambda ts: sum(len({t % p for t in ts}) for p in periods))
        return tuple(shifts)

    def weights(self) -> np.ndarray:
        """Kay's weights for the m - 1 phase differences (Eq. 22). They sum to 1."""
        m, t = self.width, np.arange(self.width - 1)
        return 3 * m / (2 * (m * m - 1)) * (1 - ((2 * t - m + 2) / m) ** 2)


def kay_error(width: int, snr: float) -> float:
    """The standard error, in radians, of Kay's estimate from `width` measurements."""
    return math.sqrt(6 / (snr * width * (width * width - 1)))


@step
def phase_ratio(measured: np.ndarray) -> float:
    """From the shifts 0, 1 and 2: each measurement is the one before times w^f."""
    ratio = measured[1] * measured[0].conjugate() + measured[2] * measured[1].conjugate()
    return -turns(ratio)


@step
def kay_estimate(measured: np.ndarray, spacings: np.ndarray, weights: np.ndarray) -> float:
    """Kay's estimator on each step of the ladder (Eq. 21), each refining the one before."""
    estimate = 0.0
    for rung in range(spacings.size):
        first = rung * (weights.size + 1)
        # Differences are taken from their mean direction, so that none wraps near half a turn.
        mean = 0j
        for t in range(first, first + weights.size):
            mean += measured[t + 1] * measured[t].conjugate()
        advance = turns(mean)
        for t in range(first, first + weights.size):
            advance += weights[t - first] * turns(
                measured[t + 1] * (measured[t] * mean).conjugate()
            )
        estimate = refined(estimate, advance, spacings[rung])
    return estimate
