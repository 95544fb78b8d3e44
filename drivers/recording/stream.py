"""Raw samples on standard input, as from ``rtl_sdr -``."""

from collections import deque

import numpy as np

from sfft_sdr.common.errors import Option
from sfft_sdr.core.request import Request
from sfft_sdr.drivers.recording.channels import warn_if_real
from sfft_sdr.drivers.recording.layout import Interleaved
from sfft_sdr.drivers.recording.pipe import NAME, Pipe
from sfft_sdr.drivers.recording.plausibility import check_format
from sfft_sdr.drivers.samples import MemoryFrame, SampleFormat
from sfft_sdr.drivers.source import Frame, FrameInfo, Source, TooShort
from sfft_sdr.drivers.tuning import Tuning


class StandardInput(Source):
    """Consecutive frames, of which the last steps back to end on the last sample."""

    name = NAME
    live = True

    def __init__(self, sample_format: SampleFormat, tuning: Tuning) -> None:
        self._format, self._tuning = sample_format, tuning
        self._pipe = Pipe()
        self.files, self.datatype = self._pipe.files, sample_format.datatype
        self._index = self._end = 0
        self._recent: deque[np.ndarray] = deque(maxlen=2)
        """The newest samples, to step back into. Skipping to a start may end with only a few."""

    @property
    def tuning(self) -> Tuning:
        return self._tuning

    @property
    def backlog(self) -> float:
        return self._pipe.waiting // self._format.pair.itemsize / self.sample_rate

    def next_frame(self, request: Request) -> Frame | None:
        n, pair = request.n, self._format.pair
        content = np.empty(n * pair.itemsize, np.uint8)
        arrived = self._pipe.fill(content.data) // pair.itemsize
        pairs = content.view(pair)
        if self._index == 0:
            if arrived < n:
                raise TooShort(
                    f"{self.name} ended after {arrived} samples, fewer than one frame of "
                    f"{n}: check the program that feeds it, or give a smaller ",
                    Option.SIZE,
                )
            check_format(self.name, content, self._format)
            warn_if_real(self.name, Interleaved(pairs), self._format)
        self._end += arrived
        if arrived < n:
            if not arrived or sum(map(len, self._recent)) + arrived < n:
                return None
            pairs = np.concatenate([*self._recent, pairs[:arrived]])[-n:]
        self._recent.append(pairs[-arrived:])
        info = FrameInfo(
            index=self._index,
            start_sample=self._end - n,
            n=n,
            center_hz=self.center_hz,
            sample_rate=self.sample_rate,
            repeated=n - arrived,
        )
        self._index += 1
        return MemoryFrame(info, pairs, self._format)

    def close(self) -> None:
        self._pipe.close()
