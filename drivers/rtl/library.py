"""Loading librtlsdr through pyrtlsdr, and finding and opening a dongle with it.

Only pyrtlsdr's bindings are used. Its `RtlSdr` class frees the handle whenever a call fails, from
whichever thread made the call, and then goes on passing it to C.
"""

import ctypes
import importlib
import re
from pathlib import Path
from types import ModuleType

from sfft_sdr.drivers.radio.device import LinkError
from sfft_sdr.drivers.rtl.tuners import R828D, UPCONVERTED_R828D, Tuner, tuner_numbered
from sfft_sdr.drivers.source import SourceError

_INSTALL = 'run pip install ".[rtlsdr]" in your clone of sfft-sdr'
_NO_DRIVER = "has no usable USB driver: on Windows, install WinUSB for it with Zadig"
_OPEN_FAULTS = {
    -3: "may not be opened by this user: install the udev rules (Debian and Ubuntu: "
    "sudo apt install rtl-sdr), join the group plugdev, and plug it in again",
    -5: _NO_DRIVER,
    -6: "is busy: close the program that uses it, or unload the TV driver with "
    "sudo modprobe -r dvb_usb_rtl28xxu",
    -12: _NO_DRIVER,
}


def load_bindings() -> ModuleType:
    """pyrtlsdr's module of ctypes declarations, whose `librtlsdr` is the C library."""
    try:
        return importlib.import_module("rtlsdr.librtlsdr")
    except ModuleNotFoundError as error:
        raise SourceError(f"an RTL-SDR needs pyrtlsdr ({error}): {_INSTALL}") from error
    except (ImportError, OSError) as error:
        raise SourceError(
            f"the C library librtlsdr is missing or cannot be loaded: {_INSTALL}, which brings one"
        ) from error
    except AttributeError as error:
        raise SourceError(
            f"the C library librtlsdr is too old for pyrtlsdr ({error}): {_INSTALL}, which "
            "brings one that fits"
        ) from error


def find_dongle(library: ctypes.CDLL, address: str) -> int:
    """The index of the dongle at `address`: nothing, an index below 100, or a serial."""
    count = library.rtlsdr_get_device_count()
    if not count:
        raise LinkError("no RTL-SDR was found: plug one in, or try another USB port")
    # Most serials are digits too, and 00000001 must not be taken for the second dongle.
    is_index = re.fullmatch(r"([1-9]?[0-9])?", address)
    if is_index and int(address or 0) < count:
        return int(address or 0)
    serials = [_usb_strings(library, index)[2] for index in range(count)]
    if not is_index and address in serials:
        return serials.index(address)
    present = ", ".join(
        f"rtlsdr:{index} (serial {serial or 'unreadable'})" for index, serial in enumerate(serials)
    )
    kind = "index" if is_index else "serial"
    raise LinkError(f"no RTL-SDR has the {kind} {address!r}: choose from {present}")


def open_dongle(library: ctypes.CDLL, index: int, name: str) -> tuple[ctypes.c_void_p, Tuner]:
    """A handle, which the caller must close, and the tuner behind it."""
    is_v4 = _usb_strings(library, index)[:2] == ["RTLSDRBlog", "Blog V4"]
    if is_v4 and _predates_v4(library):
        raise SourceError(
            f"{name} is an RTL-SDR Blog V4, which {library._name} would tune wrongly: run "
            "rtl_tcp from rtl-sdr 2.0 or later, and use the source rtl_tcp://127.0.0.1"
        )
    handle = ctypes.c_void_p()
    # Even a lack of permission may pass: udev grants it a moment after the dongle appears.
    if (code := library.rtlsdr_open(ctypes.byref(handle), index)) < 0:
        fault = _OPEN_FAULTS.get(code, f"cannot be opened (USB error {code}): plug it in again")
        raise LinkError(f"{name} {fault}")
    try:
        tuner = tuner_numbered(library.rtlsdr_get_tuner_type(handle), name)
    except LinkError:
        library.rtlsdr_close(handle)
        raise
    return handle, UPCONVERTED_R828D if is_v4 and tuner is R828D else tuner


def _usb_strings(library: ctypes.CDLL, index: int) -> list[str]:
    """Maker, product and serial. They are empty where the dongle may not be opened."""
    buffers = [(ctypes.c_ubyte * 256)() for _ in range(3)]
    library.rtlsdr_get_device_usb_strings(index, *buffers)
    return [bytes(buffer).partition(b"\0")[0].decode("ascii", "replace") for buffer in buffers]


def _predates_v4(library: ctypes.CDLL) -> bool:
    """librtlsdr has no version to ask for, but one that knows the V4 holds its name."""
    path = Path(library._name)
    return path.is_file() and b"Blog V4" not in path.read_bytes()
