"""A gathering device's limits and settings, in the terms that all radios share."""

import numpy as np

from sfft_sdr.core.request import Request, Stage
from sfft_sdr.drivers.gather.channel import Channel
from sfft_sdr.drivers.gather.links import Link
from sfft_sdr.drivers.gather.messages import Flag, Kind, encode_tune
from sfft_sdr.drivers.gather.stream import CaptureStream
from sfft_sdr.drivers.radio import Block, Device, LinkError
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.tuning import Limits, Span, Tuning


def whole_frame(n: int) -> Request:
    return Request(n, (Stage(n, (0,)),))


class GatherDevice(Device):
    """The device at the other end of `link`. As a plain `Device`, it sends whole frames."""

    named_in_errors = True

    def __init__(self, link: Link) -> None:
        self.name = link.name
        self.channel = Channel(link)
        self.stream: CaptureStream | None = None
        self._next_whole = 0
        try:
            self.info = info = self.channel.ask(Kind.HELLO)
        except BaseException:
            self.close()
            raise
        self.is_pluto = info.name == b"PlutoSDR"
        rails = Span(info.rail_low / info.full_scale, info.rail_high / info.full_scale)
        self.sample_format = SampleFormat(np.dtype("<i2"), info.full_scale, limits=rails)
        self._has_automatic_gain = bool(info.flags & Flag.HAS_AUTOMATIC_GAIN)
        manual = info.gain.adjustable and not self._has_automatic_gain
        # What reads back may lie a hertz outside the limits.
        self.default_tuning = Tuning(
            center_hz=info.center.nearest(info.center.value),
            sample_rate=info.rate.nearest(info.rate.value),
            gain=info.gain.nearest(info.gain.value) if manual else "auto",
        )

    def limits(self, tuning: Tuning) -> Limits:
        info = self.info
        return Limits(
            center_hz=info.center.spans,
            sample_rate=info.rate.spans,
            gain=info.gain.spans if info.gain.adjustable else (),
            automatic_gain=self._has_automatic_gain,
            bandwidth_hz=info.bandwidth.spans if info.bandwidth.adjustable else (),
            largest_frame=info.largest_frame,
        )

    def tune(self, tuning: Tuning) -> Tuning:
        self._end_stream()
        info = self.info
        targets = [
            (info.center, tuning.center_hz),
            (info.rate, tuning.sample_rate),
            (info.bandwidth, tuning.bandwidth_hz or info.bandwidth.nearest(tuning.sample_rate)),
            (info.gain, None if tuning.gain == "auto" else tuning.gain),
        ]
        command = encode_tune(
            [value if setting.adjustable else None for setting, value in targets],
            automatic_gain=tuning.gain == "auto" and self._has_automatic_gain,
        )
        self.info = info = self.channel.ask(Kind.TUNE, command)
        is_automatic = info.flags & Flag.AUTOMATIC_GAIN_ON or tuning.gain == "auto"
        return Tuning(
            center_hz=info.center.value,
            sample_rate=info.rate.value,
            gain="auto" if is_automatic else info.gain.value,
            bandwidth_hz=info.bandwidth.value if tuning.bandwidth_hz else None,
            passband_hz=info.bandwidth.value,
        )

    def start(self, request: Request, first_frame: int) -> CaptureStream:
        """Have `request` streamed. The frames of the stream before are gone."""
        self._end_stream()
        self.stream = CaptureStream(self.channel, self.info, request, first_frame)
        return self.stream

    def read(self, n: int) -> Block:
        stream = self.stream
        if stream is None or stream.request != whole_frame(n):
            stream = self.start(whole_frame(n), self._next_whole)
        if (taken := stream.take()) is None:
            raise LinkError(f"{self.name} has been closed")
        stream.release(taken.frame)
        skipped, self._next_whole = taken.frame - self._next_whole, taken.frame + 1
        return Block(taken.pairs, skipped * n, stream.take_discarded())

    def interrupt(self) -> None:
        self.channel.interrupt()

    def close(self) -> None:
        self.channel.close()

    def _end_stream(self) -> None:
        stream, self.stream = self.stream, None
        if stream:
            stream.end()
