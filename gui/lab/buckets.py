"""The buckets of a traced run, one round or one layer of its tree at a time."""

from itertools import groupby
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtWidgets import QScrollBar, QWidget

from sfft_sdr.common.wording import counted
from sfft_sdr.core.trace import MULTI_TON, UNSEEN, Trace
from sfft_sdr.gui.lab.canvas import Canvas, Layout
from sfft_sdr.gui.lab.layouts import TREE_MARGIN, grid_layout, tree_layout
from sfft_sdr.gui.lab.style import NO_LINES, WAITING, button, caption, legend, stack
from sfft_sdr.gui.lines import line_floor
from sfft_sdr.gui.widgets import row
from sfft_sdr.sensing.reading import Reading

_LEAF_PIXELS = 26


class Round(NamedTuple):
    stages: list[np.ndarray]
    """The kind of each bucket in each stage."""
    found: int
    """The bins that no earlier round had found."""
    so_far: int


def rounds_of(trace: Trace) -> list[Round]:
    rounds = []
    known = np.empty(0, np.int64)
    before: dict[int, np.ndarray] = {}
    for _, steps in groupby(trace, lambda step: step.round):
        stages, earlier = [], known.size
        for step in steps:
            kinds = step.kinds.copy()
            if kinds.size in before:
                kinds[(kinds == UNSEEN) & (before[kinds.size] >= MULTI_TON)] = WAITING
            before[kinds.size] = kinds
            stages.append(kinds)
            known = np.union1d(known, step.bins)
        rounds.append(Round(stages, known.size - earlier, known.size))
    return rounds


def tally(stages: list[np.ndarray]) -> list[int]:
    """How many buckets there are of each kind."""
    counts = sum((np.bincount(kinds, minlength=WAITING + 1) for kinds in stages), np.zeros(5, int))
    return counts.tolist()


class LiveCanvas(Canvas):
    """A grid, or as many roots of a tree as fit, each above its descendants."""

    def __init__(self) -> None:
        super().__init__()
        self.is_tree = False
        self.scroller = QScrollBar(Qt.Orientation.Horizontal)
        self.scroller.setToolTip("Move along the top layer")
        self.scroller.valueChanged.connect(lambda _: self.update())

    def arrange(self) -> Layout:
        if not self.is_tree:
            return grid_layout(self.stages, self.width(), self.height())
        leaves, roots = (self.width() - TREE_MARGIN) // _LEAF_PIXELS, self.stages[0].size
        shown = max(1, min(roots, leaves >> (len(self.stages) - 1)))
        self.scroller.setPageStep(shown)
        self.scroller.setMaximum(roots - shown)
        first = self.scroller.value()
        return tree_layout(self.stages, range(first, first + shown), QRectF(self.rect()))


class Stepper(QWidget):
    """The buttons that move `index` back and on."""

    moved = Signal()

    def __init__(self, unit: str) -> None:
        super().__init__()
        self.index = 0
        self.back = button("Back", f"Hold still, and show the {unit} before")
        self.forward = button(f"Next {unit}", f"Hold still, and show the next {unit}")
        row(self, self.back, self.forward)
        for by, made in ((-1, self.back), (1, self.forward)):
            made.clicked.connect(lambda _, by=by: self._move(by))
        self.among(0)

    def among(self, count: int) -> int:
        """Keep the index below `count`, and return it."""
        self.index = max(0, min(self.index, count - 1))
        self.back.setEnabled(self.index > 0)
        self.forward.setEnabled(self.index < count - 1)
        return self.index

    def _move(self, by: int) -> None:
        self.index += by
        self.moved.emit()


class BucketsView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._rounds: list[Round] = []
        self._reported, self._has_lines = 0, True
        self.caption, self.canvas, self.legend = caption(), LiveCanvas(), caption(rich=True)
        self.steps = Stepper("round")
        self.steps.moved.connect(self._draw_round)
        stack(self, [self.caption, self.steps], self.canvas, self.canvas.scroller, self.legend)

    def draw(self, reading: Reading) -> None:
        self._rounds, self._reported = rounds_of(reading.trace or []), reading.bins.size
        self._has_lines = line_floor(reading) is not None
        self.canvas.is_tree = reading.algorithm.startswith("dsfft")
        self.canvas.scroller.setVisible(self.canvas.is_tree)
        self._draw_round()

    def _draw_round(self) -> None:
        count = len(self._rounds)
        index = self.steps.among(count)
        shown = self._rounds[index] if count else Round([], 0, 0)
        idle = "This run has no rounds." if self._has_lines else NO_LINES
        self.caption.setText(
            f"Round {index + 1} of {count}: {counted(shown.found, 'new bin')}, "
            f"{shown.so_far} so far, {self._reported} in the result."
            if count
            else idle
        )
        canvas, layers = self.canvas, [each.stages[0] for each in self._rounds[: index + 1]]
        canvas.stages = layers if canvas.is_tree else shown.stages
        self.legend.setText(legend(tally(canvas.stages), tree=canvas.is_tree) if count else "")
        canvas.update()
