"""Runs of equal level in a row of noisy powers, along frequency or along time.

Each power is given as a ratio to the noise floor. The mean of k independent powers of level m has
a gamma distribution, so the log-likelihood of m is ``-k (log m + mean / m)``.
"""

import math

import numpy as np

from sfft_sdr.core.jit import kernel, step
from sfft_sdr.detect.options import EDGE_EVIDENCE, EVIDENCE, NOISE_WALL

CORRELATED_CELLS = 2.76
"""The segment's window makes so many adjacent cells of noise vary as one."""
_START, _SUM, _WEIGHT, _MISFIT, _COST = range(5)
"""The fields of a run. The cost is that of merging it with the next, or -1 if unknown."""


@step
def independent(cells: float) -> float:
    """The number of independent values that so many adjacent cells are worth."""
    return max(1.0, (cells + 1) / CORRELATED_CELLS)


@step
def stands_out(mean: float, count: float) -> bool:
    """Whether the mean of `count` independent ratios is more than noise can give."""
    ratio = mean / math.sqrt(NOISE_WALL)  # The floor may be that much higher than it was fitted.
    return mean > NOISE_WALL and count * (ratio - 1 - math.log(ratio)) > EVIDENCE


@kernel
def partition(ratios: np.ndarray, weight: float) -> tuple[np.ndarray, np.ndarray]:
    """The edges of the runs, and the mean of each. A ratio is worth `weight` independent values.

    Neighbours are merged, the most alike first, until each edge has `EDGE_EVIDENCE`.
    """
    count, limit = ratios.size, EDGE_EVIDENCE / 16
    runs = np.empty((count, _COST + 1))
    for i in range(count):
        runs[i, _START], runs[i, _SUM], runs[i, _WEIGHT] = i, ratios[i] * weight, weight
        runs[i, _MISFIT], runs[i, _COST] = _misfit(runs[i, _SUM], weight), -1.0
    while True:
        for i in range(count - 1):
            if runs[i, _COST] < 0:
                one, other = runs[i], runs[i + 1]
                joint = _misfit(one[_SUM] + other[_SUM], one[_WEIGHT] + other[_WEIGHT])
                one[_COST] = max(0.0, joint - one[_MISFIT] - other[_MISFIT])
        runs[count - 1, _COST], before, kept, i = math.inf, math.inf, 0, 0
        while i < count:
            cost = runs[i, _COST]
            for field in range(_COST + 1):
                runs[kept, field] = runs[i, field]
            if cost < limit and cost <= before and cost <= runs[i + 1, _COST]:
                i += 1
                for field in _SUM, _WEIGHT, _MISFIT:
                    runs[kept, field] += runs[i, field]
                runs[kept, _MISFIT] += cost
                cost, runs[kept, _COST], runs[max(0, kept - 1), _COST] = runs[i, _COST], -1.0, -1.0
            before, kept, i = cost, kept + 1, i + 1
        if kept == count and limit >= EDGE_EVIDENCE:
            break
        if 8 * kept > 7 * count:
            limit = min(EDGE_EVIDENCE, 2 * limit)
        count = kept
    edges, means = np.empty(count + 1, np.int64), np.empty(count)
    for i in range(count):
        edges[i], means[i] = runs[i, _START], runs[i, _SUM] / runs[i, _WEIGHT]
    edges[count] = ratios.size
    return edges, means


@step
def _misfit(total: float, weight: float) -> float:
    """Minus the log-likelihood of a run at its best level, which is never below the floor."""
    return weight * (math.log(total / weight) + 1) if total > weight else total


@kernel
def any_stands_out(ratios: np.ndarray, averages: float) -> bool:
    """A quick look for a signal of any width, in ratios of single precision."""
    width = 1
    while ratios.size:
        highest, halved = np.int32(0), np.empty(ratios.size // 2, np.float32)
        for i in range(ratios.size):  # They order like their bits, and that vectorises.
            highest = max(highest, np.float32(ratios[i]).view(np.int32))
        if stands_out(float(np.int32(highest).view(np.float32)), averages * independent(width)):
            return True
        for i in range(halved.size):
            halved[i] = (ratios[2 * i] + ratios[2 * i + 1]) * np.float32(1 / 2)
        ratios, width = halved, 2 * width
    return False
