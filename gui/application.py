"""One run of the window, from opening the source to the screenshot."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

# Imported before pyqtgraph, which would otherwise prefer any PyQt that is installed.
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from sfft_sdr.drivers import open_source
from sfft_sdr.drivers.source import SourceOptions
from sfft_sdr.gui.feed import Feed
from sfft_sdr.gui.notices import Notices
from sfft_sdr.gui.window import Stats, Window
from sfft_sdr.sensing.sensor import Settings

_START_SECONDS = 0.5
_WATCH_MS = 25


class Outcome(NamedTuple):
    stats: Stats
    failed: bool
    """Whether an error ended the sensing. It has been logged."""


def run_window(
    spec: str,
    options: SourceOptions,
    settings: Settings,
    *,
    seconds: float | None,
    screenshot: Path | None,
    interrupted: Callable[[], bool],
) -> Outcome:
    """Show a source until the window is closed. Call `display.require_qt` first.

    Parameters
    ----------
    spec, options
        As for `open_source`. A source that cannot be opened raises before there is a window.
    seconds
        Close this long after the first spectrum, or at once on an error.
    screenshot
        Where to save a picture of the window at the end.
    interrupted
        Asked many times a second. The window closes when it answers True.
    """
    application = QApplication.instance() or QApplication(["sfft-sdr"])
    with Notices() as notices:
        feed = Feed(open_source(spec, options), settings)
        window = Window(feed, notices)
        # Settings that do not suit the source fail at once, and need no window to say so.
        if feed.fails_to_start(_START_SECONDS):
            return Outcome(window.stats, failed=True)
        _close_when(window, interrupted)
        if seconds is not None:
            window.started.connect(lambda: _close_after(window, seconds))
            window.failed.connect(window.close)
        window.show()
        application.exec()
    if screenshot and not window.grab().save(str(screenshot), "PNG"):
        raise OSError(f"{screenshot} could not be written: check the folder and its free space")
    return Outcome(window.stats, feed.failed)


def _close_after(window: Window, seconds: float) -> None:
    deadline = time.monotonic() + seconds
    _close_when(window, lambda: time.monotonic() >= deadline)


def _close_when(window: Window, condition: Callable[[], bool]) -> None:
    """Polling also gives Python the chance to run its signal handlers while Qt is idle."""
    timer = QTimer(window, interval=_WATCH_MS)
    timer.timeout.connect(lambda: window.isVisible() and condition() and window.close())
    timer.start()
