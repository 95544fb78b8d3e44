"""Telling signal from noise in buckets.

*Noise* here is the variance of one measurement (one bucket at one shift), and energies are
compared with multiples of it. Noise alone leaves a gamma-distributed energy in a bucket, with one
degree of freedom for each shift less one for each bin fitted.
"""

import math

import numpy as np

from sfft_sdr.core.jit import kernel

_FAR_TAIL = 5.0
"""In standard deviations of a normal distribution: passed about once in three million."""


def detection_threshold(n: int, false_alarms: float) -> float:
    """The energy, in units of noise, that the best of n empty bins gains with that probability."""
    return math.log(n / false_alarms)


def estimate_noise(residuals: np.ndarray, freedom: np.ndarray | int) -> float:
    """The noise, from each bucket's residual energy and degrees of freedom.

    A median ignores buckets that still hold signal, as long as they are fewer than half. The
    result errs high by its own standard error, since a low estimate makes false finds.
    """
    each = residuals / (freedom - 1 / 3)  # The median of a gamma distribution.
    middle = each.size // 2
    each.partition(middle)
    return float(each[middle]) * (1 + 1 / math.sqrt(each.size * np.max(freedom)))


@kernel
def noise_ceiling(freedom: int, threshold: float) -> float:
    """The most that a bucket holds, in units of noise, when nothing detectable is left in it.

    That is the far tail of the noise (by Wilson and Hilferty's cube) and one bin at the threshold.
    """
    spread = 1 / (9 * freedom)
    return freedom * (1 - spread + _FAR_TAIL * np.sqrt(spread)) ** 3 + threshold
