"""Samples as devices and files store them, and a frame of those in memory."""

import math
import re
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from sfft_sdr.common.errors import BadValue
from sfft_sdr.core.gather import gather
from sfft_sdr.core.request import Capture, Request
from sfft_sdr.drivers.source import UNBOUNDED, Frame, FrameInfo
from sfft_sdr.drivers.tuning import Span

__all__ = ["PACKED_24", "MemoryFrame", "SampleFormat"]

_DATATYPE = re.compile(r"([cr])([isu](?:8|16|32)|f(?:32|64))(_le|_be)?")
_ORDERS = {"<": "_le", ">": "_be", "|": ""}


@dataclass(frozen=True)
class SampleFormat:
    """The format of interleaved I and Q. A value stands for ``(value - zero) / full_scale``."""

    component: np.dtype
    """The type of one I or Q value."""
    full_scale: float = 1.0
    """How far from `zero` a value lies when it stands for 1."""
    zero: float = 0.0
    """The value that stands for 0."""
    real: bool = False
    """Whether only I is stored, and Q is 0."""
    swapped: bool = False
    """Whether Q comes first."""
    limits: Span | None = None
    """The values at which the ADC clips, after scaling, if they do not follow from the scale."""

    @classmethod
    def of(cls, component: np.dtype) -> Self:
        """Return the usual format for a type: integers span -1 to 1, and floats are not scaled."""
        half_range = 2.0 ** (8 * component.itemsize - 1)
        if component.kind == "u":
            return cls(component, full_scale=half_range - 0.5, zero=half_range - 0.5)
        return cls(component, full_scale=half_range if component.kind == "i" else 1.0)

    @classmethod
    def named(cls, name: str) -> Self:
        """The format that SigMF calls `name`, such as ``cu8`` or ``ci16_be``.

        ``cs16`` is ``ci16``, and a name without a byte order is little-endian.

        Raises
        ------
        ValueError
            If the name is unknown.
        """
        match = _DATATYPE.fullmatch(name.strip().lower())
        if not match:
            raise BadValue(f"{name!r} is not a known sample format")
        domain, number, order = match.groups()
        kind, bits = number[0].replace("s", "i"), int(number[1:])
        component = np.dtype(f"{'>' if order == '_be' else '<'}{kind}{bits // 8}")
        return replace(cls.of(component), real=domain == "r")

    @property
    def datatype(self) -> str:
        """SigMF's name for the type of the values. It says nothing of their scale."""
        order, kind, size = self.component.str[0], self.component.kind, self.component.itemsize
        return f"{'r' if self.real else 'c'}{kind}{8 * size}{_ORDERS[order]}"

    @cached_property
    def pair(self) -> np.dtype:
        """A NumPy type as wide as one sample. ``raw.view(pair)`` has one item for each I and Q."""
        width = (1 if self.real else 2) * self.component.itemsize
        return np.dtype(f"u{width}" if width <= 8 else f"V{width}")

    @cached_property
    def rails(self) -> Span:
        """The values at which I and Q clip, after scaling.

        They follow `full_scale` and not the type, since 12-bit samples do not fill a 16-bit type.
        """
        if self.limits or self.component.kind == "f":
            return self.limits or UNBOUNDED
        # A zero between two codes leaves as many above it as below.
        return Span(-1.0, 1.0 if self.zero % 1 else 1 - 1 / self.full_scale)

    def to_complex(self, pairs: np.ndarray) -> np.ndarray:
        """Convert a contiguous array of type `pair` to a new array of scaled complex64 samples."""
        # A double that is too large turns infinite, which sensing reports in its own words.
        with np.errstate(all="ignore") if self.component.kind == "f" else nullcontext():
            parts = self._components(pairs).astype(np.float32)
        for operation, operand in self._scaling:
            operation(parts, operand, parts)
        samples = parts.astype(np.complex64) if self.real else parts.view(np.complex64)
        if self.swapped:
            samples.real, samples.imag = samples.imag.copy(), samples.real.copy()
        return samples

    @cached_property
    def _scaling(self) -> list[tuple[np.ufunc, np.ndarray]]:
        """The operations that take a stored value to the one that it stands for."""
        steps: list[tuple[np.ufunc, float]] = [(np.subtract, self.zero)] if self.zero else []
        if math.frexp(self.full_scale)[0] != 0.5:
            steps.append((np.divide, self.full_scale))
        elif self.full_scale != 1:  # A power of two has an exact inverse, and products are quicker.
            steps.append((np.multiply, 1 / self.full_scale))
        return [(operation, np.array(operand, np.float32)) for operation, operand in steps]

    def _components(self, pairs: np.ndarray) -> np.ndarray:
        return pairs.view(self.component)


class _Packed24(SampleFormat):
    """Three bytes a component, for which NumPy has no type."""

    @cached_property
    def pair(self) -> np.dtype:
        return np.dtype("V6")

    def _components(self, pairs: np.ndarray) -> np.ndarray:
        # At the top of four bytes, the sign falls into place.
        padded = np.zeros((2 * pairs.size, 4), np.uint8)
        padded[:, 1:] = pairs.view(np.uint8).reshape(-1, 3)
        return padded.ravel().view(self.component) >> 8


PACKED_24 = _Packed24(np.dtype("<i4"), full_scale=2.0**23)
"""Signed little-endian 24-bit I and Q, as in WAV."""


class MemoryFrame(Frame):
    """A frame of raw samples in memory or in a mapped file, gathered before they are converted."""

    def __init__(self, info: FrameInfo, pairs: np.ndarray, sample_format: SampleFormat) -> None:
        super().__init__(info, sample_format.rails)
        self._pairs = pairs
        self._format = sample_format

    def capture(self, request: Request) -> Capture:
        self._count_in_place(request)
        return Capture(request, self._format.to_complex(gather(self._pairs, request)))

    def whole(self) -> np.ndarray:
        return self._format.to_complex(self._pairs)
