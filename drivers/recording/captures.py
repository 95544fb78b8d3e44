"""What the captures of a SigMF recording say about headers, retuning, gaps and time."""

from datetime import UTC, datetime
from itertools import pairwise
from typing import Any, NamedTuple

from sfft_sdr.common.notices import Notice
from sfft_sdr.drivers.recording.layout import Segment
from sfft_sdr.drivers.recording.metadata import Fields, Metadata
from sfft_sdr.drivers.source import SourceError

_CLOCK_SLACK_SECONDS = 1.0
"""Times are often whole seconds of the computer's clock, so a smaller jump proves no gap."""
_RATE_KEYS = ("sdrangel:sample_rate", "core:sample_rate")
"""A capture's own rate. The second is from drafts of the specification."""


def _time(capture: Fields) -> datetime | None:
    """SigMF's times are in UTC, so one that names no zone is taken as that."""
    try:
        time = datetime.fromisoformat(capture["core:datetime"])
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except (KeyError, TypeError, ValueError, OverflowError):
        return None


class _Capture(NamedTuple):
    start: int
    fields: Fields


class Captures:
    """The captures of `metadata`, of which the first starts at sample 0."""

    def __init__(self, metadata: Metadata) -> None:
        self._metadata = metadata
        self._captures = list(map(_Capture, self._starts(), metadata.captures))
        if not self._captures or self._captures[0].start:
            self._captures.insert(0, _Capture(0, {}))

    def headers(self) -> list[tuple[int, int]]:
        """Each header, as the sample that follows it and its size in bytes."""
        return [
            (start, size)
            for start, fields in self._captures
            if (size := self._metadata.whole_number(fields, "core:header_bytes"))
        ]

    def timestamps(self) -> tuple[tuple[int, datetime], ...]:
        """The start of each capture that has a usable ``core:datetime``, and that time."""
        times = {start: _time(fields) for start, fields in self._captures}
        return tuple((start, time) for start, time in times.items() if time)

    def segments(self, length: int) -> tuple[Segment, ...]:
        """The unbroken stretches of `length` samples. A capture that merely goes on is joined."""
        if self._captures[-1].start > length:
            Notice(
                f"{self._metadata.name} has captures past its last sample, so the samples are "
                f"truncated; reading the {length} that are there"
            ).publish()
        # Of captures with the same start, only the last has samples.
        captures = list({c.start: c for c in self._captures if c.start < length}.values())
        segments = [Segment(0, self._first_frequency(captures), 0, self._rate(captures[0]))]
        for before, capture in pairwise(captures):
            stated = capture.fields.get("core:frequency")
            center_hz = segments[-1].center_hz if stated is None else stated
            jump, rate = self._jump(before, capture), self._rate(capture)
            if jump or (center_hz, rate) != (segments[-1].center_hz, segments[-1].sample_rate):
                segments.append(Segment(capture.start, center_hz, max(0, jump), rate))
        return tuple(segments)

    def _rate(self, capture: _Capture) -> Any:
        own = filter(None, map(capture.fields.get, _RATE_KEYS))
        return next(own, self._metadata.fields.get("core:sample_rate"))

    def _starts(self) -> list[int]:
        metadata = self._metadata
        starts = [
            metadata.whole_number(fields, "core:sample_start", None if index else 0)
            for index, fields in enumerate(metadata.captures)
        ]
        if starts != sorted(starts):
            raise SourceError(
                f"the captures of {metadata.name} are out of order: sort them by core:sample_start"
            )
        # Writers count either from the file's first sample or, in a split recording, from this.
        offset = metadata.whole_number(metadata.fields, "core:offset")
        return [start - offset for start in starts] if starts and starts[0] >= offset else starts

    def _first_frequency(self, captures: list[_Capture]) -> object:
        stated = [hz for c in captures if (hz := c.fields.get("core:frequency")) is not None]
        if len(stated) < len(captures) and any(hz != stated[0] for hz in stated):
            Notice(
                f"{self._metadata.name} changes frequency, but gives none for some samples; "
                "assuming the one before them, or else the first: "
                "add core:frequency to each capture"
            ).publish()
        return stated[0] if stated else None

    def _jump(self, before: _Capture, after: _Capture) -> int:
        """By how many samples the original stream ran ahead of the file between two captures."""
        key = "core:global_index"
        if key not in after.fields:
            return self._jump_in_time(before, after)
        first, second = (
            self._metadata.whole_number(capture.fields, key, capture.start) - capture.start
            for capture in (before, after)
        )
        return second - first

    def _jump_in_time(self, before: _Capture, after: _Capture) -> int:
        first, second = _time(before.fields), _time(after.fields)
        if not (first and second):
            return 0
        try:
            recorded = (after.start - before.start) / float(self._rate(before))
            missing = (second - first).total_seconds() - recorded
            jump = round(missing * float(self._rate(after)))
        except (TypeError, ValueError, ArithmeticError):
            return 0
        return jump if abs(missing) > _CLOCK_SLACK_SECONDS else 0
