"""The range to sweep, the button that starts it, and what comes of it."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QLabel, QLineEdit, QPushButton, QWidget

from sfft_sdr.common.errors import BadValue, UserError, describe_error
from sfft_sdr.common.notices import Notice
from sfft_sdr.common.units import format_hz
from sfft_sdr.common.wording import printable
from sfft_sdr.gui.controller import Controller
from sfft_sdr.gui.files import as_csv
from sfft_sdr.gui.levels import calibrated, short_hz, short_level
from sfft_sdr.gui.notices import Failure, explain
from sfft_sdr.gui.sweep.view import SweepView
from sfft_sdr.gui.widgets import column, plain_label, row, switch, wrapping_label
from sfft_sdr.sensing.reading import Emitter
from sfft_sdr.session import Session, State, Update
from sfft_sdr.session.sweeping import SweepPlanner
from sfft_sdr.sweep import Grid, Sweep, Sweeper
from sfft_sdr.sweep.formats import csv_lines, summary
from sfft_sdr.sweep.saved import read_survey

_HINT = "Wheel: zoom.  Drag: pan.  Double click: tune to a peak."
_REACH_PIXELS = 4
"""How far a double click may miss its peak."""


class SweepPanel(QWidget):
    """Sweeps with the session's source, which is tuned back when the sweep stops."""

    peak_chosen = Signal(float)
    opened = Signal()
    """A saved sweep is on show."""

    def __init__(self, session: Session, controller: Controller) -> None:
        super().__init__()
        self._session, self._controller, self._state = session, controller, State()
        self._planner: SweepPlanner | None = None
        self._swept: str | None = None
        """The source of the sweep on show."""
        self.range = QLineEdit("400M:470M:1k")
        self.range.setAccessibleName("Range")
        self.range.setToolTip("LOW:HIGH:BIN, as for rtl_power")
        self.range.setFixedWidth(190)
        self.button = QPushButton("Start")
        self.message = wrapping_label("message")
        self.readout = plain_label("message", _HINT)
        self.view = SweepView()
        parts = QLabel("Range"), self.range, self.button, self.message
        row(top := QWidget(), *parts, wide=self.message)
        column(self, {top: 0, self.view: 1, self.readout: 0}, spacing=6)
        self._show_range()
        self.range.textEdited.connect(self._show_range)
        self.range.returnPressed.connect(self._start)
        self.button.clicked.connect(lambda: self._stop() if self._planner else self._start())
        self.view.spectrum.pointed.connect(self._point)
        self.view.spectrum.clicked.connect(self._click)
        self.view.waterfall.clicked.connect(self._click)
        controller.sweep_chosen.connect(self._open)
        self.switch = switch(self, "Sweep", "Ctrl+4", "Sweep a wider range", lambda _: None)
        self.switch.toggled.connect(self.setVisible)
        self.hide()

    @property
    def under_way(self) -> bool:
        return self._planner is not None

    def show_update(self, update: Update) -> None:
        if update.state.spec != self._state.spec and update.state.length is not None:
            self.switch.setChecked(False)  # A recording is opened to be seen, as it cannot sweep.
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

    def levels_csv(self) -> bytes:
        """The passes that are kept, as the command writes them."""
        passes, made = self._to_export(), self.view.survey.sweeps
        if 0 < len(passes) < made:
            Notice(
                f"Only the last {len(passes)} of {made} passes are exported: to save all of a long "
                "sweep, use sfft-sdr sweep."
            ).publish()
        return "".join(line for sweep in passes for line in csv_lines(sweep)).encode()

    def emitters_csv(self) -> bytes:
        """Those of the newest pass."""
        if not (passes := self._to_export()):
            return b""
        table = [Emitter._fields, *passes[-1].emitters]
        return as_csv(calibrated(table, self.view.level_offset_db))

    def hideEvent(self, event: QHideEvent) -> None:
        """A closed panel must not go on retuning. A minimised window may."""
        if not event.spontaneous():
            self._stop()
        super().hideEvent(event)

    def _follow_calibration(self) -> None:
        """Another source's calibration does not hold for the sweep on show."""
        tuning, view = self._state.tuning, self.view
        applies = not view.survey.sweeps or self._state.spec == self._swept
        if tuning and applies and tuning.level_offset_db != view.level_offset_db:
            before = self._summary()
            view.calibrate(tuning.level_offset_db)
            self.readout.setText(_HINT)
            if before:
                self.message.setText(self.message.text().replace(before, self._summary()))

    def _show_range(self) -> None:
        """Until there is a sweep to show, the axis follows the range that is typed."""
        if not self.view.survey.sweeps:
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
        self.readout.setText(_HINT)
        self.range.setEnabled(False)
        self.button.setText("Stop")

    def _stop(self, message: str = "") -> None:
        if self._planner:
            self._planner = None
            self._session.sweep(None)
            self.message.setText(message or self._summary())
        self.range.setEnabled(True)
        self.button.setText("Start")

    def _open(self, path: Path) -> None:
        try:
            survey = read_survey(path)
        except (UserError, OSError) as error:
            self._controller.fail(error)
            return
        self._stop()
        self._swept = str(path)
        self.view.show_saved(survey)
        self.message.setText(f"{printable(path.name)}: {survey}")
        self.readout.setText(_HINT)
        self.switch.setChecked(True)
        self.opened.emit()

    def _calibrated(self, sweep: Sweep) -> Sweep:
        return replace(sweep, level_offset_db=self.view.level_offset_db)

    def _to_export(self) -> list[Sweep]:
        view = self.view
        if not view.passes:
            cause = "A saved sweep has only its levels" if view.survey.sweeps else "No pass yet"
            Notice(f"{cause}: to export, start a sweep and let it finish a pass.").publish()
        return list(map(self._calibrated, view.passes))

    def _summary(self) -> str:
        return f"Sweep of {summary(self._calibrated(sweep))}" if (sweep := self.view.sweep) else ""

    def _peak(self, hz: float) -> tuple[float, Emitter | None]:
        """The highest bin near a frequency, and the strongest emitter that reaches into it."""
        survey, sweep = self.view.survey, self.view.sweep
        hz = survey.peak_near(hz, _REACH_PIXELS * self.view.spectrum.view.viewPixelSize()[0])
        there = [
            emitter
            for emitter in (sweep.emitters if sweep else [])
            if abs(emitter.frequency_hz - hz) <= (emitter.bandwidth_hz + survey.step_hz) / 2
        ]
        return hz, max(there, key=lambda emitter: emitter.power_dbfs, default=None)

    def _click(self, point: QPointF, click: Any) -> None:
        if not (click.double() and click.button() == Qt.MouseButton.LeftButton):
            return
        if not (self.view.survey.sweeps and self._controller.is_tunable):
            Notice("Tuning to a peak needs a sweep, and a radio or the simulator.").publish()
            return
        hz, emitter = self._peak(point.x())
        assert self._state.tuning
        # A carrier may lie anywhere in its bin, and the DC spike must stay below all of that.
        below_hz = min(self.view.survey.step_hz / 2, self._state.tuning.sample_rate / 4)
        self.switch.setChecked(False)
        self.peak_chosen.emit(emitter.frequency_hz if emitter else hz - below_hz)

    def _point(self, point: QPointF | None) -> None:
        """Name what a double click would tune to."""
        survey, offset = self.view.survey, self.view.level_offset_db
        if point is None or not survey.sweeps:
            self.readout.setText(_HINT)
            return
        hz, emitter = self._peak(point.x())
        if emitter:
            width = short_hz(emitter.bandwidth_hz)
            level = short_level(emitter.power_dbfs, offset)
            self.readout.setText(f"{format_hz(emitter.frequency_hz)}, {width} wide, {level}")
        else:
            level = short_level(
                survey.highest[round((hz - survey.low_hz) / survey.step_hz)], offset
            )
            self.readout.setText(f"{format_hz(hz)}, at most {level}")
