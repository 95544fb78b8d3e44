"""Runs the full FFT of small frames in step with sensing, and of others whenever it is free."""

import math
import threading
import time

from sfft_sdr.drivers.samples import MemoryFrame
from sfft_sdr.drivers.source import FrameLost
from sfft_sdr.measure.window import Window
from sfft_sdr.sensing.loop import Sensed
from sfft_sdr.sensing.reference import Reference
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.session.epoch import Epoch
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


def is_worth_waiting_for(sensed: Sensed, *, live: bool, resting: bool) -> bool:
    """Whether the frame's full FFT is so quick that its reading may be held back for it."""
    frame = sensed.frame.info
    if live and not isinstance(sensed.frame.original, MemoryFrame):
        return False  # Its samples are still on the device.
    if resting:
        return frame.n <= _LARGEST_AT_REST
    is_slow = frame.sample_rate <= _SLOW_RATE and frame.n <= _LARGE_FRAME
    return is_slow or (frame.n <= _ALWAYS_IN_STEP and frame.sample_rate <= _FAST_RATE)


class ReferenceWorker(Worker[tuple[Sensed, Epoch, float]]):
    """Posts each comparison, and the first error of a series."""

    def __init__(self) -> None:
        super().__init__()
        self.hurried = False
        """Whether the rest after each full FFT is the shortest, however long that took."""
        self._window: Window | None = None
        """That of the newest frame. A full FFT under another would be drawn at the wrong level."""
        self._working = threading.Lock()
        self._overtaken_at = -math.inf
        """When a frame was last compared at once. What was offered before that is out of date."""
        self._failing = False
        self._planned: dict[Sensor, Reference] = {}

    def offer(self, sensed: Sensed, epoch: Epoch) -> None:
        """Replace the frame that waits its turn."""
        self._window = sensed.sensor.window
        self._give((sensed, epoch, time.monotonic()))

    def compare_now(self, sensed: Sensed, epoch: Epoch) -> Compared | None:
        """Compare on the caller's thread, which is left to post the result.

        If that would mean waiting for the other thread, the frame is offered.
        """
        if not self._working.acquire(blocking=False):
            self.offer(sensed, epoch)
            return None
        try:
            self._overtaken_at = time.monotonic()
            return self._compare(sensed, epoch, self._overtaken_at)
        finally:
            self._working.release()

    def run(self) -> None:
        super().run()
        self._planned.clear()  # Its arrays are large.

    def _do(self, job: tuple[Sensed, Epoch, float]) -> float:
        # Waiting for a slow source costs no processor time, and so earns no rest.
        (sensed, epoch, at), started = job, time.thread_time()
        head_start = min(1.0, sensed.sensor.n / _LARGE_FRAME) * _HEAD_START_SECONDS
        if sensed.sensor in self._planned or self._rest(head_start):
            with self._working:
                compared = self._compare(*job) if at >= self._overtaken_at else None
                if compared and sensed.sensor.window is self._window:
                    epoch.post_compared(compared)
        worked = 0.0 if self.hurried else time.thread_time() - started
        return min(_LONGEST_REST, max(_SHORTEST_REST, _REST_PER_WORK * worked))

    def _compare(self, sensed: Sensed, epoch: Epoch, at: float) -> Compared | None:
        frame, reading, sensor = sensed
        try:
            if (reference := self._planned.get(sensor)) is None:
                self._planned.clear()  # Frees the old arrays before the new ones are made.
                reference = Reference(sensor.n, sensor.window, sensor.budget)
                self._planned[sensor] = reference
            comparison = reference.compare(frame, reading)
        except FrameLost:
            pass  # A newer frame follows, and an outage is reported by the source.
        except Exception as error:
            if not self._failing:
                epoch.post_failure(error)
            self._failing = True
        else:
            self._failing = False
            return Compared(reading, comparison, at)
        return None
