"""A gathering device as a source of frames, through retuning and outages."""

import math
import threading
import time
from collections.abc import Callable

import numpy as np

from sfft_sdr.common import cleanup
from sfft_sdr.core.request import Capture, Request
from sfft_sdr.drivers.gather.captures import Assembly
from sfft_sdr.drivers.gather.device import GatherDevice, whole_frame
from sfft_sdr.drivers.gather.links import Link
from sfft_sdr.drivers.gather.messages import Flag
from sfft_sdr.drivers.gather.stream import CaptureStream
from sfft_sdr.drivers.radio import LinkError
from sfft_sdr.drivers.radio.connection import RETRY_SECONDS
from sfft_sdr.drivers.radio.source import ConnectedSource
from sfft_sdr.drivers.radio.timeline import Timeline
from sfft_sdr.drivers.source import Frame, FrameInfo, FrameLost, SourceError, SourceOptions


class RemoteFrame(Frame):
    """A frame on the device. Samples beyond `streamed` are fetched, which may raise `FrameLost`."""

    def __init__(
        self, info: FrameInfo, device: GatherDevice, stream: CaptureStream, streamed: Assembly
    ) -> None:
        super().__init__(info, device.sample_format.rails)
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

    _device: GatherDevice
    """The one that was opened most recently. Its samples come from its stream, not its `read`."""

    def __init__(self, open_link: Callable[[], Link], options: SourceOptions) -> None:
        super().__init__(lambda: self._attach(GatherDevice(open_link())))
        self._control = threading.RLock()
        """Held for each use of the connection, but not while waiting for samples."""
        self._closed = threading.Event()
        self._last: RemoteFrame | None = None
        self._discarded = self._bytes_before = 0
        self._open(lambda: self._connection.open(options))

    @property
    def bytes_moved(self) -> int:
        """Bytes sent and received, for sparse captures and whole frames alike."""
        return self._bytes_before + self._device.channel.bytes_moved

    @property
    def backlog(self) -> float:
        return stream.backlog if (stream := self._device.stream) else 0.0

    def drop_backlog(self) -> None:
        if stream := self._device.stream:
            stream.wanted_from = time.monotonic()

    def retune(self, options: SourceOptions) -> None:
        """During an outage, the change takes effect when the device returns."""
        with self._control:
            if self._closed.is_set():
                raise SourceError(f"{self.name} has been closed: open it again")
            self._connection.retune(options)

    def next_frame(self, request: Request) -> Frame | None:
        self._check_size(request.n)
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

    def _attach(self, device: GatherDevice) -> GatherDevice:
        if hasattr(self, "_device"):
            self._bytes_before = self.bytes_moved
        self._device = device
        return device

    def _try_frame(self, request: Request) -> Frame | None:
        connection = self._connection
        try:
            with self._control:
                if not (connection.is_open or self._closed.is_set()):
                    # Two clients that each came back would take it from each other for ever.
                    if not isinstance(self._device.channel.failure, LinkError):
                        self._device.channel.check()
                    connection.reopen()
                if not connection.is_open:
                    return None
                stream = self._stream_of(request)
            try:
                taken = stream.take()
            finally:
                self._discarded += stream.take_discarded()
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
        device = self._device
        if device.stream and device.stream.request == request:
            return device.stream
        # A radio's counter goes on from the present time, so that it alone places every frame.
        # A replay's goes on from the last frame.
        rate, start = self.sample_rate, 0
        if self._last:
            last = self._last.info
            start = round((last.start_sample + last.n) * rate / last.sample_rate)
        if device.info.flags & Flag.LIVE and not device.info.is_replay:
            if not self._last:  # Time begins with the first stream that delivers.
                self._timeline = Timeline()
            self._timeline.cut()
            start = max(start, self._timeline.place(0, 0, rate))
        return device.start(request, math.ceil(start / request.n))

    def _deliver(self, stream: CaptureStream, taken: Assembly) -> RemoteFrame:
        device, n = self._device, stream.request.n
        if self._last and self._last.lost:
            self._discarded += self._last.samples_transferred
            self._coverage.retract()
        outages, dc_spike = self._connection.outages, bool(device.info.flags & Flag.DC_SPIKE)
        info = self._next_info(
            taken.frame * n, n, self.tuning, self._discarded, outages, dc_spike=dc_spike
        )
        if not device.info.is_replay:
            self._set_clock(info)
        self._discarded = 0
        self._last = RemoteFrame(info, device, stream, taken)
        return self._last
