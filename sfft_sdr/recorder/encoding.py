"""Turns samples back into the integers that their source had. None of them changes by that."""

from contextlib import suppress

import numpy as np

from sfft_sdr.common.errors import BadValue
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.source import UNBOUNDED
from sfft_sdr.drivers.tuning import Span

_INTEGERS = ("ci8", "cu8", "ci16_le", "cu16_le", "ci32_le")


def narrowest_format(rails: Span, samples: np.ndarray) -> SampleFormat:
    """The SigMF datatype for a converter with these `rails`, which gave these `samples`.

    SigMF has no scale factor, so 12 bits become the top 12 of 16 and keep their level.
    """
    if rails != UNBOUNDED:
        # A signed type's top rail is one step below 1, so even a silent frame tells the step.
        probe = np.append(samples, np.complex64(complex(rails.high, rails.high)))
        for stored in map(SampleFormat.named, _INTEGERS):
            with suppress(BadValue):
                encode(probe, stored)
                return stored
    return SampleFormat.named("cf32_le")


def encode(samples: np.ndarray, stored: SampleFormat) -> bytes:
    """Raises ValueError unless they would be read back as the same complex64."""
    parts = np.ascontiguousarray(samples).view(np.float32)
    if stored.component.kind == "f":
        return parts.astype(stored.component, copy=False).tobytes()
    with np.errstate(invalid="ignore"):
        codes = np.rint(parts * stored.full_scale + stored.zero).astype(stored.component)
    if np.array_equal(stored.to_complex(codes).view(np.float32), parts):
        return codes.tobytes()
    raise BadValue(f"the source's samples no longer fit {stored.datatype}: start another recording")
