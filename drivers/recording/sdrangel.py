"""SDRangel's .sdriq files, and the scale of its SigMF recordings."""

import struct
import zlib
from dataclasses import replace
from datetime import UTC, datetime

from sfft_sdr.common.errors import Option
from sfft_sdr.common.notices import News, Notice
from sfft_sdr.common.units import format_hz
from sfft_sdr.drivers.recording.layout import Layout, Segment, unix_timestamps
from sfft_sdr.drivers.recording.mapped import MappedFile
from sfft_sdr.drivers.recording.metadata import Metadata
from sfft_sdr.drivers.recording.raw import read_raw
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.source import Undescribed

# Rate, centre, start, bits of a value, a filler, and the CRC-32 of all before it.
_HEADER = struct.Struct("<IQQI4xI")
_FULL_SCALE_24 = 2.0**23
_FORMATS = {
    16: SampleFormat.named("ci16_le"),
    24: replace(SampleFormat.named("ci32_le"), full_scale=_FULL_SCALE_24),
}
_EARLY_YEARS = range(*(int(datetime(year, 1, 1, tzinfo=UTC).timestamp()) for year in (2015, 2020)))
_EARLY_HEADERS = (struct.Struct("<IQQ"), struct.Struct("<IQI"))
"""Rate, centre and start, on 64-bit and on 32-bit systems. From 2018 the bits follow them."""
_BITS = struct.Struct("<I")
_MILLISECONDS_FROM = 10**11
"""The start is in seconds in older releases, and in milliseconds in newer ones."""


def read_sdriq(file: MappedFile) -> Layout:
    """Find the samples after the header, and believe the header only if its checksum holds."""
    if file.size <= _HEADER.size:
        raise file.without_samples()
    rate, center_hz, start, bits, checksum = _HEADER.unpack_from(file.data)
    size, intact = _HEADER.size, checksum == zlib.crc32(file.data[: _HEADER.size - 4])
    if not intact and (early := _early_header(file)):
        Notice(f"{file.path} has no valid checksum, so it is read as an early .sdriq").publish()
        (size, start, bits), intact = early, True
    if bits not in _FORMATS:
        remedy = ": repair it with SDRangel's rescuesdriq, or give the "
        cause = f"{file.path} has no .sdriq header that states 16 or 24 bits"
        raise Undescribed(cause, remedy, Option.FORMAT, " of its raw samples")
    layout = read_raw(file.whole().trimmed(head=size), _FORMATS[bits])
    if not intact:
        Notice(
            f"the header of {file.path} fails its checksum, so its {format_hz(rate, 'S/s')} at "
            f"{format_hz(center_hz)} are not used"
        ).publish()
        return layout
    seconds = start / 1000 if start >= _MILLISECONDS_FROM else start
    segment = Segment(0, center_hz, 0, rate)
    return replace(layout, segments=(segment,), timestamps=unix_timestamps([(0, seconds)]))


def _early_header(file: MappedFile) -> tuple[int, int, int] | None:
    """The size, start and bits of a header without a checksum, if its start is early enough."""
    for header in _EARLY_HEADERS:
        *_, start = header.unpack_from(file.data)
        (bits,) = _BITS.unpack_from(file.data, header.size)
        if bits in _FORMATS:
            return (header.size + _BITS.size, start, bits) if start in _EARLY_YEARS else None
        if start in _EARLY_YEARS:
            return header.size, start, 16
    return None


def sdrangel_scaling(metadata: Metadata, sample_format: SampleFormat) -> SampleFormat:
    """SDRangel fills only 24 of 32 bits, even where ``sdrangel:rx_bits`` is 16."""
    fields, component = metadata.fields, sample_format.component
    recorder = str(fields.get("core:recorder")).lower()
    is_its = recorder.startswith("sdrangel") or any(key.startswith("sdrangel:") for key in fields)
    if not is_its or component.str[1:] != "i4" or fields.get("sdrangel:rx_bits") == 32:
        return sample_format
    News("24 bits in 32, as SDRangel writes them").publish()
    return replace(sample_format, full_scale=_FULL_SCALE_24)
