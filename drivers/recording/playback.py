"""A recording as a source of consecutive frames."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from sfft_sdr.common.errors import Example, Option
from sfft_sdr.common.notices import Notice
from sfft_sdr.core.request import Capture, Request
from sfft_sdr.drivers.recording.clock import Clock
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
        self._centers_hz, self._rates = zip(*tunings, strict=True)
        self.length, self.datatype = layout.storage.length, layout.sample_format.datatype
        self._layout: Layout | None = layout
        self._starts = [segment.start for segment in layout.segments]
        self._stops = [*self._starts[1:], layout.storage.length]
        self.run_lengths = tuple(np.subtract(self._stops, self._starts).tolist())
        self._clock = Clock(layout.segments, self._rates)
        self.files = tuple(path.absolute() for path in (layout.file.path, *layout.other_files))
        self._timestamps, self.offset = layout.timestamps, layout.offset
        self._checked_size = self._index = self._start = 0

    def time_at(self, sample: int) -> datetime | None:
        if not (count := bisect_right(self._timestamps, sample, key=lambda stamp: stamp[0])):
            return None
        stamped, time = self._timestamps[count - 1]
        try:
            return time + timedelta(seconds=self._clock.elapsed(stamped, sample))
        except (OverflowError, ValueError):
            return None

    def seconds_at(self, sample: int) -> float:
        return self._clock.seconds_at(sample)

    def sample_at(self, seconds: float) -> int:
        return self._clock.sample_at(seconds)

    def seek(self, sample: int) -> None:
        self._start = self._checked(sample)

    def next_frame(self, request: Request) -> Frame | None:
        n, layout = request.n, self._open_layout()
        if (place := self._next_place(n)) is None:
            return None
        number, new = place
        start = min(new, self._stops[number] - n)
        lost = self._lost_before(layout, number, n) if new == self._starts[number] else 0
        frame = self._frame(number, start, n, lost=lost, repeated=new - start)
        self._index += 1
        self._start = start + n
        return frame

    def short_run(self, sample: int, n: int) -> Frame | None:
        number = bisect_right(self._starts, sample) - 1
        if self._starts[number] != sample or (size := self.run_lengths[number]) >= n:
            return None
        return self._frame(number, sample, size, lost=self._open_layout().segments[number].lost)

    def close(self) -> None:
        self._layout = None

    def _open_layout(self) -> Layout:
        if self._layout is None:
            raise SourceError(f"{self.name} has been closed: open it again")
        return self._layout

    def _frame(self, number: int, start: int, n: int, *, lost: int, repeated: int = 0) -> Frame:
        layout = self._open_layout()
        layout.file.check_intact()
        info = FrameInfo(
            index=self._index,
            start_sample=start,
            n=n,
            center_hz=self._centers_hz[number],
            sample_rate=self._rates[number],
            samples_discarded=lost,
            repeated=repeated,
            clock_offset=self._clock.offsets[number],
        )
        return _FileFrame(info, layout)

    def _next_place(self, n: int) -> tuple[int, int] | None:
        """The segment and the first new sample of the next frame."""
        if len(self._starts) == 1:
            return (0, self._start) if max(self._start + 1, n) <= self._stops[0] else None
        if n != self._checked_size:
            self._check_size(n)
        for number in range(bisect_right(self._starts, self._start) - 1, len(self._starts)):
            origin = self._starts[number]
            new = max(origin, self._start + (origin - self._start) % n)
            if new < self._stops[number] and n <= self.run_lengths[number]:
                return number, new
        return None

    def _lost_before(self, layout: Layout, number: int, n: int) -> int:
        """The gap before a segment, and those before the segments skipped on the way to it."""
        lost = layout.segments[number].lost
        while number and self.run_lengths[number - 1] < n:
            number -= 1
            lost += layout.segments[number].lost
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
                fitting_size=fitting,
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

    def capture(self, request: Request) -> Capture:
        self._layout.file.check_intact()
        pairs = self._layout.storage.gather(self.info.start_sample, request)
        self._count_in_place(request)
        return Capture(request, self._layout.sample_format.to_complex(pairs))

    def whole(self) -> np.ndarray:
        self._layout.file.check_intact()
        start = self.info.start_sample
        pairs = self._layout.storage.span(start, start + self.info.n)
        return self._layout.sample_format.to_complex(pairs)
