"""The binary tree search (the paper's section 3.3): `dsfft`.

Each layer of the tree is a stage with twice the buckets of the layer above. Its buckets are called
nodes, and a node is *live* if it holds more than noise. Only live nodes are split.
"""

import math
from numbers import Real
from typing import NamedTuple

import numpy as np

from sfft_sdr.algorithms.base import (
    Algorithm,
    Criteria,
    Estimate,
    Parameters,
    Sparsity,
    UnusableLength,
)
from sfft_sdr.algorithms.load import (
    FEWEST_BUCKETS,
    BinaryPlanner,
    bucket_counts,
    fullest_bucket,
    repeats_in,
)
from sfft_sdr.algorithms.oneshot import Shifts, buckets_for_noise, shifts_for
from sfft_sdr.algorithms.oneshot.moments import BY_PENCIL, resolve_buckets
from sfft_sdr.algorithms.published import looks_white, lowest_noise, median_noise
from sfft_sdr.algorithms.tree.layers import children_of, request_below
from sfft_sdr.common.errors import BadValue
from sfft_sdr.core.atoms import plan_atoms
from sfft_sdr.core.buckets import bucket_energies, bucketize
from sfft_sdr.core.detections import Detections, listed, no_detections
from sfft_sdr.core.jit import kernel
from sfft_sdr.core.noise import noise_ceiling, quiet_level
from sfft_sdr.core.request import Request, Sampler, Stage
from sfft_sdr.core.trace import MULTI_TON, UNSEEN, ZERO_TON, Step, Trace
from sfft_sdr.core.whiteness import near_pairs

_MOST_TONES = 4
STOP_SHARE = 0.75
_MOST_CANDIDATES = 1 << 16
_LARGEST_SHARE = 0.05
"""No layer reads more of the frame than this, unless k itself asks for it."""
MOST_NOISY_CANDIDATES = 1 << 12
"""A noisy node with more candidates takes longer to resolve than to split."""
_SURE = 8.0
"""A bin this many times the floor cannot have been mistaken for another candidate."""

_GROWTH = 1.1
"""The search also stops when a layer has fewer than this many times the live nodes of the last."""
_EVEN = 1.1
"""In a layer of mostly noise, its median and its lowest eighth give levels within this ratio."""

# The search is steered from Python, since it talks to the source, so these must stand alone.
_resolve_buckets = kernel(resolve_buckets)
_listed = kernel(listed)


class TreeShape(NamedTuple):
    """Where the search starts in the tree, when it stops, and how deep it may go."""

    n: int
    layers: tuple[int, ...]
    """The number of nodes in each layer that may be visited."""
    shifts: Shifts
    k: float
    """Infinite where it is not known."""
    stop_share: float
    """The search stops at this many times k live nodes; below 1, also when they stop growing."""
    first_resolved: int = 1
    """No layer with fewer nodes is resolved, because noise would leave its bins uncertain."""
    sensitive: int = 1
    """The first layer with the buckets that a one-shot method needs. Higher up, weak bins hide."""


