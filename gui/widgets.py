"""Labels, commands, buttons and layouts, made the same way throughout the window."""

from collections.abc import Callable

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QAction, QKeySequence, QPainter, QPaintEvent, QShortcut, QWheelEvent
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QMainWindow,
    QSizePolicy,
    QSpinBox,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from sfft_sdr.common.errors import UserError
from sfft_sdr.gui.notices import explain

NOTCH = 120
"""What Qt reports for one notch of a mouse wheel."""
QUIT_KEYS, CLOSE_KEYS = "Ctrl+Q", "Ctrl+W"


def plain_label(role: str, text: str = "") -> QLabel:
    """A label in one of the theme's roles. It reads no markup, and never widens the window."""
    return _in_role(QLabel(), role, text)


class ElidedLabel(QLabel):
    """A `plain_label` of one line. What does not fit gives way to dots, and is in the tooltip."""

    def __init__(self, role: str, text: str = "") -> None:
        super().__init__()
        _in_role(self, role, text)

    def paintEvent(self, event: QPaintEvent) -> None:
        room = self.contentsRect()
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, room.width())
        self.setToolTip("" if text == self.text() else self.text())
        with QPainter(self) as painter:
            painter.drawText(room, self.alignment(), text)


def _in_role(label: QLabel, role: str, text: str) -> QLabel:
    label.setObjectName(role)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    label.setText(text)
    return label


def wrapping_label(role: str) -> QLabel:
    """A `plain_label` that wraps, and whose text can be selected."""
    label = plain_label(role)
    label.setWordWrap(True)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return label


def action(parent: QObject, text: str, keys: str, tip: str, run: Callable[[], object]) -> QAction:
    """A command, whose tooltip names its shortcut."""
    command = QAction(text, parent)
    command.setShortcut(QKeySequence(keys))
    command.setToolTip(f"{tip} ({keys})")
    command.triggered.connect(lambda: run())
    return command


def switch(
    parent: QObject, text: str, keys: str, tip: str, run: Callable[[bool], object]
) -> QAction:
    """An option that is on or off. `setChecked` only shows a state, and does not call `run`."""
    command: QAction = action(parent, text, keys, tip, lambda: run(command.isChecked()))
    command.setCheckable(True)
    return command


def button(command: QAction) -> QToolButton:
    made = QToolButton()
    made.setDefaultAction(command)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return made


class NumberBox(QSpinBox):
    """A whole number that takes effect on Enter, and that a passing wheel does not change."""

    def __init__(self, name: str, low: int, high: int, *, step: int = 1, suffix: str = "") -> None:
        super().__init__(minimum=low, maximum=high, singleStep=step, suffix=suffix)
        self.setAccessibleName(name)
        self.setKeyboardTracking(False)
        self.setCorrectionMode(QSpinBox.CorrectionMode.CorrectToNearestValue)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()


def open_dialog(dialog: QDialog) -> None:
    """Show it without waiting for it. It blocks its window's shortcuts, so it gets two of them."""
    quit_ = QShortcut(QKeySequence(QUIT_KEYS), dialog, dialog.reject)
    if window := dialog.parentWidget():
        quit_.activated.connect(window.close)
    QShortcut(QKeySequence(CLOSE_KEYS), dialog, dialog.reject)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.open()


class FormDialog(QDialog):
    """Captioned fields under a `reason`. It stays open, and says why, if `take` refuses them."""

    def __init__(
        self, parent: QWidget, title: str, fields: dict[str, QWidget], take: Callable[[], None]
    ) -> None:
        super().__init__(parent)
        self._take, self.reason = take, wrapping_label("notice")
        self.reason.hide()
        choices = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(choices.Ok | choices.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.setWindowTitle(title)
        self.setMinimumWidth(520)
        form = QFormLayout(self)
        form.addRow(self.reason)
        for caption, field in fields.items():
            form.addRow(caption, field)
        form.addRow(buttons)

    def say(self, reason: str) -> None:
        self.reason.setText(reason)
        self.reason.show()

    def accept(self) -> None:
        try:
            self._take()
        except UserError as error:
            self.say(explain(error))
        else:
            super().accept()


def release_focus(widget: QWidget) -> None:
    """Give the keys back to the shortcuts. With no focus at all, Qt would pick the first field."""
    if isinstance(window := widget.window(), QMainWindow) and (centre := window.centralWidget()):
        centre.setFocus()


def column(parent: QWidget, stretches: dict[QWidget, int], *, spacing: int) -> QVBoxLayout:
    """Lay out widgets downwards, with no margin. Spare height is shared out by their stretches."""
    layout = QVBoxLayout(parent)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for widget, stretch in stretches.items():
        layout.addWidget(widget, stretch=stretch)
    return layout


def row(parent: QWidget, *widgets: QWidget, wide: QWidget | None = None) -> QHBoxLayout:
    """Lay out widgets across, with no margin. The `wide` one takes the spare width."""
    layout = QHBoxLayout(parent)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget, stretch=int(widget is wide))
    return layout
