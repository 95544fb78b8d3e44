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


@step
def independent(cells: float) -> float:
    """The number of independent values that so many adjacent cells are worth."""
    return max(1.0, (cells + 1) / CORRELATED_CELLS)


@step
def stands_out(mean: float, count: float) -> bool:
    """Whether the mean of `count` independent ratios is more than noise can give."""
    return (
        mean > NOISE_WALL
        and count * (mean / NOISE_WALL**0.5 - 1 - math.log(mean / NOISE_WALL**0.5)) > EVIDENCE
    )


@kernel
def partition(ratios: np.ndarray, weight: float) -> tuple[np.ndarray, np.ndarray]:
    """The edges of the runs, and the mean of each. A ratio is worth `weight` independent values.

    Neighbours are merged, the most alike first, until each edge has `EDGE_EVIDENCE`.
    """
    count = ratios.size
    edges, sums = np.empty(count + 1, np.int64), np.empty(count, np.float64)
    misfits, costs = np.empty(count, np.float64), np.empty(count, np.float64)
    for i in range(count):
        edges[i], sums[i], misfits[i], costs[i] = i, ratios[i], _misfit(ratios[i], 1), -1.0
    edges[count] = count
    most = EDGE_EVIDENCE / weight
    limit = most / 16
    while True:
        for i in range(count - 1):
            if costs[i] < 0:
                joint = _misfit(sums[i] + sums[i + 1], edges[i + 2] - edges[i])
                costs[i] = max(0.0, joint - misfits[i] - misfits[i + 1])
        costs[count - 1], before = math.inf, math.inf
        kept = i = 0
        while i < count:
            cost = costs[i]
            edges[kept], sums[kept], misfits[kept], costs[kept] = (
                edges[i],
                sums[i],
                misfits[i],
                cost,
            )
            if cost < limit and cost <= before and cost <= costs[i + 1]:
                i += 1
                sums[kept] += sums[i]
                misfits[kept] += misfits[i] + cost
                cost, costs[kept], costs[max(0, kept - 1)] = costs[i], -1.0, -1.0
            before, kept, i = cost, kept + 1, i + 1
        edges[kept] = edges[count]
        if kept == count and limit >= most:
            break
        if 8 * kept > 7 * count:
            limit = min(most, 2 * limit)
        count = kept
    for i in range(count):
        sums[i] /= edges[i + 1] - edges[i]
    return edges[: count + 1], sums[:count]


@step
def _misfit(total: float, size: int) -> float:
    """Minus the log-likelihood of a run at its best level, which is never below the floor."""
    return size * (math.log(total / size) + 1) if total > size else total


@kernel
def any_stands_out(ratios: np.ndarray, averages: float) -> bool:
    """A quick look for a signal of any width. It overwrites `ratios`."""
    size, width = ratios.size, 1
    while size:
        highest = ratios[0]
        for i in range(size):
            highest = max(highest, ratios[i])
        if stands_out(highest, averages * independent(width)):
            return True
        size, width = size // 2, 2 * width
        for i in range(size):
            ratios[i] = (ratios[2 * i] + ratios[2 * i + 1]) / 2
    return False
