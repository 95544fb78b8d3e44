"""The sparse spectrum and the reference, each as one plot."""

from abc import abstractmethod
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF
from PySide6.QtGui import QPainterPath, QPolygonF

from sfft_sdr.gui import theme
from sfft_sdr.gui.axis import FrequencyAxis
from sfft_sdr.gui.feed import Spectra
from sfft_sdr.gui.peaks import Columns, dense_peaks, emitter_peaks, sparse_peaks


class SpectrumPlot(pg.PlotWidget):
    """Axes, a trace and the detection floor. Only what is in view is drawn, a point a pixel."""

    def __init__(self, colour: str, width: int) -> None:
        super().__init__(
            background=theme.BACKGROUND, axisItems={"bottom": FrequencyAxis()}, enableMenu=False
        )
        self.spectra: Spectra | None = None
        self.trace = pg.PlotCurveItem(pen=pg.mkPen(colour, width=width), skipFiniteCheck=True)
        self.floor = pg.InfiniteLine(angle=0, pen=pg.mkPen(theme.FLOOR, dash=[6, 4]))
        self.floor.hide()
        self.addItem(self.trace)
        self.addItem(self.floor)
        self._style_axes()
        self.view = self.getViewBox()
        self.view.setBackgroundColor(theme.PLOT)
        self.view.setMouseEnabled(x=True, y=False)
        self.view.disableAutoRange()
        self.view.sigXRangeChanged.connect(self._redraw)
        self.view.sigResized.connect(self._redraw)

    def draw(self, spectra: Spectra) -> None:
        if self.spectra is None:
            self.getAxis("bottom").setStyle(showValues=True)
        self.spectra = spectra
        self.floor.setPos(spectra.reading.floor_dbfs)
        self.floor.show()
        self._redraw()

    @abstractmethod
    def _draw_trace(self, spectra: Spectra, columns: Columns) -> None:
        """Give `trace` a point, at most, for each of the columns."""

    def _redraw(self, *_: Any) -> None:
        if self.spectra:
            low, high = self.view.viewRange()[0]
            pixels = round(self.view.width() * self.devicePixelRatioF())
            frame = self.spectra.reading.frame
            self._draw_trace(self.spectra, Columns.across(frame, low, high, pixels))

    def _style_axes(self) -> None:
        self.hideButtons()
        self.showGrid(x=True, y=True, alpha=0.15)
        for side, title in (("bottom", "Frequency"), ("left", "Level (dBFS)")):
            axis = self.getAxis(side)
            axis.setPen(theme.MUTED)
            axis.setTextPen(theme.MUTED)
            axis.setLabel(title)
            axis.enableAutoSIPrefix(False)
            axis.setStyle(maxTickLevel=0)
        self.getAxis("left").setTickSpacing(levels=[(10, 0)])
        self.getAxis("left").setWidth(56)
        self.getAxis("bottom").setStyle(showValues=False)  # No band is known before a frame.


class ReferencePlot(SpectrumPlot):
    """Every bin of the full FFT, as a line."""

    def __init__(self) -> None:
        super().__init__(theme.REFERENCE, width=1)

    def _draw_trace(self, spectra: Spectra, columns: Columns) -> None:
        self.trace.setData(*dense_peaks(spectra.power_by_place, columns))


class SparsePlot(SpectrumPlot):
    """The reported bins as stems on the floor, since nothing is known between or below them."""

    def __init__(self) -> None:
        super().__init__(theme.SPARSE, width=2)
        self.markers = pg.ScatterPlotItem(symbol=_pointer(), size=22, pen=None, brush=theme.EMITTER)
        self.addItem(self.markers)

    def _draw_trace(self, spectra: Spectra, columns: Columns) -> None:
        hz, levels = sparse_peaks(spectra.reading, columns)
        ends = np.column_stack([np.full(levels.size, spectra.reading.floor_dbfs), levels])
        self.trace.setData(hz.repeat(2), ends.ravel(), connect="pairs")
        self.markers.setData(*emitter_peaks(spectra.reading, columns))


def _pointer() -> QPainterPath:
    """A triangle that points down at its position from just above, so that it hides no peak."""
    path = QPainterPath()
    path.addPolygon(QPolygonF([QPointF(0, -0.1), QPointF(-0.2, -0.5), QPointF(0.2, -0.5)]))
    path.closeSubpath()
    return path
