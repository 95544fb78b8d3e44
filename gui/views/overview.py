"""Draws a whole recording in the waterfalls, with its events boxed and the frame on show marked."""

import math
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, Signal

from sfft_sdr.common.units import LOWEST_DBFS, dbfs
from sfft_sdr.drivers.tuning import Span
from sfft_sdr.gui.views.columns import BinGrid, Columns
from sfft_sdr.gui.views.waterfall import Waterfall
from sfft_sdr.sensing.overview import Overview

_MARGIN_PIXELS = 2
"""A box stands so far outside its event, or it would hide a narrow or brief one."""
_FEWEST_FRAMES = 2


class OverviewPainter(QObject):
    """It draws only what has changed, so it may be asked to for every frame."""

    moved = Signal()
    """The times in view have changed."""

    def __init__(self, sparse: Waterfall, full: Waterfall) -> None:
        super().__init__()
        self.overview: Overview | None = None
        self.stretch: Overview | None = None
        self.seconds = 0.0
        """The time in the recording of the frame that the spectra show."""
        self.peak_dbfs = LOWEST_DBFS
        self._sparse, self._both = sparse, (sparse, full)
        self._drawn: dict[Waterfall, object] = {}
        for waterfall in self._both:
            waterfall.view.sigYRangeChanged.connect(self._share)

    @property
    def times(self) -> Span | None:
        """Those in view, unless that is the whole recording."""
        times, whole = Span(*self._sparse.view.viewRange()[1]), self.overview
        is_part = whole and not math.isclose(times.high - times.low, whole.stop - whole.start)
        return times if is_part else None

    def show_all_times(self) -> None:
        if self.overview:
            self._sparse.show_times(self.overview.start, self.overview.stop)

    def take(self, overview: Overview | None, stretch: Overview | None) -> None:
        """None gives the waterfalls back to the passing frames. A `stretch` has finer rows."""
        before = self.overview
        self.overview, self.stretch, self._drawn = overview, stretch, {}
        times = Span(overview.start, overview.stop) if overview else None
        if times != (before and Span(before.start, before.stop)):
            for waterfall in self._both:
                waterfall.show_whole_recording(times)
        rows = [row for each in (overview, stretch) if each for row in each.rows.values()]
        spectra = [spectrum for row in rows for spectrum in (row.sparse, row.full) if spectrum]
        self.peak_dbfs = float(dbfs(max((spectrum.peak for spectrum in spectra), default=0.0)))

    def draw(self, overview: Overview, columns: Columns) -> None:
        times = self.times or Span(overview.start, overview.stop)
        frame_seconds = 1 / columns.band.bin_hz
        shortest = min(_FEWEST_FRAMES * frame_seconds, overview.stop - overview.start)
        for waterfall in self._both:
            if waterfall.isHidden():
                continue
            state = columns, times, waterfall.levels, waterfall.lines
            if self._drawn.get(waterfall) != state:
                self._drawn[waterfall] = state
                waterfall.view.setLimits(minYRange=shortest)
                self._draw_rows(self._finest(overview, times), waterfall, columns, times)
                if waterfall is self._sparse:
                    self._draw_events(overview, columns, times)
            waterfall.mark_time(self.seconds)

    def _share(self, _: Any, times: list[float]) -> None:
        if self.overview:
            for waterfall in self._both:
                waterfall.show_times(*times)
            self.moved.emit()

    def _finest(self, overview: Overview, times: Span) -> Overview:
        if (stretch := self.stretch) and stretch.done:
            slack = stretch.row_seconds
            if stretch.start - slack <= times.low and times.high <= stretch.stop + slack:
                return stretch
        return overview

    def _draw_rows(
        self, overview: Overview, waterfall: Waterfall, columns: Columns, times: Span
    ) -> None:
        low, high = ((time - overview.start) / overview.row_seconds for time in times)
        first, stop = math.floor(low), min(overview.row_count, math.ceil(high))
        lines = min(stop - first, waterfall.lines)
        picture = np.full((lines, columns.pixels), -np.inf, np.float32)
        for number, row in overview.rows.items():
            spectrum = row.sparse if waterfall is self._sparse else row.full
            if spectrum and first <= number < stop and BinGrid.of(row.first) == columns.band:
                line = picture[int((number - first + 0.5) * lines / (stop - first))]
                np.maximum(line, columns.pixel_levels(spectrum), out=line)
        top, bottom = (overview.start + row * overview.row_seconds for row in (first, stop))
        waterfall.draw_levels(picture, columns, top, bottom)

    def _draw_events(self, overview: Overview, columns: Columns, times: Span) -> None:
        table = [
            (event.frequency_hz, event.bandwidth_hz, event.first_seen, event.last_seen)
            for event in overview.events
        ]
        hz, widths, starts, stops = np.reshape(table, (-1, 4)).T
        reach = widths / 2 + _MARGIN_PIXELS * columns.pixel_hz
        seconds = times.high - times.low
        margin = seconds / self._sparse.lines
        shown = (hz + reach > columns.low_hz) & (hz - reach < columns.high_hz)
        # Qt's painter overflows on a box that is millions of pixels wide.
        span = columns.high_hz - columns.low_hz
        sides = np.clip([hz - reach, hz + reach], columns.low_hz - span, columns.high_hz + span)
        ends = np.clip([starts - margin, stops + margin], times.low - seconds, times.high + seconds)
        self._sparse.draw_boxes(*np.array([*sides, *ends])[:, shown])
