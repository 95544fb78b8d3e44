"""What every source with a device behind it shares: the numbering and the clock of its frames."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from sfft_sdr.common import cleanup
from sfft_sdr.common.errors import Option
from sfft_sdr.drivers.radio.connection import Connection
from sfft_sdr.drivers.radio.device import Device
from sfft_sdr.drivers.radio.timeline import Coverage, Timeline
from sfft_sdr.drivers.source import FrameInfo, Source, SourceError
from sfft_sdr.drivers.tuning import Limits, Tuning


class ConnectedSource(Source):
    """A source whose name, tuning and limits are those of its `Connection`."""

    live = True

    def __init__(self, open_device: Callable[[], Device]) -> None:
        self._connection = Connection(open_device)
        self._timeline, self._coverage = Timeline(), Coverage()
        self._epoch: datetime | None = None
        self._interrupted = False
        self._frames = self._outages = 0

    def time_at(self, sample: int) -> datetime | None:
        return self._epoch and self._epoch + timedelta(seconds=self.seconds_at(sample))

    @property
    def tuning(self) -> Tuning:
        return self._connection.tuning

    @property
    def limits(self) -> Limits:
        return self._connection.limits

    def _open(self, connect: Callable[[], None]) -> None:
        """The constructor's last step. If `connect` fails, nothing is left open."""
        cleanup.pending.add(self.close)
        try:
            connect()
        except BaseException:
            self.close()
            raise
        self.name = self._connection.name

    def _check_size(self, n: int) -> None:
        if (largest := self.limits.largest_frame) and n > largest:
            cause = f"{self.name} cannot deliver {n} consecutive samples"
            raise SourceError(cause, ": give ", Option.SIZE, f" {largest} or less")

    def _next_info(
        self, start: int, n: int, tuning: Tuning, discarded: int, outages: int, *, dc_spike: bool
    ) -> FrameInfo:
        """Count a frame in. `outages` is the number that had ended when it was received."""
        info = FrameInfo(
            index=self._frames,
            start_sample=start,
            n=n,
            center_hz=tuning.center_hz,
            sample_rate=tuning.sample_rate,
            dc_spike=dc_spike,
            observed=self._coverage.add(start, n, tuning.sample_rate),
            samples_discarded=discarded,
            after_outage=outages > self._outages,
        )
        self._frames, self._outages = self._frames + 1, outages
        return info

    def _set_clock(self, newest: FrameInfo) -> None:
        """Samples count the time from the first frame on, but may not through an outage."""
        if self._epoch is None or newest.after_outage:
            age = newest.seconds_at(newest.n) + self.backlog
            self._epoch = datetime.now(UTC) - timedelta(seconds=age)
