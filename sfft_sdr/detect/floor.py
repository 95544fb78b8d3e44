"""The noise floor: the PSD that the receiver would give with no signal."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from sfft_sdr.detect.levels import CORRELATED_CELLS, independent
from sfft_sdr.detect.options import WIDEST_SIGNAL
from sfft_sdr.measure.psd import SEGMENT_WINDOW

_POINTS = 256
_CURVATURE = 16.0
"""A filter's top falls by no more than this times the squared distance in sample rates, in nepers:
4 dB at a quarter of the rate."""
_SILENCE = 1e-20
"""Far below any converter's noise, and large enough to divide by in single precision."""


def noise_floor(psd: np.ndarray, averages: float) -> np.ndarray:
    """The floor under a PSD of so many `averages`, cell by cell.

    Two shapes are pressed against the PSD from below. A straight one, wider than any signal,
    follows a filter's steep edges, and a parabola follows its rounded top. Both touch only the dips
    of the noise, so the result is then lifted to the mean of the points that lie near it. It is
    never under the side lobes of the strongest cell.
    """
    cells, points = psd.size, min(_POINTS, psd.size)
    # Enough cells for a tenth's accuracy, if that still fits between two channels.
    span = max(cells // points, min(math.ceil(100 * CORRELATED_CELLS / averages), cells // 64))
    places = np.arange(points) * cells // points
    smooth = ndimage.correlate1d(psd.astype(float), np.full(span, 1 / span), mode="wrap")[places]
    level = np.log(smooth + _SILENCE)
    middle = points // 2  # A receiver that blocks DC has a notch there.
    level[middle] = max(level[middle], min(level[middle - 1], level[middle + 1]))

    drop = _CURVATURE * (np.arange(-middle // 2, middle // 2 + 1) / points) ** 2
    rounded = -_eroded(-_eroded(level, drop), drop)
    inner = rounded[points // 4 : -points // 4]
    tilt = (
        np.median(inner[middle // 2 :] - inner[: -(middle // 2)])
        / (middle // 2)
        * np.arange(points)
    )
    flat = ndimage.grey_opening(level - tilt, int(WIDEST_SIGNAL * points), mode="wrap") + tilt
    below = np.maximum(rounded, flat)

    spread = 1 / math.sqrt(averages * independent(span))
    lift = np.full(points, 2 * spread)
    for _ in range(2):
        near = level - below < lift + 2 * spread
        sums, counts = ndimage.gaussian_filter1d(
            [near * np.exp(near * (level - below)), near * 1.0], points / 16, mode="wrap"
        )
        lift = np.log((sums + _SILENCE) / (counts + _SILENCE))
    # An edge is placed only to within the smoothing, and a floor that is too low lists it.
    reach = math.ceil(span * points / cells / 2)
    floor = ndimage.maximum_filter1d(below + lift, 2 * reach + 1, mode="wrap")
    floor = np.exp(np.interp(np.arange(cells), np.r_[places, cells], np.r_[floor, floor[0]]))
    return np.maximum(floor, psd.max() / SEGMENT_WINDOW.dynamic_range).astype(np.float32)


def _eroded(level: np.ndarray, drop: np.ndarray) -> np.ndarray:
    """Around the circle. SciPy takes five times as long for a shape that is not flat."""
    places = np.arange(level.size + drop.size - 1) - drop.size // 2
    return (sliding_window_view(level.take(places, mode="wrap"), level.size) + drop[:, None]).min(0)
