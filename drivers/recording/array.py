"""A NumPy array as a recording. It is read where it lies, whatever its strides."""

from dataclasses import replace

import numpy as np

from sfft_sdr.core.request import Capture, Request
from sfft_sdr.drivers.recording.npy import COLUMN_TYPES, COMPLEX_TYPES
from sfft_sdr.drivers.recording.playback import FileSource
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.source import Frame, FrameInfo, SourceError
from sfft_sdr.drivers.tuning import Tuning


def array_format(array: np.ndarray) -> SampleFormat:
    """The format of its samples. A series of integers may be I and Q in turn, so it is refused."""
    dtype, code = array.dtype, array.dtype.str[1:]
    if array.size and array.ndim == 1 and code in COMPLEX_TYPES:
        return SampleFormat.of(array.real.dtype)
    is_real = array.ndim == 1 and dtype.kind == "f"
    if array.size and code in COLUMN_TYPES and (is_real or array.shape[1:] == (2,)):
        return replace(SampleFormat.of(dtype), real=is_real)
    raise SourceError(
        f"an array of {dtype.name} with shape {array.shape} is no signal: give complex samples of "
        "shape (n,), or I and Q as floats or integers of up to 32 bits, of shape (n, 2)"
    )


class ArraySource(FileSource):
    """Consecutive frames, of which the last steps back to end on the last sample."""

    name = "the array"

    def __init__(self, array: np.ndarray, sample_format: SampleFormat, tuning: Tuning) -> None:
        self._array, self._format, self._tuning = array, sample_format, tuning
        self.length, self.run_lengths = len(array), (len(array),)
        self._index = self._next = 0

    def seek(self, sample: int) -> None:
        self._next = self._checked(sample)

    def next_frame(self, request: Request) -> Frame | None:
        n, length = request.n, len(self._array)
        if max(self._next + 1, n) > length:
            return None
        start = min(self._next, length - n)
        info = FrameInfo(
            index=self._index,
            start_sample=start,
            n=n,
            center_hz=self.center_hz,
            sample_rate=self.sample_rate,
            repeated=self._next - start,
        )
        self._index, self._next = self._index + 1, start + n
        return _ArrayFrame(info, self._array[start : start + n], self._format)


class _ArrayFrame(Frame):
    def __init__(self, info: FrameInfo, samples: np.ndarray, sample_format: SampleFormat) -> None:
        super().__init__(info, sample_format.rails)
        self._samples, self._format = samples, sample_format

    def capture(self, request: Request) -> Capture:
        self._count_in_place(request)
        return Capture(request, self._converted(self._samples[request.positions]))

    def whole(self) -> np.ndarray:
        return self._converted(self._samples)

    def _converted(self, samples: np.ndarray) -> np.ndarray:
        return self._format.to_complex(samples.ravel().view(self._format.pair))
