"""Which addresses libiio may be given.

It searches the network for radios when an address is empty or does not resolve. So names are
looked up here, and libiio sees only numbers.
"""

import re
import socket
from collections.abc import Callable

from sfft_sdr.drivers.radio.device import LinkError
from sfft_sdr.drivers.source import SourceError

_USB = re.compile(r"usb:(\d+\.\d+(\.\d+)?)?", re.ASCII)
_IP = re.compile(r"ip:(\w[\w.-]{0,252})(?::(\d{1,5}))?", re.ASCII)
_IIOD_PORT = 30431


def direct_uri(
    uri: str, libiio: tuple[int, int], resolve: Callable[[str], str] = socket.gethostbyname
) -> str:
    """`uri` in a form that leads that version of `libiio` straight to one radio."""
    if _USB.fullmatch(uri):
        return uri
    match = _IP.fullmatch(uri)
    if not match:
        raise SourceError(
            f"{uri!r} is not the address of a Pluto: write pluto for the one on USB, "
            "pluto:usb:BUS.DEVICE.INTERFACE, or pluto:ip:HOST as in pluto:ip:192.168.2.1"
        )
    host, suffix = match[1], _port_suffix(int(match[2] or _IIOD_PORT), libiio)
    try:
        return f"ip:{resolve(host)}{suffix}"
    except (OSError, UnicodeError):
        raise LinkError(
            f"cannot find the host {host!r}: check the name and the cable, or give the Pluto's "
            "IPv4 address, as in pluto:ip:192.168.2.1"
        ) from None


def _port_suffix(port: int, libiio: tuple[int, int]) -> str:
    if port == _IIOD_PORT:
        return ""
    if not 0 < port < 2**16:
        raise SourceError(f"the Pluto's port must lie from 1 to 65535, not {port}")
    if libiio < (0, 24):
        # It would take the port for part of a name, fail to resolve that, and start searching.
        raise SourceError("a port in a Pluto's address needs libiio 0.24: upgrade, or leave it out")
    return f":{port}"
