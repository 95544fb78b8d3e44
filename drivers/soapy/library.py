"""Loads SoapySDR's C library, declares the functions that are used, and takes over its log.

SoapySDR's own Python module is not on PyPI, and a virtual environment cannot see the system's.
"""

import atexit
import ctypes
import ctypes.util
import logging
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from ctypes import (
    POINTER,
    c_bool,
    c_char_p,
    c_double,
    c_int,
    c_long,
    c_longlong,
    c_size_t,
    c_void_p,
)
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from sfft_sdr.common.notices import Notice
from sfft_sdr.drivers.source import SourceError

_LOG_FATAL, _LOG_ERROR, _LOG_WARNING = 1, 3, 4
_INSTALL = {
    "darwin": "run `brew install soapysdr`, and install your radio's module, such as soapyhackrf",
    "win32": "install PothosSDR or radioconda, and put the folder of SoapySDR.dll on PATH",
}
_INSTALL_ON_LINUX = (
    "install it with your radio's module, as by "
    "`sudo apt install --no-install-recommends soapysdr-module-hackrf`"
)

_log = logging.getLogger(__name__)
_this_thread = threading.local()


class Range(ctypes.Structure):
    _fields_ = (("minimum", c_double), ("maximum", c_double), ("step", c_double))


class Kwargs(ctypes.Structure):
    _fields_ = (("size", c_size_t), ("keys", POINTER(c_char_p)), ("vals", POINTER(c_char_p)))


class ArgInfo(ctypes.Structure):
    _fields_ = (
        *((name, c_char_p) for name in ("key", "value", "name", "description", "units")),
        ("type", c_int),
        ("range", Range),
        ("numOptions", c_size_t),
        ("options", c_void_p),
        ("optionNames", c_void_p),
    )


_CHANNEL = (c_void_p, c_int, c_size_t)
"""The device, the direction and the channel, with which most functions begin."""
_STREAM = (c_void_p, c_void_p)
_COUNT, _TEXTS, _RANGES = POINTER(c_size_t), POINTER(c_char_p), POINTER(Range)
_STREAM_FORM = (c_int, c_char_p, POINTER(c_size_t), c_size_t, POINTER(Kwargs))

# The result and then the arguments. A failure shows in lastStatus, so a status is not needed.
_DEVICE_FUNCTIONS: dict[str, tuple[Any, ...]] = {
    "lastStatus": (c_int,),
    "lastError": (c_char_p,),
    "make": (c_void_p, POINTER(Kwargs)),
    "unmake": (None, c_void_p),
    "getSettingInfo": (POINTER(ArgInfo), c_void_p, _COUNT),
    "writeSetting": (None, c_void_p, c_char_p, c_char_p),
    "listAntennas": (_TEXTS, *_CHANNEL, _COUNT),
    "setAntenna": (None, *_CHANNEL, c_char_p),
    "listGains": (_TEXTS, *_CHANNEL, _COUNT),
    "hasGainMode": (c_bool, *_CHANNEL),
    "setGainMode": (None, *_CHANNEL, c_bool),
    "setGainElement": (None, *_CHANNEL, c_char_p, c_double),
    "getGainRange": (Range, *_CHANNEL),
    "listFrequencies": (_TEXTS, *_CHANNEL, _COUNT),
    "setFrequency": (None, *_CHANNEL, c_double, POINTER(Kwargs)),
    "setFrequencyComponent": (None, *_CHANNEL, c_char_p, c_double, POINTER(Kwargs)),
    "getFrequencyComponent": (c_double, *_CHANNEL, c_char_p),
    "getFrequencyRangeComponent": (_RANGES, *_CHANNEL, c_char_p, _COUNT),
    **{f"set{x}": (None, *_CHANNEL, c_double) for x in ("Gain", "SampleRate", "Bandwidth")},
    **{f"get{x}": (c_double, *_CHANNEL) for x in ("Gain", "SampleRate", "Bandwidth", "Frequency")},
    **{
        f"get{x}Range": (_RANGES, *_CHANNEL, _COUNT)
        for x in ("SampleRate", "Bandwidth", "Frequency")
    },
    "getStreamFormats": (_TEXTS, *_CHANNEL, _COUNT),
    "getNativeStreamFormat": (c_void_p, *_CHANNEL, POINTER(c_double)),
    "setupStream": (c_void_p, c_void_p, *_STREAM_FORM),
    "getStreamMTU": (c_size_t, *_STREAM),
    "activateStream": (c_int, *_STREAM, c_int, c_longlong, c_size_t),
    "readStream": (
        *(c_int, *_STREAM, POINTER(c_void_p), c_size_t),
        *(POINTER(c_int), POINTER(c_longlong), c_long),
    ),
    "deactivateStream": (c_int, *_STREAM, c_int, c_longlong),
    "closeStream": (None, *_STREAM),
}


