"""Names what the receiver itself has added to a spectrum, along the foot of the plot."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QPointF
from PySide6.QtGui import QColor, QPainter

from sfft_sdr.gui import theme
from sfft_sdr.gui.views.view_item import ViewItem
from sfft_sdr.sensing.reading import Artefact
from sfft_sdr.sensing.summary import ARTEFACT_NAMES

MARK = "△"
_RAISE_PIXELS = 3


class ArtefactMarks(ViewItem):
    """A hump gets a bar, and the others a mark. A name that would cover another is left out."""

    def __init__(self) -> None:
        super().__init__()
        self.artefacts: list[Artefact] = []

    def place(self, artefacts: Sequence[Artefact]) -> None:
        self.artefacts = sorted(artefacts, key=lambda each: -each.power_dbfs)
        self.setVisible(bool(artefacts))
        self.update()

    def paint(self, painter: QPainter, *_: Any) -> None:
        to_pixels, width = painter.transform(), painter.fontMetrics().horizontalAdvance
        view = to_pixels.mapRect(self._bounds.normalized())
        y = view.bottom() - _RAISE_PIXELS
        painter.resetTransform()
        painter.setPen(QColor(theme.MUTED))
        named: list[float] = []
        for kind, hz, width_hz, _power in self.artefacts:
            middle, half = hz * to_pixels.m11() + to_pixels.dx(), width_hz * to_pixels.m11() / 2
            left, right = max(middle - half, view.left()), min(middle + half, view.right())
            if left > right:
                continue
            if kind == "passband":
                painter.drawLine(QPointF(left, y), QPointF(right, y))
                x, mark = left, ""
            else:
                x, mark = middle - width(MARK) / 2, MARK
            text = f"{mark} {ARTEFACT_NAMES[kind]}"
            if has_room := all(abs(x - other) > width(text) for other in named):
                named.append(x)
            painter.drawText(QPointF(x, y - _RAISE_PIXELS), text if has_room else mark)
