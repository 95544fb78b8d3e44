"""The lab's views together, and their dealings with the session."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import QSize, QTimer
from PySide6.QtGui import QHideEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QBoxLayout, QTabWidget, QWidget

from sfft_sdr.gui.lab.buckets_view import BucketsView
from sfft_sdr.gui.lab.contest import Contest
from sfft_sdr.gui.lab.contest_view import ContestView
from sfft_sdr.gui.lab.controls import Controls
from sfft_sdr.gui.lab.samples_view import SamplesView
from sfft_sdr.gui.lab.scoring import score
from sfft_sdr.gui.lab.style import STYLE_SHEET
from sfft_sdr.gui.lab.tree_view import TreeView
from sfft_sdr.gui.lab.truth_view import TruthView
from sfft_sdr.sensing.session import Session, Snapshot, State, Update

_REDRAW_MS = 200
"""Nobody can read buckets or counts at the frame rate."""
_NARROWEST = 560
_WIDE = 1000
"""From this width on, the controls stand beside the views and not above them."""


class LabPanel(QWidget):
    """Shows how the session's algorithm works. The session traces only while this is visible."""

    def __init__(self, session: Session, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._session = session
        self._state: State = State()
        self._snapshot: Snapshot | None = None
        self._drawn: Snapshot | None = None
        self._contest: Contest | None = None
        self._contest_of: object = None
        self._contest_drawn: object = None
        self._contest_wanted = False

        self.controls = Controls()
        self.samples, self.buckets, self.tree = SamplesView(), BucketsView(), TreeView()
        self.truth, self.contest = TruthView(), ContestView()
        self.tabs = QTabWidget()
        self._lay_out()

        self._timer = QTimer(self, interval=_REDRAW_MS)
        self._timer.timeout.connect(self._refresh)
        self.tabs.currentChanged.connect(self._draw)
        self.controls.scene_chosen.connect(session.open_scene)
        self.controls.freeze.clicked.connect(session.set_paused)
        self.buckets.stepped.connect(lambda: session.set_paused(True))
        self.contest.run.clicked.connect(self._ask_for_contest)

    def show_update(self, update: Update) -> None:
        """Take note of it. Drawing follows at the panel's own, slower pace."""
        if self.isVisible():
            if update.state.epoch != self._state.epoch:
                self.buckets.rewind()
            self._state = update.state
            self._snapshot = update.snapshot

    def sizeHint(self) -> QSize:
        """Just tall enough for the table, which leaves the most to the spectra."""
        return QSize(_WIDE, 290)

    def showEvent(self, event: QShowEvent) -> None:
        self._session.set_tracing(True)
        self._timer.start()

    def hideEvent(self, event: QHideEvent) -> None:
        self._session.set_tracing(False)
        self._timer.stop()
        self._snapshot = self._drawn = None
        self._contest_wanted = False
        if self._contest and not self._contest.done:
            self._contest.cancel()
            self._contest = None
            self.contest.clear()

    def resizeEvent(self, event: QResizeEvent) -> None:
        wide = self.width() >= _WIDE
        directions = QBoxLayout.Direction
        self._box.setDirection(directions.LeftToRight if wide else directions.TopToBottom)

    def _lay_out(self) -> None:
        self.setStyleSheet(STYLE_SHEET)
        # Left to the layout, the wide arrangement could never shrink into the narrow one.
        self.setMinimumWidth(_NARROWEST)
        for view, title in (
            (self.samples, "Samples"),
            (self.buckets, "Buckets"),
            (self.tree, "Tree"),
            (self.truth, "Truth"),
            (self.contest, "All algorithms"),
        ):
            self.tabs.addTab(view, title)
            if layout := view.layout():
                layout.setContentsMargins(6, 4, 6, 4)
                layout.setSpacing(4)
        self._box = QBoxLayout(QBoxLayout.Direction.LeftToRight, self)
        self._box.setContentsMargins(6, 4, 6, 4)
        self._box.setSpacing(10)
        self._box.addWidget(self.controls)
        self._box.addWidget(self.tabs, stretch=1)

    def _refresh(self) -> None:
        self.controls.freeze.setChecked(self._state.paused)
        # Only a scene made in code has no name of its own after "sim:".
        self.controls.show_scene_open(self._state.spec == self._state.name == "sim")
        if self._snapshot is not self._drawn:
            self._draw()
        self._follow_contest()

    def _draw(self, *_: Any) -> None:
        """Only the view in front."""
        self._drawn = self._snapshot
        if not self._snapshot:
            return
        reading, truth = self._snapshot.reading, self._snapshot.truth
        scored = None if truth is None else score(reading, truth)
        self.controls.show_score(scored, reading.status)
        view = self.tabs.currentWidget()
        if view is self.truth:
            self.truth.draw(reading, scored)
        elif isinstance(view, SamplesView | BucketsView | TreeView):
            view.draw(reading)

    def _ask_for_contest(self) -> None:
        """It starts when the session has paused and handed over the frame."""
        self._contest_wanted = True
        self._session.set_paused(True)

    def _follow_contest(self) -> None:
        state, snapshot = self._state, self._snapshot
        if not (snapshot and state.settings):
            return
        subject = (state.epoch, snapshot.reading.frame, replace(state.settings, algorithm="auto"))
        if self._contest_wanted and snapshot.frame and not state.busy:
            self._contest_wanted, self._contest_of = False, subject
            self._contest = Contest(snapshot.frame, state.settings, snapshot.truth)
        if contest := self._contest:
            progress = (contest, len(contest.outcomes), subject != self._contest_of)
            if progress != self._contest_drawn:
                self._contest_drawn = progress
                self.contest.draw(contest, stale=progress[-1])
