"""A record of what a run made of each bucket, kept only on request."""

from typing import NamedTuple

import numpy as np

UNSEEN, ZERO_TON, SINGLE_TON, MULTI_TON = range(4)
"""What a bucket was seen to hold, if the round examined it."""


class Step(NamedTuple):
    """One round of decoding, in one stage or one layer of the tree."""

    round: int
    """The number of the round, counted from 0."""
    kinds: np.ndarray
    """What each bucket held: 0 if it was not examined, 1 for no tone, 2 for one and 3 for several.

    Bin f lies in bucket ``f % kinds.size``.
    """
    bins: np.ndarray
    """The bins that this round found there, ascending."""


Trace = list[Step]


class Workings(Trace):
    """A trace in which a published one-shot form also leaves its steps 1 and 2, a row a bucket."""

    singular_values: np.ndarray
    counts: np.ndarray
    """The number of bins that the singular values gave."""
    roots: np.ndarray
    """The z_j, followed by NaN. `dt2` finds its bins without them."""
