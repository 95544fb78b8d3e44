"""Runs the sensing loop on its own thread, and keeps the newest frame for the window."""

import logging
import threading
import time
from dataclasses import dataclass

import numpy as np

from sfft_sdr.drivers.source import Source
from sfft_sdr.sensing.loop import sense
from sfft_sdr.sensing.pacing import paced
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.reference import Comparison
from sfft_sdr.sensing.sensor import Settings
from sfft_sdr.wording import describe_error

_STOP_SECONDS = 0.5

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Spectra:
    """Both spectra of one frame."""

    reading: Reading
    comparison: Comparison
    power_by_place: np.ndarray
    """The reference's power by ascending frequency."""


class Feed:
    """Senses `source` in real time, and closes it at the end.

    The window polls, and is sent no signals: their queue would grow without bound whenever
    drawing is slower than sensing.
    """

    def __init__(self, source: Source, settings: Settings) -> None:
        self.name = source.name
        self.live = source.live
        self.dropped = 0
        """Frames that a newer one replaced before they were taken."""
        self.failed = False
        """Whether an error ended the feed. Its message went to the log."""
        self._source = source
        self._newest: Spectra | None = None
        self._lock = threading.Lock()
        self._delivered = threading.Event()
        self._stopping = threading.Event()
        # A daemon, because nothing can interrupt a compilation.
        self._thread = threading.Thread(
            target=self._run, args=(source, settings), name="sensing", daemon=True
        )
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def fails_to_start(self, seconds: float) -> bool:
        """Whether an error comes within `seconds`, and before any frame."""
        deadline = time.monotonic() + seconds
        while self.running and not self._delivered.is_set() and time.monotonic() < deadline:
            self._thread.join(0.01)
        return self.failed and not self.running and not self._delivered.is_set()

    def take(self) -> Spectra | None:
        """The newest frame, unless it has been taken already."""
        with self._lock:
            newest, self._newest = self._newest, None
        return newest

    def stop(self) -> None:
        """Ask the thread to end, and wait a moment for it."""
        self._stopping.set()
        if self.live:
            # The thread may be compiling or waiting through an outage, and closing may be slow.
            threading.Thread(target=self._source.close, name="closing", daemon=True).start()
        self._thread.join(_STOP_SECONDS)

    def _run(self, source: Source, settings: Settings) -> None:
        try:
            with source:
                self._sense(source, settings)
        except Exception as error:
            self.failed = True
            message = describe_error(error)
            _log.error(message or f"sensing stopped on a fault of the program: {error!r}")
            if message is None:
                raise

    def _sense(self, source: Source, settings: Settings) -> None:
        results = sense(source, settings, compare=True)
        for reading, comparison in results if self.live else paced(results, self._stopping.wait):
            if self._stopping.is_set():
                return
            assert comparison is not None
            spectra = Spectra(reading, comparison, np.fft.fftshift(comparison.power))
            with self._lock:
                self.dropped += self._newest is not None
                self._newest = spectra
            self._delivered.set()
