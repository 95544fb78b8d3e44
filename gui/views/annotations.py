"""What is painted in pixels over a spectrum: artefacts' names, bookmarks and the stopbands.

In the plot's own units, Qt would overflow on a box that a zoom has made very wide.
"""

from collections.abc import Callable, Sequence
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter

from sfft_sdr.gui import theme
from sfft_sdr.sensing.summary import ARTEFACT_NAMES

ARTEFACT_MARK = "△"
_ROWS, _PADDING, _POINTS = 2, 3, 8
_OUTSIDE = "outside the filter"

Across = Callable[[Any], Any]
"""Gives the pixel of a frequency."""


class Annotation(pg.GraphicsObject):
    """Its bounds are the part of the plot that is in view, and follow every zoom and pan."""

    items: Sequence[Any] = ()
    _bounds = QRectF()

    def place(self, items: Sequence[Any]) -> None:
        self.items = items
        self.setVisible(bool(items))
        self.update()

    def draw(self, painter: QPainter, plot: QRectF, across: Across) -> None:
        """Paint the `items` into the box `plot`."""
        raise NotImplementedError

    def paint(self, painter: QPainter, *_: Any) -> None:
        to_pixels = painter.transform()
        painter.resetTransform()
        painter.setPen(theme.MUTED)
        if self.items:
            plot = to_pixels.mapRect(self._bounds)
            self.draw(painter, plot, lambda hz: hz * to_pixels.m11() + to_pixels.dx())

    def viewTransformChanged(self) -> None:
        super().viewTransformChanged()
        self.prepareGeometryChange()
        self._bounds = self.viewRect() or QRectF()

    def boundingRect(self) -> QRectF:
        return self._bounds


class ArtefactMarks(Annotation):
    """A hump gets a bar, and other `Artefact`s a mark. No name covers that of a stronger one."""

    def draw(self, painter: QPainter, plot: QRectF, across: Across) -> None:
        y, width = plot.bottom() - _PADDING, painter.fontMetrics().horizontalAdvance
        named: list[float] = []
        for kind, hz, width_hz, _ in sorted(self.items, key=lambda each: -each.power_dbfs):
            left = max(across(hz - width_hz / 2), plot.left())
            right = min(across(hz + width_hz / 2), plot.right())
            if left > right:
                continue
            if kind == "passband":
                painter.drawLine(QPointF(left, y), QPointF(right, y))
                x, mark = left, ""
            else:
                x, mark = across(hz) - width(ARTEFACT_MARK) / 2, ARTEFACT_MARK
            text = f"{mark} {ARTEFACT_NAMES[kind]}"
            if has_room := all(abs(x - other) > width(text) for other in named):
                named.append(x)
            painter.drawText(QPointF(x, y - _PADDING), text if has_room else mark)


class BookmarkLabels(Annotation):
    """Each of some ascending `Bookmark`s has a tick. A name with no room appears on zooming in."""

    def draw(self, painter: QPainter, plot: QRectF, across: Across) -> None:
        font = painter.font()
        font.setPointSize(_POINTS)
        painter.setFont(font)
        painter.setPen(theme.BOOKMARK)
        metrics, taken = painter.fontMetrics(), [-1.0] * _ROWS
        for name, hz in self.items:
            x, height = across(hz), metrics.height()
            if not plot.left() <= x <= plot.right():
                continue
            painter.drawLine(QPointF(x, plot.top()), QPointF(x, plot.top() + _ROWS * height))
            if min(taken) >= x:
                continue
            width = metrics.horizontalAdvance(name) + 2 * _PADDING
            left = x + 1 if x + width < plot.right() else x - width
            if (row := next((row for row in range(_ROWS) if taken[row] < left), None)) is not None:
                box = QRectF(left, plot.top() + row * height, width, height)
                painter.fillRect(box, theme.PLOT)
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, name)
                taken[row] = box.right()


class Stopbands(Annotation):
    """Shades what lies below and above the two edges of the radio's analogue filter."""

    def draw(self, painter: QPainter, plot: QRectF, across: Across) -> None:
        low, high = (min(max(across(hz), plot.left()), plot.right()) for hz in self.items)
        for left, right in ((plot.left(), low), (high, plot.right())):
            box = QRectF(left, plot.top(), right - left, plot.height())
            painter.fillRect(box, theme.STOPBAND)
            if painter.fontMetrics().horizontalAdvance(_OUTSIDE) < box.width():
                painter.drawText(box, Qt.AlignmentFlag.AlignHCenter, _OUTSIDE)
