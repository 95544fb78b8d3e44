"""A plot of the sparse spectrum, the full FFT or both, and the symbols that mark it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPixmap, QPolygonF

from sfft_sdr.common.units import dbfs
from sfft_sdr.drivers.simulator import Transmission
from sfft_sdr.gui import theme
from sfft_sdr.gui.lines import emitters_without_lines, line_floor
from sfft_sdr.gui.views.artefact_marks import ArtefactMarks
from sfft_sdr.gui.views.bookmark_labels import BookmarkLabels
from sfft_sdr.gui.views.columns import Columns
from sfft_sdr.gui.views.plot import EDGE, RIGHT_MARGIN, FrequencyAxis, LevelAxis, Plot
from sfft_sdr.gui.views.stopbands import Stopbands
from sfft_sdr.gui.views.traces import ReferenceSpectra, SparseTrace
from sfft_sdr.gui.views.view_item import ViewItem
from sfft_sdr.sensing.density import Density
from sfft_sdr.sensing.layers import AllBins, Layers, Mean, Sparse
from sfft_sdr.sensing.reading import Reading

_SIZE = 24
_APART_PIXELS = 7
_SHORTEST_STEM_DB = 1.5
_GRID_ALPHA = 36
_NARROWEST_BAR_PIXELS = 4
_CARRIER_RBWS = 3.0
"""The PSD cannot tell an emitter that is no wider than this from a carrier."""


class Symbol(NamedTuple):
    colour: str
    outline: list[tuple[float, float]]
    """In pixels from the point that is marked."""
    filled: bool = False


# The triangle points down from just above, so that it hides no peak.
EMITTER = Symbol(theme.EMITTER, [(0, -3), (-3, -9), (3, -9)], filled=True)
FOUND = Symbol(theme.SPARSE, [(-1, -1), (1, -1), (1, 1), (-1, 1)], filled=True)
MISSED = Symbol(theme.MISSED, [(-4, -4), (4, 4), (0, 0), (-4, 4), (4, -4), (0, 0)])
GHOST = Symbol(theme.GHOST, [(-4, -4), (4, -4), (4, 4), (-4, 4)])
TRUTH = Symbol(theme.TRUTH, [(0, -5), (5, 0), (0, 5), (-5, 0)])


class Marks(ViewItem):
    """Stamps one symbol at many points, for a fraction of a scatter plot's cost."""

    def __init__(self, symbol: Symbol) -> None:
        super().__init__()
        self.hz = self.dbfs = np.empty(0)
        self._symbol = symbol
        self._stamp = QPixmap()

    def place(self, hz: np.ndarray, dbfs: np.ndarray, pixel_hz: float) -> None:
        """Mark points by ascending frequency, less any that a higher one would overlap."""
        reach = _APART_PIXELS * pixel_hz
        shown = highest_nearby(hz, dbfs, reach)
        self.hz, self.dbfs = hz[shown], dbfs[shown]
        self.setVisible(bool(self.hz.size))
        self.update()

    def paint(self, painter: QPainter, *_: Any) -> None:
        ratio = painter.device().devicePixelRatioF()
        if self._stamp.isNull() or self._stamp.devicePixelRatio() != ratio:
            self._stamp = _stamp(self._symbol, ratio)
        to_pixels = painter.transform()
        xs = self.hz * to_pixels.m11() + to_pixels.dx() - _SIZE / 2
        ys = self.dbfs * to_pixels.m22() + to_pixels.dy() - _SIZE / 2
        painter.resetTransform()
        for x, y in zip(xs.tolist(), ys.tolist(), strict=True):
            painter.drawPixmap(QPointF(x, y), self._stamp)


def highest_nearby(hz: np.ndarray, levels: np.ndarray, reach: float) -> np.ndarray:
    """Which of some points, by ascending frequency, have none higher within `reach`."""
    # Reducing over each (first, last) pair gives the neighbourhoods; what lies between is unused.
    bounds = np.column_stack([hz.searchsorted(hz - reach), hz.searchsorted(hz + reach, "right")])
    return levels >= np.maximum.reduceat(np.append(levels, -np.inf), bounds.ravel())[::2]


