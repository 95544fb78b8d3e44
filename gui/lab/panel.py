"""The Lab panel, which holds the teaching views in tabs and feeds them from the session."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import QPointF, QSize, QTimer
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QLabel, QTabWidget, QWidget

from sfft_sdr.gui.controller import Controller
from sfft_sdr.gui.lab.aliases import Aliases
from sfft_sdr.gui.lab.blackboard import Blackboard
from sfft_sdr.gui.lab.buckets import BucketsView
from sfft_sdr.gui.lab.canvas import Bucket
from sfft_sdr.gui.lab.comparison import AlgorithmComparison, ComparisonView
from sfft_sdr.gui.lab.parameters import ParameterControls
from sfft_sdr.gui.lab.samples import SamplesView
from sfft_sdr.gui.lab.scene import SceneControls
from sfft_sdr.gui.lab.style import STYLE_SHEET, caption
from sfft_sdr.gui.lab.truth import TruthView, score
from sfft_sdr.gui.views.plot import Plot
from sfft_sdr.gui.widgets import open_dialog, row
from sfft_sdr.session import SCENE, Session, Snapshot, State, Update

_REDRAW_MS = 200
"""Slower than the frame rate, so that buckets and counts can be read."""


class LabPanel(QWidget):
    """Shows how the session's algorithm works. The session traces only while this is visible."""

    def __init__(self, session: Session, controller: Controller, *spectra: Plot) -> None:
        super().__init__()
        self._session = session
        self._state: State = State()
        self._snapshot: Snapshot | None = None
        self._drawn: Snapshot | None = None
        self._comparison: AlgorithmComparison | None = None
        self._comparison_of: object = None
        self._comparison_drawn: object = None
        self._comparison_wanted = False

        self.algorithm = ParameterControls(controller)
        self.controls = SceneControls(self.algorithm)
        self.samples, self.buckets = SamplesView(), BucketsView()
        self.truth, self.comparison = TruthView(), ComparisonView()
        self.tabs, self.pointed = QTabWidget(), QLabel()
        self.aliases = [plot.add(Aliases(), layer=-1) for plot in spectra]
        self.waiting = caption()
        self.waiting.setText("The views return when the algorithm has been compiled.")
        self.waiting.hide()
        self._lay_out()

        self._timer = QTimer(self, interval=_REDRAW_MS)
        self._timer.timeout.connect(self._refresh)
        self.tabs.currentChanged.connect(self._draw)
        self.controls.scene_chosen.connect(session.open_scene)
        self.controls.freeze.clicked.connect(session.set_paused)
        self.buckets.steps.moved.connect(lambda: session.set_paused(True))
        self.comparison.run.clicked.connect(self._ask_for_comparison)
        self.controls.blackboard.clicked.connect(lambda: open_dialog(Blackboard(self)))
        self.buckets.canvas.pointed.connect(self._light)
        for plot in spectra:
            plot.pointed.connect(self._point_in_spectrum)

    def show_update(self, update: Update) -> None:
        """Store the update, to be drawn at the panel's next refresh."""
        if self.isVisible():
            if update.state.epoch != self._state.epoch:
                self.buckets.steps.index = 0
            self._state = update.state
            self._snapshot = update.snapshot
            if bool(update.preview) != self.tabs.isHidden():
                self.tabs.setHidden(bool(update.preview))
                self.waiting.setVisible(bool(update.preview))
                self.controls.score.clear()

    def sizeHint(self) -> QSize:
        """Just tall enough for the table, which leaves the most to the spectra."""
        return QSize(880, 290)

    def showEvent(self, event: QShowEvent) -> None:
        self._session.switch(tracing=True)
        self._timer.start()

    def hideEvent(self, event: QHideEvent) -> None:
        self._session.switch(tracing=False)
        self._timer.stop()
        self._snapshot = self._drawn = None
        self._comparison_wanted = False
        self._light(None)
        if self._comparison and not self._comparison.done:
            self._comparison.cancelled = True
            self._comparison = None
            self.comparison.clear()

    def _lay_out(self) -> None:
        self.setStyleSheet(STYLE_SHEET)
        self.tabs.addTab(self.samples, "Samples")
        self.tabs.addTab(self.buckets, "Buckets")
        self.tabs.addTab(self.truth, "Truth")
        self.tabs.addTab(self.comparison, "All algorithms")
        self.pointed.setMinimumWidth(280)
        self.tabs.setCornerWidget(self.pointed)
        box = row(self, self.controls, self.tabs, self.waiting, wide=self.tabs)
        box.setStretchFactor(self.waiting, 1)
        box.setContentsMargins(6, 4, 6, 4)
        box.setSpacing(10)

    def _refresh(self) -> None:
        self.algorithm.show_state()
        self.controls.freeze.setChecked(self._state.paused)
        self.controls.show_scene_open(self._state.spec == SCENE)
        if self._snapshot is not self._drawn:
            self._draw()
        self._follow_comparison()

    def _draw(self, *_: Any) -> None:
        """Draw the score and the current tab."""
        self._drawn = self._snapshot
        if not self._snapshot:
            return
        reading, truth = self._snapshot.reading, self._snapshot.truth
        scored = None if truth is None else score(reading, truth)
        self.controls.show_score(scored, reading.status)
        view = self.tabs.currentWidget()
        if view is self.truth:
            self.truth.draw(reading, scored)
        elif isinstance(view, SamplesView | BucketsView):
            view.draw(reading)
        self._light(self.buckets.canvas.lit)

    def _point_in_spectrum(self, point: QPointF | None) -> None:
        if self._drawn and self.tabs.currentWidget() is self.buckets:
            self._light(
                None if point is None else self.aliases[0].bin_at(point, self._drawn.reading)
            )

    def _light(self, bucket: Bucket | None) -> None:
        """Show a bucket, or one bin, both in the spectra and among the buckets."""
        reading, text = self._drawn.reading if self._drawn else None, ""
        self.buckets.canvas.lit = bucket
        self.buckets.canvas.update()
        for aliases in self.aliases:
            aliases.light(bucket, reading)
        if bucket and reading:
            (size, rest), n, found = bucket, reading.frame.n, bucket.among(reading.bins).size
            text = f"Bin {rest}" if size == n else f"Bucket {rest}: {n // size} bins, {found} found"
        self.pointed.setText(text)

    def _ask_for_comparison(self) -> None:
        """Pause. The comparison starts once the session has handed over the frozen frame."""
        self._comparison_wanted = True
        self._session.set_paused(True)

    def _follow_comparison(self) -> None:
        state, snapshot = self._state, self._snapshot
        if not (snapshot and state.settings):
            return
        subject = (state.epoch, snapshot.reading.frame, replace(state.settings, algorithm="auto"))
        if self._comparison_wanted and snapshot.frame and not state.busy:
            self._comparison_wanted, self._comparison_of = False, subject
            self._comparison = AlgorithmComparison(snapshot.frame, state.settings, snapshot.truth)
        if comparison := self._comparison:
            progress = (comparison, len(comparison.trials), subject != self._comparison_of)
            if progress != self._comparison_drawn:
                self._comparison_drawn = progress
                self.comparison.draw(comparison, stale=progress[-1])
