"""The osmocom rtl_tcp protocol: its address, its greeting and its commands."""

import socket
import struct
import time
from collections.abc import Iterable

from sfft_sdr.drivers.radio.address import split_address
from sfft_sdr.drivers.radio.device import LinkError
from sfft_sdr.drivers.rtl.settings import Setting, Step
from sfft_sdr.drivers.source import SourceError

DEFAULT_PORT = 1234
ANSWER_SECONDS = 3.0
BLOCK_SAMPLES = 2**17
"""The server sends this many at a time."""

_GREETING = struct.Struct(">4sII")
_COMMAND = struct.Struct(">BI")
_CODES = {
    Setting.FREQUENCY: 1,
    Setting.SAMPLE_RATE: 2,
    Setting.GAIN_MODE: 3,
    Setting.GAIN: 4,
    Setting.PPM: 5,
    Setting.DIRECT_SAMPLING: 9,
    Setting.BIAS_TEE: 14,
}
COUNTER_ON = _COMMAND.pack(7, 1)
COUNTER_OFF = _COMMAND.pack(7, 0)


def encode(steps: Iterable[Step]) -> bytes:
    """The commands for `steps`. The protocol has none for the bandwidth."""
    return b"".join(
        _COMMAND.pack(_CODES[setting], value % 2**32)
        for setting, value in steps
        if setting is not Setting.BANDWIDTH
    )


def parse_address(address: str) -> tuple[str, int]:
    if parts := split_address(address, DEFAULT_PORT):
        return parts
    raise SourceError(
        f"{address!r} is not the address of an rtl_tcp server: write rtl_tcp://HOST or "
        "rtl_tcp://HOST:PORT, with a port from 1 to 65535"
    )


def connect(host: str, port: int, name: str) -> socket.socket:
    try:
        link = socket.create_connection((host, port), ANSWER_SECONDS)
    except OSError as error:
        raise LinkError(
            f"cannot connect to {name} ({error.strerror or error}): check the host and the port, "
            "and that rtl_tcp runs there with -a set to an address that you can reach"
        ) from error
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return link


def read_greeting(link: socket.socket, name: str) -> int:
    """The number of the server's tuner."""
    greeting = b""
    deadline = time.monotonic() + ANSWER_SECONDS
    try:
        while len(greeting) < _GREETING.size and b"RTL0".startswith(greeting[:4]):
            link.settimeout(max(deadline - time.monotonic(), 0.001))
            if not (more := link.recv(_GREETING.size - len(greeting))):
                raise ConnectionError
            greeting += more
    except TimeoutError as error:
        raise LinkError(
            f"{name} sends no greeting: it serves one client at a time, so close the other one"
        ) from error
    except OSError as error:
        raise LinkError(f"{name} hung up before its greeting: restart rtl_tcp") from error
    if not greeting.startswith(b"RTL0"):
        raise SourceError(
            f"{name} greets with {greeting!r} instead of RTL0, so it is not an rtl_tcp server: "
            "check the port"
        )
    link.settimeout(ANSWER_SECONDS)
    return _GREETING.unpack(greeting)[1]
