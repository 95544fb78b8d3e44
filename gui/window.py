"""The main window, which shows whatever its feed has newest."""

import time
from typing import NamedTuple

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QVBoxLayout, QWidget

from sfft_sdr.gui import theme
from sfft_sdr.gui.feed import Feed, Spectra
from sfft_sdr.gui.figures import Figures
from sfft_sdr.gui.labels import wrapping_label
from sfft_sdr.gui.notices import Notices
from sfft_sdr.gui.spectra_view import SpectraView
from sfft_sdr.wording import describe_position, describe_source, printable

_POLL_MS = 8
_FIGURES_SECONDS = 0.25
_ENDED = "End of the recording. This is its last frame."


class Stats(NamedTuple):
    """What ``--stats`` prints."""

    fps: float
    frames: int
    dropped: int


class Window(QWidget):
    """Draws the frames of `feed`, and stops it on closing."""

    started = Signal()
    """The first spectrum has been drawn."""
    failed = Signal()
    """An error has ended the feed."""

    def __init__(self, feed: Feed, notices: Notices) -> None:
        super().__init__()
        self._feed = feed
        self._notices = notices
        self._shown: Spectra | None = None
        self._frames = 0
        self._first_at = self._last_at = self._figures_at = 0.0

        self.heading = wrapping_label("title")
        self.notice = wrapping_label("notice")
        self.spectra = SpectraView()
        self.figures = Figures()
        self._lay_out()
        for keys in ("Ctrl+Q", "Ctrl+W"):
            QShortcut(QKeySequence(keys), self, self.close)

        self._timer = QTimer(self, interval=_POLL_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._poll)
        self._timer.start()

    @property
    def stats(self) -> Stats:
        seconds = self._last_at - self._first_at
        fps = (self._frames - 1) / seconds if seconds else 0.0
        return Stats(round(fps, 2), self._frames, self._feed.dropped)

    def closeEvent(self, event: QCloseEvent) -> None:
        self._timer.stop()
        self._feed.stop()
        # So that a screenshot has the figures of the frame that it shows.
        self._draw_figures()
        super().closeEvent(event)

    def _lay_out(self) -> None:
        self.setWindowTitle(f"{printable(self._feed.name)} - sfft-sdr")
        self.setStyleSheet(theme.STYLE_SHEET)
        self.setMinimumSize(1000, 480)
        self.resize(1280, 720)
        self.heading.setText(printable(self._feed.name))
        self._draw_notices(running=True)
        column = QVBoxLayout(self)
        column.setContentsMargins(16, 12, 16, 12)
        column.setSpacing(10)
        column.addWidget(self.heading)
        column.addWidget(self.notice)
        column.addWidget(self.spectra, stretch=1)
        column.addWidget(self.figures)

    def _poll(self) -> None:
        # Asked first, or a last frame that arrives in between would be lost.
        running = self._feed.running
        if spectra := self._feed.take():
            self._draw(spectra)
        if not running:
            self._timer.stop()
            self._notices.end_compiling()
        if not running or time.monotonic() - self._figures_at >= _FIGURES_SECONDS:
            self._draw_figures()
        self._draw_notices(running=running)
        if self._feed.failed and not running:
            self.failed.emit()

    def _draw(self, spectra: Spectra) -> None:
        self._shown = spectra
        self._notices.end_compiling()
        self.spectra.draw(spectra)
        self._frames += 1
        self._last_at = time.monotonic()
        if self._frames == 1:
            self._first_at = self._last_at
            self.started.emit()

    def _draw_figures(self) -> None:
        """Called less often than `_draw`, because nobody can read numbers at the frame rate."""
        if self._shown:
            reading = self._shown.reading
            source = describe_source(self._feed.name, reading)
            self.heading.setText(f"{source}, {describe_position(reading.frame)}")
            self.figures.draw(self._shown)
            self._figures_at = time.monotonic()

    def _draw_notices(self, *, running: bool) -> None:
        lines = self._notices.lines()
        if self._feed.failed:
            self.notice.setStyleSheet(f"border-left-color: {theme.ERROR}")
        elif not running:
            lines.append(_ENDED)
        elif not self._shown:
            lines.append("Waiting for the first frame.")
        self.notice.setText("  |  ".join(lines))
        self.notice.setVisible(bool(lines))
