"""The two ways to peel a graph (the paper's section 3.2, subproblem 3), and the run around them."""

from typing import NamedTuple

import numpy as np

from sfft_sdr.algorithms.peeling.graph import (
    BINS,
    PEELS,
    ROUNDS,
    Graph,
    Noise,
    Peeled,
    Tables,
    cross_check,
    identify,
    node_of,
    nothing_peeled,
    peel,
)
from sfft_sdr.core.buckets import sum_energies
from sfft_sdr.core.detections import ascending, taken
from sfft_sdr.core.jit import allocating_step, inlined_step, kernel
from sfft_sdr.core.noise import estimate_noise, has_settled, noise_among_signal, noise_ceiling
from sfft_sdr.core.trace import MULTI_TON, SINGLE_TON
from sfft_sdr.core.whiteness import is_white

_MOST_PASSES = 6


class _Queue(NamedTuple):
    """The next round's nodes. Rounds can number thousands, so none may visit every node."""

    nodes: np.ndarray
    size: np.ndarray
    waiting: np.ndarray
    """For each node, whether this round or the next has still to identify it."""


@inlined_step
def _push(queue: _Queue, node: int) -> None:
    if not queue.waiting[node]:
        queue.nodes[queue.size[0]], queue.waiting[node] = node, True
        queue.size[0] += 1


@allocating_step
def _run_rounds(graph: Graph, noise: Noise, peeled: Peeled, seen: np.ndarray) -> None:
    """Identify buckets and peel their single-tons, until a round finds none.

    The sweep (method 1) identifies all open buckets before it peels. The erasure decoder (method 2)
    peels at once, and identifies a bucket again only after a peel has changed it.
    """
    nodes, sweeps = graph.energies.size, graph.tables.rules.sweeps
    queue = _Queue(np.arange(nodes), np.full(1, nodes), np.ones(nodes, np.bool_))
    bins, values = np.full(nodes, -1), np.empty(nodes, np.complex128)
    while queue.size[0]:
        peels, due = peeled.tally[PEELS], queue.nodes[: queue.size[0]].copy()
        queue.size[0] = 0
        for node in due:
            kind, f, value = identify(graph, node, noise)
            queue.waiting[node] = False
            if peeled.tally[ROUNDS] < len(seen):
                seen[peeled.tally[ROUNDS], node] = kind
            if kind == SINGLE_TON:
                bins[node], values[node] = f, value
                if not sweeps and not _release(graph, peeled, f, value, bins, queue):
                    return
            elif sweeps and kind == MULTI_TON:
                _push(queue, node)
        for node in due if sweeps else due[:0]:
            f, value = bins[node], complex(values[node])
            if f >= 0 and not _release(graph, peeled, f, value, bins, queue):
                return
        peeled.tally[ROUNDS] += 1
        if peeled.tally[PEELS] == peels:
            return


@inlined_step
def _release(
    graph: Graph, peeled: Peeled, f: int, value: complex, bins: np.ndarray, queue: _Queue
) -> bool:
    """As `peel`. Those of its buckets whose entry in `bins` is not f join the queue."""
    for stage in range(graph.tables.starts.size - 1):
        node = node_of(graph, stage, f)
        if bins[node] == f:
            bins[node] = -1
        else:
            _push(queue, node)
    return peel(graph, peeled, f, value)


@kernel
def run_passes(
    buckets: np.ndarray, dynamic_range: float, tables: Tables, seen: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray, float, float, bool, bool]:
    """Peel, measure the noise in what is left, and repeat.

    It returns the buckets' energy, the round in which each bin was found, and the fields of an
    `Estimate`. Unless the rules are `wary`, only its bins and values mean anything. The kind of
    each bucket goes to ``seen[round, node]``, for as many rounds as `seen` has rows.
    """
    (nodes, shifts), rules = buckets.shape, tables.rules
    measured = np.empty((nodes, shifts), np.complex128)
    for node in range(nodes):
        for r in range(shifts):
            measured[node, r] = buckets[node, r]
    energies, total = sum_energies(measured)
    graph = Graph(tables, measured, energies, np.empty(shifts, np.complex128))
    # More peels than twice the nodes can only be a loop.
    peeled = nothing_peeled(min(rules.most_peels, 2 * nodes), tables.starts[1])
    per_power = shifts * (tables.starts.size - 1)
    least_noise = total / per_power / (dynamic_range * tables.floor_per_noise)
    ceiling = noise_ceiling(shifts, tables.threshold)

    levels, largest, left = _levels(graph)
    noise = min(noise_among_signal(levels, shifts), tables.noise_share * total / per_power)
    noise, impure = max(noise, least_noise), False
    for _ in range(_MOST_PASSES if total < np.inf else 0):
        _run_rounds(graph, Noise(noise, least_noise, impure), peeled, seen)
        if not rules.wary:
            break
        levels, largest, left = _levels(graph)
        remeasured = max(least_noise, estimate_noise(levels, shifts))
        if not has_settled(noise, remeasured):
            noise = remeasured
        elif impure or largest <= noise * ceiling:
            break
        else:
            # Peeling has stalled. On real signals that is because no bucket is ever quite pure.
            impure = True

    floor = noise * tables.floor_per_noise
    exact = noise <= least_noise and largest <= noise * ceiling
    if rules.refit and (not exact or peeled.tally[PEELS] > peeled.tally[BINS]):
        cross_check(graph, peeled, floor)
        levels, largest, left = _levels(graph)
    quiet, white = largest <= noise * ceiling, True
    if quiet and noise > least_noise:
        first = tables.starts[1]
        white = is_white(measured[:first], np.zeros(first, np.int64), tables.pairs)
    by_bin = ascending(peeled.bins[: peeled.tally[BINS]], tables.atoms.n)
    bins, values = taken(peeled.bins, by_bin), taken(peeled.values, by_bin)
    return total, taken(peeled.rounds, by_bin), bins, values, floor, left / per_power, quiet, white


@allocating_step
def _levels(graph: Graph) -> tuple[np.ndarray, float, float]:
    """Each node's energy in the terms of one sample, the largest, and the energies' sum."""
    starts = graph.tables.starts
    levels, largest, total = np.empty(graph.energies.size, np.float64), 0.0, 0.0
    for stage in range(starts.size - 1):
        for node in range(starts[stage], starts[stage + 1]):
            levels[node] = graph.energies[node] * (starts[stage + 1] - starts[stage])
            largest, total = max(largest, levels[node]), total + graph.energies[node]
    return levels, largest, total
