"""The key to the buckets' colours, with a count of each."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter, QPixmap
from PySide6.QtWidgets import QHBoxLayout, QLabel, QSizePolicy, QWidget

from sfft_sdr.gui.lab.rounds import MULTI_TON, SINGLE_TON, UNSEEN, WAITING, ZERO_TON
from sfft_sdr.gui.lab.style import LOOKS, paint_bucket

_SWATCH = 16


class Legend(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.labels: dict[int, QLabel] = {}
        self._swatches: dict[int, QLabel] = {}
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(4)
        for kind in (ZERO_TON, SINGLE_TON, MULTI_TON, WAITING, UNSEEN):
            self._swatches[kind], self.labels[kind] = _swatch(kind), QLabel(indent=0)
            self.labels[kind].setContentsMargins(0, 0, 8, 0)
            row.addWidget(self._swatches[kind])
            row.addWidget(self.labels[kind])
        row.addStretch()

    def draw(self, counts: list[int]) -> None:
        """The two kinds that were not examined are listed only where there are any."""
        for kind, label in self.labels.items():
            label.setText(f"{counts[kind]} {LOOKS[kind].label}")
            for part in (label, self._swatches[kind]):
                part.setVisible(LOOKS[kind].filled or counts[kind] > 0)


def _swatch(kind: int) -> QLabel:
    picture = QPixmap(_SWATCH, _SWATCH)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        paint_bucket(painter, QRectF(picture.rect()), kind)
    return QLabel(pixmap=picture)
