"""How the lab looks. It is read from the back of a room, and no meaning rests on colour alone."""

from typing import NamedTuple

import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter
from PySide6.QtWidgets import QHBoxLayout, QLabel, QPushButton, QWidget

from sfft_sdr.core.trace import MULTI_TON, SINGLE_TON, UNSEEN, ZERO_TON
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

WAITING = 4
"""A further kind of bucket: not examined in this round, and a multi-ton when it last was."""
LIT = "#ff6ec7"
"""What is pointed at."""

_SMALLEST_TYPE, _LARGEST_TYPE = 9, 16


class BucketStyle(NamedTuple):
    label: str
    colour: str
    glyph: str = ""
    filled: bool = True
    ink: str = theme.TEXT


BUCKET_STYLES = (
    BucketStyle("not examined", "#4a5462", filled=False),
    BucketStyle("zero-ton", "#363e4a"),
    BucketStyle("single-ton", "#0072b2", "•"),
    BucketStyle("multi-ton", "#f0e442", "+", ink="black"),
    BucketStyle("multi-ton, waiting", "#f0e442", filled=False),
)
"""By kind. The colours are Okabe and Ito's, and a fuller bucket is brighter."""


def write(painter: QPainter, box: QRectF, text: str, colour: str = theme.TEXT) -> bool:
    """Write as large as fits the box, or return False if that is too small to read."""
    size = int(min(_LARGEST_TYPE, 0.9 * box.height(), 1.55 * box.width() / max(1, len(text))))
    if size >= _SMALLEST_TYPE:
        font = painter.font()
        font.setPixelSize(size)
        painter.setFont(font)
        painter.setPen(QColor(colour))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
    return size >= _SMALLEST_TYPE


def paint_bucket(painter: QPainter, box: QRectF, kind: int, number: int) -> None:
    """Its number stands above its glyph, if there is room for both."""
    style = BUCKET_STYLES[kind]
    painter.fillRect(box, style.colour)
    if not style.filled:
        painter.fillRect(box.adjusted(1, 1, -1, -1), theme.BACKGROUND)
    if (half := box.height() / 2) > _SMALLEST_TYPE:
        write(painter, box.adjusted(0, 0, 0, -half), str(number), style.ink)
        box = box.adjusted(0, half, 0, 0)
    write(painter, box, style.glyph, style.ink)


def legend(counts: list[int], *, tree: bool = False) -> str:
    """Rich text. The two kinds that were not examined are listed only where any are drawn."""
    keys = []
    for kind in (ZERO_TON, SINGLE_TON, MULTI_TON, WAITING, UNSEEN):
        label, colour, glyph, filled, ink = BUCKET_STYLES[kind]
        look = f"background:{colour};color:{ink}" if filled else f"color:{colour}"
        key = f"&nbsp;{glyph or '&ensp;'}&nbsp;" if filled else "□"
        text = f" {counts[kind]} {label}" + " or unresolved" * (tree and kind == MULTI_TON)
        if filled or (counts[kind] and not tree):
            keys.append(f'<b style="{look}">{key}</b>' + text.replace(" ", "&nbsp;"))
    return " &nbsp; ".join(keys)


def button(text: str, tip: str, *, checkable: bool = False) -> QPushButton:
    made = QPushButton(text, autoDefault=False)
    made.setToolTip(tip)
    made.setCheckable(checkable)
    return made


def caption(*, rich: bool = False) -> QLabel:
    label = wrapping_label("lab")
    label.setTextFormat(Qt.TextFormat.RichText if rich else Qt.TextFormat.PlainText)
    return label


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
