"""Samples as devices and files store them, and a frame of those in memory."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sfft_sdr.core.request import Capture, Request
from sfft_sdr.drivers.source import Frame, FrameInfo


@dataclass(frozen=True)
class SampleFormat:
    """Interleaved I and Q, each a `component` that stands for ``(value - zero) / full_scale``."""

    component: np.dtype
    full_scale: float = 1.0
    zero: float = 0.0

    @cached_property
    def pair(self) -> np.dtype:
        """An opaque type as wide as one sample, so that a gather moves I and Q as one item."""
        width = 2 * self.component.itemsize
        return np.dtype(f"u{width}" if width <= 8 else f"V{width}")

    def to_complex(self, pairs: np.ndarray) -> np.ndarray:
        """A new complex64 array from a contiguous array of `pair`."""
        parts = pairs.view(self.component).astype(np.float32)
        if self.zero:
            parts -= np.float32(self.zero)
        if self.full_scale != 1:
            parts *= np.float32(1 / self.full_scale)
        return parts.view(np.complex64)


class MemoryFrame(Frame):
    """A frame of raw samples in memory or in a mapped file, gathered before they are converted."""

    def __init__(self, info: FrameInfo, pairs: np.ndarray, sample_format: SampleFormat) -> None:
        super().__init__(info)
        self._pairs = pairs
        self._format = sample_format

    def capture(self, request: Request) -> Capture:
        self.samples_transferred += request.distinct.size
        return Capture(request, self._format.to_complex(self._pairs[request.positions]))

    def whole(self) -> np.ndarray:
        return self._format.to_complex(self._pairs)
