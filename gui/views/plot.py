"""What a spectrum and a waterfall share: margins that line up, the zoom and the pointer."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Signal
from PySide6.QtWidgets import QGraphicsItem

from sfft_sdr.gui import theme

LEFT_MARGIN, RIGHT_MARGIN, EDGE = 62, 68, 4


class Plot(pg.GraphicsLayoutWidget):
    """A box with frequency across it, between margins of a fixed width."""

    pointed = Signal(object)
    """Where the pointer is, in the units of the axes, or None once it has left."""
    clicked = Signal(object, object)
    """The same for a click, and pyqtgraph's event."""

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
    """Text is dear to paint, and an axis seldom changes. Qt would reuse a cache of another size."""
    for item in (axis, axis.label):
        item.setCacheMode(QGraphicsItem.CacheMode.NoCache)
        item.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
