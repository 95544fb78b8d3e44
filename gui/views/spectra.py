"""The spectra with their words, and what the mouse and the commands do to them."""

from itertools import pairwise, repeat
from typing import Any

import numpy as np
from PySide6.QtCore import QPoint, QPointF, Qt, Signal

from sfft_sdr.common.units import dbfs
from sfft_sdr.drivers.tuning import Span, Tuning
from sfft_sdr.gui.levels import calibrated
from sfft_sdr.gui.views import captions
from sfft_sdr.gui.views.canvas import Canvas
from sfft_sdr.gui.views.markers import REACH_PIXELS, Marker, Markers
from sfft_sdr.gui.views.plot import Plot
from sfft_sdr.gui.widgets import column
from sfft_sdr.sensing.layers import AllBins, Sparse

_TEXT_MS, _ASK_MS = 200, 100
_SPARE = 1 / 8
"""Of the view, a zoom has so much more on either side, and at least two bins."""
_ZOOM_BANDWIDTHS, _ZOOM_BINS = 5, 64


class SpectraView(Canvas):
    centre_chosen = Signal(float)
    """A frequency that the user wants in the middle."""
    time_chosen = Signal(float)
    """A time in the recording that the user wants to see."""
    zoomed = Signal(object, object)
    """The arguments for `Session.zoom`, once the view has moved."""
    menu_wanted = Signal(object, QPoint)
    """An event's `Track`, and where on the screen it got a right click."""

    def __init__(self) -> None:
        super().__init__()
        self.markers = Markers(self)
        self.has_whole_frames = True
        self._pointer: tuple[Any, QPointF] | None = None
        self._before_click: list[Marker] = []
        self._said_same_frame = False
        column(self, {self.panes: 1, self.markers: 0}, spacing=0)
        for plot in (*self.plots, *self.waterfalls):
            plot.pointed.connect(self._on_point)
            plot.clicked.connect(self._on_click)
        self._asking = self._timer(_ASK_MS, self._ask)
        # Nobody can read numbers at the frame rate.
        self._writing = self._timer(_TEXT_MS, self._write)
        self.drawn.connect(self._on_drawn)

    def show_passband(self, tuning: Tuning | None) -> None:
        """Shade what lies outside the analogue filter, if that is narrower than the band."""
        edges: tuple[float, ...] = ()
        if tuning and (width := tuning.passband_hz):
            edges = tuning.center_hz - width / 2, tuning.center_hz + width / 2
        for plot in self.plots:
            plot.stopbands.place(edges)

    def show_whole_band(self) -> None:
        self.ranges.show_whole_band()
        self.painter.show_all_times()
        self.redraw()

    def zoom_to(self, frequency_hz: float, bandwidth_hz: float) -> None:
        """Show a signal, with room on both sides."""
        width_hz = max(_ZOOM_BANDWIDTHS * bandwidth_hz, _ZOOM_BINS * self.band.bin_hz)
        self.ranges.centre_on(frequency_hz, width_hz)
        self.redraw()

    def emitter_near(self, hz: float) -> float:
        """The centre of the emitter on show that lies at `hz`, or `hz` itself if none does."""
        reading, reach = self.shown.reading, REACH_PIXELS * self.columns.pixel_hz
        near = [
            emitter.frequency_hz
            for emitter in (reading.emitters if reading else ())
            if abs(emitter.frequency_hz - hz) <= emitter.bandwidth_hz / 2 + reach
        ]
        return min(near, key=lambda centre: abs(centre - hz), default=hz)

    def trace_rows(self) -> list[tuple[Any, ...]]:
        """A header, then the lines and the PSD's cells in view, and the full FFT by pixel."""
        columns = self.columns
        rows: list[tuple[Any, ...]] = [("trace", "frequency_hz", "level_dbfs")]
        for name, curve in self.curves(held=True).items():
            if isinstance(curve, AllBins):
                points = [curve.highest(*ends) for ends in pairwise(columns.edges.tolist())]
                curve = Sparse(*np.reshape(points, (-1, 2)).T)
            shown = columns.in_view(hz := self.band.hz(curve.places))
            levels = dbfs(curve.power[shown].astype(float)).round(2)
            rows += zip(repeat(name), hz[shown].tolist(), levels.tolist())
        return calibrated(rows, self.level_offset_db)

    def _on_drawn(self, is_frame: bool) -> None:
        if not (is_frame or self._asking.isActive()):
            self._asking.start()
        # An age may lag a little, but "same frame" would be untrue.
        if not is_frame or self.resting or self._said_same_frame != self.is_one_frame:
            self._write()
        elif not self._writing.isActive():
            self._writing.start()

    def _ask(self) -> None:
        low, high = self.ranges.hz
        spare = max(_SPARE * (high - low), 2 * self.band.bin_hz)
        hz = Span(low - spare, high + spare) if high - low < self.band.sample_rate else None
        self.zoomed.emit(hz, self.painter.times)

    def _write(self) -> None:
        """Bring all text up to date."""
        options, self._said_same_frame = self.options, self.is_one_frame
        self.markers.read()
        self.markers.pointer.setText(captions.describe_pointer(self, self._pointer))
        averaged = [f"average of {options.frames}"] * (options.frames > 1)
        age = captions.describe_frames(self, has_whole_frames=self.has_whole_frames)
        self.reference.heading.say(", ".join(age + averaged), warning=self.is_behind)
        overlaid = [f"full FFT: {text}" for text in age if options.overlaid]
        self.sparse.heading.say(", ".join(captions.describe_zoom(self) + averaged + overlaid))
        if age:
            self._writing.start()

    def _on_point(self, point: QPointF | None) -> None:
        self._pointer = None if point is None else (self.sender(), point)
        self.markers.pointer.setText(captions.describe_pointer(self, self._pointer))

    def _on_click(self, point: QPointF, click: Any) -> None:
        plot: Any = self.sender()
        overview = self.painter.overview if plot in self.waterfalls else None
        around = point.x(), point.y(), *(REACH_PIXELS * size for size in plot.view.viewPixelSize())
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
        else:
            self._before_click = list(self.markers.placed)
            if overview:
                self.time_chosen.emit(overview.aim(*around))
            else:
                self.markers.add_near(point.x(), self._names_on(plot))

    def _names_on(self, plot: Plot) -> list[str]:
        sparse = plot in (self.sparse.spectrum, self.sparse.waterfall)
        full = plot in (self.reference_pane.spectrum, self.reference.waterfall)
        return ["sparse", "zoom", "psd"] * sparse + ["full"] * full
