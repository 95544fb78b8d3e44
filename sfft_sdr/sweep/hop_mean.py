"""The mean of the readings at one hop."""

import math
from collections import deque

import numpy as np

from sfft_sdr.measure.psd import SEGMENT_WINDOW, Psd
from sfft_sdr.measure.window import Window
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sweep.hops import HopPlan
from sfft_sdr.sweep.separation import separate
from sfft_sdr.sweep.spectra import NO_LINES, Cells, PlacedLines, joined

_MOST_CELLS, _MOST_LINES = 1 << 23, 1 << 23
"""Shared among all hops. Beyond them, cells are joined and the weakest lines are dropped."""
_REMEMBERED = 8
_LEAKAGE = 4 / SEGMENT_WINDOW.dynamic_range


class HopMean:
    """The lines and the continuum of the band that the crop leaves, averaged over frames."""

    def __init__(self, plan: HopPlan, window: Window) -> None:
        self._plan, self._window = plan, window
        self._lines = NO_LINES
        self._continua: dict[int, np.ndarray] = {}
        """A sum for each number of cells that a frame's PSD has had."""
        self._frames = self._line_frames = self._segment_samples = 0
        self._floor = self._line_floor = self._noise = self._leakage = self._rate = 0.0
        self.center_hz = 0.0
        self.listings: deque[np.ndarray] = deque(maxlen=_REMEMBERED)
        """The emitters of the last few frames that had any, as in `Separated`."""

    def add(self, reading: Reading) -> None:
        self._frames += 1
        self.center_hz, self._rate = reading.frame.center_hz, reading.frame.sample_rate
        floor = 10 ** (reading.floor_dbfs / 10)
        self._floor += floor
        lines, continuum, listing = separate(reading, self._window)
        if lines.places.size:
            self._add_lines(lines)
            self._line_frames += 1
            self._line_floor += floor
        if reading.psd is not None and continuum is not None:
            self._add_continuum(continuum, reading.psd)
        if reading.emitters:
            self.listings.append(listing)

    @property
    def floor(self) -> float:
        """The lines' mean threshold of detection."""
        return self._floor / self._frames

    @property
    def line_floor(self) -> float:
        """The same, over only those frames that gave lines. It is far higher in a crowded frame."""
        return self._line_floor / max(self._line_frames, 1)

    @property
    def has_psd(self) -> bool:
        return bool(self._continua)

    @property
    def averages(self) -> float:
        """The number of segments that `continuum` is worth. Shorter ones count for less."""
        return self._segment_samples / max(self._continua)

    @property
    def frame_noise(self) -> float:
        """The noise per hertz, as the frames themselves judged it."""
        return self._noise / self._frames

    @property
    def leakage(self) -> float:
        """The power per hertz that the strongest signal's side lobes may put anywhere."""
        return self._leakage / self._frames

    @property
    def coarsest_cell_hz(self) -> float:
        return max(cells.cell_hz for cells in self.continua())

    def lines(self) -> PlacedLines:
        return PlacedLines(self._lines.places, self._lines.powers / self._frames)

    def continua(self) -> list[Cells]:
        """What the frames of each resolution add to the mean, the finest first."""
        parts = []
        for size, total in sorted(self._continua.items(), reverse=True):
            reach, group = self._shape(size)
            edges = np.arange(total.size + 1) * group - reach - 0.5
            parts.append(Cells(self.center_hz + edges * (self._rate / size), total / self._frames))
        return parts

    def continuum(self) -> Cells:
        """The whole mean, at the finest of those resolutions."""
        (edges, powers), *coarser = self.continua()
        return Cells(edges, sum((cells.within(edges) for cells in coarser), powers))

    def _add_lines(self, lines: PlacedLines) -> None:
        plan = self._plan
        middle = round(self.center_hz / plan.bin_hz)
        both = joined([self._lines, lines.between(middle - plan.reach, middle + plan.reach + 1)])
        places, owners = np.unique(both.places, return_inverse=True)
        self._lines = PlacedLines(places, np.bincount(owners, both.powers).astype(float))
        if places.size > (most := _MOST_LINES // len(plan.hops)):
            self._lines = self._lines.chosen(
                np.sort(self._lines.powers.argpartition(-most)[-most:])
            )

    def _add_continuum(self, continuum: np.ndarray, psd: Psd) -> None:
        size = continuum.size
        reach, group = self._shape(size)
        cells = np.arange(math.ceil((2 * reach + 1) / group) * group) - reach + size // 2
        kept = continuum.take(cells, mode="wrap").reshape(-1, group).sum(axis=1)
        self._continua[size] = self._continua.get(size, 0.0) + kept
        self._segment_samples += psd.averages * size
        self._noise += float(np.median(psd.power)) * size / self._rate
        self._leakage += _LEAKAGE * float(psd.power.max()) * size / self._rate

    def _shape(self, size: int) -> tuple[int, int]:
        """Of a PSD's `size` cells, how many are kept to each side, and how many are joined."""
        plan = self._plan
        reach = (
            math.ceil(plan.reach * plan.bin_hz / self._rate * size) + SEGMENT_WINDOW.lobe_bins // 2
        )
        return reach, math.ceil((2 * reach + 1) * len(plan.hops) / _MOST_CELLS)
