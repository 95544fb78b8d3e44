"""Runs the full FFT of small frames in step with sensing, and of others whenever it is free."""

import time
from collections.abc import Callable
from functools import partial

from sfft_sdr.drivers.samples import MemoryFrame
from sfft_sdr.drivers.source import FrameLost
from sfft_sdr.sensing.loop import Sensed
from sfft_sdr.sensing.reference import Reference
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.session.outbox import Outbox
from sfft_sdr.session.updates import Compared
from sfft_sdr.session.worker import Worker

_REST_PER_WORK = 2.0
"""Holds the reference to a third of a core, which leaves the rest to sensing and drawing."""
_SHORTEST_REST, _LONGEST_REST = 1 / 30, 2.0
_HEAD_START_SECONDS, _LARGE_FRAME = 0.3, 1 << 20
"""Planning for a large frame waits so long, and for a smaller one in proportion.

A new sensor's first spectrum lays out and paints every axis. Were the reference planned meanwhile,
that drawing would share the processor with two busy threads, and take three times as long.
"""
_ALWAYS_IN_STEP, _SLOW_RATE, _LARGEST_AT_REST = 1 << 17, 4e6, 1 << 22
"""A full FFT is quicker than a drawing up to the first size, and than its frame up to the rate."""
_FAST_RATE = 20e6
"""Above it, scoring every small frame takes longer than the frames last."""
_MOST_BINS = 1 << 22
"""Of all the full FFTs that wait to be polled, unless there is only one."""


def is_quick(sensed: Sensed, *, live: bool, resting: bool) -> bool:
    """Whether the frame's full FFT is so quick that its reading may be held back for it."""
    frame = sensed.frame.info
    if live and not isinstance(sensed.frame.original, MemoryFrame):
        return False  # Its samples are still on the device.
    if resting:
        return frame.n <= _LARGEST_AT_REST
    is_slow = frame.sample_rate <= _SLOW_RATE and frame.n <= _LARGE_FRAME
    return is_slow or (frame.n <= _ALWAYS_IN_STEP and frame.sample_rate <= _FAST_RATE)


class ReferenceWorker(Worker):
    """`report` is given the first error of a series. `viewing` is that of the `Session`."""

    def __init__(self, report: Callable[[Exception], None], *, viewing: bool) -> None:
        super().__init__()
        self.hurried = False
        """Whether the rest after each full FFT is the shortest, however long that took."""
        self._report, self._viewing, self._failing = report, viewing, False
        self._sensor: Sensor | None = None
        """That of the newest frame."""
        self._planned: dict[Sensor, Reference] = {}

    def offer(self, sensed: Sensed, outbox: Outbox) -> None:
        """Replace the frame that waits its turn. Its comparison is posted when it is done."""
        if sensed.sensor is not self._sensor:
            self._sensor = sensed.sensor
            self._rest(min(1.0, sensed.sensor.n / _LARGE_FRAME) * _HEAD_START_SECONDS)
        self._exchange(partial(self._post, sensed, outbox, time.monotonic()))

    def compare_now(self, sensed: Sensed, outbox: Outbox) -> Compared | None:
        """Compare on the caller's thread, which is left to `post` the result.

        If that would mean waiting for the other thread, the frame is offered.
        """
        if self._working.locked():
            self.offer(sensed, outbox)
            return None
        with self._working:
            self._exchange(None)
            self._sensor = sensed.sensor
            return self._compare(sensed, time.monotonic())

    def run(self) -> None:
        super().run()
        self._planned.clear()  # Its arrays are large.

    def _post(self, sensed: Sensed, outbox: Outbox, at: float) -> None:
        # Waiting for a slow source costs no processor time, and so earns no rest.
        started = time.thread_time()
        compared = self._compare(sensed, at)
        if compared and self._viewing:
            _ = compared.layers  # For a large frame, this would stall the window's own thread.
        # A full FFT under another window would be drawn at the wrong level.
        if compared and self._sensor and sensed.sensor.window is self._sensor.window:
            post(compared, outbox)
        worked = 0.0 if self.hurried else time.thread_time() - started
        self._rest(min(_LONGEST_REST, max(_SHORTEST_REST, _REST_PER_WORK * worked)))

    def _compare(self, sensed: Sensed, at: float) -> Compared | None:
        frame, reading, sensor = sensed
        try:
            if sensor not in self._planned:
                self._planned.clear()  # Frees the old arrays before the new ones are made.
                self._planned[sensor] = Reference(sensor.n, sensor.window, sensor.budget)
            comparison = self._planned[sensor].compare(frame, reading)
        except FrameLost:
            return None  # A newer frame follows, and an outage is reported by the source.
        except Exception as error:
            if not self._failing:
                self._report(error)
            self._failing = True
            return None
        self._failing = False
        return Compared(reading, comparison, at)


def post(compared: Compared, outbox: Outbox) -> None:
    outbox.add("comparisons", compared, max(1, _MOST_BINS // compared.reading.frame.n))
