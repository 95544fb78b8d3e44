"""How the window's controls look, in the theme's colours."""

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from sfft_sdr.gui import theme

_RAISED = "#222b37"
_EDGE = "#3a4656"
_CHOSEN = "#1f5677"

STYLE_SHEET = f"""{theme.STYLE_SHEET}
QWidget:disabled {{ color: #66707d; }}
QToolBar {{ border: 0; padding: 2px 6px; spacing: 3px; }}
QStatusBar::item {{ border: 0; }}
QComboBox, QSpinBox, QLineEdit {{ background: {_RAISED}; selection-background-color: {_CHOSEN}; }}
QToolButton, QPushButton {{
    background: {_RAISED}; border: 1px solid {_EDGE}; border-radius: 3px; padding: 3px 6px;
}}
QToolButton:hover, QPushButton:hover, QToolButton:focus, QPushButton:focus {{
    border-color: {theme.SPARSE};
}}
QToolButton:checked, QPushButton:checked {{ background: {_CHOSEN}; border-color: {theme.SPARSE}; }}
QCheckBox::indicator:unchecked {{ border: 1px solid {theme.MUTED}; border-radius: 2px; }}
QMenu {{ border: 1px solid {_EDGE}; }}
QMenu::item:selected, QMenuBar::item:selected {{ background: {_CHOSEN}; }}
QAbstractItemView {{ selection-background-color: {_CHOSEN}; }}
QFrame#banner {{ background: {_RAISED}; border-left: 4px solid {theme.SPARSE}; }}
QLabel#message {{ background: transparent; }}
"""


def use_dark_style(application: QApplication) -> None:
    """Arrows, ticks and dialogs follow the palette, which a style sheet does not reach."""
    application.setStyle("Fusion")
    palette = QPalette(QColor(_RAISED), QColor(theme.BACKGROUND))
    palette.setColor(QPalette.ColorRole.Highlight, QColor(_CHOSEN))
    palette.setColor(QPalette.ColorRole.PlaceholderText, QColor(theme.MUTED))
    application.setPalette(palette)
