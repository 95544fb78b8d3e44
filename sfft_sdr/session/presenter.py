"""Posts each reading with what a window shows beside it: full FFT, snapshot and advice."""

from sfft_sdr.drivers.simulator import SimulatedFrame
from sfft_sdr.drivers.source import Source
from sfft_sdr.sensing.advice import Adviser
from sfft_sdr.sensing.loop import Sensed
from sfft_sdr.session.commands import Switches
from sfft_sdr.session.epoch import Epoch
from sfft_sdr.session.reference_worker import ReferenceWorker, is_worth_waiting_for
from sfft_sdr.session.updates import Compared, Snapshot

_MOMENT_SECONDS = 0.1
"""Once so much of a radio's signal waits besides the next frame, only analysis gets the time."""


class Presenter:
    """`viewing` is that of the `Session`."""

    def __init__(self, source: Source, epoch: Epoch, *, viewing: bool) -> None:
        self._source, self._epoch, self._viewing = source, epoch, viewing
        self.reference = ReferenceWorker()
        self._adviser = Adviser()

    def forget(self) -> None:
        """The frames so far say nothing of those to come."""
        self._adviser = Adviser()
        self._epoch.post(advice=None)  # Its remedy would bring the old settings back.

    def is_behind(self, sensed: Sensed) -> bool:
        return self._source.backlog > _MOMENT_SECONDS + sensed.frame.info.seconds

    def compare(
        self, sensed: Sensed, switches: Switches, *, resting: bool, busy: bool
    ) -> Compared | None:
        """The frame's full FFT if it is to come with the reading. Otherwise it may follow.

        While the runner is `busy`, as with a sweep, the reading never waits for it.
        """
        source = self._source
        if not switches.reference or source.sampling:
            return None
        has_time = resting or not (busy or self.is_behind(sensed))
        self.reference.hurried = has_time and switches.hurry_reference
        in_step = self._viewing and has_time
        if in_step and is_worth_waiting_for(sensed, live=source.live, resting=resting):
            return self.reference.compare_now(sensed, self._epoch.frozen())
        self.reference.offer(sensed, self._epoch.frozen())
        return None

    def show(
        self, sensed: Sensed, compared: Compared | None, *, resting: bool, announce: bool
    ) -> None:
        """Without `announce`, the reading serves only the snapshot and the advice."""
        (frame, reading, sensor), epoch, snapshot = sensed, self._epoch, None
        if reading.trace is not None:
            original = frame.original
            truth = original.truth() if isinstance(original, SimulatedFrame) else None
            snapshot = Snapshot(reading, truth, frame if resting else None)
        # A frame that stays on show is judged alone, and not by those before it.
        advice = self._adviser.update(reading, sensor.settings, alone=resting)
        with epoch.lock:  # So that no poll has the reading without its full FFT.
            epoch.post(snapshot=snapshot, advice=advice, preview=None)
            if announce:
                epoch.post_reading(reading, frame.info.start_sample)
            if compared:
                epoch.post_compared(compared)
