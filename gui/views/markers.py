"""Markers: where they go, what they read, and the text under the plots that shows it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QGridLayout, QWidget

from sfft_sdr.common.units import dbfs, format_hz, format_level
from sfft_sdr.gui import theme
from sfft_sdr.gui.views.columns import BinGrid, Columns
from sfft_sdr.gui.views.plot import LEFT_MARGIN
from sfft_sdr.gui.views.spectrum import SpectrumPlot, highest_nearby
from sfft_sdr.gui.widgets import ElidedLabel, plain_label
from sfft_sdr.measure.window import Window
from sfft_sdr.sensing.density import Density
from sfft_sdr.sensing.layers import AllBins, Sparse

MOST_MARKERS = 4
_REACH_PIXELS = 6

Trace = Sparse | Density | AllBins
Traces = Mapping[str, Trace]
"""The traces on show, by name."""
HINT = "Wheel: zoom.  Drag: pan.  Double click: whole band.  Click: marker.  F1: more."
_SUMMED = {"psd": "PSD", "sparse": "lines", "full": "full FFT"}


class Marker(NamedTuple):
    trace: str
    hz: float


class Markers:
    """The placed markers. Each stays on its bin, and reads its difference from the first."""

    def __init__(self) -> None:
        self.placed: list[Marker] = []

    def add(self, marker: Marker) -> None:
        """Place a marker. When all are in use, it replaces the last."""
        if marker not in self.placed:
            self.placed = [*self.placed[: MOST_MARKERS - 1], marker]

    def add_near(self, hz: float, traces: Traces, columns: Columns) -> None:
        """Mark the highest bin within a few pixels, of the first trace that has one there."""
        band = columns.band
        for name, trace in traces.items():
            place, power = highest_near(trace, hz, _REACH_PIXELS * columns.pixel_hz, band)
            if power:
                return self.add(Marker(name, band.hz(place)))
        if traces:
            self.add(Marker(next(iter(traces)), band.hz(_nearest_place(hz, band))))

    def add_at_next_peak(self, traces: Traces, columns: Columns) -> None:
        """Mark the highest unmarked peak in view, of the first trace that has one left."""
        for name, trace in traces.items():
            for hz in _peaks(trace, columns):
                if all(abs(hz - marker.hz) > _reach(columns) for marker in self.placed):
                    return self.add(Marker(name, hz))

    def remove_nearest(self, hz: float) -> None:
        if self.placed:
            self.placed.remove(min(self.placed, key=lambda marker: abs(marker.hz - hz)))

    def describe(self, traces: Traces, band: BinGrid, offset_db: float | None) -> list[str]:
        powers = [
            highest_near(traces[name], hz, 0, band)[1] if name in traces else 0.0
            for name, hz in self.placed
        ]
        lines = []
        for index, ((name, hz), power) in enumerate(zip(self.placed, powers, strict=True)):
            line = f"M{index + 1}  {format_hz(hz)}  {describe_level(name, power, offset_db)}"
            if index:
                apart = hz - self.placed[0].hz
                line += f"   Δ {'+' if apart > 0 else ''}{format_hz(apart)}"
                if power and powers[0]:
                    line += f", {dbfs(power) - dbfs(powers[0]):+z.1f} dB"
            lines.append(line)
        return lines

    def describe_band(
        self, traces: Traces, band: BinGrid, window: Window, offset_db: float | None
    ) -> str:
        """The power between the first two markers, by each trace. Empty if there are fewer."""
        if len(self.placed) < 2:
            return ""
        low, high = sorted(_nearest_place(marker.hz, band) for marker in self.placed[:2])
        # The window spreads a signal over bins whose sum is `noise_bins` times its power.
        levels = [
            describe_level(caption, trace.total(low, high + 1) / window.noise_bins, offset_db)
            for name, caption in _SUMMED.items()
            if (trace := traces.get(name))
        ]
        width = format_hz((high - low) * band.bin_hz)
        return f"Power from M1 to M2, in {width}:  {',  '.join(levels)}"


def highest_near(trace: Trace, hz: float, reach: float, band: BinGrid) -> tuple[int, float]:
    """The place and power of the strongest bin within `reach` Hz, or else of the nearest."""
    return trace.highest(_nearest_place(hz - reach, band), _nearest_place(hz + reach, band) + 1)


def describe_level(name: str, power: float, offset_db: float | None) -> str:
    return f"{name} {format_level(float(dbfs(power)), offset_db)}" if power else f"{name}: nothing"


def _nearest_place(hz: float, band: BinGrid) -> int:
    return min(max(round(band.place(hz)), 0), band.n - 1)


def _reach(columns: Columns) -> float:
    return max(_REACH_PIXELS * columns.pixel_hz, 1.5 * columns.band.bin_hz)


def _peaks(trace: Trace, columns: Columns) -> Iterator[float]:
    """The frequencies of the peaks in view, from the highest down."""
    power = trace.in_columns(columns.edges)
    tops = np.flatnonzero(highest_nearby(columns.hz, power, _reach(columns)) & (power > 0))
    for column in tops[np.argsort(-power[tops], kind="stable")]:
        hz = columns.band.hz(trace.highest(*columns.edges[column : column + 2].tolist())[0])
        if columns.low_hz <= hz <= columns.high_hz:
            yield hz


class Readout(QWidget):
    """The markers' lines on `plots`, and the text that reads out them and the pointer."""

    def __init__(self, plots: Sequence[SpectrumPlot]) -> None:
        super().__init__()
        self.pointer = ElidedLabel("caption", HINT)
        self.band = plain_label("marker")
        self.band.setWordWrap(True)
        self.band.hide()
        self.markers = [plain_label("marker") for _ in range(MOST_MARKERS)]
        self.lines = [[_line(plot, index) for plot in plots] for index in range(MOST_MARKERS)]
        grid = QGridLayout(self)
        grid.setContentsMargins(LEFT_MARGIN, 0, 0, 0)
        grid.setVerticalSpacing(1)
        for index, label in enumerate(self.markers):
            label.setWordWrap(True)
            label.hide()
            grid.addWidget(label, *divmod(index, 2))
        grid.addWidget(self.band, MOST_MARKERS, 0, 1, 2)
        grid.addWidget(self.pointer, MOST_MARKERS + 1, 0, 1, 2)

    def show_band(self, text: str) -> None:
        self.band.setText(text)
        self.band.setVisible(bool(text))

    def show_markers(self, markers: Sequence[Marker], texts: Sequence[str]) -> None:
        for index, (label, lines) in enumerate(zip(self.markers, self.lines, strict=True)):
            used = index < len(markers)
            label.setText(texts[index] if used else "")
            label.setVisible(used)
            for line in lines:
                line.setVisible(used)
                if used:
                    line.setPos(markers[index].hz)


def _line(plot: SpectrumPlot, index: int) -> pg.InfiniteLine:
    # Each number has its own height, under the floor, where it hides no peak and no other number.
    options = {"position": 0.05 + 0.07 * index, "color": theme.TEXT, "fill": theme.PLOT}
    pen = pg.mkPen(theme.TEXT, dash=[1, 3])
    line = pg.InfiniteLine(pen=pen, label=f"M{index + 1}", labelOpts=options)
    line.label.textItem.document().setDocumentMargin(0)
    line.hide()
    return plot.add(line, layer=2)
