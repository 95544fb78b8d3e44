"""Going down the tree by one layer (the paper's section 3.3, subproblem 1).

The layer of 2B nodes at shift t reads the samples of the layer of B at t, and those at t + L/2. So
only the second set is new. Its B-point DFT z and the parent y give both children::

    child[i], child[i + B] = (y[i] +- w^(-i L/2) z[i]) / 2
"""

import math

import numpy as np

from sfft_sdr.core.atoms import Atoms, root
from sfft_sdr.core.buckets import bucketize
from sfft_sdr.core.jit import allocating_step, kernel
from sfft_sdr.core.request import Capture, Request, Stage


def request_below(n: int, layer: Stage) -> Request:
    """The samples that the next layer has and this one has not."""
    half = n // (2 * layer.buckets)
    return Request(n, (Stage(layer.buckets, tuple(shift + half for shift in layer.shifts)),))


def children_of(parents: np.ndarray, live: np.ndarray, new: Capture, atoms: Atoms) -> np.ndarray:
    """The next layer. Only the children of `live` nodes are computed; the others are 0."""
    direct = 2 * live.size <= math.log2(len(parents))
    rows = new.by_stage()[0] if direct else bucketize(new)[0][live]
    return _children(parents, rows.astype(np.complex128), direct, live, atoms)


@kernel
def _children(
    parents: np.ndarray, rows: np.ndarray, direct: bool, live: np.ndarray, atoms: Atoms
) -> np.ndarray:
    """One kernel for both ways, so that the one which is seldom taken is never compiled late."""
    return _butterflies(parents, _direct_nodes(rows, live, atoms) if direct else rows, live, atoms)


@allocating_step
def _direct_nodes(sets: np.ndarray, wanted: np.ndarray, atoms: Atoms) -> np.ndarray:
    """A few buckets by the definition of the DFT (Eq. 23)."""
    buckets, shifts = sets.shape
    nodes = np.zeros((wanted.size, shifts), np.complex128)
    for i in range(wanted.size):
        for j in range(buckets):
            twiddle = root(atoms, wanted[i] * j * (atoms.n // buckets)) * (1 / buckets)
            for r in range(shifts):
                nodes[i, r] += twiddle * sets[j, r]
    return nodes


@allocating_step
def _butterflies(
    parents: np.ndarray, between: np.ndarray, live: np.ndarray, atoms: Atoms
) -> np.ndarray:
    buckets, shifts = parents.shape
    children = np.zeros((2 * buckets, shifts), np.complex128)
    for i in range(live.size):
        node = live[i]
        twiddle = root(atoms, node * (atoms.n // (2 * buckets))).conjugate()
        for r in range(shifts):
            children[node, r] = 0.5 * (parents[node, r] + twiddle * between[i, r])
            children[node + buckets, r] = 0.5 * (parents[node, r] - twiddle * between[i, r])
    return children
