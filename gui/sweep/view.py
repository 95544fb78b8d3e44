"""The newest sweep as a trace, over the ones before it as a picture."""

import math
from collections import deque

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtWidgets import QWidget

from sfft_sdr.gui import theme
from sfft_sdr.gui.views.plot import EDGE, CalibratedAxis, FrequencyAxis, PlainAxis, Plot
from sfft_sdr.gui.widgets import column
from sfft_sdr.sweep import Grid, Sweep
from sfft_sdr.sweep.survey import Survey, peaks

_FEWEST_ROWS = 20
_IDLE_DBFS = (-120, 0)
_MOST_LEVELS = 1 << 21
"""Of the passes that are kept whole, unless there is only one."""


class SweepView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.spectrum, self.waterfall = Plot(), Plot()
        self.level_axis = CalibratedAxis("left")
        self.spectrum.add_axis(self.level_axis, "dBFS", self.spectrum.view, 0, 0)
        self.spectrum.add_axis(FrequencyAxis(room_right=EDGE), "", self.spectrum.view, 1, 1)
        self.waterfall.add_axis(PlainAxis("left"), "Sweeps ago", self.waterfall.view, 0, 0)
        self.waterfall.view.invertY()
        self.waterfall.view.setXLink(self.spectrum.view)
        self.highest = self.spectrum.add(pg.PlotCurveItem(pen=theme.SPARSE_HOLD), -1)
        self.trace = self.spectrum.add(pg.PlotCurveItem(pen=theme.SPARSE))
        self.floor = self.spectrum.add(pg.PlotCurveItem(pen=theme.FLOOR), 1)
        marks = pg.ScatterPlotItem(symbol="t", size=8, pen=None, brush=theme.EMITTER)
        self.marks = self.spectrum.add(marks, 2)
        self.image = self.waterfall.add(pg.ImageItem(axisOrder="row-major", colorMap="viridis"))
        column(self, {self.spectrum: 3, self.waterfall: 2}, spacing=0)
        self.passes: deque[Sweep] = deque()
        """The last few, unless the survey is a saved one."""
        self.level_offset_db: float | None = None
        self.survey = Survey(0, 1, 1)
        self._levels = (math.inf, -math.inf)
        self.spectrum.view.sigXRangeChanged.connect(self._draw)
        self.spectrum.view.sigResized.connect(self._draw)

    @property
    def sweep(self) -> Sweep | None:
        return self.passes[-1] if self.passes else None

    def start(self, grid: Grid) -> None:
        self._show(Survey(grid.low_hz, grid.step_hz, grid.size))

    def show_saved(self, survey: Survey) -> None:
        self._show(survey)
        self.calibrate(0.0)  # A file does not tell what its decibels refer to.
        self._fit(np.nanpercentile(survey.rows, 1), np.nanmax(survey.highest))

    def calibrate(self, offset_db: float | None) -> None:
        """Label the levels with this offset, whichever one a sweep was made with."""
        self.level_offset_db = offset_db
        self.level_axis.calibrate(offset_db)

    def add(self, sweep: Sweep) -> None:
        self.passes.append(sweep)
        self.survey.add(sweep.started, sweep.level_dbfs)
        powers = [emitter.power_dbfs for emitter in sweep.emitters]
        self.marks.setData([emitter.frequency_hz for emitter in sweep.emitters], powers)
        self._fit(_baseline(sweep).min(), max([sweep.level_dbfs.max(), *powers]))

    def _show(self, survey: Survey) -> None:
        self.survey, self._levels = survey, (math.inf, -math.inf)
        self.passes = deque(maxlen=max(1, _MOST_LEVELS // survey.newest.size))
        for item in (self.trace, self.highest, self.floor, self.marks, self.image):
            item.clear()
        low, high = survey.edges_hz
        for plot in (self.spectrum, self.waterfall):
            plot.view.setLimits(xMin=low, xMax=high, minXRange=min(8 * survey.step_hz, high - low))
        self.spectrum.view.setRange(xRange=(low, high), yRange=_IDLE_DBFS)
        self.waterfall.view.setYRange(0, _FEWEST_ROWS)

    def _fit(self, noise: float, peak: float) -> None:
        """The levels are only ever widened, so that the axis and the colours hold still."""
        low = min(self._levels[0], noise - 5)
        self._levels = low, max(self._levels[1], peak, low + 20)
        self.spectrum.view.setYRange(low, self._levels[1] + 5)
        self._draw()

    def _draw(self) -> None:
        if self._levels[0] == math.inf:
            return
        survey = self.survey
        curves = [(self.trace, survey.newest), (self.highest, survey.highest)]
        for curve, levels in curves + ([(self.floor, _baseline(self.sweep))] if self.sweep else []):
            (shown,), low, high = self._in_view([levels])
            hz = low + (np.arange(shown.size) + 0.5) * (high - low) / shown.size
            curve.setData(hz, shown, connect="finite")
        rows, low, high = self._in_view(survey.rows[::-1])
        rows = peaks(rows, max(1, int(self.waterfall.view.height()) - 1), axis=0)
        self.image.setImage(rows, levels=self._levels)
        self.image.setRect(QRectF(low, 0, high - low, survey.sweeps))
        self.waterfall.view.setYRange(0, max(survey.sweeps, _FEWEST_ROWS))

    def _in_view(self, rows: list[np.ndarray]) -> tuple[np.ndarray, float, float]:
        """The visible columns of `rows`, at most one a pixel, and their outer edges in Hz."""
        view, size, (origin, end) = self.spectrum.view, rows[0].size, self.survey.edges_hz
        step, pixels = (end - origin) / size, max(1, int(view.width()) - 1)
        left, right = ((hz - origin) / step for hz in view.viewRange()[0])
        start = min(max(math.floor(left), 0), size - 1)
        stop = min(max(math.ceil(right), start + 1), size)
        shown = np.array([peaks(row[start:stop], pixels) for row in rows])
        return shown, origin + start * step, origin + stop * step


def _baseline(sweep: Sweep) -> np.ndarray:
    """What the trace reads where there is no signal."""
    return sweep.floor_dbfs if sweep.noise_dbfs is None else sweep.noise_dbfs
