"""Where a session's frames go besides the screen: to a recorder, and to extractions."""

import queue
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Protocol

from sfft_sdr.channel import rebuilding
from sfft_sdr.channel.extraction import Content, is_sparse
from sfft_sdr.drivers.source import Frame, FrameInfo, FrameLost, Sampling, Source
from sfft_sdr.measure.layout import Measurement
from sfft_sdr.sensing.loop import Sensed
from sfft_sdr.sensing.reading import Reading

_MOST_SAMPLES = 1 << 24
_POLL_SECONDS = 0.05


class ClosingSink(Protocol):
    """A recorder. It is shown each new frame, and is closed when it fails or the source ends."""

    def add(self, frame: Frame, reading: Reading, sampling: Sampling) -> None: ...

    def close(self) -> None: ...


class Tap:
    """A live source's frames until `stop` is set. Where its reader falls behind, it leaves gaps."""

    def __init__(self, source: Source, stop: threading.Event) -> None:
        self.stop = stop
        self._is_sparse = is_sparse(source)
        self._waiting: queue.SimpleQueue[Frame | rebuilding.Sensed] = queue.SimpleQueue()

    def add(self, frame: Frame, sensed: rebuilding.Sensed) -> None:
        """It never waits."""
        if self._waiting.qsize() < max(2, _MOST_SAMPLES // frame.info.n):
            self._waiting.put(sensed if self._is_sparse else frame)

    def __iter__(self) -> Iterator[tuple[FrameInfo, Content]]:
        while not (self.stop.is_set() and self._waiting.empty()):
            with suppress(queue.Empty, FrameLost):
                frame = self._waiting.get(timeout=_POLL_SECONDS)
                if isinstance(frame, rebuilding.Sensed):
                    yield frame.reading.frame, frame
                else:
                    yield frame.info, frame.whole()[frame.info.repeated :]


class Outputs:
    """Any thread may set `sink`, or add to `taps`. `report` is given the sink's errors."""

    def __init__(self, report: Callable[[Exception], None]) -> None:
        self._report = report
        self.taps: list[Tap] = []
        self.sink: ClosingSink | None = None
        self.is_sparse = False
        """Whether the sink keeps only what sensing reads, so that a preview is of no use to it."""

    def add(self, sensed: Sensed, measurement: Measurement) -> None:
        self.record(sensed)
        for tap in self.taps.copy():
            if tap.stop.is_set():
                self.taps.remove(tap)
            else:
                tap.add(sensed.frame, rebuilding.Sensed(measurement, sensed.reading))

    def record(self, sensed: Sensed) -> None:
        try:
            if self.sink:
                self.sink.add(sensed.frame, sensed.reading, sensed.sensor.sampling)
        except FrameLost:
            pass  # It leaves a gap.
        except Exception as error:  # A full disk ends the recording, and not the sensing.
            self._report(error)
            self._end_recording()

    def end(self) -> None:
        self._end_recording()
        for tap in self.taps:
            tap.stop.set()

    def _end_recording(self) -> None:
        sink, self.sink = self.sink, None
        try:
            if sink:
                sink.close()
        except Exception as error:
            self._report(error)
