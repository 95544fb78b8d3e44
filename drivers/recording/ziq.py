"""SatDump's ZIQ: a header with the sample rate, and samples that Zstandard may have compressed."""

import struct
from dataclasses import replace

from sfft_sdr.drivers.recording.layout import Layout, Segment
from sfft_sdr.drivers.recording.mapped import MappedFile
from sfft_sdr.drivers.recording.raw import read_raw
from sfft_sdr.drivers.recording.unpacking import is_compressed, once_a_worker, unpacking
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.source import SourceError

# Signature, whether it is compressed, bits of a value, rate, and the size of a note that follows.
_HEADER = struct.Struct("<4s?BQQ")
_DATATYPES = {8: "ci8", 16: "ci16_le", 32: "cf32_le"}


@once_a_worker
def read_ziq(file: MappedFile) -> Layout:
    """Unpack the samples, or those of them that a truncated file still has."""
    if file.size < _HEADER.size or file.data[:4] != b"ZIQ_":
        raise SourceError(
            f"{file.path} has no ZIQ header, so it is broken or is ZIQ2, which is not supported: "
            "have SatDump convert it to cs16"
        )
    _, compressed, bits, rate, note = _HEADER.unpack_from(file.data)
    samples = file.whole().trimmed(head=_HEADER.size + note)
    if bits not in _DATATYPES or (compressed and not is_compressed(file, samples.offset)):
        raise SourceError(f"{file.path} is truncated or has a broken ZIQ header: copy it again")
    if compressed:
        with unpacking(file, samples.offset) as unpacker:
            samples = unpacker.finish().whole()
        if unpacker.truncated:
            file.warn_truncated()
    layout = read_raw(samples, SampleFormat.named(_DATATYPES[bits]))
    return replace(layout, segments=(Segment(sample_rate=rate),))
