"""The frequencies, levels and colour scale that all plots share."""

import math
from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QObject, Signal

from sfft_sdr.common.units import LOWEST_DBFS
from sfft_sdr.gui.views.columns import BinGrid
from sfft_sdr.gui.views.spectrum import SpectrumPlot
from sfft_sdr.gui.views.waterfall import Waterfall

Levels = tuple[float, float]
"""The bottom and the top of a scale, in dBFS."""

_FEWEST_BINS = 16
_MARGIN = 1.01
"""It keeps a carrier on the band's edge clear of the axis."""
_FIRST_LEVELS = (-120, 0)
_COLOURLESS_DB, _SATURATED_DB = 5, 10
_OVER_PEAK_DB = 5
_WIDEST_DB = 160
_SILENT_DBFS = LOWEST_DBFS + 50
"""A peak at or below this level means a frame of zeros, which leaves the axis as it is."""


class Ranges(QObject):
    """Keeps all plots on the same frequencies and levels.

    Pyqtgraph's own link goes by place on the screen, and shifts plots not yet laid out.
    """

    moved = Signal()
    """The frequencies in view, the colour scale or the size of a plot have changed."""

    def __init__(self, spectra: Sequence[SpectrumPlot], waterfalls: Sequence[Waterfall]) -> None:
        super().__init__()
        self._spectra, self._waterfalls = spectra, waterfalls
        self._views = [plot.view for plot in (*spectra, *waterfalls)]
        self._band: BinGrid | None = None
        self._awaited: tuple[float, float] | None = None
        self._fitted: Levels | None = None
        self._automatic: Levels = _FIRST_LEVELS
        self._fixed_levels: Levels | None = None
        self._fixed_colours: Levels | None = None
        self._sharing = False
        self._show_levels()
        for view in self._views:
            view.sigXRangeChanged.connect(self._share)
            view.sigResized.connect(self.moved)

    @property
    def hz(self) -> tuple[float, float]:
        low, high = self._views[0].viewRange()[0]
        return low, high

    @property
    def levels(self) -> Levels:
        """The range of the spectra's level axis."""
        return self._fixed_levels or self._automatic

    @property
    def colours(self) -> Levels:
        """The range of the waterfalls' colours. Unless it is fixed, it follows `levels`."""
        low, high = self.levels
        room = min(1.0, (high - low) / (3 * (_COLOURLESS_DB + _SATURATED_DB)))
        return self._fixed_colours or (low + room * _COLOURLESS_DB, high - room * _SATURATED_DB)

    def fix_levels(self, levels: Levels | None) -> None:
        """None lets the axis follow the spectra again."""
        self._fixed_levels = levels
        self._show_levels()
        self.moved.emit()

    def fix_colours(self, colours: Levels | None) -> None:
        self._fixed_colours = colours
        self._show_levels()
        self.moved.emit()

    def await_tuning(self, center_hz: float, middle_hz: float) -> None:
        """If the next band has this centre, show `middle_hz` in it at the present zoom."""
        is_there = self._band and self._band.center_hz == center_hz
        self._awaited = None if is_there else (center_hz, middle_hz)

    def set_band(self, band: BinGrid) -> None:
        """The zoom outlasts a new frame size, and goes along with a small change of tuning."""
        before, self._band = self._band, band
        shift, (low, high) = band.center_hz - (before or band).center_hz, self.hz
        is_near = before and before.sample_rate == band.sample_rate > abs(shift)
        half = _MARGIN * band.sample_rate / 2
        kept = ((low + high) / 2 + shift, high - low) if is_near else (band.center_hz, 2 * half)
        # A tuner has steps of its own, and may stop a little short.
        if self._awaited and abs(band.center_hz - self._awaited[0]) < band.sample_rate / 100:
            kept = self._awaited[1], high - low
        self._awaited, self._sharing = None, True
        for view in self._views:
            view.setLimits(xMin=band.center_hz - half, xMax=band.center_hz + half)
            view.setLimits(minXRange=_FEWEST_BINS * band.bin_hz)
        for plot in self._spectra:
            plot.frequency_axis.setStyle(showValues=True)
        self.centre_on(*kept)
        if not (is_near and shift):  # Or the axis would jump about under a hand that is tuning.
            self.forget_levels()

    def show(self, low_hz: float, high_hz: float) -> None:
        self._sharing = True
        for view in self._views:
            view.setXRange(low_hz, high_hz, padding=0)
        self._sharing = False
        self.moved.emit()

    def centre_on(self, hz: float, width_hz: float | None = None) -> None:
        """As nearly as the band allows. Without a width, the zoom stays."""
        half = (width_hz or self.hz[1] - self.hz[0]) / 2
        self.show(hz - half, hz + half)

    def show_whole_band(self) -> None:
        if self._band:
            self.centre_on(self._band.center_hz, _MARGIN * self._band.sample_rate)

    def forget_levels(self) -> None:
        self._fitted = None

    def hold_levels(self, lowest: float, peak: float) -> None:
        """Widen the level axis to hold these dBFS. It never narrows, or bursts would shake it."""
        if peak <= _SILENT_DBFS:
            return
        low = 10.0 * math.floor(lowest / 10)
        high = 10.0 * math.ceil((peak + _OVER_PEAK_DB) / 10)
        if self._fitted:
            low, high = min(low, self._fitted[0]), max(high, self._fitted[1])
        if (levels := (max(low, high - _WIDEST_DB), high)) != self._fitted:
            self._automatic = self._fitted = levels
            self._show_levels()

    def _show_levels(self) -> None:
        for plot in self._spectra:
            plot.view.setYRange(*self.levels, padding=0)
        for waterfall in self._waterfalls:
            waterfall.set_levels(*self.colours)

    def _share(self, _: Any, hz: list[float]) -> None:
        if not self._sharing:
            self.show(*hz)
