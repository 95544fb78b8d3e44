"""A time range of a source, as a source."""

import math
from dataclasses import replace
from typing import NamedTuple

from sfft_sdr.core.request import Request
from sfft_sdr.drivers.offsets import without_offsets
from sfft_sdr.drivers.recording.stream import StandardInput
from sfft_sdr.drivers.source import Frame, FrameInfo, Source, SourceError, SourceView, TooShort

_SKIPPED_AT_ONCE = 1 << 20
_FARTHEST_SECONDS = 1e15


class TimeRange(NamedTuple):
    """In seconds from sample 0. None leaves it open."""

    start: float | None = None
    seconds: float | None = None
    """Counted from `start`, or without one from the first frame."""

    def of(self, source: Source) -> Source:
        """The frames of `source` whose new samples begin in this range. The caller closes it."""
        return source if self == TimeRange() else _Excerpt(source, self)


class _Excerpt(SourceView):
    """Frames keep their `start_sample`, so their times stay those of the whole source."""

    def __init__(self, source: Source, times: TimeRange) -> None:
        super().__init__(source)
        self._times = times
        self._first: FrameInfo | None = None
        self._over = False
        self._skipped_frames = 0
        if times.start:
            self._go_to(self.sample_at(times.start))

    def sample_at(self, seconds: float) -> int:
        return self.original.sample_at(min(seconds, _FARTHEST_SECONDS))

    def next_frame(self, request: Request) -> Frame | None:
        frame = None if self._over else self.original.next_frame(request)
        if frame is None:
            if self._first is None and self._times.start:
                raise self._ends_too_soon()
            return None
        info = frame.info = replace(frame.info, index=frame.info.index - self._skipped_frames)
        self._first = self._first or info
        stop = self._stop(self._first)
        # Known a frame ahead, so that a radio or a pipe is not waited for in vain.
        self._over = info.start_sample + info.n >= stop
        if info.first_new_sample < stop:
            return frame
        frame.release()
        if info is self._first:
            raise SourceError(
                f"no frame of {self.name} begins in that time, and the next does at "
                f"{info.seconds_at(info.repeated):.6f} s: give a later --start, "
                "or more --seconds"
            )
        return None

    def _stop(self, first: FrameInfo) -> float:
        start, seconds = self._times
        if seconds is None:
            return math.inf
        start = first.seconds_at(first.repeated) if start is None else start
        return max(self.sample_at(start + seconds), self.sample_at(start) + 1)

    def _go_to(self, sample: int) -> None:
        source = self.original
        if source.length is not None and sample >= source.length:
            raise self._ends_too_soon()
        if source.seekable:
            source.seek(sample)
        elif isinstance(without_offsets(source), StandardInput):
            self._skip(sample)
        else:
            raise SourceError(f"{self.name} has no past to go to: leave out --start")

    def _skip(self, count: int) -> None:
        for done in range(0, count, _SKIPPED_AT_ONCE):
            try:
                frame = self.original.next_frame(Request(min(count - done, _SKIPPED_AT_ONCE), ()))
            except TooShort:
                frame = None
            if frame is None:
                raise self._ends_too_soon()
            self._skipped_frames += 1

    def _ends_too_soon(self) -> SourceError:
        end = "" if self.length is None else f", as it ends at {self.seconds_at(self.length):g} s"
        return SourceError(
            f"{self.name} has no frame from {self._times.start:g} s on{end}: "
            "give an earlier --start"
        )
