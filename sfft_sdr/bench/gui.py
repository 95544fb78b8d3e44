"""The real window on the simulator: its frame rate, its stalls and its memory over time."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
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
        self._started_at, self._frames = 0.0, 0
        self._beats: list[float] = []
        self._timer = QTimer(window, interval=_BEAT_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._beat)

    def start(self) -> None:
        self._started_at, self._frames = time.monotonic(), self._counter.frames
        self._beats = [self._started_at]
        self._timer.start()

    def stop(self) -> None:
        """The last row is left for this, so that it is never a sliver."""
        if self._timer.isActive():
            self._timer.stop()
            self._beat(last=True)

    def _beat(self, last: bool = False) -> None:
        self._beats.append(now := time.monotonic())
        due = self._started_at + (len(self.rows) + 1) * self._row_seconds
        if last or (now >= due and len(self.rows) < _ROWS - 1):
            fps = (self._counter.frames - self._frames) / max(now - self._beats[0], 1e-9)
            stall, resident = np.diff(self._beats).max(), psutil.Process().memory_info().rss
            self.rows.append(Row(now - self._started_at, fps, 1e3 * stall, resident / 1e6))
            print_row(*(f"{value:.1f}" for value in self.rows[-1]))
            self._beats, self._frames = [now], self._counter.frames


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
