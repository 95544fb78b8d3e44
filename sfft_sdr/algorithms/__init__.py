"""The algorithms by name, and `auto`, which chooses among them."""

import contextlib

from sfft_sdr.algorithms.base import Algorithm, Parameters, Planner, Sparsity, UnusableLength
from sfft_sdr.algorithms.dense import Dense
from sfft_sdr.algorithms.load import next_binary_length
from sfft_sdr.algorithms.oneshot import OneShotPlanner
from sfft_sdr.algorithms.oneshot.published import PublishedOneShotPlanner
from sfft_sdr.algorithms.peeling import PeelingPlanner
from sfft_sdr.algorithms.peeling.published import PublishedPeelingPlanner
from sfft_sdr.algorithms.pursuit import PursuitPlanner
from sfft_sdr.algorithms.tree import TreePlanner
from sfft_sdr.algorithms.tree.published import PublishedTreePlanner

_SPARSE_OVERHEAD = 6000
"""The fixed cost of a sparse run, in units of one sample gathered and transformed."""


class AutoPlanner(Planner):
    """Takes the quickest method that fits, by a model of each one's time."""

    def for_sparsity(self, signal: Sparsity, seed: int, given: Parameters) -> Algorithm:
        exact = signal.is_exact
        single_stage = OneShotPlanner("dt1") if exact else PursuitPlanner()
        best, least = None, float(signal.n - _SPARSE_OVERHEAD)
        for planner in (single_stage, PeelingPlanner(robust=not exact)):
            with contextlib.suppress(UnusableLength):
                if (cost := planner.cost(signal)) < least:
                    best, least = planner, cost
        if best is None:
            return Dense(signal)
        sure = best.for_sparsity(signal, seed, given)
        if quick := best.quicker(signal, seed):
            quick.fallback = sure
        return quick or sure

    def next_length(self, signal: Sparsity) -> int:
        return next_binary_length(signal.n)


_OURS: dict[str, Planner] = {
    "dt1": OneShotPlanner("dt1"),
    "dt2": OneShotPlanner("dt2"),
    "dt3": OneShotPlanner("dt3"),
    "ffast": PeelingPlanner(robust=False),
    "rffast": PeelingPlanner(robust=True),
    "dsfft": TreePlanner(),
    "pursuit": PursuitPlanner(),
    "auto": AutoPlanner(),
}

_PUBLISHED: dict[str, Planner] = {
    "dt1-published": PublishedOneShotPlanner("dt1-published"),
    "dt2-published": PublishedOneShotPlanner("dt2-published"),
    "dt3-published": PublishedOneShotPlanner("dt3-published"),
    "ffast-published": PublishedPeelingPlanner(robust=False),
    "rffast-published": PublishedPeelingPlanner(robust=True),
    "dsfft-published": PublishedTreePlanner(),
}

NAMES = tuple(_OURS)
"""Our algorithms."""
PUBLISHED = tuple(_PUBLISHED)
"""The paper's six algorithms as it describes them."""
BASELINES = ("sfft1", "sfft2", "sfft3", "sfft4", "mpfft", "aafft")
"""The algorithms of `sfft_sdr.baselines`, which run on arrays alone."""
PLANNERS = _OURS | _PUBLISHED
