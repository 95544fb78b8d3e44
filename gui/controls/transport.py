"""The playback bar of a recording."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QMouseEvent
from PySide6.QtWidgets import QLabel, QSlider, QStyle, QStyleOptionSlider, QWidget

from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.gui.widgets import action, button, row, switch
from sfft_sdr.session import Session, State

_WIDTH_FOR_EXTENT = 1100
_MOST_STOPS = 1 << 20
"""A slider counts in 32 bits, and a recording may have more frames."""


class SeekBar(QSlider):
    """A click takes the handle to the pointer, where a plain slider would go on by a page."""

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.initStyleOption(option := QStyleOptionSlider())
            part = QStyle.ComplexControl.CC_Slider, option, QStyle.SubControl.SC_SliderHandle
            handle = self.style().subControlRect(*part, self).width()
            along, room = round(event.position().x() - handle / 2), self.width() - handle
            self.setSliderPosition(QStyle.sliderValueFromPosition(0, self.maximum(), along, room))
        super().mousePressEvent(event)


class Transport(QWidget):
    """Its `pause` and `step` commands work on any source. `overview` only gets a button."""

    def __init__(self, session: Session, overview: QAction) -> None:
        super().__init__()
        self._session, self._state = session, State()
        self._frame_size = self._samples_a_stop = 1
        self.pause = switch(self, "Pause", "Space", "Hold the frame on show", session.set_paused)
        self.step = action(self, "Step", ".", "Pause, and go on by one frame", session.step)
        self.back = action(self, "Back", ",", "Pause, and go back by one frame", self._step_back)
        self.rewind = action(self, "Rewind", "Home", "Go to the start", lambda: session.seek(0))
        tip = "Start again at the end"
        self.loop = switch(self, "Loop", "L", tip, lambda on: session.switch(loop=on))
        self.slider = SeekBar(Qt.Orientation.Horizontal)
        self.slider.setAccessibleName("Position")
        self.slider.setToolTip("Click or drag to go to another part of the recording")
        self.slider.actionTriggered.connect(self._seek)
        self.time = QLabel(alignment=Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.time.setMinimumWidth(self.fontMetrics().horizontalAdvance("End: 00.000 of 00.000 s"))
        self.extent = QLabel(indent=8)
        self.extent.setObjectName("caption")
        buttons = map(button, (self.rewind, self.back, self.step, self.loop, overview))
        row(self, *buttons, self.slider, self.time, self.extent, wide=self.slider)
        self.hide()

    def show_state(self, state: State, frame: FrameInfo | None) -> None:
        """`frame` is the one on show, whose size an algorithm may have changed."""
        self._state = state
        self.pause.setChecked(state.paused)
        for command in (self.rewind, self.back, self.loop):
            command.setEnabled(state.length is not None)
        self.setVisible(state.length is not None)
        if not (state.length and frame and (source := self._session.source)):
            return
        n, position = frame.n, state.position or 0
        self._frame_size, self._samples_a_stop = n, n * (1 + state.length // n // _MOST_STOPS)
        if not self.slider.isSliderDown():
            self.slider.setMaximum(max(0, state.length - n) // self._samples_a_stop)
            self.slider.setPageStep(max(1, self.slider.maximum() // 10))
            self.slider.setValue(position // self._samples_a_stop)
        total = source.seconds_at(state.length)
        digits = 3 if frame.seconds >= 1e-3 else 5
        place = f"{source.seconds_at(position):.{digits}f} of {total:.{digits}f} s"
        self.time.setText(f"End: {place}" if state.ended and not state.failed else place)
        self.extent.setVisible(self.width() >= _WIDTH_FOR_EXTENT)
        self.extent.setText(f"{state.length:,} samples, in frames of {n}")

    def go_to(self, seconds: float) -> None:
        """Pause on the frame that holds a time of the recording."""
        if source := self._session.source:
            self._pause_at(source.sample_at(seconds))

    def _step_back(self) -> None:
        self._pause_at((self._state.position or 0) - 1)

    def _pause_at(self, sample: int) -> None:
        source, n = self._session.source, self._frame_size
        # A sparse recording's frames start anywhere, and it goes to the next of them.
        start = sample - n + 1 if source and source.sampling else sample // n * n
        self._session.set_paused(True)
        self._session.seek(start)

    def _seek(self) -> None:
        if self._state.ended:  # Or a short recording would be back at its end in a moment.
            self._session.set_paused(True)
        self._session.seek(self.slider.sliderPosition() * self._samples_a_stop)
