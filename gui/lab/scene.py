"""The lab's test scene, equal carriers in white noise, and the controls that set it."""

from bisect import bisect_left
from itertools import chain

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtWidgets import QGridLayout, QLabel, QSlider, QWidget

from sfft_sdr.drivers.simulator import Carrier, Receiver, Scene
from sfft_sdr.gui.lab.style import button, caption
from sfft_sdr.gui.lab.truth import TruthScore
from sfft_sdr.gui.widgets import NumberBox, wrapping_label

EMITTER_COUNTS = (0, 1, 2, 3, 5, 10, 15, 20, 30, 40, 50, 60, 80, 100, 150, 200, 300, 500, 1000)
LOWEST_SNR_DB, HIGHEST_SNR_DB = -40, 40

_CENTER_HZ, _SAMPLE_RATE = 100e6, 2.4e6
_POWER_DBFS = -40.0
_SLOTS, _SPAN, _JITTER = 1500, 0.9, 0.3
_SETTLE_MS = 120


def lab_scene(emitters: int, snr_db: float) -> Scene:
    """Carriers off the grid, each `snr_db` above the noise of the whole band.

    A larger count keeps the carriers of a smaller one, so that a slider changes one thing only.
    """
    rng = np.random.default_rng(0)
    # Each has a slot of its own, so that no two are too close for even a full FFT to part.
    slots = rng.permutation(_SLOTS) + rng.uniform(-_JITTER, _JITTER, _SLOTS)
    frequencies = _CENTER_HZ + (slots[:emitters] / _SLOTS - 0.5) * _SPAN * _SAMPLE_RATE
    return Scene(
        receiver=Receiver(
            center_hz=_CENTER_HZ, sample_rate=_SAMPLE_RATE, noise_dbfs=_POWER_DBFS - snr_db
        ),
        emitters=tuple(Carrier(frequency_hz=hz, power_dbfs=_POWER_DBFS) for hz in frequencies),
    )


class SceneControls(QWidget):
    """The sliders, the score against the truth, and the freeze button."""

    scene_chosen = Signal(object)

    def __init__(self, algorithm: QWidget) -> None:
        """`algorithm` is placed between the sliders and the score."""
        super().__init__()
        self.emitters = _slider(0, len(EMITTER_COUNTS) - 1, EMITTER_COUNTS.index(10), page=1)
        self.emitters.setToolTip("The number of carriers in the test scene")
        self.snr = _slider(LOWEST_SNR_DB, HIGHEST_SNR_DB, 20, page=5)
        self.snr.setToolTip("The power of each carrier over that of the noise in the whole band")
        self.load = button("Test scene", "Replace the source with these carriers")
        self.freeze = button("Freeze", "Hold this frame, or go on", checkable=True)
        self.blackboard = button("Blackboard", "Place a few tones, and follow each step on them")
        self.score, self.note = wrapping_label("score"), caption()
        self.emitters_box = NumberBox("Emitters", 0, EMITTER_COUNTS[-1])
        self.emitters_box.setValue(EMITTER_COUNTS[self.emitters.value()])
        self.snr_box = NumberBox("SNR", LOWEST_SNR_DB, HIGHEST_SNR_DB, suffix=" dB")
        self.snr_box.setValue(self.snr.value())
        self._rows = (
            (QLabel("Emitters"), self.emitters_box, self.emitters),
            (QLabel("SNR"), self.snr_box, self.snr),
        )
        self._lay_out(algorithm)
        self.show_scene_open(False)
        # A drag opens a scene where it rests, and not for each value that it passes.
        self._settled = QTimer(self, singleShot=True, interval=_SETTLE_MS)
        self._settled.timeout.connect(self._choose)
        self.load.clicked.connect(self._choose)
        self.emitters.valueChanged.connect(
            lambda at: self.emitters_box.setValue(EMITTER_COUNTS[at])
        )
        self.snr.valueChanged.connect(self.snr_box.setValue)
        for box in (self.emitters_box, self.snr_box):
            box.valueChanged.connect(self._follow_boxes)

    def show_scene_open(self, is_open: bool) -> None:
        """The sliders say nothing of another source, and a stray touch must not close a radio."""
        for part in chain(*self._rows):
            part.setEnabled(is_open)
        self.note.setText("" if is_open else "Test scene turns the sliders on.")
        self.note.setVisible(not is_open)

    def show_score(self, score: TruthScore | None, status: str) -> None:
        self.score.setText(
            f"{len(score.found)} found, {len(score.missed)} missed\n"
            f"{len(score.false)} false, status {status}"
            if score
            else f"No truth: not simulated\nstatus {status}"
        )

    def _choose(self) -> None:
        self.scene_chosen.emit(lab_scene(self.emitters_box.value(), self.snr_box.value()))

    def _follow_boxes(self) -> None:
        """A box may hold a count that lies between two stops of its slider."""
        with QSignalBlocker(self.emitters), QSignalBlocker(self.snr):
            self.emitters.setValue(bisect_left(EMITTER_COUNTS, self.emitters_box.value()))
            self.snr.setValue(self.snr_box.value())
        self._settled.start()

    def _lay_out(self, algorithm: QWidget) -> None:
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setColumnMinimumWidth(2, 120)
        grid.setColumnStretch(2, 1)
        grid.addWidget(self.load, 0, 0, 1, 2)
        grid.addWidget(self.freeze, 0, 2)
        for row, parts in enumerate(self._rows, start=1):
            for column, part in enumerate(parts):
                grid.addWidget(part, row, column)
        for row, part in enumerate((self.note, algorithm, self.score, self.blackboard), start=3):
            grid.addWidget(part, row, 0, 1, 3)
        grid.setRowStretch(7, 1)


def _slider(low: int, high: int, value: int, *, page: int) -> QSlider:
    slider = QSlider(Qt.Orientation.Horizontal)
    slider.setRange(low, high)
    slider.setPageStep(page)
    slider.setValue(value)
    return slider
