"""One run of the window, from opening the source to the screenshot."""

import gc
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

# Imported before pyqtgraph, which would otherwise prefer any PyQt that is installed.
from PySide6.QtCore import QEvent, QEventLoop, QTimer
from PySide6.QtWidgets import QApplication

from sfft_sdr.common.notices import listening
from sfft_sdr.common.outputs import check_name, save
from sfft_sdr.gui.notices import NoticeBoard
from sfft_sdr.gui.preferences import Preferences, Values
from sfft_sdr.gui.status_line import Stats
from sfft_sdr.gui.theme import use_dark_style
from sfft_sdr.gui.window import MainWindow
from sfft_sdr.session import Session

_STOP_SECONDS = 0.5
_WATCH_MS = 25


class RunSummary(NamedTuple):
    stats: Stats
    failed: bool
    """Whether an error ended the sensing. It has been logged."""


@contextmanager
def new_window(settings_file: Path | None, *, previews: bool = True) -> Iterator[MainWindow]:
    """A window with no source yet. Call `display.require_qt` first.

    Without `previews`, it draws nothing until the kernels have been compiled.
    """
    application = QApplication.instance() or QApplication(["sfft-sdr"])
    assert isinstance(application, QApplication)
    use_dark_style(application)
    notices = NoticeBoard()
    with listening(notices.post), Session(viewing=True) as session:
        session.switch(previews=previews)
        window = MainWindow(session, notices, Preferences(settings_file))
        yield window
        window.close()
    session.wait_closed(_STOP_SECONDS)
    # Left to the interpreter's exit, Qt's objects would go in an order that can crash.
    window.deleteLater()
    application.sendPostedEvents(window, QEvent.Type.DeferredDelete)


class Run:
    """Shows a source until the window is closed.

    Parameters
    ----------
    seconds
        End this long after the first spectrum, or at once on an error.
    interrupted
        Asked many times a second. The run ends when it answers True.
    """

    def __init__(
        self, window: MainWindow, *, seconds: float | None, interrupted: Callable[[], bool]
    ) -> None:
        self._window, self._seconds, self._interrupted = window, seconds, interrupted
        self._failed = False
        self._started_at: float | None = None
        window.started.connect(self._on_start)
        window.controller.failed.connect(self._on_failure)

    def show(self, spec: str, flags: Values, screenshot: Path | None = None) -> RunSummary:
        """`flags` are the fields of `SourceOptions` and `Settings` that the user has given."""
        window, controller = self._window, self._window.controller
        is_watched = self._seconds is None and QApplication.platformName() != "offscreen"
        window.files.may_ask_at_start = is_watched
        controller.open(spec, flags)
        # A source that cannot be opened needs no window to say so.
        self._wait(lambda: controller.awaited is None)
        if controller.state.spec is not None or window.isVisible():
            if screenshot:
                check_name(screenshot, window.files.inputs)
            window.show()
            self._wait(lambda: not window.isVisible() or self._is_time_up())
            if screenshot:
                save(screenshot, window.picture(), window.files.inputs)
        gc.unfreeze()
        return RunSummary(window.counter.stats, self._failed or controller.state.failed)

    def _wait(self, condition: Callable[[], bool]) -> None:
        """Polling also gives Python the chance to run its signal handlers while Qt is idle."""
        loop, timer = QEventLoop(), QTimer(interval=_WATCH_MS)

        def check() -> None:
            if self._failed or self._interrupted() or condition():
                loop.quit()

        timer.timeout.connect(check)
        timer.start()
        loop.exec()
        timer.stop()

    def _is_time_up(self) -> bool:
        if self._seconds is None or self._started_at is None:
            return False
        return time.monotonic() >= self._started_at + self._seconds

    def _on_start(self) -> None:
        self._started_at = time.monotonic()
        # A full collection would walk all that Numba has loaded, and stall every thread for it.
        gc.freeze()

    def _on_failure(self) -> None:
        no_source = self._window.controller.state.spec is None and not self._window.isVisible()
        self._failed |= self._seconds is not None or no_source
