"""RTL-SDR dongles, on USB or behind an rtl_tcp server."""

from sfft_sdr.drivers.rtl.tcp import RtlTcpDevice
from sfft_sdr.drivers.rtl.usb import RtlSdrDevice

__all__ = ["RtlSdrDevice", "RtlTcpDevice"]
