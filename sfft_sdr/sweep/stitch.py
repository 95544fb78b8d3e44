"""Joins the slices of one pass into one sparse spectrum."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sweep.hops import HopPlan


class Lines(NamedTuple):
    """Ascending places, and their linear powers."""

    places: np.ndarray
    powers: np.ndarray

    def between(self, start: int, stop: int) -> "Lines":
        kept = slice(*np.searchsorted(self.places, (start, stop)))
        return Lines(self.places[kept], self.powers[kept])


def slice_of(reading: Reading, plan: HopPlan, index: int) -> Lines:
    """What `reading` found in a slice and its overlaps."""
    places = np.rint(reading.bin_frequencies_hz / plan.bin_hz).astype(np.int64)
    order = places.argsort()
    lines = Lines(places[order], 10 ** (reading.bin_dbfs[order].astype(float) / 10))
    return lines.between(plan.seams[index] - plan.overlap, plan.seams[index + 1] + plan.overlap)


def stitch(slices: list[Lines], plan: HopPlan) -> Lines:
    """Each place is taken from one slice alone."""
    seams, overlap = plan.seams.tolist(), plan.overlap
    inner = [
        _quietest(below, above, seam - overlap, seam + overlap)
        for (below, above), seam in zip(pairwise(slices), seams[1:-1], strict=True)
    ]
    cuts = pairwise([seams[0] - overlap, *inner, seams[-1] + overlap])
    return joined([lines.between(*cut) for lines, cut in zip(slices, cuts, strict=True)])


def joined(parts: list[Lines]) -> Lines:
    return Lines(*map(np.concatenate, zip(*parts, strict=True)))


def _quietest(below: Lines, above: Lines, start: int, stop: int) -> int:
    """The middle of the widest stretch in which neither side found anything.

    Two hops hear a signal at different times and with different tuning errors. Cut in two, it
    could be counted twice or fall between them.
    """
    found = [lines.between(start, stop).places for lines in (below, above)]
    marks = np.sort(np.concatenate([[start, stop], *found]))
    widest = np.diff(marks).argmax()
    return int(marks[widest] + marks[widest + 1] + 1) // 2
