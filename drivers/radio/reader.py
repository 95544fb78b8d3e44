"""The thread that makes every call to a device, and queues its blocks."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future

from sfft_sdr.common import cleanup
from sfft_sdr.drivers.radio.backlog import Arrival, Backlog
from sfft_sdr.drivers.radio.connection import RETRY_SECONDS, Connection
from sfft_sdr.drivers.radio.timeline import Timeline
from sfft_sdr.drivers.source import FrameLost, SourceError

_FINISH_SECONDS = 0.4
"""A read may end by itself for this long, since libiio prints errors when one is cut short."""
_CLOSE_SECONDS = 10.0
_WAKE_SECONDS = 0.2
"""Windows delivers Ctrl-C only between waits."""


class Reader:
    """Reads without a pause from the first `take` on, which gives the size and starts the clock."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._timeline = Timeline()
        self._changed = threading.Condition()
        self._jobs: deque[tuple[Callable[[], None], Future[None]]] = deque()
        self._size = 0
        self._backlog = Backlog()
        self._ending = self._interrupted = False
        self._failure: Exception | None = None
        # A daemon, because a vendor's library may never return from a call.
        self._thread = threading.Thread(target=self._run, name="radio", daemon=True)
        cleanup.pending.add(self.close)
        self._thread.start()

    def call(self, job: Callable[[], None]) -> None:
        """Run `job` between two reads and wait for it. No earlier block is delivered after it."""
        outcome: Future[None] = Future()
        with self._changed:
            self._jobs.append((job, outcome))
            self._changed.notify_all()
            self._wait_for(outcome.done)
        if not outcome.done():
            raise self._failure or SourceError("the radio has been closed: open it again")
        outcome.result()

    @property
    def backlog(self) -> float:
        return self._backlog.seconds

    def drop_backlog(self) -> None:
        with self._changed:
            self._backlog.clear()

    def take(self, n: int) -> Arrival | None:
        """The oldest block of `n` that waits, or None once closed."""
        with self._changed:
            if n != self._size:
                self._size = n
                self._backlog.clear()
                self._changed.notify_all()
            self._wait_for(lambda: self._backlog or self._interrupted)
            interrupted, self._interrupted = self._interrupted, False
            if self._backlog and not self._connection.closing:
                return self._backlog.take()
            if self._failure:
                raise self._failure
            if interrupted and not self._ending:
                raise FrameLost("the wait for a frame was interrupted")
            return None

    def interrupt(self) -> None:
        with self._changed:
            self._interrupted = True
            self._changed.notify_all()

    def close(self) -> None:
        """From any thread: end all waiting, and wait for the device to be closed."""
        with self._changed:
            self._ending = self._connection.closing = True
            self._backlog.clear()
            self._changed.notify_all()
        if threading.current_thread() is self._thread:
            return
        self._thread.join(_FINISH_SECONDS)
        if self._thread.is_alive():
            self._connection.interrupt()
            self._thread.join(_CLOSE_SECONDS)

    def _wait_for(self, condition: Callable[[], object]) -> None:
        while not (self._ending or condition()):
            self._changed.wait(_WAKE_SECONDS)

    def _run(self) -> None:
        try:
            while not self._ending:
                self._step()
        except Exception as error:
            self._failure = error
        finally:
            with self._changed:
                self._ending = True
                self._changed.notify_all()
            self._connection.close()
            cleanup.pending.discard(self.close)

    def _step(self) -> None:
        if self._jobs:
            self._do(*self._jobs.popleft())
        elif not self._size:
            with self._changed:
                self._wait_for(lambda: self._jobs or self._size)
        elif self._connection.is_open:
            self._read(self._size)
        else:
            self._reopen()

    def _do(self, job: Callable[[], None], outcome: Future[None]) -> None:
        self._timeline.cut()
        self.drop_backlog()
        try:
            job()
        except SourceError as refusal:
            outcome.set_exception(refusal)
        else:
            outcome.set_result(None)
        with self._changed:
            self._changed.notify_all()

    def _read(self, n: int) -> None:
        connection = self._connection
        if (block := connection.read(n)) is None:
            return self._timeline.cut()
        size, tuning = block.pairs.size, connection.tuning
        start = self._timeline.place(size, block.skipped, tuning.sample_rate)
        arrival = Arrival(block.pairs, connection.sample_format, tuning, start)
        with self._changed:
            # What went by before the clock started is no loss.
            self._backlog.note(block.discarded if start else 0, outage=connection.take_outage())
            if size == self._size:
                self._backlog.put(arrival)
                self._changed.notify_all()
            else:
                self._backlog.note(size)

    def _reopen(self) -> None:
        self._connection.reopen()
        # Also after a success, or a device that opens but cannot be read would be hammered.
        with self._changed:
            self._changed.wait_for(lambda: self._ending or self._jobs, RETRY_SECONDS)
