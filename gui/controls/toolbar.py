"""Where the controls stand: the toolbar and the settings panel."""

from collections.abc import Iterable
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFormLayout, QLabel, QScrollArea, QSizePolicy, QToolBar, QWidget

from sfft_sdr.drivers.simulator import built_in_scenes
from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.drivers.tuning import Limits
from sfft_sdr.gui.controller import Controller
from sfft_sdr.gui.controls.field import Field, parse_source
from sfft_sdr.gui.controls.settings import SensingControls, TuningControls
from sfft_sdr.gui.preferences import Preferences
from sfft_sdr.gui.widgets import plain_label

_RADIOS = ("rtlsdr", "pluto")
_MOST_RECENT = 8


class Toolbar(QToolBar):
    """A row of captioned fields."""

    def __init__(self, *fields: QWidget) -> None:
        """Each is captioned by its accessible name."""
        super().__init__("Controls", movable=False)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self._rows: dict[QWidget, tuple[QAction, QAction]] = {}
        for field in fields:
            caption = QLabel(field.accessibleName(), indent=4)
            caption.setObjectName("caption")
            self._rows[field] = self.addWidget(caption), self.addWidget(field)

    def show_only(self, available: dict[QWidget, bool]) -> None:
        for field, there in available.items():
            for part in self._rows.get(field, ()):
                part.setVisible(there)


class SettingsPanel(QScrollArea):
    """Sections of captioned widgets. One with nothing to show is hidden."""

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumWidth(330)
        self.setWidget(page := QWidget())
        self._form = QFormLayout(page)
        self._sections: dict[QLabel, list[QWidget]] = {}

    def add_section(self, title: str, widgets: Iterable[QWidget]) -> None:
        heading = plain_label("heading", title)
        self._sections[heading] = list(widgets)
        self._form.addRow(heading)
        for widget in self._sections[heading]:
            if widget.accessibleName():
                self._form.addRow(widget.accessibleName(), widget)
            else:
                self._form.addRow(widget)

    def show_only(self, available: dict[QWidget, bool]) -> None:
        for heading, widgets in self._sections.items():
            shown = {widget: available.get(widget, True) for widget in widgets}
            for widget, there in {**shown, heading: any(shown.values())}.items():
                if widget.isHidden() == there:
                    self._form.setRowVisible(widget, there)


class Controls:
    """All controls of the source and of sensing: a few on `toolbar`, and the rest in `panel`."""

    def __init__(self, controller: Controller, preferences: Preferences) -> None:
        self._controller, self._preferences = controller, preferences
        scenes = (f"sim:{name}" for name in built_in_scenes() if name != "default")
        self._usual_sources = ["sim", *scenes, *_RADIOS]
        self.source = Field(
            "Source",
            "Pick one, or type pluto:URI, rtlsdr:INDEX, rtl_tcp://HOST:PORT, gather://HOST:PORT,\n"
            "serial:PORT, soapy:driver=NAME or a recording's path",
            parse_source,
            letters=7,
        )
        self.source.repeatable = True
        self.source.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.source.setMaximumWidth(420)
        self.source.chosen.connect(controller.open)
        self.source.refused.connect(controller.fail)
        tuning = self.tuning = TuningControls(controller)
        sensing = self.sensing = SensingControls(controller)

        radio = tuning.frequency, tuning.rate, tuning.gain
        self.toolbar = Toolbar(self.source, *radio, sensing.budget, sensing.rbw)
        self.panel = SettingsPanel()
        self.panel.add_section("Sensing", (sensing.algorithm, sensing.size, sensing.window))
        self.panel.add_section(
            "Radio", (tuning.bandwidth, tuning.ppm, tuning.direct_sampling, tuning.bias_tee)
        )

    def show_state(self, frame: FrameInfo | None) -> None:
        """`frame` is the one on show, whose tuning may not be that of a recording's start."""
        state = self._controller.state
        recent = list(self._preferences.sources)[: -_MOST_RECENT - 1 : -1]
        self.source.offer(dict.fromkeys([*self._usual_sources, *recent]))
        self.source.show_value(self._controller.awaited or state.spec or "")
        limits, recorded = state.limits or Limits(), state.length is not None
        available = self.tuning.available(limits)
        self.toolbar.show_only(available)
        self.panel.show_only(available)
        self.tuning.frequency.setEnabled(recorded or bool(limits.center_hz))
        tunable = state.tuning if self._controller.is_tunable else None
        self.tuning.frequency.sample_rate = tunable.sample_rate if tunable else None
        self.tuning.rate.setEnabled(recorded or bool(limits.sample_rate))
        for field in (self.tuning.frequency_offset, self.tuning.level_offset):
            field.setEnabled(state.tuning is not None)
        # While a change waits its turn, its field goes on showing what was asked.
        if state.tuning and state.settings and not state.busy:
            tuning = state.tuning
            if recorded and frame:
                tuning = replace(tuning, center_hz=frame.center_hz, sample_rate=frame.sample_rate)
            self.tuning.show_tuning(tuning, limits)
            self.sensing.show_settings(state, limits)
