"""The framing of a sparse recording: a preamble, then records that each check themselves."""

import json
import struct
import zlib
from mmap import mmap
from typing import Any, NamedTuple

MAGIC = b"\x89SFFT\r\n\x1a"
VERSIONS = 1, 2
"""The second differs only in allowing a text of more than `_MOST_TEXT` bytes."""
PREAMBLE_BYTES = len(MAGIC) + 4

_FIELDS = struct.Struct("<QIII")
PREFIX_BYTES = _FIELDS.size + 4
_MOST_TEXT = 1 << 20


class Prefix(NamedTuple):
    start_sample: int
    text_bytes: int
    sample_bytes: int
    checksum: int

    @property
    def record_bytes(self) -> int:
        return PREFIX_BYTES + self.text_bytes + self.sample_bytes


def pack_header(fields: dict[str, Any]) -> bytes:
    """The beginning of a file, in the oldest version that can hold it."""
    record = pack_record(0, fields)
    version = VERSIONS[len(record) - PREFIX_BYTES > _MOST_TEXT]
    return MAGIC + version.to_bytes(4, "little") + record


def pack_record(start_sample: int, fields: dict[str, Any], samples: bytes = b"") -> bytes:
    text = json.dumps(fields, separators=(",", ":"), allow_nan=False).encode()
    prefix = _FIELDS.pack(start_sample, len(text), len(samples), zlib.crc32(text + samples))
    return b"".join([prefix, _checksum(prefix), text, samples])


def read_prefix(data: mmap, offset: int) -> Prefix | None:
    """None if the file ends within the record. Damage raises ValueError."""
    raw = data[offset : offset + PREFIX_BYTES]
    if len(raw) < PREFIX_BYTES:
        return None
    # With a checksum of their own, damaged lengths cannot pass for a recording that was cut short.
    if _checksum(raw[: _FIELDS.size]) != raw[_FIELDS.size :]:
        raise ValueError("a checksum is wrong")
    prefix = Prefix(*_FIELDS.unpack_from(raw))
    if prefix.start_sample >= 1 << 63:
        raise ValueError("a record is beyond the format's limits")
    return prefix if offset + prefix.record_bytes <= len(data) else None


def read_record(data: mmap, offset: int) -> tuple[Any, bytes]:
    """The fields and the samples. Damage raises ValueError."""
    if (prefix := read_prefix(data, offset)) is None:
        raise ValueError("it is cut short")
    body = data[offset + PREFIX_BYTES : offset + prefix.record_bytes]
    if zlib.crc32(body) != prefix.checksum:
        raise ValueError("a checksum is wrong")
    try:
        return json.loads(body[: prefix.text_bytes]), body[prefix.text_bytes :]
    except RecursionError:
        raise ValueError("its fields are nested too deeply") from None


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4, "little")
