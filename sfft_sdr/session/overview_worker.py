"""Reads a whole recording for its overview, beside the session that plays it."""

import copy
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from sfft_sdr.common.errors import UserError
from sfft_sdr.drivers.offsets import OffsetSource, without_offsets
from sfft_sdr.drivers.recording.playback import FileSource
from sfft_sdr.drivers.source import FrameLost, Source
from sfft_sdr.sensing.dense import scipy_fft
from sfft_sdr.sensing.loop import FrameLoop, SharedFrame
from sfft_sdr.sensing.overview import Overview, OverviewBuilder
from sfft_sdr.sensing.reference import Reference
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings

_LARGEST_FRAME = 1 << 22
"""Beyond this, a second sensor and a second full FFT would take too much memory."""
_WORK_SECONDS, _REST_SECONDS = 0.02, 0.01
"""Work and rest take turns, which leaves the interpreter to playing and drawing."""
_POST_SECONDS = 0.3


def _second_reader(source: Source) -> Source:
    """A copy of a file's source, which shares its mapping and has a position of its own.

    Opening the file again would repeat its notices, and unpack it twice if it is compressed.
    """
    reader = copy.copy(source)
    if isinstance(reader, OffsetSource):
        reader.original = copy.copy(reader.original)
    return reader


class OverviewWorker:
    """Keeps `overview` up to date. Other sources than files have none.

    `on_fault` gets any error that playing the same file would not report by itself.
    """

    def __init__(self, source: Source, on_fault: Callable[[Exception], None]) -> None:
        self.overview: Overview | None = None
        self._source, self._on_fault = source, on_fault
        self._changed = threading.Condition()
        self._wanted: tuple[Source, Settings] | None = None
        self._stopping = not isinstance(without_offsets(source), FileSource)

    def request(self, settings: Settings) -> None:
        """Start afresh with these completed settings. Only the source's own thread may ask."""
        with self._changed:
            if not self._stopping:
                self._wanted = _second_reader(self._source), settings
                self._changed.notify()

    def stop(self) -> None:
        with self._changed:
            self._stopping = True
            self._changed.notify()

    def run(self) -> None:
        """Work until `stop`, on a thread of its own."""
        while wanted := self._next_request():
            source, settings = wanted
            try:
                if settings.n and settings.n <= _LARGEST_FRAME:
                    self._build(source, settings)
                else:
                    self.overview = None
            except Exception as error:
                self.overview = None
                self._on_fault(error)

    def _next_request(self) -> tuple[Source, Settings] | None:
        with self._changed:
            self._changed.wait_for(self._is_called_off)
            wanted, self._wanted = self._wanted, None
            return None if self._stopping else wanted

    def _is_called_off(self) -> bool:
        return self._stopping or self._wanted is not None

    def _build(self, source: Source, settings: Settings) -> None:
        sensor = Sensor(settings, source.sample_rate, source.sampling)
        plan = sensor.n, sensor.window, sensor.budget, scipy_fft
        reference = None if source.sampling else Reference(*plan)
        loop, builder = FrameLoop(source, sensor), OverviewBuilder(source, sensor.n, sensor.window)

        def add(frame: SharedFrame) -> None:
            reading = loop.read(frame).reading
            builder.add(reading, reference.timed_power(frame.whole())[0] if reference else None)

        source.seek(0)
        self.overview = builder.so_far()
        whole, rested_at, posted_at = False, time.monotonic(), time.monotonic()
        # A damaged file is reported when playing reaches the damage.
        with suppress(UserError, OSError):
            while frame := loop.take():
                with frame, suppress(FrameLost):
                    add(frame)
                if time.monotonic() - posted_at > _POST_SECONDS:
                    self.overview, posted_at = builder.so_far(), time.monotonic()
                if time.monotonic() - rested_at > _WORK_SECONDS:
                    with self._changed:
                        if self._changed.wait_for(self._is_called_off, _REST_SECONDS):
                            return
                    rested_at = time.monotonic()
            whole = True
        self.overview = builder.finish(whole=whole)
