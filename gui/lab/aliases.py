"""Lights up a bucket's bins in a live spectrum, and tells which bin the pointer means there."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QPainter

from sfft_sdr.gui.lab.canvas import Bucket
from sfft_sdr.gui.lab.style import LIT
from sfft_sdr.gui.views.annotations import Across, Annotation
from sfft_sdr.gui.views.columns import BinGrid
from sfft_sdr.sensing.reading import Reading

_REACH_PIXELS, _TICK_PIXELS = 6, 12


class Aliases(Annotation):
    """A tick for each bin of a bucket, and a bar for each of those that were found."""

    def light(self, bucket: Bucket | None, reading: Reading | None) -> None:
        if bucket and reading:
            band, n = BinGrid.of(reading.frame), reading.frame.n
            both = np.arange(bucket.rest, n, bucket.size), bucket.among(reading.bins)
            self.place([band.hz((bins + n // 2) % n) for bins in both])
        else:
            self.place([])

    def bin_at(self, point: QPointF, reading: Reading) -> Bucket:
        """A pixel spans many bins, so the strongest line within reach is meant, if there is one."""
        n, reach = reading.frame.n, _REACH_PIXELS * self.getViewBox().viewPixelSize()[0]
        if (near := abs(reading.bin_frequencies_hz - point.x()) <= reach).any():
            return Bucket(n, int(reading.bins[near][reading.bin_dbfs[near].argmax()]))
        return Bucket(n, (round(BinGrid.of(reading.frame).place(point.x())) - n // 2) % n)

    def draw(self, painter: QPainter, plot: QRectF, across: Across) -> None:
        (hz, found_hz), bottom = self.items, plot.bottom()
        for each, top, width in ((hz, bottom - _TICK_PIXELS, 1), (found_hz, plot.top(), 5)):
            xs = np.unique(np.rint(across(each)))
            painter.setPen(pg.mkPen(LIT, width=width))
            painter.drawLines([QLineF(x, top, x, bottom) for x in xs if 0 <= x < plot.right()])
