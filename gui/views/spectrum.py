"""A plot of the sparse spectrum, the full FFT or both, and the symbols that mark it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from pyqtgraph.graphicsItems.ScatterPlotItem import Symbols
from PySide6.QtGui import QPaintEvent, QTransform

from sfft_sdr.common.units import dbfs
from sfft_sdr.drivers.simulator import Transmission
from sfft_sdr.gui import theme
from sfft_sdr.gui.lines import emitters_without_lines, in_emitters, line_floor
from sfft_sdr.gui.views.annotations import ArtefactMarks, BookmarkLabels, Stopbands
from sfft_sdr.gui.views.columns import Columns
from sfft_sdr.gui.views.plot import EDGE, RIGHT_MARGIN, FrequencyAxis, LevelAxis, Plot
from sfft_sdr.gui.views.traces import FullTrace, SparseTrace
from sfft_sdr.sensing.density import Density
from sfft_sdr.sensing.layers import AllBins, Layers, Mean, Sparse
from sfft_sdr.sensing.reading import Reading

_APART_PIXELS = 7
_SHORTEST_STEM_DB = 1.5
_GRID_ALPHA = 36
_NARROWEST_BAR_PIXELS = 4
_CARRIER_RBWS = 3.0
"""The PSD cannot tell an emitter that is no wider than this from a carrier."""
_TRIANGLE = QTransform.fromTranslate(0, -0.29).scale(0.42, 0.42).map(Symbols["t"])
"""It points down from just above, so that it hides no peak."""


def highest_nearby(hz: np.ndarray, levels: np.ndarray, reach: float) -> np.ndarray:
    """Which of some points, by ascending frequency, have none higher within `reach`."""
    # Reducing over each (first, last) pair gives the neighbourhoods; what lies between is unused.
    bounds = np.column_stack([hz.searchsorted(hz - reach), hz.searchsorted(hz + reach, "right")])
    return levels >= np.maximum.reduceat(np.append(levels, -np.inf), bounds.ravel())[::2]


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
        self.truth = self._marks("d", 11, pen=pg.mkPen(theme.TRUTH, width=1.6))
        self.emitters = self._marks(_TRIANGLE, 20, brush=theme.EMITTER)
        self.own_lines = self._marks("s", 3, brush=theme.SPARSE)
        self.missed = self._marks("x", 11, brush=theme.MISSED)
        self.ghosts = self._marks("s", 8, pen=pg.mkPen(theme.GHOST, width=1.6))
        self.artefacts = self.add(ArtefactMarks(), layer=1)
        self.stopbands = self.add(Stopbands(), layer=-2)
        self.bookmarks = self.add(BookmarkLabels(), layer=-1)

    def draw_sparse(
        self, traces: SparseTrace, held: Layers, zoom: Density | None, columns: Columns
    ) -> None:
        """The PSD stays beside a `zoom`, dashed, because it shows weaker signals."""
        if reading := traces.reading:
            _draw_line(self.zoom, zoom, columns)
            self.psd.setPen(self._dashed if zoom else self.zoom.opts["pen"])
            for curve, stems, layers in (
                (self.psd, self.stems, traces.shown),
                (self.held_psd, self.held_stems, held),
            ):
                _draw_line(curve, layers.density, columns)
                ground = self.zoom if zoom and curve is self.psd else curve
                _draw_stems(stems, *_occupied(layers.lines, columns), ground, reading.floor_dbfs)
            self._draw_emitters(reading, columns)
            self.artefacts.place(reading.artefacts)
            self._draw_floor(reading, columns)
            self.painted = False

    def draw_reference(self, full: FullTrace, columns: Columns, *, alone: bool) -> None:
        """Where it is `alone`, its frame's sparse result is marked. Stems would hide the peaks."""
        if not (full.compared and full.bins):
            return
        _draw_line(self.line, full.bins, columns)
        _draw_line(self.mean_line, Mean(full.bins.power), columns)
        _draw_line(self.held_line, full.held_bins, columns)
        reading, comparison = full.compared.reading, full.compared.comparison
        missed, ghosts = comparison.missed, comparison.ghosts
        if reading.psd:
            missed = missed[~in_emitters(reading, missed)]
        ghost_power = 10 ** (reading.bin_dbfs[reading.bins.searchsorted(ghosts)] / 10)
        for marks, bins in (
            (self.missed, Sparse.of_bins(missed, comparison.power[missed], reading.frame.n)),
            (self.ghosts, Sparse.of_bins(ghosts, ghost_power, reading.frame.n)),
        ):
            _place(marks, *_occupied(bins, columns), columns)
        if alone:
            _draw_line(self.own_psd, full.sparse.shown.density, columns)
            _place(self.own_lines, *_occupied(full.sparse.shown.lines, columns), columns)
            self._draw_floor(reading, columns)

    def draw_truth(self, truth: Sequence[Transmission], columns: Columns) -> None:
        table = sorted((one.frequency_hz, one.bandwidth_hz, one.power_dbfs) for one in truth)
        hz, widths, levels = np.reshape(table, (-1, 3)).T
        _place(self.truth, hz, levels, columns)
        _draw_bars(self.true_widths, hz, widths, levels, columns)

    def wipe(self) -> None:
        self.artefacts.place([])
        for item in self.view.allChildren():
            if isinstance(item, pg.PlotCurveItem | pg.ScatterPlotItem):
                _set(item, np.empty(0), np.empty(0))

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        self.painted = True

    def _draw_floor(self, reading: Reading, columns: Columns) -> None:
        level = line_floor(reading)
        hz = np.array([] if level is None else [columns.low_hz, columns.high_hz])
        _set(self.floor, hz, np.full(hz.size, level, float))

    def _draw_emitters(self, reading: Reading, columns: Columns) -> None:
        """Mark each at its total power. A wide one gets a bar, and a lineless carrier a stem."""
        hz, widths, levels = np.reshape(reading.emitters, (-1, 3)).T
        _place(self.emitters, hz, levels, columns)
        least = _NARROWEST_BAR_PIXELS * columns.pixel_hz
        wide = widths >= least
        _draw_bars(self.widths, hz[wide], widths[wide], levels[wide], columns)
        hz, widths, levels = np.reshape(emitters_without_lines(reading), (-1, 3)).T
        widest = max(_CARRIER_RBWS * (reading.rbw_hz or 0), least)
        narrow = (widths < widest) & columns.in_view(hz)
        _draw_stems(self.carriers, hz[narrow], levels[narrow], self.psd, reading.floor_dbfs)

    def _curve(self, colour: str, dash: list[int] | None = None) -> pg.PlotCurveItem:
        curve = pg.PlotCurveItem(pen=pg.mkPen(colour, dash=dash), skipFiniteCheck=True)
        curve.hide()
        return self.add(curve)

    def _marks(self, symbol: Any, size: int, **style: Any) -> pg.ScatterPlotItem:
        plain = {"pen": None, "brush": None, "antialias": True}
        return self.add(pg.ScatterPlotItem(symbol=symbol, size=size, **plain | style), layer=1)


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


def _place(marks: pg.ScatterPlotItem, hz: np.ndarray, levels: np.ndarray, columns: Columns) -> None:
    """Mark points by ascending frequency, less any that a higher one would overlap."""
    shown = columns.in_view(hz) & highest_nearby(hz, levels, _APART_PIXELS * columns.pixel_hz)
    _set(marks, hz[shown], levels[shown])


def _set(item: Any, hz: np.ndarray, levels: np.ndarray, connect: str = "all") -> None:
    if hz.size or item.isVisible():
        item.setData(hz, levels, connect=connect, skipFiniteCheck=True)
        item.setVisible(bool(hz.size))
