"""The frame loop, which `scan`, the library, archives, recording, sweeps and sessions all drive."""

import time
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sfft_sdr.common.errors import BadValue, Example, Option
from sfft_sdr.common.notices import Notice, PlanChanged
from sfft_sdr.core.request import Capture, Request
from sfft_sdr.drivers.source import (
    UNBOUNDED,
    Frame,
    FrameInfo,
    FrameLost,
    Sampling,
    Source,
    SourceError,
    TooShort,
)
from sfft_sdr.measure.layout import Measurement
from sfft_sdr.sensing.frame_size import with_fitting_size
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.reference import Comparison, FullSpectrum, Reference
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.sensing.shared_watch import SharedWatch
from sfft_sdr.sensing.warm_up import warm_up

Result = tuple[Reading, Comparison | None]
Sink = Callable[[Frame, Reading, Sampling], None]
"""Takes each frame with its reading while the samples can still be fetched, as a recorder does."""

_SHORTEST_USEFUL = 2048
"""The smallest power of two at which the default budget leaves enough samples."""
_CATCH_UP_SECONDS = 0.1
_LARGEST_VALUE = 1e18
"""Beyond it, a square is infinite in single precision."""


class NotFinite(FrameLost):
    """A frame holds NaN or infinity. The source goes on with the next."""


class SharedFrame(Frame):
    """A source's frame that is released when its last holder lets go, if not before.

    It gives no sample that is not finite, but raises `NotFinite`.
    """

    def __init__(self, original: Frame) -> None:
        super().__init__(original.info, original.rails)
        self.original = original
        self._release = weakref.finalize(self, original.release)
        self._release.atexit = False

    def capture(self, request: Request) -> Capture:
        capture = self.original.capture(request)
        self.samples_transferred = self.original.samples_transferred
        self._check(capture.samples)
        return capture

    def holds(self, request: Request) -> bool:
        return self.original.holds(request)

    def whole(self) -> np.ndarray:
        samples = self.original.whole()
        self._check(samples)
        return samples

    def release(self) -> None:
        self._release()

    def _check(self, samples: np.ndarray) -> None:
        if self.rails != UNBOUNDED:  # Integers are always finite.
            return
        parts = np.ascontiguousarray(samples).view(samples.real.dtype)
        if not -_LARGEST_VALUE < parts.min() <= parts.max() < _LARGEST_VALUE:
            raise NotFinite(f"frame {self.info.index} holds NaN or infinity")


class Sensed(NamedTuple):
    """A frame that is still held, its reading, and the sensor that made it."""

    frame: SharedFrame
    reading: Reading
    sensor: Sensor


class Measured(NamedTuple):
    """All that needs a frame's samples, and nothing that needs other frames."""

    measurement: Measurement
    full: FullSpectrum | None


def measure(frame: Frame, sensor: Sensor, reference: Reference | None) -> Measured:
    measurement = sensor.measure(frame)
    bins = measurement.lines.bins if measurement.lines else np.empty(0, np.int64)
    return Measured(measurement, reference.examine(frame, bins) if reference else None)


class FrameLoop:
    """Takes the frames of `source` and reads them with `sensor`, which may change between two.

    A frame with NaN or infinity among the samples that are read leaves a gap, with one warning for
    all of them. It is an error if the source ends without any other frame.
    """

    def __init__(self, source: Source, sensor: Sensor) -> None:
        self.source, self.sensor = source, sensor
        self.watch = SharedWatch()
        self.skipped = 0
        """How many frames have been found not to be finite."""
        self._taken = self._discarded = 0

    def take(self) -> SharedFrame | None:
        """The next frame, unread, or None at the end of the source."""
        if (frame := self.source.next_frame(self.sensor.request)) is None:
            self.check_some_finite()
            return None
        frame.info = self.count(frame.info)
        return SharedFrame(frame)

    def count(self, frame: FrameInfo) -> FrameInfo:
        """Note that a frame was taken, and give it its time and any gap before a skipped one."""
        self._taken += 1
        gap, self._discarded = self._discarded, 0
        if (date := self.source.time_at(frame.start_sample)) or gap:
            return replace(frame, time=date, samples_discarded=gap + frame.samples_discarded)
        return frame

    def check_some_finite(self) -> None:
        """Raise ValueError if frames were taken, and all of them were skipped."""
        if self.skipped and self.skipped == self._taken:
            cause = f"every frame read from {self.source.name} holds NaN or infinity: check "
            raise BadValue(cause, Option.FORMAT, ", or record it again")

    def read(
        self, frame: SharedFrame, *, trace: bool = False, place: FrameInfo | None = None
    ) -> Sensed:
        """Read a frame from `take` for the first time. Frames must come in their order.

        A `place` stands for the frame's own in the reading, and so sets the time of its events.
        """
        with self.skipping(frame):
            measurement = self.sensor.measure(frame, trace=trace)
        reading = self.watch.add(replace(measurement, frame=place) if place else measurement)
        return Sensed(frame, reading, self.sensor)

    def read_again(self, frame: SharedFrame, place: FrameInfo, *, trace: bool = False) -> Sensed:
        """Read the last frame once more, as after a change of `sensor` while paused."""
        measurement = replace(self.sensor.measure(frame, trace=trace), frame=place)
        return Sensed(frame, self.watch.again(measurement), self.sensor)

    def remember(self, measured: Measured) -> Result:
        """The result of the next frame, wherever it was measured."""
        reading = self.watch.add(measured.measurement)
        return reading, measured.full and measured.full.compare(reading)

    def result(self, reference: Reference | None = None, sink: Sink | None = None) -> Result | None:
        """Take a frame, read it, show it to `sink` and release it. Try again after `FrameLost`."""
        if (frame := self.take()) is None:
            return None
        with frame, self.skipping(frame):
            result = self.remember(measure(frame, self.sensor, reference))
            if sink:
                sink(frame, result[0], self.sensor.sampling)
        return result

    @contextmanager
    def skipping(self, frame: Frame) -> Iterator[None]:
        """`skip` the frame if the block raises `NotFinite`."""
        try:
            yield
        except NotFinite:
            self.skip(frame.info)
            raise

    def skip(self, frame: FrameInfo) -> None:
        """Note that a frame that was taken has raised `NotFinite`."""
        if not self.skipped:
            Notice(
                f"frame {frame.index} of {self.source.name} holds NaN or infinity, so it is "
                "skipped, as is any other such frame: if there are many, check ",
                Option.FORMAT,
            ).publish()
        self.skipped += 1
        self._discarded = frame.samples_discarded

    def run(self, reference: Reference | None = None, sink: Sink | None = None) -> Iterator[Result]:
        """Yield each reading, with its comparison if there is a `reference`, until the end.

        A frame that is not finite, or that its device loses on the way, is left out.
        """
        while True:
            try:
                result = self.result(reference, sink)
            except FrameLost:
                continue
            if result is None:
                return
            yield result


