"""A recording as a source of consecutive frames."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from sfft_sdr.common.errors import Example, Option
from sfft_sdr.common.notices import Notice
from sfft_sdr.core.request import Capture, Request
from sfft_sdr.drivers.recording.layout import Layout
from sfft_sdr.drivers.source import Frame, FrameInfo, Source, SourceError, TooShort
from sfft_sdr.drivers.tuning import Tuning


class FileSource(Source):
    """A source with a `length`, which can go to any sample in it."""

    seekable = True
    _tuning: Tuning

    @property
    def tuning(self) -> Tuning:
        return self._tuning

    def _checked(self, sample: int) -> int:
        if not 0 <= sample <= (self.length or 0):
            raise SourceError(f"{self.name} has no sample {sample}: give 0 to {self.length}")
        return sample


class _Run(NamedTuple):
    """A segment at its settled tuning. Its clock counts recorded samples, and so skips the gaps."""

    start: int
    stop: int
    center_hz: float
    rate: float
    lost: int
    clock_offset: float
    gap_seconds: float
    """Of all gaps before it."""

    def seconds_at(self, sample: int) -> float:
        return self.clock_offset + sample / self.rate


class Recording(FileSource):
    """Consecutive frames from the start of each segment. The last steps back to end with it.

    Most recordings are one segment. Where there are more, `tuning` is that of the first and each
    frame tells its own centre and rate, out of `tunings`. `seek` then leads to the first frame from
    there on that reading from sample 0 would give, so pieces cut anywhere add up to the whole.
    """

    def __init__(
        self, layout: Layout, tuning: Tuning, tunings: Sequence[tuple[float, float]]
    ) -> None:
        self.name = layout.file.path.name
        self._tuning = tuning
        self.length, self.datatype = layout.storage.length, layout.sample_format.datatype
        self._layout: Layout | None = layout
        self._runs: list[_Run] = []
        stops = [*(segment.start for segment in layout.segments[1:]), self.length]
        offset, gaps, before = 0.0, 0.0, tuning.sample_rate
        for segment, stop, (center_hz, rate) in zip(layout.segments, stops, tunings, strict=True):
            offset += segment.start / before - segment.start / rate
            gaps, before = gaps + segment.lost / rate, rate
            self._runs.append(
                _Run(segment.start, stop, center_hz, rate, segment.lost, offset, gaps)
            )
        self.run_lengths = tuple(run.stop - run.start for run in self._runs)
        self.files = tuple(path.absolute() for path in (layout.file.path, *layout.other_files))
        self._timestamps, self.offset = layout.timestamps, layout.offset
        self._checked_size = self._index = self._start = 0

    def time_at(self, sample: int) -> datetime | None:
        if not (count := bisect_right(self._timestamps, sample, key=lambda stamp: stamp[0])):
            return None
        stamped, time = self._timestamps[count - 1]
        first, last = self._run_at(stamped), self._run_at(sample)
        gaps = last.gap_seconds - first.gap_seconds
        try:
            return time + timedelta(
                seconds=last.seconds_at(sample) - first.seconds_at(stamped) + gaps
            )
        except (OverflowError, ValueError):
            return None

    def seconds_at(self, sample: int) -> float:
        return self._run_at(sample).seconds_at(sample)

    def sample_at(self, seconds: float) -> int:
        begun = bisect_right(self._runs, seconds, key=lambda run: run.seconds_at(run.start))
        run = self._runs[max(0, begun - 1)]
        return round((seconds - run.clock_offset) * run.rate)

    def seek(self, sample: int) -> None:
        self._start = self._checked(sample)

    def next_frame(self, request: Request) -> Frame | None:
        n, layout = request.n, self._open_layout()
        if (place := self._next_place(n)) is None:
            return None
        number, new = place
        run = self._runs[number]
        start = min(new, run.stop - n)
        lost = self._lost_before(number, n) if new == run.start else 0
        frame = _FileFrame(self._info(run, start, n, lost, new - start), layout)
        self._index += 1
        self._start = start + n
        return frame

    def short_run(self, sample: int, n: int) -> Frame | None:
        run = self._run_at(sample)
        if run.start != sample or (size := run.stop - run.start) >= n:
            return None
        return _FileFrame(self._info(run, sample, size, run.lost), self._open_layout())

    def close(self) -> None:
        self._layout = None

    def _open_layout(self) -> Layout:
        if self._layout is None:
            raise SourceError(f"{self.name} has been closed: open it again")
        return self._layout

    def _number_at(self, sample: int) -> int:
        return bisect_right(self._runs, sample, key=lambda run: run.start) - 1

    def _run_at(self, sample: int) -> _Run:
        return self._runs[self._number_at(sample)]

    def _info(self, run: _Run, start: int, n: int, lost: int, repeated: int = 0) -> FrameInfo:
        return FrameInfo(
            index=self._index,
            start_sample=start,
            n=n,
            center_hz=run.center_hz,
            sample_rate=run.rate,
            samples_discarded=lost,
            repeated=repeated,
            clock_offset=run.clock_offset,
        )

    def _next_place(self, n: int) -> tuple[int, int] | None:
        """The run's number and the first new sample of the next frame."""
        if len(self._runs) == 1:
            return (0, self._start) if max(self._start + 1, n) <= self._runs[0].stop else None
        if n != self._checked_size:
            self._check_size(n)
        for number in range(self._number_at(self._start), len(self._runs)):
            run = self._runs[number]
            new = max(run.start, self._start + (run.start - self._start) % n)
            if new < run.stop and n <= run.stop - run.start:
                return number, new
        return None

    def _lost_before(self, number: int, n: int) -> int:
        """The gap before a run, and those before the runs skipped on the way to it."""
        lost = self._runs[number].lost
        while number and self.run_lengths[number - 1] < n:
            number -= 1
            lost += self._runs[number].lost
        return lost

    def _check_size(self, n: int) -> None:
        """Segments that hold no frame must not vanish in silence."""
        lengths = np.array(self.run_lengths)
        if (longest := int(lengths.max())) < n:
            fitting = 1 << (longest.bit_length() - 1)
            raise TooShort(
                f"{self.name} has at most {longest} samples between gaps or changes of tuning, "
                f"fewer than one frame of {n}: give a smaller size, such as ",
                Example(Option.SIZE, fitting),
            )
        if short := np.count_nonzero(lengths < n):
            Notice(
                f"{self.name}: {short} of {lengths.size} captures are not analysed, as shorter "
                f"than a frame of {n}: give a smaller ",
                Option.SIZE,
            ).publish()
        self._checked_size = n


class _FileFrame(Frame):
    """A frame that stays in the file. It may be held for long, so each read checks the file."""

    def __init__(self, info: FrameInfo, layout: Layout) -> None:
        super().__init__(info, layout.sample_format.rails)
        self._layout = layout
        layout.file.check_intact()

    def capture(self, request: Request) -> Capture:
        self._layout.file.check_intact()
        pairs = self._layout.storage.gather(self.info.start_sample, request)
        self._count_in_place(request)
        return Capture(request, self._layout.sample_format.to_complex(pairs))

    def whole(self) -> np.ndarray:
        self._layout.file.check_intact()
        start = self.info.start_sample
        pairs = self._layout.storage.at(slice(start, start + self.info.n))
        return self._layout.sample_format.to_complex(pairs)
