"""Events, which have the source's times, as annotations of the samples that were recorded."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.recorder.metadata import Fields, annotation
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.track.tracker import Track

MOST_ANNOTATIONS = 20_000


@dataclass
class _Run:
    """The source's samples from `start` up to `stop`, which lie in the file from `written` on."""

    start: int
    stop: int
    written: int


class Annotations:
    """An event is cut to the frames that are in the file, and left out if it lies in none."""

    def __init__(self, first: FrameInfo) -> None:
        self._first = first
        self._runs: list[_Run] = []
        self._final: list[Fields] = []
        self._ongoing: Callable[[], list[Track]] = list

    def hear(self, reading: Reading) -> None:
        """Take the events of the frames before a reading, even if its own will not be written."""
        if self._runs:
            self._final += self._boxes(reading.events)
        went_back = self._runs and reading.frame.first_new_sample < self._runs[-1].stop
        self._ongoing = list if went_back else reading.ongoing

    def place(self, frame: FrameInfo, written: int) -> None:
        """The new samples of a reading's frame are in the file, from its sample `written` on."""
        start, stop = frame.first_new_sample, frame.start_sample + frame.n
        last = self._runs[-1] if self._runs else None
        if last and (last.stop, last.written + last.stop - last.start) == (start, written):
            last.stop = stop
        else:
            self._runs.append(_Run(start, stop, written))

    def so_far(self) -> list[Fields]:
        return self._final + list(self._boxes(self._ongoing())) if self._runs else []

    def _boxes(self, events: Iterable[Track]) -> Iterator[Fields]:
        """As many as there is still room for."""
        spans = ((e, self._in_file(e.first_seen), self._in_file(e.last_seen)) for e in events)
        offset_db = self._first.level_offset_db
        boxes = (annotation(e, start, end, offset_db) for e, start, end in spans if start < end)
        return islice(boxes, MOST_ANNOTATIONS - len(self._final))

    def _in_file(self, seconds: float) -> int:
        sample = self._first.sample_at(seconds)
        run = self._runs[max(0, bisect_right(self._runs, sample, key=lambda run: run.start) - 1)]
        return run.written + min(max(sample, run.start), run.stop) - run.start
