"""Runs of a recording's frames, which any process that sees the file can measure.

Only the process that cut them has a memory, so the results do not depend on where the cuts lie.
"""

import logging
import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import islice
from typing import NamedTuple, TypeVar

import numpy as np

from sfft_sdr.common.errors import describe_error
from sfft_sdr.drivers.excerpt import TimeRange
from sfft_sdr.drivers.schemes import open_spec
from sfft_sdr.drivers.source import FrameInfo, Source, SourceError, SourceOptions
from sfft_sdr.sensing.loop import FrameLoop, Measured, NotFinite, Result, measure, plan
from sfft_sdr.sensing.reference import Reference
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings

_CHUNK_SAMPLES = 1 << 24
_MOST_FRAMES = 256
_MOST_MEASURED = 1 << 19
"""Of a chunk's samples. About ten bytes travel back for each."""

_Item = TypeVar("_Item")
_QUIET = logging.NullHandler()


@dataclass(frozen=True, kw_only=True)
class ScanJob:
    """How to open and sense each source of a scan."""

    source_options: SourceOptions
    settings: Settings
    compare: bool = False
    frames: int | None = None
    """The most to read of each."""
    times: TimeRange = field(default_factory=TimeRange)

    def limited(self, frames: Iterator[_Item]) -> Iterator[_Item]:
        return islice(frames, self.frames and min(self.frames, sys.maxsize))


class Chunk(NamedTuple):
    spec: str
    length: int | None
    job: ScanJob
    frames: list[FrameInfo]


class ChunkResults(NamedTuple):
    outcomes: list[Measured | FrameInfo]
    """A frame that is not finite has only its place."""
    failure: str | None
    """Why the frames after `outcomes` could not be read."""


class Cutter:
    """Cuts one recording into chunks, and joins their results as one frame loop would give them."""

    def __init__(self, spec: str, source: Source, job: ScanJob) -> None:
        self._spec, self._source = spec, source
        self._loop = FrameLoop(job.times.of(source), plan(source, job.settings))
        # The default frame follows the file's length, which may have grown when a worker opens it.
        self._job = replace(job, settings=replace(job.settings, n=self._loop.sensor.n))
        self._ended = False

    def chunks(self) -> Iterator[Chunk]:
        """Walk through the frames without reading them: only the source knows where each begins."""
        frames = self._job.limited(self._places())
        request = self._loop.sensor.request
        most = min(_CHUNK_SAMPLES // request.n, _MOST_MEASURED // request.positions.size)
        size = min(_MOST_FRAMES, max(1, most))
        while run := list(islice(frames, size)):
            yield Chunk(self._spec, self._source.length, self._job, run)

    def join(self, chunk: ChunkResults) -> Iterator[Result]:
        """Take the chunks in order. Nobody hears a worker, so its warning is given here."""
        for outcome in chunk.outcomes:
            if isinstance(outcome, FrameInfo):
                self._loop.skip(self._loop.count(outcome))
            else:
                place = self._loop.count(outcome.measurement.frame)
                counted = replace(outcome.measurement, frame=place)
                yield self._loop.remember(Measured(counted, outcome.full))

    def finish(self) -> Iterator[Result]:
        """After the last chunk, read a frame here for each that a worker has skipped."""
        loop = self._loop
        if self._ended:
            loop.check_some_finite()
        elif loop.skipped:
            reference = _reference(loop.sensor) if self._job.compare else None
            yield from islice(loop.run(reference), loop.skipped)

    def _places(self) -> Iterator[FrameInfo]:
        while frame := self._loop.source.next_frame(self._loop.sensor.request):
            with frame:
                yield frame.info
        self._ended = True
        self._source.close()  # Its turn may be far off, and it may hold an unpacked copy.


def read(chunk: Chunk | None) -> ChunkResults:
    """A worker's part. A bad file is a result too, so that it does not end the map."""
    results: list[Measured | FrameInfo] = []
    if chunk is None:
        return ChunkResults(results, None)
    # What was assumed about the file has been said by the process that cut it.
    logging.getLogger("sfft_sdr").addHandler(_QUIET)
    try:
        for result in _results(chunk):
            results.append(result)
    except Exception as error:
        return ChunkResults(results, failure_of(error))
    return ChunkResults(results, None)


def failure_of(error: Exception) -> str:
    """The message for a bad source. A fault of the program is raised again."""
    if (message := describe_error(error)) is None:
        raise error
    return message


def _results(chunk: Chunk) -> Iterator[Measured | FrameInfo]:
    job = chunk.job
    with open_spec(chunk.spec, job.source_options) as source:
        rate = source.sample_rate
        sensor, reference = _planned(job.settings, rate, job.compare, threading.get_ident())
        loop = FrameLoop(source, sensor)
        # A file that is still being recorded may have grown.
        whole = (source.length or 0) >= (chunk.length or 0)
        for info in chunk.frames:
            source.seek(info.first_new_sample)
            frame = loop.take() if whole else None
            if frame is None or _place(frame.info) != _place(info):
                raise SourceError(
                    f"a worker finds other frames in {chunk.spec}: give every worker the same "
                    "file and version of sfft-sdr, and leave the file as it is during the scan"
                )
            try:
                with frame:
                    measurement, full = measure(frame, sensor, reference)
            except NotFinite:
                yield info
                continue
            # The requests and the full spectrum would outweigh all else that travels back.
            yield Measured(
                replace(measurement, frame=info, requests=[], uses=[]),
                full and full._replace(power=np.empty(0)),
            )


def _place(info: FrameInfo) -> tuple[float, ...]:
    return info.start_sample, info.repeated, info.n, info.center_hz, info.sample_rate


@lru_cache(maxsize=32)
def _planned(
    settings: Settings, sample_rate: float, compare: bool, _thread: int
) -> tuple[Sensor, Reference | None]:
    """A plan for each thread, as a Dask worker has several and a reference has one buffer."""
    sensor = Sensor(settings.completed(sample_rate), sample_rate)
    return sensor, _reference(sensor) if compare else None


def _reference(sensor: Sensor) -> Reference:
    return Reference(sensor.n, sensor.window, sensor.budget)
