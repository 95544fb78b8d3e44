"""How many buckets and shifts `pursuit` takes."""

import math
from typing import NamedTuple

from sfft_sdr.algorithms.base import Sparsity, UnusableLength
from sfft_sdr.algorithms.load import fullest_bucket, samples_for_noise
from sfft_sdr.core.buckets import divisors

_FEWEST_BUCKETS = 16
"""The noise is a median over buckets, and a tone's main lobe must fall in different ones."""
_FEWEST_SHIFTS = 12
_MOST_SHIFTS = 256
_MOST_CANDIDATES = 1 << 20

_LIVE_SHIFTS = 32
_LIVE_SHIFTS_LONG_SEARCH = 20
_LONG_SEARCH = 1024
"""From this many candidates on, a search takes so long that sensing makes do with fewer shifts."""

_SEARCH_COST = 0.012
"""The time to try one candidate at one shift, over that to gather and transform one sample."""


class Shape(NamedTuple):
    n: int
    buckets: int
    shifts: int

    @property
    def capacity(self) -> int:
        """The most bins that one bucket may yield."""
        return self.shifts // 3


def shape_cost(shape: Shape, k: int) -> float:
    """The modelled time of a run, in units of one sample gathered and transformed."""
    return shape.shifts * (shape.buckets + _SEARCH_COST * (k + 2) * (shape.n // shape.buckets))


def shape_for_sparsity(signal: Sparsity) -> Shape:
    """The quickest shape that resolves the fullest bucket and lifts a bin clear of the noise."""
    shapes = []
    for buckets in divisors(signal.n):
        candidates = signal.n // buckets
        if buckets < max(_FEWEST_BUCKETS, signal.k) or candidates > _MOST_CANDIDATES:
            continue
        load = fullest_bucket(signal.k, buckets)
        wanted = max(
            _FEWEST_SHIFTS,
            3 * (load + 1),
            load * math.log(candidates) + 4,
            samples_for_noise(signal) / buckets,
        )
        shape = Shape(signal.n, buckets, min(math.ceil(wanted), candidates))
        if _FEWEST_SHIFTS <= shape.shifts <= _MOST_SHIFTS and shape.capacity >= load:
            shapes.append(shape)
    if not shapes:
        raise UnusableLength
    return min(shapes, key=lambda shape: shape_cost(shape, signal.k))


def shape_for_budget(n: int, budget: float) -> Shape:
    """The most buckets that leave enough shifts, at the nearest length that they divide."""
    shifts = min(_LIVE_SHIFTS, max(_LIVE_SHIFTS_LONG_SEARCH, budget * _LONG_SEARCH))
    most = max(_FEWEST_BUCKETS, int(budget * n / shifts))
    buckets = max(count for count in divisors(n) if count <= most)
    if buckets < max(_FEWEST_BUCKETS, most // 3):
        buckets = 1 << (most.bit_length() - 1)
        n = buckets * round(n / buckets)
    shape = Shape(n, buckets, int(budget * n) // buckets)
    if shape.shifts < _FEWEST_SHIFTS:
        raise ValueError(
            f"a budget of {budget:g} leaves {int(budget * n)} of {n} samples, and pursuit needs "
            f"{_FEWEST_BUCKETS * _FEWEST_SHIFTS}: raise the budget or the frame size"
        )
    return shape
