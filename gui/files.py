"""The window's dealings with files: opening recordings, and exporting."""

import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QMimeData, QObject, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFileDialog, QWidget

from sfft_sdr.drivers.source import SourceOptions
from sfft_sdr.gui import export
from sfft_sdr.gui.controller import Controller
from sfft_sdr.gui.controls.actions import action
from sfft_sdr.gui.controls.recording_dialog import RecordingDialog

_log = logging.getLogger(__name__)


class Files(QObject):
    """Its dialogs do not block, so the spectra go on behind them."""

    def __init__(self, window: QWidget, controller: Controller) -> None:
        super().__init__(window)
        self._window, self._controller = window, controller
        self._folder = Path()
        self.open = action(
            self,
            "Open…",
            "Ctrl+O",
            "Open a recording. A drop on the window does too.",
            self._choose,
        )
        self.exports: dict[str, QAction] = {}
        controller.unclear.connect(self._ask_about)

    def add_export(self, name: str, keys: str, contents: Callable[[], bytes]) -> None:
        """Add a command that saves `contents`, as they are before its dialog opens, as `name`."""
        noun, _, kind = name.partition(".")
        tip = f"Save the {noun} as {kind.upper()}"
        self.exports[noun] = action(
            self, f"Export the {noun}…", keys, tip, lambda: self._export(name, contents())
        )

    def _ask_about(self, spec: str, reason: str, tried: SourceOptions) -> None:
        if not self._window.isVisible():  # On the command line, the answer is a flag.
            self._controller.failed.emit(reason)
            return
        dialog = RecordingDialog(self._window, reason, tried)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.accepted.connect(lambda: self._controller.describe(spec, dialog.options))
        dialog.open()

    def _choose(self) -> None:
        dialog = self.dialog("Open a recording", self._controller.open)
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
        dialog.open()

    def _export(self, name: str, contents: bytes) -> None:
        kind = name.partition(".")[2]
        dialog = self.dialog("Export", partial(self._save, contents))
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setNameFilter(f"{kind.upper()} (*.{kind})")
        dialog.setDefaultSuffix(kind)
        dialog.selectFile(name)
        dialog.open()

    def dialog(self, title: str, take: Callable[[str], None]) -> QFileDialog:
        """One that starts in the folder last used, and hands the chosen path to `take`."""

        def chosen(path: str) -> None:
            self._folder = Path(path).parent
            take(path)

        dialog = QFileDialog(self._window, title, str(self._folder))
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.fileSelected.connect(chosen)
        return dialog

    def _save(self, contents: bytes, path: str) -> None:
        try:
            export.save(Path(path), contents)
        except OSError as error:
            _log.error("%s", error)
        else:
            _log.info("Saved %s", path)


def dropped_file(dragged: QMimeData) -> str | None:
    """The first local file. A link is never followed, so a drop opens no connection."""
    return next((url.toLocalFile() for url in dragged.urls() if url.isLocalFile()), None)
