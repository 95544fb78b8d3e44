"""Whole frames as SigMF."""

import time
from datetime import datetime
from typing import NamedTuple

from sfft_sdr.common.notices import Notice
from sfft_sdr.common.outputs import OutputFile
from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.recorder.annotations import MOST_ANNOTATIONS, Annotations
from sfft_sdr.recorder.metadata import MOST_CAPTURES, Fields, Metadata, dated
from sfft_sdr.sensing.reading import Reading

_SAVE_SECONDS = 5.0
_ROUNDING_SECONDS = 2.5e-6
"""Times are kept in whole microseconds, so two that differ by this much may be the same."""


class Origin(NamedTuple):
    """Where a sample lay in the original stream, and when, if that is known."""

    global_index: int
    time: datetime | None


class SigmfWriter:
    """A capture is on disk before its samples, so no frame can be read at the wrong tuning."""

    def __init__(self, metadata: Metadata, data: OutputFile, first: FrameInfo) -> None:
        self._metadata, self._data, self._rate, self._written = metadata, data, first.sample_rate, 0
        self.annotations = Annotations(first)
        self._center_hz, self._origin = 0.0, Origin(0, None)
        """Those of the newest capture."""
        self._expected = 0
        """The `global_index` of a frame that follows without a gap."""
        self._saved_at = time.monotonic()

    def write(
        self, info: FrameInfo, origin: Origin, samples: bytes, reading: Reading | None
    ) -> None:
        """Append a frame's new samples, which begin at `origin`. A short run has no `reading`."""
        gap = origin.global_index - self._expected if self._written else 0
        if not self._written:
            self._metadata.begin(self._new_capture(info.center_hz, origin), self._data, samples)
        else:
            if time.monotonic() - self._saved_at > _SAVE_SECONDS:
                self._save()
            if gap or info.center_hz != self._center_hz or self._is_dated_anew(origin):
                self._metadata.add_capture(self._new_capture(info.center_hz, origin))
            self._data.append(samples)
        if reading:
            self.annotations.place(reading.frame, self._written)
        self._written += info.n - info.repeated
        self._expected = origin.global_index + info.n - info.repeated

    def finish(self) -> None:
        if self._metadata.captures[-1]["core:sample_start"] == self._written:
            self._metadata.captures.pop()  # Its first frame was not written.
        self._save(final=True)
        if len(self._metadata.annotations) == MOST_ANNOTATIONS:
            Notice(f"only the first {MOST_ANNOTATIONS} events are annotated").publish()

    def _new_capture(self, center_hz: float, origin: Origin) -> Fields:
        self._center_hz, self._origin = center_hz, origin
        return {
            "core:sample_start": self._written,
            "core:global_index": origin.global_index,
            "core:frequency": center_hz,
            **dated(origin.time),
        }

    def _is_dated_anew(self, origin: Origin) -> bool:
        """Whether the source states a time that counting samples from the last would not give."""
        if origin.time is None or len(self._metadata.captures) >= MOST_CAPTURES // 2:
            return False  # The rest of the room is for the captures that cannot be left out.
        if self._origin.time is None:
            return True
        counted = (origin.global_index - self._origin.global_index) / self._rate
        return abs((origin.time - self._origin.time).total_seconds() - counted) > _ROUNDING_SECONDS

    def _save(self, *, final: bool = False) -> None:
        self._metadata.annotations = self.annotations.so_far()
        self._metadata.save(final=final)
        self._saved_at = time.monotonic()
