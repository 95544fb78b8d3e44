"""A self-test through the transceiver's digital loopback: the only user of the transmit path."""

from collections.abc import Mapping

import numpy as np

from sfft_sdr.drivers.pluto import attributes as at
from sfft_sdr.drivers.pluto.device import PlutoDevice
from sfft_sdr.drivers.pluto.state import bypass_fpga_filter, restoring

__all__ = ["loopback_frame"]

_TX_FULL_SCALE = 2**15
_DIGITAL = 1
_LOWEST_TX_GAIN = -89.75
"""Not the low end of the published range: on firmware v0.29 that is 0, which is full power."""


def loopback_frame(device: PlutoDevice, n: int, tones: Mapping[int, float]) -> np.ndarray:
    """Send tones through the digital loopback, and return `n` raw pairs of what comes back.

    Nothing is sent until the radio confirms minimum transmit gain, a powered-down transmit
    oscillator and the loopback. Its settings are put back however this ends.

    Parameters
    ----------
    device
        It must be tuned, and no other thread may be using it.
    n
        A power of two. The radio repeats one block of this size.
    tones
        The level in dBFS of each tone, by its bin. Together they must stay below full scale.
    """
    spectrum = np.zeros(n, complex)
    spectrum[list(tones)] = [_TX_FULL_SCALE * 10 ** (level / 20) for level in tones.values()]
    connection = device.connection
    filters = [at.TX_FPGA_RATE] if connection.has(at.TX_FPGA_RATE) else []
    changed = [*at.TONE_GENERATORS, *filters, at.LOOPBACK, at.TX_GAIN, at.TX_LO_OFF]
    with restoring(connection, changed):
        connection.stop_receiving()
        connection.confirm(at.TX_GAIN, _LOWEST_TX_GAIN)
        connection.confirm(at.TX_LO_OFF, 1)
        connection.confirm(at.LOOPBACK, _DIGITAL)
        bypass_fpga_filter(connection, at.TX_FPGA_RATE)
        connection.repeat(np.fft.ifft(spectrum, norm="forward"))
        # The first block may have begun before the tones did.
        device.read(n)
        return device.read(n).pairs
