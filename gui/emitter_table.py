"""The table with a row for each transmitter that has been heard."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from PySide6.QtCore import (
    QAbstractTableModel,
    QModelIndex,
    QPersistentModelIndex,
    QPoint,
    QSize,
    Qt,
    Signal,
)
from PySide6.QtGui import QColor, QContextMenuEvent
from PySide6.QtWidgets import QHeaderView, QTableView

from sfft_sdr.gui import theme
from sfft_sdr.gui.levels import short_hz, short_level
from sfft_sdr.track.tracker import Track

_Index = QModelIndex | QPersistentModelIndex
_Role = Qt.ItemDataRole
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_TOP = QModelIndex()
_WIDEST_SHARE = 0.46


class _Column(NamedTuple):
    caption: str
    width: int
    text: Callable[[float], str] | None
    """None for a level, whose text depends on the calibration."""
    meaning: str


_CLICKS = "A click zooms to it, and a double click centres on it."
_COLUMNS = {
    "frequency_hz": _Column("Frequency", 17, lambda hz: f"{hz / 1e6:.6f} MHz", _CLICKS),
    "bandwidth_hz": _Column("Bandwidth", 11, short_hz, "What typically holds 99% of its power"),
    "power_dbfs": _Column("Power", 11, None, "While it is on: in dBFS, or dB with a level offset"),
    "first_seen": _Column("First seen", 10, "{:.2f} s".format, "In the source's time"),
    "last_seen": _Column("Last seen", 10, "{:.2f} s".format, "In the source's time"),
    "duty": _Column("Duty", 7, "{:.0%}".format, "The share of that time for which it was on"),
}
_FIELDS = list(_COLUMNS)


class _Tracks(QAbstractTableModel):
    """The table's model. It sorts itself, as a proxy would call Python for each comparison."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[Track] = []
        self.on: set[int] = set()
        self.level_offset_db: float | None = None
        self._field, self._descending = _FIELDS[0], False

    def rowCount(self, parent: _Index = _TOP) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: _Index = _TOP) -> int:
        return len(_COLUMNS)

    def data(self, index: _Index, role: int = _Role.DisplayRole) -> Any:
        track, field = self.rows[index.row()], _FIELDS[index.column()]
        if role == _Role.ForegroundRole and track.id not in self.on:
            return QColor(theme.MUTED)
        if role == _Role.DisplayRole:
            if (value := self._value(track, field)) == math.inf:
                return "now"
            text = _COLUMNS[field].text
            return text(value) if text else short_level(value, self.level_offset_db)
        return _RIGHT if role == _Role.TextAlignmentRole else None

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole
    ) -> Any:
        if orientation == Qt.Orientation.Vertical:
            return None
        if role == _Role.DisplayRole:
            return _COLUMNS[_FIELDS[section]].caption
        return _COLUMNS[_FIELDS[section]].meaning if role == _Role.ToolTipRole else None

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._field = _FIELDS[column]
        self._descending = order == Qt.SortOrder.DescendingOrder
        self.replace(self.rows)

    def replace(self, tracks: list[Track]) -> None:
        """Show `tracks`, keeping the scroll position and the selected emitter."""
        self.layoutAboutToBeChanged.emit()
        held = self.persistentIndexList()
        ids = [self.rows[index.row()].id for index in held]
        self.rows = sorted(
            tracks, key=lambda track: self._value(track, self._field), reverse=self._descending
        )
        rows = {track.id: row for row, track in enumerate(self.rows)}
        for index, id_ in zip(held, ids, strict=True):
            self.changePersistentIndex(index, self.index(rows.get(id_, -1), index.column()))
        self.layoutChanged.emit()

    def _value(self, track: Track, field: str) -> float:
        return math.inf if field == "last_seen" and track.id in self.on else getattr(track, field)


class EmitterTable(QTableView):
    """A click on a heading sorts, and a click or Enter on a row picks its emitter."""

    picked = Signal(float, float)
    """A frequency and a bandwidth, in Hz."""
    centred = Signal(float)
    """The frequency of a row that got a double click."""
    menu_wanted = Signal(object, QPoint)
    """A row's `Track`, and where on the screen its menu belongs."""

    def __init__(self) -> None:
        super().__init__()
        self._tracks = _Tracks()
        self.setModel(self._tracks)
        self.setAccessibleName("Emitters")
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setSelectionMode(self.SelectionMode.SingleSelection)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setSortingEnabled(True)
        self.sortByColumn(0, Qt.SortOrder.AscendingOrder)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        header = self.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        header.setHighlightSections(False)
        digit = self.fontMetrics().horizontalAdvance("0")
        for number, column in enumerate(_COLUMNS.values()):
            self.setColumnWidth(number, column.width * digit + 4)
        self._whole_width = header.length() + 20
        header.setStretchLastSection(True)
        # On the press, because the rows may have moved by the release.
        self.pressed.connect(self._pick)
        self.activated.connect(self._pick)
        self.doubleClicked.connect(
            lambda index: self.centred.emit(self._tracks.rows[index.row()].frequency_hz)
        )

    def sizeHint(self) -> QSize:
        """In a narrow window the spectra need the width more, and the table scrolls."""
        return QSize(min(self._whole_width, int(_WIDEST_SHARE * self.window().width())), 200)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        """It is for the current row, which a press has chosen. The rows may have moved since."""
        is_on_row = event.reason() != event.Reason.Mouse or self.indexAt(event.pos()).isValid()
        if is_on_row and (index := self.currentIndex()).isValid():
            self.menu_wanted.emit(self._tracks.rows[index.row()], event.globalPos())

    def show_tracks(self, tracks: list[Track], on: set[int], level_offset_db: float | None) -> None:
        """Those whose id is not in `on` are dimmed."""
        self._tracks.on, self._tracks.level_offset_db = on, level_offset_db
        self._tracks.replace(tracks)

    def _pick(self, index: QModelIndex) -> None:
        track = self._tracks.rows[index.row()]
        self.picked.emit(track.frequency_hz, track.bandwidth_hz)
