"""An RTL-SDR on USB, through librtlsdr.

Only pyrtlsdr's bindings are used. Its `RtlSdr` class frees the handle whenever a call fails, from
whichever thread made the call, and then goes on passing it to C.
"""

import ctypes
import importlib
import math
import re
import sys
import threading
import time
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

from sfft_sdr.common.units import format_hz
from sfft_sdr.drivers.radio.device import LinkError
from sfft_sdr.drivers.rtl.dongle import (
    DEAF_V4,
    UPCONVERTED_R828D,
    Dongle,
    Setting,
    Step,
    Tuner,
    tuner_numbered,
)
from sfft_sdr.drivers.rtl.stream import SampleStream
from sfft_sdr.drivers.source import SourceError
from sfft_sdr.drivers.tuning import Tuning

STOP_SECONDS = 3.0
"""librtlsdr may take two of its one-second polls to notice that it was cancelled."""

_UPCONVERTING = {
    "Blog V4": "rtl-sdr 2.0 or later",
    "Blog V4L": "the newest release of rtlsdrblog/rtl-sdr-blog",
}
"""RTL-SDR Blog's models that need a library which knows them, and where to find one."""
_ALREADY_IN_FORCE = -2
_TRANSFERS = 32
_TRANSFER_SECONDS = 0.015
_TRANSFER_UNIT = 8192
"""In samples. librtlsdr silently replaces a size that does not suit USB."""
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


