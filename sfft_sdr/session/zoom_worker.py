"""Rebuilds the span in view: in step with sensing where that is quick, and else when it is free."""

import math
import threading
import time

from sfft_sdr.channel.zoom import zoom
from sfft_sdr.drivers.tuning import Span
from sfft_sdr.measure.layout import Measurement
from sfft_sdr.measure.window import Window
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.session.epoch import Epoch
from sfft_sdr.session.worker import Worker

_IN_STEP = 1 / 4
"""The most of a frame's own time that it may be held back for."""
_REST_PER_WORK = 7.0
"""By the clock, so that a busy computer gets longer rests."""


class ZoomWorker(Worker[Span]):
    """Posts each zoom. After a fault, it waits for another span."""

    def __init__(self, span: Span | None) -> None:
        super().__init__()
        self._span, self._cost = span, math.inf
        self._newest: tuple[Measurement, Reading, Window, Epoch] | None = None
        self._working = threading.Lock()

    def look_at(self, span: Span | None) -> None:
        """The newest frame is analysed again, as it may stay on show."""
        self._span = span
        self._give(span)

    def add(
        self, measurement: Measurement, reading: Reading, window: Window, epoch: Epoch, *, now: bool
    ) -> None:
        """`now` says that the caller has time to spare."""
        self._newest = measurement, reading, window, epoch
        if now and self._cost < _IN_STEP * reading.frame.seconds and not self._working.locked():
            self._analyse()
        elif self._span:
            self._give(self._span)

    def _do(self, job: Span) -> float:
        started = time.monotonic()
        self._analyse()
        return (time.monotonic() - started) * _REST_PER_WORK

    def _analyse(self) -> None:
        with self._working:
            if not ((span := self._span) and (newest := self._newest)):
                return
            started, (measurement, reading, window, epoch) = time.thread_time(), newest
            try:
                epoch.post_zoom(zoomed := zoom(measurement, reading, window, span))
                if zoomed:
                    self._cost = time.thread_time() - started
            except Exception as error:
                self._span = None
                epoch.post_failure(error)
