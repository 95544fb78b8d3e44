"""The Help menu's page of keys and mouse gestures."""

from collections.abc import Iterable
from html import escape

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QDialog, QTextBrowser, QWidget

from sfft_sdr.gui import theme
from sfft_sdr.gui.widgets import column

_MOUSE = {
    "Wheel on a plot": "Zoom",
    "Drag on a plot": "Pan",
    "Double click": "Show the whole band",
    "Click, right click": "Set a marker, remove it. Two markers give the power between them.",
    "Middle click": "Centre on the emitter there",
    "Wheel on Frequency": "Step the digit under the pointer",
    "Drag on the frequency axis": "Tune",
    "Drag or wheel on a level axis": "Set the level range, or the waterfalls' colours",
    "Click on a whole recording": "Go to that time",
    "Wheel on its time axis": "Zoom in time alone",
    "Right click on an event's box, or on a row of Emitters": "Save IQ",
    "Click, double click on a row of Emitters": "Zoom to it, centre on it",
    "Double click on a peak of a sweep": "Tune to it",
}


class KeysDialog(QDialog):
    """It lists the `commands` themselves, so it cannot go out of date."""

    def __init__(self, window: QWidget, commands: Iterable[QAction]) -> None:
        super().__init__(window)
        native = QKeySequence.SequenceFormat.NativeText
        keys = {
            ", ".join(key.toString(native) for key in command.shortcuts()): command.text()
            for command in commands
        }
        self.page = QTextBrowser()
        self.page.setHtml(
            f"<table width='100%'><tr><td width='42%'>{_table('Keys', keys)}</td>"
            f"<td>{_table('Mouse', _MOUSE)}</td></tr></table>"
        )
        column(self, {self.page: 1}, spacing=0)
        self.setWindowTitle("Keys and mouse")
        self.resize(min(820, window.width()), min(600, window.height()))


def _table(title: str, entries: dict[str, str]) -> str:
    rows = (
        f"<tr><td style='color: {theme.SPARSE}; padding-right: 12px'>{escape(gesture)}</td>"
        f"<td>{escape(effect.removesuffix('…'))}</td></tr>"
        for gesture, effect in entries.items()
    )
    return f"<h3>{title}</h3><table cellspacing='2'>{''.join(rows)}</table>"