class RtlSdrDevice(Dongle):
    """The dongle at `address`, which is empty for the first, an index or a serial.

    It is read asynchronously, because a synchronous read can block for ever and need not join up
    with the one before.
    """

    def __init__(self, address: str) -> None:
        self._bindings = load_bindings()
        self._library = self._bindings.librtlsdr
        index = _find_dongle(self._library, address)
        name = f"RTL-SDR {address or index}"
        self._handle, tuner = _open_dongle(self._library, index, name)
        if not self._bindings.tuner_set_bandwidth_supported:
            tuner = replace(tuner, bandwidth_hz=())
        remedy = "plug it in again, without a hub"
        super().__init__(name, tuner, SampleStream(name, remedy=remedy, burst=6 * _TRANSFER_UNIT))
        self._gone = f"{name} was unplugged or has failed: plug it in again"
        self._reader: threading.Thread | None = None
        self._stopping = self._closed = False

    def tune(self, tuning: Tuning) -> Tuning:
        if tuning.direct_sampling != "off" and self._tuner.center_hz == UPCONVERTED_R828D.center_hz:
            raise SourceError(f"{self.name} is an RTL-SDR Blog V4, which ", *DEAF_V4)
        return super().tune(tuning)

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        self.interrupt()
        # librtlsdr can hang on a wedged dongle. The handle then stays with this thread, which
        # frees it only after the reader has let go.
        closer = threading.Thread(target=self._release, name="rtlsdr-close", daemon=True)
        try:
            closer.start()
        except RuntimeError:  # The interpreter is exiting, and that frees the dongle.
            self._library.rtlsdr_set_bias_tee(self._handle, 0)
        else:
            closer.join(STOP_SECONDS)

    def _release(self) -> None:
        self._library.rtlsdr_set_bias_tee(self._handle, 0)
        self._stop_reader(math.inf)
        self._library.rtlsdr_close(self._handle)

    def _apply(self, steps: list[Step]) -> None:
        # Cancelling throws away the queued transfers, and with them all of the old tuning.
        if not self._stop_reader(STOP_SECONDS):
            raise self._stream.fail(self._gone)
        self._stream.check()
        for setting, value in steps:
            self._set(setting, value)

    def _set(self, setting: Setting, value: int) -> None:
        # pyrtlsdr declares some of the results as unsigned.
        code = ctypes.c_int(getattr(self._library, setting.function)(self._handle, value)).value
        if code >= 0 or (setting is Setting.PPM and code == _ALREADY_IN_FORCE):
            return
        # The codes do not tell a refusal from a dongle that is gone, but a harmless write does.
        if self._library.rtlsdr_set_testmode(self._handle, 0) < 0:
            raise LinkError(self._gone)
        remedy = "try another value"
        if setting is Setting.FREQUENCY:
            remedy = f"its oscillator may not lock there, so {remedy}"
        refusal = f"{self.name} refused {_describe(setting, value)} (error {code})"
        raise SourceError(f"{refusal}: {remedy}")

    def _resume(self, rate: float) -> None:
        # Another program may have left the counter or the digital AGC on. This clears both.
        cleared = self._library.rtlsdr_set_testmode(self._handle, 0)
        if cleared < 0 or self._library.rtlsdr_reset_buffer(self._handle) < 0:
            raise LinkError(self._gone)
        self._stopping = False
        self._reader = threading.Thread(target=self._drain, args=[rate], name="rtlsdr", daemon=True)
        self._reader.start()

    def _stop_reader(self, seconds: float) -> bool:
        """Whether the reader has ended within the time."""
        self._stopping = True
        deadline = time.monotonic() + seconds
        while self._reader and self._reader.is_alive():
            if time.monotonic() > deadline:
                return False
            # Repeated, since a cancellation that comes before the reading has begun is ignored.
            self._library.rtlsdr_cancel_async(self._handle)
            self._reader.join(0.01)
        return True

    def _drain(self, rate: float) -> None:
        size = math.ceil(_TRANSFER_SECONDS * rate / _TRANSFER_UNIT) * _TRANSFER_UNIT
        queued = _TRANSFERS * size

        def arrived(buffer: Any, length: int, _context: None) -> None:
            if length != 2 * size:
                # Samples may be missing before it, in it or after it.
                self._stream.cut(unsettled=length // 2, lost=size - length // 2)
            backlog = round(rate * self._stream.feed(ctypes.string_at(buffer, length & ~1)))
            if backlog > queued * 3 // 4:
                # The queue may have run full. No flag says so, and the gap would lie behind it.
                self._stream.cut(unsettled=queued + size, lost=max(0, backlog - queued))

        callback = self._bindings.rtlsdr_read_async_cb_t(arrived)
        self._library.rtlsdr_read_async(self._handle, callback, None, _TRANSFERS, 2 * size)
        if not self._stopping:
            self._stream.fail(self._gone)


def _describe(setting: Setting, value: int) -> str:
    match setting:
        case Setting.FREQUENCY:
            return f"the frequency {format_hz(value)}"
        case Setting.SAMPLE_RATE:
            return f"the sample rate {format_hz(value, 'S/s')}"
        case Setting.BANDWIDTH if value:
            return f"the bandwidth {format_hz(value)}"
        case Setting.GAIN:
            return f"the gain {value / 10:g} dB"
        case Setting.PPM:
            return f"the clock correction {value} ppm"
    return f"the {setting.name.lower().replace('_', ' ')} setting"


def load_bindings() -> ModuleType:
    """pyrtlsdr's module of ctypes declarations, whose `librtlsdr` is the C library."""
    try:
        # pyrtlsdrlib prints each file that it fails to load, which would spoil JSON and CSV.
        with redirect_stdout(sys.stderr):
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


def library_path(library: ctypes.CDLL) -> Path:
    """The name under which it was loaded. Despite its underscore, ctypes documents `_name`."""
    return Path(library._name)


def _find_dongle(library: ctypes.CDLL, address: str) -> int:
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


def _open_dongle(library: ctypes.CDLL, index: int, name: str) -> tuple[ctypes.c_void_p, Tuner]:
    """A handle, which the caller must close, and the tuner behind it."""
    maker, model, _ = _usb_strings(library, index)
    upconverts = maker == "RTLSDRBlog" and model in _UPCONVERTING
    if upconverts and _predates(library, model):
        raise SourceError(
            f"{name} is an RTL-SDR {model}, which {library_path(library)} would tune wrongly: "
            f"run rtl_tcp from {_UPCONVERTING[model]}, and use the source rtl_tcp://127.0.0.1"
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
    return handle, replace(tuner, center_hz=UPCONVERTED_R828D.center_hz) if upconverts else tuner


def _usb_strings(library: ctypes.CDLL, index: int) -> list[str]:
    """Maker, product and serial. They are empty where the dongle may not be opened."""
    buffers = [(ctypes.c_ubyte * 256)() for _ in range(3)]
    library.rtlsdr_get_device_usb_strings(index, *buffers)
    return [bytes(buffer).partition(b"\0")[0].decode("ascii", "replace") for buffer in buffers]


def _predates(library: ctypes.CDLL, model: str) -> bool:
    """librtlsdr has no version to ask for, but one that knows the model holds its name."""
    path = library_path(library)
    return path.is_file() and model.encode() not in path.read_bytes()
