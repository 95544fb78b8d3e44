"""A device with the settings that the user asked of it, which outlast its outages."""

import time
from collections.abc import Callable
from dataclasses import replace

from sfft_sdr.common.errors import NEW_LINE
from sfft_sdr.common.notices import News, Notice, RadioBack, RadioLost
from sfft_sdr.drivers.radio.device import Block, Device, LinkError
from sfft_sdr.drivers.radio.passband import announce_passband, behind_filter
from sfft_sdr.drivers.retuning import retuned
from sfft_sdr.drivers.source import SourceError, SourceOptions
from sfft_sdr.drivers.tuning import Limits, Tuning

RETRY_SECONDS = 0.5
"""The pause between attempts to reach a radio that is lost."""


class Connection:
    """Opens, tunes and reopens a device. One thread makes the calls, unless noted."""

    name: str
    limits: Limits
    tuning: Tuning
    """The settings that the device really took."""

    def __init__(self, open_device: Callable[[], Device]) -> None:
        self._open_device = open_device
        self._device: Device | None = None
        self._lost_at: float | None = None
        self.outages = 0
        """How many have ended."""
        self._announced_band: tuple[float | None, float] | None = None
        self.closing = False
        """Set from any thread, so that nothing more is turned on or reported."""
        # Kept as they were asked for: what reads back may lie a hertz outside the limits.
        self._wanted: Tuning
        self._accepted: Tuning

    @property
    def is_open(self) -> bool:
        return self._device is not None

    def open(self, options: SourceOptions) -> None:
        """Open the device for the first time, when any failure is an error."""
        device = self._attach()
        self._tune(device, retuned(self.name, device.default_tuning, options, device.limits))
        if options.gain not in (None, self.tuning.gain):
            News(f"gain {self.tuning.gain} dB, the nearest that {self.name} has").publish()

    def reopen(self) -> None:
        """Try once to end an outage. Raises SourceError where trying again cannot help."""
        try:
            self._restore(self._attach())
        except LinkError as error:
            self.note_loss(error)

    def retune(self, options: SourceOptions) -> None:
        """Change settings, or in an outage note them for the device's return."""
        if self._device:
            try:
                return self._retune_now(self._device, options)
            except LinkError as error:
                self.note_loss(error)
        self._wanted = retuned(self.name, self._wanted, options, lambda _: self.limits)
        # The filter is taken to be as it was, until the device can be asked.
        self.tuning = behind_filter(self._wanted, self.tuning.passband_hz)

    def read(self, n: int) -> Block | None:
        """The next block, or None if the device has been lost."""
        assert self._device
        try:
            block = self._device.read(n)
        except LinkError as error:
            self.note_loss(error)
            return None
        self.note_samples()
        return block

    def note_loss(self, cause: SourceError) -> None:
        """Close the device. Only the first failure of an outage is published."""
        if self._lost_at is None and not self.closing:
            self._lost_at = time.monotonic()
            RadioLost(f"lost {self._subject}: {cause}".replace("\n", " ")).publish()
        self.close()

    def note_samples(self) -> None:
        """End an outage. An open connection is not enough for that, as it may be stalled."""
        if self._lost_at is not None:
            seconds, self._lost_at = time.monotonic() - self._lost_at, None
            self.outages += 1
            RadioBack(f"{self.name} is back after {seconds:.1f} s.").publish()

    def interrupt(self) -> None:
        """From any thread: end a waiting `read`, and all later ones."""
        if device := self._device:
            device.interrupt()

    def close(self) -> None:
        device, self._device = self._device, None
        if device:
            device.close()

    def _attach(self) -> Device:
        device = self._device = self._open_device()
        self.name, self.sample_format = device.name, device.sample_format
        self._subject = "the radio" if device.named_in_errors else device.name
        if self.closing:  # Tuning now could turn a bias tee on as the process ends.
            raise LinkError(f"{self.name} was closed while it opened")
        return device

    def _tune(self, device: Device, wanted: Tuning) -> None:
        tuning = device.tune(wanted)
        if tuning.direct_sampling == "off":  # Otherwise the filter is bypassed.
            tuning = behind_filter(tuning, tuning.passband_hz or tuning.bandwidth_hz)
        self.limits, self.tuning = device.limits(wanted), tuning
        if (band := (tuning.passband_hz, tuning.sample_rate)) != self._announced_band:
            self._announced_band = band
            announce_passband(device, wanted, tuning)
        gain, spans = wanted.gain, self.limits.gain
        if gain != "auto" and spans and not any(low <= gain <= high for low, high in spans):
            # The new band has moved the gain. The old request would bar every later retune.
            wanted = replace(wanted, gain=tuning.gain)
        self._wanted = self._accepted = wanted

    def _retune_now(self, device: Device, options: SourceOptions) -> None:
        wanted = retuned(self.name, self._wanted, options, device.limits)
        try:
            self._tune(device, wanted)
        except LinkError:
            raise
        except SourceError:
            try:
                self._tune(device, self._accepted)
            except SourceError as error:  # Its state is unknown, so it must start afresh.
                self.note_loss(error)
            raise

    def _restore(self, device: Device) -> None:
        """Retune after an outage. The limits are checked again, as the model may have changed."""
        try:
            self._tune(device, retuned(self.name, self._wanted, SourceOptions(), device.limits))
        except SourceError as error:
            if isinstance(error, LinkError) or self._wanted == self._accepted:
                raise
            outcome = "The settings from before the outage stay in force."
            Notice(*error.args, NEW_LINE, outcome).publish()
            self._wanted = self._accepted
            self._restore(device)
