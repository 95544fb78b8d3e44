"""An endless stream of I and Q, cut into frames of consecutive samples."""

import math
import threading
import time

import numpy as np

from sfft_sdr.drivers.radio.device import Block, LinkError
from sfft_sdr.drivers.radio.timeline import CLOCK_TOLERANCE

STALL_SECONDS = 2.5
"""Four times the longest pause of a healthy rtl_tcp: one of its blocks at the lowest rate."""

_TWO_BYTES = np.dtype(np.uint16)
_SLACK_SECONDS = 2.0
"""How far the thread that reads frames may fall behind before the oldest samples are dropped."""
_PAUSE_SECONDS = 0.25
"""After a longer silence, beyond that between bursts, the dongle itself may have paused."""


class SampleStream:
    """A bounded buffer between the thread that drains a device and the one that reads frames.

    Bytes leave it only in pairs, so I and Q stay aligned however they were chunked. All that is fed
    before `start` is discarded.

    Parameters
    ----------
    name
        What messages call the device.
    remedy
        What they advise when it falls silent.
    burst
        How many samples may arrive at once without the reader being at fault.
    pair
        The type of one raw sample.
    """

    def __init__(self, name: str, *, remedy: str, burst: int, pair: np.dtype = _TWO_BYTES) -> None:
        self._pair, self._width = pair, pair.itemsize
        self._name, self._remedy, self._burst = name, remedy, burst
        self._changed = threading.Condition()
        self._bytes = bytearray()
        self._rate: float | None = None
        self._to_discard = 0
        self._n = 0
        self._skipped = self._discarded = 0
        self._fed_at = time.monotonic()
        self._backlog = 0.0
        self._failure: str | None = None

    def stop(self) -> None:
        """Discard what is held, and all that comes before the next `start`."""
        with self._changed:
            self._rate = None
            self._discard(self._held)

    def start(self, rate: float, *, unsettled: int) -> None:
        """Keep the samples that come from now on, but for the first `unsettled`."""
        with self._changed:
            self._rate = rate
            self._fed_at = time.monotonic()
            self.cut(unsettled=unsettled)

    def cut(self, *, unsettled: int = 0, lost: int = 0) -> None:
        """Let no frame span this point, at which `lost` samples never arrived."""
        with self._changed:
            self._discard(self._held)
            self._skipped += lost
            self._to_discard = max(self._to_discard, unsettled)
            self._backlog = 0.0

    def feed(self, chunk: bytes) -> float:
        """Take bytes, and return the backlog: the seconds by which they lag behind the clock.

        While the stream is stopped, that is the backlog with which it stopped.
        """
        with self._changed:
            self._bytes += chunk
            now = time.monotonic()
            elapsed, self._fed_at = now - self._fed_at, now
            if self._rate is None:
                self._discard(self._held)
                return self._backlog
            if elapsed > _PAUSE_SECONDS + self._burst / self._rate:
                self._to_discard = max(self._to_discard, self._held + self._burst)
            late = elapsed * (1 - CLOCK_TOLERANCE) - len(chunk) / self._width / self._rate
            self._backlog = max(0.0, self._backlog + late)
            self._discard(min(self._to_discard, self._held))
            # Until the first read nobody waits for these samples, and they would only grow old.
            slack = math.ceil(_SLACK_SECONDS * self._rate) if self._n else 0
            self._discard(max(0, self._held - self._n - max(slack, 2 * self._burst)))
            if self._held >= self._n:
                self._changed.notify()
            return self._backlog

    def fail(self, message: str) -> LinkError:
        """Make every `read` raise the result, which has the first message that was given."""
        with self._changed:
            self._failure = self._failure or message
            self._changed.notify()
            return LinkError(self._failure)

    def check(self) -> None:
        """Raise `LinkError` if the stream has failed."""
        if self._failure:
            raise LinkError(self._failure)

    def check_flow(self) -> None:
        """Raise `LinkError` if the stream has failed, or has been silent for `STALL_SECONDS`."""
        if time.monotonic() - self._fed_at > STALL_SECONDS:
            self.fail(f"{self._name} has stopped sending samples: {self._remedy}")
        self.check()

    def read(self, n: int) -> Block:
        """The next `n` samples. The stream must have been started."""
        with self._changed:
            self.check_flow()
            assert self._rate
            self._n, deadline = n, time.monotonic() + n / self._rate + 2 * STALL_SECONDS
            while self._held < n:
                if time.monotonic() > deadline:
                    raise self.fail(
                        f"{self._name} does not deliver {n} samples in a row: choose a lower "
                        "sample rate or a smaller frame"
                    )
                self._changed.wait(0.1)
                self.check_flow()
            pairs = np.frombuffer(self._bytes[: self._width * n], self._pair)
            del self._bytes[: self._width * n]
            block = Block(pairs, self._skipped, self._discarded)
            self._skipped = self._discarded = 0
            return block

    @property
    def _held(self) -> int:
        return len(self._bytes) // self._width

    def _discard(self, count: int) -> None:
        del self._bytes[: self._width * count]
        self._skipped += count
        self._discarded += count
        self._to_discard = max(0, self._to_discard - count)
