"""The window's Record command."""

import os
import threading
import time
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QLocale, Qt
from PySide6.QtWidgets import QLabel

from sfft_sdr.common.errors import UserError
from sfft_sdr.drivers.sparse import SUFFIX
from sfft_sdr.gui.controller import Controller
from sfft_sdr.gui.files import Files
from sfft_sdr.gui.widgets import switch
from sfft_sdr.recorder.files import META, paths_for
from sfft_sdr.recorder.recorder import Recorder
from sfft_sdr.session import Session

_LONGEST = "● 000:00.0, 000.0 MB"
_KINDS = {META: "Whole frames, as SigMF", SUFFIX: "Only the sample sets"}


class RecordButton:
    """The Record command, which stays checked for as long as frames are being written."""

    def __init__(self, files: Files, session: Session, controller: Controller) -> None:
        self._files, self._session, self._controller = files, session, controller
        self._recorder: Recorder | None = None
        tip = "Save the frames from now on, until this is pressed again"
        self.command = switch(files, "Record", "Ctrl+R", tip, self._toggle)
        self.progress = QLabel(
            alignment=Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        )
        # At a fixed width, so that no button moves when it has something to say.
        self.progress.setFixedWidth(self.progress.fontMetrics().horizontalAdvance(_LONGEST))
        self.progress.setObjectName("recording")
        self.show_state()

    def show_state(self) -> None:
        state = self._controller.state
        recording = self._recorder is not None and not self._recorder.closed
        self.command.setChecked(recording)
        self.command.setEnabled(recording or (state.spec is not None and not state.ended))
        self.progress.setText(_progress(self._recorder) if self._recorder and recording else "")

    def _toggle(self, on: bool) -> None:
        if on:
            name = time.strftime("recording-%Y%m%d-%H%M%S")
            self._files.ask_where("Record", name, _KINDS, self._start)
        elif recorder := self._recorder:
            self._recorder = None
            # Closing waits for the disk. No daemon, so that quitting waits for it too.
            threading.Thread(target=recorder.close, name="recorder").start()
        self.show_state()

    def _start(self, path: str) -> None:
        out, source = Path(path), self._session.source
        if source is None:
            return
        sparse = out.suffix.lower() == SUFFIX
        # The dialog has asked about the very file that was chosen, and about no other.
        agreed = os.path.lexists(out) and out in paths_for(out, sparse=sparse)
        try:
            self._recorder = Recorder(out, source, sparse=sparse, force=agreed)
        except (UserError, OSError) as error:
            self._controller.fail(error)
        else:
            self._session.record_to(self._recorder, sparse=sparse)
        self.show_state()


def _progress(recorder: Recorder) -> str:
    """How long a recording has become, and how large."""
    size = 0
    for path in recorder.paths:
        with suppress(OSError):  # A file appears with the first frame.
            size += path.stat().st_size
    minutes, tenths = divmod(round(10 * recorder.seconds), 600)
    written = QLocale.c().formattedDataSize(size, 1, QLocale.DataSizeFormat.DataSizeSIFormat)
    return f"● {minutes}:{tenths / 10:04.1f}, {written}"
