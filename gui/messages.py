"""The banners above the spectra: an error, work in progress, other notices, and advice."""

import time

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QProgressBar, QPushButton, QToolBar, QWidget

from sfft_sdr.gui import theme
from sfft_sdr.gui.notices import NoticeBoard
from sfft_sdr.gui.widgets import row, wrapping_label
from sfft_sdr.sensing.advice import Advice
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.session import State
from sfft_sdr.session.preview import Preview

_ROOM_PIXELS, _LETTERS_A_BUTTON = 32, 40
_PARTS_OF_HEIGHT = 4
"""The room takes at most one of so many parts of the window. Still more text covers the plots."""
_LINGER_SECONDS = 3.0
"""How long advice stays after its cause has gone, so that bursts do not make its button flicker."""


class Banner(QFrame):
    """A message with one button. It is hidden while its text is empty."""

    def __init__(self, colour: str, tip: str, *extras: QWidget) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.label = wrapping_label("message")
        self.button = QPushButton()
        self.button.setToolTip(tip)
        self.button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setStyleSheet(f"QFrame#banner {{ border-left-color: {colour}; }}")
        row(self, self.label, self.button, *extras, wide=self.label).setContentsMargins(8, 0, 4, 0)
        self.hide()

    def say(self, text: str, action: str = "") -> None:
        self.label.setText(text)
        self.button.setText(action)
        self.button.setVisible(bool(action))
        self.setVisible(bool(text))


class Messages(QWidget):
    """The banners stand side by side in `room`, which keeps its height even when empty.

    The room holds two lines of text, so most messages move nothing. It grows for longer ones.
    """

    remedy_chosen = Signal(Settings)

    def __init__(self, parent: QWidget, notices: NoticeBoard) -> None:
        super().__init__(parent)
        self.room = QToolBar(movable=False)
        self.room.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self.room.setFixedHeight(_ROOM_PIXELS)
        self.error = Banner(theme.ERROR, "Hide this error")
        moving_bar = QProgressBar(minimum=0, maximum=0, textVisible=False)
        moving_bar.setFixedSize(90, 10)
        self.work = Banner(theme.SPARSE, "", moving_bar)
        self.notice = Banner(theme.SPARSE, "Hide these notices")
        self.advice = Banner(theme.FLOOR, "Apply the remedy")
        self._notices = notices
        self._advice: Advice | None = None
        self._advised_at = 0.0
        self._filled_at = 0.0
        """When the banners last needed all the height of the room."""
        self._subject: object = None
        self.error.button.clicked.connect(notices.clear_error)
        self.notice.button.clicked.connect(notices.dismiss)
        self.advice.button.clicked.connect(self._choose_remedy)
        self._banners = self.error, self.work, self.notice, self.advice
        self._row = row(self, *self._banners)

    def place(self) -> None:
        """Share the room out among the banners that have something to say."""
        for banner in self._banners:
            self._row.setStretchFactor(banner, len(banner.label.text()) + _LETTERS_A_BUTTON)
        room = self.room.geometry().adjusted(12, 0, -12, 0)
        room.setHeight(max(_ROOM_PIXELS, self._row.heightForWidth(room.width())))
        self._fit_room(min(room.height(), self.window().height() // _PARTS_OF_HEIGHT))
        self.setGeometry(room)
        self.raise_()

    def _fit_room(self, height: int) -> None:
        """It shrinks only after a while, or advice that comes and goes would shake the plots."""
        now = time.monotonic()
        if height >= self.room.maximumHeight() or now > self._filled_at + _LINGER_SECONDS:
            self.room.setFixedHeight(height)
            self._filled_at = now

    def note_frame_size(self, reading: Reading | None, settings: Settings | None) -> None:
        if reading and settings:
            name, asked, used = reading.algorithm, settings.n, reading.frame.n
            text = f"{name} cannot use frames of {asked} samples, so these have {used}."
            self._notices.set_standing(text if used != asked else "", (name, asked))

    def show_notices(self, progress: str, state: State) -> None:
        """`progress` says what the window is waiting for, if anything."""
        # An error stays for as long as it explains why nothing is running, or is being read.
        if state.spec and not state.failed and not self.error.underMouse():
            self._notices.expire_error()
        error, lines = self._notices.error, self._notices.lines()
        self.error.say(error and f"Error: {error}", "Dismiss")
        self.notice.say("  |  ".join(filter(None, [*lines, progress])), "Dismiss" if lines else "")

    def show_work(self, preview: Preview | None) -> None:
        text = self._notices.work(goes_on=preview is not None)
        if preview:
            shown = "only the PSD" if preview.spectrum else "nothing"
            text += (
                f" Meanwhile {shown} is shown: no lines from {preview.algorithm}, no emitters and "
                "no full FFT."
            )
        self.work.say(text)

    def show_advice(self, advice: Advice | None, state: State, *, compiling: bool) -> None:
        """At rest, the advice is of the frame on show alone, and says so."""
        now, subject = time.monotonic(), (state.spec, state.tuning, state.settings)
        still = state.paused or state.ended
        has_button = self._advice and self._advice.action
        lingers = has_button and now <= self._advised_at + _LINGER_SECONDS
        if advice or still or compiling or subject != self._subject or not lingers:
            self._advice, self._advised_at, self._subject = advice, now, subject
            lead = "This frame: " * still
            self.advice.say(*((lead + advice.text, advice.action) if advice else ("",)))

    def _choose_remedy(self) -> None:
        if self._advice and self._advice.remedy:
            self.remedy_chosen.emit(self._advice.remedy)
