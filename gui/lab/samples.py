"""Which samples of a frame were read, in a row for each stage and a colour for each use.

The cost of drawing follows the size of the picture, and not that of the frame.
"""

from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QWidget

from sfft_sdr.common.wording import counted, percent
from sfft_sdr.core.request import Request, Stage
from sfft_sdr.gui import theme
from sfft_sdr.gui.lab.style import button, caption, new_plot, stack
from sfft_sdr.measure.layout import Use
from sfft_sdr.sensing.reading import Reading

ROW_HEIGHT = 0.8
_CLOSE_UP = 600
_COLOURS: dict[Use, str] = {
    "segments": theme.EMITTER,
    "lines": theme.SPARSE,
    "validation": theme.TRUTH,
}


class Comb(NamedTuple):
    """The samples of one stage: the same ascending `offsets` in each `period` of the frame."""

    use: Use
    label: str
    period: int
    offsets: np.ndarray

    def shares(self, edges: np.ndarray) -> np.ndarray:
        """The share of samples taken from each of the ascending `edges` up to the next."""
        periods, rest = np.divmod(edges, self.period)
        before = periods * self.offsets.size + np.searchsorted(self.offsets, rest)
        return np.diff(before) / np.diff(edges)


def combs_of(reading: Reading) -> list[Comb]:
    """One for each stage that the reading used. Two of them may share samples."""
    combs = []
    for use, stage in reading.uses:
        period = reading.frame.n // stage.buckets
        offsets = np.unique(-np.array(stage.shifts) % period)
        combs.append(Comb(use, _label(use, stage), period, offsets))
    return combs


def _label(use: Use, stage: Stage) -> str:
    if use == "lines":
        return f"Lines: B = {stage.buckets}, {counted(len(stage.shifts), 'shift')}"
    return f"{'Check' if use == 'validation' else 'Segment'}: {stage.size} in a row"


def close_up_centre(combs: list[Comb], n: int) -> float:
    """The middle of the check, where every row has samples."""
    return next((float(comb.offsets.mean()) for comb in combs if comb.use == "validation"), n / 2)


def column_edges(low: float, high: float, n: int, columns: int) -> np.ndarray:
    """Cut the samples from `low` to `high` into at most about `columns` runs of one length."""
    first = min(max(0, int(low)), n - 1)
    stop = min(max(first + 1, int(np.ceil(high))), n)
    return np.append(np.arange(first, stop, -(-(stop - first) // max(1, columns))), stop)


class SamplesView(QWidget):
    """A bar is a sample. Where a pixel covers several, its height is the share taken of them."""

    def __init__(self) -> None:
        super().__init__()
        self._uses: list[tuple[Use, Stage]] = []
        self._first: Request | None = None
        self._combs: list[Comb] = []
        self._n, self._centre = 0, 0.0
        self.caption = caption()
        self.whole = button("Whole frame", "A bar's height is the share taken", checkable=True)
        self.plot = new_plot("Sample number in the frame")
        self.plot.getAxis("bottom").tickStrings = lambda values, *_: [f"{v:.0f}" for v in values]
        self.plot.getAxis("left").setWidth(235)
        self.bars = {
            use: pg.BarGraphItem(x0=[], x1=[], y0=[], height=[], pen=colour, brush=colour)
            for use, colour in _COLOURS.items()
        }
        for bars in self.bars.values():
            self.plot.addItem(bars)
        stack(self, [self.caption, self.whole], self.plot)
        self.whole.toggled.connect(self._frame_view)
        self.plot.getViewBox().sigXRangeChanged.connect(self._draw_bars)
        self.plot.getViewBox().sigResized.connect(self._draw_bars)

    def draw(self, reading: Reading) -> None:
        self.caption.setText(
            f"{reading.samples_used} of {reading.frame.n} samples were read "
            f"({percent(reading.share_sampled)}). Rows may share some. Scroll to zoom."
        )
        if (reading.uses, reading.requests[0]) == (self._uses, self._first):
            return
        self._uses, self._combs = reading.uses, combs_of(reading)
        ticks = [(ROW_HEIGHT / 2 - row, comb.label) for row, comb in enumerate(self._combs)]
        self.plot.getAxis("left").setTicks([ticks])
        self.plot.setYRange(0.9 - len(ticks), 0.9, padding=0)
        # An adaptive algorithm's further stages change with each frame, and must not move the view.
        if reading.requests[0] != self._first:
            self._first, self._n = reading.requests[0], reading.frame.n
            self._centre = close_up_centre(self._combs, self._n)
            self.plot.setLimits(xMin=0, xMax=self._n, minXRange=16)
            self._frame_view()
        self._draw_bars()

    def _frame_view(self, *_: Any) -> None:
        close = self._centre - _CLOSE_UP / 2, self._centre + _CLOSE_UP / 2
        self.plot.setXRange(*((0, self._n) if self.whole.isChecked() else close), padding=0)

    def _draw_bars(self, *_: Any) -> None:
        if not self._combs:
            return
        view = self.plot.getViewBox()
        low, high = view.viewRange()[0]
        edges = column_edges(low, high, self._n, max(_CLOSE_UP, int(view.width())))
        shares = np.array([comb.shares(edges) for comb in self._combs])
        for use, bars in self.bars.items():
            rows, columns = (shares * [[comb.use == use] for comb in self._combs]).nonzero()
            bars.setOpts(
                x0=edges[columns],
                x1=edges[columns + 1],
                y0=-rows,
                height=ROW_HEIGHT * shares[rows, columns],
            )
