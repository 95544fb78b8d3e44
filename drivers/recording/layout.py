"""What the reader of a container finds out about a recording."""

from dataclasses import dataclass

from sfft_sdr.drivers.recording.mapped import MappedFile
from sfft_sdr.drivers.recording.storage import Storage
from sfft_sdr.drivers.samples import SampleFormat

__all__ = ["Layout"]


@dataclass(frozen=True)
class Layout:
    """Where the samples lie, and the tuning that the metadata states.

    The tuning is as found, of any type, and None where absent. It is checked only when it is
    used, so that a flag can stand in for a broken value.
    """

    file: MappedFile
    sample_format: SampleFormat
    storage: Storage
    center_hz: object = None
    sample_rate: object = None
