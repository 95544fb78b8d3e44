"""The frames that sensing takes of a live source anyway, for the extraction of a channel."""

import queue
import threading
from collections.abc import Iterator
from contextlib import suppress

from sfft_sdr.channel.extraction import Content
from sfft_sdr.channel.rebuilding import Sensed
from sfft_sdr.drivers.gather import GatherSource
from sfft_sdr.drivers.offsets import without_offsets
from sfft_sdr.drivers.source import Frame, FrameInfo, FrameLost, Source

_MOST_SAMPLES = 1 << 24
_POLL_SECONDS = 0.05


class Tap:
    """It ends once `stop` is set. Where its reader falls behind, frames are left out as gaps."""

    def __init__(self, source: Source, stop: threading.Event) -> None:
        self.stop = stop
        self._is_sparse = isinstance(without_offsets(source), GatherSource)
        self._waiting: queue.SimpleQueue[Frame | Sensed] = queue.SimpleQueue()

    def add(self, frame: Frame, sensed: Sensed) -> None:
        """It never waits."""
        has_room = self._waiting.qsize() < max(2, _MOST_SAMPLES // frame.info.n)
        if has_room and not self.stop.is_set():
            self._waiting.put(sensed if self._is_sparse else frame)

    def __iter__(self) -> Iterator[tuple[FrameInfo, Content]]:
        while not (self.stop.is_set() and self._waiting.empty()):
            with suppress(queue.Empty, FrameLost):
                frame = self._waiting.get(timeout=_POLL_SECONDS)
                if isinstance(frame, Sensed):
                    yield frame.reading.frame, frame
                else:
                    yield frame.info, frame.whole()[frame.info.repeated :]
