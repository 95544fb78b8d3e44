"""The protocol's messages: their checksummed envelope, and what they hold.

A decoder returns None for a payload that cannot be right.
"""

import struct
from collections.abc import Sequence
from enum import IntEnum, IntFlag
from functools import lru_cache
from typing import NamedTuple, Self
from zlib import crc32

import numpy as np

from sfft_sdr.common.wording import printable
from sfft_sdr.core.request import Request
from sfft_sdr.drivers.tuning import Span

VERSION = 1
LARGEST_PAYLOAD = 65536

_MAGIC = b"\xa5SFG"
_HEADER = struct.Struct("<4sBBHI")
_CRC = struct.Struct("<I")
_PAYLOAD_AT = _HEADER.size + _CRC.size
PAIR = np.dtype("u4")
"""One sample's four bytes, unconverted."""

_LIMITS = struct.Struct("<IIhhIIIHHIQ")
_SETTING = struct.Struct("<3q")
_NAME_AT = _LIMITS.size + 4 * _SETTING.size
_PIECE = struct.Struct("<QII")
_MILLI = 1000
_TUNE_AUTOMATIC_GAIN = 16
_LARGEST_COUNTER = 1 << 62
_LONGEST_TEXT = 200
_SMALLEST_COMMAND = 38
"""The payload of a FETCH with one shift."""


class Message(NamedTuple):
    kind: int
    tag: int
    payload: bytes = b""
    version: int = VERSION

    @property
    def size(self) -> int:
        """Its bytes on the wire."""
        return _PAYLOAD_AT + len(self.payload) + _CRC.size

    def encode(self) -> bytes:
        header = _HEADER.pack(_MAGIC, self.version, self.kind, self.tag, len(self.payload))
        return header + _CRC.pack(crc32(header)) + self.payload + _CRC.pack(crc32(self.payload))


class Parser:
    """Yields only messages whose checksums are right, and never keeps more than one's bytes."""

    def __init__(self) -> None:
        self._buffer = bytearray()

    @property
    def in_message(self) -> bool:
        """Whether the bytes that wait for more begin with a valid header."""
        return len(self._buffer) >= _PAYLOAD_AT

    def feed(self, data: bytes) -> list[Message]:
        """The messages that `data` completes."""
        self._buffer += data
        messages = []
        while self._seek_magic() and len(self._buffer) >= _PAYLOAD_AT:
            _, version, kind, tag, length = _HEADER.unpack_from(self._buffer)
            if length > LARGEST_PAYLOAD or self._checked(0, _HEADER.size) is None:
                del self._buffer[0]
            elif len(self._buffer) < (end := _PAYLOAD_AT + length + _CRC.size):
                break
            elif (payload := self._checked(_PAYLOAD_AT, length)) is None:
                del self._buffer[0]  # If it was cut short, the next message begins inside it.
            else:
                messages.append(Message(kind, tag, payload, version))
                del self._buffer[:end]
        return messages

    def flush(self) -> list[Message]:
        """After a silence: give up on a message that stopped short, and yield any that it hid."""
        messages = []
        while self._buffer:
            del self._buffer[0]
            messages += self.feed(b"")
        return messages

    def _seek_magic(self) -> bool:
        at = self._buffer.find(_MAGIC)
        # The last few bytes may be the start of a magic.
        del self._buffer[: at if at >= 0 else 1 - len(_MAGIC)]
        return at >= 0

    def _checked(self, start: int, size: int) -> bytes | None:
        part = bytes(self._buffer[start : start + size])
        return part if (crc32(part),) == _CRC.unpack_from(self._buffer, start + size) else None


class Kind(IntEnum):
    HELLO = 0x01
    TUNE = 0x02
    STREAM = 0x03
    FETCH = 0x04
    RELEASE = 0x05
    INFO = 0x81
    STARTED = 0x82
    SAMPLES = 0x83
    ERROR = 0xFF


class Code(IntEnum):
    """The errors that the client treats apart from the rest."""

    GONE = 4
    BUSY = 5
    DEVICE = 6
    REPLACED = 7


class Flag(IntFlag):
    LIVE = 1
    DC_SPIKE = 2
    HAS_AUTOMATIC_GAIN = 4
    AUTOMATIC_GAIN_ON = 8


