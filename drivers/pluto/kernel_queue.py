"""The blocks that a Pluto's kernel fills ahead, followed by the clock, as it has no counter.

The kernel fills the blocks in its queue one after another, with no gap. A block that has been sent
joins the queue again when the next is asked for. So samples are lost just when a block joins an
empty queue: from the end of the block before it until then.
"""

import time
from collections import deque
from collections.abc import Callable

from sfft_sdr.drivers.radio.timeline import CLOCK_TOLERANCE

_QUEUE_SAMPLES = 1 << 20
"""Half a second at 2 MS/s. Where the link is too slow, more would only make every frame later."""
_FEWEST_BLOCKS, _MOST_BLOCKS = 2, 32


class KernelQueue:
    """Call `open` before a new buffer is opened, and `ask` and `arrive` around each read."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.blocks = _FEWEST_BLOCKS
        self._clock = clock
        self._size, self._rate = 0, 1.0
        self._joined: deque[float] = deque()
        """When each block in the queue joined it."""
        self._full_at: float | None = None
        """When the last block to arrive was full."""
        self._unused = 0

    def open(self, size: int, rate: float) -> None:
        self.blocks = min(max(_QUEUE_SAMPLES // size, _FEWEST_BLOCKS), _MOST_BLOCKS)
        self._size, self._rate = size, rate
        self._joined.clear()

    def ask(self) -> None:
        self._joined += [self._clock()] * (self.blocks - len(self._joined))

    def arrive(self, used: int) -> int:
        """The samples that went by before this block, of which the first `used` are kept."""
        now, joined = self._clock(), self._joined.popleft()
        seconds = self._size / self._rate * (1 + CLOCK_TOLERANCE)
        before = joined if self._full_at is None else self._full_at
        if self._joined[-1] == joined:
            self._full_at = now  # Opening a buffer takes a time that only its first block tells.
        else:
            self._full_at = min(now, max(before, joined) + seconds)
        skipped = self._unused + round(max(0.0, joined - before) * self._rate)
        self._unused = self._size - used
        return skipped
