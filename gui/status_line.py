"""The row of figures under the spectra, and the count of frames behind two of them."""

import time
from collections import deque
from statistics import median
from typing import NamedTuple

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from sfft_sdr.common.wording import percent
from sfft_sdr.gui.levels import short_hz, short_level
from sfft_sdr.gui.lines import line_floor
from sfft_sdr.gui.widgets import plain_label
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.reference import Comparison
from sfft_sdr.sensing.summary import REASONS

_RECENT_SECONDS = 2.0
_UNKNOWN = "-"
_TIMINGS = 15
_MEANINGS = {
    "Status": "Incomplete: the samples hold energy above the noise that the emitters lack.\n"
    "Compiling: only the PSD is shown, and nothing has been searched for.",
    "Coverage": "The listed emitters' share of the power that the full FFT shows above noise.\n"
    "There is none to give if it shows only noise.",
    "Recall": "The share of the full FFT's strong bins that were reported as lines.\n"
    "There is none to give if no bin is strong.",
    "Sampled": "The share of the frame's samples that were read.",
    "Speed-up": "The processor time of the fastest full FFT installed, over that of sensing:\n"
    f"the median of the last {_TIMINGS} frames that had both.",
    "RBW": "The resolution bandwidth of the PSD.",
    "In lines": "The share of the frame's power that the lines explain.",
    "Threshold": "The detection threshold: no line is reported below it.\nSampling less raises it.",
    "Frames a second": "Spectra drawn in a second.",
    "Dropped": "Frames that were analysed, but came too fast to get a drawing of their own.",
    "Time observed": "The share of recent time in the frames analysed. A burst in a gap is missed.",
    "Clipping": "The share of sampled values at the converter's limit.\n"
    "Clipping makes false signals: lower the gain.",
}
_WIDEST = {
    "Status": "incomplete",
    "RBW": "88.8 MHz",
    "Threshold": "-188.8 dBFS",
    "Frames a second": "888",
}
"""The longest text of each figure, where that is not a percentage."""
_NARROW_PIXELS, _GAP_PIXELS = 1100, 6


class Stats(NamedTuple):
    """What ``--stats`` prints: spectra drawn a second, spectra drawn, and readings dropped."""

    fps: float
    frames: int
    dropped: int


class FrameCounter:
    """Counts drawn spectra. A poll draws one, and its other readings count as dropped."""

    def __init__(self) -> None:
        self.frames = 0
        self._replaced = self._lost = 0
        self._first_at = 0.0
        self._times: deque[float] = deque(maxlen=512)

    def count(self, readings: int, lost: int, *, drawn: bool) -> None:
        """Count a poll's `readings`, and whether a new spectrum was `drawn` in it.

        `lost` is the running total that the session discarded.
        """
        self._lost, self._replaced = lost, max(0, self._replaced + readings - drawn)
        if drawn:
            self._times.append(time.monotonic())
            self._first_at = self._first_at if self.frames else self._times[-1]
            self.frames += 1

    @property
    def recent_fps(self) -> float:
        now = time.monotonic()
        since = max(now - _RECENT_SECONDS, self._first_at)
        return sum(at > since for at in self._times) / (now - since) if now > since else 0.0

    @property
    def stats(self) -> Stats:
        seconds = self._times[-1] - self._first_at if self._times else 0.0
        fps = (self.frames - 1) / seconds if seconds else 0.0
        return Stats(round(fps, 2), self.frames, self._replaced + self._lost)


class StatusLine(QWidget):
    """What the frame on show cost, and how far its sparse spectrum can be trusted."""

    def __init__(self) -> None:
        super().__init__()
        self.values: dict[str, QLabel] = {}
        self._captions: dict[str, QLabel] = {}
        self._comparison: Comparison | None = None
        self._speedups: deque[float] = deque(maxlen=_TIMINGS)
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(12, 4, 12, 6)
        self._grid.setVerticalSpacing(0)
        for column, (name, meaning) in enumerate(_MEANINGS.items()):
            self._captions[name] = plain_label("caption", name)
            self.values[name] = plain_label("value", _UNKNOWN)
            for row, label in enumerate((self._captions[name], self.values[name])):
                label.setToolTip(meaning)
                self._grid.addWidget(label, row, column)
        self._grid.setHorizontalSpacing(_GAP_PIXELS)
        self._is_narrow = False

    def resizeEvent(self, event: QResizeEvent) -> None:
        if self._is_narrow != (narrow := self.width() < _NARROW_PIXELS):
            self._is_narrow = narrow
            small = "QLabel#value { font-size: 11pt; } QLabel#caption { font-size: 8pt; }"
            self.setStyleSheet(small * narrow)

    def add_comparison(self, comparison: Comparison) -> None:
        self._comparison = comparison
        self._speedups.append(comparison.speedup)
        self._captions["Speed-up"].setText(f"Speed vs {comparison.fft}")

    def forget_comparisons(self) -> None:
        self._comparison = None
        self._speedups.clear()

    def show_figures(
        self, reading: Reading | None, fps: float, dropped: int, *, compiling: bool = False
    ) -> None:
        texts = {
            "Frames a second": f"{fps:.2g}" if fps < 10 else f"{fps:.0f}",
            "Dropped": str(dropped),
        }
        if reading:
            texts |= _of_reading(reading)
        if compiling:
            texts["Status"] = "compiling"
        reason = reading.reason if reading and not compiling else None
        self.values["Status"].setToolTip(
            f"Incomplete, because {REASONS[reason]}." if reason else _MEANINGS["Status"]
        )
        if comparison := self._comparison:
            # One timing swings tenfold with whatever else the processor is doing.
            speedup = median(self._speedups)
            style = ".1f" if speedup >= 1 else ".2g"
            texts["Speed-up"] = f"{speedup:{style}}\N{MULTIPLICATION SIGN}"
            scores = {"Coverage": comparison.coverage, "Recall": comparison.recall}
            texts |= {name: percent(share) for name, share in scores.items() if share is not None}
        for name, label in self.values.items():
            label.setText(texts.get(name, _UNKNOWN))
        for name in ("Time observed", "Clipping"):
            self._captions[name].setVisible(name in texts)
            self.values[name].setVisible(name in texts)
        for column, (name, value) in enumerate(self.values.items()):
            needed = max(
                self._captions[name].fontMetrics().horizontalAdvance(self._captions[name].text()),
                value.fontMetrics().horizontalAdvance(_WIDEST.get(name, "100.0%")),
            )
            self._grid.setColumnStretch(column, 0 if value.isHidden() else needed)


def _of_reading(reading: Reading) -> dict[str, str]:
    texts = {
        "Status": reading.status,
        "Sampled": percent(reading.share_sampled),
        "RBW": short_hz(reading.rbw_hz) if reading.rbw_hz else "off",
    }
    if (floor := line_floor(reading)) is not None:
        texts["In lines"] = percent(reading.explained)
        texts["Threshold"] = short_level(floor, reading.frame.level_offset_db)
    if reading.frame.observed < 1:
        texts["Time observed"] = percent(reading.frame.observed)
    if reading.clipped:
        texts["Clipping"] = percent(reading.clipped)
    return texts
