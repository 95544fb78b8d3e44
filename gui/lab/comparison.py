"""A comparison of all algorithms on one frozen frame, and its table."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from sfft_sdr.algorithms import NAMES
from sfft_sdr.common.errors import BadValue, describe_error
from sfft_sdr.common.wording import milliseconds, percent
from sfft_sdr.core.request import Capture, Request
from sfft_sdr.drivers.simulator import Transmission
from sfft_sdr.drivers.source import Frame, FrameInfo
from sfft_sdr.gui.lab.style import button, caption, stack
from sfft_sdr.gui.lab.truth import TruthScore, score
from sfft_sdr.gui.notices import Failure, explain
from sfft_sdr.sensing.dense import scipy_fft
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.reference import Reference
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.sensing.summary import describe_position
from sfft_sdr.session.worker import in_background

ALGORITHMS = tuple(name for name in NAMES if name != "auto")
"""In sensing, `auto` is one of the others."""
LARGEST_FRAME = 1 << 22

_Result = TypeVar("_Result")
_TIMED_RUNS = 3
_SHRINK = 0.995
COLUMNS = {
    "Status": "Incomplete when the samples hold energy above the noise that is in no emitter",
    "Found": "Transmissions of the simulator that were reported",
    "Missed": "Transmissions of the simulator that were not",
    "False": "Emitters reported where the simulator sent nothing",
    "Coverage": "The listed emitters' share of the power above the noise; a dash if there is none",
    "Recall": "The share of the full FFT's strong bins that were reported; a dash if it has none",
    "Ghosts": "Reported bins more than 10 dB above the full FFT",
    "N": "The length that it ran on; with a star, the middle of the frame",
    "Sampled": "The share of those N samples that it read",
    "Time": "Processor time from samples to emitters, at the fastest of three runs",
    "Speed-up": "The time of the whole frame's full FFT, which is the same for all rows, over that",
}
_IDLE = "Runs every algorithm on one frozen frame, with the same budget."
_RUNNING = "Running. The first use compiles it, which can take a minute."


class FrameTrial(NamedTuple):
    """One algorithm's fastest run, scored against the full FFT of the samples that it was given."""

    reading: Reading
    coverage: float | None
    """None where the full FFT shows only noise."""
    recall: float | None
    """None where the full FFT has no strong bin."""
    ghosts: int
    speedup: float
    fft: str
    """The library of the full FFT that `speedup` is over."""
    score: TruthScore | None


class _CroppedFrame(Frame):
    """The middle `n` of a frame's `samples`."""

    def __init__(self, frame: Frame, samples: np.ndarray, n: int) -> None:
        first = (samples.size - n) // 2
        info = replace(frame.info, n=n, start_sample=frame.info.start_sample + first)
        super().__init__(info, frame.rails)
        self._samples = samples[first : first + n]

    def capture(self, request: Request) -> Capture:
        self._count_in_place(request)
        return Capture(request, self._samples[request.positions])

    def whole(self) -> np.ndarray:
        return self._samples


class AlgorithmComparison:
    """Runs each algorithm on a thread. `trials` gains its `FrameTrial`, or why it could not run."""

    def __init__(self, frame: Frame, settings: Settings, truth: list[Transmission] | None) -> None:
        self.info = frame.info
        self.trials: list[FrameTrial | str] = []
        self._settings, self._truth = settings, truth
        self.cancelled = False
        """Once it is set, no further algorithm starts."""
        self._samples: np.ndarray | None = None
        self._full_seconds: float | None = None
        in_background(self._run, frame)

    @property
    def done(self) -> bool:
        return len(self.trials) == len(ALGORITHMS)

    def _run(self, frame: Frame) -> None:
        for name in ALGORITHMS:
            if not self.cancelled:
                self.trials.append(attempt(f"{name} on the frozen frame", self._trial, name, frame))

    def _trial(self, name: str, frozen: Frame) -> FrameTrial:
        if frozen.info.n > LARGEST_FRAME:
            raise BadValue(f"the table takes frames of up to {LARGEST_FRAME}: lower the size")
        samples = self._samples = frozen.whole() if self._samples is None else self._samples
        sensor = _sensor_within(replace(self._settings, algorithm=name), frozen.info)
        frame = _CroppedFrame(frozen, samples, sensor.n)
        sensor.read(frame)  # Keeps compiling and planning out of the timing.
        readings = [sensor.read(frame) for _ in range(_TIMED_RUNS)]
        reading = min(readings, key=lambda run: run.decode_seconds)
        if self._full_seconds is None:
            # Another algorithm's odd length makes a slow FFT, which would flatter that algorithm.
            whole = Reference(samples.size, sensor.window, sensor.budget)
            self._fft = whole.fft
            self._full_seconds = min(whole.timed_power(samples)[1] for _ in range(_TIMED_RUNS))
        reference = Reference(sensor.n, sensor.window, sensor.budget, scipy_fft)
        scores = reference.compare(frame, reading)
        return FrameTrial(
            reading,
            coverage=scores.coverage,
            recall=scores.recall,
            ghosts=scores.ghosts.size,
            speedup=self._full_seconds / reading.decode_seconds,
            fft=self._fft,
            score=None if self._truth is None else score(reading, self._truth),
        )


