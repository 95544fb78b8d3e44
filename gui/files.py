"""The commands and dialogs that open recordings and export what is on show."""

import csv
import io
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial
from operator import attrgetter
from pathlib import Path

from PySide6.QtCore import QBuffer, QMimeData, QObject
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFileDialog, QWidget

from sfft_sdr.common.errors import UserError
from sfft_sdr.common.notices import News
from sfft_sdr.common.outputs import save
from sfft_sdr.drivers.source import SourceOptions, Undescribed
from sfft_sdr.gui.controller import Controller
from sfft_sdr.gui.levels import calibrated
from sfft_sdr.gui.notices import Failure
from sfft_sdr.gui.recording_dialog import RecordingDialog
from sfft_sdr.gui.widgets import action, open_dialog
from sfft_sdr.session import Session
from sfft_sdr.track.tracker import Track

_TRACK_HEADER = "frequency_hz", "bandwidth_hz", "power_dbfs", "first_seen_s", "last_seen_s", "duty"


class Files(QObject):
    """The open and export commands. Their dialogs do not block."""

    def __init__(self, window: QWidget, session: Session, controller: Controller) -> None:
        super().__init__(window)
        self._window, self._session, self._controller = window, session, controller
        self._folder = Path()
        self.may_ask_at_start = False
        """Whether somebody is there to describe the first recording. If not, a flag must."""
        tip = "Open a recording or a sweep. A drop on the window does too."
        self.open = action(self, "Open…", "Ctrl+O", tip, self._choose)
        self.exports: dict[str, QAction] = {}
        controller.undescribed.connect(self._ask_about)

    @property
    def inputs(self) -> Collection[Path]:
        """The files of the source on show, which no output may replace."""
        return source.files if (source := self._session.source) else ()

    def add_export(self, name: str, keys: str, contents: Callable[[], bytes]) -> None:
        """Add a command that saves `contents`, as they are before its dialog opens, as `name`."""
        noun, _, kind = name.partition(".")
        tip = f"Save the {noun} as {kind.upper()}"
        self.exports[noun] = action(
            self, f"Export the {noun}…", keys, tip, lambda: self._export(name, contents())
        )

    def ask_where(
        self, title: str, name: str, kinds: dict[str, str], take: Callable[[str], None]
    ) -> None:
        """Ask for a file to write, and propose `name`. `kinds` describes each suffix on offer."""
        suffixes = {f"{kind} (*{suffix})": suffix for suffix, kind in kinds.items()}
        dialog = self._dialog(title, take)
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setNameFilters(list(suffixes))
        dialog.setDefaultSuffix(next(iter(kinds)))
        dialog.filterSelected.connect(lambda kind: dialog.setDefaultSuffix(suffixes[kind]))
        dialog.selectFile(name)
        open_dialog(dialog)

    def _ask_about(self, spec: str, error: Undescribed, tried: SourceOptions) -> None:
        if not (self._window.isVisible() or self.may_ask_at_start):
            self._controller.fail(error)
            return
        self._window.show()
        dialog = RecordingDialog(self._window, error.cause, tried)
        dialog.accepted.connect(lambda: self._controller.open(spec, answers=vars(dialog.options)))
        open_dialog(dialog)

    def _choose(self) -> None:
        dialog = self._dialog("Open a recording or a sweep", self._controller.open)
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
        open_dialog(dialog)

    def _export(self, name: str, contents: bytes) -> None:
        if contents:
            kind = name.partition(".")[2]
            self.ask_where(
                "Export", name, {f".{kind}": kind.upper()}, partial(self._save, contents)
            )

    def _dialog(self, title: str, take: Callable[[str], None]) -> QFileDialog:
        """A file dialog that starts in the last folder, and hands the chosen path to `take`."""

        def chosen(path: str) -> None:
            self._folder = Path(path).parent
            take(path)

        dialog = QFileDialog(self._window, title, str(self._folder))
        dialog.fileSelected.connect(chosen)
        return dialog

    def _save(self, contents: bytes, path: str) -> None:
        try:
            save(Path(path), contents, self.inputs)
        except (UserError, OSError) as error:
            Failure(error).publish()
        else:
            News(f"Saved {path}").publish()


def dropped_file(dragged: QMimeData) -> str | None:
    """The first local file. A link is never followed, so a drop opens no connection."""
    return next((url.toLocalFile() for url in dragged.urls() if url.isLocalFile()), None)


def as_png(widget: QWidget) -> bytes:
    buffer = QBuffer()
    widget.grab().save(buffer, "PNG")
    return bytes(buffer.data().data())


def emitters_csv(tracks: list[Track], offset_db: float | None) -> bytes:
    """A header, then a row for each track."""
    fields = attrgetter(*(name.removesuffix("_s") for name in _TRACK_HEADER))
    return as_csv(calibrated([_TRACK_HEADER, *map(fields, tracks)], offset_db))


def as_csv(rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()
