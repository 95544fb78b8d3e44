"""Where a radio is on the network."""

from contextlib import suppress
from urllib.parse import urlsplit


def split_address(address: str, default_port: int | None = None) -> tuple[str, int] | None:
    """The parts of ``HOST:PORT``, ``[IPV6]:PORT`` or, given a default, ``HOST``. Else None."""
    with suppress(ValueError):
        parts = urlsplit(f"//{address}")
        host, port = parts.hostname, default_port if parts.port is None else parts.port
        if host and port and parts.netloc == address.removesuffix("/") and "@" not in address:
            host.encode("idna")  # The socket would raise the same UnicodeError.
            return host, port
    return None
