"""Commands that appear in menus, on buttons and on keys."""

from collections.abc import Callable

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QToolButton


def action(parent: QObject, text: str, keys: str, tip: str, run: Callable[[], object]) -> QAction:
    """A command, whose tooltip names its shortcut."""
    command = _described(parent, text, keys, tip)
    command.triggered.connect(lambda: run())
    return command


def switch(
    parent: QObject, text: str, keys: str, tip: str, run: Callable[[bool], object]
) -> QAction:
    """An option that is on or off. `setChecked` only shows a state, and does not call `run`."""
    command = _described(parent, text, keys, tip)
    command.setCheckable(True)
    command.triggered.connect(lambda: run(command.isChecked()))
    return command


def button(command: QAction) -> QToolButton:
    made = QToolButton()
    made.setDefaultAction(command)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return made


def _described(parent: QObject, text: str, keys: str, tip: str) -> QAction:
    command = QAction(text, parent)
    command.setShortcut(QKeySequence(keys))
    command.setToolTip(f"{tip} ({keys})")
    return command
