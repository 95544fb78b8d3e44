"""A device as a source of frames."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from sfft_sdr.common.errors import Option
from sfft_sdr.common.notices import Notice
from sfft_sdr.core.request import Capture, Request
from sfft_sdr.drivers.radio.connection import Connection
from sfft_sdr.drivers.radio.device import Device
from sfft_sdr.drivers.radio.reader import Reader
from sfft_sdr.drivers.radio.timeline import Coverage
from sfft_sdr.drivers.samples import MemoryFrame
from sfft_sdr.drivers.source import Frame, FrameInfo, Source, SourceError, SourceOptions
from sfft_sdr.drivers.tuning import Limits, Tuning


class ConnectedSource(Source):
    """A source whose name, tuning and limits are those of its `Connection`."""

    live = True
    _connection: Connection
    _epoch: datetime | None = None

    def time_at(self, sample: int) -> datetime | None:
        return self._epoch and self._epoch + timedelta(seconds=self.seconds_at(sample))

    def _set_clock(self, newest: FrameInfo) -> None:
        """Samples count the time from the first frame on, but may not through an outage."""
        if self._epoch is None or newest.after_outage:
            age = newest.seconds_at(newest.n) + self.backlog
            self._epoch = datetime.now(UTC) - timedelta(seconds=age)

    @property
    def tuning(self) -> Tuning:
        return self._connection.tuning

    @property
    def limits(self) -> Limits:
        return self._connection.limits

    def _open(self, connect: Callable[[], None]) -> None:
        """The constructor's last step. If `connect` fails, nothing is left open."""
        try:
            connect()
        except BaseException:
            self.close()
            raise
        self.name = self._connection.name


class Radio(ConnectedSource):
    """The `Source` for a `Device`. It adds a reading thread, range checks and reconnection.

    It delivers every frame of the current tuning in order, through a queue that holds some seconds,
    and waits through outages. `retune` and `close` may be called from any thread. A `next_frame`
    that is waiting returns None when the radio is closed.

    Parameters
    ----------
    open_device
        A function without arguments that returns a new `Device`. It is called at once, and again
        after each outage until it succeeds.
    options
        The settings that replace those of the device's default tuning.

    Raises
    ------
    SourceError
        If the device cannot be opened now, or does not allow `options`.
    """

    def __init__(self, open_device: Callable[[], Device], options: SourceOptions) -> None:
        self._connection = Connection(open_device)
        self._coverage = Coverage()
        self._index = 0
        self._overflowing = False
        self._reader = Reader(self._connection)
        self._open(lambda: self._reader.call(lambda: self._connection.open(options)))

    @property
    def backlog(self) -> float:
        return self._reader.backlog

    def drop_backlog(self) -> None:
        self._reader.drop_backlog()

    def retune(self, options: SourceOptions) -> None:
        """Retune after the frame that is being read, or in an outage when the radio returns."""
        self._reader.call(lambda: self._connection.retune(options))

    def next_frame(self, request: Request) -> Frame | None:
        n, largest = request.n, self.limits.largest_frame
        if largest and n > largest:
            cause = f"{self.name} cannot deliver {n} consecutive samples"
            raise SourceError(cause, ": give ", Option.SIZE, f" {largest} or less")
        if (taken := self._reader.take(n)) is None:
            return None
        tuning, start = taken.tuning, taken.start_sample
        if taken.overflowed and not self._overflowing:
            Notice(
                f"the analysis cannot keep up with {self.name}, so samples are being dropped: "
                "give a lower ",
                Option.RATE,
                " or ",
                Option.BUDGET,
            ).publish()
        # One notice serves until the analysis has caught up.
        self._overflowing = (self._overflowing or taken.overflowed) and self.backlog > 0
        info = FrameInfo(
            index=self._index,
            start_sample=start,
            n=n,
            center_hz=tuning.center_hz,
            sample_rate=tuning.sample_rate,
            dc_spike=True,
            observed=self._coverage.add(start, n, tuning.sample_rate),
            samples_discarded=taken.discarded,
            after_outage=taken.after_outage,
        )
        self._index += 1
        self._set_clock(info)
        return _ReceivedFrame(info, taken.pairs, taken.sample_format)

    def interrupt(self) -> None:
        self._reader.interrupt()

    def close(self) -> None:
        self._reader.close()


class _ReceivedFrame(MemoryFrame):
    """A frame that crossed the link whole, however little of it is used."""

    def capture(self, request: Request) -> Capture:
        capture = super().capture(request)
        self.samples_transferred = self.info.n
        return capture
