"""Keeps the traces of one band, and draws them on the panes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QWidget

from sfft_sdr.channel.zoom import Zoom
from sfft_sdr.common.units import LOWEST_DBFS, dbfs
from sfft_sdr.drivers.simulator import Transmission
from sfft_sdr.gui.views.columns import BinGrid, columns_of
from sfft_sdr.gui.views.overview import OverviewPainter
from sfft_sdr.gui.views.panes import Pane, Panes
from sfft_sdr.gui.views.ranges import Ranges
from sfft_sdr.gui.views.traces import DisplayOptions, FullTrace, SparseTrace, Trace
from sfft_sdr.measure.window import BLACKMAN_HARRIS, Window
from sfft_sdr.sensing.density import Density
from sfft_sdr.sensing.layers import NOTHING, AllBins, Layers, Mean, Sparse
from sfft_sdr.sensing.overview import Overview
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.session.updates import Compared

_OVER_PSD_DB, _UNDER_FLOOR_DB, _OVER_FLOOR_DB = 30, 30, 20
"""The least room on the level axis: over the PSD, or around the floor where there is none."""
_QUIET_SHARE = 0.05
"""The share of the PSD that may lie below the axis, as the edges of a passband do."""
_NOISE_BINS = 256
_ROW_MS = 200

Curve = Sparse | Density | AllBins


class Canvas(QWidget):
    """The sparse spectrum and the full FFT on linked axes, each with a waterfall."""

    drawn = Signal(bool)
    """What is on show has changed: True if a frame has passed, and False for any other cause."""

    def __init__(self) -> None:
        super().__init__()
        self.panes, self.options = Panes(), DisplayOptions()
        self.sparse, self.reference = self.panes.sparse, self.panes.reference
        self.plots = self.sparse.spectrum, self.reference.spectrum
        self.waterfalls = self.sparse.waterfall, self.reference.waterfall
        self.ranges = Ranges(self.plots, self.waterfalls)
        self.painter = OverviewPainter(*self.waterfalls)
        self.panes.arrange(self.options)
        self.band = BinGrid(0.0, 1.0, 1)
        self.frame_window = BLACKMAN_HARRIS
        self.level_offset_db: float | None = None
        """The calibration of the frames on show. Traces and ranges are in dBFS all the same."""
        self.zoom: Zoom | None = None
        """The newest, if it has all the bins in view."""
        self._truth: Sequence[Transmission] = ()
        self.resting = False
        # A drag or a resize sends many changes for each that can be drawn.
        self._redrawing = self._timer(0, self.redraw)
        self.ranges.moved.connect(self._redrawing.start)
        self.painter.moved.connect(self._redrawing.start)
        # To draw the waterfalls for each frame that joins their newest row would be too slow.
        self._finishing_row = self._timer(_ROW_MS, self._draw_waterfalls)
        self.clear()

    @property
    def newest(self) -> Reading | None:
        return self.found.reading

    @property
    def reference_pane(self) -> Pane:
        """Where the full FFT's spectrum is drawn."""
        return self.sparse if self.options.overlaid else self.reference

    @property
    def is_behind(self) -> bool:
        """Whether the full FFT is of an earlier frame than the newest."""
        compared = self.full.compared
        return bool(compared and self.newest and self.newest.frame != compared.reading.frame)

    @property
    def is_one_frame(self) -> bool:
        """Whether the full FFT is of the frame whose sparse result is drawn, as it is overlaid."""
        return bool(self.full.compared) and (self.options.overlaid or not self.is_behind)

    @property
    def shown(self) -> SparseTrace:
        return self.full.sparse if self.is_one_frame else self.found

    @property
    def lagging_reading(self) -> Reading | None:
        """The reading on show, if Overlay holds that back for its full FFT."""
        return self.shown.reading if self.is_behind and self.is_one_frame else None

    def curves(self, *, held: bool = False) -> dict[str, Curve]:
        """What is drawn, by its name in an export. A marker prefers the earlier ones."""
        shown, full, hold = self.shown.shown, self.full.bins, self.found.held
        curves: dict[str, Curve | None] = {
            "sparse": shown.lines if self.shown.reading else None,
            "zoom": self._zooms.mean.density,
            "psd": shown.density,
            "sparse hold": hold.lines if held else None,
            "psd hold": hold.density if held else None,
            "full": full,
            "full mean": full and Mean(full.power),
            "full hold": self.full.held_bins if held else None,
        }
        return {name: curve for name, curve in curves.items() if curve}

    def add(
        self,
        readings: Sequence[Reading],
        window: Window,
        comparisons: Sequence[Compared] = (),
        zooms: Sequence[Zoom | None] = (),
    ) -> None:
        """Take all that has come since the last call, oldest first.

        The newest reading is drawn alone if it has a full FFT, and else the highest of them all.
        `window` is the frames' own, which sets the level of noise in a bin, and so of the PSD.
        Another band or frame size, or a step back in time, starts the traces afresh.
        """
        self.frame_window, row = window, self._row
        if readings:
            self._take_readings(readings)
        elif comparisons and not self.newest:
            self._set_band(BinGrid.of(comparisons[-1].reading.frame))
        full_before = self.full.compared
        for compared in comparisons if self.options.reference else ():
            if BinGrid.of(compared.reading.frame) == self.band:
                self.full.add(compared, window)
        for zoom in zooms:
            self._take_zoom(zoom if zoom and BinGrid.of(zoom.frame) == self.band else None)
        has_new_full = self.full.compared is not full_before
        if not (readings or has_new_full or (zooms and self.resting)):
            return
        self._hold_levels()
        if has_new_full or self.resting or not self.lagging_reading:
            self._draw_sparse()
        if has_new_full:
            self._draw_reference()
        if row != self._row or self.painter.overview or self.resting or not readings:
            self._draw_waterfalls()
        elif not self._finishing_row.isActive():
            self._finishing_row.start()
        self.drawn.emit(True)

    def clear(self) -> None:
        """Forget all frames. The zoom and the markers stay until the tuning changes."""
        self.found = SparseTrace(self.band, self.options)
        self.full: FullTrace = FullTrace(self.band, self.options)
        self._take_zoom(None)
        self._truth = ()
        self._wipe()

    def forget_reference(self) -> None:
        """Take the full FFT away, for a time in which none will come."""
        if self.full.compared:
            self.full = FullTrace(self.band, self.options)
            self._wipe()

    def show_overview(self, overview: Overview | None, stretch: Overview | None) -> None:
        """Fill the waterfalls with a whole recording, or with the passing frames for None."""
        if (overview, stretch) != (self.painter.overview, self.painter.stretch):
            self.painter.take(overview, stretch)
            self.redraw()

    def show_truth(self, truth: Sequence[Transmission] | None) -> None:
        """Mark what the simulator sends in the newest frame, or nothing for None."""
        self._truth = truth or ()
        self.choose(truth=truth is not None)
        self._draw_truth()

    def set_resting(self, on: bool) -> None:
        """Tell whether frames have stopped coming. The last is then left alone on show."""
        if on != self.resting:
            self.resting = on
            self.found.settle()
            self.redraw()

    def choose(self, **choices: Any) -> None:
        """Set fields of `options`."""
        options = replace(self.options, **choices)
        if options != self.options:
            self.options = options
            self.panes.arrange(options)
            if not options.reference:
                self.full = FullTrace(self.band, options)
            for trace in (self.found, self.full, self.full.sparse, self._zooms):
                trace.choose(options)
            self._wipe()

    def redraw(self) -> None:
        """Draw everything again, for the frequencies now in view."""
        self._redrawing.stop()
        plot = self.sparse.spectrum
        # One fewer, because the plots may differ by a pixel and none may have to shrink a picture.
        pixels = int(plot.view.width() * plot.devicePixelRatioF()) - 1
        self.columns = columns_of(self.band, *self.ranges.hz, pixels)
        if not self._covers_view(self.zoom):  # It would be out of date when the view came back.
            self._take_zoom(None)
        self._hold_levels()
        self._draw_sparse()
        self._draw_reference()
        self._draw_truth()
        self._draw_waterfalls()
        self.drawn.emit(False)

    def _timer(self, milliseconds: int, action: Callable[[], None]) -> QTimer:
        timer = QTimer(self, interval=milliseconds, singleShot=True)
        timer.timeout.connect(action)
        return timer

    @property
    def _row(self) -> int | None:
        return self.found.history.clock.row(self.newest.frame) if self.newest else None

    def _set_band(self, band: BinGrid) -> None:
        if band != self.band:
            self.band = band
            self.ranges.set_band(band)
            self.clear()

    def _take_readings(self, readings: Sequence[Reading]) -> None:
        first = len(readings) - 1
        while first and _follows(readings[first - 1], readings[first]):
            first -= 1
        if first or (self.newest and not _follows(self.newest, readings[0])):
            self.clear()
        frame, plot = readings[-1].frame, self.sparse.spectrum
        self._set_band(BinGrid.of(frame))
        if frame.level_offset_db != self.level_offset_db:
            self.level_offset_db = frame.level_offset_db
            for each in (*self.plots, *self.waterfalls):
                each.level_axis.calibrate(frame.level_offset_db)
        drawn = plot.painted or plot.visibleRegion().isEmpty() or plot.window().isMinimized()
        # What is not drawn must not pile up, to appear when Overlay is turned off.
        self.found.add(readings[first:], self.frame_window, drawn=drawn or self.is_one_frame)
        if self.resting:
            self.found.settle()

    def _take_zoom(self, zoom: Zoom | None) -> None:
        """One of another span starts the zoom's average and its rows afresh."""
        zoom = zoom if self._covers_view(zoom) else None
        last, self.zoom = self.zoom, zoom
        if not (zoom and last and np.array_equal(zoom.density.places, last.density.places)):
            self._zooms = Trace(self.band, self.options)
        if zoom:
            self._zooms.average(zoom.frame, spectrum := Layers(NOTHING, zoom.density))
            self._zooms.history.add(self._zooms.history.clock.row(zoom.frame), [spectrum])

    def _covers_view(self, zoom: Zoom | None) -> bool:
        if zoom is None:
            return False
        first, edges = zoom.density.first, self.columns.edges
        return bool(first < edges[0] and edges[-1] < first + zoom.density.power.size)

    def _wipe(self) -> None:
        """Draw on clean plots. An overview stays, since it is of no one frame."""
        for plot in (*self.plots, *(() if self.painter.overview else self.waterfalls)):
            plot.wipe()
        self.redraw()

    def _hold_levels(self) -> None:
        if (reading := self.newest) is None:
            return
        spectra = [self.found.shown, self.found.held]
        peaks = [self.painter.peak_dbfs, *(emitter.power_dbfs for emitter in reading.emitters)]
        if psd := spectra[0].density:
            rank = int(_QUIET_SHARE * psd.power.size)
            lowest = float(dbfs(np.partition(psd.power, rank)[rank]))
            peaks.append(lowest + _OVER_PSD_DB)
        else:
            lowest = reading.floor_dbfs - _UNDER_FLOOR_DB
            peaks.append(reading.floor_dbfs + _OVER_FLOOR_DB)
        if compared := self.full.compared:
            spectra.append(compared.layers)
            noise = np.median(compared.power[:: compared.power.size // _NOISE_BINS | 1])
            lowest = min(lowest, float(dbfs(noise)))
        peaks += [float(dbfs(spectrum.peak)) for spectrum in spectra]
        self.ranges.hold_levels(lowest, max(peaks))

    def _draw_sparse(self) -> None:
        zoom = self._zooms.mean.density
        self.sparse.spectrum.draw_sparse(self.shown, self.found.held, zoom, self.columns)

    def _draw_reference(self) -> None:
        plot = self.reference_pane.spectrum
        plot.draw_reference(self.full, self.columns, alone=not self.options.overlaid)

    def _draw_truth(self) -> None:
        self.sparse.spectrum.draw_truth(() if self.lagging_reading else self._truth, self.columns)

    def _draw_waterfalls(self) -> None:
        self._finishing_row.stop()
        if self.painter.overview:
            self.painter.draw(self.painter.overview, self.columns)
            return
        for waterfall, trace in zip(self.waterfalls, (self.found, self.full), strict=True):
            if self._row is not None and trace.history.rows and not waterfall.isHidden():
                view = self.columns, self._row, waterfall.lines
                picture = trace.history.picture(*view)
                if trace is self.found and self.zoom:
                    finer = self._zooms.history.picture(*view)
                    np.copyto(picture, finer, where=finer > LOWEST_DBFS + 1)
                seconds = trace.history.clock.rows * trace.history.clock.row_seconds
                waterfall.show_times(0, seconds)
                waterfall.draw_levels(picture, self.columns, 0, seconds)


def _follows(earlier: Reading, later: Reading) -> bool:
    before, after = earlier.frame, later.frame
    return before.start_sample <= after.start_sample and BinGrid.of(before) == BinGrid.of(after)
