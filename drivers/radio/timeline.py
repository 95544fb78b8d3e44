"""Where a radio's frames lie in time, and how much of the time they cover."""

import operator
import time
from collections import deque
from collections.abc import Callable

CLOCK_TOLERANCE = 0.002
"""More than any crystal's error, which must not add up to a backlog or a gap over the hours."""

_RECENT_FRAMES = 64


class Timeline:
    """Numbers samples so that ``start_sample / sample_rate`` is the time since the first block."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._end = 0
        self._rate = 0.0
        self._ended_at = 0.0
        self._counting = False

    def cut(self) -> None:
        """Note a retune or an outage, across which only the clock can measure."""
        self._counting = False

    def place(self, n: int, skipped: int, rate: float) -> int:
        """The first sample of a block of `n` that has just arrived."""
        now = self._clock()
        if self._counting:
            start = self._end + skipped
        elif self._rate:
            gap = max(0.0, now - self._ended_at - n / rate)
            start = round((self._end / self._rate + gap) * rate)
        else:
            start = 0
        self._end, self._rate, self._ended_at, self._counting = start + n, rate, now, True
        return start


class Coverage:
    """The share of time that the last few frames cover, each with the gap before it."""

    def __init__(self) -> None:
        self._end: float | None = None
        self._totals = deque([(0.0, 0.0)], maxlen=_RECENT_FRAMES + 1)
        """The seconds in frames and those in gaps, up to the end of each frame."""

    def add(self, start: int, n: int, rate: float) -> float:
        """Count a frame in, and return the share."""
        gap = 0 if self._end is None else max(0, start - round(self._end * rate))
        self._end = (start + n) / rate
        covered, gaps = self._totals[-1]
        self._totals.append((covered + n / rate, gaps + gap / rate))
        covered, gaps = map(operator.sub, self._totals[-1], self._totals[0])
        return covered / (covered + gaps)

    def retract(self) -> None:
        """Count the last frame as a gap after all."""
        seconds, covered = sum(self._totals.pop()), self._totals[-1][0]
        self._totals.append((covered, seconds - covered))
