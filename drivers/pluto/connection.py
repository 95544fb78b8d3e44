"""Every call into pyadi-iio and libiio, with their errors turned into `SourceError`.

Neither has a public way to reach or free its buffers. Their private attributes are used in this
module alone, and pyproject.toml bounds their versions.
"""

import errno
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from sfft_sdr.drivers.pluto.attributes import ADC, DAC, PHY, RATE, Attribute
from sfft_sdr.drivers.pluto.library import direct_uri, load_libraries
from sfft_sdr.drivers.radio.device import LinkError
from sfft_sdr.drivers.source import SourceError
from sfft_sdr.drivers.tuning import Span

TIMEOUT_S = 3.0
"""How long the radio may take to answer. A change of rate recalibrates it, which is slowest."""

# The radio runs Linux and sends its numbers, whatever the host is: 95 is EOPNOTSUPP there.
_REFUSALS = {errno.EINVAL, errno.ERANGE, errno.EPERM, errno.ENOENT, errno.EFAULT, 95}
_NO_SAMPLES_IN_TIME = 110
_BUSY = "is busy: close the other program that uses it"
_CLOSING_S = 0.05
"""The radio frees a buffer only after it has confirmed the closing. An estimate of the delay."""
_PROBE_SAMPLES = 1024


class PlutoConnection:
    """A link to one Pluto. Only `interrupt` and `close` may come from another thread."""

    def __init__(self, uri: str) -> None:
        adi, iio = load_libraries()
        self.uri = uri
        self._new_buffer = iio.Buffer
        self.interrupted = threading.Event()
        self._lost = False
        self._calling = threading.RLock()
        self._freeing = threading.Lock()
        self._timeout_s = 0.0
        try:
            # Made here because pyadi-iio would report any fault, and Ctrl-C, as "No device found".
            self._context = iio.Context(direct_uri(uri, iio.version[:2]))
        except OSError as error:
            raise _unreachable(uri, error) from None
        if missing := [name for name in (PHY, ADC, DAC) if not self._context.find_device(name)]:
            _free(self._context, "_context")
            raise SourceError(f"{uri} is not a Pluto, as it has no {missing[0]}: check the address")
        self.facts: dict[str, str] = dict(self._context.attrs)
        """What the firmware says of itself, such as ``hw_model`` and ``fw_version``."""
        self._pluto = adi.Pluto(self._context)

    def has(self, attribute: Attribute) -> bool:
        with self._call(f"find the {attribute.label}"):
            return self._find(attribute) is not None

    def get(self, attribute: Attribute) -> str:
        """The value alone: a gain is followed by its unit, a calibration mode by a phase."""
        return next(iter(self._words(attribute)), "")

    def number(self, attribute: Attribute) -> float:
        return self._numbers(attribute, 1)[0]

    def choices(self, attribute: Attribute) -> list[str]:
        """What the radio publishes as allowed."""
        return self._words(attribute.available)

    def span(self, attribute: Attribute) -> Span:
        """The range that is published as ``[low step high]``."""
        low, _, high = self._numbers(attribute.available, 3)
        return Span(low, high)

    def set(self, attribute: Attribute, value: object) -> None:
        with self._call(f"set the {attribute.label} to {value}"):
            if attribute == RATE:
                # pyadi-iio also loads the FIR filter that the rate needs.
                self._pluto.sample_rate = int(str(value))
            else:
                self._require(attribute).value = str(value)

    def ensure(self, attribute: Attribute, value: object) -> None:
        """Set the value, unless it is already in force."""
        if not self._has_value(attribute, value):
            self.set(attribute, value)

    def confirm(self, attribute: Attribute, value: object) -> None:
        """As `ensure`, but raise `SourceError` unless the value then reads back."""
        self.ensure(attribute, value)
        if not self._has_value(attribute, value):
            raise SourceError(
                f"the Pluto's {attribute.label} reads {self.get(attribute)} after being set to "
                f"{value}: restart the radio and try again"
            )

    def receiver_is_free(self) -> bool:
        """Whether no other program receives. Our own buffer must be closed.

        The radio's server lets a second reader share the first one's buffer, and from firmware
        v0.34 it reports no error for a change of that buffer. But it never shares a cyclic one.
        So this opens a small cyclic receive buffer, and closes it unread.
        """
        adc = self._pluto._rxadc
        with self._call("set up its buffers"):
            for name in ("voltage0", "voltage1"):
                adc.find_channel(name).enabled = True
            return _unless_busy(
                lambda: _free(self._new_buffer(adc, _PROBE_SAMPLES, True), "_buffer")
            )

    def claim_receiver(self, blocks: int = 1) -> None:
        """Prepare to receive, or raise `LinkError` with nothing changed if the radio is in use."""
        if not self.receiver_is_free():
            raise self._busy()
        self.queue_blocks(blocks)

    def queue_blocks(self, count: int) -> None:
        """Choose how many blocks the radio's kernel fills ahead. No buffer may be open."""
        with self._call("set up its buffers"):
            if not _unless_busy(lambda: self._pluto._rxadc.set_kernel_buffers_count(count)):
                raise self._busy()

    def is_receiving(self, n: int) -> bool:
        """Whether the radio is already filling blocks of `n` samples."""
        return self._pluto._rxbuf is not None and self._pluto.rx_buffer_size == n

    def receive(self, n: int, seconds: float, blocks: int) -> bytearray:
        """The next of a queue of `blocks`, of `n` samples that take `seconds`. It may be short."""
        with self._call("deliver samples", streaming=True):
            if self._pluto.rx_buffer_size != n:
                self.stop_receiving()
            if self._pluto._rxbuf is None:
                # Another program may have come since the last buffer was closed.
                self.claim_receiver(blocks)
                # The radio itself gives up after half of this.
                self._wait_at_most(TIMEOUT_S + 2 * seconds)
                self._pluto.rx_buffer_size = n
                self._pluto._rx_init_channels()
            # Checked once the buffer exists, so that no interrupt can fall between the two.
            if self.interrupted.is_set():
                raise LinkError(f"reading from the Pluto at {self.uri} was interrupted")
            # `rx()` would convert every sample to complex128, which takes six times as long.
            buffer = self._pluto._rxbuf
            try:
                buffer.refill()
            except OSError:
                # Otherwise libiio says goodbye to the buffer, and waits out a second timeout.
                buffer.cancel()
                raise
            return buffer.read()

    def stop_receiving(self) -> None:
        """Drop the receive buffer, and with it whatever the radio has queued."""
        self._drop_buffer("_rxbuf")
        with self._call("set its timeout"):
            self._wait_at_most(TIMEOUT_S)

    def repeat(self, waveform: np.ndarray) -> None:
        """Feed `waveform` to the transmit path over and over. For the loopback test alone."""
        with self._call("take the test tones"):
            self._pluto.tx_cyclic_buffer = True
            self._pluto.tx(waveform)

    def stop_repeating(self) -> None:
        self._drop_buffer("_txbuf")

    def interrupt(self) -> None:
        self.interrupted.set()
        with self._freeing:
            if (buffer := self._pluto._rxbuf) is not None:
                buffer.cancel()

    def close(self) -> None:
        self.interrupt()
        with self._calling:
            self._lost = True
            self._drop_buffer("_rxbuf")
            self._drop_buffer("_txbuf")
            _free(self._context, "_context")

    @contextmanager
    def _call(self, action: str, *, streaming: bool = False) -> Iterator[None]:
        pluto = f"the Pluto at {self.uri}"
        with self._calling:
            if self._lost:
                raise LinkError(f"the link to {pluto} is closed: open it again")
            try:
                yield
            except OSError as error:
                if not streaming and error.errno in _REFUSALS:
                    raise SourceError(f"{pluto} refused to {action} ({error.strerror})") from None
                if error.errno == errno.EBUSY:
                    raise self._busy() from None
                if error.errno == errno.ENOMEM:
                    raise LinkError(f"{pluto} is out of memory: use a smaller frame") from None
                # Samples have a link of their own. On the other, a late answer would be taken
                # for that of the next command, so none is sent.
                only_stream = self.interrupted.is_set() or error.errno == _NO_SAMPLES_IN_TIME
                self._lost = not (streaming and only_stream)
                raise LinkError(
                    f"{pluto} stopped answering and did not {action} ({error.strerror}): "
                    "check its cable and power"
                ) from None

    def _has_value(self, attribute: Attribute, value: object) -> bool:
        return value == (self.get if isinstance(value, str) else self.number)(attribute)

    def _busy(self) -> LinkError:
        return LinkError(f"the Pluto at {self.uri} {_BUSY}")

    def _wait_at_most(self, seconds: float) -> None:
        if seconds != self._timeout_s:
            self._context.set_timeout(round(1000 * seconds))
            self._timeout_s = seconds

    def _drop_buffer(self, name: str) -> None:
        with self._calling:
            with self._freeing:
                buffer = getattr(self._pluto, name)
                setattr(self._pluto, name, None)
            if buffer is not None:
                if self._lost:
                    buffer.cancel()
                _free(buffer, "_buffer")

    def _words(self, attribute: Attribute) -> list[str]:
        with self._call(f"report the {attribute.label}"):
            return str(self._require(attribute).value).strip("[] \n").split()

    def _numbers(self, attribute: Attribute, count: int) -> list[float]:
        words = self._words(attribute)
        with suppress(ValueError):
            if len(words) >= count:
                return [float(word) for word in words[:count]]
        raise SourceError(
            f"the Pluto at {self.uri} reports {' '.join(words)!r} as {attribute.name}: "
            "update its firmware"
        )

    def _find(self, attribute: Attribute) -> Any:
        device = self._context.find_device(attribute.device)
        if attribute.kind in ("device", "debug"):
            table = device.debug_attrs if attribute.kind == "debug" else device.attrs
            return table.get(attribute.name)
        channel = device.find_channel(attribute.channel, attribute.kind == "output")
        return channel and channel.attrs.get(attribute.name)

    def _require(self, attribute: Attribute) -> Any:
        if (found := self._find(attribute)) is None:
            raise SourceError(
                f"the Pluto at {self.uri} has no attribute {attribute.name}: update its firmware"
            )
        return found


