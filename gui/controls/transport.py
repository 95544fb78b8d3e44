"""Pause, step, seek and loop."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QLabel, QSlider, QWidget

from sfft_sdr.gui.controls.actions import action, button, switch
from sfft_sdr.sensing.session import Session, State

_MOST_STOPS = 1 << 20
"""A slider counts in 32 bits, and a recording may have more frames."""


class Transport(QWidget):
    """A recording's bar. The `pause` and `step` commands serve any source."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._samples_a_stop = 1
        self.pause = switch(self, "Pause", "Space", "Hold the frame on show", session.set_paused)
        self.step = action(self, "Step", ".", "Pause, and go on by one frame", session.step)
        self.rewind = action(self, "Rewind", "Home", "Go to the start", lambda: session.seek(0))
        self.loop = switch(self, "Loop", "L", "Start again at the end", session.set_loop)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setAccessibleName("Position")
        self.slider.setToolTip("Drag to another part of the recording")
        self.slider.actionTriggered.connect(self._seek)
        self.time = QLabel(alignment=Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.time.setMinimumWidth(self.fontMetrics().horizontalAdvance("End: 000.000 of 000.000 s"))

        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for command in (self.rewind, self.step, self.loop):
            row.addWidget(button(command))
        row.addWidget(self.slider, stretch=1)
        row.addWidget(self.time)
        self.hide()

    def show_state(self, state: State) -> None:
        self.pause.setChecked(state.paused)
        for command in (self.rewind, self.loop):
            command.setEnabled(state.length is not None)
        self.setVisible(state.length is not None)
        if not (state.length and state.settings and state.tuning):
            return
        n, rate, position = state.settings.n or 1, state.tuning.sample_rate, state.position or 0
        self._samples_a_stop = n * (1 + state.length // n // _MOST_STOPS)
        if not self.slider.isSliderDown():
            self.slider.setMaximum(max(0, state.length - n) // self._samples_a_stop)
            self.slider.setPageStep(max(1, self.slider.maximum() // 10))
            self.slider.setValue(position // self._samples_a_stop)
        place = f"{position / rate:.3f} of {state.length / rate:.3f} s"
        self.time.setText(f"End: {place}" if state.ended and not state.failed else place)

    def _seek(self) -> None:
        self._session.seek(self.slider.sliderPosition() * self._samples_a_stop)
