"""A trace arranged for drawing: by round, or as a tree."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from sfft_sdr.core.trace import Trace

UNSEEN, ZERO_TON, SINGLE_TON, MULTI_TON = range(4)
"""The values of `Step.kinds`."""
WAITING = 4
"""Not examined in this round, and a multi-ton when it last was."""

_URGENCY = np.array([UNSEEN, ZERO_TON, WAITING, SINGLE_TON, MULTI_TON])


class Round(NamedTuple):
    stages: list[np.ndarray]
    """The kind of each bucket in each stage."""
    found: int
    """The bins that no earlier round had found."""
    so_far: int


class Node(NamedTuple):
    """A node of the tree. `x` runs from 0 to 1 across the roots in view."""

    layer: int
    bucket: int
    kind: int
    x: float
    parent_x: float | None


def rounds_of(trace: Trace) -> list[Round]:
    rounds = []
    known = np.empty(0, np.int64)
    before: dict[int, np.ndarray] = {}
    for _, steps in groupby(trace, lambda step: step.round):
        stages, earlier = [], known.size
        for step in steps:
            kinds = step.kinds.copy()
            if kinds.size in before:
                kinds[(kinds == UNSEEN) & (before[kinds.size] >= MULTI_TON)] = WAITING
            before[kinds.size] = kinds
            stages.append(kinds)
            known = np.union1d(known, step.bins)
        rounds.append(Round(stages, known.size - earlier, known.size))
    return rounds


def tally(stages: list[np.ndarray]) -> list[int]:
    """How many buckets there are of each kind."""
    counts = sum((np.bincount(kinds, minlength=WAITING + 1) for kinds in stages), np.zeros(5, int))
    return counts.tolist()


def merged(kinds: np.ndarray, group: int) -> np.ndarray:
    """The fullest of each `group` of neighbours, so that no collision is lost in a small view."""
    ranks = _URGENCY.argsort()[kinds]
    return _URGENCY[np.maximum.reduceat(ranks, np.arange(0, kinds.size, group))]


def tree_nodes(layers: list[np.ndarray], roots: range) -> list[Node]:
    """The examined nodes from `roots` down. Node b of a layer of B has the children b and b + B."""
    width = 1 / len(roots)
    row = [Node(0, b, int(layers[0][b]), (i + 0.5) * width, None) for i, b in enumerate(roots)]
    nodes = list(row)
    for layer, kinds in enumerate(layers[1:], 1):
        width /= 2
        row = [
            Node(layer, child, int(kinds[child]), parent.x + side * width, parent.x)
            for parent in row
            for child, side in ((parent.bucket, -0.5), (parent.bucket + kinds.size // 2, 0.5))
            if kinds[child] != UNSEEN
        ]
        nodes += row
    return nodes
