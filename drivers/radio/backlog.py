"""The blocks that a radio has delivered and the analysis has not taken yet."""

from collections import deque
from typing import NamedTuple

import numpy as np

from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.tuning import Tuning

MOST_BYTES = 256 << 20
MOST_SECONDS = 5.0
"""Where the analysis is too slow for good, a longer queue would only make it later."""
_FEWEST_BLOCKS = 2
"""So many are kept even if they exceed a bound."""


class Arrival(NamedTuple):
    """A block of raw samples, with its format, its tuning, its place, and what came before it."""

    pairs: np.ndarray
    sample_format: SampleFormat
    tuning: Tuning
    start_sample: int
    discarded: int = 0
    after_outage: bool = False
    overflowed: bool = False
    """Whether some of the `discarded` samples were pushed out of a full queue."""


class Backlog:
    """A queue that drops its oldest block when it is full. The caller holds a lock.

    All its blocks have one size. What was dropped is told with the next block that is taken.
    """

    def __init__(self) -> None:
        self.seconds = 0.0
        """The duration of the blocks that wait. It may be read without the lock."""
        self._blocks: deque[Arrival] = deque()
        self._discarded, self._outage = 0, False
        """What has happened since the newest block."""

    def __len__(self) -> int:
        return len(self._blocks)

    def note(self, discarded: int, *, outage: bool = False) -> None:
        """Count in what comes before the next `put`."""
        self._discarded += discarded
        self._outage |= outage

    def put(self, block: Arrival) -> None:
        blocks = self._blocks
        blocks.append(block._replace(discarded=self._discarded, after_outage=self._outage))
        self._discarded, self._outage = 0, False
        share = max(block.pairs.nbytes / MOST_BYTES, _duration(block) / MOST_SECONDS)
        while len(blocks) > max(_FEWEST_BLOCKS, 1 / share):
            dropped, heir = blocks.popleft(), blocks[0]
            blocks[0] = heir._replace(
                discarded=dropped.discarded + dropped.pairs.size + heir.discarded,
                after_outage=dropped.after_outage or heir.after_outage,
                overflowed=True,
            )
        self.seconds = len(blocks) * _duration(block)

    def take(self) -> Arrival:
        block = self._blocks.popleft()
        self.seconds = len(self._blocks) * _duration(block)
        return block

    def clear(self) -> None:
        while self._blocks:
            block = self.take()
            self.note(block.discarded + block.pairs.size, outage=block.after_outage)


def _duration(block: Arrival) -> float:
    return block.pairs.size / block.tuning.sample_rate