def sense(
    source: Source, settings: Settings, *, compare: bool = False, sink: Sink | None = None
) -> Iterator[Result]:
    """Plan in the first step, and then run the loop as fast as the source allows.

    With `compare`, each reading comes with the full FFT of the same frame. Bad settings, or no
    finite frame at all, raise ValueError, and a failing source SourceError.
    """
    sensor = plan(source, settings)
    reference = Reference(sensor.n, sensor.window, sensor.budget) if compare else None
    yield from FrameLoop(source, sensor).run(reference, sink)


def plan(source: Source, settings: Settings) -> Sensor:
    """As `plan_cold`, and then warm up, so that the sensor's first frame waits for nothing."""
    sensor = plan_cold(source, settings)
    warm_up(source, sensor)
    return sensor


def plan_cold(source: Source, settings: Settings) -> Sensor:
    """A sensor for `source`. Bad settings raise ValueError, and too short a source `TooShort`."""
    if source.sampling:
        return _replaying(source.name, source.sampling, settings)
    settings = with_fitting_size(source, settings)
    sensor = Sensor(settings.completed(source.sample_rate), source.sample_rate)
    for departure in sensor.departures:
        PlanChanged(departure).publish()
    if source.length is not None and source.length < sensor.n:
        cause = f"{source.name} has {source.length} samples, fewer than one frame of {sensor.n}: "
        if source.length < _SHORTEST_USEFUL:
            raise TooShort(cause, "it is too short to analyse, so record for longer")
        size = 1 << (source.length.bit_length() - 1)
        raise TooShort(cause, "give a smaller size, such as ", Example(Option.SIZE, size))
    return sensor


def _replaying(name: str, stored: Sampling, asked: Settings) -> Sensor:
    """The sensor of a sparse recording, which follows `stored` whatever today's defaults are."""
    try:
        keys = "budget", "algorithm", "window", "rbw"
        settings = Settings(n=stored.request.n, **{key: getattr(stored, key) for key in keys})
        sensor = Sensor(settings, stored=stored)
    except (KeyError, TypeError, ValueError) as error:
        raise SourceError(
            f"this release cannot decode {name} ({error}): use the one that recorded it"
        ) from error
    for key, value in vars(asked).items():
        recorded = getattr(settings, key)
        if value not in (recorded, getattr(Settings(), key), "auto"):
            raise BadValue(
                f"{name} is a sparse recording, made with {key} = {recorded}, and cannot be read "
                f"with {value}: leave the setting alone, or record whole frames"
            )
    return sensor


class Pacer:
    """Slows a simulator or a recording down to a radio's speed. The first frame is due at once."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._due: float | None = None

    def delay(self) -> float:
        """The seconds until the next frame is due."""
        now = self._clock()
        # Making up for all of a long stall would race through the frames that follow it.
        self._due = now if self._due is None else max(self._due, now - _CATCH_UP_SECONDS)
        return max(0.0, self._due - now)

    def spend(self, seconds: float) -> None:
        """Note that a frame of this length has been delivered."""
        self._due = (self._clock() if self._due is None else self._due) + seconds


def paced(
    results: Iterable[Result],
    wait: Callable[[float], object] = time.sleep,
    clock: Callable[[], float] = time.monotonic,
) -> Iterator[Result]:
    """Yield each result when it is due. None is skipped, so a slow machine falls behind."""
    pacer = Pacer(clock)
    for result in results:
        if delay := pacer.delay():
            wait(delay)
        yield result
        pacer.spend(result[0].frame.seconds)
