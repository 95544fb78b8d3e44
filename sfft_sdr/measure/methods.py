"""The sparse FFTs as sensing runs them: planned for a budget, or rebuilt from a sparse recording.

Neither K nor the SNR is known here, so what the user has not fixed follows the budget.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from sfft_sdr.algorithms import oneshot, peeling, pursuit, tree
from sfft_sdr.algorithms.base import Algorithm, Criteria, Parameters
from sfft_sdr.algorithms.oneshot import OneShot, OneShotShape, Shifts
from sfft_sdr.algorithms.oneshot.moments import BY_PENCIL
from sfft_sdr.algorithms.oneshot.published import LOCATORS, Design, PublishedOneShot
from sfft_sdr.algorithms.peeling import Peeling, PeelingShape
from sfft_sdr.algorithms.peeling.graph import Clusters
from sfft_sdr.algorithms.peeling.published import BinaryClusters, PublishedPeeling, binary_clusters
from sfft_sdr.algorithms.pursuit import Pursuit, PursuitShape
from sfft_sdr.algorithms.tree import Tree, TreeShape
from sfft_sdr.algorithms.tree.published import PublishedShape, PublishedTree
from sfft_sdr.common.errors import BadValue, integer
from sfft_sdr.core.request import Request, Stage
from sfft_sdr.measure.budget import buckets_within, layers_within, split_budget, stages_within
from sfft_sdr.measure.choice import parse_choice

_LIVE = Criteria(false_alarms=1e-3, snr=None, windowed=True)
"""Sensing trades a little certainty for a lower floor."""

_PURSUIT_SHIFTS = 31
_SHORT_STRIDE, _SHIFTS_AT_SHORT_STRIDE = 256, 16
"""Sensing gives up shifts, down to this many, to keep the stride so short: it times the packets."""
_LONG_STRIDE = 1024
_RULER = (0, 2, 7, 8, 11, 28, 44)
"""A wide packet is correlated at short lags alone. The first five have nearly each up to 11."""

_ONE_SHOT_SHIFTS = Shifts(4, 12)
_CLUSTER_RATIO = 3.0
_SEARCHING_SHIFTS = 4
"""Those that the published tree search reads in noise."""


def plan_within(choice: str, n: int, budget: float) -> Algorithm:
    """Plan to find all that a share `budget` of the samples can show.

    It takes the nearest usable length where `n` is not one; the algorithm's `request.n` tells.
    May raise `BudgetTooSmall`.
    """
    name, given = parse_choice(choice)
    try:
        return _METHODS[name](name).plan(n, budget, given)
    except TypeError as error:  # The value was typed, so its type is the user's to mend.
        raise BadValue(str(error)) from None


def restore(choice: str, request: Request, design: Parameters) -> Algorithm:
    """Rebuild an algorithm that any release planned, from its `request` and `design`.

    They come from a file, and what does not suit raises KeyError, TypeError or ValueError.
    """
    name, _ = parse_choice(choice)
    if name == "auto":
        raise BadValue("it is no method of its own")
    return _METHODS[name](name).restore(request, design)


class _Method(ABC):
    """One form of one framework, under one of its names."""

    def __init__(self, name: str) -> None:
        self.name, self.robust = name, name.startswith("rffast")

    @abstractmethod
    def plan(self, n: int, budget: float, given: Parameters) -> Algorithm: ...

    @abstractmethod
    def restore(self, request: Request, design: Parameters) -> Algorithm: ...


class _Pursuit(_Method):
    def plan(self, n: int, budget: float, given: Parameters) -> Pursuit:
        """If only one of B and R is fixed, the other takes what it leaves of the budget."""
        if not given:
            wanted = min(_PURSUIT_SHIFTS, max(_SHIFTS_AT_SHORT_STRIDE, budget * _SHORT_STRIDE))
            shape = PursuitShape(*split_budget(n, budget, wanted, pursuit.FEWEST_SHIFTS))
            needed = _RULER[: 5 if shape.n < _LONG_STRIDE * shape.buckets else None]
            return Pursuit(shape, 0, _LIVE, including=needed)
        shifts = integer("R", given.get("R", pursuit.FEWEST_SHIFTS), 3, pursuit.MOST_SHIFTS)
        n, buckets = buckets_within(n, budget, shifts, given)
        if "R" not in given:
            shifts = min(pursuit.MOST_SHIFTS, int(budget * n) // buckets)
        return Pursuit(PursuitShape(n, buckets, shifts), 0, _LIVE)

    def restore(self, request: Request, design: Parameters) -> Pursuit:
        (stage,) = request.stages
        count = integer("R", len(stage.shifts), 3, request.n // stage.buckets)
        return Pursuit(PursuitShape(request.n, stage.buckets, count), 0, _LIVE, stage.shifts)


class _OneShot(_Method):
    def plan(self, n: int, budget: float, given: Parameters) -> OneShot:
        if given:
            shifts = _given_shifts(given)
            n, buckets = buckets_within(n, budget, shifts.total, given)
        else:
            n, buckets, total = split_budget(n, budget, _ONE_SHOT_SHIFTS.total, fewest_shifts=11)
            most_tones = min(_ONE_SHOT_SHIFTS.most_tones, (total - 1) // 5)
            shifts = Shifts(most_tones, total - 2 * most_tones - 1)
        return OneShot(self.name, OneShotShape(n, buckets, shifts), 0, _LIVE)

    def restore(self, request: Request, design: Parameters) -> OneShot:
        (stage,) = request.stages
        shape = OneShotShape(request.n, stage.buckets, _stored_shifts(stage.shifts, design))
        return OneShot(self.name, shape, 0, _LIVE, stage.shifts)


def _given_shifts(given: Parameters) -> Shifts:
    """`_ONE_SHOT_SHIFTS`, but for what the user fixed."""
    most_tones, random = _ONE_SHOT_SHIFTS
    return oneshot.shifts_for(most_tones, False, {"P": random, **given})


def _stored_shifts(shifts: tuple[int, ...], design: Parameters) -> Shifts:
    """The counts for which `Shifts.choose` could have given these."""
    most_tones = integer("a_m", design.get("a_m"), 1, oneshot.MOST_TONES_GIVEN)
    consecutive = 2 * most_tones + 1
    if shifts[:consecutive] != tuple(range(consecutive)):
        raise BadValue(f"the first {consecutive} shifts must count up from 0")
    return Shifts(most_tones, integer("P", len(shifts) - consecutive, 1, oneshot.MOST_RANDOM))


class _PublishedOneShot(_Method):
    def plan(self, n: int, budget: float, given: Parameters) -> PublishedOneShot:
        """The budget gives B. Unless the user gives K, it is taken to be as large as B / 2."""
        design = Design.of(LOCATORS[self.name], given)
        n, buckets = buckets_within(n, budget, design.total, given)
        k = integer("K", given.get("K", buckets // 2), 1, n)
        stage = Stage(buckets, design.shifts(n, buckets, 0))
        return PublishedOneShot(self.name, n, stage, k, design, _LIVE)

    def restore(self, request: Request, design: Parameters) -> PublishedOneShot:
        n, (stage,) = request.n, request.stages
        most_tones = integer("a_m", design.get("a_m"), 1, oneshot.MOST_TONES_GIVEN)
        given = {"a_m": most_tones, "P": len(stage.shifts) - 3 * most_tones}
        stored = Design.of(LOCATORS[self.name], given)
        if stage.shifts[: 3 * most_tones] != tuple(shift % n for shift in stored.consecutive):
            raise BadValue(f"the first {3 * most_tones} shifts must count up from {-most_tones}")
        k = integer("K", design.get("K"), 1, n)
        return PublishedOneShot(self.name, n, stage, k, stored, _LIVE)


class _Peeling(_Method):
    _clusters = Clusters

    def plan(self, n: int, budget: float, given: Parameters) -> Algorithm:
        candidates = 3 * 5 * peeling.WIDTH / budget  # About what three stages of five steps leave.
        steps = math.ceil(math.log(candidates, _CLUSTER_RATIO))
        clusters = peeling.given_clusters(steps, peeling.WIDTH, given) if self.robust else None
        return self._build(_peeling_within(n, budget, clusters, given), given, ())

    def restore(self, request: Request, design: Parameters) -> Algorithm:
        stages, shifts = tuple(stage.buckets for stage in request.stages), request.stages[0].shifts
        clusters = None
        if self.robust:
            width = integer("m", design.get("m"), 2, len(shifts))
            clusters = self._clusters(len(shifts) // width, width)
            lags = np.diff(np.reshape(shifts, clusters))
            if (lags != clusters.spacings(request.n // min(stages))[:, None]).any():
                raise BadValue("the shifts are not spaced as the estimator needs them")
        return self._build(PeelingShape(request.n, stages, clusters), design, shifts)

    def _build(self, shape: PeelingShape, given: Parameters, shifts: tuple[int, ...]) -> Algorithm:
        return Peeling(shape, given, 0, _LIVE, shifts)


class _PublishedPeeling(_Peeling):
    _clusters = BinaryClusters

    def plan(self, n: int, budget: float, given: Parameters) -> Algorithm:
        """Smaller stages need more bits, which leave room for smaller stages, until they agree."""
        clusters = binary_clusters(n, n // 2, None, given) if self.robust else None
        shape = _peeling_within(n, budget, clusters, given)
        while shape.clusters:
            needed = binary_clusters(shape.n, min(shape.stages), None, given)
            if needed.steps <= shape.clusters.steps:
                break
            shape = _peeling_within(n, budget, needed, given)
        return self._build(shape, given, ())

    def _build(self, shape: PeelingShape, given: Parameters, shifts: tuple[int, ...]) -> Algorithm:
        k = integer("K", given["K"], 1, shape.n) if "K" in given else None
        return PublishedPeeling(shape, k, given, 0, _LIVE, shifts)


def _peeling_within(
    n: int, budget: float, clusters: Clusters | None, given: Parameters
) -> PeelingShape:
    shifts = PeelingShape(n, (), clusters).shifts
    return PeelingShape(*stages_within(n, budget, shifts, given), clusters)


class _Tree(_Method):
    def plan(self, n: int, budget: float, given: Parameters) -> Tree:
        """Unless P is fixed, what the deepest layer leaves of the budget goes to random shifts."""
        shifts = _given_shifts(given)
        n, layers = layers_within(n, budget, shifts.total, given)
        if "P" not in given:
            shifts = shifts._replace(random=int(budget * n) // layers[-1] - shifts.consecutive)
        shape = TreeShape(n, layers, shifts, math.inf, tree.given_stop(given, tree.STOP_SHARE))
        return Tree(shape, 0, _LIVE)

    def restore(self, request: Request, design: Parameters) -> Tree:
        layers, shifts = _stored_layers(request, design), request.stages[0].shifts
        counts = _stored_shifts(shifts, design)
        shape = TreeShape(request.n, layers, counts, math.inf, float(design["stop"]))
        return Tree(shape, 0, _LIVE, shifts)


class _PublishedTree(_Method):
    def plan(self, n: int, budget: float, given: Parameters) -> PublishedTree:
        """The budget must hold the deepest layer, at the shifts that search and that locate."""
        shifts = _SEARCHING_SHIFTS
        while True:
            length, layers = layers_within(n, budget, shifts, given)
            search = self._build(length, layers, given)
            stages = [search.locator(count).request.stages[0] for count in layers]
            locating = math.ceil(max(stage.size for stage in stages) / layers[-1])
            if (_SEARCHING_SHIFTS + locating) * layers[-1] <= budget * n:
                return search
            shifts = 1 + int(budget * n / layers[-1])  # That rules out this deepest layer.

    def restore(self, request: Request, design: Parameters) -> PublishedTree:
        return self._build(request.n, _stored_layers(request, design), design)

    def _build(self, n: int, layers: tuple[int, ...], given: Parameters) -> PublishedTree:
        """Unless the user gives K, the search goes down to the deepest layer."""
        k = integer("K", given.get("K", layers[-1]), 1, n)
        design = Design.of(BY_PENCIL, given)
        shape = PublishedShape(n, layers, k, tree.given_stop(given, 1), design, None)
        return PublishedTree(shape, 0, _LIVE)


def _stored_layers(request: Request, design: Parameters) -> tuple[int, ...]:
    n, (top,) = request.n, request.stages
    halvings = math.gcd(n // top.buckets, 1 << n.bit_length()).bit_length()
    depth = integer("layers", design.get("layers"), 1, halvings)
    return tuple(top.buckets << down for down in range(depth))


_METHODS: dict[str, type[_Method]] = {
    **dict.fromkeys(("auto", "pursuit"), _Pursuit),
    **dict.fromkeys(("dt1", "dt2", "dt3"), _OneShot),
    **dict.fromkeys(LOCATORS, _PublishedOneShot),
    **dict.fromkeys(("ffast", "rffast"), _Peeling),
    **dict.fromkeys(("ffast-published", "rffast-published"), _PublishedPeeling),
    "dsfft": _Tree,
    "dsfft-published": _PublishedTree,
}
