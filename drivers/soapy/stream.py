"""A SoapySDR stream, cut into frames of consecutive samples.

Modules queue samples out of sight, so the clock must tell how old the next ones are. The *backlog*
is the time that has passed since the stream began, less the time of the samples that were read.
It says how much to discard after a retune, and shows a loss that the module has not reported.
"""

import itertools
import math
import time
from collections.abc import Callable

import numpy as np

from sfft_sdr.drivers.radio.device import Block, LinkError
from sfft_sdr.drivers.radio.timeline import CLOCK_TOLERANCE
from sfft_sdr.drivers.soapy.handle import CORRUPTION, OVERFLOW, TIMEOUT, Handle, Received
from sfft_sdr.drivers.soapy.library import CallFailed
from sfft_sdr.drivers.soapy.modules import Module

STALL_SECONDS = 2.5
"""Most modules report no error when their radio is unplugged, and only fall silent."""

_POLL_SECONDS = 0.1
_SETTLE_SECONDS = 0.02
_CHUNK_SECONDS = 0.005
"""Small transfers are read several at a time, so that Python keeps up with fast radios."""
_SLACK_SECONDS = 0.25
"""A backlog that has grown by more than this counts as a gap."""


class _Gap(Exception):
    """Samples have been lost since the last that are known to be consecutive."""


