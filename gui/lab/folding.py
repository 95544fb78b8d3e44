"""The blackboard's picture: the spectrum, and below it the buckets as a fold, a graph or a tree."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, QVariantAnimation, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent

from sfft_sdr.gui import theme
from sfft_sdr.gui.lab.canvas import Bucket, Canvas, Cell, Layout
from sfft_sdr.gui.lab.layouts import tree_layout
from sfft_sdr.gui.lab.lesson import Lesson, Slide, listed
from sfft_sdr.gui.lab.style import LIT, write

_STEM, _BASE, _ROW = 80, 115, 24
"""Pixels: the stem of a tone of 1, where the stems stand, and the height of a bin."""
_WIDEST_CELL, _DIAL, _EDGE, _FOLD_MS = 64, 9, 10, 1500


class Folding(Canvas):
    chosen = Signal(object)
    """A `Bucket` was clicked."""
    placed = Signal(int, float)
    """A bin was clicked, at the height of a tone of that value."""

    lesson: Lesson
    slide: Slide
    shift = 0

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(520, 330)
        self.edges: list[QLineF] = []
        """From a tone to a bucket, as they were last painted."""
        self.fold = QVariantAnimation(self, startValue=0.0, endValue=1.0, duration=_FOLD_MS)
        self.fold.valueChanged.connect(lambda _: self.update())

    def bin_box(self, f: int) -> QRectF:
        width = (self.width() - 2 * _EDGE) / self.lesson.n
        return QRectF(_EDGE + f * width, _BASE, width, _ROW)

    def bucket_at(self, point: QPointF) -> Bucket | None:
        if self.stages and point.y() < _BASE + _ROW:
            f = int((point.x() - _EDGE) // self.bin_box(0).width())
            dials = (t for t in self.lesson.tones if QLineF(point, self._head(t)).length() < _DIAL)
            f = next(dials, f)  # A bin may be too narrow to hit twice.
            return Bucket(self.lesson.n, f) if 0 <= f < self.lesson.n else None
        return super().bucket_at(point)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        point = event.position()
        if bucket := super().bucket_at(point):
            self.chosen.emit(bucket)
        elif bucket := self.bucket_at(point):
            self.placed.emit(bucket.rest, min(1, max(0.2, round((_BASE - point.y()) / _STEM, 1))))

    def arrange(self) -> Layout:
        if self.slide.view == "tree":
            area = QRectF(self.rect()).adjusted(0, _BASE + 2 * _ROW, 0, 0)
            return tree_layout(self.stages, range(self.stages[0].size), area)
        slots = sum(kinds.size + 1 for kinds in self.stages) - 1
        width, top = min(_WIDEST_CELL, self.width() / slots), self.height() - 4 * _ROW
        left, cells, titles = (self.width() - slots * width) / 2, [], []
        for kinds in self.stages:
            titles.append((QPointF(left, self.height() - 4), f"B = {kinds.size}"))
            for b, kind in enumerate(kinds):
                box = QRectF(left + b * width + 1, top, width - 2, min(width, 2 * _ROW))
                cells.append(Cell(Bucket(kinds.size, b), kind, box))
            left += (kinds.size + 1) * width
        return cells, titles

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self.stages:
            with QPainter(self) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                self._paint_spectrum(painter)
                self.edges = []
                for cell in self.cells:
                    self._paint_contents(painter, cell)

    def _head(self, f: int) -> QPointF:
        return QPointF(self.bin_box(f).center().x(), _BASE - self.lesson.tones[f] * _STEM)

    def _colour(self, f: int) -> str:
        if f in self.slide.found:
            return theme.SPARSE if f in self.lesson.tones else theme.MISSED
        return theme.EMITTER if f in self.lesson.tones else theme.PLOT

    def _is_lit(self, f: int) -> bool:
        return self.lit is not None and f % self.lit.size == self.lit.rest

    def _paint_bin(self, painter: QPainter, f: int, box: QRectF) -> None:
        colour = self._colour(f)
        painter.fillRect(box, LIT if self._is_lit(f) else theme.STOPBAND)
        inset = min(box.width(), box.height()) / (6 if self._is_lit(f) else 24)
        painter.fillRect(box.adjusted(inset, inset, -inset, -inset), colour)
        write(painter, box, f" {f} ", theme.MUTED if colour == theme.PLOT else "black")

    def _paint_spectrum(self, painter: QPainter) -> None:
        for f in range(self.lesson.n):
            self._paint_bin(painter, f, self.bin_box(f))
        if self.lit and self.lit.size == self.lesson.n:  # Narrow bins have no room for numbers.
            label = self.bin_box(self.lit.rest).adjusted(-20, _ROW, 20, _ROW)
            write(painter, label, str(self.lit.rest), LIT)
        for f in self.lesson.tones:
            head, hand = self._head(f), _DIAL * self.lesson.atoms([f])[0, self.shift]
            painter.setPen(pg.mkPen(LIT if self._is_lit(f) else self._colour(f), width=2))
            painter.drawLine(QPointF(head.x(), _BASE), head + QPointF(0, _DIAL))
            painter.drawEllipse(head, _DIAL, _DIAL)
            painter.drawLine(head, head + QPointF(hand.real, -hand.imag))
            write(painter, QRectF(head.x() - 20, head.y() - 30, 40, 20), str(f))

    def _paint_contents(self, painter: QPainter, cell: Cell) -> None:
        """List a bucket's tones, and join them to it or stack all its bins above it."""
        box, (size, rest), n = cell.box, cell.bucket, self.lesson.n
        tones = [f for f in cell.bucket.among(self.lesson.bins) if f not in self.slide.peeled]
        if tones:
            x = box.center().x()
            xs = [c.box.center().x() for c in self.cells if c is not cell and c.box.y() == box.y()]
            # Mirrored in both edges, so that the label stays on the canvas too.
            width = min(abs(x - other) for other in (-x, 2 * self.width() - x, *xs))
            label = QRectF(x - width / 2, box.bottom() + 2, width, 18)
            painter.setBackgroundMode(Qt.BGMode.OpaqueMode)
            if not write(painter, label, listed(tones), theme.EMITTER):
                write(painter, label, f"{len(tones)} tones", theme.EMITTER)
            painter.setBackgroundMode(Qt.BGMode.TransparentMode)
        if self.slide.view == "fold":
            height = min(_ROW, (box.top() - _BASE - 2 * _ROW) * size / n)
            for row, f in enumerate(range(rest, n, size)):
                end = box.x(), box.top() - 8 - (n // size - row) * height, box.width(), height
                start, share = np.array(self.bin_box(f).getRect()), self.fold.currentValue()
                self._paint_bin(painter, f, QRectF(*start + share * (end - start)))
        elif self.slide.view != "tree":
            for f in tones:
                edge = QLineF(self.bin_box(f).center().x(), _BASE + _ROW, box.center().x(), box.y())
                self.edges.append(edge)
                is_lit = self.lit and cell.holds(self.lit) and self._is_lit(f)
                painter.setPen(
                    pg.mkPen(LIT if is_lit else self._colour(f), width=4 if is_lit else 2)
                )
                painter.drawLine(edge)
