"""Markers: where they go, what they read, and the text under the plots that shows it."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QGridLayout, QWidget

from sfft_sdr.common.units import dbfs, format_hz, format_level
from sfft_sdr.gui import theme
from sfft_sdr.gui.views.canvas import Canvas, Curve
from sfft_sdr.gui.views.columns import Columns
from sfft_sdr.gui.views.plot import LEFT_MARGIN
from sfft_sdr.gui.views.spectrum import SpectrumPlot, highest_nearby
from sfft_sdr.gui.widgets import ElidedLabel, wrapping_label

MOST_MARKERS = 4
REACH_PIXELS = 6
HINT = "Wheel: zoom.  Drag: pan.  Double click: whole band.  Click: marker.  F1: more."
_SUMMED = {"psd": "PSD", "sparse": "lines", "full": "full FFT"}


class Marker(NamedTuple):
    curve: str
    hz: float


class Markers(QWidget):
    """Each stays on its bin, and reads its difference from the first. The `pointer` is below."""

    def __init__(self, canvas: Canvas) -> None:
        super().__init__()
        self._canvas = canvas
        self.placed: list[Marker] = []
        self.pointer, self.band = ElidedLabel("caption", HINT), wrapping_label("marker")
        self.labels = [wrapping_label("marker") for _ in range(MOST_MARKERS)]
        self.lines = [[_line(plot, at) for plot in canvas.plots] for at in range(MOST_MARKERS)]
        grid = QGridLayout(self)
        grid.setContentsMargins(LEFT_MARGIN, 0, 0, 0)
        grid.setVerticalSpacing(1)
        for index, label in enumerate(self.labels):
            grid.addWidget(label, *divmod(index, 2))
        grid.addWidget(self.band, MOST_MARKERS, 0, 1, 2)
        grid.addWidget(self.pointer, MOST_MARKERS + 1, 0, 1, 2)
        self.read()

    def add_near(self, hz: float, names: Collection[str]) -> None:
        """Mark the highest bin within a few pixels, of the first named curve that has one there."""
        band, reach = self._canvas.band, REACH_PIXELS * self._canvas.columns.pixel_hz
        curves = {name: curve for name, curve in self._canvas.curves().items() if name in names}
        for name, curve in curves.items():
            place, power = curve.highest(*band.around(hz, reach))
            if power:
                return self._add(Marker(name, band.hz(place)))
        if curves:
            self._add(Marker(next(iter(curves)), band.hz(band.nearest(hz))))

    def add_at_next_peak(self) -> None:
        """Mark the highest unmarked peak in view, of the first curve that has one left."""
        columns = self._canvas.columns
        reach = max(REACH_PIXELS * columns.pixel_hz, 1.5 * columns.band.bin_hz)
        for name, curve in self._canvas.curves().items():
            for hz in _peaks(curve, columns, reach):
                if all(abs(hz - marker.hz) > reach for marker in self.placed):
                    return self._add(Marker(name, hz))

    def remove_nearest(self, hz: float) -> None:
        if self.placed:
            self.placed.remove(min(self.placed, key=lambda marker: abs(marker.hz - hz)))
            self.read()

    def clear(self) -> None:
        self.placed = []
        self.read()

    def read(self) -> None:
        """Show each marker and what it reads now. One that has left the band is removed."""
        band, curves = self._canvas.band, self._canvas.curves()
        self.placed = [each for each in self.placed if 0 <= round(band.place(each.hz)) < band.n]
        powers = [
            curves[name].highest(*band.around(hz, 0))[1] if name in curves else 0.0
            for name, hz in self.placed
        ]
        for index, (label, lines) in enumerate(zip(self.labels, self.lines, strict=True)):
            used = index < len(self.placed)
            label.setText(self._describe(index, powers) if used else "")
            for part in (label, *lines):
                part.setVisible(used)
            for line in lines if used else ():
                line.setPos(self.placed[index].hz)
        self.band.setText(self._describe_band(curves) if len(self.placed) > 1 else "")
        self.band.setVisible(len(self.placed) > 1)

    def _add(self, marker: Marker) -> None:
        """When all are in use, it replaces the last."""
        if marker not in self.placed:
            self.placed = [*self.placed[: MOST_MARKERS - 1], marker]
            self.read()

    def _describe(self, index: int, powers: list[float]) -> str:
        (name, hz), power = self.placed[index], powers[index]
        text = f"M{index + 1}  {format_hz(hz)}  {self._level(name, power)}"
        if index:
            apart = hz - self.placed[0].hz
            text += f"   Δ {'+' if apart > 0 else ''}{format_hz(apart)}"
            if power and powers[0]:
                text += f", {dbfs(power) - dbfs(powers[0]):+z.1f} dB"
        return text

    def _describe_band(self, curves: dict[str, Curve]) -> str:
        """The power between the first two markers, by each curve."""
        band, window = self._canvas.band, self._canvas.frame_window
        low, high = sorted(band.nearest(marker.hz) for marker in self.placed[:2])
        # The window spreads a signal over bins whose sum is `noise_bins` times its power.
        levels = [
            self._level(caption, curves[name].total(low, high + 1) / window.noise_bins)
            for name, caption in _SUMMED.items()
            if name in curves
        ]
        width = format_hz((high - low) * band.bin_hz)
        return f"Power from M1 to M2, in {width}:  {',  '.join(levels)}"

    def _level(self, name: str, power: float) -> str:
        level = format_level(float(dbfs(power)), self._canvas.level_offset_db)
        return f"{name} {level}" if power else f"{name}: nothing"


def _peaks(curve: Curve, columns: Columns, reach: float) -> Iterator[float]:
    """The frequencies of the peaks in view, from the highest down."""
    power = curve.in_columns(columns.edges)
    tops = np.flatnonzero(highest_nearby(columns.hz, power, reach) & (power > 0))
    for column in tops[np.argsort(-power[tops], kind="stable")]:
        hz = columns.band.hz(curve.highest(*columns.edges[column : column + 2].tolist())[0])
        if columns.in_view(hz):
            yield hz


def _line(plot: SpectrumPlot, index: int) -> pg.InfiniteLine:
    # Each number has its own height, under the floor, where it hides no peak and no other number.
    options = {"position": 0.05 + 0.07 * index, "color": theme.TEXT, "fill": theme.PLOT}
    pen = pg.mkPen(theme.TEXT, dash=[1, 3])
    line = pg.InfiniteLine(pen=pen, label=f"M{index + 1}", labelOpts=options)
    line.label.textItem.document().setDocumentMargin(0)
    return plot.add(line, layer=2)
