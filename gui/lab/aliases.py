"""Lights up a bucket's bins in a live spectrum, and tells which bin the pointer means there."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF
from PySide6.QtGui import QPainter

from sfft_sdr.gui.lab.canvas import Bucket
from sfft_sdr.gui.lab.style import LIT
from sfft_sdr.gui.views.columns import BinGrid
from sfft_sdr.gui.views.view_item import ViewItem
from sfft_sdr.sensing.reading import Reading

_REACH_PIXELS, _TICK_PIXELS = 6, 12


class Aliases(ViewItem):
    """A tick for each bin of a bucket, and a bar for each of those that were found."""

    hz = found_hz = np.empty(0)

    def place(self, bucket: Bucket | None, reading: Reading | None) -> None:
        self.hz = self.found_hz = np.empty(0)
        if bucket and reading:
            n = reading.frame.n
            self.hz, self.found_hz = (
                BinGrid.of(reading.frame).hz((bins + n // 2) % n)
                for bins in (np.arange(bucket.rest, n, bucket.size), bucket.among(reading.bins))
            )
        self.update()

    def bin_at(self, point: QPointF, reading: Reading) -> Bucket:
        """A pixel spans many bins, so the strongest line within reach is meant, if there is one."""
        n, reach = reading.frame.n, _REACH_PIXELS * self.getViewBox().viewPixelSize()[0]
        if (near := abs(reading.bin_frequencies_hz - point.x()) <= reach).any():
            return Bucket(n, int(reading.bins[near][reading.bin_dbfs[near].argmax()]))
        return Bucket(n, (round(BinGrid.of(reading.frame).place(point.x())) - n // 2) % n)

    def paint(self, painter: QPainter, *_: Any) -> None:
        to_pixels = painter.transform()
        box = to_pixels.mapRect(self._bounds)
        painter.resetTransform()
        ticks, bars = (self.hz, box.bottom() - _TICK_PIXELS, 1), (self.found_hz, box.top(), 5)
        for hz, top, width in (ticks, bars):
            xs = np.unique(np.rint(hz * to_pixels.m11() + to_pixels.dx()))
            painter.setPen(pg.mkPen(LIT, width=width))
            painter.drawLines([QLineF(x, top, x, box.bottom()) for x in xs if 0 <= x < box.right()])
