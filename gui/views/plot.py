"""What all plots share: readable axes, margins that line up, the zoom and the pointer."""

import math
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QPainterPath
from PySide6.QtWidgets import QGraphicsItem

from sfft_sdr.gui import theme
from sfft_sdr.gui.levels import level_unit
from sfft_sdr.gui.widgets import NOTCH

_PIXELS_PER_TICK = 64
_PIXELS_PER_LETTER = 8.3
_PIXELS_PER_LINE = 22
_DB_A_NOTCH = 5
_UNITS = (("MHz", 1e6), ("kHz", 1e3))
LEFT_MARGIN, RIGHT_MARGIN, EDGE = 62, 68, 4


class FrequencyAxis(pg.AxisItem):
    """Absolute frequencies, each with its unit and as many digits as tell it from the next."""

    dragged = Signal(float, bool)
    """While `tunes`: the Hz that the pointer has moved, and whether the drag has just begun."""

    def __init__(self, room_right: int = RIGHT_MARGIN) -> None:
        """A label may reach `room_right` pixels beyond the right end of the axis."""
        self._room_right = room_right
        super().__init__("bottom")
        self.tunes = False
        """Whether a drag on the axis itself is for tuning. If not, it pans."""

    def mouseDragEvent(self, event: Any) -> None:
        if not (self.tunes and _is_on_axis(self, event.buttonDownScenePos())):
            super().mouseDragEvent(event)
            return
        event.accept()
        pixels = event.scenePos().x() - event.buttonDownScenePos().x()
        low, high = self.range
        self.dragged.emit(pixels * (high - low) / self.linkedView().width(), event.isStart())

    def boundingRect(self) -> QRectF:
        """Wider than the axis, or a label near either end would be left out."""
        return super().boundingRect().adjusted(-LEFT_MARGIN, 0, self._room_right, 0)

    def shape(self) -> QPainterPath:
        """The mouse finds it only at its own width, which leaves the level axis its events."""
        path = QPainterPath()
        path.addRect(super().boundingRect())
        return path

    def tickValues(self, low: float, high: float, pixels: float) -> list[tuple[float, list[float]]]:
        ticks = super().tickValues(low, high, pixels)
        if ticks and not any(low <= value <= high for value in ticks[0][1]):
            # A very narrow plot can lie between two ticks. It gets one near its middle.
            step = round_step((high - low) / 10)
            return [(step, [round((low + high) / 2 / step) * step])]
        return list(ticks)

    def tickSpacing(self, low: float, high: float, pixels: float) -> list[tuple[float, float]]:
        if not (high > low and pixels > 0):
            return []
        # The finest step whose own labels fit, so that a narrow plot still has some.
        per_pixel, largest = (high - low) / pixels, max(abs(low), abs(high))
        step = round_step(_PIXELS_PER_TICK * per_pixel)
        while step <= _PIXELS_PER_LETTER * len(tick_labels([largest], step)[0]) * per_pixel:
            step = round_step(1.5 * step)
        return [(step, 0)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return tick_labels(values, spacing)


def tick_labels(values: list[float], spacing: float) -> list[str]:
    """Write frequencies that lie `spacing` apart, all in the same unit."""
    largest = max(map(abs, values), default=0.0)
    unit, size = next((entry for entry in _UNITS if largest >= entry[1]), ("Hz", 1.0))
    decimals = max(0, math.ceil(math.log10(size / spacing) - 1e-9))
    return [f"{value / size:z.{decimals}f} {unit}" for value in values]


class PlainAxis(pg.AxisItem):
    """An upright axis with round numbers, as many as fit."""

    def tickSpacing(self, low: float, high: float, pixels: float) -> list[tuple[float, float]]:
        if not (high > low and pixels > 0):
            return []
        return [(round_step((high - low) * _PIXELS_PER_LINE / pixels), 0)]

    def boundingRect(self) -> QRectF:
        """Taller than the axis, or a label at either end would be left out."""
        return super().boundingRect().adjusted(0, -10, 0, 10)


class CalibratedAxis(PlainAxis):
    """An axis whose plot is in dBFS, and whose numbers include the user's level offset."""

    def __init__(self, side: str, title: str = "{}") -> None:
        """`title` has a place for the unit."""
        super().__init__(side)
        self._title, self._offset_db = title, 0.0

    def calibrate(self, offset_db: float | None) -> None:
        self._offset_db = offset_db or 0.0
        self.setLabel(self._title.format(level_unit(offset_db)))  # This also redraws the numbers.

    def tickValues(self, low: float, high: float, pixels: float) -> list[tuple[float, list[float]]]:
        offset = self._offset_db
        ticks = super().tickValues(low + offset, high + offset, pixels)
        return [(spacing, [value - offset for value in values]) for spacing, values in ticks]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [f"{round(value + self._offset_db, 6):zg}" for value in values]


class LevelAxis(CalibratedAxis):
    """A drag on it asks to move its range in dBFS, and the wheel to stretch it."""

    ranged = Signal(float, float)
    _pressed = (0.0, 0.0)

    def mouseDragEvent(self, event: Any) -> None:
        if event.button() != Qt.MouseButton.LeftButton or not _is_on_axis(
            self, event.buttonDownScenePos()
        ):
            event.ignore()
            return
        event.accept()
        low, high = self._pressed = tuple(self.range) if event.isStart() else self._pressed
        pixels = event.scenePos().y() - event.buttonDownScenePos().y()
        shift = round(pixels * (high - low) / self.linkedView().height())
        self.ranged.emit(low + shift, high + shift)

    def wheelEvent(self, event: Any) -> None:
        if not _is_on_axis(self, event.scenePos()):
            event.ignore()
            return
        event.accept()
        (low, high), inwards = self.range, _DB_A_NOTCH * event.delta() / NOTCH
        self.ranged.emit(low + inwards, high - inwards)


def _is_on_axis(axis: pg.AxisItem, position: QPointF) -> bool:
    """An axis with a grid also gets the events of its whole plot."""
    return not axis.linkedView().sceneBoundingRect().contains(position)


def round_step(least: float) -> float:
    decade = 10.0 ** math.floor(math.log10(least))
    return next(step * decade for step in (1, 2, 5, 10, 20) if step * decade >= least)


class Plot(pg.GraphicsLayoutWidget):
    """A box with frequency across it, between margins of a fixed width."""

    pointed = Signal(object)
    """Where the pointer is, in the units of the axes, or None once it has left."""
    clicked = Signal(object, object)
    """Where a click was, in the same units, and pyqtgraph's event."""

    def __init__(self) -> None:
        super().__init__()
        self.setBackground(theme.BACKGROUND)
        self.ci.setContentsMargins(EDGE, 7, EDGE, 7)  # Room for half of a tick's label.
        self.ci.setSpacing(0)
        self.view = pg.ViewBox(enableMenu=False, defaultPadding=0)
        self.view.setBackgroundColor(theme.PLOT)
        self.view.setMouseEnabled(x=True, y=False)
        self.view.disableAutoRange()
        self.ci.addItem(self.view, 0, 1)
        self.scene().sigMouseMoved.connect(self._on_move)
        self.scene().sigMouseClicked.connect(self._on_click)

    def add_axis(self, axis: Any, title: str, view: Any, row: int, column: int) -> Any:
        axis.setPen(theme.MUTED)
        axis.setTextPen(theme.MUTED)
        axis.setLabel(title)
        axis.enableAutoSIPrefix(False)
        axis.setStyle(maxTickLevel=0, tickLength=4)
        axis.linkToView(view)
        if column == 0:
            axis.setWidth(LEFT_MARGIN - EDGE)
        _cache_afresh(axis)
        axis.geometryChanged.connect(lambda: _cache_afresh(axis))
        self.ci.addItem(axis, row, column)
        return axis

    def add(self, item: Any, layer: int = 0) -> Any:
        item.setZValue(layer)
        self.view.addItem(item, ignoreBounds=True)
        return item

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self.pointed.emit(None)

    def _on_move(self, position: QPointF) -> None:
        self.pointed.emit(self._inside(position))

    def _on_click(self, click: Any) -> None:
        if (point := self._inside(click.scenePos())) is not None:
            self.clicked.emit(point, click)

    def _inside(self, position: QPointF) -> QPointF | None:
        inside = self.view.sceneBoundingRect().contains(position)
        return self.view.mapSceneToView(position) if inside else None


def _cache_afresh(axis: Any) -> None:
    """Cache an axis, whose text is slow to paint. Without a reset, Qt would reuse the old size."""
    for item in (axis, axis.label):
        item.setCacheMode(QGraphicsItem.CacheMode.NoCache)
        item.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
