"""The outbox, and a runner's right to post there, which ends when another source takes over."""

import copy
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Any, Self

from sfft_sdr.channel.zoom import Zoom
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.session.updates import Compared, State, Update

MOST_READINGS = 256
_MOST_SAMPLES = 1 << 24
"""A reading's size follows the samples that it used, so fewer large ones are kept."""
_MOST_BINS = 1 << 22
"""Of all the full FFTs that wait, unless there is only one."""
_MOST_FAILURES = 16


class Outbox:
    """The mailbox from a session's threads to whoever polls it. Hold `lock` to change it.

    Nothing is pushed to the poller: a queue of signals would grow without bound whenever drawing
    is slower than sensing.
    """

    def __init__(self, lock: AbstractContextManager[object]) -> None:
        self.lock, self.update = lock, Update()

    @property
    def state(self) -> State:
        return self.update.state

    def begin(self, state: State) -> int:
        """Start a new epoch in `state`, drop what the last one showed, and return its number."""
        last, state = self.update, replace(state, epoch=self.state.epoch + 1)
        self.update = Update(dropped=last.dropped, failures=last.failures, state=state)
        return state.epoch

    def add(self, queue: str, item: object, room: int) -> int:
        """Add to a list of the next `Update`, and say how many older items had to make room."""
        items = [*getattr(self.update, queue), item]
        changes: dict[str, Any] = {queue: items[-room:]}
        self.update = replace(self.update, **changes)
        return max(0, len(items) - room)

    def take(self) -> Update:
        update = self.update
        self.update = replace(update, readings=[], comparisons=[], zooms=[], failures=[])
        return update


class Epoch:
    """Begins an epoch of `outbox` in `state`. Once that has passed, its posts are dropped."""

    def __init__(self, outbox: Outbox, state: State) -> None:
        self._outbox, self.lock = outbox, outbox.lock
        self._number = outbox.begin(state)

    @property
    def is_current(self) -> bool:
        return self._number == self._outbox.state.epoch

    def frozen(self) -> Self:
        """A copy that `renew` leaves behind, for work on a frame that may end after a jump."""
        return copy.copy(self)

    def renew(self, **changes: Any) -> None:
        """Drop what has been posted, and go on under the next number in a changed state."""
        with self.lock:
            if self.is_current:
                self._number = self._outbox.begin(replace(self._outbox.state, **changes))

    def post(self, **fields: Any) -> None:
        """Set fields of the next `Update`."""
        with self.lock:
            if self.is_current:
                self._outbox.update = replace(self._outbox.update, **fields)

    def post_state(self, **fields: Any) -> None:
        with self.lock:
            self.post(state=replace(self._outbox.state, **fields))

    def post_reading(self, reading: Reading, position: int) -> None:
        with self.lock:
            lost = self._add("readings", reading, max(2, _MOST_SAMPLES // reading.samples_used))
            self.post(dropped=self._outbox.update.dropped + lost)
            self.post_state(position=position)

    def post_compared(self, compared: Compared) -> None:
        self._add("comparisons", compared, max(1, _MOST_BINS // compared.reading.frame.n))

    def post_zoom(self, zoom: Zoom | None) -> None:
        self._add("zooms", zoom, MOST_READINGS)

    def post_failure(self, error: Exception) -> None:
        self._add("failures", error, _MOST_FAILURES)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Post an error of the block, and go on."""
        try:
            yield
        except Exception as error:
            self.post_failure(error)

    def _add(self, queue: str, item: object, room: int) -> int:
        with self.lock:
            return self._outbox.add(queue, item, min(room, MOST_READINGS)) if self.is_current else 0
