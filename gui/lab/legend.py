"""The key to the buckets' colours, with a count of each."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter, QPixmap, QResizeEvent
from PySide6.QtWidgets import QGridLayout, QHBoxLayout, QLabel, QSizePolicy, QWidget

from sfft_sdr.gui.lab.rounds import MULTI_TON, SINGLE_TON, UNSEEN, WAITING, ZERO_TON
from sfft_sdr.gui.lab.style import LOOKS, paint_bucket

_SWATCH = 16
_ONE_LINE = 850
"""The width that all five keys need."""


class Legend(QWidget):
    def __init__(self, multi_ton: str = LOOKS[MULTI_TON].label) -> None:
        super().__init__()
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._names = dict(enumerate(look.label for look in LOOKS)) | {MULTI_TON: multi_ton}
        kinds = (ZERO_TON, SINGLE_TON, MULTI_TON, WAITING, UNSEEN)
        self.labels = {kind: QLabel() for kind in kinds}
        self._keys = {kind: _key(kind, label) for kind, label in self.labels.items()}
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(0)
        self._grid.setColumnStretch(len(kinds), 1)
        self._arrange()

    def draw(self, counts: list[int]) -> None:
        """The two kinds that were not examined are listed only where there are any."""
        for kind, label in self.labels.items():
            label.setText(f"{counts[kind]} {self._names[kind]}")
            self._keys[kind].setVisible(LOOKS[kind].filled or counts[kind] > 0)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def _arrange(self) -> None:
        columns = len(self._keys) if self.width() >= _ONE_LINE else 2
        for place, key in enumerate(self._keys.values()):
            self._grid.removeWidget(key)
            self._grid.addWidget(key, *divmod(place, columns))


def _key(kind: int, label: QLabel) -> QWidget:
    picture = QPixmap(_SWATCH, _SWATCH)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        paint_bucket(painter, QRectF(picture.rect()), kind)
    key = QWidget()
    row = QHBoxLayout(key)
    row.setContentsMargins(0, 0, 8, 0)
    row.addWidget(QLabel(pixmap=picture))
    row.addWidget(label, stretch=1)
    return key