class Stream:
    """Starts at the first `read`, and starts afresh after any gap, which empties every queue.

    Parameters
    ----------
    name
        What messages call the device.
    format_name, pair
        The samples' format as SoapySDR names it, and as `SampleFormat.pair`.
    on_start
        Called after each start, to restore what a stop switches off.
    """

    def __init__(
        self,
        name: str,
        handle: Handle,
        module: Module,
        format_name: str,
        pair: np.dtype,
        on_start: Callable[[], None],
    ) -> None:
        self._name, self._handle, self._module = name, handle, module
        self._format_name, self._on_start = format_name, on_start
        self.rate = math.nan
        """Set it only while the stream is stopped."""
        self.interrupted = False
        self._running = False
        self._chunk = self._rest = np.empty(0, pair)
        """The buffer that is read into, and its part that no frame has taken yet."""
        self._transfer = self._newest_count = self._stale = self._skipped = self._discarded = 0
        self._read_at = time.monotonic()
        self._backlog = self._most_backlog = 0.0
        self._due_ns: float | None = None

    def stop(self) -> None:
        self._discard_rest(self._rest.size)
        self._running = False
        self._handle.stop()

    def flush(self, *, retuned: bool) -> None:
        """Let no later frame hold a sample from before now, or from while the tuner settles."""
        if not self._running:
            return
        self._discard_rest(self._rest.size)
        self._stale = self._transfer + self._samples_in(self._lag() + _SETTLE_SECONDS)
        if retuned and self._module.retune_empties_queue:
            # What it dropped will never be read, and would lengthen every later flush.
            self._read_at, self._backlog = time.monotonic(), 0.0

    def read(self, n: int) -> Block:
        """The next `n` consecutive samples. Raises `LinkError`."""
        pairs = np.empty(n, self._chunk.dtype)
        deadline = time.monotonic() + 2 * (n / self.rate + STALL_SECONDS)
        for attempt in itertools.count(1):
            try:
                self._fill(pairs)
                break
            except _Gap:
                self.stop()
            except CallFailed as error:
                raise LinkError(f"{self._name} has failed ({error}): plug it in again") from None
            # A single gap may be long through no fault of the radio, as when the program is paused.
            if attempt > 2 and time.monotonic() > deadline:
                raise LinkError(
                    f"{self._name} does not deliver {n} samples in a row: choose a lower sample "
                    "rate or a smaller frame"
                )
        block = Block(pairs, self._skipped, self._discarded)
        self._skipped = self._discarded = 0
        return block

    def _fill(self, pairs: np.ndarray) -> None:
        filled = 0
        if not self._running:
            self._start()
        try:
            while filled < pairs.size:
                if not self._rest.size:
                    self._receive()
                count = min(self._rest.size, pairs.size - filled)
                pairs[filled : filled + count] = self._rest[:count]
                self._rest, filled = self._rest[count:], filled + count
            if self._module.silent_overflow:
                self._confirm()
        except _Gap:
            self._count_discarded(filled)
            raise

    def _confirm(self) -> None:
        """A jump within a chunk shows only in the next one's timestamp, so read ahead."""
        if self._rest.size < self._newest_count:
            rest, self._rest = self._rest.copy(), self._rest[:0]
            try:
                self._receive()
            finally:
                self._rest = np.concatenate([rest, self._rest])

    def _start(self) -> None:
        self._transfer = max(1, self._handle.start(self._format_name, self._module.stream_options))
        self._skipped += self._samples_in(self._lag())
        self._read_at, self._backlog, self._most_backlog = time.monotonic(), 0.0, math.inf
        self._running, self._due_ns = True, None
        self._on_start()
        # Whole transfers, since a HackRF's module may overwrite one that has been read in part.
        transfers = math.ceil(_CHUNK_SECONDS * self.rate / self._transfer)
        self._chunk = np.empty(transfers * self._transfer, self._chunk.dtype)
        self._stale = self._samples_in(_SETTLE_SECONDS)
        # The RTL-SDR's module hangs if it is stopped before its thread is under way.
        self._receive(interruptible=False)
        self._most_backlog = self._backlog + _SLACK_SECONDS + self._chunk.size / self.rate

    def _receive(self, *, interruptible: bool = True) -> None:
        """Replace `_rest` by the next chunk, less what is stale."""
        count, time_ns = self._next_chunk(interruptible)
        self._rest, self._newest_count = self._chunk[:count], count
        self._backlog = max(0.0, self._lag(1 - CLOCK_TOLERANCE) - count / self.rate)
        self._read_at = time.monotonic()
        if self._backlog > self._most_backlog or self._jumps(time_ns, count):
            raise _Gap
        stale = min(self._stale, count)
        self._stale -= stale
        self._discard_rest(stale)

    def _next_chunk(self, interruptible: bool) -> Received:
        # Counted and not timed, so that a pause of the whole program is no stall.
        for _ in range(math.ceil((STALL_SECONDS + self._chunk.size / self.rate) / _POLL_SECONDS)):
            if interruptible and self.interrupted:
                raise LinkError(f"{self._name} has been closed")
            asked_at = time.monotonic()
            received = self._handle.read(self._chunk, _POLL_SECONDS)
            if received.result > 0:
                return received
            if received.result in (OVERFLOW, CORRUPTION):
                raise _Gap
            if received.result not in (0, TIMEOUT):
                raise CallFailed(f"error {received.result} in its stream")
            # An Airspy's module does not wait once its radio has gone.
            time.sleep(max(0.0, asked_at + _POLL_SECONDS - time.monotonic()))
        raise LinkError(f"{self._name} has stopped sending samples: check its cable and supply")

    def _jumps(self, time_ns: int | None, count: int) -> bool:
        if time_ns is None or not self._module.silent_overflow:
            return False
        period_ns = 1e9 / self.rate
        due_ns, self._due_ns = self._due_ns, time_ns + count * period_ns
        allowed_ns = period_ns * (1 + CLOCK_TOLERANCE * self._chunk.size)
        return due_ns is not None and abs(time_ns - due_ns) > allowed_ns

    def _lag(self, pace: float = 1.0) -> float:
        """The seconds from the last sample that was read until now."""
        return self._backlog + pace * (time.monotonic() - self._read_at)

    def _samples_in(self, seconds: float) -> int:
        return math.ceil(seconds * self.rate)

    def _discard_rest(self, count: int) -> None:
        self._rest = self._rest[count:]
        self._count_discarded(count)

    def _count_discarded(self, count: int) -> None:
        self._skipped += count
        self._discarded += count
