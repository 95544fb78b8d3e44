"""How many buckets and shifts `pursuit` takes."""

import math
from typing import NamedTuple

from sfft_sdr.algorithms.base import NO_PARAMETERS, Parameters, Sparsity, UnusableLength
from sfft_sdr.algorithms.load import (
    FEWEST_BUCKETS,
    bucket_counts,
    fullest_bucket,
    samples_for_noise,
    split_budget,
)
from sfft_sdr.arguments import integer

_FEWEST_SHIFTS = 12
_MOST_SHIFTS = 256
_MOST_CANDIDATES = 1 << 20

_LIVE_SHIFTS = 31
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


def shape_for_sparsity(signal: Sparsity, given: Parameters = NO_PARAMETERS) -> Shape:
    """The quickest shape that resolves the fullest bucket and lifts a bin clear of the noise."""
    fewest = max(FEWEST_BUCKETS, signal.k, signal.n / _MOST_CANDIDATES)
    shapes = []
    for buckets in bucket_counts(signal.n, fewest, given):
        candidates = signal.n // buckets
        load = fullest_bucket(signal.k, buckets)
        wanted = max(
            _FEWEST_SHIFTS,
            3 * (load + 1),
            load * math.log(candidates) + 4,
            samples_for_noise(signal) / buckets,
        )
        shifts = min(math.ceil(wanted), candidates)
        fits = _FEWEST_SHIFTS <= shifts <= _MOST_SHIFTS and shifts >= 3 * load
        if "R" in given:
            fixed = integer("R", given["R"], 3, _MOST_SHIFTS)
            shifts, fits = fixed, fits and shifts <= fixed <= candidates
        if "B" in given:
            if not max(3, shifts) <= candidates <= _MOST_CANDIDATES:
                raise ValueError(
                    f"B={buckets} leaves {candidates} candidates in a bucket, and there must be "
                    f"from {max(3, shifts)} to {_MOST_CANDIDATES}: change B or R"
                )
            return Shape(signal.n, buckets, min(shifts, _MOST_SHIFTS))
        if fits:
            shapes.append(Shape(signal.n, buckets, shifts))
    if not shapes:
        raise UnusableLength
    return min(shapes, key=lambda shape: shape_cost(shape, signal.k))


def shape_for_budget(n: int, budget: float) -> Shape:
    shifts = min(_LIVE_SHIFTS, max(_LIVE_SHIFTS_LONG_SEARCH, budget * _LONG_SEARCH))
    return Shape(*split_budget(n, budget, shifts, _FEWEST_SHIFTS))
