"""A runner's right to post, which ends when another source takes over or the session closes."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Any

from sfft_sdr.session.updates import Outbox, State


class Epoch:
    """Begins an epoch of `outbox` in `state`, and posts under its `number`."""

    def __init__(self, outbox: Outbox, lock: AbstractContextManager[object], state: State) -> None:
        self.outbox, self.lock = outbox, lock
        self.number = outbox.begin(state)

    @property
    def is_current(self) -> bool:
        return self.number == self.outbox.state.epoch

    def renew(self, **changes: Any) -> None:
        """Drop what has been posted, and go on under the next number in a changed state."""
        with self.lock:
            if self.is_current:
                self.number = self.outbox.begin(replace(self.outbox.state, **changes))

    def post(self, **fields: Any) -> None:
        self.outbox.post(self.number, **fields)

    def post_state(self, **fields: Any) -> None:
        self.outbox.post_state(self.number, **fields)

    def post_failure(self, error: Exception) -> None:
        self.outbox.post_failure(self.number, error)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Post an error of the block, and go on."""
        try:
            yield
        except Exception as error:
            self.post_failure(error)
