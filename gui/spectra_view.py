"""The two plots side by side, and the ranges that they share."""

import math
from typing import Any

from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.gui import theme
from sfft_sdr.gui.feed import Spectra
from sfft_sdr.gui.labels import plain_label
from sfft_sdr.gui.plots import ReferencePlot, SparsePlot
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.units import LOWEST_DBFS

_FEWEST_BINS = 16
_FIRST_LEVELS = (-120, 0)
_UNDER_FLOOR_DB = 35
_OVER_PEAK_DB = 4
_WIDEST_DB = 160

_FLOOR_KEY = ("- -", theme.FLOOR, "detection floor")
_SPARSE_KEY = (
    ("|", theme.SPARSE, "reported bin"),
    ("▼", theme.EMITTER, "emitter's power"),
    _FLOOR_KEY,
)
_REFERENCE_KEY = (("—", theme.REFERENCE, "highest bin in each pixel"), _FLOOR_KEY)


class SpectraView(QWidget):
    """The wheel zooms both plots, a drag pans them, and a double click shows the whole band."""

    def __init__(self) -> None:
        super().__init__()
        self.sparse = SparsePlot()
        self.reference = ReferencePlot()
        self._plots = (self.sparse, self.reference)
        self._band: tuple[float, float] | None = None
        self._levels: tuple[int, int] | None = None

        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(2)
        grid.setHorizontalSpacing(16)
        grid.setRowStretch(2, 1)
        headings = ("Sparse FFT", _SPARSE_KEY), ("Full FFT of the same frame", _REFERENCE_KEY)
        for column, (plot, (title, key)) in enumerate(zip(self._plots, headings, strict=True)):
            grid.addWidget(plain_label("heading", title), 0, column)
            grid.addWidget(_legend(key), 1, column)
            grid.addWidget(plot, 2, column)
            grid.setColumnStretch(column, 1)
            plot.view.setYRange(*_FIRST_LEVELS, padding=0)
            plot.scene().sigMouseClicked.connect(self._on_click)
            plot.view.sigXRangeChanged.connect(self._share_range)

    def draw(self, spectra: Spectra) -> None:
        self._fit_band(spectra.reading.frame)
        self._fit_levels(spectra.reading)
        for plot in self._plots:
            plot.draw(spectra)

    def _share_range(self, moved: Any, hz: list[float]) -> None:
        """Pyqtgraph's own link goes by place on the screen, and shifts plots not yet laid out."""
        for plot in self._plots:
            if plot.view is not moved:
                plot.view.setXRange(*hz, padding=0)

    def _on_click(self, click: Any) -> None:
        if click.double() and self._band:
            self.sparse.view.setXRange(*self._band, padding=0)

    def _fit_band(self, frame: FrameInfo) -> None:
        # The margin keeps a carrier on the band's edge clear of the axis.
        half = 0.505 * frame.sample_rate
        low, high = band = frame.center_hz - half, frame.center_hz + half
        if band != self._band:
            self._band = band
            for plot in self._plots:
                plot.view.setLimits(xMin=low, xMax=high, minXRange=_FEWEST_BINS * frame.bin_hz)
            self.sparse.view.setXRange(low, high, padding=0)

    def _fit_levels(self, reading: Reading) -> None:
        """Widen the level axis to hold this frame. It never narrows, or bursts would shake it."""
        if reading.floor_dbfs <= LOWEST_DBFS:
            return
        powers = (emitter.power_dbfs for emitter in reading.emitters)
        peak = max([reading.bin_dbfs.max(initial=reading.floor_dbfs + 20), *powers])
        low = 10 * math.floor((reading.floor_dbfs - _UNDER_FLOOR_DB) / 10)
        high = 10 * math.ceil((peak + _OVER_PEAK_DB) / 10)
        if self._levels:
            low, high = min(low, self._levels[0]), max(high, self._levels[1])
        levels = max(low, high - _WIDEST_DB), high
        if levels != self._levels:
            self._levels = levels
            for plot in self._plots:
                plot.view.setYRange(*levels, padding=0.02)


def _legend(key: tuple[tuple[str, str, str], ...]) -> QLabel:
    entries = (f'<b style="color: {colour}">{mark}</b> {meaning}' for mark, colour, meaning in key)
    legend = QLabel(("&nbsp;" * 5).join(entries))
    legend.setObjectName("caption")
    return legend
