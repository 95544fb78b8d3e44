"""A sweep within a session: its progress, its failure, and the way back."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sfft_sdr.drivers.source import SourceOptions
from sfft_sdr.drivers.tuning import Gain
from sfft_sdr.sensing.loop import FrameLoop
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.session.commands import Sweeping, SweepPlanner
from sfft_sdr.session.epoch import Epoch
from sfft_sdr.session.updates import SweepProgress


class SweepDriver:
    """An error ends the sweep, and not the sensing. Without a sweep, its methods do nothing."""

    def __init__(
        self, loop: FrameLoop, epoch: Epoch, retune: Callable[[SourceOptions], None]
    ) -> None:
        self._loop, self._epoch, self._retune = loop, epoch, retune
        self._sweep: Sweeping | None = None
        self.progress = SweepProgress()
        self.home_hz = loop.source.center_hz
        """Where to tune back to."""
        self._fixed_gain: Gain | None = None
        """What the sweep has put in place of automatic gain."""

    @property
    def under_way(self) -> bool:
        return self._sweep is not None

    def begin(self, planner: SweepPlanner) -> None:
        source = self._loop.source
        self.home_hz, self.progress = source.center_hz, SweepProgress(planner=planner)
        gain = source.tuning.gain
        with self._failure_ends_it():
            try:
                self._sweep = planner(self._loop)
            finally:
                now = source.tuning.gain
                self._fixed_gain = now if gain == "auto" and now != gain else None
        self._epoch.post(sweep=self.progress)

    def tune(self) -> None:
        if self._sweep:
            with self._failure_ends_it():
                self._sweep.tune()

    def add(self, reading: Reading) -> None:
        if self._sweep:
            with self._failure_ends_it():
                self.progress = self._sweep.add(reading)._replace(planner=self.progress.planner)
                self._epoch.post(sweep=self.progress)

    def end(self, failure: Exception | None = None) -> None:
        if self.progress.planner and not self.progress.ended:
            self._sweep, self.progress = None, self.progress._replace(ended=True, failure=failure)
            tuning = self._loop.source.tuning
            gain: Gain | None = "auto" if tuning.gain == self._fixed_gain else None
            if gain or tuning.center_hz != self.home_hz:
                with self._epoch.reporting():
                    self._retune(SourceOptions(center_hz=self.home_hz, gain=gain))
            self._epoch.post(sweep=self.progress)

    @contextmanager
    def _failure_ends_it(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.end(error)
