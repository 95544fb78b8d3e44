"""The markers on the plots, and the lines under them that read the markers and the pointer."""

from collections.abc import Sequence

import pyqtgraph as pg
from PySide6.QtWidgets import QGridLayout, QWidget

from sfft_sdr.gui import theme
from sfft_sdr.gui.labels import plain_label
from sfft_sdr.gui.views.markers import MOST_MARKERS, Marker
from sfft_sdr.gui.views.plot import LEFT_MARGIN
from sfft_sdr.gui.views.spectrum import SpectrumPlot

_HINT = (
    "Wheel: zoom.  Drag: pan.  Double click: whole band.  Click: marker.  Right click: remove it."
)


class Readout(QWidget):
    """Takes no room for markers that are not there."""

    def __init__(self, plots: Sequence[SpectrumPlot]) -> None:
        super().__init__()
        self.pointer = plain_label("caption", _HINT)
        self.markers = [plain_label("marker") for _ in range(MOST_MARKERS)]
        self.lines = [[_line(plot, index) for plot in plots] for index in range(MOST_MARKERS)]
        grid = QGridLayout(self)
        grid.setContentsMargins(LEFT_MARGIN, 0, 0, 0)
        grid.setVerticalSpacing(1)
        for index, label in enumerate(self.markers):
            label.setWordWrap(True)
            label.hide()
            grid.addWidget(label, *divmod(index, 2))
        grid.addWidget(self.pointer, MOST_MARKERS, 0, 1, 2)

    def show_pointer(self, text: str | None) -> None:
        self.pointer.setText(text or _HINT)

    def show_markers(self, markers: Sequence[Marker], texts: Sequence[str]) -> None:
        for index, (label, lines) in enumerate(zip(self.markers, self.lines, strict=True)):
            used = index < len(markers)
            label.setText(texts[index] if used else "")
            label.setVisible(used)
            for line in lines:
                line.setVisible(used)
                if used:
                    line.setPos(markers[index].hz)


def _line(plot: SpectrumPlot, index: int) -> pg.InfiniteLine:
    # Each number has its own height, under the floor, where it hides no peak and no other number.
    options = {"position": 0.05 + 0.07 * index, "color": theme.TEXT, "fill": theme.PLOT}
    pen = pg.mkPen(theme.TEXT, dash=[1, 3])
    line = pg.InfiniteLine(pen=pen, label=f"M{index + 1}", labelOpts=options)
    line.label.textItem.document().setDocumentMargin(0)
    line.hide()
    return plot.add(line, layer=2)
