"""A sparse recording as a source."""

import bisect
from array import array
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from pathlib import Path

import numpy as np

from sfft_sdr.common.errors import Option
from sfft_sdr.common.notices import Notice
from sfft_sdr.core.request import Capture, Request
from sfft_sdr.drivers.recording.mapped import MappedFile
from sfft_sdr.drivers.recording.playback import FileSource
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.source import Frame, FrameInfo, SourceError, SourceOptions
from sfft_sdr.drivers.sparse.fields import MALFORMED, parse_frame, parse_header
from sfft_sdr.drivers.sparse.records import (
    MAGIC,
    PREAMBLE_BYTES,
    VERSIONS,
    read_prefix,
    read_record,
)
from sfft_sdr.drivers.tuning import Span, Tuning


@lru_cache(maxsize=32)
def _locate(stored: Request, wanted: Request) -> np.ndarray | None:
    return stored.locate(wanted.positions) if stored.n == wanted.n else None


class _StoredFrame(Frame):
    """It answers any request whose samples are among those of the `stored` one."""

    def __init__(self, info: FrameInfo, rails: Span, stored: Request, samples: np.ndarray) -> None:
        super().__init__(info, rails)
        self._stored, self._samples = stored, samples

    def capture(self, request: Request) -> Capture:
        if (indices := _locate(self._stored, request)) is None:
            raise SourceError(
                f"frame {self.info.index} of the sparse recording lacks the sample sets that were "
                "asked for: replay it with the release that recorded it"
            )
        self._count_in_place(request)
        return Capture(request, self._samples.take(indices))

    def holds(self, request: Request) -> bool:
        return _locate(self._stored, request) is not None

    def whole(self) -> np.ndarray:
        raise SourceError(
            "a sparse recording has no whole frames, and so no full FFT: "
            "to compare or copy frames, record without ",
            Option.SPARSE,
        )


class Replay(FileSource):
    """The frames at the times and tunings that they had.

    `length` includes the gaps, and `tuning` is that of the newest frame.
    """

    def __init__(self, path: Path, options: SourceOptions) -> None:
        self.name = path.name
        if any(value is not None and value is not False for value in vars(options).values()):
            raise SourceError(
                f"{self.name} is a sparse recording, which describes itself: "
                "give no tuning or format"
            )
        self._file = MappedFile(path)
        self.files = (path.absolute(),)
        self._check_preamble()
        try:
            self._header = parse_header(read_record(self._file.data, PREAMBLE_BYTES)[0])
            self._format = SampleFormat.named(self._header.datatype)
        except MALFORMED as error:
            raise self._damaged("in its header", error) from None
        self.sampling, self.datatype = self._header.sampling, self._format.datatype
        self._offsets, self._starts = array("q"), array("q")
        self._damage: SourceError | None = None
        self._find_frames()
        self.length = self._starts[-1] + self.sampling.request.n
        self._next = 0
        first = self._frame(0).info
        self._tuning = Tuning(
            center_hz=first.center_hz,
            sample_rate=first.sample_rate,
            **self._header.offsets._asdict(),
        )
        self._clock_offset = first.clock_offset

    def seek(self, sample: int) -> None:
        """Go to the first frame whose new samples start at `sample` or later."""
        number = bisect.bisect_left(self._starts, self._checked(sample))
        # A frame that has stepped back starts earlier, and is new from the end of the one before.
        if number > 1 and sample <= self._starts[number - 2] + self._header.sampling.request.n:
            number -= 1
        self._next = number

    def time_at(self, sample: int) -> datetime | None:
        number = max(0, bisect.bisect_right(self._starts, sample) - 1)
        try:
            self._file.check_intact()
            fields, _ = read_record(self._file.data, self._offsets[number])
            later = timedelta(seconds=(sample - self._starts[number]) / self.sample_rate)
            return datetime.fromisoformat(fields["datetime"]).astimezone(UTC) + later
        except (SourceError, *MALFORMED):
            return None

    def seconds_at(self, sample: int) -> float:
        return self._clock_offset + super().seconds_at(sample)

    def sample_at(self, seconds: float) -> int:
        return max(0, super().sample_at(seconds - self._clock_offset))

    def next_frame(self, request: Request) -> Frame | None:
        if self._next == len(self._starts):
            if self._damage:
                raise self._damage
            return None
        frame = self._frame(self._next)
        self._next += 1
        self._tuning = replace(self._tuning, center_hz=frame.info.center_hz)
        return frame

    def _check_preamble(self) -> None:
        preamble = self._file.data[:PREAMBLE_BYTES]
        if len(preamble) < PREAMBLE_BYTES or not preamble.startswith(MAGIC):
            raise SourceError(
                f"{self.name} does not begin as a sparse recording does: "
                "copy it again, or give it the suffix of its real format"
            )
        if (version := int.from_bytes(preamble[len(MAGIC) :], "little")) not in VERSIONS:
            raise SourceError(
                f"{self.name} is a sparse recording of version {version}, and this release reads "
                f"up to version {VERSIONS[-1]}: upgrade sfft-sdr"
            )

    def _find_frames(self) -> None:
        offset = PREAMBLE_BYTES
        try:
            while prefix := read_prefix(self._file.data, offset):
                if self._starts and prefix.start_sample <= self._starts[-1]:
                    raise ValueError("time runs backwards")
                if offset > PREAMBLE_BYTES:
                    self._offsets.append(offset)
                    self._starts.append(prefix.start_sample)
                offset += prefix.record_bytes
        except ValueError as error:
            self._damage = self._damaged(f"after {len(self._starts)} frames", error)
        if not self._starts:
            raise self._damage or SourceError(f"{self.name} holds no complete frame: record again")
        if offset < self._file.size:
            size = self._file.size - offset
            state = "unreadable" if self._damage else "an incomplete frame"
            Notice(f"the last {size} bytes of {self.name} are {state}, and are left out").publish()

    def _frame(self, number: int) -> Frame:
        self._file.check_intact()
        try:
            fields, raw = read_record(self._file.data, self._offsets[number])
            info, requests = parse_frame(fields, self._starts[number], self._header)
            sizes = [sum(stage.size for stage in request.stages) for request in requests]
            if sum(sizes) * self._format.pair.itemsize != len(raw):
                raise ValueError("the samples do not match their requests")
        except MALFORMED as error:
            raise self._damaged(f"after {number} frames", error) from None
        samples = self._format.to_complex(np.frombuffer(raw, self._format.pair))
        stored = Request(info.n, tuple(stage for request in requests for stage in request.stages))
        return _StoredFrame(info, self._header.rails, stored, samples)

    def _damaged(self, where: str, error: Exception) -> SourceError:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        return SourceError(f"{self.name} is damaged {where} ({cause}): copy it again")
