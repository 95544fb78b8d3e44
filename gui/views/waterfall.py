"""A history as a picture, with a time axis and a colour scale."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QImage, QPixmap, QTransform
from PySide6.QtWidgets import QGraphicsPixmapItem

from sfft_sdr.gui import theme
from sfft_sdr.gui.views.axis import PlainAxis
from sfft_sdr.gui.views.columns import Columns
from sfft_sdr.gui.views.history import History
from sfft_sdr.gui.views.plot import EDGE, RIGHT_MARGIN, Plot

_GAP, _BAR = 6, 10
# Viridis with a calmer foot. It grows lighter all the way, so it needs no colour vision.
_COLOURS = ("#151d36", "#39568c", "#1f968b", "#73d055", "#fde725")


class Waterfall(Plot):
    """The newest row is at the top. Shade 0 is for time that was not seen."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.view.invertY()
        self.view.setYRange(0, 10)
        self.time_axis = self.add_axis(PlainAxis("left"), f"{name}<br>age (s)", self.view, 0, 0)
        shades = pg.ColorMap(None, _COLOURS).getLookupTable(nPts=255, alpha=False)
        self._palette = [QColor(theme.PLOT).rgb(), *(QColor(*rgb).rgb() for rgb in shades.tolist())]
        # Pyqtgraph's image would build the palette again for every draw.
        self.image = self.add(QGraphicsPixmapItem())
        self.image.setShapeMode(QGraphicsPixmapItem.ShapeMode.BoundingRectShape)

        self.scale = pg.ViewBox(enableMenu=False, enableMouse=False, defaultPadding=0)
        self._bar = pg.ImageItem(shades[:, None], axisOrder="row-major", levels=None)
        self.scale.addItem(self._bar)
        self.ci.addItem(self.scale, 0, 3)
        level_axis = self.add_axis(PlainAxis("right"), "dBFS", self.scale, 0, 4)
        level_axis.setWidth(RIGHT_MARGIN - EDGE - _GAP - _BAR)
        self.scale.setFixedWidth(_BAR)
        self.ci.layout.setColumnFixedWidth(2, _GAP)
        self._levels = (0.0, 1.0)

    def set_levels(self, low: float, high: float) -> None:
        """The ends of the colour scale, from the next draw."""
        self._levels = low, high
        self._bar.setRect(QRectF(0, low, 1, high - low))
        self.scale.setRange(xRange=(0, 1), yRange=(low, high))

    def draw(self, history: History, columns: Columns, newest: int) -> None:
        seconds = history.clock.rows * history.clock.row_seconds
        if self.view.viewRange()[1] != [0, seconds]:
            self.view.setYRange(0, seconds)
        # With no more lines or columns than pixels, Qt drops none of them in scaling.
        levels = history.picture(columns, newest, int(self.view.height()) - 1)
        seen = levels > -np.inf
        low, high = self._levels
        levels -= low
        levels *= 254 / (high - low)
        shades = levels.clip(0, 254, out=levels).astype(np.uint8)
        shades += seen
        lines, pixels = shades.shape
        picture = QImage(shades.data, pixels, lines, pixels, QImage.Format.Format_Indexed8)
        picture.setColorTable(self._palette)
        self.image.setPixmap(QPixmap.fromImage(picture))
        self.image.setTransform(
            QTransform(columns.pixel_hz, 0, 0, seconds / lines, columns.low_hz, 0)
        )

    def wipe(self) -> None:
        self.image.setPixmap(QPixmap())
