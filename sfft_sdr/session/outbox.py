"""What a session's threads have found, until it is polled."""

import itertools
import threading
from collections import deque
from dataclasses import replace
from typing import Any

from sfft_sdr.session.updates import State, Update

MOST_READINGS = 256
_epochs = itertools.count(1)


class Failures(deque[Exception]):
    """Errors belong to no epoch, so that a jump or a change of source loses none."""

    def take(self) -> list[Exception]:
        return [self.popleft() for _ in range(len(self))]


class Outbox:
    """That of one epoch. A jump makes another, so what slow work posts here is then never seen.

    Nothing is pushed to the poller: a queue of signals would grow without bound whenever drawing
    is slower than sensing.
    """

    def __init__(self, state: State) -> None:
        self._lock = threading.Lock()
        self._update = Update(state=replace(state, epoch=next(_epochs)))

    @property
    def state(self) -> State:
        return self._update.state

    def post(self, **fields: Any) -> None:
        """Set fields of the next `Update`."""
        with self._lock:
            self._update = replace(self._update, **fields)

    def post_state(self, **fields: Any) -> None:
        self.post(state=replace(self.state, **fields))

    def add(self, queue: str, item: object, room: int = MOST_READINGS) -> int:
        """Add to a list of the next `Update`, and say how many older items had to make room."""
        with self._lock:
            items = getattr(self._update, queue)
            items.append(item)
            lost = max(0, len(items) - min(room, MOST_READINGS))
            del items[:lost]
        return lost

    def take(self) -> Update:
        with self._lock:
            update = self._update
            self._update = replace(update, readings=[], comparisons=[], zooms=[])
        return update
