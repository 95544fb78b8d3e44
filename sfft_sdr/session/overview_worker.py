"""Reads a whole recording for its overview, beside the session that plays it."""

import copy
import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

from sfft_sdr.common.errors import UserError
from sfft_sdr.drivers.offsets import OffsetSource, without_offsets
from sfft_sdr.drivers.recording.playback import FileSource
from sfft_sdr.drivers.source import FrameLost, Source
from sfft_sdr.drivers.tuning import Span
from sfft_sdr.sensing.dense import scipy_fft
from sfft_sdr.sensing.loop import FrameLoop
from sfft_sdr.sensing.overview import MOST_ROWS, Overview, OverviewBuilder
from sfft_sdr.sensing.reference import Reference
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.session.worker import Worker

_LARGEST_FRAME = 1 << 22
"""Beyond this, a second sensor and a second full FFT would take too much memory."""
_WORK_SECONDS, _REST_SECONDS = 0.02, 0.01
"""Work and rest take turns, which leaves the interpreter to playing and drawing."""
_POST_SECONDS = 0.3


def second_reader(source: Source) -> Source:
    """A copy of a seekable source, at its start. It shares the mapping of a file.

    Opening the file again would repeat its notices, and unpack it twice if it is compressed.
    """
    reader = copy.copy(source)
    if isinstance(reader, OffsetSource):
        reader.original = copy.copy(reader.original)
    reader.seek(0)
    return reader


class OverviewWorker(Worker):
    """Keeps `overview` up to date, and then `stretch`. Other sources than files have neither.

    `report` is given any error that playing the same file would not report by itself.
    """

    def __init__(self, source: Source, report: Callable[[Exception], None]) -> None:
        super().__init__()
        self.overview: Overview | None = None
        self.stretch: Overview | None = None
        self._source, self._report = source, report
        self._times: Span | None = None

    def request(self, settings: Settings) -> None:
        """Start afresh with these completed settings."""
        if isinstance(without_offsets(self._source), FileSource):
            self._exchange(partial(self._serve, second_reader(self._source), settings))

    def look_at(self, times: Span | None) -> None:
        with self._changed:
            self._times = times
            self._changed.notify()

    def _serve(self, source: Source, settings: Settings) -> None:
        self.stretch = None
        try:
            if settings.n and settings.n <= _LARGEST_FRAME:
                self._read(source, Sensor(settings, source.sample_rate, source.sampling))
            else:
                self.overview = None
        except Exception as error:
            self.overview = None
            self._report(error)

    def _read(self, source: Source, sensor: Sensor) -> None:
        """Read all of it, and then each stretch that is asked for, until another job waits."""
        length, n, times = source.length or 0, sensor.n, None
        for overview in self._build(source, range(length), sensor, lambda: self._job):
            self.overview = overview

        def has_moved() -> object:
            return self._job or self._times != times

        while length // n > MOST_ROWS and self._wait(has_moved) and not self._job:
            times, self.stretch = self._times, None
            if times:
                first = min(max(0, source.sample_at(times.low)), length - n) // n * n
                frames = max(1, math.ceil((min(length, source.sample_at(times.high)) - first) / n))
                stretch = range(first, min(first + frames * n, length))
                for overview in self._build(source, stretch, sensor, has_moved):
                    self.stretch = overview

    def _build(
        self, source: Source, samples: range, sensor: Sensor, gives_up: Callable[[], object]
    ) -> Iterator[Overview]:
        """Yield what has been read, from time to time."""
        plan = sensor.n, sensor.window, sensor.budget, scipy_fft
        reference = None if source.sampling else Reference(*plan)
        loop = FrameLoop(source, sensor)
        builder = OverviewBuilder(source, samples, sensor.n, sensor.window)
        source.seek(samples.start)
        yield builder.so_far()
        whole, rested_at, posted_at = False, time.monotonic(), time.monotonic()
        # A damaged file is reported when playing reaches the damage.
        with suppress(UserError, OSError):
            while (frame := loop.take()) and frame.info.start_sample < samples.stop:
                with frame, suppress(FrameLost):
                    reading = loop.read(frame).reading
                    power = reference.timed_power(frame.whole())[0] if reference else None
                    builder.add(reading, power)
                if time.monotonic() - posted_at > _POST_SECONDS:
                    yield builder.so_far()
                    posted_at = time.monotonic()
                if time.monotonic() - rested_at > _WORK_SECONDS:
                    if not self._wait(gives_up, _REST_SECONDS) or gives_up():
                        return
                    rested_at = time.monotonic()
            whole = True
        yield builder.finish(whole=whole)
