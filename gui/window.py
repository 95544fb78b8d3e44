"""The main window, which polls the session and hands what comes to its parts."""

import time
from itertools import chain

from PySide6.QtCore import QEvent, Qt, QTimer, Signal
from PySide6.QtGui import QAction, QActionGroup, QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent
from PySide6.QtWidgets import QMainWindow, QWidget

from sfft_sdr.common.wording import printable
from sfft_sdr.gui import theme
from sfft_sdr.gui.bookmarks import BookmarksMenu
from sfft_sdr.gui.controller import Controller
from sfft_sdr.gui.controls.toolbar import Controls
from sfft_sdr.gui.controls.transport import Transport
from sfft_sdr.gui.controls.tuner import Tuner
from sfft_sdr.gui.controls.view_options import ViewOptions
from sfft_sdr.gui.emitter_table import EmitterTable
from sfft_sdr.gui.files import Files, as_csv, as_png, dropped_file, emitters_csv
from sfft_sdr.gui.heard import Heard
from sfft_sdr.gui.help import KeysDialog
from sfft_sdr.gui.lab import LabPanel
from sfft_sdr.gui.messages import Messages
from sfft_sdr.gui.notices import NoticeBoard
from sfft_sdr.gui.panels import Scrolling, add_panel, fit_to_screen
from sfft_sdr.gui.preferences import Preferences
from sfft_sdr.gui.record_button import RecordButton
from sfft_sdr.gui.save_iq import SaveIq
from sfft_sdr.gui.status_line import FrameCounter, StatusLine
from sfft_sdr.gui.sweep import SweepPanel
from sfft_sdr.gui.views import SpectraView
from sfft_sdr.gui.widgets import (
    CLOSE_KEYS,
    QUIT_KEYS,
    action,
    button,
    column,
    open_dialog,
    release_focus,
    row,
)
from sfft_sdr.measure.window import WINDOWS
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.session import Session, Snapshot, Update
from sfft_sdr.session.preview import Preview

_POLL_MS = 8
_TEXT_SECONDS = 0.25
"""The interval between updates of text, which would be unreadable at the frame rate."""
_HEIGHT_FOR_ALL = 900
"""Pixels that the spectra, their waterfalls and the lab need together."""


