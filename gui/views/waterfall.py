"""A waterfall: its rows, kept by bin so that any zoom can be drawn, and their picture."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QImage, QPixmap, QTransform
from PySide6.QtWidgets import QGraphicsPixmapItem

from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.drivers.tuning import Span
from sfft_sdr.gui import theme
from sfft_sdr.gui.views.columns import BinGrid, Columns
from sfft_sdr.gui.views.plot import EDGE, RIGHT_MARGIN, LevelAxis, PlainAxis, Plot
from sfft_sdr.sensing.layers import BLANK, Layers, merge_layers

USUAL_SPAN_SECONDS = 10.0
_FEWEST_ROWS, _MOST_ROWS = 8, 200
_LONGEST_GAP_SECONDS = 1.0
_MOST_LINES = 1 << 14
_GAP, _BAR = 6, 10
_AGE_TIP = (
    "Seconds of the source before the newest frame. Each row has the highest of its frames.\n"
    "A row that had none repeats the one before for up to a second, so bursts can look longer."
)
_RECORDING_TIP = "Seconds from the start of the recording. The wheel here zooms in time alone."
# Viridis with a calmer foot. It grows lighter all the way, so it needs no colour vision.
_COLOURS = ("#151d36", "#39568c", "#1f968b", "#73d055", "#fde725")


@dataclass(frozen=True)
class RowClock:
    """Cuts the source's time into rows of whole frames."""

    row_samples: int
    row_seconds: float
    rows: int

    @classmethod
    def of(cls, band: BinGrid, span: float = USUAL_SPAN_SECONDS) -> Self:
        """For a waterfall of about `span` seconds."""
        samples = band.n * math.ceil(span / _MOST_ROWS * band.sample_rate / band.n)
        seconds = samples / band.sample_rate
        return cls(samples, seconds, max(round(span / seconds), _FEWEST_ROWS))

    def row(self, frame: FrameInfo) -> int:
        return frame.start_sample // self.row_samples


