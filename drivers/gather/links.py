"""The two ways to carry bytes to a device and back."""

import re
import socket
from abc import ABC, abstractmethod

import serial

from sfft_sdr.drivers.radio import LinkError
from sfft_sdr.drivers.radio.network import Server
from sfft_sdr.drivers.source import SourceError

DEFAULT_BAUD = 115200
SILENCE_SECONDS = 0.5
"""After this long without a byte, a message that has begun will not be finished."""

_FASTEST_BAUD = 100_000_000
_PIECE_PAYLOAD = 17 * 1024
_PIECE_BITS = 10 * (_PIECE_PAYLOAD + 20)
"""With start and stop bits. That holds any message of sfft-gather, and the default request."""


class Link(ABC):
    """A byte stream to a device. Its methods raise OSError once it is broken."""

    name: str
    remedy: str
    """What to check when nothing answers."""
    piece_seconds = 0.0
    """How long one message can take, where that is known."""
    largest_payload = 1 << 32
    """The longest payload, in bytes, that can be sent within `piece_seconds`."""

    @abstractmethod
    def send(self, data: bytes) -> None: ...

    @abstractmethod
    def receive(self) -> bytes:
        """What has arrived, or nothing after `SILENCE_SECONDS`."""

    @abstractmethod
    def interrupt(self) -> None:
        """From another thread: end a waiting `receive`."""

    @abstractmethod
    def close(self) -> None: ...


class TcpLink(Link):
    """A TCP connection to `address`, which is ``HOST:PORT``."""

    remedy = (
        "check the host and the port, that sfft-gather runs there with that --listen, and that "
        "any --allow names this computer"
    )

    def __init__(self, address: str) -> None:
        server = Server.at("gather", address)
        self.name, self._socket = server.url, server.connect(self.remedy)
        self._socket.settimeout(SILENCE_SECONDS)

    def send(self, data: bytes) -> None:
        self._socket.sendall(data)

    def receive(self) -> bytes:
        try:
            data = self._socket.recv(1 << 18)
        except TimeoutError as error:
            if error.errno:  # The system's own, which means that the connection is dead.
                raise
            return b""
        if not data:
            raise ConnectionError("the other end hung up")
        return data

    def interrupt(self) -> None:
        self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._socket.close()


class SerialLink(Link):
    """The serial line at `address`, which is ``PORT`` or ``PORT@BAUD``."""

    remedy = "check the cable and the baud rate, and that sfft-gather serves the other end"
    largest_payload = _PIECE_PAYLOAD

    def __init__(self, address: str) -> None:
        match = re.fullmatch(r"([^@\0]+)(?:@([0-9]{1,9}))?", address)
        if not match or not 0 < (baud := int(match[2] or DEFAULT_BAUD)) <= _FASTEST_BAUD:
            raise SourceError(
                f"{address!r} is not a serial port: write serial:PORT or serial:PORT@BAUD, "
                "as in serial:/dev/ttyACM0 or serial:COM3@921600"
            )
        self.name = f"serial:{match[1]}"
        self.piece_seconds = _PIECE_BITS / baud
        try:
            self._port = serial.Serial(
                match[1],
                baud,
                timeout=SILENCE_SECONDS,
                write_timeout=SILENCE_SECONDS + self.piece_seconds,
                exclusive=True,
            )
        except (ValueError, NotImplementedError) as error:
            raise SourceError(
                f"cannot open {self.name} at {baud} baud ({error}): give a rate that it has"
            ) from error
        except OSError as error:
            raise LinkError(
                f"cannot open {self.name} ({error.strerror or error}): check the port's name and "
                "permissions, and that no other program has it open"
            ) from error

    def send(self, data: bytes) -> None:
        self._port.write(data)

    def receive(self) -> bytes:
        return self._port.read(max(1, self._port.in_waiting))

    def interrupt(self) -> None:
        self._port.cancel_read()

    def close(self) -> None:
        self._port.close()
