"""The real window on the simulator: its frame rate, its stalls and its memory over time."""

import time
from collections.abc import Callable
from typing import NamedTuple

import psutil
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QGuiApplication

from sfft_sdr.bench.markdown import print_head, print_row
from sfft_sdr.bench.timing import machine
from sfft_sdr.gui.application import Run, new_window
from sfft_sdr.gui.window import MainWindow

_FRAME = 1 << 20
_BEAT_MS = 5
_ROWS = 10


class Row(NamedTuple):
    """A stretch of the run, which ends `seconds` after the first spectrum."""

    seconds: float
    fps: float
    stall_ms: float
    resident_mb: float


class Heartbeat:
    """Beats in the window's event loop. A stall is the whole time from one beat to the next."""

    def __init__(self, window: MainWindow, row_seconds: float) -> None:
        self.rows: list[Row] = []
        self._counter, self._row_seconds = window.counter, row_seconds
        self._started_at = self._row_at = self._beat_at = self._stall = 0.0
        self._frames = 0
        self._timer = QTimer(window, interval=_BEAT_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._beat)

    def start(self) -> None:
        self._started_at = self._row_at = self._beat_at = time.monotonic()
        self._frames = self._counter.frames
        self._timer.start()

    def stop(self) -> None:
        """The last row is left for this, so that it is never a sliver."""
        if self._timer.isActive():
            self._timer.stop()
            self._note_gap()
            self._end_row()

    def _beat(self) -> None:
        self._note_gap()
        due = self._started_at + (len(self.rows) + 1) * self._row_seconds
        if self._beat_at >= due and len(self.rows) < _ROWS - 1:
            self._end_row()

    def _note_gap(self) -> None:
        now = time.monotonic()
        self._stall, self._beat_at = max(self._stall, now - self._beat_at), now

    def _end_row(self) -> None:
        now, frames = self._beat_at, self._counter.frames
        fps = (frames - self._frames) / max(now - self._row_at, 1e-9)
        resident = psutil.Process().memory_info().rss / 1e6
        row = Row(now - self._started_at, fps, 1e3 * self._stall, resident)
        self.rows.append(row)
        print_row(*(f"{value:.1f}" for value in row))
        self._row_at, self._frames, self._stall = now, frames, 0.0


def run(seconds: float, interrupted: Callable[[], bool]) -> bool:
    """Print a row for each tenth of the run, then the totals. False if an error ended it."""
    with new_window(settings_file=None, previews=False) as window:
        print(machine())
        print_head(
            f"The default simulator, N = {_FRAME}, full FFT on, {window.width()}x{window.height()} "
            f"on Qt's {QGuiApplication.platformName()} platform.",
            *("Seconds", "Frames a second", "Longest stall, ms", "Resident, MB"),
        )
        heartbeat = Heartbeat(window, seconds / _ROWS)
        window.started.connect(heartbeat.start)
        showing = Run(window, seconds=seconds, interrupted=interrupted)
        stats, failed = showing.show("sim", {"n": _FRAME})
        heartbeat.stop()
    if rows := heartbeat.rows:
        middle = rows[(len(rows) - 1) // 2]
        print(
            f"\n{stats.fps:.1f} frames a second, {stats.dropped} dropped; "
            f"longest stall {max(row.stall_ms for row in rows):.0f} ms; "
            f"memory {rows[-1].resident_mb - middle.resident_mb:+.1f} MB in the second half"
        )
    return not failed
