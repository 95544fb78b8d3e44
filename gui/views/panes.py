"""The plots with their headings, and their arrangement."""

from collections.abc import Iterable

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QSizePolicy, QWidget

from sfft_sdr.gui import theme
from sfft_sdr.gui.views.annotations import ARTEFACT_MARK
from sfft_sdr.gui.views.spectrum import SpectrumPlot
from sfft_sdr.gui.views.traces import DisplayOptions
from sfft_sdr.gui.views.waterfall import Waterfall
from sfft_sdr.gui.widgets import ElidedLabel, plain_label

_KEY = {
    "PSD": ("—", theme.SPARSE, "The density over the last frames, as a full FFT's bin reads it"),
    "line": ("|", theme.SPARSE, "A bin that the sparse FFT found"),
    "emitter": ("▼", theme.EMITTER, "A transmitter's frequency and power; a bar is its width"),
    "artefact": (ARTEFACT_MARK, theme.MUTED, "Made by the receiver, and so not an emitter"),
    "mean": ("—", theme.REFERENCE, "The full FFT's mean in each pixel, which the PSD should match"),
    "peaks": ("—", theme.REFERENCE_PEAKS, "The full FFT's highest bin in each pixel"),
    "threshold": ("- -", theme.LINE_FLOOR, "No line is reported below it, but the PSD sees deeper"),
    "sparse": ("▪", theme.SPARSE, "The lines and the PSD that were found in this very frame"),
    "missed": ("✕", theme.MISSED, "A strong bin that the same frame's sparse result lacks"),
    "ghost": ("□", theme.GHOST, "A bin of the same frame that was reported over 10 dB too high"),
    "sparse hold": ("—", theme.SPARSE_HOLD, "The highest that the PSD and each line have been"),
    "full hold": ("—", theme.REFERENCE_HOLD, "The highest that each bin of the full FFT has been"),
    "truth": ("◇", theme.TRUTH, "What the simulator sends: frequency, total power and bandwidth"),
}
_LOWEST_SPECTRUM, _LOWEST_WATERFALL = 122, 60


class Heading(QWidget):
    """A title with a note beside it, over a key that wraps."""

    def __init__(self) -> None:
        super().__init__()
        self.title = QLabel()
        self.title.setObjectName("heading")
        self.note = ElidedLabel("caption")
        self.key = plain_label("caption")
        self.key.setTextFormat(Qt.TextFormat.RichText)
        self.key.setWordWrap(True)
        self.key.setAlignment(Qt.AlignmentFlag.AlignTop)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(0)
        grid.setHorizontalSpacing(12)
        grid.addWidget(self.title, 0, 0)
        grid.addWidget(self.note, 0, 1)
        grid.addWidget(self.key, 1, 0, 1, 2)
        grid.setColumnStretch(1, 1)
        grid.setRowStretch(1, 1)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._make_room_for_key()

    def say(self, note: str, *, warning: bool = False) -> None:
        self.note.setText(note)
        if (style := f"color: {theme.FLOOR}" * warning) != self.note.styleSheet():
            self.note.setStyleSheet(style)

    def describe(self, title: str, names: Iterable[str]) -> None:
        entries, tips = [], []
        for name in dict.fromkeys(names):
            mark, colour, meaning = _KEY[name]
            # Without the word joiners, a line could still break after a dash.
            joined = "".join(f"{letter}\N{WORD JOINER}" for letter in mark)
            unbroken = f"{joined}</b> {name}".replace(" ", "&nbsp;")
            entries.append(f'<b style="color: {colour}">{unbroken}')
            tips.append(f"{name}: {meaning}.")
        self.title.setText(title)
        self.key.setText("&nbsp;&nbsp;&nbsp; ".join(entries))
        self.key.setToolTip("\n".join(tips))
        self._make_room_for_key()

    def _make_room_for_key(self) -> None:
        """A dock allows for one line only, and a second would push the frequency axis away."""
        if self.isVisible():
            self.key.setMinimumHeight(0)
            self.key.setMinimumHeight(self.key.heightForWidth(self.width()))


class Pane:
    """The widgets of one spectrum."""

    def __init__(self, name: str) -> None:
        self.heading = Heading()
        self.spectrum = SpectrumPlot()
        self.waterfall = Waterfall(name)
        self.spectrum.setMinimumHeight(_LOWEST_SPECTRUM)
        self.waterfall.setMinimumHeight(_LOWEST_WATERFALL)
        for plot in (self.spectrum, self.waterfall):
            plot.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)


class Panes(QWidget):
    """Overlaid, the reference is drawn in the sparse pane, and the waterfalls are stacked."""

    def __init__(self) -> None:
        super().__init__()
        self.sparse, self.reference = Pane("Sparse"), Pane("Full")
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(0)
        self._grid.setHorizontalSpacing(8)
        for column, pane in enumerate((self.sparse, self.reference)):
            widgets: list[QWidget] = [pane.heading, pane.spectrum, pane.waterfall]
            for row, widget in enumerate(widgets):
                self._grid.addWidget(widget, row, column)

    def arrange(self, options: DisplayOptions) -> None:
        beside = options.reference and not options.overlaid
        stacked = options.reference and options.overlaid and options.waterfall
        self._grid.removeWidget(self.reference.waterfall)
        self._grid.addWidget(self.reference.waterfall, *((3, 0) if stacked else (2, 1)))
        self.reference.heading.setVisible(beside)
        self.reference.spectrum.setVisible(beside)
        self.reference.waterfall.setVisible(options.waterfall and options.reference)
        self.sparse.waterfall.setVisible(options.waterfall)
        for pane in (self.sparse, self.reference):
            pane.waterfall.set_named(stacked)
        for column, stretch in enumerate((1, int(beside))):
            self._grid.setColumnStretch(column, stretch)
        heights = (0, 5, 2, 2) if stacked else (0, 5, 4 * options.waterfall, 0)
        for row, stretch in enumerate(heights):
            self._grid.setRowStretch(row, stretch)
        self._label(options)
        # Sizes settle now, or all would be drawn for the old ones and again for the new.
        self._grid.activate()
        for pane in (self.sparse, self.reference):
            for plot in (pane.spectrum, pane.waterfall):
                plot.ci.layout.activate()

    def _label(self, options: DisplayOptions) -> None:
        sparse = ["PSD", "line", "emitter", "artefact", "threshold"]
        sparse += ["sparse hold"] * options.hold
        full = ["mean", "peaks", "threshold", "missed", "ghost"] + ["full hold"] * options.hold
        truth = ["truth"] * options.truth
        if options.reference and options.overlaid:
            self.sparse.heading.describe("Sparse and full FFT", sparse + full + truth)
        else:
            self.sparse.heading.describe("Sparse FFT", sparse + truth)
        self.reference.heading.describe("Full FFT", [*full[:2], "sparse", *full[2:]])
