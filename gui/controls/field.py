"""A setting that is typed or picked from a list."""

from collections.abc import Callable, Iterable

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QComboBox, QLineEdit


class Field(QComboBox):
    """Shows the value in force, except while the user is choosing another.

    Parameters
    ----------
    name, tip
        What screen readers call it, and its tooltip.
    parse
        From text to value, or to a ValueError for the user. Without it, nothing can be typed.
    letters
        The least width.
    """

    chosen = Signal(object)
    refused = Signal(str)

    def __init__(
        self,
        name: str,
        tip: str,
        parse: Callable[[str], object] | None = None,
        choices: Iterable[str] = (),
        letters: int = 8,
    ) -> None:
        super().__init__()
        self.repeatable = False
        """Whether choosing the value in force is a choice too."""
        self._parse = parse or str
        self._choices: list[str] = []
        self._shown = ""
        self._editor: QLineEdit | None = None
        self.setAccessibleName(name)
        self.setToolTip(tip)
        self.setMinimumContentsLength(letters)
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setIconSize(QSize(0, 0))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.textActivated.connect(self._commit)
        if parse:
            editor = self._editor = QLineEdit()
            self.setLineEdit(editor)
            self.setInsertPolicy(self.InsertPolicy.NoInsert)
            # It would finish a typed 2 as 2.4M.
            self.setCompleter(None)  # type: ignore[arg-type]
            editor.returnPressed.connect(self._commit_unlisted)
        self.offer(choices)

    def offer(self, choices: Iterable[str]) -> None:
        """Set the list."""
        choices = list(choices)
        if choices != self._choices and not self._busy():
            self._choices = choices
            self.clear()
            self.addItems(choices)
            self.view().setMinimumWidth(min(600, self.view().sizeHintForColumn(0) + 30))
            self._put(self._shown)

    def show_value(self, text: str) -> None:
        self._shown = text
        if text != self.currentText() and not self._busy():
            self._put(text)

    def start_typing(self) -> None:
        self.setFocus()
        if self._editor:
            self._editor.selectAll()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._put(self._shown)
        else:
            super().keyPressEvent(event)
        if event.key() in (Qt.Key.Key_Escape, Qt.Key.Key_Return, Qt.Key.Key_Enter):
            # Gives the keys back to the shortcuts.
            self.clearFocus()

    def _busy(self) -> bool:
        typing = self._editor is not None and self._editor.isModified() and self.hasFocus()
        return typing or self.view().isVisible()

    def _put(self, text: str) -> None:
        self.setCurrentIndex(self.findText(text))
        if self._editor:
            self._editor.setText(text)

    def _commit_unlisted(self) -> None:
        """Qt itself activates a typed value that is in the list."""
        if self.findText(self.currentText()) < 0:
            self._commit(self.currentText())

    def _commit(self, text: str) -> None:
        if self._editor:
            self._editor.setModified(False)
        if text == self._shown and not self.repeatable:
            return
        try:
            value = self._parse(text)
        except ValueError as error:
            self._put(self._shown)
            self.refused.emit(str(error))
        else:
            self._shown = text
            self.chosen.emit(value)
