"""Reaching a radio over TCP."""

import socket
from contextlib import suppress
from typing import NamedTuple, Self
from urllib.parse import urlsplit

from sfft_sdr.drivers.radio.device import LinkError
from sfft_sdr.drivers.source import SourceError

ANSWER_SECONDS = 3.0


class Server(NamedTuple):
    host: str
    port: int
    url: str

    @classmethod
    def at(cls, scheme: str, address: str, default_port: int | None = None) -> Self:
        """Read ``HOST:PORT``, ``[IPV6]:PORT`` or, given a default port, ``HOST``."""
        with suppress(ValueError):
            parts = urlsplit(f"//{address}")
            host, port = parts.hostname, default_port if parts.port is None else parts.port
            if host and port and parts.netloc == address.removesuffix("/") and "@" not in address:
                host.encode("idna")  # The socket would raise the same UnicodeError.
                return cls(host, port, f"{scheme}://{f'[{host}]' if ':' in host else host}:{port}")
        form = f"{scheme}://HOST{'[:PORT]' if default_port else ':PORT'}"
        raise SourceError(f"{address!r} is no address: write {form}, with a port from 1 to 65535")

    def connect(self, remedy: str) -> socket.socket:
        """Connect within `ANSWER_SECONDS`, or raise a `LinkError` that gives `remedy`."""
        try:
            link = socket.create_connection((self.host, self.port), ANSWER_SECONDS)
        except OSError as error:
            cause = error.strerror or error
            raise LinkError(f"cannot connect to {self.url} ({cause}): {remedy}") from error
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return link
