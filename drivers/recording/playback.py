"""A recording as a source of consecutive frames."""

import numpy as np

from sfft_sdr.core.request import Capture, Request
from sfft_sdr.drivers.recording.layout import Layout
from sfft_sdr.drivers.source import Frame, FrameInfo, Source, SourceError
from sfft_sdr.drivers.tuning import Tuning

__all__ = ["Recording"]


class Recording(Source):
    """Frames from sample 0 on, with none skipped. A tail shorter than a frame is dropped."""

    seekable = True

    def __init__(self, layout: Layout, tuning: Tuning) -> None:
        self.name = layout.file.path.name
        self._tuning = tuning
        self.length = layout.storage.length
        self._layout: Layout | None = layout
        self._index = 0
        self._start = 0

    @property
    def tuning(self) -> Tuning:
        return self._tuning

    def seek(self, sample: int) -> None:
        if not 0 <= sample <= (self.length or 0):
            raise SourceError(f"{self.name} has no sample {sample}: give 0 to {self.length}")
        self._start = sample

    def next_frame(self, request: Request) -> Frame | None:
        layout = self._layout
        if layout is None:
            raise SourceError(f"{self.name} has been closed: open it again")
        if self._start + request.n > layout.storage.length:
            return None
        layout.file.check_intact()
        info = FrameInfo(
            index=self._index,
            start_sample=self._start,
            n=request.n,
            center_hz=self.center_hz,
            sample_rate=self.sample_rate,
        )
        self._index += 1
        self._start += request.n
        return _FileFrame(info, layout)

    def close(self) -> None:
        self._layout = None


class _FileFrame(Frame):
    """A frame that stays in the file. It may be held for long, so each read checks the file."""

    def __init__(self, info: FrameInfo, layout: Layout) -> None:
        super().__init__(info, layout.sample_format.rails)
        self._layout = layout

    def capture(self, request: Request) -> Capture:
        self._layout.file.check_intact()
        pairs = self._layout.storage.gather(self.info.start_sample, request.positions)
        self.samples_transferred += request.distinct.size
        return Capture(request, self._layout.sample_format.to_complex(pairs))

    def whole(self) -> np.ndarray:
        self._layout.file.check_intact()
        start = self.info.start_sample
        pairs = self._layout.storage.span(start, start + self.info.n)
        return self._layout.sample_format.to_complex(pairs)
