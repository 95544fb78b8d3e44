"""The traces that the frames so far add up to: latest or average, max hold and waterfall rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.gui.lines import line_floor
from sfft_sdr.gui.views.columns import BinGrid
from sfft_sdr.gui.views.waterfall import USUAL_SPAN_SECONDS, History, RowClock
from sfft_sdr.measure.window import Window
from sfft_sdr.sensing.density import Density
from sfft_sdr.sensing.layers import BLANK, NOTHING, AllBins, Layers, Sparse, merge, merge_layers
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.session.updates import Compared

_MOST_KEPT = 1 << 16
_FORGOTTEN = 1e-4
"""A line whose average has decayed to this share of the floor is dropped."""


@dataclass(frozen=True)
class DisplayOptions:
    """What the user has chosen to see."""

    overlaid: bool = False
    reference: bool = True
    waterfall: bool = True
    hold: bool = False
    frames: int = 1
    """The traces are averaged in power over about this many frames."""
    truth: bool = False
    span_seconds: float = USUAL_SPAN_SECONDS
    """How much time the waterfalls hold."""


class Trace:
    """One spectrum over time, from frames in their order."""

    def __init__(self, band: BinGrid, options: DisplayOptions) -> None:
        self._band, self._options = band, options
        self.history = History(RowClock.of(band, options.span_seconds))
        self.mean = self.held = self._newest = self._peaks = BLANK
        self._count = 0
        """The frames in `mean`."""
        self._start: int | None = None
        """The first sample of the newest frame."""

    def choose(self, options: DisplayOptions) -> None:
        """The hold and the average start afresh from the newest frame, if their options change."""
        before, self._options = self._options, options
        if options.hold != before.hold:
            self.held = self._peaks if options.hold else BLANK
        if options.frames != before.frames:
            self.mean, self._count = self._newest, min(self._count, 1)
        if options.span_seconds != before.span_seconds:
            self.history.reclock(RowClock.of(self._band, options.span_seconds))

    def average(self, frame: FrameInfo, spectrum: Layers) -> None:
        """A plain mean at first, and exponential after. A bin not reported counts as zero.

        A frame counts once. If new settings have changed its spectrum, the mean starts afresh.
        """
        before, again = self._newest, frame.start_sample == self._start
        self._newest, self._start = spectrum, frame.start_sample
        count = min(self._count + 1, self._options.frames)
        # A frame without a PSD must not count as a PSD of zero.
        toggled = (before.density is None) != (spectrum.density is None)
        if count == 1 or toggled or (again and not _are_equal(before, spectrum)):
            self.mean, self._count = spectrum, 1
        elif not again:
            parts = self.mean.scaled(1 - 1 / count), spectrum.scaled(1 / count)
            self.mean, self._count = merge_layers(parts, np.add).thinned(_MOST_KEPT), count

    def _hold(self, spectra: Sequence[Layers]) -> None:
        self._peaks = spectra[-1]
        if self._options.hold:
            self.held = merge_layers([self.held, *spectra]).thinned(_MOST_KEPT)


class SparseTrace(Trace):
    """The lines and the PSD of readings."""

    reading: Reading | None = None
    _lines = NOTHING
    """The highest since the last draw."""
    _mean_psd: Density | None = None
    _floor = 0.0
    """The linear floor of the last frame that had lines."""

    @property
    def shown(self) -> Layers:
        """The average, or else the reading's own averaged PSD and the recent lines."""
        if self._count > 1:
            return self.mean.lines_from(self._floor)
        return Layers(self._lines, self._mean_psd)

    def add(self, readings: Sequence[Reading], window: Window, *, drawn: bool) -> None:
        """`drawn` says that the lines have been painted, and may be replaced."""
        # New settings read a paused frame again, and only its last reading counts.
        readings = list({one.frame.start_sample: one for one in readings}.values())
        peaks = [Layers(Sparse.of(one), Density.peak_of(one, window)) for one in readings]
        unseen = NOTHING if drawn or readings[-1].frame.start_sample == self._start else self._lines
        if self._options.frames == 1:
            self.follow(readings[-1], window)
            self._lines = merge([unseen, *(spectrum.lines for spectrum in peaks)])
        else:
            for reading in readings:
                self.follow(reading, window)
        self._hold(peaks)
        rows = [self.history.clock.row(reading.frame) for reading in readings]
        for row, group in groupby(zip(rows, peaks, strict=True), lambda pair: pair[0]):
            self.history.add(row, [spectrum for _, spectrum in group])

    def follow(self, reading: Reading, window: Window) -> None:
        """Take a reading for `shown` alone, and not for the hold or the waterfall."""
        self.reading, self._mean_psd = reading, Density.mean_of(reading, window)
        if (floor := line_floor(reading)) is not None:
            self._floor = 10 ** (floor / 10)
        self.average(reading.frame, Layers(Sparse.of(reading), Density.of(reading, window)))
        self.mean = self.mean.lines_from(_FORGOTTEN * self._floor)
        self.settle()

    def settle(self) -> None:
        """Leave no earlier frame's lines on show, unless they are averaged."""
        self._lines = self._newest.lines


class FullTrace(Trace):
    """The full FFTs, and in `sparse` the sparse results of the same frames."""

    compared: Compared | None = None

    def __init__(self, band: BinGrid, options: DisplayOptions) -> None:
        super().__init__(band, options)
        self.sparse = SparseTrace(band, options)

    @property
    def bins(self) -> AllBins | None:
        return AllBins(self.mean.density.power) if self.mean.density else None

    @property
    def held_bins(self) -> AllBins | None:
        return AllBins(self.held.density.power) if self.held.density else None

    def add(self, compared: Compared, window: Window) -> None:
        self.compared, frame = compared, compared.reading.frame
        self.average(frame, spectrum := Layers(NOTHING, Density(compared.power, 0, 1)))
        self._hold([spectrum])
        self.history.add(self.history.clock.row(frame), [compared.layers])
        self.sparse.follow(compared.reading, window)


def _are_equal(one: Layers, other: Layers) -> bool:
    if one.density and other.density and not np.array_equal(one.density.power, other.density.power):
        return False
    return np.array_equal(one.lines.power, other.lines.power)
