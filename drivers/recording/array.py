"""A NumPy array as a recording. It is read where it lies, whatever its strides."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sfft_sdr.drivers.recording.layout import Layout, Segment, Storage
from sfft_sdr.drivers.recording.mapped import MappedFile
from sfft_sdr.drivers.recording.npy import COLUMN_TYPES, COMPLEX_TYPES
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.source import SourceError


def array_layout(array: np.ndarray) -> Layout:
    sample_format = _format(array)
    storage = _Strided(array, sample_format.pair)
    return Layout(_NoFile(), sample_format, storage, (Segment(center_hz=0.0),))


def _format(array: np.ndarray) -> SampleFormat:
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


class _NoFile(MappedFile):
    def __init__(self) -> None:
        self.path = Path("the array")

    def check_intact(self) -> None:
        """An array cannot shrink."""


class _Strided(Storage):
    def __init__(self, array: np.ndarray, pair: np.dtype) -> None:
        self.length, self._array, self._pair = len(array), array, pair

    def at(self, samples: np.ndarray | slice) -> np.ndarray:
        return self._array[samples].ravel().view(self._pair)

    def span(self, start: int, stop: int) -> np.ndarray:
        return self.at(slice(start, stop))
