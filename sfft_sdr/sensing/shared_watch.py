"""A watch whose events can be asked for from any thread, and after any of its readings."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

from sfft_sdr.common.interrupts import interrupts_deferred
from sfft_sdr.measure.layout import Measurement
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.watch import Watch
from sfft_sdr.track.tracker import Track


@dataclass(eq=False)
class _Link:
    """The next events to become final. Links point forwards, so only a kept reading keeps them."""

    events: list[Track] = field(default_factory=list)
    next: "_Link | None" = None


class SharedWatch:
    """The `ongoing` of its readings includes the events that later readings have had.

    So a recorder that another thread closes, or a scan that Ctrl-C ends, loses none.
    """

    def __init__(self) -> None:
        self._watch, self._lock, self._link = Watch(), threading.Lock(), _Link()
        self._forgotten: list[Track] = []

    @property
    def newest(self) -> Measurement | None:
        return self._watch.newest

    @property
    def ongoing(self) -> Callable[[], list[Track]]:
        """That of the newest reading."""
        return partial(self._events_from, self._link)

    def add(self, measurement: Measurement) -> Reading:
        with interrupts_deferred(), self._lock:
            reading = self._watch.add(measurement)
            events, self._forgotten = self._forgotten + reading.events, []
            if events:
                self._link.events, self._link.next = events, (link := _Link())
                self._link = link
        reading.events, reading.ongoing = events, self.ongoing
        return reading

    def again(self, measurement: Measurement) -> Reading:
        with self._lock:
            return replace(self._watch.again(measurement), ongoing=self.ongoing)

    def forget(self) -> None:
        """Drop all transmitters. The events that this ends come with the next reading."""
        with self._lock:
            self._forgotten += self._watch.ongoing()
            self._watch = Watch()

    def _events_from(self, link: _Link) -> list[Track]:
        with self._lock:
            events: list[Track] = []
            while link.next:
                events += link.events
                link = link.next
            return events + self._forgotten + self._watch.ongoing()
