"""Runs the reference beside the sparse road, on the newest frame whenever it is free."""

import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from sfft_sdr.drivers.source import FrameLost
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.reference import Reference
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.shared_frame import SharedFrame
from sfft_sdr.sensing.updates import Compared

_REST_PER_WORK = 2.0
"""Holds the reference to a third of a core, which leaves the rest to sensing and drawing."""
_SHORTEST_REST, _LONGEST_REST = 1 / 30, 2.0
_HEAD_START_SECONDS, _LARGE_FRAME = 0.3, 1 << 20
"""Planning for a large frame waits so long, and for a smaller one in proportion.

A new sensor's first spectrum lays out and paints every axis. Were the reference planned meanwhile,
that drawing would share the processor with two busy threads, and take three times as long.
"""


class Case(NamedTuple):
    """A reading, with all that is needed to compare it."""

    frame: SharedFrame
    reading: Reading
    sensor: Sensor
    at: float
    era: int
    """Tells whether the result is still wanted when it comes."""


class Referee:
    """`deliver` takes each result with its era, and `fail` the first error of a series."""

    def __init__(
        self, deliver: Callable[[Compared, int], None], fail: Callable[[Exception], None]
    ) -> None:
        self._deliver, self._fail = deliver, fail
        self._changed = threading.Condition()
        self._waiting: Case | None = None
        self._stopping = threading.Event()
        self._failing = False
        self._planned: tuple[Sensor, Reference] | None = None
        self.thread = threading.Thread(target=self._run, name="reference", daemon=True)

    def offer(self, case: Case | None) -> None:
        """Replace the case that waits its turn."""
        with self._changed:
            replaced, self._waiting = self._waiting, case
            self._changed.notify()
        del replaced  # Outside the lock, because this may release a remote frame.

    def stop(self) -> None:
        self._stopping.set()
        self.offer(None)

    def _run(self) -> None:
        rest = 0.0
        while not self._stopping.wait(rest):
            # Waiting for a slow source costs no processor time, and so earns no rest.
            started = time.thread_time()
            self._judge_next()
            worked = time.thread_time() - started
            rest = min(_LONGEST_REST, max(_SHORTEST_REST, _REST_PER_WORK * worked))
        self._waiting = self._planned = None

    def _judge_next(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._stopping.is_set())
            case, self._waiting = self._waiting, None
        if case is None:
            return
        if not self._is_planned(case.sensor):
            share = min(1.0, case.sensor.n / _LARGE_FRAME)
            if self._stopping.wait(share * _HEAD_START_SECONDS):
                return
        try:
            comparison = self._reference_for(case.sensor).compare(case.frame, case.reading)
        except FrameLost:
            pass  # A newer frame follows, and an outage is reported by the source.
        except Exception as error:
            if not self._failing:
                self._fail(error)
            self._failing = True
        else:
            self._failing = False
            self._deliver(Compared(case.reading, comparison, case.at), case.era)

    def _is_planned(self, sensor: Sensor) -> bool:
        return self._planned is not None and self._planned[0] is sensor

    def _reference_for(self, sensor: Sensor) -> Reference:
        if self._planned is None or not self._is_planned(sensor):
            self._planned = None  # Frees the old arrays before the new ones are made.
            self._planned = sensor, Reference(sensor.n, sensor.window, sensor.budget)
        return self._planned[1]