class CallFailed(SourceError):
    """A module has reported an error. The message is its own."""


class Library:
    """The C interface of SoapySDR 0.7 or later."""

    def __init__(self, dll: ctypes.CDLL) -> None:
        self._dll = dll
        self.version = _declare(dll.SoapySDR_getLibVersion, c_char_p)().decode()
        api = _declare(dll.SoapySDR_getAPIVersion, c_char_p)().decode()
        number = tuple(map(int, api.split(".")[:2]))
        if number < (0, 7):
            raise SourceError(f"SoapySDR {self.version} is too old: install 0.7 or later")
        self._functions = {
            name: _declare(getattr(dll, f"SoapySDRDevice_{name}"), *types)
            for name, types in _DEVICE_FUNCTIONS.items()
        }
        self._before_0_8 = number < (0, 8)
        if self._before_0_8:  # The stream comes back through an argument, and the C library frees.
            setup = self._functions["setupStream"]
            _declare(setup, None, c_void_p, POINTER(c_void_p), *_STREAM_FORM)
            free = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).free
        else:
            free = dll.SoapySDR_free
        self.free = _declare(free, None, c_void_p)
        self.free_texts = _declare(dll.SoapySDRStrings_clear, None, POINTER(_TEXTS), c_size_t)
        self.free_infos = _declare(dll.SoapySDRArgInfoList_clear, None, POINTER(ArgInfo), c_size_t)
        dll.SoapySDR_registerLogHandler(_on_log)
        # A module may still log when the interpreter has gone.
        atexit.register(dll.SoapySDR_setLogLevel, _LOG_FATAL)

    def call(self, name: str, *arguments: object) -> Any:
        """Call ``SoapySDRDevice_NAME``. Raises `CallFailed` if the module throws an exception."""
        result = self._functions[name](*arguments)
        if self._functions["lastStatus"]():
            raise CallFailed(self._functions["lastError"]().decode(errors="replace"))
        return result

    def module_files(self) -> list[Path]:
        """The modules that are installed. None is loaded, and none searches for devices."""
        found = _declare(self._dll.SoapySDR_listModules, _TEXTS, _COUNT)(count := c_size_t())
        paths = [Path(os.fsdecode(path)) for path in found[: count.value]]
        self.free_texts(found, count)
        return paths

    def setup_stream(self, device: int, *form: object) -> int:
        if not self._before_0_8:
            return int(self.call("setupStream", device, *form))
        stream = c_void_p()
        self.call("setupStream", device, stream, *form)
        return stream.value or 0


@cache
def load_library() -> Library:
    """Raises SourceError, with the remedy, if the library is missing or too old."""
    for name in _candidates():
        with suppress(OSError):
            return Library(ctypes.CDLL(name))
    remedy = _INSTALL.get(sys.platform, _INSTALL_ON_LINUX)
    raise SourceError(f"the SoapySDR library is missing: {remedy}")


@contextmanager
def logged_errors_raised() -> Iterator[None]:
    """Raise `CallFailed` if a module logs an error within. Some tell of a failure only so."""
    _this_thread.errors = errors = list[str]()
    try:
        yield
    finally:
        del _this_thread.errors
    if errors:
        raise CallFailed(errors[0])


def _candidates() -> Iterator[str]:
    """A conda environment's own library comes first, and Homebrew's is not searched by itself."""
    prefix = Path(sys.prefix)
    yield from map(str, sorted(prefix.glob("lib/libSoapySDR.*")))
    yield from map(str, prefix.glob("Library/bin/SoapySDR.dll"))
    if found := ctypes.util.find_library("SoapySDR"):
        yield found
    yield from ("libSoapySDR.so.0.8", "libSoapySDR.so.0.7", "/opt/homebrew/lib/libSoapySDR.dylib")


def _declare(function: Any, result: object, *arguments: object) -> Any:
    function.restype, function.argtypes = result, arguments
    return function


@ctypes.CFUNCTYPE(None, c_int, c_char_p)
def _on_log(level: int, message: bytes) -> None:
    """The library's own handler would print every step, and a letter for each overflow."""
    text = message.decode(errors="replace").strip()
    if level <= _LOG_ERROR and hasattr(_this_thread, "errors"):
        _this_thread.errors.append(text)
    elif level <= _LOG_WARNING:
        _warn_once(text)
    else:
        _log.debug("SoapySDR: %s", text)


@lru_cache(maxsize=64)
def _warn_once(text: str) -> None:
    Notice(f"SoapySDR: {text}").publish()
