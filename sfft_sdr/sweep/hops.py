"""Where to tune, so that every frequency is heard away from both the centre and the band's edge.

The range is cut into equal *slices*. A *hop* tunes to the middle of one slice and reads its two
neighbours, so the DC spike falls in a slice that another hop reads::

    slices   | 0 | 1 | 2 | 3 | 4 | ...
    hop 0    |###| ^ |###|
    hop 1        |###| ^ |###|

A *place* is a bin of the frame's FFT, counted from 0 Hz. Every hop is tuned to a whole place, so
the bins of all hops line up.
"""

import math
from dataclasses import dataclass

import numpy as np

from sfft_sdr.common.errors import BadValue, Option
from sfft_sdr.common.units import format_hz
from sfft_sdr.drivers.source import SourceError
from sfft_sdr.drivers.tuning import Limits, Tuning
from sfft_sdr.sweep.grid import Grid

DEFAULT_CROP = 0.2
MOST_CROP = 0.9
MOST_HOPS = 10_000
_OVERLAP = 1 / 8
"""How far a slice is read beyond each of its ends, as a share of its width."""
_NARROWEST_SLICE = 48
"""In places. It keeps the lobe of the DC spike out of the overlap."""


@dataclass(frozen=True, eq=False)
class HopPlan:
    grid: Grid
    bin_hz: float
    seams: np.ndarray
    """The first place of each slice, and then the end of the last."""
    overlap: int
    """In places."""
    reach: int
    """In places: no hop is read further than this from its centre."""
    hops: list[float]
    """The centre frequencies, ascending."""
    readers: np.ndarray
    """For each slice, the index of the hop that reads it."""


def plan_hops(
    name: str, tuning: Tuning, limits: Limits, grid: Grid, n: int, crop: float = DEFAULT_CROP
) -> HopPlan:
    """The hops that cover `grid` with frames of `n`, leaving out the share `crop` of the band."""
    check_range(name, limits, grid)
    bin_hz = tuning.sample_rate / n
    if bin_hz > grid.step_hz:
        raise BadValue(
            f"frames of {n} samples resolve only {format_hz(bin_hz)}: give a bin of "
            f"{format_hz(math.ceil(bin_hz))} or more, a larger ",
            Option.SIZE,
            " or a lower ",
            Option.RATE,
        )
    widest = _widest_slice(tuning, bin_hz, crop)
    low, high = grid.edges_hz
    first, end = math.floor(low / bin_hz), math.ceil(high / bin_hz) + 1
    count = math.ceil((end - first) / widest)
    if count > 2 * MOST_HOPS:
        raise BadValue(
            f"the sweep needs {count // 2} hops, and the most is {MOST_HOPS}: give a narrower "
            "range, a higher ",
            Option.RATE,
            " or a smaller ",
            Option.CROP,
        )
    seams = first + np.arange(count + 1) * (end - first) // count
    middles, slices = (seams[:-1] + seams[1:]) // 2, np.arange(count)
    from_above = (slices % 4 < 2) & (slices + 1 < count)
    tuned, readers = np.unique(np.where(from_above, slices + 1, slices - 1), return_inverse=True)
    hops = (middles[tuned] * bin_hz).tolist()
    if count == 1:  # It has no neighbour to tune to.
        above, below = hops[0] + widest * bin_hz, hops[0] - widest * bin_hz
        hops = [above if _reaches(limits, above, above) else below]
    for hz in hops:
        if not _reaches(limits, hz, hz):
            raise _out_of_range(name, limits, f"to {format_hz(hz)}, as this sweep needs")
    overlap = int(_OVERLAP * widest)
    return HopPlan(grid, bin_hz, seams, overlap, 3 * widest // 2 + overlap + 1, hops, readers)


def check_range(name: str, limits: Limits, grid: Grid) -> None:
    if not limits.center_hz:
        raise SourceError(f"{name} cannot be retuned, so it cannot sweep: give a radio, or sim")
    if not _reaches(limits, grid.low_hz, grid.high_hz):
        across = f"across all of {format_hz(grid.low_hz)} to {format_hz(grid.high_hz)}"
        raise _out_of_range(name, limits, across)


def _widest_slice(tuning: Tuning, bin_hz: float, crop: float) -> int:
    """Three slices and two overlaps fill what the crop leaves of the band."""
    if not 0 <= crop <= MOST_CROP:
        raise BadValue(f"a crop of {crop:.0%} is impossible: give 0% to {MOST_CROP:.0%}")
    band = min(tuning.sample_rate, tuning.passband_hz or tuning.bandwidth_hz or math.inf)
    widest = int((1 - crop) * band / bin_hz / (3 + 2 * _OVERLAP)) - 1
    if widest < _NARROWEST_SLICE:
        raise BadValue(
            "too few bins of each frame are left to sweep with: give a larger ",
            Option.SIZE,
            ", a smaller ",
            Option.CROP,
            " or a wider ",
            Option.BANDWIDTH,
        )
    return widest


def _reaches(limits: Limits, low_hz: float, high_hz: float) -> bool:
    return any(span.low <= low_hz and high_hz <= span.high for span in limits.center_hz)


def _out_of_range(name: str, limits: Limits, where: str) -> SourceError:
    spans = " or ".join(f"{format_hz(low)} to {format_hz(high)}" for low, high in limits.center_hz)
    return SourceError(f"{name} cannot tune {where}: give a range within {spans}")
