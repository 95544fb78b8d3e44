"""A gathering device as a source of frames, through retuning and outages."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable

import numpy as np

from sfft_sdr.common import cleanup
from sfft_sdr.core.request import Capture, Request
from sfft_sdr.drivers.gather.captures import Assembly
from sfft_sdr.drivers.gather.device import GatherDevice, whole_frame
from sfft_sdr.drivers.gather.links import Link
from sfft_sdr.drivers.gather.stream import CaptureStream
from sfft_sdr.drivers.radio import LinkError
from sfft_sdr.drivers.radio.connection import RETRY_SECONDS, Connection
from sfft_sdr.drivers.radio.source import ConnectedSource
from sfft_sdr.drivers.radio.timeline import Coverage, Timeline
from sfft_sdr.drivers.source import Frame, FrameInfo, FrameLost, SourceError, SourceOptions

_REMEMBERED_FRAMES = 128
"""More than `Coverage` looks back over."""


class RemoteFrame(Frame):
    """A frame on the device. Samples beyond `streamed` are fetched, which may raise `FrameLost`."""

    def __init__(
        self, info: FrameInfo, device: GatherDevice, stream: CaptureStream, streamed: Assembly
    ) -> None:
        super().__init__(info, device.info.rails)
        self.samples_transferred = streamed.received
        self.lost = False
        self._format = device.sample_format
        self._stream = stream
        self._streamed = streamed

    def capture(self, request: Request) -> Capture:
        division = self._stream.divided(request)
        pairs = division.join([self._pairs_of(part) for part in division.parts])
        return Capture(request, self._format.to_complex(pairs))

    def whole(self) -> np.ndarray:
        fetched = self._fetch(whole_frame(self.info.n))
        return self._format.to_complex(fetched.pairs)

    def release(self) -> None:
        self._stream.release(self._streamed.frame)

    def _pairs_of(self, part: Request) -> np.ndarray:
        if part == self._streamed.request:
            return self._streamed.pairs
        fetched = self._fetch(part)
        self.samples_transferred += fetched.received
        return fetched.pairs

    def _fetch(self, request: Request) -> Assembly:
        try:
            return self._stream.fetch(self._streamed.frame, request)
        except FrameLost:
            self.lost = True
            raise


class _Connection(Connection):
    """For a caller that takes the samples from `device` itself, instead of calling `read`."""

    device: GatherDevice
    """The device that was opened most recently."""

    def __init__(self, open_link: Callable[[], Link]) -> None:
        super().__init__(self._open_next)
        self._open_link = open_link
        self._bytes_before = 0

    @property
    def bytes_moved(self) -> int:
        return self._bytes_before + self.device.channel.bytes_moved

    def reopen(self) -> None:
        # Two clients that each came back would take the device from each other for ever.
        if not isinstance(self.device.channel.failure, LinkError):
            self.device.channel.check()
        super().reopen()

    def _open_next(self) -> GatherDevice:
        device = GatherDevice(self._open_link())
        if hasattr(self, "device"):
            self._bytes_before = self.bytes_moved
        self.device = device
        return device


class GatherSource(ConnectedSource):
    """Has the request of `next_frame` streamed, delivers frames in order, and outlasts outages.

    `retune` and `close` may be called from any thread. A `next_frame` that is waiting returns
    None when the source is closed. A retune, a change of request and an outage end the stream,
    and the device forgets the frames that it held.

    Parameters
    ----------
    open_link
        Called now, and after each outage until it succeeds.
    options
        What to change of the device's settings.

    Raises
    ------
    SourceError
        If the device cannot be opened now, or does not allow `options`.
    """

    _connection: _Connection

    def __init__(self, open_link: Callable[[], Link], options: SourceOptions) -> None:
        self._connection = _Connection(open_link)
        self._control = threading.RLock()
        """Held for each use of the connection, but not while waiting for samples."""
        self._closed = threading.Event()
        self._interrupted = False
        self._timeline, self._coverage = Timeline(), Coverage()
        self._analysed: deque[FrameInfo] = deque(maxlen=_REMEMBERED_FRAMES)
        self._last: RemoteFrame | None = None
        self._discarded = 0
        cleanup.pending.add(self.close)
        self._open(lambda: self._connection.open(options))

    @property
    def bytes_moved(self) -> int:
        """Bytes sent and received, for sparse captures and whole frames alike."""
        return self._connection.bytes_moved

    @property
    def backlog(self) -> float:
        stream = self._connection.device.stream
        return stream.backlog if stream else 0.0

    def drop_backlog(self) -> None:
        if stream := self._connection.device.stream:
            stream.wanted_from = time.monotonic()

    def retune(self, options: SourceOptions) -> None:
        """During an outage, the change takes effect when the device returns."""
        with self._control:
            if self._closed.is_set():
                raise SourceError(f"{self.name} has been closed: open it again")
            self._connection.retune(options)

    def next_frame(self, request: Request) -> Frame | None:
        while not self._closed.is_set():
            if frame := self._try_frame(request):
                return frame
            if self._interrupted:
                self._interrupted = False
                raise FrameLost("the wait for a frame was interrupted")
            if not self._connection.is_open:
                self._closed.wait(RETRY_SECONDS)
        return None

    def interrupt(self) -> None:
        self._interrupted = True

    def close(self) -> None:
        self._closed.set()
        self._connection.closing = True
        self._connection.interrupt()
        with self._control:
            self._connection.close()
        cleanup.pending.discard(self.close)

    def _try_frame(self, request: Request) -> Frame | None:
        connection = self._connection
        try:
            with self._control:
                if not (connection.is_open or self._closed.is_set()):
                    connection.reopen()
                if not connection.is_open:
                    return None
                stream = self._stream_of(request)
            try:
                taken = stream.take()
            finally:
                self._discarded += stream.discarded
                stream.discarded = 0
        except LinkError as error:
            with self._control:
                if connection.is_open:
                    connection.note_loss(error)
            return None
        with self._control:
            if taken and not stream.ended and connection.is_open:
                connection.note_samples()
                return self._deliver(stream, taken)
        self._discarded += taken.received if taken else 0
        return None

    def _stream_of(self, request: Request) -> CaptureStream:
        device = self._connection.device
        if device.stream and device.stream.request == request:
            return device.stream
        # A radio's counter goes on from the present time, so that it alone places every frame.
        # A replay's goes on from the last frame.
        rate, start = self.sample_rate, 0
        if self._last:
            last = self._last.info
            start = round((last.start_sample + last.n) * rate / last.sample_rate)
        if device.info.live and not device.info.is_replay:
            if not self._last:  # Time begins with the first stream that delivers.
                self._timeline = Timeline()
            self._timeline.cut()
            start = max(start, self._timeline.place(0, 0, rate))
        return device.start(request, math.ceil(start / request.n))

    def _deliver(self, stream: CaptureStream, taken: Assembly) -> RemoteFrame:
        device, n, tuning = self._connection.device, stream.request.n, self.tuning
        if self._last and self._last.lost:
            self._count_as_gap(self._last)
        info = FrameInfo(
            index=self._last.info.index + 1 if self._last else 0,
            start_sample=taken.frame * n,
            n=n,
            center_hz=tuning.center_hz,
            sample_rate=tuning.sample_rate,
            dc_spike=device.info.dc_spike,
            observed=self._coverage.add(taken.frame * n, n, tuning.sample_rate),
            samples_discarded=self._discarded,
            after_outage=self._connection.take_outage(),
        )
        self._analysed.append(info)
        if not device.info.is_replay:
            self._set_clock(info)
        self._discarded = 0
        self._last = RemoteFrame(info, device, stream, taken)
        return self._last

    def _count_as_gap(self, lost: RemoteFrame) -> None:
        self._discarded += lost.samples_transferred
        self._analysed.pop()
        self._coverage = Coverage()
        if not self._analysed:
            self._coverage.add(lost.info.start_sample, 1, lost.info.sample_rate)
        for info in self._analysed:
            self._coverage.add(info.start_sample, info.n, info.sample_rate)
