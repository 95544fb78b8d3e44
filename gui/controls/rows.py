"""The two places that hold controls: the toolbar and the settings panel."""

from collections.abc import Iterable

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFormLayout, QLabel, QScrollArea, QSizePolicy, QToolBar, QWidget

from sfft_sdr.gui.labels import plain_label


class Toolbar(QToolBar):
    """Fields and commands from the left. What `addAction` adds goes to the right edge."""

    def __init__(self) -> None:
        super().__init__("Controls", movable=False)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self._rows: dict[QWidget, tuple[QAction, QAction]] = {}
        gap = QWidget()
        gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self._gap = self.addWidget(gap)

    def add_field(self, field: QWidget) -> None:
        """Add a widget, captioned by its accessible name."""
        caption = QLabel(field.accessibleName(), indent=4)
        caption.setObjectName("caption")
        self._rows[field] = (
            self.insertWidget(self._gap, caption),
            self.insertWidget(self._gap, field),
        )

    def add_command(self, command: QAction) -> None:
        self.insertAction(self._gap, command)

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
        self.setMinimumWidth(310)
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
