"""Rebuilds the span in view: in step with sensing where that is quick, and else when it is free."""

import math
import threading
import time

from sfft_sdr.channel.zoom import zoom
from sfft_sdr.drivers.tuning import Span
from sfft_sdr.measure.layout import Measurement
from sfft_sdr.measure.window import Window
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.session.updates import Outbox

_IN_STEP = 1 / 4
"""The most of a frame's own time that it may be held back for."""
_REST_PER_WORK = 7.0
"""By the clock, so that a busy computer gets longer rests."""


class ZoomWorker:
    """Posts each zoom to `outbox`. After a fault, it waits for another span."""

    def __init__(self, outbox: Outbox, span: Span | None) -> None:
        self._outbox, self._span = outbox, span
        self._newest: tuple[Measurement, Reading, Window, int] | None = None
        self._wanted, self._stopping = threading.Event(), threading.Event()
        self._working = threading.Lock()
        self._cost = math.inf

    def look_at(self, span: Span | None) -> None:
        """The newest frame is analysed again, as it may stay on show."""
        self._span = span
        self._wanted.set()

    def add(
        self, measurement: Measurement, reading: Reading, window: Window, epoch: int, *, now: bool
    ) -> None:
        """`now` says that the caller has time to spare."""
        self._newest = measurement, reading, window, epoch
        if now and self._cost < _IN_STEP * reading.frame.seconds and not self._working.locked():
            self._analyse()
        elif self._span:
            self._wanted.set()

    def stop(self) -> None:
        self._stopping.set()
        self._wanted.set()

    def run(self) -> None:
        """Work until `stop`, on a thread of its own."""
        while self._wanted.wait() and not self._stopping.is_set():
            self._wanted.clear()
            started = time.monotonic()
            self._analyse()
            if self._stopping.wait((time.monotonic() - started) * _REST_PER_WORK):
                return

    def _analyse(self) -> None:
        with self._working:
            if not ((span := self._span) and (newest := self._newest)):
                return
            started, (measurement, reading, window, epoch) = time.thread_time(), newest
            try:
                self._outbox.post_zoom(epoch, zoomed := zoom(measurement, reading, window, span))
                if zoomed:
                    self._cost = time.thread_time() - started
            except Exception as error:
                self._span = None
                self._outbox.post_failure(epoch, error)
