"""A message above the spectra, with one button."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QHBoxLayout, QPushButton

from sfft_sdr.gui.labels import wrapping_label


class Banner(QFrame):
    """Takes no room while it has nothing to say."""

    def __init__(self, colour: str, tip: str) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.label = wrapping_label("message")
        self.button = QPushButton()
        self.button.setToolTip(tip)
        self.button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setStyleSheet(f"QFrame#banner {{ border-left-color: {colour}; }}")
        row = QHBoxLayout(self)
        row.setContentsMargins(10, 3, 4, 3)
        row.addWidget(self.label, stretch=1)
        row.addWidget(self.button)
        self.hide()

    def say(self, text: str, action: str = "") -> None:
        self.label.setText(text)
        self.button.setText(action)
        self.button.setVisible(bool(action))
        self.setVisible(bool(text))