def attempt(subject: str, run: Callable[..., _Result], *given: Any) -> _Result | str:
    """The result, or why there is none. One failure must not end the thread that reports it."""
    try:
        return run(*given)
    except Exception as error:
        if describe_error(error) is None:
            Failure(error, f"{subject} failed: ").publish()
        return explain(error)


def _sensor_within(settings: Settings, frame: FrameInfo) -> Sensor:
    """Plan for a length near the frame's but not above it, since padding would invent samples."""
    asked = n = frame.n
    while (sensor := Sensor(replace(settings, n=asked), frame.sample_rate)).n > n:
        asked = int(asked * _SHRINK)
    return sensor


class ComparisonView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.caption = caption()
        self.run = button("Run all", "Freeze the frame and run every algorithm on it")
        self.table = QTableWidget(len(ALGORITHMS), len(COLUMNS))
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.setWordWrap(False)
        self.table.setVerticalHeaderLabels(ALGORITHMS)
        for place, (title, tip) in enumerate(COLUMNS.items()):
            self.table.setHorizontalHeaderItem(place, _item(title, tip))
        self.table.verticalHeader().setMinimumSectionSize(20)
        self.table.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.table.horizontalHeader().setStretchLastSection(True)
        stack(self, [self.caption, self.run], self.table)
        self.clear()

    def showEvent(self, event: QShowEvent) -> None:
        """Only now do the headings have the lab's large type."""
        if self.caption.text() == _IDLE:
            self.table.resizeColumnsToContents()

    def clear(self) -> None:
        self.table.clearSpans()
        self.table.clearContents()
        self.caption.setText(_IDLE)
        self.run.setEnabled(True)

    def draw(self, comparison: AlgorithmComparison, *, stale: bool) -> None:
        """`stale` says that the other views have moved on from the comparison's frame."""
        trials = comparison.trials.copy()
        self.clear()
        self.run.setEnabled(len(trials) == len(ALGORITHMS))
        for row, trial in enumerate(trials):
            if isinstance(trial, FrameTrial):
                for place, text in enumerate(_cells(trial, comparison.info.n)):
                    self.table.setItem(row, place, _item(text))
        self.table.resizeColumnsToContents()
        for row in range(len(ALGORITHMS)):
            if row >= len(trials):
                self._across(row, _RUNNING if row == len(trials) else "Waiting")
            elif isinstance(reason := trials[row], str):
                self._across(row, f"Cannot run: {reason}")
        over = {f" Speed-up over {t.fft}." for t in trials if isinstance(t, FrameTrial)}
        self.caption.setText(
            ("An earlier run: " if stale else "On ")
            + f"{describe_position(comparison.info)}. * Needs another N: ran on the middle part."
            + "".join(over)
        )

    def _across(self, row: int, text: str) -> None:
        item = _item(text, text)
        item.setTextAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self.table.setItem(row, 0, item)
        self.table.setSpan(row, 0, 1, len(COLUMNS))


def _item(text: str, tip: str = "") -> QTableWidgetItem:
    item = QTableWidgetItem(text)
    item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
    item.setToolTip(tip)
    return item


def _cells(result: FrameTrial, n: int) -> list[str]:
    reading = result.reading
    return [
        reading.status,
        *([str(len(part)) for part in result.score] if result.score else ["-"] * 3),
        *("-" if share is None else percent(share) for share in (result.coverage, result.recall)),
        str(result.ghosts),
        f"{reading.frame.n}{'' if reading.frame.n == n else '*'}",
        percent(reading.share_sampled),
        milliseconds(reading.decode_seconds),
        f"{result.speedup:.2f}x",
    ]
