"""The two ways to peel a graph (the paper's section 3.2, subproblem 3).

Each writes the kind that it saw to ``seen[round, node]``, for as many rounds as `seen` has rows.
"""

import numpy as np

from sfft_sdr.algorithms.peeling.graph import (
    ROUNDS,
    Graph,
    Peeled,
    Tests,
    identify,
    node_of,
    peel,
)
from sfft_sdr.core.jit import allocating_step, step
from sfft_sdr.core.trace import MULTI_TON, SINGLE_TON


@allocating_step
def sweep_decoder(graph: Graph, tests: Tests, peeled: Peeled, seen: np.ndarray) -> None:
    """Method 1: identify all open buckets, peel all the single-tons, and repeat."""
    nodes = graph.energies.size
    closed = np.zeros(nodes, np.bool_)
    bins, values = np.empty(nodes, np.int64), np.empty(nodes, np.complex128)
    progress = True
    while progress:
        for node in range(nodes):
            bins[node] = -1
            if not closed[node]:
                kind, f, values[node] = identify(graph, node, tests)
                _note(seen, peeled, node, kind)
                closed[node] = kind != MULTI_TON
                if kind == SINGLE_TON:
                    bins[node] = f
        progress = False
        for node in range(nodes):
            f = bins[node]
            if f < 0:
                continue
            if not peel(graph, peeled, f, values[node]):
                return
            progress = True
            for stage in range(graph.starts.size - 1):
                neighbour = node_of(graph, stage, f)
                if bins[neighbour] == f:  # It is alone there too, and must be peeled only once.
                    bins[neighbour] = -1
                else:
                    closed[neighbour] = False
        peeled.tally[ROUNDS] += 1


@allocating_step
def erasure_decoder(graph: Graph, tests: Tests, peeled: Peeled, seen: np.ndarray) -> None:
    """Method 2: follow the edges. A bucket is identified again only after a peel has changed it."""
    nodes = graph.energies.size
    queue, waiting = np.empty(nodes, np.int64), np.empty(nodes, np.bool_)
    for node in range(nodes):
        queue[node], waiting[node] = node, True
    head, tail, length = 0, 0, nodes  # The queue is a ring, and starts full.
    while length:
        for _ in range(length):
            node = queue[head]
            head, length, waiting[node] = _next(head, nodes), length - 1, False
            kind, f, value = identify(graph, node, tests)
            _note(seen, peeled, node, kind)
            if kind != SINGLE_TON:
                continue
            if not peel(graph, peeled, f, value):
                return
            for stage in range(graph.starts.size - 1):
                neighbour = node_of(graph, stage, f)
                if neighbour != node and not waiting[neighbour]:
                    queue[tail], waiting[neighbour] = neighbour, True
                    tail, length = _next(tail, nodes), length + 1
        peeled.tally[ROUNDS] += 1


@step
def _next(index: int, size: int) -> int:
    return index + 1 if index + 1 < size else 0


@step
def _note(seen: np.ndarray, peeled: Peeled, node: int, kind: int) -> None:
    if peeled.tally[ROUNDS] < seen.shape[0]:
        seen[peeled.tally[ROUNDS], node] = kind
