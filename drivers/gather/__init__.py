"""A device that gathers the requested samples itself, on TCP or on a serial line.

firmware_notes/protocol.md defines what crosses the link.
"""

from sfft_sdr.drivers.gather.device import GatherDevice
from sfft_sdr.drivers.gather.links import SerialLink, TcpLink
from sfft_sdr.drivers.gather.source import GatherSource

__all__ = ["GatherDevice", "GatherSource", "SerialLink", "TcpLink"]
