"""Rebuilds the span in view: in step with sensing where that is quick, and else when it is free."""

import math
import time
from collections.abc import Callable

from sfft_sdr.channel.zoom import zoom
from sfft_sdr.drivers.tuning import Span
from sfft_sdr.measure.layout import Measurement
from sfft_sdr.measure.window import Window
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.session.outbox import Outbox
from sfft_sdr.session.worker import Worker

_IN_STEP = 1 / 4
"""The most of a frame's own time that it may be held back for."""
_REST_PER_WORK = 7.0
"""By the clock, so that a busy computer gets longer rests."""


class ZoomWorker(Worker):
    """Posts each zoom. After a fault, which `report` is given, it waits for another span."""

    def __init__(self, report: Callable[[Exception], None]) -> None:
        super().__init__()
        self._report, self._cost = report, math.inf
        self._span: Span | None = None
        self._newest: tuple[Measurement, Reading, Window, Outbox] | None = None

    def look_at(self, span: Span | None) -> None:
        """The newest frame is analysed again, as it may stay on show."""
        self._span = span
        self._exchange(self._analyse)

    def add(self, frame: tuple[Measurement, Reading, Window, Outbox], *, now: bool) -> None:
        """`now` says that the caller has time to spare."""
        self._newest, is_quick = frame, self._cost < _IN_STEP * frame[1].frame.seconds
        if now and is_quick and not self._working.locked():
            with self._working:
                self._analyse()
        elif self._span:
            self._exchange(self._analyse)

    def _analyse(self) -> None:
        if not ((span := self._span) and (newest := self._newest)):
            return
        measurement, reading, window, outbox = newest
        started, thread_started = time.monotonic(), time.thread_time()
        try:
            outbox.add("zooms", zoomed := zoom(measurement, reading, window, span))
            if zoomed:
                self._cost = time.thread_time() - thread_started
        except Exception as error:
            self._span = None
            self._report(error)
        self._rest((time.monotonic() - started) * _REST_PER_WORK)
