"""The range to sweep, the button that starts it, and what comes of it."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QPointF, QSize
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QHBoxLayout, QLabel, QLineEdit, QPushButton, QVBoxLayout, QWidget

from sfft_sdr.common.errors import BadValue, describe_error
from sfft_sdr.common.units import format_hz
from sfft_sdr.gui.levels import short_level
from sfft_sdr.gui.notices import Failure, explain
from sfft_sdr.gui.sweep.view import SweepView
from sfft_sdr.gui.widgets import plain_label, wrapping_label
from sfft_sdr.session import Session, State, Update
from sfft_sdr.session.commands import SweepPlanner
from sfft_sdr.sweep import Grid, Sweeper
from sfft_sdr.sweep.formats import summary


class SweepPanel(QWidget):
    """Sweeps with the session's source, which is tuned back when the sweep stops."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._state = session, State()
        self._planner: SweepPlanner | None = None
        self._swept: str | None = None
        """The source of the sweep on show."""
        self.range = QLineEdit("400M:470M:1k")
        self.range.setAccessibleName("Range")
        self.range.setToolTip("LOW:HIGH:BIN, as for rtl_power")
        self.range.setFixedWidth(190)
        self.button = QPushButton("Start")
        self.message = wrapping_label("message")
        self.readout = plain_label("message")
        self.view = SweepView()
        self._lay_out()
        self._show_range()
        self.range.textEdited.connect(self._show_range)
        self.range.returnPressed.connect(self._start)
        self.button.clicked.connect(lambda: self._stop() if self._planner else self._start())
        self.view.spectrum.pointed.connect(self._point)

    def show_update(self, update: Update) -> None:
        self._state, progress = update.state, update.sweep
        self._follow_calibration()
        if self._planner is None or (progress.planner is not self._planner and self._state.busy):
            return
        if progress.planner is not self._planner or self._state.ended:
            self._stop("The sweep stopped: the source has changed or ended")
        elif progress.failure:
            lead = "The sweep stopped" if progress.hops else "Cannot sweep"
            self._stop(f"{lead}: {explain(progress.failure)}")
            if describe_error(progress.failure) is None:
                Failure(progress.failure).publish()
        elif progress.hops:
            if progress.newest and progress.newest is not self.view.sweep:
                self.view.add(progress.newest)
            hop = f"Hop {progress.hop + 1} of {progress.hops}"
            self.message.setText(". ".join(filter(None, [hop, self._summary()])))

    def sizeHint(self) -> QSize:
        return QSize(super().sizeHint().width(), 290)

    def hideEvent(self, event: QHideEvent) -> None:
        """A closed panel must not go on retuning. A minimised window may."""
        if not event.spontaneous():
            self._stop()
        super().hideEvent(event)

    def _follow_calibration(self) -> None:
        """Another source's calibration does not hold for the sweep on show."""
        tuning, view = self._state.tuning, self.view
        applies = view.sweep is None or self._state.spec == self._swept
        if tuning and applies and tuning.level_offset_db != view.level_offset_db:
            before = self._summary()
            view.calibrate(tuning.level_offset_db)
            self.readout.clear()
            if before:
                self.message.setText(self.message.text().replace(before, self._summary()))

    def _lay_out(self) -> None:
        row = QHBoxLayout()
        for widget in (QLabel("Range"), self.range, self.button):
            row.addWidget(widget)
        row.addWidget(self.message, stretch=3)
        row.addWidget(self.readout, stretch=1)
        column = QVBoxLayout(self)
        column.setContentsMargins(12, 2, 12, 2)
        column.addLayout(row)
        column.addWidget(self.view, stretch=1)

    def _show_range(self) -> None:
        """Until there is a sweep to show, the axis follows the range that is typed."""
        if self.view.sweep is None:
            with suppress(BadValue):
                self.view.start(Grid.parse(self.range.text()))

    def _start(self) -> None:
        if not self._state.spec:
            self.message.setText("Pick a source, and wait for its first spectrum.")
            return
        try:
            grid = Grid.parse(self.range.text())
        except BadValue as error:
            self.message.setText(f"Cannot sweep: {explain(error)}")
            return
        self._planner, self._swept = partial(Sweeper.within, grid=grid), self._state.spec
        self._session.sweep(self._planner)
        self._session.set_paused(False)
        self.view.start(grid)
        self.range.setEnabled(False)
        self.button.setText("Stop")

    def _stop(self, message: str = "") -> None:
        if self._planner:
            self._planner = None
            self._session.sweep(None)
            self.message.setText(message or self._summary())
        self.range.setEnabled(True)
        self.button.setText("Start")

    def _summary(self) -> str:
        if self.view.sweep is None:
            return ""
        calibrated = replace(self.view.sweep, level_offset_db=self.view.level_offset_db)
        return f"Sweep of {summary(calibrated)}"

    def _point(self, point: QPointF | None) -> None:
        """Name the emitter that is nearest to the pointer."""
        sweep = self.view.sweep
        if point is None or not (sweep and sweep.emitters):
            self.readout.clear()
            return
        nearest = min(sweep.emitters, key=lambda emitter: abs(emitter.frequency_hz - point.x()))
        width = format_hz(float(f"{nearest.bandwidth_hz:.3g}"))
        level = short_level(nearest.power_dbfs, self.view.level_offset_db)
        self.readout.setText(f"{format_hz(nearest.frequency_hz)}, {width} wide, {level}")
