"""A sweep within a session: its progress, its failure, and the way back."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol

from sfft_sdr.drivers.source import SourceOptions
from sfft_sdr.drivers.tuning import Gain
from sfft_sdr.sensing.loop import FrameLoop
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.session.updates import SweepProgress


class Sweeping(Protocol):
    """What a session needs of `sfft_sdr.sweep.Sweeper`."""

    def tune(self) -> None: ...

    def add(self, reading: Reading) -> SweepProgress: ...


SweepPlanner = Callable[[FrameLoop], Sweeping]


class SweepDriver:
    """An error ends the sweep, and not the sensing. Without a sweep, its methods do nothing."""

    def __init__(self, loop: FrameLoop, retune: Callable[[SourceOptions], None]) -> None:
        self._loop, self._retune = loop, retune
        self._sweep: Sweeping | None = None
        self.under_way, self.progress = False, SweepProgress()
        self.home_hz = loop.source.center_hz
        """Where to tune back to."""
        self._fixed_gain: Gain | None = None
        """What the sweep has put in place of automatic gain."""

    def begin(self, planner: SweepPlanner) -> None:
        source, gain = self._loop.source, self._loop.source.tuning.gain
        self.under_way, self.progress = True, SweepProgress(planner=planner)
        self.home_hz = source.center_hz
        with self._failure_ends_it():
            try:
                self._sweep = planner(self._loop)
            finally:
                now = source.tuning.gain
                self._fixed_gain = now if gain == "auto" and now != gain else None

    def tune(self) -> None:
        if self._sweep:
            with self._failure_ends_it():
                self._sweep.tune()

    def add(self, reading: Reading) -> None:
        if self._sweep:
            with self._failure_ends_it():
                self.progress = self._sweep.add(reading)._replace(planner=self.progress.planner)

    def end(self, failure: Exception | None = None) -> None:
        if self.under_way:
            self._sweep, self.under_way, tuning = None, False, self._loop.source.tuning
            gain: Gain | None = "auto" if tuning.gain == self._fixed_gain else None
            if gain or tuning.center_hz != self.home_hz:
                self._retune(SourceOptions(center_hz=self.home_hz, gain=gain))
            self.progress = self.progress._replace(ended=True, failure=failure)

    @contextmanager
    def _failure_ends_it(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.end(error)
