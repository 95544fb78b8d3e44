"""The client's side of firmware_notes/protocol.md, sharing no code with the product's client."""

import socket
import struct
import zlib
from collections import namedtuple
from contextlib import contextmanager

import numpy as np

HELLO, TUNE, STREAM, FETCH, RELEASE = range(1, 6)
INFO, STARTED, SAMPLES, ERROR = 0x81, 0x82, 0x83, 0xFF
VERSION, MALFORMED, LIMIT, GONE, BUSY, DEVICE, REPLACED = range(1, 8)

Message = namedtuple("Message", "kind tag payload")
Piece = namedtuple("Piece", "frame total offset words")


def _checked(data):
    return data + struct.pack("<I", zlib.crc32(data))


def header(kind, tag, length, version=1):
    return _checked(struct.pack("<4sBBHI", b"\xa5SFG", version, kind, tag, length))


def message(kind, tag, payload=b""):
    return header(kind, tag, len(payload)) + _checked(payload)


def request(n, *stages):
    """Each stage is (buckets, shifts)."""
    words = [n, len(stages)]
    for buckets, shifts in stages:
        words += [buckets, len(shifts), *shifts]
    return struct.pack(f"<{len(words)}I", *words)


def stream(tag, wanted, *, window=1, first_frame=0):
    return message(STREAM, tag, struct.pack("<QI", first_frame, window) + wanted)


def fetch(tag, stream_tag, frame, wanted, *, first=0, count=0):
    return message(FETCH, tag, struct.pack("<HQII", stream_tag, frame, first, count) + wanted)


def release(stream_tag, below, *kept):
    return message(RELEASE, 0, struct.pack(f"<HQ{len(kept)}Q", stream_tag, below, *kept))


def tune(tag, mask, center=0, rate=0, bandwidth=0, gain=0):
    return message(TUNE, tag, struct.pack("<Iqqqq", mask, center, rate, bandwidth, gain))


def read_message(file):
    """The next message, which must be intact, or None at the end."""
    head = file.read(16)
    if not head:
        return None
    kind, tag, length = struct.unpack_from("<BHI", head, 5)
    body = file.read(length + 4)
    assert head + body == message(kind, tag, body[:-4])
    return Message(kind, tag, body[:-4])


def piece(answer):
    assert answer.kind == SAMPLES, answer
    words = np.frombuffer(answer.payload, "<u4", offset=16)
    return Piece(*struct.unpack_from("<QII", answer.payload), words)


def code(answer):
    assert answer.kind == ERROR, answer
    return struct.unpack_from("<H", answer.payload)[0]


class Client:
    def __init__(self, file):
        self._file = file
        self.bytes_read = 0

    def send(self, data):
        self._file.write(data)
        self._file.flush()

    def read(self):
        answer = read_message(self._file)
        self.bytes_read += 20 + len(answer.payload) if answer else 0
        return answer

    def ask(self, data):
        self.send(data)
        return self.read()

    def capture(self):
        """The counter and the samples of the next capture, when only one is under way."""
        pieces = [piece(self.read())]
        while (size := sum(part.words.size for part in pieces)) < pieces[0].total:
            pieces.append(piece(self.read()))
            assert pieces[-1][:3] == (pieces[0].frame, pieces[0].total, size)
        return pieces[0].frame, np.concatenate([part.words for part in pieces])


@contextmanager
def connected(port):
    with socket.create_connection(("127.0.0.1", port), 20) as link, link.makefile("rwb") as file:
        yield Client(file)
