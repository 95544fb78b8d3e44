"""The Bookmarks menu, and the dialog that names a frequency."""

from functools import partial

from PySide6.QtWidgets import QLineEdit, QMenu, QWidget

from sfft_sdr.common.units import format_hz
from sfft_sdr.common.wording import printable
from sfft_sdr.gui.controls.frequency_field import dial_text, parse_dial
from sfft_sdr.gui.controls.tuner import Tuner
from sfft_sdr.gui.preferences import LONGEST_NAME, Bookmark, Preferences
from sfft_sdr.gui.views import SpectraView
from sfft_sdr.gui.widgets import FormDialog, action, open_dialog


class BookmarksMenu(QMenu):
    """Adds, visits and removes bookmarks, which belong to no one source."""

    def __init__(
        self, window: QWidget, view: SpectraView, tuner: Tuner, preferences: Preferences
    ) -> None:
        super().__init__("&Bookmarks", window)
        self._window, self._view, self._tuner, self._preferences = window, view, tuner, preferences
        tip = "Name the frequency of the newest marker, or else the middle of the view"
        self.add = action(window, "Add a bookmark…", "B", tip, self._ask)
        self.removal = QMenu("Remove", self)
        self.setToolTipsVisible(True)
        self.setStyleSheet("QMenu { menu-scrollable: 1; }")
        self.addAction(self.add)
        self.aboutToShow.connect(self._list)
        self._draw()

    def _ask(self) -> None:
        placed = self._view.markers.placed
        hz = self._view.emitter_near(placed[-1].hz) if placed else self._tuner.middle_hz
        name, frequency = QLineEdit(maxLength=LONGEST_NAME), QLineEdit(dial_text(hz))

        def keep() -> None:
            hz = parse_dial(frequency.text())
            self._preferences.keep_bookmark(Bookmark(name.text().strip() or format_hz(hz), hz))
            self._draw()

        fields: dict[str, QWidget] = {"Name": name, "Frequency": frequency}
        open_dialog(FormDialog(self._window, "Add a bookmark", fields, keep))

    def _list(self) -> None:
        self.clear()
        self.removal.clear()
        self.addAction(self.add)
        if bookmarks := self._preferences.bookmarks:
            self.addMenu(self.removal)
            self.addSeparator()
        for bookmark in bookmarks:
            name, hz = bookmark
            # A single ampersand would make a shortcut of the next letter.
            text = f"{printable(name).replace('&', '&&')}\t{format_hz(hz)}"
            visit = self.addAction(text, partial(self._tuner.centre_on, hz))
            visit.setEnabled(self._tuner.can_reach(hz))
            self.removal.addAction(text, partial(self._remove, bookmark))

    def _remove(self, bookmark: Bookmark) -> None:
        self._preferences.forget_bookmark(bookmark)
        self._draw()

    def _draw(self) -> None:
        for plot in self._view.plots:
            plot.bookmarks.place(self._preferences.bookmarks)
