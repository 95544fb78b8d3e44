"""The widget that shows both spectra, and answers the mouse on them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QPoint, QPointF, Qt, QTimer, Signal
from PySide6.QtWidgets import QWidget

from sfft_sdr.channel.zoom import Zoom
from sfft_sdr.drivers.simulator import Transmission
from sfft_sdr.drivers.tuning import Span, Tuning
from sfft_sdr.gui.levels import calibrated
from sfft_sdr.gui.views import captions
from sfft_sdr.gui.views.canvas import HEADER, Canvas, rows_in_view
from sfft_sdr.gui.views.columns import BinGrid
from sfft_sdr.gui.views.markers import HINT, Marker, Markers, Readout
from sfft_sdr.gui.views.overview import OverviewPainter
from sfft_sdr.gui.views.panes import DisplayOptions, Panes
from sfft_sdr.gui.views.ranges import Ranges
from sfft_sdr.gui.views.waterfall import Waterfall
from sfft_sdr.gui.widgets import column
from sfft_sdr.measure.window import Window
from sfft_sdr.sensing.overview import Overview
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.session.updates import Compared

_TEXT_MS = 200
_COLLECT_MS = 15
_ASK_MS = 100
_SPARE = 1 / 8
"""Of the view, a zoom has so much more on either side, and at least two bins."""
_ZOOM_BANDWIDTHS, _ZOOM_BINS = 5, 64
_REACH_PIXELS = 6


class SpectraView(QWidget):
    """The sparse spectrum and the full FFT on linked axes, each with a waterfall."""

    axis_dragged = Signal(float, bool)
    """See `FrequencyAxis.dragged`."""
    centre_chosen = Signal(float)
    """A frequency that the user wants in the middle."""
    time_chosen = Signal(float)
    """A time in the recording that the user wants to see."""
    zoomed = Signal(object, object)
    """The arguments for `Session.zoom`, once the view has moved."""
    menu_wanted = Signal(object, QPoint)
    """An event's `Track`, and where on the screen it got a right click."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.panes = Panes()
        self.sparse, self.reference = self.panes.sparse, self.panes.reference
        self.plots = self.sparse.spectrum, self.reference.spectrum
        self._waterfalls = self.sparse.waterfall, self.reference.waterfall
        self.readout = Readout(self.plots)
        self.markers = Markers()
        self.ranges = Ranges(self.plots, self._waterfalls)
        self.options = DisplayOptions()
        self.level_offset_db: float | None = None
        """The calibration of the frames on show. Traces and ranges are in dBFS all the same."""
        self.painter = OverviewPainter(self.panes)
        self._canvas: Canvas | None = None
        self._resting = False
        self._has_whole_frames = True
        self._band: BinGrid | None = None
        self._truth: Sequence[Transmission] = ()
        self._pointer: tuple[Any, QPointF] | None = None
        self._before_click: list[Marker] = []
        self._said_same_frame = False

        column(self, {self.panes: 1, self.readout: 0}, spacing=0)
        self.panes.arrange(self.options)
        for plot in (*self.plots, *self._waterfalls):
            plot.pointed.connect(self._on_point)
            plot.clicked.connect(self._on_click)
        for spectrum in self.plots:
            spectrum.frequency_axis.dragged.connect(self.axis_dragged)

        # A drag or a resize sends many changes for each that can be drawn.
        self._redrawing = self._timer(0, self._redraw)
        self.ranges.moved.connect(self._redrawing.start)
        self._asking = self._timer(_ASK_MS, self._ask)
        for waterfall in self._waterfalls:
            waterfall.view.sigYRangeChanged.connect(self._on_times)
        self._collecting = self._timer(_COLLECT_MS, self._collect)
        # Nobody can read numbers at the frame rate.
        self._writing = self._timer(_TEXT_MS, self._catch_up)

    @property
    def newest(self) -> Reading | None:
        return self._canvas.sparse.newest if self._canvas else None

    @property
    def lagging_reading(self) -> Reading | None:
        """The reading on show, if Overlay holds that back for its full FFT."""
        canvas = self._canvas
        return canvas.shown.newest if canvas and canvas.is_behind and canvas.is_one_frame else None

    def add_readings(
        self, readings: Sequence[Reading], window: Window, comparisons: Sequence[Compared] = ()
    ) -> None:
        """Take all readings and full FFTs since the last call, oldest first.

        The newest reading is drawn alone if it has a full FFT, and else the highest of them all.
        `window` is the frames' own, which sets the level of noise in a bin, and so of the PSD.
        Another band or frame size, or a step back in time, starts the traces afresh.
        """
        if not readings:
            return
        first = len(readings) - 1
        while first and _follows(readings[first - 1], readings[first]):
            first -= 1
        if first or (self.newest and not _follows(self.newest, readings[0])):
            self.clear()
        canvas = self._canvas_for(BinGrid.of(readings[-1].frame))
        canvas.window = window
        self._calibrate(readings[-1].frame.level_offset_db)
        self._add(canvas, readings[first:], comparisons)

    def add_zooms(self, zooms: Sequence[Zoom | None]) -> None:
        """Call this before `add_readings`, which draws them."""
        if zooms and self._canvas:
            self._canvas.add_zooms(zooms)
            if self._resting:
                self._collecting.start()

    def show_compared(self, compared: Compared | None) -> None:
        """Draw a full FFT, with what the reading of its own frame missed or made up."""
        if compared and self.options.reference:
            band = BinGrid.of(compared.reading.frame)
            if self._canvas is None or self._canvas.band == band:
                self._add(self._canvas_for(band), (), [compared])

    def forget_reference(self) -> None:
        """Take the full FFT away, for a time in which none will come."""
        if self._canvas and self._canvas.reference.full:
            self._canvas.forget_reference()
            self._wipe()
            self._redraw()

    def show_overview(self, overview: Overview | None, stretch: Overview | None) -> None:
        """Fill the waterfalls with a whole recording, or with the passing frames for None."""
        if (overview, stretch) != (self.painter.overview, self.painter.stretch):
            self.painter.take(overview, stretch)
            self._redraw()

    def show_passband(self, tuning: Tuning | None) -> None:
        """Shade what lies outside the analogue filter, if that is narrower than the band."""
        passband = None
        if tuning and (width := tuning.passband_hz):
            passband = Span(-width / 2, width / 2).shifted(tuning.center_hz)
        for plot in self.plots:
            plot.stopbands.place(passband)

    def set_resting(self, on: bool) -> None:
        """Tell whether frames have stopped coming. The last is then left alone on show."""
        if on != self._resting:
            self._resting = on
            self._collect()

    def set_source_kind(self, *, tunable: bool, has_whole_frames: bool) -> None:
        self._has_whole_frames = has_whole_frames
        for plot in self.plots:
            plot.frequency_axis.tunes = tunable

    def show_truth(self, truth: Sequence[Transmission] | None) -> None:
        """Mark what the simulator sends, or nothing for None."""
        self._truth = truth or ()
        self.choose(truth=truth is not None)
        if self._canvas:
            self._canvas.draw_truth(self._truth)

    def clear(self) -> None:
        """Forget all frames. The zoom and the markers stay until the tuning changes."""
        self._canvas, self._truth = None, ()
        self._wipe()
        self._write()

    def choose(self, **choices: Any) -> None:
        """Set fields of `options`."""
        options = replace(self.options, **choices)
        if options != self.options:
            self.options = options
            self.panes.arrange(options)
            if self._canvas:
                self._canvas.set_options(options)
            self._wipe()
            self._redraw()

    def auto_range(self) -> None:
        """Fit the axes and the colour scale to the whole band as it is now."""
        self.ranges.forget_levels()
        self.show_whole_band()

    def show_whole_band(self) -> None:
        self.ranges.show_whole_band()
        self.painter.show_all_times()
        self._redraw()

    def zoom_to(self, frequency_hz: float, bandwidth_hz: float) -> None:
        """Show a signal, with room on both sides."""
        if self._band:
            half = max(_ZOOM_BANDWIDTHS * bandwidth_hz, _ZOOM_BINS * self._band.bin_hz) / 2
            self.ranges.show(frequency_hz - half, frequency_hz + half)
            self._redraw()

    def pan_to(self, frequency_hz: float) -> None:
        """Put a frequency in the middle, as nearly as the band allows at this zoom."""
        low, high = self.ranges.hz
        self.ranges.show(frequency_hz - (high - low) / 2, frequency_hz + (high - low) / 2)

    def emitter_near(self, hz: float) -> float:
        """The centre of the emitter on show that lies at `hz`, or `hz` itself if none does."""
        if not (self._canvas and (reading := self._canvas.shown.newest)):
            return hz
        reach = _REACH_PIXELS * self._canvas.columns.pixel_hz
        near = [
            emitter.frequency_hz
            for emitter in reading.emitters
            if abs(emitter.frequency_hz - hz) <= emitter.bandwidth_hz / 2 + reach
        ]
        return min(near, key=lambda centre: abs(centre - hz), default=hz)

    def add_marker(self) -> None:
        """Mark the highest peak in view that has no marker. A fifth takes the fourth's place."""
        if self._canvas:
            self.markers.add_at_next_peak(self._canvas.traces(), self._canvas.columns)
            self._write()

    def clear_markers(self) -> None:
        self.markers.placed = []
        self._write()

    def trace_rows(self) -> list[tuple[Any, ...]]:
        """A header, then the lines and the PSD's cells in view, and the full FFT by pixel."""
        canvas = self._canvas
        rows = rows_in_view(canvas.traces(held=True), canvas.columns) if canvas else []
        return calibrated([HEADER, *rows], self.level_offset_db)

    def _calibrate(self, offset_db: float | None) -> None:
        if offset_db != self.level_offset_db:
            self.level_offset_db = offset_db
            for plot in (*self.plots, *self._waterfalls):
                plot.level_axis.calibrate(offset_db)
            self._write()

    def _timer(self, milliseconds: int, action: Any) -> QTimer:
        timer = QTimer(self, interval=milliseconds, singleShot=True)
        timer.timeout.connect(action)
        return timer

    def _canvas_for(self, band: BinGrid) -> Canvas:
        if self._canvas is None or self._canvas.band != band:
            if band != self._band:
                self._band = band
                self.ranges.set_band(band)
                placed = self.markers.placed
                self.markers.placed = [one for one in placed if 0 <= band.place(one.hz) < band.n]
            self._wipe()
            self._canvas = Canvas(band, self.panes, self.ranges, self.painter, self.options)
            self._asking.start()  # The zoom of this frame may have come before it.
        return self._canvas

    def _wipe(self) -> None:
        """An overview stays, since it is of no one frame."""
        for plot in (*self.plots, *(() if self.painter.overview else self._waterfalls)):
            plot.wipe()

    def _redraw(self) -> None:
        self._redrawing.stop()
        if self._canvas:
            self._canvas.redraw()
            self._canvas.draw_truth(self._truth)
        if not self._asking.isActive():
            self._asking.start()
        self._write()

    def _on_times(self) -> None:
        if self.painter.overview:
            self._redrawing.start()

    def _ask(self) -> None:
        if self._band:
            low, high = self.ranges.hz
            spare = max(_SPARE * (high - low), 2 * self._band.bin_hz)
            hz = Span(low - spare, high + spare) if high - low < self._band.sample_rate else None
            self.zoomed.emit(hz, self.painter.times)

    def _collect(self) -> None:
        if self._canvas:
            self._add(self._canvas, (), ())

    def _add(
        self, canvas: Canvas, readings: Sequence[Reading], comparisons: Sequence[Compared]
    ) -> None:
        ours = [one for one in comparisons if BinGrid.of(one.reading.frame) == canvas.band]
        canvas.add(readings, ours if self.options.reference else (), resting=self._resting)
        if canvas.reference.busy:
            self._collecting.start()
        # An age may lag a little, but this would be untrue.
        if self._resting or self._said_same_frame != canvas.is_one_frame:
            self._write()
        self._write_soon()

    def _write_soon(self) -> None:
        if not self._writing.isActive():
            self._writing.start()

    def _catch_up(self) -> None:
        if self._canvas:
            self._canvas.finish_row()
        self._write()

    def _write(self) -> None:
        """Bring all text up to date."""
        canvas, options, offset_db = self._canvas, self.options, self.level_offset_db
        traces = canvas.traces(held=True) if canvas else {}
        texts = self.markers.describe(traces, self._band, offset_db) if self._band else []
        self.readout.show_markers(self.markers.placed, texts)
        self.readout.show_band(
            self.markers.describe_band(traces, canvas.band, canvas.window, offset_db)
            if canvas
            else ""
        )
        self.readout.pointer.setText(self._describe_pointer())
        averaged = [f"average of {options.frames}"] * (options.frames > 1)
        kind = {"resting": self._resting, "has_whole_frames": self._has_whole_frames}
        age = [captions.describe_frames(canvas, **kind)] if canvas and options.reference else []
        self._said_same_frame = bool(canvas and canvas.is_one_frame)
        differ = bool(canvas and canvas.is_behind)
        self.reference.heading.say(", ".join(age + averaged), warning=differ)
        overlaid = [f"full FFT: {text}" for text in age if options.overlaid]
        zoomed = captions.describe_zoom(canvas) if canvas else []
        self.sparse.heading.say(", ".join(zoomed + averaged + overlaid))
        if age:
            self._write_soon()

    def _describe_pointer(self) -> str:
        overview = self.painter.overview if self.options.waterfall else None
        if not (self._pointer and self._canvas):
            return f"{captions.describe_overview(overview)}  {HINT}" if overview else HINT
        plot, point = self._pointer
        if isinstance(plot, Waterfall):
            return captions.describe_waterfall_point(
                point.x(), point.y(), in_overview=bool(overview)
            )
        return captions.describe_spectrum_point(
            self._canvas, point.x(), point.y(), self.level_offset_db
        )

    def _on_point(self, point: QPointF | None) -> None:
        self._pointer = None if point is None else (self.sender(), point)
        self.readout.pointer.setText(self._describe_pointer())

    def _on_click(self, point: QPointF, click: Any) -> None:
        plot: Any = self.sender()
        overview = self.painter.overview if isinstance(plot, Waterfall) else None
        reach_hz, reach_seconds = (_REACH_PIXELS * size for size in plot.view.viewPixelSize())
        around = point.x(), point.y(), reach_hz, reach_seconds
        if click.button() == Qt.MouseButton.RightButton:
            if overview and (events := overview.events_near(*around)):
                self.menu_wanted.emit(events[0], click.screenPos().toPoint())
            else:
                self.markers.remove_nearest(point.x())
        elif click.button() == Qt.MouseButton.MiddleButton:
            self.centre_chosen.emit(self.emitter_near(point.x()))
        elif click.double():
            self.markers.placed = self._before_click  # Its first half has placed one.
            self.show_whole_band()
        elif overview:
            self._before_click = list(self.markers.placed)
            self.time_chosen.emit(overview.aim(*around))
        elif self._canvas:
            self._before_click = list(self.markers.placed)
            self.markers.add_near(point.x(), self._traces_on(plot), self._canvas.columns)
        self._write()

    def _traces_on(self, plot: Any) -> dict[str, Any]:
        assert self._canvas
        sparse = self.sparse.spectrum, self.sparse.waterfall
        full = self._canvas.reference_pane.spectrum, self.reference.waterfall
        hosts = {"sparse": sparse, "zoom": sparse, "psd": sparse, "full": full}
        traces = self._canvas.traces().items()
        return {name: trace for name, trace in traces if plot in hosts.get(name, ())}


def _follows(earlier: Reading, later: Reading) -> bool:
    before, after = earlier.frame, later.frame
    return before.start_sample <= after.start_sample and BinGrid.of(before) == BinGrid.of(after)
