"""How the lab looks. It is read from the back of a room, and no meaning rests on colour alone."""

from typing import NamedTuple

import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPen
from PySide6.QtWidgets import QHBoxLayout, QLabel, QPushButton, QWidget

from sfft_sdr.gui import theme
from sfft_sdr.gui.widgets import column, wrapping_label

POINTS = 12
STYLE_SHEET = f"""
QWidget {{ font-size: {POINTS}pt; }}
QLabel#score {{ font-size: 14pt; font-weight: bold; }}
QTabBar::tab {{ padding: 3px 10px; border: 1px solid #39424f; }}
QLabel:disabled, QPushButton:disabled {{ color: #6b7584; }}
QPushButton:checked, QTabBar::tab:selected {{ background: {theme.SPARSE}; color: black; }}
QScrollBar:horizontal {{ height: 14px; background: {theme.PLOT}; }}
QScrollBar::handle:horizontal {{ background: {theme.MUTED}; min-width: 24px; }}
QScrollBar::add-line:horizontal, QScrollBar::sub-line:horizontal {{ width: 0; }}
QScrollBar::add-page:horizontal, QScrollBar::sub-page:horizontal {{ background: none; }}
QHeaderView::section {{ padding: 0 2px; }}
"""

NO_LINES = "No samples of this frame were recorded for the lines."

_SMALLEST_GLYPH = 13


class BucketStyle(NamedTuple):
    label: str
    colour: str
    glyph: str = ""
    filled: bool = True


BUCKET_STYLES = (
    BucketStyle("not examined", "#4a5462", filled=False),
    BucketStyle("zero-ton", "#363e4a"),
    BucketStyle("single-ton", "#0072b2", "1"),
    BucketStyle("multi-ton", "#f0e442", "+"),
    BucketStyle("multi-ton, waiting", "#f0e442", filled=False),
)
"""By kind. The colours are Okabe and Ito's, and a fuller bucket is brighter."""


def paint_bucket(painter: QPainter, box: QRectF, kind: int) -> None:
    style = BUCKET_STYLES[kind]
    colour = QColor(style.colour)
    if not style.filled:
        painter.setPen(QPen(colour, 1))
        painter.drawRect(box.adjusted(0, 0, -1, -1))
        return
    painter.fillRect(box, colour)
    if style.glyph and box.height() >= _SMALLEST_GLYPH:
        painter.save()
        font = painter.font()
        font.setPixelSize(int(0.85 * box.height()))
        font.setBold(True)
        painter.setFont(font)
        painter.setPen(QColor("black" if colour.lightness() > 128 else "white"))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, style.glyph)
        painter.restore()


def button(text: str, tip: str, *, checkable: bool = False) -> QPushButton:
    made = QPushButton(text)
    made.setToolTip(tip)
    made.setCheckable(checkable)
    return made


def caption() -> QLabel:
    return wrapping_label("lab")


def new_plot(bottom: str, left: str = "") -> pg.PlotWidget:
    """A plot with large type that zooms and pans along its bottom axis."""
    plot = pg.PlotWidget(background=theme.BACKGROUND, enableMenu=False)
    plot.hideButtons()
    plot.setMouseEnabled(x=True, y=False)
    plot.getViewBox().setBackgroundColor(theme.PLOT)
    plot.getViewBox().disableAutoRange()
    font = QFont()
    font.setPointSize(POINTS)
    for side, title in (("bottom", bottom), ("left", left)):
        axis = plot.getAxis(side)
        axis.setPen(theme.MUTED)
        axis.setTextPen(theme.TEXT)
        axis.setStyle(tickFont=font, maxTextLevel=0)
        axis.enableAutoSIPrefix(False)
        if title:
            axis.setLabel(title, color=theme.TEXT, **{"font-size": f"{POINTS}pt"})
    plot.getAxis("bottom").setHeight(46)
    return plot


def stack(view: QWidget, heading: list[QWidget], body: QWidget, *footer: QWidget) -> None:
    """Lay out a tab: a row of a caption and its buttons, the `body`, and anything below it."""
    top = QHBoxLayout()
    for widget in heading:
        top.addWidget(widget, stretch=int(widget is heading[0]))
    layout = column(view, {body: 1} | dict.fromkeys(footer, 0), spacing=4)
    layout.insertLayout(0, top)
    layout.setContentsMargins(6, 4, 6, 4)
