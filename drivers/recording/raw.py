"""Files of interleaved I and Q and nothing else."""

import logging

from sfft_sdr.drivers.recording.layout import Layout
from sfft_sdr.drivers.recording.mapped import MappedFile
from sfft_sdr.drivers.recording.storage import Interleaved
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.source import SourceError

__all__ = ["read_raw"]

_log = logging.getLogger(__name__)


def read_raw(file: MappedFile, sample_format: SampleFormat) -> Layout:
    """Take every whole sample in the file."""
    width = sample_format.pair.itemsize
    length, spare = divmod(file.size, width)
    if length == 0:
        raise SourceError(
            f"{file.path} is truncated, to less than one sample of {width} bytes: "
            "record or copy it again"
        )
    if spare:
        _log.warning(
            "%s ends in mid-sample, so it is truncated or needs another --format; "
            "reading its %d whole samples",
            file.path,
            length,
        )
    return Layout(file, sample_format, Interleaved(file, sample_format, 0, length))
