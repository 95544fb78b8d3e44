"""What all radios share: a device is read by one thread, and reopened when it is lost."""

from sfft_sdr.drivers.radio.device import Block, Device, LinkError
from sfft_sdr.drivers.radio.reader import Radio

__all__ = ["Block", "Device", "LinkError", "Radio"]
