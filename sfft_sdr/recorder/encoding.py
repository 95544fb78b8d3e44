"""Turns samples back into the integers that their source had."""

from typing import Self

import numpy as np

from sfft_sdr.common.errors import BadValue
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.source import UNBOUNDED
from sfft_sdr.drivers.tuning import Span

_INTEGERS = ("ci8", "cu8", "ci16_le", "cu16_le", "ci32_le")


class Encoding:
    """A SigMF datatype. It never changes a sample: what is read back is the same complex64."""

    def __init__(self, datatype: str) -> None:
        self.datatype = datatype
        self.format = SampleFormat.named(datatype)

    @classmethod
    def choose(cls, rails: Span, samples: np.ndarray) -> Self:
        """The narrowest type for a converter with these `rails`, which gave these `samples`.

        SigMF has no scale factor, so 12 bits become the top 12 of 16 and keep their level.
        """
        if rails != UNBOUNDED:
            # A signed type's top rail is one step below 1, so even a silent frame tells the step.
            probe = np.append(samples, np.complex64(complex(rails.high, rails.high)))
            for encoding in map(cls, _INTEGERS):
                if encoding._exactly(probe) is not None:
                    return encoding
        return cls("cf32_le")

    def encode(self, samples: np.ndarray) -> bytes:
        if (parts := self._exactly(samples)) is None:
            raise BadValue(
                f"the source's samples no longer fit {self.datatype}: start another recording"
            )
        return parts.tobytes()

    def _exactly(self, samples: np.ndarray) -> np.ndarray | None:
        stored = self.format
        parts = np.ascontiguousarray(samples).view(np.float32)
        if stored.component.kind == "f":
            return parts.astype(stored.component, copy=False)
        with np.errstate(invalid="ignore"):
            codes = np.rint(parts * stored.full_scale + stored.zero).astype(stored.component)
        return codes if np.array_equal(stored.to_complex(codes).view(np.float32), parts) else None
