"""`auto`: the quickest method that fits, by a model of each one's time."""

import math

from sfft_sdr.algorithms.base import (
    FALSE_ALARMS_PLANNED,
    Algorithm,
    Planner,
    Sparsity,
    UnusableLength,
)
from sfft_sdr.algorithms.dense import Dense
from sfft_sdr.algorithms.load import next_binary_length
from sfft_sdr.algorithms.pursuit import PursuitPlanner
from sfft_sdr.algorithms.pursuit.sizing import shape_cost, shape_for_sparsity

_SPARSE_OVERHEAD = 15_000
"""The fixed cost of a sparse run, in units of one sample gathered and transformed."""


class AutoPlanner(Planner):
    def for_sparsity(self, signal: Sparsity, seed: int) -> Algorithm:
        try:
            cost = _SPARSE_OVERHEAD + shape_cost(shape_for_sparsity(signal), signal.k)
        except UnusableLength:
            cost = math.inf
        if cost < signal.n:
            return PursuitPlanner().for_sparsity(signal, seed)
        return Dense(signal, FALSE_ALARMS_PLANNED)

    def next_length(self, signal: Sparsity) -> int:
        return next_binary_length(signal.n)

    def for_budget(self, n: int, budget: float, seed: int) -> Algorithm:
        return PursuitPlanner().for_budget(n, budget, seed)
