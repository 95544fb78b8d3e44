"""From a recording's samples to seconds and back, where each segment has its own rate."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise

from sfft_sdr.drivers.recording.layout import Segment


class Clock:
    """It counts the recorded samples from sample 0, and stands still in the gaps between them."""

    def __init__(self, segments: Sequence[Segment], rates: Sequence[float]) -> None:
        self._starts, self._rates = [segment.start for segment in segments], rates
        changes = zip(self._starts[1:], pairwise(rates), strict=True)
        steps = (start / old - start / new for start, (old, new) in changes)
        self.offsets = list(accumulate(steps, initial=0.0))
        """`FrameInfo.clock_offset` in each segment."""
        self._start_seconds = list(map(self.seconds_at, self._starts))
        self._gaps = list(accumulate(s.lost / r for s, r in zip(segments, rates, strict=True)))

    def seconds_at(self, sample: int) -> float:
        number = self._segment_of(sample)
        return self.offsets[number] + sample / self._rates[number]

    def sample_at(self, seconds: float) -> int:
        number = max(0, bisect_right(self._start_seconds, seconds) - 1)
        return round((seconds - self.offsets[number]) * self._rates[number])

    def elapsed(self, first: int, last: int) -> float:
        """The seconds that really passed between two samples, with the gaps."""
        gaps = self._gaps[self._segment_of(last)] - self._gaps[self._segment_of(first)]
        return self.seconds_at(last) - self.seconds_at(first) + gaps

    def _segment_of(self, sample: int) -> int:
        return bisect_right(self._starts, sample) - 1
