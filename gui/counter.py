"""Counts the spectra that are drawn."""

import time
from collections import deque
from typing import NamedTuple

_RECENT_SECONDS = 2.0


class Stats(NamedTuple):
    """What ``--stats`` prints."""

    fps: float
    frames: int
    dropped: int


class FrameCounter:
    """A poll draws one spectrum, however many readings it brings. The others count as dropped."""

    def __init__(self) -> None:
        self.frames = 0
        self._replaced = self._lost = 0
        self._first_at = 0.0
        self._times: deque[float] = deque(maxlen=512)

    def count(self, readings: int, lost: int) -> None:
        """Note a poll. `lost` is the session's running total of readings that it let go."""
        self._lost = lost
        if readings:
            self._times.append(time.monotonic())
            self._first_at = self._first_at if self.frames else self._times[-1]
            self.frames += 1
            self._replaced += readings - 1

    @property
    def recent_fps(self) -> float:
        now = time.monotonic()
        since = max(now - _RECENT_SECONDS, self._first_at)
        return sum(at > since for at in self._times) / (now - since) if now > since else 0.0

    @property
    def stats(self) -> Stats:
        seconds = self._times[-1] - self._first_at if self._times else 0.0
        fps = (self.frames - 1) / seconds if seconds else 0.0
        return Stats(round(fps, 2), self.frames, self._replaced + self._lost)
