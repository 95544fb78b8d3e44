"""A plot of the sparse spectrum, the reference, or both."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QPaintEvent

from sfft_sdr.drivers.simulator import Transmission
from sfft_sdr.gui import theme
from sfft_sdr.gui.views import marks
from sfft_sdr.gui.views.axis import FrequencyAxis, PlainAxis
from sfft_sdr.gui.views.columns import Columns
from sfft_sdr.gui.views.peaks import Dense, Sparse
from sfft_sdr.gui.views.plot import EDGE, RIGHT_MARGIN, Plot
from sfft_sdr.gui.views.reference_traces import Digest
from sfft_sdr.gui.views.sparse_traces import SparseTraces
from sfft_sdr.units import dbfs

_SHORTEST_STEM_DB = 1.5
_GRID_ALPHA = 36


class SpectrumPlot(Plot):
    """Reported bins are stems on the floor, since nothing is known between or below them.

    All pens are a pixel wide, because Qt takes many times longer over wider ones.
    """

    def __init__(self) -> None:
        super().__init__()
        self.painted = True
        """Whether the stems have reached the screen."""
        self.ci.setContentsMargins(EDGE, 7, RIGHT_MARGIN, EDGE)
        self.level_axis = self.add_axis(PlainAxis("left"), "Level (dBFS)", self.view, 0, 0)
        self.frequency_axis = self.add_axis(FrequencyAxis(), "Frequency", self.view, 1, 1)
        self.frequency_axis.setStyle(showValues=False)  # No band is known before a frame.
        self.frequency_axis.setHeight(38)
        for axis in (self.level_axis, self.frequency_axis):
            axis.setGrid(_GRID_ALPHA)
        self.held_line = self._curve(theme.REFERENCE_HOLD)
        self.line = self._curve(theme.REFERENCE)
        self.held_stems = self._curve(theme.SPARSE_HOLD)
        self.stems = self._curve(theme.SPARSE)
        self.floor = self._curve(theme.FLOOR, dash=[6, 4])
        self.true_widths = self._curve(theme.TRUTH)
        self.truth, self.emitters, self.missed, self.ghosts = (
            self.add(marks.Marks(symbol), layer=1)
            for symbol in (marks.TRUTH, marks.EMITTER, marks.MISSED, marks.GHOST)
        )

    def draw_sparse(self, traces: SparseTraces, columns: Columns) -> None:
        if reading := traces.newest:
            _draw_stems(self.stems, traces.trace, reading.floor_dbfs, columns)
            _draw_stems(self.held_stems, traces.held, reading.floor_dbfs, columns)
            hz, _, powers = np.reshape(reading.emitters, (-1, 3)).T
            _place(self.emitters, hz, powers, columns)
            self.draw_floor(reading.floor_dbfs, columns)
            self.painted = False

    def draw_reference(self, digest: Digest, columns: Columns) -> None:
        _draw_line(self.line, digest.trace, columns)
        _draw_line(self.held_line, digest.held, columns)
        for item, bins in ((self.missed, digest.missed), (self.ghosts, digest.ghosts)):
            item.place(*_occupied(bins, columns), columns.pixel_hz)

    def draw_floor(self, level: float, columns: Columns) -> None:
        _set(self.floor, np.array([columns.low_hz, columns.high_hz]), np.full(2, level))

    def draw_truth(self, truth: Sequence[Transmission], columns: Columns) -> None:
        table = sorted((one.frequency_hz, one.bandwidth_hz, one.power_dbfs) for one in truth)
        hz, widths, levels = np.reshape(table, (-1, 3)).T
        _place(self.truth, hz, levels, columns)
        ends = np.column_stack([hz - widths / 2, hz + widths / 2]).ravel()
        _set(
            self.true_widths, ends.clip(columns.low_hz, columns.high_hz), levels.repeat(2), "pairs"
        )

    def wipe(self) -> None:
        nothing = np.empty(0)
        for item in self.view.allChildren():
            if isinstance(item, marks.Marks):
                item.place(nothing, nothing, 0)
            elif isinstance(item, pg.PlotCurveItem):
                _set(item, nothing, nothing)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        self.painted = True

    def _curve(self, colour: str, dash: list[int] | None = None) -> pg.PlotCurveItem:
        curve = pg.PlotCurveItem(pen=pg.mkPen(colour, dash=dash), skipFiniteCheck=True)
        curve.hide()
        return self.add(curve)


def _occupied(bins: Sparse, columns: Columns) -> tuple[np.ndarray, np.ndarray]:
    power = bins.in_columns(columns.edges)
    return columns.hz[power > 0], dbfs(power[power > 0])


def _draw_stems(curve: pg.PlotCurveItem, bins: Sparse, floor: float, columns: Columns) -> None:
    hz, levels = _occupied(bins, columns)
    feet = np.minimum(floor, levels - _SHORTEST_STEM_DB)
    _set(curve, hz.repeat(2), np.column_stack([feet, levels]).ravel(), "pairs")


def _draw_line(curve: pg.PlotCurveItem, spectrum: Dense | None, columns: Columns) -> None:
    levels = dbfs(spectrum.in_columns(columns.edges)) if spectrum else np.empty(0)
    _set(curve, columns.hz[: levels.size], levels)


def _place(item: marks.Marks, hz: np.ndarray, levels: np.ndarray, columns: Columns) -> None:
    in_view = (columns.low_hz <= hz) & (hz <= columns.high_hz)
    item.place(hz[in_view], levels[in_view], columns.pixel_hz)


def _set(curve: pg.PlotCurveItem, hz: np.ndarray, levels: np.ndarray, connect: str = "all") -> None:
    if hz.size or curve.isVisible():
        curve.setData(hz, levels, connect=connect, skipFiniteCheck=True)
        curve.setVisible(bool(hz.size))
