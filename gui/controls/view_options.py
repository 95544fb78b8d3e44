"""How the spectra are drawn."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QCheckBox, QWidget

from sfft_sdr.gui.controls.level_range import LevelRange
from sfft_sdr.gui.preferences import Preferences
from sfft_sdr.gui.views import SpectraView
from sfft_sdr.gui.views.ranges import Levels
from sfft_sdr.gui.views.waterfall import USUAL_SPAN_SECONDS
from sfft_sdr.gui.widgets import NumberBox, action, switch
from sfft_sdr.session import Session

_MOST_AVERAGED, _LONGEST_SPAN_SECONDS = 100, 3600
# The text, the key, the tooltip and the state at first.
_SWITCHES = {
    "reference": ("Full FFT", "F", "Compare with the full FFT of the same frame", True),
    "overlaid": ("Overlay", "O", "Draw both spectra on one plot", False),
    "waterfall": ("Waterfalls", "W", "Show the spectra over time", True),
    "overview": ("Whole recording", "R", "Show all of a recording in the waterfalls", True),
    "max_hold": ("Max hold", "H", "Keep the highest level of each frequency", False),
}


class ViewOptions(QObject):
    """Its widgets hold the options. They start as was kept, and each change is kept."""

    def __init__(self, view: SpectraView, session: Session, preferences: Preferences) -> None:
        super().__init__()
        self._view, self._session, self._preferences = view, session, preferences
        self._cramped = False
        self.switches: dict[str, QAction] = {}
        for key, (text, keys, tip, at_first) in _SWITCHES.items():
            self.switches[key] = switch(self, text, keys, tip, partial(self._change, key))
            self.switches[key].setChecked(preferences.view.get(key, at_first))

        self.averaging = NumberBox("Averaging", 1, _MOST_AVERAGED, suffix=" frames")
        self.averaging.setToolTip("Steadies the traces over this many frames")
        self.averaging.setSpecialValueText("off")
        self._keep_number("averaging", self.averaging, 1)
        self.span = NumberBox("Time span", 1, _LONGEST_SPAN_SECONDS, suffix=" s")
        self.span.setToolTip(
            "How much time the waterfalls hold, unless they show a whole recording"
        )
        self._keep_number("span_seconds", self.span, round(USUAL_SPAN_SECONDS))
        self._apply()

        self.levels = LevelRange("Levels", "The bottom and the top of the spectra' axis")
        self.colours = LevelRange("Colours", "The waterfalls' darkest and brightest level")
        self._keep_range("levels", self.levels, view.ranges.fix_levels)
        self._keep_range("colours", self.colours, view.ranges.fix_colours)
        for pane in (view.sparse, view.reference):
            pane.spectrum.level_axis.ranged.connect(self.levels.fix)
            pane.waterfall.level_axis.ranged.connect(self.colours.fix)

        mark, unmark = view.markers.add_at_next_peak, view.markers.clear
        self.commands = [
            action(self, "Auto-range", "A", "Fit the axes to the spectra", self._auto_range),
            action(self, "Add marker", "M", "Mark the next highest peak", mark),
            action(self, "Clear markers", "Shift+M", "Remove all markers", unmark),
        ]

    def widgets(self) -> list[QWidget]:
        """The options as they appear in the settings panel."""
        boxes = self.averaging, self.levels, self.colours, self.span
        return [*map(_check_box, self.switches.values()), *boxes]

    def show_state(self) -> None:
        self.levels.show_range(self._view.ranges.levels, self._view.level_offset_db)
        self.colours.show_range(self._view.ranges.colours, self._view.level_offset_db)
        self.span.setEnabled(not self._view.painter.overview)

    def set_cramped(self, cramped: bool) -> None:
        """Where height is short, the waterfalls give theirs to the spectra."""
        if cramped != self._cramped:
            self._cramped = cramped
            self.switches["waterfall"].setEnabled(not cramped)
            self._apply()

    def _keep_number(self, key: str, box: NumberBox, at_first: int) -> None:
        box.setValue(
            max(box.minimum(), min(self._preferences.view.get(key, at_first), box.maximum()))
        )
        box.valueChanged.connect(partial(self._change, key))

    def _keep_range(
        self, key: str, boxes: LevelRange, fix: Callable[[Levels | None], None]
    ) -> None:
        boxes.chosen.connect(fix)
        if kept := self._preferences.view.get(key):
            boxes.fix(*kept)
            if not boxes.auto.isChecked():
                fix((kept[0], kept[1]))  # Unrounded, since a calibration may be fractional.
        boxes.chosen.connect(
            lambda levels: self._preferences.keep_view({key: levels and [*levels]})
        )

    def _auto_range(self) -> None:
        for boxes in (self.levels, self.colours):
            if not boxes.auto.isChecked():
                boxes.release()
        self._view.ranges.forget_levels()
        self._view.show_whole_band()

    def _change(self, key: str, value: int) -> None:
        self._apply()
        self._preferences.keep_view({key: value})

    def _apply(self) -> None:
        on = {key: option.isChecked() for key, option in self.switches.items()}
        # Overlay draws only the frames that have a full FFT, which frees time for more of them.
        self._session.switch(reference=on["reference"], hurry_reference=on["overlaid"])
        self._view.choose(
            reference=on["reference"],
            overlaid=on["overlaid"],
            waterfall=on["waterfall"] and not self._cramped,
            hold=on["max_hold"],
            frames=self.averaging.value(),
            span_seconds=self.span.value(),
        )


def _check_box(option: QAction) -> QCheckBox:
    box = QCheckBox(option.text())
    box.setToolTip(option.toolTip())
    box.setChecked(option.isChecked())
    box.clicked.connect(lambda: option.trigger())
    option.toggled.connect(box.setChecked)
    option.enabledChanged.connect(box.setEnabled)
    return box
