"""Where one source's results wait to be polled.

Nothing is pushed to the poller: a queue of signals would grow without bound whenever drawing is
slower than sensing.
"""

import itertools
import threading
from collections import deque
from dataclasses import replace
from typing import Any

from sfft_sdr.sensing.advice import Advice
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.updates import Compared, Snapshot, State, Update

MOST_READINGS = 256
_MOST_SAMPLES = 1 << 24
"""A reading's size follows the samples that it used, so fewer large ones are kept."""

_epochs = itertools.count(1)


class Outbox:
    """For any thread. What was begun in an earlier `era` is turned away when it arrives."""

    def __init__(self, state: State) -> None:
        self.state = replace(state, epoch=next(_epochs))
        self.era = 0
        self.dropped = 0
        self._lock = threading.RLock()
        self._readings: deque[Reading] = deque()
        self._compared: Compared | None = None
        self._snapshot: Snapshot | None = None
        self._advice: Advice | None = None

    def note(self, **changes: Any) -> None:
        """Change fields of the state."""
        with self._lock:
            self.state = replace(self.state, **changes)

    def jump(self, **changes: Any) -> None:
        """The same, where nothing from before may be shown any more."""
        with self._lock:
            self.era += 1
            self._readings.clear()
            self._compared = self._snapshot = self._advice = None
            self.note(epoch=next(_epochs), **changes)

    def add_reading(self, reading: Reading, position: int, era: int) -> None:
        room = max(2, min(MOST_READINGS, _MOST_SAMPLES // reading.samples_used))
        with self._lock:
            if era != self.era:
                return
            self._readings.append(reading)
            while len(self._readings) > room:
                self._readings.popleft()
                self.dropped += 1
            self.note(position=position)

    def set_advice(self, advice: Advice | None, era: int) -> None:
        with self._lock:
            if era == self.era:
                self._advice = advice

    def set_compared(self, compared: Compared, era: int) -> None:
        with self._lock:
            if era == self.era:
                self._compared = compared

    def set_snapshot(self, snapshot: Snapshot | None, era: int) -> None:
        with self._lock:
            if era == self.era:
                self._snapshot = snapshot

    def take(self) -> Update:
        with self._lock:
            update = Update(
                readings=list(self._readings),
                dropped=self.dropped,
                compared=self._compared,
                state=self.state,
                snapshot=self._snapshot,
                advice=self._advice,
            )
            self._readings.clear()
            self._compared = None
        return update
