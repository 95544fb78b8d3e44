"""What the reader of a container finds out about a recording."""

from dataclasses import dataclass
from typing import NamedTuple

from sfft_sdr.drivers.recording.mapped import MappedFile
from sfft_sdr.drivers.recording.storage import Storage
from sfft_sdr.drivers.samples import SampleFormat

__all__ = ["Layout", "Segment"]


class Segment(NamedTuple):
    """Samples from `start` up to the next segment, taken without a break at one frequency."""

    start: int = 0
    center_hz: object = None
    lost: int = 0
    """How many samples are known to be missing just before it."""


@dataclass(frozen=True)
class Layout:
    """Where the samples lie, and the tuning that the metadata states.

    The tuning is as found, of any type, and None where absent. It is checked only when it is
    used, so that a flag can stand in for a broken value.
    """

    file: MappedFile
    sample_format: SampleFormat
    storage: Storage
    segments: tuple[Segment, ...] = (Segment(),)
    """Ascending from sample 0, and none of them empty."""
    sample_rate: object = None