class History:
    """The newest rows. One that had no frame repeats the row before, for up to a second."""

    def __init__(self, clock: RowClock) -> None:
        self.clock = clock
        self.rows: dict[int, Layers] = {}

    def add(self, row: int, spectra: Sequence[Layers]) -> None:
        """Raise a row to the highest of `spectra`, and forget any later or scrolled away."""
        self.rows[row] = merge_layers([self.rows.get(row, BLANK), *spectra]).thinned(_MOST_LINES)
        for other in [key for key in self.rows if not row - self.clock.rows < key <= row]:
            del self.rows[other]

    def reclock(self, clock: RowClock) -> None:
        """Change to other rows, and keep what they have room for."""
        before, rows = self.clock, self.rows
        self.clock, self.rows = clock, {}
        for row in sorted(rows):
            self.add(row * before.row_samples // clock.row_samples, [rows[row]])

    def picture(self, columns: Columns, newest: int, height: int) -> np.ndarray:
        """Levels in dBFS by pixel, newest first, in at most `height` lines. Unseen is -inf."""
        rows = self.clock.rows
        pooled = math.ceil(rows / max(height, 1))
        picture = np.full((math.ceil(rows / pooled), columns.pixels), -np.inf, np.float32)
        reach = math.ceil(_LONGEST_GAP_SECONDS / self.clock.row_seconds)
        until = newest
        for row in sorted((row for row in self.rows if row <= newest), reverse=True):
            # Rows pool by their own number, not by their age, so that scrolling does not shimmer.
            first, last = (newest // pooled - at // pooled for at in (min(until, row + reach), row))
            lines = picture[first : last + 1]
            np.maximum(lines, columns.pixel_levels(self.rows[row]), out=lines)
            until = row - 1
        return picture


class Waterfall(Plot):
    """The newest row is at the top, or else a recording's start. Shade 0 is for time not seen."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.view.invertY()
        self.view.setYRange(0, 10)
        self.time_axis = self.add_axis(PlainAxis("left"), "", self.view, 0, 0)
        self._name, self._is_named, self._is_recording = name, False, False
        self.view.sigYRangeChanged.connect(self._label_time)
        shades = pg.ColorMap(None, _COLOURS).getLookupTable(nPts=255, alpha=False)
        self._palette = [QColor(theme.PLOT).rgb(), *(QColor(*rgb).rgb() for rgb in shades.tolist())]
        # Pyqtgraph's image would build the palette again for every draw.
        self.image = self.add(QGraphicsPixmapItem())
        self.image.setShapeMode(QGraphicsPixmapItem.ShapeMode.BoundingRectShape)
        self.boxes = self.add(pg.PlotCurveItem(pen=theme.EMITTER, skipFiniteCheck=True), layer=1)
        self.now = self.add(pg.InfiniteLine(angle=0, pen=pg.mkPen(theme.TEXT, dash=[4, 4])), 2)

        self.scale = pg.ViewBox(enableMenu=False, enableMouse=False, defaultPadding=0)
        self._bar = pg.ImageItem(shades[:, None], axisOrder="row-major", levels=None)
        self.scale.addItem(self._bar)
        self.ci.addItem(self.scale, 0, 3)
        self.level_axis = self.add_axis(LevelAxis("right"), "dBFS", self.scale, 0, 4)
        self.level_axis.setWidth(RIGHT_MARGIN - EDGE - _GAP - _BAR)
        self.scale.setFixedWidth(_BAR)
        self.ci.layout.setColumnFixedWidth(2, _GAP)
        self.levels = (0.0, 1.0)
        self.show_whole_recording(None)

    @property
    def lines(self) -> int:
        """The most that a picture may have. Qt drops none in scaling if pixels outnumber them."""
        return max(1, int(self.view.height()) - 1)

    def show_whole_recording(self, times: Span | None) -> None:
        """Keep the axis to a recording's own `times`, or label it by age if there are none."""
        on = self._is_recording = times is not None
        start, stop = times or (None, None)
        self.view.setMouseEnabled(y=on)
        self.view.setLimits(yMin=start, yMax=stop, minYRange=None)
        if times:
            self.show_times(*times)
        self._label_time()
        self.time_axis.setToolTip(_RECORDING_TIP if on else _AGE_TIP)
        self.wipe()

    def set_named(self, on: bool) -> None:
        """Name it on its axis, for where no heading stands over it."""
        self._is_named = on
        self._label_time()

    def set_levels(self, low: float, high: float) -> None:
        """The ends of the colour scale, from the next draw."""
        self.levels = low, high
        self._bar.setRect(QRectF(0, low, 1, high - low))
        self.scale.setRange(xRange=(0, 1), yRange=(low, high))

    def show_times(self, top: float, bottom: float) -> None:
        if self.view.viewRange()[1] != [top, bottom]:
            self.view.setYRange(top, bottom)

    def draw_levels(self, levels: np.ndarray, columns: Columns, top: float, bottom: float) -> None:
        """Draw a picture in dBFS between two times. It is used up."""
        seen = levels > -np.inf
        low, high = self.levels
        levels -= low
        levels *= 254 / (high - low)
        shades = levels.clip(0, 254, out=levels).astype(np.uint8)
        shades += seen
        lines, pixels = shades.shape
        picture = QImage(shades.data, pixels, lines, pixels, QImage.Format.Format_Indexed8)
        picture.setColorTable(self._palette)
        self.image.setPixmap(QPixmap.fromImage(picture))
        self.image.setTransform(
            QTransform(columns.pixel_hz, 0, 0, (bottom - top) / lines, columns.low_hz, top)
        )

    def draw_boxes(
        self, lows: np.ndarray, highs: np.ndarray, starts: np.ndarray, stops: np.ndarray
    ) -> None:
        hz = np.column_stack([lows, highs, highs, lows, lows]).ravel()
        seconds = np.column_stack([starts, starts, stops, stops, starts]).ravel()
        self.boxes.setData(hz, seconds, connect=np.arange(hz.size) % 5 != 4)
        self.boxes.setVisible(bool(hz.size))

    def mark_time(self, seconds: float) -> None:
        self.now.setPos(seconds)
        self.now.show()

    def _label_time(self) -> None:
        title = self._name if self._is_named else "Time" if self._is_recording else "Age"
        unit, scale = ("ms", 1e3) if self.view.viewRange()[1][1] < 1 else ("s", 1.0)
        self.time_axis.setScale(scale)
        self.time_axis.setLabel(f"{title} ({unit})")

    def wipe(self) -> None:
        self.image.setPixmap(QPixmap())
        self.boxes.hide()
        self.now.hide()