class MainWindow(QMainWindow):
    """Shows `session`, and closes it on closing. `controller.open` gives it a source."""

    started = Signal()
    """The first spectrum has been drawn."""

    def __init__(self, session: Session, notices: NoticeBoard, preferences: Preferences) -> None:
        super().__init__()
        self._session, self._notices = session, notices
        self._update = Update()
        self._snapshot: Snapshot | None = None
        self._text_at = 0.0
        self.counter, self.heard = FrameCounter(), Heard()
        self.controller = Controller(session, preferences)

        self.spectra = SpectraView()
        self.view_options = ViewOptions(self.spectra, session, preferences)
        self.controls = Controls(self.controller, preferences)
        self.transport = Transport(session, self.view_options.switches["overview"])
        self.tuner = Tuner(self.spectra, self.controller)
        self.bookmarks = BookmarksMenu(self, self.spectra, self.tuner, preferences)
        self.messages = Messages(self, notices)
        self.status = StatusLine()
        self.emitters = EmitterTable()
        self.lab = LabPanel(session, self.controller, *self.spectra.plots)
        self.sweep = SweepPanel(session, self.controller)
        self.files = Files(self, session, self.controller)
        self.record = RecordButton(self.files, session, self.controller)
        self.save_iq = SaveIq(self, self.files, session, self.controller)
        self.panels: dict[str, QAction] = {}
        self._lay_out()
        self._add_panels()
        self._add_commands()

        self.emitters.picked.connect(self.spectra.zoom_to)
        self.emitters.centred.connect(self.tuner.centre_on)
        # The peak may lie anywhere in a bin of the sweep, and so outside an earlier zoom.
        self.sweep.peak_chosen.connect(self.spectra.show_whole_band)
        self.sweep.peak_chosen.connect(self.tuner.centre_on)
        self.sweep.opened.connect(self._show_opened_sweep)
        self.spectra.time_chosen.connect(self.transport.go_to)
        self.spectra.zoomed.connect(session.zoom)
        self.spectra.menu_wanted.connect(self.save_iq.offer)
        self.emitters.menu_wanted.connect(self.save_iq.offer)
        self.messages.remedy_chosen.connect(self.controller.apply)
        self.controller.asked.connect(notices.clear_error)
        self.controller.opening.connect(notices.clear_lines)
        self._timer = QTimer(self, interval=_POLL_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._poll)
        self._timer.start()

    def closeEvent(self, event: QCloseEvent) -> None:
        self._timer.stop()
        self.save_iq.stop.trigger()
        self._session.close()
        super().closeEvent(event)

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.WindowUnblocked:  # A dialog has closed.
            release_focus(self)
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """A box that has dealt with Enter or Escape passes the key on to here."""
        if event.key() in (Qt.Key.Key_Escape, Qt.Key.Key_Return, Qt.Key.Key_Enter):
            release_focus(self)
        super().keyPressEvent(event)

    def focusNextPrevChild(self, forwards: bool) -> bool:
        """Qt also calls this when the widget with the focus goes away, which is no Tab."""
        if (holder := self.focusWidget()) and not (holder.isVisible() and holder.isEnabled()):
            release_focus(self)
            return True
        return super().focusNextPrevChild(forwards)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if dropped_file(event.mimeData()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        if path := dropped_file(event.mimeData()):
            self.controller.open(path)

    def picture(self) -> bytes:
        """The window as PNG, with the figures of the frame that it shows."""
        self._show_text()
        return as_png(self)

    def _show_opened_sweep(self) -> None:
        if not self.isVisible():  # It was named on the command line.
            self.show()
            self.started.emit()

    def _trace_csv(self) -> bytes:
        return (
            self.sweep.levels_csv() if self.sweep.isVisible() else as_csv(self.spectra.trace_rows())
        )

    def _emitters_csv(self) -> bytes:
        if self.sweep.isVisible():
            return self.sweep.emitters_csv()
        return emitters_csv(self.heard.tracks, self.spectra.level_offset_db)

    def _lay_out(self) -> None:
        self.setStyleSheet(theme.STYLE_SHEET)
        self.setAcceptDrops(True)
        fit_to_screen(self)
        self.addToolBar(self.controls.toolbar)
        self.addToolBarBreak()
        self.addToolBar(self.messages.room)
        self.controls.panel.add_section("View", self.view_options.widgets())
        tuning = self.controls.tuning
        self.controls.panel.add_section("Offsets", (tuning.frequency_offset, tuning.level_offset))
        self.setCentralWidget(centre := QWidget())
        centre.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        parts = {self.spectra: 1, self.transport: 0, self.sweep: 1}
        column(centre, parts, spacing=2).setContentsMargins(12, 0, 12, 2)
        self.statusBar().setSizeGripEnabled(False)
        self.statusBar().addWidget(self.status, stretch=1)
        # Or the first field would take the keys that are shortcuts.
        centre.setFocus()

    def _add_panels(self) -> None:
        right = Qt.DockWidgetArea.RightDockWidgetArea
        bottom = Qt.DockWidgetArea.BottomDockWidgetArea
        for title, keys, tip, panel, area in (
            ("Emitters", "Ctrl+1", "List the emitters", self.emitters, right),
            ("Settings", "Ctrl+2", "Show more settings", self.controls.panel, right),
            ("Lab", "Ctrl+3", "See how the algorithm works", Scrolling(self.lab), bottom),
        ):
            self.panels[title] = add_panel(self, title, keys, tip, panel, area)
            self.panels[title].triggered.connect(lambda: self._show_text())
        self.panels["Sweep"] = self.sweep.switch
        for part in (self.spectra, self.transport, self.statusBar()):
            self.sweep.switch.toggled.connect(part.setHidden)
        # The lab explains the spectra, whose place a sweep takes.
        below = QActionGroup(self)
        below.setExclusionPolicy(QActionGroup.ExclusionPolicy.ExclusiveOptional)
        for title in ("Lab", "Sweep"):
            below.addAction(self.panels[title])

    def _add_commands(self) -> None:
        files, transport, options = self.files, self.transport, self.view_options
        files.add_export("picture.png", "Ctrl+S", self.picture)
        files.add_export("trace.csv", "Ctrl+T", self._trace_csv)
        files.add_export("emitters.csv", "Ctrl+E", self._emitters_csv)
        type_hz, centre = self.controls.tuning.frequency.start_typing, self.tuner.centre_on_marker
        forget = action(self, "Clear emitters", "C", "Empty the table", self.heard.clear)
        quit_ = action(self, "Quit", QUIT_KEYS, "Close the window", self.close)
        quit_.setShortcuts([quit_.shortcut(), CLOSE_KEYS])  # type: ignore[list-item]
        menus = {
            "&File": [
                files.open,
                self.record.command,
                self.save_iq.stop,
                *files.exports.values(),
                quit_,
            ],
            "&Source": [
                action(self, "Tune", "Ctrl+F", "Type a frequency", type_hz),
                action(self, "Centre on the marker", "T", "Tune to the marked emitter", centre),
                *(transport.pause, transport.step, transport.back),
                *(transport.rewind, transport.loop),
            ],
            "&View": [*options.switches.values(), *options.commands, forget, *self.panels.values()],
        }
        for title, commands in menus.items():
            menu = self.menuBar().addMenu(title)
            menu.setToolTipsVisible(True)
            menu.addActions(commands)
        self.menuBar().addMenu(self.bookmarks)
        listed = [*chain(*menus.values()), self.bookmarks.add]
        keys = action(
            self, "Keys and mouse", "F1", "List them", lambda: open_dialog(KeysDialog(self, listed))
        )
        self.menuBar().addMenu("&Help").addAction(keys)
        self._add_buttons([self.record.command, transport.pause, files.open, *self.panels.values()])

    def _add_buttons(self, commands: list[QAction]) -> None:
        """They stand beside the menus, which leaves the toolbar to the fields on any screen."""
        corner = self._corner = QWidget()
        layout = row(corner, self.record.progress, *map(button, commands))
        layout.setContentsMargins(0, 3, 8, 0)
        layout.setSpacing(4)
        self.menuBar().setNativeMenuBar(False)
        self.menuBar().setCornerWidget(corner)

    def _poll(self) -> None:
        before, update = self._update, self.controller.poll()
        self._update, state = update, update.state
        self.sweep.show_update(update)
        if self.sweep.under_way:  # The frames of its hops are not for the spectra.
            if time.monotonic() - self._text_at >= _TEXT_SECONDS:
                self._show_text()
            return
        if state.epoch != before.state.epoch:
            self._start_afresh()
        if state.settings != before.state.settings:
            self.status.forget_comparisons()
        if state.tuning != before.state.tuning:
            self.spectra.show_passband(state.tuning)
        resting = state.paused or state.ended
        # A preview may stay on show for long, so no earlier frame's lines may be left in it.
        self.spectra.set_resting(resting or update.preview is not None)
        wanted = self.view_options.switches["overview"].isChecked()
        self.spectra.show_overview(update.overview if wanted else None, update.stretch)
        if state.settings:
            self._show_frames(update, state.settings)
        if update.compared:
            self.status.add_comparison(update.compared.comparison)
        readings = len(update.readings)
        if update.preview and update.preview is not before.preview and state.settings:
            self._show_preview(update.preview, state.settings)
            readings = readings or int(update.preview.spectrum is not None)
        self._show_truth(update.snapshot)
        self.lab.show_update(update)
        drawn = bool(update.compared if self.spectra.lagging_reading else readings)
        self.counter.count(readings, update.dropped, drawn=drawn)
        first = drawn and self.counter.frames == 1
        begins_to_wait = update.preview and not before.preview
        # The figures of a frame that stays must not be those of the one before, even briefly.
        comes_to_rest = resting and (drawn or update.compared or state != before.state)
        is_due = time.monotonic() - self._text_at >= _TEXT_SECONDS
        if first or begins_to_wait or comes_to_rest or is_due:
            self._show_text()
        if first:
            self.started.emit()

    def _start_afresh(self) -> None:
        self.status.forget_comparisons()
        self.spectra.clear()
        self.heard.start_afresh()

    def _show_frames(self, update: Update, settings: Settings) -> None:
        if update.readings and (source := self._session.source):
            middle = (update.state.position or 0) + update.readings[-1].frame.n // 2
            self.spectra.painter.seconds = source.seconds_at(middle)
            self.heard.add(update.readings)
        window = WINDOWS[settings.window]
        self.spectra.add(update.readings, window, update.comparisons, update.zooms)

    def _show_preview(self, preview: Preview, settings: Settings) -> None:
        """What another algorithm found must not stay on show under this one's name."""
        newest = self.spectra.newest
        if not preview.spectrum or (newest and newest.algorithm != preview.algorithm):
            self._start_afresh()
        self.status.forget_comparisons()
        self.spectra.forget_reference()
        if preview.spectrum:
            self.spectra.add([preview.spectrum], WINDOWS[settings.window])

    def _show_truth(self, snapshot: Snapshot | None) -> None:
        """A snapshot may come a poll ahead of its reading, and then waits for it."""
        newest = self.spectra.newest
        ahead = snapshot and not (newest and newest.frame == snapshot.reading.frame)
        if snapshot is not self._snapshot and not ahead:
            self._snapshot = snapshot
            self.spectra.show_truth(snapshot.truth if snapshot else None)

    def _show_text(self) -> None:
        self._text_at = time.monotonic()
        state, newest = self._update.state, self.spectra.newest
        if not self.view_options.switches["reference"].isChecked():
            self.status.forget_comparisons()
        self.setWindowTitle(f"{printable(state.name)} - sfft-sdr" if state.name else "sfft-sdr")
        below = self.panels["Lab"].isChecked()
        self.view_options.set_cramped(below and self.height() < _HEIGHT_FOR_ALL)
        frame = newest.frame if newest else None
        self.controls.show_state(frame)
        self.view_options.show_state()
        self.transport.show_state(state, frame)
        self.spectra.has_whole_frames = not ((source := self._session.source) and source.sampling)
        for plot in self.spectra.plots:
            plot.frequency_axis.tunes = self.controller.is_tunable
        self.record.show_state()
        self.messages.note_frame_size(newest, state.settings)
        self.messages.show_work(self._update.preview)
        self.messages.show_notices(self._progress() or self.save_iq.progress(), state)
        self.messages.show_advice(self._update.advice, state, compiling=bool(self._update.preview))
        self.messages.place()
        fps, dropped = self.counter.recent_fps, self.counter.stats.dropped
        reading = self.spectra.lagging_reading or newest
        self.status.show_figures(reading, fps, dropped, compiling=bool(self._update.preview))
        on = self.heard.take_on(resting=state.paused or state.ended)
        if self.panels["Emitters"].isChecked():
            self.emitters.show_tracks(self.heard.tracks, on, self.spectra.level_offset_db)

    def _progress(self) -> str:
        if spec := self.controller.awaited:
            return f"Opening {printable(spec)}."
        if self._update.state.spec is None:
            return "Pick a source, or drop a recording here."
        waiting = not self.counter.frames and not self._update.state.ended
        return "Waiting for the first frame." if waiting else ""
