"""A self-test through the transceiver's digital loopback: the only user of the transmit path."""

from collections.abc import Iterable

import numpy as np

from sfft_sdr.drivers.pluto import attributes as at
from sfft_sdr.drivers.pluto.connection import PlutoConnection
from sfft_sdr.drivers.pluto.device import PlutoDevice, block_size
from sfft_sdr.drivers.pluto.state import bypass_fpga_filter, restoring
from sfft_sdr.drivers.source import SourceError

__all__ = ["loopback_frame"]

_TX_FULL_SCALE = 2**15
_DIGITAL = 1
_LOWEST_TX_GAIN = -89.75
"""Not the low end of the published range: on firmware v0.29 that is 0, which is full power."""


def loopback_frame(device: PlutoDevice, n: int, tones: Iterable[tuple[float, float]]) -> np.ndarray:
    """Send tones through the digital loopback, and return `n` raw pairs of what comes back.

    Nothing is sent until the radio confirms minimum transmit gain, a powered-down transmit
    oscillator and the loopback. Its settings are put back however this ends.

    Parameters
    ----------
    device
        No other thread may be using it. If it was never tuned, it gets its default tuning.
    tones
        Offsets from the centre in Hz, each with an amplitude. A full-scale tone has amplitude 1,
        and the sum must be less. The radio repeats one block, so each tone is moved by up to
        half a bin to fit a whole number of cycles into that.
    """
    waveform = _waveform(list(tones), device.tuned_for(n).sample_rate, block_size(n))
    connection = device.connection
    filters = [at.TX_FPGA_RATE] if connection.has(at.TX_FPGA_RATE) else []
    changed = [*at.TONE_GENERATORS, *filters, at.LOOPBACK, at.TX_GAIN, at.TX_LO_OFF]
    with restoring(connection, changed):
        connection.stop_receiving()
        _confirm(connection, at.TX_GAIN, _LOWEST_TX_GAIN)
        _confirm(connection, at.TX_LO_OFF, 1)
        _confirm(connection, at.LOOPBACK, _DIGITAL)
        bypass_fpga_filter(connection, at.TX_FPGA_RATE)
        connection.repeat(waveform)
        # The first block may have begun before the tones did.
        device.read(n)
        return device.read(n).pairs


def _confirm(connection: PlutoConnection, attribute: at.Attribute, value: float) -> None:
    connection.set(attribute, value)
    if connection.number(attribute) != value:
        found = connection.get(attribute)
        raise SourceError(
            f"the Pluto's {attribute.label} reads {found} after being set to {value}, so no "
            "tones were sent: restart the radio and try again"
        )


def _waveform(tones: list[tuple[float, float]], rate: float, size: int) -> np.ndarray:
    if not 0 < sum(abs(amplitude) for _, amplitude in tones) < 1:
        raise SourceError("the test tones' amplitudes must add up to more than 0 and less than 1")
    spectrum = np.zeros(size, complex)
    for offset_hz, amplitude in tones:
        if not abs(offset_hz) < rate / 2:
            raise SourceError(
                f"a test tone must lie within {rate / 2:g} Hz of the centre, not {offset_hz:g} Hz"
            )
        spectrum[round(offset_hz / rate * size)] += amplitude
    # pyadi-iio truncates to integers, so a sum just under 1 cannot overflow.
    return np.fft.ifft(spectrum, norm="forward") * _TX_FULL_SCALE
