"""A range of levels that follows the spectra until it is set by hand."""

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from sfft_sdr.gui.views.ranges import Levels
from sfft_sdr.gui.widgets import NumberBox, row

_LOWEST, _HIGHEST, _NARROWEST = -300, 200, 5
"""Samples in floating point may lie far above full scale."""


class LevelRange(QWidget):
    """Two boxes that read as the level axes do. Changing either turns Auto off.

    What it takes and gives is in dBFS, so that a kept range suits sources of any calibration.
    """

    chosen = Signal(object)
    """The `Levels`, or None for automatic ones."""

    def __init__(self, name: str, tip: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setToolTip(tip)
        self._offset_db = 0.0
        self.auto = QCheckBox("Auto")
        self.auto.setChecked(True)
        self.low = NumberBox(f"{name}, bottom", _LOWEST, _HIGHEST - _NARROWEST, step=5)
        self.high = NumberBox(f"{name}, top", _LOWEST + _NARROWEST, _HIGHEST, step=5)
        row(self, self.low, self.high, self.auto).setSpacing(3)
        # The end that is being moved pushes the other ahead of it.
        self.low.valueChanged.connect(
            lambda low: self._choose(low, max(self.high.value(), low + _NARROWEST))
        )
        self.high.valueChanged.connect(
            lambda high: self._choose(min(self.low.value(), high - _NARROWEST), high)
        )
        self.auto.clicked.connect(
            lambda on: self.release() if on else self._choose(self.low.value(), self.high.value())
        )

    def fix(self, low: float, high: float) -> None:
        """Choose a range, unless it is too narrow or out of bounds."""
        self._choose(low + self._offset_db, high + self._offset_db)

    def release(self) -> None:
        self.auto.setChecked(True)
        self.chosen.emit(None)

    def show_range(self, levels: Levels, offset_db: float | None) -> None:
        """Show the range in force, except while the user is choosing another."""
        if not (self.low.hasFocus() or self.high.hasFocus()):
            offset = self._offset_db = offset_db or 0.0
            lowest, highest = _LOWEST + round(offset), _HIGHEST + round(offset)
            with QSignalBlocker(self.low), QSignalBlocker(self.high):
                self.low.setRange(lowest, highest - _NARROWEST)
                self.high.setRange(lowest + _NARROWEST, highest)
            self._show((levels[0] + offset, levels[1] + offset))

    def _choose(self, low: float, high: float) -> None:
        """The ends are as the boxes read."""
        low, high, offset = round(low), round(high), self._offset_db
        if low >= self.low.minimum() and low + _NARROWEST <= high <= self.high.maximum():
            self.auto.setChecked(False)
            self._show((low, high))
            self.chosen.emit((low - offset, high - offset))

    def _show(self, levels: Levels) -> None:
        for box, level in zip((self.low, self.high), levels, strict=True):
            with QSignalBlocker(box):
                box.setValue(round(level))
