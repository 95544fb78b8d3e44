"""From the time that was observed, in which detections lie, to the source's own."""

from bisect import bisect_left, bisect_right
from datetime import datetime, timedelta

from sfft_sdr.detect.options import MEMORY_FRAMES
from sfft_sdr.drivers.source import FrameInfo


class Clock:
    """Counts the samples of the frames that were read, and not those that a radio skipped."""

    def __init__(self) -> None:
        self.now = 0
        self._starts: list[int] = []
        self._frames: list[FrameInfo] = []

    @property
    def frame(self) -> FrameInfo:
        """The newest."""
        return self._frames[-1]

    def add(self, frame: FrameInfo) -> None:
        self._starts.append(self.now)
        self._frames.append(frame)
        self.now += frame.n - frame.repeated
        if len(self._frames) > 4 * MEMORY_FRAMES:
            del self._starts[: 2 * MEMORY_FRAMES], self._frames[: 2 * MEMORY_FRAMES]

    def seconds(self, time: float, *, is_end: bool = False) -> float:
        """A time on the border of two frames is the start of the later, unless it `is_end`."""
        frame, place = self._find(time, is_end)
        return frame.seconds_at(place)

    def date(self, time: float) -> datetime | None:
        frame, place = self._find(time, False)
        return frame.time and frame.time + timedelta(seconds=place / frame.sample_rate)

    def _find(self, time: float, is_end: bool) -> tuple[FrameInfo, float]:
        i = max(0, (bisect_left if is_end else bisect_right)(self._starts, time) - 1)
        return self._frames[i], self._frames[i].repeated + time - self._starts[i]
