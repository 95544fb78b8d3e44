"""What all pictures of buckets share: their cells, and lighting up the one under the pointer."""

from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from sfft_sdr.gui import theme
from sfft_sdr.gui.lab.style import LIT, paint_bucket


class Bucket(NamedTuple):
    """The bins that leave `rest` when divided by `size`. One bin of N is a bucket of size N."""

    size: int
    rest: int

    def among(self, bins: np.ndarray) -> np.ndarray:
        return bins[bins % self.size == self.rest]


class Cell(NamedTuple):
    bucket: Bucket
    kind: int
    box: QRectF
    parent: QPointF | None = None
    group: int = 1
    """How many neighbouring buckets it stands for."""

    def holds(self, part: Bucket) -> bool:
        size, rest = self.bucket
        return part.size % size == 0 and part.rest % size // self.group == rest // self.group


Layout = tuple[list[Cell], list[tuple[QPointF, str]]]
"""The cells, and titles with the start of their baselines."""


class Canvas(QWidget):
    pointed = Signal(object)
    """The `Bucket` under the pointer, or None."""

    def __init__(self) -> None:
        super().__init__(mouseTracking=True, minimumHeight=80)
        self.stages: list[np.ndarray] = []
        """The kind of each bucket in each stage, or in each layer of a tree."""
        self.cells: list[Cell] = []
        """As they were last painted."""
        self.lit: Bucket | None = None

    def arrange(self) -> Layout:
        raise NotImplementedError

    def bucket_at(self, point: QPointF) -> Bucket | None:
        return next((cell.bucket for cell in self.cells if cell.box.contains(point)), None)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.pointed.emit(self.bucket_at(event.position()))

    def leaveEvent(self, event: QEvent) -> None:
        self.pointed.emit(None)

    def paintEvent(self, event: QPaintEvent) -> None:
        self.cells, titles = self.arrange() if self.stages else ([], [])
        with QPainter(self) as painter:
            for start, title in titles:
                painter.drawText(start, title)
            painter.setPen(pg.mkPen(theme.MUTED))
            for cell in self.cells:
                if cell.parent:
                    painter.drawLine(cell.parent, QPointF(cell.box.center().x(), cell.box.top()))
            for cell in self.cells:
                paint_bucket(painter, cell.box, cell.kind, cell.bucket.rest)
            painter.setPen(pg.mkPen(LIT, width=3))
            painter.drawRects([c.box for c in self.cells if self.lit and c.holds(self.lit)])
