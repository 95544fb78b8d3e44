"""The samples that were taken, a row for each stage."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from sfft_sdr.core.request import Request
from sfft_sdr.gui import theme
from sfft_sdr.gui.lab.sampling import Comb, column_edges, combs_of
from sfft_sdr.gui.lab.style import button, caption, new_plot
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.wording import percent

ROW_HEIGHT = 0.8
_CLOSE_UP = 600


class SamplesView(QWidget):
    """A bar is a sample. Where a pixel covers several, its height is the share taken of them."""

    def __init__(self) -> None:
        super().__init__()
        self._requests: list[Request] = []
        self._combs: list[Comb] = []
        self._n = 0
        self.caption = caption()
        self.whole = button("Whole frame", "A bar's height is the share taken", checkable=True)
        self.plot = new_plot("Sample number in the frame")
        self.plot.getAxis("bottom").tickStrings = lambda values, *_: [f"{v:.0f}" for v in values]
        self.plot.getAxis("left").setWidth(190)
        self.bars = pg.BarGraphItem(
            x0=[], x1=[], y0=[], height=[], pen=theme.SPARSE, brush=theme.SPARSE
        )
        self.plot.addItem(self.bars)
        top = QHBoxLayout()
        top.addWidget(self.caption, stretch=1)
        top.addWidget(self.whole)
        column = QVBoxLayout(self)
        column.addLayout(top)
        column.addWidget(self.plot, stretch=1)
        self.whole.toggled.connect(self._frame_view)
        self.plot.getViewBox().sigXRangeChanged.connect(self._draw_bars)
        self.plot.getViewBox().sigResized.connect(self._draw_bars)

    def draw(self, reading: Reading) -> None:
        self.caption.setText(
            f"{reading.algorithm} took {reading.samples_used} of {reading.frame.n} samples "
            f"({percent(reading.share_sampled)}), in blue. Scroll to zoom."
        )
        if reading.requests == self._requests:
            return
        self._requests, self._combs = reading.requests, combs_of(reading.requests)
        ticks = [(ROW_HEIGHT / 2 - row, comb.label) for row, comb in enumerate(self._combs)]
        self.plot.getAxis("left").setTicks([ticks])
        self.plot.setYRange(0.9 - len(ticks), 0.9, padding=0)
        if reading.frame.n != self._n:
            self._n = reading.frame.n
            self.plot.setLimits(xMin=0, xMax=self._n, minXRange=16)
            self._frame_view()
        self._draw_bars()

    def _frame_view(self, *_: Any) -> None:
        half = (self._n if self.whole.isChecked() else _CLOSE_UP) / 2
        self.plot.setXRange(self._n / 2 - half, self._n / 2 + half, padding=0)

    def _draw_bars(self, *_: Any) -> None:
        if not self._combs:
            return
        view = self.plot.getViewBox()
        low, high = view.viewRange()[0]
        edges = column_edges(low, high, self._n, max(_CLOSE_UP, int(view.width())))
        shares = np.array([comb.shares(edges) for comb in self._combs])
        rows, columns = shares.nonzero()
        self.bars.setOpts(
            x0=edges[columns],
            x1=edges[columns + 1],
            y0=-rows,
            height=ROW_HEIGHT * shares[rows, columns],
        )