def _stamp(symbol: Symbol, ratio: float) -> QPixmap:
    stamp = QPixmap(round(_SIZE * ratio), round(_SIZE * ratio))
    stamp.setDevicePixelRatio(ratio)
    stamp.fill(Qt.GlobalColor.transparent)
    with QPainter(stamp) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(_SIZE / 2, _SIZE / 2)
        painter.setPen(pg.mkPen(symbol.colour, width=1.6, cosmetic=False))
        painter.setBrush(pg.mkBrush(symbol.colour if symbol.filled else None))
        painter.drawPolygon(QPolygonF([QPointF(*corner) for corner in symbol.outline]))
    return stamp


class SpectrumPlot(Plot):
    """Reported bins are stems that stand on the PSD, or on the floor where there is no PSD.

    All pens are a pixel wide, because Qt takes many times longer over wider ones.
    """

    def __init__(self) -> None:
        super().__init__()
        self.painted = True
        """Whether the stems have reached the screen."""
        self.ci.setContentsMargins(EDGE, 7, RIGHT_MARGIN, EDGE)
        self.level_axis = self.add_axis(LevelAxis("left", "Level ({})"), "", self.view, 0, 0)
        self.level_axis.calibrate(None)
        self.frequency_axis = self.add_axis(FrequencyAxis(), "Frequency", self.view, 1, 1)
        self.frequency_axis.setStyle(showValues=False)  # No band is known before a frame.
        self.frequency_axis.setHeight(38)
        for axis in (self.level_axis, self.frequency_axis):
            axis.setGrid(_GRID_ALPHA)
        self.floor = self._curve(theme.LINE_FLOOR, dash=[6, 4])
        self.held_line = self._curve(theme.REFERENCE_HOLD)
        self.line = self._curve(theme.REFERENCE_PEAKS)
        self.own_psd = self._curve(theme.SPARSE)
        self.mean_line = self._curve(theme.REFERENCE)
        self.held_psd = self._curve(theme.SPARSE_HOLD)
        self.held_stems = self._curve(theme.SPARSE_HOLD)
        self.carriers = self._curve(theme.EMITTER_STEM)
        self.psd = self._curve(theme.SPARSE)
        self.zoom = self._curve(theme.SPARSE)
        self.stems = self._curve(theme.SPARSE)
        self._dashed = pg.mkPen(theme.SPARSE, dash=[2, 4])
        self.widths = self._curve(theme.EMITTER)
        self.true_widths = self._curve(theme.TRUTH)
        self.truth, self.emitters, self.own_lines, self.missed, self.ghosts = (
            self.add(Marks(symbol), layer=1) for symbol in (TRUTH, EMITTER, FOUND, MISSED, GHOST)
        )
        self.artefacts = self.add(ArtefactMarks(), layer=1)
        self.stopbands = self.add(Stopbands(), layer=-2)
        self.bookmarks = self.add(BookmarkLabels(), layer=-1)

    def draw_sparse(
        self, traces: SparseTrace, held: Layers, zoom: Density | None, columns: Columns
    ) -> None:
        """The PSD stays beside a `zoom`, dashed, because it shows weaker signals."""
        if reading := traces.newest:
            _draw_line(self.zoom, zoom, columns)
            self.psd.setPen(self._dashed if zoom else self.zoom.opts["pen"])
            for curve, stems, layers in (
                (self.psd, self.stems, traces.trace),
                (self.held_psd, self.held_stems, held),
            ):
                _draw_line(curve, layers.density, columns)
                ground = self.zoom if zoom and curve is self.psd else curve
                _draw_stems(stems, *_occupied(layers.lines, columns), ground, reading.floor_dbfs)
            self._draw_emitters(reading, columns)
            self.artefacts.place(reading.artefacts)
            self.draw_floor(line_floor(reading), columns)
            self.painted = False

    def draw_reference(self, full: ReferenceSpectra, columns: Columns) -> None:
        _draw_line(self.line, full.trace, columns)
        _draw_line(self.mean_line, Mean(full.trace.power), columns)
        _draw_line(self.held_line, full.held, columns)
        for item, bins in ((self.missed, full.missed), (self.ghosts, full.ghosts)):
            item.place(*_occupied(bins, columns), columns.pixel_hz)

    def draw_own_result(self, sparse: Layers, columns: Columns) -> None:
        """Mark the sparse result of the full FFT's frame. Stems would hide the peaks."""
        _draw_line(self.own_psd, sparse.density, columns)
        self.own_lines.place(*_occupied(sparse.lines, columns), columns.pixel_hz)

    def draw_floor(self, level: float | None, columns: Columns) -> None:
        """None, for a frame in which no samples went to the lines, draws nothing."""
        hz = np.array([] if level is None else [columns.low_hz, columns.high_hz])
        _set(self.floor, hz, np.full(hz.size, level, float))

    def draw_truth(self, truth: Sequence[Transmission], columns: Columns) -> None:
        table = sorted((one.frequency_hz, one.bandwidth_hz, one.power_dbfs) for one in truth)
        hz, widths, levels = np.reshape(table, (-1, 3)).T
        _place(self.truth, hz, levels, columns)
        _draw_bars(self.true_widths, hz, widths, levels, columns)

    def wipe(self) -> None:
        nothing = np.empty(0)
        self.artefacts.place([])
        for item in self.view.allChildren():
            if isinstance(item, Marks):
                item.place(nothing, nothing, 0)
            elif isinstance(item, pg.PlotCurveItem):
                _set(item, nothing, nothing)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        self.painted = True

    def _draw_emitters(self, reading: Reading, columns: Columns) -> None:
        """Mark each at its total power. A wide one gets a bar, and a lineless carrier a stem."""
        hz, widths, levels = np.reshape(reading.emitters, (-1, 3)).T
        _place(self.emitters, hz, levels, columns)
        least = _NARROWEST_BAR_PIXELS * columns.pixel_hz
        wide = widths >= least
        _draw_bars(self.widths, hz[wide], widths[wide], levels[wide], columns)
        hz, widths, levels = np.reshape(emitters_without_lines(reading), (-1, 3)).T
        widest = max(_CARRIER_RBWS * (reading.rbw_hz or 0), least)
        narrow = (widths < widest) & _in_view(hz, columns)
        _draw_stems(self.carriers, hz[narrow], levels[narrow], self.psd, reading.floor_dbfs)

    def _curve(self, colour: str, dash: list[int] | None = None) -> pg.PlotCurveItem:
        curve = pg.PlotCurveItem(pen=pg.mkPen(colour, dash=dash), skipFiniteCheck=True)
        curve.hide()
        return self.add(curve)


