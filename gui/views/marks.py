"""Symbols on a spectrum. Each kind has a shape of its own as well as a colour."""

from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPixmap, QPolygonF

from sfft_sdr.gui import theme

_SIZE = 24
_APART_PIXELS = 7


class Symbol(NamedTuple):
    colour: str
    outline: list[tuple[float, float]]
    """In pixels from the point that is marked."""
    filled: bool = False


# The triangle points down from just above, so that it hides no peak.
EMITTER = Symbol(theme.EMITTER, [(0, -3), (-3, -9), (3, -9)], filled=True)
MISSED = Symbol(theme.MISSED, [(-4, -4), (4, 4), (0, 0), (-4, 4), (4, -4), (0, 0)])
GHOST = Symbol(theme.GHOST, [(-4, -4), (4, -4), (4, 4), (-4, 4)])
TRUTH = Symbol(theme.TRUTH, [(0, -5), (5, 0), (0, 5), (-5, 0)])


class Marks(pg.GraphicsObject):
    """Stamps one symbol at many points, for a fraction of a scatter plot's cost."""

    def __init__(self, symbol: Symbol) -> None:
        super().__init__()
        self.hz = self.dbfs = np.empty(0)
        self._symbol = symbol
        self._stamp = QPixmap()
        self._bounds = QRectF()

    def place(self, hz: np.ndarray, dbfs: np.ndarray, pixel_hz: float) -> None:
        """Mark points by ascending frequency, less any that a higher one would overlap."""
        reach = _APART_PIXELS * pixel_hz
        shown = highest_nearby(hz, dbfs, reach)
        self.hz, self.dbfs = hz[shown], dbfs[shown]
        self.setVisible(bool(self.hz.size))
        self.update()

    def viewTransformChanged(self) -> None:
        super().viewTransformChanged()
        self.prepareGeometryChange()
        self._bounds = self.viewRect() or QRectF()

    def boundingRect(self) -> QRectF:
        return self._bounds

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
