"""A device as a source of frames: one thread makes every call to it, and queues its blocks."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from sfft_sdr.common import cleanup
from sfft_sdr.common.errors import Option
from sfft_sdr.common.notices import Notice
from sfft_sdr.core.request import Request
from sfft_sdr.drivers.radio.connection import RETRY_SECONDS
from sfft_sdr.drivers.radio.device import Device
from sfft_sdr.drivers.radio.source import ConnectedSource
from sfft_sdr.drivers.samples import MemoryFrame, SampleFormat
from sfft_sdr.drivers.source import Frame, FrameLost, SourceError, SourceOptions
from sfft_sdr.drivers.tuning import Tuning

MOST_BYTES = 256 << 20
MOST_SECONDS = 5.0
"""Where the analysis is too slow for good, a longer queue would only make it later."""
_FEWEST_BLOCKS = 2
"""So many are kept even if they exceed a bound."""
_FINISH_SECONDS = 0.4
"""A read may end by itself for this long, since libiio prints errors when one is cut short."""
_CLOSE_SECONDS = 10.0
_WAKE_SECONDS = 0.2
"""Windows delivers Ctrl-C only between waits."""


class _Arrival(NamedTuple):
    """A block of raw samples. Its counts are totals, so they stay true whatever is dropped."""

    pairs: np.ndarray
    sample_format: SampleFormat
    tuning: Tuning
    start_sample: int
    received: int
    """The samples that have arrived up to its end."""
    outages: int


class Radio(ConnectedSource):
    """The `Source` for a `Device`. It adds a reading thread, range checks and reconnection.

    It delivers every frame of the current tuning in order, through a queue that holds some seconds,
    and waits through outages. `retune` and `close` may be called from any thread. A `next_frame`
    that is waiting returns None when the radio is closed.

    Parameters
    ----------
    open_device
        A function without arguments that returns a new `Device`. It is called at once, and again
        after each outage until it succeeds.
    options
        The settings that replace those of the device's default tuning.

    Raises
    ------
    SourceError
        If the device cannot be opened now, or does not allow `options`.
    """

    def __init__(self, open_device: Callable[[], Device], options: SourceOptions) -> None:
        super().__init__(open_device)
        self._changed = threading.Condition()
        self._jobs: deque[tuple[Callable[[], None], Future[None]]] = deque()
        self._queue: deque[_Arrival] = deque()
        self._size = 0
        """Of each block. Reading and the clock start when the first frame gives it."""
        self._received = self._accounted_for = 0
        self._overflowed = self._warned = self._ending = False
        self._failure: Exception | None = None
        # A daemon, because a vendor's library may never return from a call.
        self._thread = threading.Thread(target=self._run, name="radio", daemon=True)
        self._thread.start()
        self._open(lambda: self._call(lambda: self._connection.open(options)))

    @property
    def backlog(self) -> float:
        return len(self._queue) * self._size / self.sample_rate

    def drop_backlog(self) -> None:
        with self._changed:
            self._queue.clear()
            self._overflowed = False

    def retune(self, options: SourceOptions) -> None:
        """Retune after the frame that is being read, or in an outage when the radio returns."""
        self._call(lambda: self._connection.retune(options))

    def next_frame(self, request: Request) -> Frame | None:
        self._check_size(n := request.n)
        if (taken := self._take(n)) is None:
            return None
        self._warn_of_overflow()
        discarded, self._accounted_for = taken.received - n - self._accounted_for, taken.received
        info = self._next_info(
            taken.start_sample, n, taken.tuning, discarded, taken.outages, dc_spike=True
        )
        self._set_clock(info)
        return _ReceivedFrame(info, taken.pairs, taken.sample_format)

    def interrupt(self) -> None:
        with self._changed:
            self._interrupted = True
            self._changed.notify_all()

    def close(self) -> None:
        """From any thread: end all waiting, and wait for the device to be closed."""
        with self._changed:
            self._ending = self._connection.closing = True
            self._queue.clear()
            self._changed.notify_all()
        if threading.current_thread() is not self._thread:
            self._thread.join(_FINISH_SECONDS)
            self._connection.interrupt()
            self._thread.join(_CLOSE_SECONDS)

    def _call(self, job: Callable[[], None]) -> None:
        """Run `job` between two reads and wait for it. No earlier block is delivered after it."""
        outcome: Future[None] = Future()
        with self._changed:
            self._jobs.append((job, outcome))
            self._changed.notify_all()
            self._wait_for(outcome.done)
        if not outcome.done():
            raise self._failure or SourceError("the radio has been closed: open it again")
        outcome.result()

    def _take(self, n: int) -> _Arrival | None:
        """The oldest block of `n` that waits, or None once closed."""
        with self._changed:
            if n != self._size:
                self._size = n
                self.drop_backlog()
                self._changed.notify_all()
            self._wait_for(lambda: self._queue or self._interrupted)
            interrupted, self._interrupted = self._interrupted, False
            if self._queue and not self._connection.closing:
                return self._queue.popleft()
            if self._failure:
                raise self._failure
            if interrupted and not self._ending:
                raise FrameLost("the wait for a frame was interrupted")
            return None

    def _warn_of_overflow(self) -> None:
        """One notice serves until the analysis has caught up."""
        overflowed, self._overflowed = self._overflowed, False
        if overflowed and not self._warned:
            fault = f"the analysis cannot keep up with {self.name}, so samples are being dropped"
            Notice(fault, ": give a lower ", Option.RATE, " or ", Option.BUDGET).publish()
        self._warned = (self._warned or overflowed) and bool(self._queue)

    def _wait_for(self, condition: Callable[[], object]) -> None:
        with self._changed:
            while not (self._ending or condition()):
                self._changed.wait(_WAKE_SECONDS)

    def _run(self) -> None:
        try:
            while not self._ending:
                if self._jobs:
                    self._do(*self._jobs.popleft())
                elif not self._size:
                    self._wait_for(lambda: self._jobs or self._size)
                elif self._connection.is_open:
                    self._read()
                else:
                    self._reopen()
        except Exception as error:
            self._failure = error
        finally:
            with self._changed:
                self._ending = True
                self._changed.notify_all()
            self._connection.close()
            cleanup.pending.discard(self.close)

    def _do(self, job: Callable[[], None], outcome: Future[None]) -> None:
        self._timeline.cut()
        self.drop_backlog()
        try:
            job()
            outcome.set_result(None)
        except SourceError as refusal:
            outcome.set_exception(refusal)
        with self._changed:
            self._changed.notify_all()

    def _read(self) -> None:
        connection = self._connection
        if (block := connection.read(self._size)) is None:
            return self._timeline.cut()
        pairs, tuning = block.pairs, connection.tuning
        start = self._timeline.place(pairs.size, block.skipped, tuning.sample_rate)
        # What went by before the clock started is no loss.
        self._received += pairs.size + (block.discarded if start else 0)
        totals = self._received, connection.outages
        with self._changed:
            if pairs.size != self._size:
                return
            self._queue.append(_Arrival(pairs, connection.sample_format, tuning, start, *totals))
            room = min(MOST_BYTES / pairs.nbytes, MOST_SECONDS * tuning.sample_rate / pairs.size)
            while len(self._queue) > max(room, _FEWEST_BLOCKS):
                self._queue.popleft()
                self._overflowed = True
            self._changed.notify_all()

    def _reopen(self) -> None:
        self._connection.reopen()
        # Also after a success, or a device that opens but cannot be read would be hammered.
        with self._changed:
            self._changed.wait_for(lambda: self._ending or self._jobs, RETRY_SECONDS)


class _ReceivedFrame(MemoryFrame):
    """A frame that crossed the link whole, however little of it is used."""

    def _count_in_place(self, request: Request) -> None:
        self.samples_transferred = self.info.n