def _occupied(bins: Sparse, columns: Columns) -> tuple[np.ndarray, np.ndarray]:
    power = bins.in_columns(columns.edges)
    return columns.hz[power > 0], dbfs(power[power > 0])


def _draw_stems(
    curve: pg.PlotCurveItem, hz: np.ndarray, levels: np.ndarray, psd: pg.PlotCurveItem, floor: float
) -> None:
    """Draw stems up from the curve `psd`, or on the level `floor` if that curve is empty."""
    ground = np.interp(hz, *psd.getData()) if psd.isVisible() else floor
    feet = np.minimum(ground, levels - _SHORTEST_STEM_DB)
    _set(curve, hz.repeat(2), np.column_stack([feet, levels]).ravel(), "pairs")


def _draw_bars(
    curve: pg.PlotCurveItem,
    hz: np.ndarray,
    widths: np.ndarray,
    levels: np.ndarray,
    columns: Columns,
) -> None:
    ends = np.column_stack([hz - widths / 2, hz + widths / 2]).ravel()
    _set(curve, ends.clip(columns.low_hz, columns.high_hz), levels.repeat(2), "pairs")


def _draw_line(
    curve: pg.PlotCurveItem, spectrum: AllBins | Density | None, columns: Columns
) -> None:
    levels = dbfs(spectrum.in_columns(columns.edges)) if spectrum else np.empty(0)
    _set(curve, columns.hz[: levels.size], levels)


def _in_view(hz: np.ndarray, columns: Columns) -> np.ndarray:
    return (columns.low_hz <= hz) & (hz <= columns.high_hz)


def _place(item: Marks, hz: np.ndarray, levels: np.ndarray, columns: Columns) -> None:
    in_view = _in_view(hz, columns)
    item.place(hz[in_view], levels[in_view], columns.pixel_hz)


def _set(curve: pg.PlotCurveItem, hz: np.ndarray, levels: np.ndarray, connect: str = "all") -> None:
    if hz.size or curve.isVisible():
        curve.setData(hz, levels, connect=connect, skipFiniteCheck=True)
        curve.setVisible(bool(hz.size))
