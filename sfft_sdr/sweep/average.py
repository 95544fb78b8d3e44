"""From the readings of one or more passes over the hops to a sweep."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.sensing.emitters import find_emitters
from sfft_sdr.sensing.reading import Emitter, Reading
from sfft_sdr.sensing.window import Window
from sfft_sdr.sweep.grid import Grid
from sfft_sdr.sweep.hops import Hop, HopPlan
from sfft_sdr.sweep.stitch import Lines, joined, slice_of, stitch
from sfft_sdr.units import dbfs

_FAINTEST = 0.25
"""A mean under this share of the floor is dropped, or false alarms would pile up over passes."""
_NOTHING = Lines(np.empty(0, np.int64), np.empty(0))


@dataclass(frozen=True, kw_only=True, eq=False)
class Sweep:
    """The mean spectrum of some passes over a range."""

    grid: Grid
    started: datetime
    """In local time."""
    hops: int
    passes: int
    samples_used: int
    """For each hop, over all passes."""
    incomplete: int
    """How many of the ``hops * passes`` frames were incomplete."""
    clipped: float
    """The largest share of any frame's values that was at the converter's limit."""
    floor_dbfs: np.ndarray
    """For each bin of `grid`."""
    level_dbfs: np.ndarray
    """For each bin of `grid`, the strongest of the FFT's bins in it, or else the floor."""
    emitters: list[Emitter]
    """By ascending frequency."""


class Average:
    """Takes a reading for `hop` again and again. Its memory does not grow with the passes."""

    def __init__(self, plan: HopPlan, window: Window) -> None:
        self._plan, self._window = plan, window
        self._started = datetime.now().astimezone()
        self._slices = [_NOTHING] * (plan.seams.size - 1)
        self._floors = np.zeros(len(self._slices))
        self._sum = _NOTHING
        self._samples = self._incomplete = 0
        self._clipped = 0.0
        self.frames = 0

    @property
    def hop(self) -> Hop:
        """The one whose reading is due."""
        return self._plan.hops[self.frames % len(self._plan.hops)]

    @property
    def whole(self) -> bool:
        """Whether a pass has just ended."""
        return self.frames > 0 and self.frames % len(self._plan.hops) == 0

    def add(self, reading: Reading) -> None:
        for index in self.hop.slices:
            self._slices[index] = slice_of(reading, self._plan, index)
            self._floors[index] += 10 ** (reading.floor_dbfs / 10)
        self._samples += reading.samples_used
        self._incomplete += reading.status != "ok"
        self._clipped = max(self._clipped, reading.clipped)
        self.frames += 1
        if self.whole:
            both = joined([self._sum, stitch(self._slices, self._plan)])
            places, owners = np.unique(both.places, return_inverse=True)
            self._sum = Lines(places, np.bincount(owners, both.powers).astype(float))

    def result(self) -> Sweep:
        assert self.whole
        plan, grid = self._plan, self._plan.grid
        passes = self.frames // len(plan.hops)
        kept = self._sum.powers >= _FAINTEST * self._floor_sums(self._sum.places)
        mean = Lines(self._sum.places[kept], self._sum.powers[kept] / passes)
        floor = self._floor_sums(grid.frequencies_hz / plan.bin_hz) / passes
        level, bins = floor.copy(), grid.index_of(mean.places * plan.bin_hz)
        inside = (bins >= 0) & (bins < grid.size)
        np.maximum.at(level, bins[inside], mean.powers[inside])
        return Sweep(
            grid=grid,
            started=self._started,
            hops=len(plan.hops),
            passes=passes,
            samples_used=self._samples // len(plan.hops),
            incomplete=self._incomplete,
            clipped=self._clipped,
            floor_dbfs=dbfs(floor),
            level_dbfs=dbfs(level),
            emitters=self._emitters(mean, passes) if mean.places.size else [],
        )

    def _floor_sums(self, places: np.ndarray) -> np.ndarray:
        return self._floors[np.searchsorted(self._plan.seams[1:-1], places, side="right")]

    def _emitters(self, mean: Lines, passes: int) -> list[Emitter]:
        """Grouped after stitching, so that one emitter may span any number of hops."""
        plan, emitters = self._plan, []
        # Stretches that lie far apart are grouped apart, each against its own floor.
        gaps = np.flatnonzero(np.diff(mean.places) > 2 * plan.overlap) + 1
        for places, powers in zip(*(np.split(column, gaps) for column in mean), strict=True):
            floor = float(self._floor_sums(places).max()) / passes
            frame = _frame_around(places, plan.bin_hz)
            emitters += find_emitters(places - places[0], powers, floor, frame, self._window)
        low, high = plan.grid.edges_hz
        # A carrier at the very end of the range may be measured a little beyond it.
        return [each for each in emitters if low <= each.frequency_hz <= high + plan.bin_hz]


def _frame_around(places: np.ndarray, bin_hz: float) -> FrameInfo:
    """A band centred on the first of `places`, so wide that nothing wraps around its ends."""
    n = 4 * int(places[-1] - places[0] + 64)
    center_hz = float(places[0] * bin_hz)
    return FrameInfo(index=0, start_sample=0, n=n, center_hz=center_hz, sample_rate=n * bin_hz)
