"""GNU Radio's File Meta Sink: runs of samples, each with a header in front of it or in a .hdr file.

A header is two serialised dictionaries: one of fixed size, and one with the stream's other tags.
Only a few of their entries matter, so these are found by their keys and the rest is not parsed.
"""

import os
import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from sfft_sdr.common.errors import Option
from sfft_sdr.common.notices import Notice
from sfft_sdr.drivers.recording.layout import Layout, Segment, in_runs, unix_timestamps
from sfft_sdr.drivers.recording.mapped import MappedFile
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.source import SourceError, Undescribed

_DETACHED = ".hdr"
_FIXED_BYTES = 149
_MAX_MIB = 16
"""Of all headers together. By default there is one for each million samples."""
_PAIR, _SYMBOL = b"\x07", b"\x02"
_STARTS = (b"\x07\x07\x02", b"\x09\x07\x02")
"""A dictionary was a list of pairs before it had a tag of its own."""
_BOOLEANS = {b"\x00": True, b"\x01": False}
_NUMBERS = {b"\x03": ">i", b"\x04": ">d", b"\x0b": ">Q", b"\x0d": ">q"}
_TUPLE, _TIME = b"\x0c", struct.Struct(">5xxQxd")
_TYPES = {0: "i8", 1: "i16", 2: "i32", 3: "i32", 5: "f32", 6: "f64"}


class _Header(NamedTuple):
    """`offset` and `size` are those of its samples, in bytes."""

    offset: int
    size: int
    item: tuple[Any, ...]
    """The type, whether it is complex, and its size."""
    rate: float
    center_hz: object
    time: tuple[int, float]
    """Whole seconds, and their fraction."""


def find_headers(file: MappedFile) -> tuple[MappedFile, MappedFile] | None:
    """The files of the headers and of the samples, if `file` is either of them, or both."""
    path = file.path
    if _is_header(file.data[:_FIXED_BYTES]):
        detached = path.suffix.lower() == _DETACHED
        return file, MappedFile(path.with_suffix("")) if detached else file
    beside = Path(f"{path}{_DETACHED}")
    if os.path.isfile(beside) and beside.stat().st_size:  # noqa: PTH113  The name may be too long.
        headers = MappedFile(beside)
        return (headers, file) if _is_header(headers.data[:_FIXED_BYTES]) else None
    return None


def read_meta_sink(described: MappedFile, file: MappedFile, given: SampleFormat | None) -> Layout:
    """Join the runs, up to each gap or change of tuning. `given` beats the stated type."""
    headers = [header for header in _walk(described, file) if header.size]
    if len({header.item for header in headers}) > 1:
        raise _broken(described)
    sample_format = given or (_format(described, *headers[0].item) if headers else None)
    width = sample_format.pair.itemsize if sample_format else 1
    if not sample_format or not (headers := [h for h in headers if h.size >= width]):
        raise file.without_samples()
    segments, times = _timeline(headers, width)
    storage = in_runs(file, sample_format.pair, [(h.offset, h.size // width) for h in headers])
    layout = Layout(file, sample_format, storage, segments, timestamps=unix_timestamps(times))
    return layout if described is file else replace(layout, other_files=(described.path,))


def _is_header(content: bytes) -> bool:
    found = (_value(content, key) for key in (b"strt", b"bytes", b"rx_rate"))
    return content.startswith(_STARTS) and None not in found


def _value(content: bytes, key: bytes) -> Any:
    """The number, truth value or time that a dictionary has for `key`, or else None."""
    _, _, rest = content.partition(_PAIR + _SYMBOL + struct.pack(">H", len(key)) + key)
    tag = rest[:1]
    try:
        if tag in _NUMBERS:
            return struct.unpack_from(_NUMBERS[tag], rest, 1)[0]
        return _TIME.unpack_from(rest) if tag == _TUPLE else _BOOLEANS.get(tag)
    except struct.error:
        return None


def _broken(file: MappedFile) -> SourceError:
    return SourceError(
        f"{file.path} has a broken header of GNU Radio's File Meta Sink: record or copy it again"
    )


def _walk(described: MappedFile, file: MappedFile) -> Iterator[_Header]:
    inline, position, offset, total = described is file, 0, 0, 0
    while position + _FIXED_BYTES <= described.size:
        fixed = described.data[position : position + _FIXED_BYTES]
        length, size, rate, time = (
            _value(fixed, key) for key in (b"strt", b"bytes", b"rx_rate", b"rx_time")
        )
        counts = type(length) is type(size) is int and length >= _FIXED_BYTES and size >= 0
        if not (counts and isinstance(rate, float) and isinstance(time, tuple)):
            raise _broken(described)
        if (total := total + length) > _MAX_MIB * 2**20:
            raise SourceError(
                f"{described.path} has more than the {_MAX_MIB} MiB allowed for headers of "
                "GNU Radio's File Meta Sink: record with fewer tags and longer segments"
            )
        tags = described.data[position + _FIXED_BYTES : position + length]
        position += length
        offset = position if inline else offset
        left = max(0, file.size - offset)
        # A flow graph that is killed leaves the size of its last run at 0.
        if size == 0 and not _is_header(described.data[position : position + _FIXED_BYTES]):
            size = left
        item = tuple(_value(fixed, key) for key in (b"type", b"cplx", b"size"))
        yield _Header(offset, min(size, left), item, rate, _value(tags, b"rx_freq"), time)
        if size > left:
            file.warn_truncated()
            return
        offset += size
        position = offset if inline else position
    if offset < file.size:
        Notice(f"the last {file.size - offset} bytes of {file.path} have no header").publish()


def _format(file: MappedFile, kind: object, is_complex: object, size: object) -> SampleFormat:
    """Integer I and Q pass through a flow graph as vectors of two, called complex or not."""
    if isinstance(kind, int) and kind in _TYPES:
        for domain in "c" if is_complex else "cr":
            sample_format = SampleFormat.named(domain + _TYPES[kind])
            if sample_format.pair.itemsize == size:
                return sample_format
    cause = (
        f"{file.path}, from GNU Radio's File Meta Sink, has items of {size} bytes and type {kind}"
    )
    remedy = ", which are not single samples: if they are runs of samples, give their "
    raise Undescribed(cause, remedy, Option.FORMAT)


def _timeline(
    headers: list[_Header], width: int
) -> tuple[tuple[Segment, ...], list[tuple[int, float]]]:
    """The segments, and the time of the first sample of each."""
    center_hz = next((h.center_hz for h in headers if h.center_hz is not None), None)
    before, start, behind = headers[0], 0, 0.0
    segments, times = [Segment(0, center_hz, 0, before.rate)], [(0, sum(before.time))]
    for header in headers[1:]:
        start += before.size // width
        seconds = before.size // width / before.rate if before.rate else 0.0
        step = header.time[0] - before.time[0] + header.time[1] - before.time[1]
        lost, missing = 0, (step - seconds - behind) * header.rate
        if step == 0:  # Another tag has begun a header, and the sink's clock stood still for it.
            behind += seconds
        elif abs(step - seconds) * header.rate >= 1:  # The radio has told its time.
            lost, behind = round(missing) if 0 < missing < 2**62 else 0, 0.0
        center_hz = center_hz if header.center_hz is None else header.center_hz
        if lost or (center_hz, header.rate) != (segments[-1].center_hz, segments[-1].sample_rate):
            segments.append(Segment(start, center_hz, lost, header.rate))
            times.append((start, sum(header.time) + behind))
        before = header
    return tuple(segments), times
