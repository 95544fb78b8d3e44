"""Messages in their checksummed envelope, and how to find them among damaged bytes."""

import struct
from typing import NamedTuple
from zlib import crc32

VERSION = 1
LARGEST_PAYLOAD = 65536

_MAGIC = b"\xa5SFG"
_HEADER = struct.Struct("<4sBBHI")
_CRC = struct.Struct("<I")
_PAYLOAD_AT = _HEADER.size + _CRC.size


class Message(NamedTuple):
    kind: int
    tag: int
    payload: bytes = b""
    version: int = VERSION

    def encode(self) -> bytes:
        header = _HEADER.pack(_MAGIC, self.version, self.kind, self.tag, len(self.payload))
        return header + _CRC.pack(crc32(header)) + self.payload + _CRC.pack(crc32(self.payload))


class Parser:
    """Yields only messages whose checksums are right, and never keeps more than one's bytes."""

    def __init__(self) -> None:
        self._buffer = bytearray()

    @property
    def pending(self) -> int:
        """How many bytes wait for the rest of their message."""
        return len(self._buffer)

    @property
    def in_message(self) -> bool:
        """Whether they begin with a sound header."""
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
