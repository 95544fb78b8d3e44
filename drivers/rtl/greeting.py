"""What an rtl_tcp server says before its first sample."""

import socket
import struct
import time

from sfft_sdr.drivers.radio.device import LinkError
from sfft_sdr.drivers.rtl import sdrplay
from sfft_sdr.drivers.rtl.sdrplay import Rsp
from sfft_sdr.drivers.source import SourceError

_MAGIC = b"RTL0"
_GREETING = struct.Struct(">4sII")
_SEQUEL_SECONDS = 1.0
"""How long to wait for what follows the greeting. A server may send nothing until it is tuned."""


def read_greeting(link: socket.socket, name: str, seconds: float) -> tuple[int, Rsp | None, bytes]:
    """The greeting of the server `name`, which is given `seconds` for each part of it.

    Returns librtlsdr's number for the tuner, the receiver if the server is SDRplay's, and the
    first bytes of the stream, which were read to see that they are no capabilities.
    """
    try:
        greeting = _receive(link, _GREETING.size, _MAGIC, seconds)
        if not _MAGIC.startswith(greeting[:4]):
            raise SourceError(
                f"{name} greets with {greeting!r} instead of RTL0, so it is not an rtl_tcp server: "
                "check the port"
            )
        if len(greeting) < _GREETING.size:
            raise LinkError(
                f"{name} sends no greeting: it serves one client at a time, so close the other one"
            )
        _, tuner, gains = _GREETING.unpack(greeting)
        is_rsp = (tuner, gains) == sdrplay.GREETING
        size = sdrplay.CAPABILITIES.size
        sequel = _receive(link, size, sdrplay.MAGIC, seconds if is_rsp else _SEQUEL_SECONDS)
    except OSError as error:
        raise LinkError(f"{name} hung up before its greeting: restart rtl_tcp") from error
    if not sequel.startswith(sdrplay.MAGIC):
        return tuner, Rsp() if is_rsp else None, sequel
    if len(sequel) < size:
        raise LinkError(f"{name} stopped in the middle of its greeting: check the network")
    return tuner, Rsp.described(sequel, name), b""


def _receive(link: socket.socket, size: int, magic: bytes, seconds: float) -> bytes:
    """`size` bytes, or fewer if they do not begin with `magic` or the time runs out."""
    data, deadline = b"", time.monotonic() + seconds
    while len(data) < size and magic.startswith(data[: len(magic)]):
        link.settimeout(max(deadline - time.monotonic(), 0.001))
        try:
            more = link.recv(size - len(data))
        except TimeoutError:
            break
        if not more:
            raise ConnectionError
        data += more
    return data
