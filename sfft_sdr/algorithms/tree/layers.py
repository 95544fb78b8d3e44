"""Going down the tree by one layer (the paper's section 3.3, subproblem 1).

The layer of 2B nodes at shift t reads the samples of the layer of B at t, and those at t + L/2. So
only the second set is new. Its B-point DFT z and the parent y give both children::

    child[i], child[i + B] = (y[i] +- w^(-i L/2) z[i]) / 2
"""

import numpy as np

from sfft_sdr.core.atoms import Atoms, root
from sfft_sdr.core.buckets import bucketize
from sfft_sdr.core.jit import kernel
from sfft_sdr.core.request import Capture, Request, Stage


def request_below(n: int, layer: Stage) -> Request:
    """The samples that the next layer has and this one has not."""
    half = n // (2 * layer.buckets)
    return Request(n, (Stage(layer.buckets, tuple(shift + half for shift in layer.shifts)),))


def children_of(parents: np.ndarray, live: np.ndarray, new: Capture, atoms: Atoms) -> np.ndarray:
    """The next layer. Only the children of `live` nodes are computed; the others are 0."""
    return _butterflies(parents, bucketize(new)[0], live, atoms)


@kernel
def _butterflies(
    parents: np.ndarray, between: np.ndarray, live: np.ndarray, atoms: Atoms
) -> np.ndarray:
    buckets, shifts = parents.shape
    children = np.zeros((2 * buckets, shifts), np.complex128)
    for node in live:
        twiddle = root(atoms, node * (atoms.n // (2 * buckets))).conjugate()
        for r in range(shifts):
            children[node, r] = 0.5 * (parents[node, r] + twiddle * between[node, r])
            children[node + buckets, r] = 0.5 * (parents[node, r] - twiddle * between[node, r])
    return children