def _unless_busy(call: Callable[[], None]) -> bool:
    """Whether `call` succeeded. It gets a second try, in case our own buffer was still closing."""
    for pause in (0, _CLOSING_S):
        time.sleep(pause)
        try:
            call()
        except OSError as error:
            if error.errno != errno.EBUSY:
                raise
        else:
            return True
    return False


def _free(wrapper: Any, pointer: str) -> None:
    """Free a libiio object now.

    The binding leaves that to the garbage collector. There a traceback can keep the radio claimed,
    and a context that goes before its buffer crashes the process.
    """
    try:
        wrapper.__del__()
    finally:
        setattr(wrapper, pointer, None)


def _unreachable(uri: str, error: OSError) -> LinkError:
    if error.errno == errno.EBUSY:
        return LinkError(f"the Pluto at {uri} {_BUSY}")
    if not uri.startswith("usb:"):
        remedy = "check the cable, and that the address and port are a Pluto's"
    elif error.errno == errno.EACCES:
        remedy = "allow access to the USB device with the udev rule that `sfft-sdr doctor` gives"
    else:
        # When it looks for the only Pluto, libiio passes over those that it may not open.
        remedy = (
            "plug it in by its middle socket and let it start; on Linux, allow access with the "
            "udev rule that `sfft-sdr doctor` gives; if there are several, name one as "
            "pluto:usb:BUS.DEVICE.INTERFACE"
        )
    return LinkError(f"no Pluto answers at {uri} ({error.strerror}): {remedy}")