def shape_for_sparsity(signal: Sparsity, given: Parameters) -> TreeShape:
    """Start at k/2 nodes for exact input. In noise, start where some nodes show the noise alone."""
    n, k = signal.n, signal.k
    fewest = max(k / 2, n / _MOST_CANDIDATES)
    if not signal.is_exact:
        fewest = max(fewest, FEWEST_BUCKETS, 2 * k, buckets_for_noise(signal))
    starts = top_layers(n, fewest, given)
    shifts = shifts_for(min(k, _MOST_TONES), signal.is_exact, given)
    deepest = max(_LARGEST_SHARE * n / shifts.total, 8 * k, 2 * starts[0])
    layers = [starts[0]]
    while n % (2 * layers[-1]) == 0 and (
        2 * layers[-1] <= deepest or fullest_bucket(k, layers[-1]) > shifts.most_tones
    ):
        layers.append(2 * layers[-1])
    stop = given_stop(given, STOP_SHARE)
    if signal.is_exact or "B" in given:
        return TreeShape(n, tuple(layers), shifts, k, stop)
    clear = math.ceil(max(n / _MOST_CANDIDATES, buckets_for_noise(signal, MOST_NOISY_CANDIDATES)))
    while layers[0] % 2 == 0 and layers[0] // 2 >= max(FEWEST_BUCKETS, k, clear / 2):
        layers.insert(0, layers[0] // 2)
    return TreeShape(n, tuple(layers), shifts, k, stop, clear, starts[0])


def top_layers(n: int, fewest: float, given: Parameters) -> list[int]:
    """The B that the user fixed, or all from `fewest` up that can be doubled twice."""
    counts = bucket_counts(n, fewest, given)
    if starts := [count for count in counts if "B" in given or n % (4 * count) == 0]:
        return starts
    raise UnusableLength


def given_stop(given: Parameters, default: float) -> float:
    stop = given.get("stop", default)
    if not isinstance(stop, Real) or not 0 < float(stop) <= 1:
        raise BadValue(f"stop must be a share of k above 0 and at most 1, not {stop!r}")
    return float(stop)


def noise_of_empty_nodes(energies: np.ndarray, shifts: int, threshold: float) -> float:
    """The noise in a layer whose median node may be live. Its quietest eighth must be empty."""
    quiet = lowest_noise(energies, shifts) * quiet_level(shifts, threshold)
    return median_noise(energies[energies <= quiet], shifts)


def _choose_shifts(shape: TreeShape, seed: int) -> tuple[int, ...]:
    """Shifts tuned for the `sensitive` layer, spread over the longer period of the top one.

    Adding a multiple of a layer's L to a shift leaves that layer's samples as they are.
    """
    top, first = shape.layers[0], shape.shifts.consecutive
    deep = max(top, shape.sensitive)
    shifts = np.array(shape.shifts.choose(shape.n // deep, seed))
    shifts[first:] += np.arange(shape.shifts.random) % (deep // top) * (shape.n // deep)
    return tuple(shifts.tolist())


class Tree(Algorithm):
    """Split the live nodes until most hold one bin, resolve them, and split what still collides."""

    name = "dsfft"

    def __init__(
        self, shape: TreeShape, seed: int, criteria: Criteria, shifts: tuple[int, ...] = ()
    ) -> None:
        n, layers = shape.n, shape.layers
        shifts = shifts or _choose_shifts(shape, seed)
        self.design = {
            "a_m": shape.shifts.most_tones,
            "layers": len(layers),
            "stop": shape.stop_share,
        }
        self.request = Request(n, (Stage(layers[0], shifts),))
        self._below = {count: request_below(n, Stage(count, shifts)) for count in layers[:-1]}
        self._again = Request(n, (Stage(shape.sensitive, shifts),))
        self._shape = shape
        self._criteria = criteria
        self._atoms = plan_atoms(n, shifts)
        self._pairs = near_pairs(shifts)
        self._threshold = criteria.threshold(n)
        self._ceiling = noise_ceiling(len(shifts), self._threshold)
        self._repeats = {count: repeats_in(n, Stage(count, shifts)) for count in layers}

    def decode(self, sampler: Sampler, dynamic_range: float, trace: Trace | None) -> Estimate:
        estimate = self._search(self.request, sampler, dynamic_range, trace)
        if self._shape.sensitive <= self._shape.layers[0]:
            return estimate
        sure = np.count_nonzero(np.abs(estimate.values) ** 2 >= _SURE * estimate.floor)
        if estimate.resolved and estimate.white and sure == self._shape.k:
            return estimate
        # The nodes that seemed empty may hold weak bins, which only a deeper layer can show.
        return self._search(self._again, sampler, dynamic_range, trace)

    def _search(
        self, first: Request, sampler: Sampler, dynamic_range: float, trace: Trace | None
    ) -> Estimate:
        """Go down the tree from the layer that is `first`."""
        top, top_noise, trusted = self._top_layer(first, sampler, trace)
        nodes, shape, shifts = top, self._shape, top.shape[1]
        energies, total = bucket_energies(top)
        least_noise = total / (dynamic_range * self._threshold)
        quiet = quiet_level(shifts, self._threshold)
        white = True
        if top_noise > least_noise:
            occupied = (energies > top_noise * quiet).astype(np.int64)
            white = looks_white(top, occupied, self._pairs)

        examined, parents, stopped = np.arange(len(top)), 0, False
        bins, values, unexplained = np.empty(0, np.int64), np.empty(0, complex), 0.0
        while True:
            count = len(nodes)
            noise = max(least_noise, top_noise * len(top) / count * self._repeats[count])
            live = examined[energies[examined] > noise * quiet]
            # Noise alone makes a few nodes live, but none passes the ceiling.
            too_many = bins.size + np.sum(energies[live] > noise * self._ceiling) > shape.k
            last = count == shape.layers[-1] or too_many
            stalled = shape.stop_share < 1 and live.size <= _GROWTH * parents
            stopped |= stalled or live.size >= shape.stop_share * shape.k
            found, colliding = no_detections(energies, shape.shifts.most_tones), live
            if last or (stopped and count >= shape.first_resolved):
                _resolve_buckets(nodes, live, self._atoms, BY_PENCIL, noise, self._threshold, found)
                colliding = live[found.residuals[live] > noise * self._ceiling]
            if not last:  # These nodes are split, and all that they hold is found further down.
                found.counts[colliding] = found.residuals[colliding] = 0
            new_bins, new_values = _listed(found)
            bins, values = np.append(bins, new_bins), np.append(values, new_values)
            unexplained += float(found.residuals.sum()) / shifts
            if trace is not None:
                trace.append(_step(len(trace), found, examined, colliding))
            if last or colliding.size == 0:
                break
            nodes = children_of(nodes, colliding, sampler(self._below[count]), self._atoms)
            energies, _ = bucket_energies(nodes)
            examined, parents = np.concatenate([colliding, colliding + count]), colliding.size

        floor = max(least_noise, top_noise) * self._threshold / shifts
        resolved = trusted and colliding.size == 0
        return Estimate.of(bins, values, floor, unexplained, resolved, white)

    def _top_layer(
        self, first: Request, sampler: Sampler, trace: Trace | None
    ) -> tuple[np.ndarray, float, bool]:
        """The first layer whose nodes may be called empty, its noise, and whether that is known."""
        nodes = bucketize(sampler(first))[0].astype(np.complex128, copy=False)
        energies, total = bucket_energies(nodes)
        shifts = nodes.shape[1]
        if len(nodes) >= max(FEWEST_BUCKETS, 2 * self._shape.k):
            return nodes, median_noise(energies, shifts), True
        if len(nodes) < self._shape.sensitive:  # From k nodes on, over a third are empty.
            return nodes, noise_of_empty_nodes(energies, shifts, self._threshold), True
        if math.isfinite(self._shape.k):
            return nodes, self._criteria.most_noise(total / nodes.size), True

        # With k unknown, all nodes are split until most of them lie at one level: the noise's.
        while True:
            noise = median_noise(energies, shifts)
            even = noise <= _EVEN * lowest_noise(energies, shifts)
            if even or len(nodes) == self._shape.layers[-1]:
                return nodes, noise if even else lowest_noise(energies, shifts), even
            every = np.arange(len(nodes))
            if trace is not None:
                trace.append(_step(len(trace), no_detections(energies, 1), every, every))
            nodes = children_of(nodes, every, sampler(self._below[len(nodes)]), self._atoms)
            energies, _ = bucket_energies(nodes)


def _step(depth: int, found: Detections, examined: np.ndarray, colliding: np.ndarray) -> Step:
    """A live node counts as a multi-ton until it has been resolved into one bin."""
    kinds = np.full(found.counts.size, UNSEEN, np.int8)
    kinds[examined] = ZERO_TON + np.minimum(found.counts[examined], 2)
    kinds[colliding] = MULTI_TON
    return Step(depth, kinds, np.sort(_listed(found)[0]))


class TreePlanner(BinaryPlanner):
    parameters = ("B", "a_m", "P", "stop")
    shape = staticmethod(shape_for_sparsity)

    def for_sparsity(self, signal: Sparsity, seed: int, given: Parameters) -> Tree:
        return Tree(shape_for_sparsity(signal, given), seed, signal.criteria)
