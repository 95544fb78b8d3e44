"""A record of what a run made of each bucket, kept only on request."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np


class Kind(IntEnum):
    """What a bucket was seen to hold."""

    UNSEEN = 0
    """It was not examined in this round."""
    ZERO_TON = 1
    SINGLE_TON = 2
    MULTI_TON = 3


class Step(NamedTuple):
    """One round of decoding, in one stage or one layer of the tree."""

    round: int
    kinds: np.ndarray
    """A `Kind` for each bucket; bin f lies in bucket ``f % kinds.size``."""
    bins: np.ndarray
    """The bins that this round found there, ascending."""


Trace = list[Step]
