"""DSFFT as published (the paper's sections 3.3 and 4.3).

The search goes down the tree until K nodes are live, so that each holds one bin. That bin is then
read from its phases: by FFAST's ratio if the input is exact, and by R-FFAST's search in noise. With
`stop` below 1, which the paper offers too, the one-shot steps resolve the nodes that collide.

One thing is corrected. The search reads several shifts, because two bins can cancel at shift 0.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from sfft_sdr.algorithms.base import Criteria, Parameters, Sparsity
from sfft_sdr.algorithms.load import FEWEST_BUCKETS, BinaryPlanner, repeats_in
from sfft_sdr.algorithms.oneshot import buckets_for_noise
from sfft_sdr.algorithms.oneshot.moments import BY_PENCIL
from sfft_sdr.algorithms.oneshot.published import MOST_CANDIDATES, Design, PublishedOneShot
from sfft_sdr.algorithms.peeling.graph import FFAST_SHIFTS, binary_search, phase_ratio
from sfft_sdr.algorithms.peeling.published import binary_clusters
from sfft_sdr.algorithms.published import SUFFIX, Published, Solution, kinds_of
from sfft_sdr.algorithms.tree import (
    MOST_NOISY_CANDIDATES,
    given_stop,
    noise_of_empty_nodes,
    top_layers,
)
from sfft_sdr.algorithms.tree.layers import children_of, request_below
from sfft_sdr.core.atoms import Atoms, nearest_bin, plan_atoms, root
from sfft_sdr.core.buckets import bucket_energies, bucketize
from sfft_sdr.core.jit import kernel
from sfft_sdr.core.noise import quiet_level
from sfft_sdr.core.request import Request, Sampler, Stage
from sfft_sdr.core.trace import MULTI_TON, UNSEEN, ZERO_TON, Step, Trace

CHANGES = ("threshold", "moments", "dictionary", "shifts")
"""Those of our changes to the one-shot steps that apply here, where `stop` is below 1."""

_DEEPEST = 1 << 22
"""A layer takes memory in proportion to its nodes. The search ends here, whatever is left."""


class PublishedShape(NamedTuple):
    n: int
    layers: tuple[int, ...]
    """The number of nodes in each layer that may be visited."""
    k: int
    stop_share: float
    design: Design
    """Of the one-shot steps."""
    signal: Sparsity | None
    """None if nothing is known of it."""

    @property
    def is_exact(self) -> bool:
        return self.signal is not None and self.signal.is_exact

    @property
    def first_resolved(self) -> float:
        """In noise, the one-shot steps can only resolve nodes with few enough candidates."""
        if self.stop_share == 1 or self.is_exact:
            return 1
        return self.n / (MOST_NOISY_CANDIDATES if self.design.widening else MOST_CANDIDATES)


def _layers_for(signal: Sparsity, given: Parameters) -> tuple[int, ...]:
    """From K nodes, as in Table 1, or in noise from where it can be measured and a bin is clear."""
    n, fewest = signal.n, float(signal.k)
    if not signal.is_exact:
        fewest = max(FEWEST_BUCKETS, 2 * signal.k, buckets_for_noise(signal, n))
    starts = top_layers(n, fewest, given)
    # The first layer that leads furthest down. In the paper N is a power of two, and all do.
    layers = [min(starts, key=lambda count: (count > 2 * starts[0], -_twos(n // count) * count))]
    while n % (2 * layers[-1]) == 0 and layers[-1] < _DEEPEST:
        layers.append(2 * layers[-1])
    return tuple(layers)


def _twos(number: int) -> int:
    """The largest power of two that divides it."""
    return number & -number


class _SingleTons:
    """Takes each live node of a layer to hold one bin, and locates it (subproblem 3)."""

    def __init__(self, shape: PublishedShape, count: int, seed: int) -> None:
        shifts: tuple[int, ...] = FFAST_SHIFTS
        self._weights = np.empty(0)
        if not shape.is_exact:
            clusters = binary_clusters(shape.n, count, shape.signal, {})
            shifts, self._weights = clusters.shifts([shape.n // count], seed), clusters.weights()
        self.request = Request(shape.n, (Stage(count, shifts),))
        self._atoms = plan_atoms(shape.n, shifts)

    def solve_nodes(self, nodes: np.ndarray, live: np.ndarray) -> Solution:
        bins, values = _single_tons(nodes, live, self._atoms, self._weights)
        return Solution(bins, values, [nodes], self.request.stages[0].shifts)


@kernel
def _single_tons(
    nodes: np.ndarray, live: np.ndarray, atoms: Atoms, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each live node's bin, by the binary search if there are Kay's `weights`, and its value."""
    count, shifts = nodes.shape
    bins, values = np.empty(live.size, np.int64), np.empty(live.size, np.complex128)
    for i in range(live.size):
        measured, total = nodes[live[i]], 0j
        if weights.size:
            place = binary_search(measured, shifts // (weights.size + 1), weights, False)
        else:
            place = phase_ratio(measured)
        bins[i] = nearest_bin(place, live[i], count, atoms.n)
        for r in range(shifts):
            total += measured[r] * root(atoms, atoms.shifts[r] * bins[i]).conjugate()
        values[i] = total * (1 / shifts)
    return bins, values


class PublishedTree(Published):
    """The search only counts live nodes. Their bins are located afterwards, in its last layer."""

    name = "dsfft" + SUFFIX

    def __init__(self, shape: PublishedShape, seed: int, criteria: Criteria) -> None:
        n, layers = shape.n, shape.layers
        super().__init__(n, criteria)
        self.design = {
            "layers": len(layers),
            "K": shape.k,
            "stop": shape.stop_share,
            "a_m": shape.design.most_tones,
            "P": shape.design.random,
        }
        self._shifts = FFAST_SHIFTS if shape.is_exact else _noisy_shifts(n // layers[0])
        self.request = Request(n, (Stage(layers[0], self._shifts),))
        stages = [Stage(count, self._shifts) for count in layers]
        self._below = {stage.buckets: request_below(n, stage) for stage in stages[:-1]}
        self._repeats = {stage.buckets: repeats_in(n, stage) for stage in stages}
        self._shape, self._seed, self._criteria = shape, seed, criteria
        self._atoms = plan_atoms(n, self._shifts)
        self.locator = cache(self._locator)
        """Gives what locates the bins in a layer of so many nodes. Few layers ever need one."""

    def _locator(self, count: int) -> _SingleTons | PublishedOneShot:
        n, _, k, stop_share, design, _ = self._shape
        if stop_share == 1:
            return _SingleTons(self._shape, count, self._seed)
        stage = Stage(count, design.shifts(n, count, self._seed))
        return PublishedOneShot(self.name, n, stage, k, design, self._criteria)

    def solve(self, sampler: Sampler, dynamic_range: float, trace: Trace | None) -> Solution:
        nodes, live, noise = self._search(sampler, dynamic_range, trace)
        locator = self.locator(len(nodes))
        if locator.request.stages[0].shifts != self._shifts:
            nodes = bucketize(sampler(locator.request))[0].astype(np.complex128, copy=False)
        if isinstance(locator, _SingleTons):
            solution = locator.solve_nodes(nodes, live)
        else:
            solution = locator.solve_buckets(nodes, live, noise, dynamic_range, None)
        if trace:
            trace[-1].kinds[live] = kinds_of(solution.bins, len(nodes))[live]
            trace[-1] = trace[-1]._replace(bins=np.sort(solution.bins))
        return solution

    def _search(
        self, sampler: Sampler, dynamic_range: float, trace: Trace | None
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """The last layer, its live nodes, and the noise in one of its measurements."""
        shape, shifts = self._shape, len(self._shifts)
        nodes = bucketize(sampler(self.request))[0].astype(np.complex128, copy=False)
        energies, total = bucket_energies(nodes)
        rounding = total / (dynamic_range * self._threshold)
        sample_noise = 0.0
        if not shape.is_exact:
            sample_noise = noise_of_empty_nodes(energies, shifts, self._threshold) * len(nodes)
        quiet, examined = quiet_level(shifts, self._threshold), np.arange(len(nodes))
        while True:
            count = len(nodes)
            level = max(rounding, sample_noise / count * self._repeats[count]) * quiet
            live = examined[energies[examined] > level]
            if trace is not None:
                kinds = np.full(count, UNSEEN, np.int8)
                kinds[examined], kinds[live] = ZERO_TON, MULTI_TON
                trace.append(Step(len(trace), kinds, np.empty(0, np.int64)))
            enough = live.size >= shape.stop_share * shape.k and count >= shape.first_resolved
            if enough or live.size == 0 or count == shape.layers[-1]:
                return nodes, live, sample_noise / count
            nodes = children_of(nodes, live, sampler(self._below[count]), self._atoms)
            energies, _ = bucket_energies(nodes)
            examined = np.concatenate([live, live + count])


def _noisy_shifts(period: int) -> tuple[int, ...]:
    """Noise can hide two bins that nearly cancel at adjacent shifts, so two more lie far off."""
    return 0, 1, max(2, round(period * (2 - math.sqrt(3)))), max(3, round(period / math.sqrt(2)))


class PublishedTreePlanner(BinaryPlanner):
    parameters = ("B", "stop", "a_m", "P", "changes")
    shape = staticmethod(_layers_for)

    def for_sparsity(self, signal: Sparsity, seed: int, given: Parameters) -> PublishedTree:
        design = Design.of(BY_PENCIL, given, CHANGES)
        layers, stop = _layers_for(signal, given), given_stop(given, 1)
        shape = PublishedShape(signal.n, layers, signal.k, stop, design, signal)
        return PublishedTree(shape, seed, signal.criteria)