class ReportedSetting(NamedTuple):
    """A setting's present value and its range, in Hz or dB."""

    value: float
    low: float
    high: float

    @property
    def adjustable(self) -> bool:
        return self.low < self.high

    @property
    def spans(self) -> tuple[Span, ...]:
        return (Span(self.low, self.high),)

    def nearest(self, value: float) -> float:
        return min(max(value, self.low), self.high)


class Info(NamedTuple):
    """A device's limits, and its settings in force, by the protocol's names and in its order."""

    flags: int
    full_scale: int
    rail_low: int
    rail_high: int
    largest_frame: int
    largest_payload: int
    most_shifts: int
    most_stages: int
    most_held: int
    most_fetches: int
    length: int
    center: ReportedSetting
    rate: ReportedSetting
    bandwidth: ReportedSetting
    gain: ReportedSetting
    name: bytes

    @property
    def is_replay(self) -> bool:
        return self.length > 0

    @classmethod
    def decode(cls, payload: bytes) -> Self | None:
        if len(payload) < _NAME_AT:
            return None
        triples = _SETTING.iter_unpack(payload[_LIMITS.size : _NAME_AT])
        settings = [ReportedSetting(*(each / _MILLI for each in triple)) for triple in triples]
        info = cls._make([*_LIMITS.unpack_from(payload), *settings, payload[_NAME_AT:]])
        counts = info.most_shifts, info.most_stages, info.most_held, info.most_fetches
        is_possible = (
            min(info.full_scale, info.largest_frame, *counts, *info.rate) > 0
            and info.rail_low < info.rail_high
            and info.largest_payload >= _SMALLEST_COMMAND
            and all(setting.low <= setting.high for setting in settings)
        )
        return info if is_possible else None


class Piece(NamedTuple):
    """The part of a capture of `total` samples that starts at `offset`."""

    frame: int
    total: int
    offset: int
    pairs: np.ndarray

    @property
    def end(self) -> int:
        return self.offset + self.pairs.size

    @classmethod
    def decode(cls, payload: bytes) -> Self | None:
        if len(payload) <= _PIECE.size or len(payload) % PAIR.itemsize:
            return None
        frame, total, offset = _PIECE.unpack_from(payload)
        piece = cls(frame, total, offset, np.frombuffer(payload, PAIR, offset=_PIECE.size))
        return piece if piece.end <= total and frame < _LARGEST_COUNTER else None


def decode_started(payload: bytes) -> int | None:
    """The flow-control window: how many frames the device agrees to hold."""
    return (int.from_bytes(payload, "little") or None) if len(payload) == 4 else None


def decode_error(payload: bytes) -> tuple[int, str]:
    """The code, and the sentence in a form that is safe to show."""
    text = payload[2 : 2 + _LONGEST_TEXT].decode(errors="replace").rstrip(".")
    return int.from_bytes(payload[:2], "little"), printable(text)


def encode_tune(values: Sequence[float | None], automatic_gain: bool) -> bytes:
    """`values` are the centre, the rate, the bandwidth and the gain. None leaves one as it is."""
    mask = sum(1 << bit for bit, value in enumerate(values) if value is not None)
    mask += _TUNE_AUTOMATIC_GAIN * automatic_gain
    return struct.pack("<I4q", mask, *(round((value or 0) * _MILLI) for value in values))


@lru_cache(maxsize=32)
def encode_request(request: Request) -> bytes:
    words = [request.n, len(request.stages)]
    for stage in request.stages:
        words += [stage.buckets, len(stage.shifts), *(t % request.n for t in stage.shifts)]
    return struct.pack(f"<{len(words)}I", *words)


def encode_stream(first_frame: int, window: int, request: Request) -> bytes:
    return struct.pack("<QI", first_frame, window) + encode_request(request)


def encode_fetch(stream: int, frame: int, wanted: range, request: Request) -> bytes:
    return struct.pack("<HQII", stream, frame, wanted.start, len(wanted)) + encode_request(request)


def encode_release(stream: int, below: int, keep: Sequence[int]) -> bytes:
    return struct.pack(f"<HQ{len(keep)}Q", stream, below, *keep)
