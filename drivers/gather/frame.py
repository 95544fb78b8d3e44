"""A frame that stays on the device, with the one capture of it that was streamed."""

import numpy as np

from sfft_sdr.core.request import Capture, Request
from sfft_sdr.drivers.gather.assembly import Assembly
from sfft_sdr.drivers.gather.device import GatherDevice, whole_frame
from sfft_sdr.drivers.gather.stream import Stream
from sfft_sdr.drivers.source import Frame, FrameInfo, FrameLost


class RemoteFrame(Frame):
    """Any other request, and the whole frame, is fetched and may raise `FrameLost`."""

    def __init__(
        self, info: FrameInfo, device: GatherDevice, stream: Stream, streamed: Assembly
    ) -> None:
        super().__init__(info, device.info.rails)
        self.samples_transferred = streamed.received
        self.lost = False
        self._format = device.sample_format
        self._stream = stream
        self._streamed = streamed

    def capture(self, request: Request) -> Capture:
        assembly = self._streamed
        if request != assembly.request:
            assembly = self._fetch(request)
            self.samples_transferred += assembly.received
        return Capture(request, self._format.to_complex(assembly.pairs))

    def whole(self) -> np.ndarray:
        return self._format.to_complex(self._fetch(whole_frame(self.info.n)).pairs)

    def release(self) -> None:
        self._stream.release(self._streamed.frame)

    def _fetch(self, request: Request) -> Assembly:
        try:
            return self._stream.fetch(self._streamed.frame, request)
        except FrameLost:
            self.lost = True
            raise
