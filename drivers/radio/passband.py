"""Noticing that a radio's analogue filter is narrower than the band that it samples."""

from dataclasses import replace

from sfft_sdr.common.errors import NEW_LINE, Option
from sfft_sdr.common.notices import News, Notice
from sfft_sdr.common.units import format_hz
from sfft_sdr.drivers.radio.device import Device
from sfft_sdr.drivers.tuning import Tuning

_SAME_WIDTH = 0.999
"""A filter that follows the rate may read back a little lower, through rounding."""
_STOCK_PLUTO_HZ = 20e6
_UNLOCK_PLUTO = (
    ", or widen it to 56 MHz by running `fw_setenv attr_name compatible; "
    "fw_setenv attr_val ad9364; reboot` on the radio."
)


def behind_filter(tuning: Tuning, width_hz: float | None) -> Tuning:
    """`tuning` with the `passband_hz` that a filter of this width gives it."""
    narrower = width_hz and width_hz < _SAME_WIDTH * tuning.sample_rate
    return replace(tuning, passband_hz=width_hz if narrower else None)


def announce_passband(device: Device, wanted: Tuning, actual: Tuning) -> None:
    """Say how much of the band is usable. It is a warning unless that filter was chosen."""
    if not (width := actual.passband_hz):
        return
    finding = (
        f"The analogue filter of {device.name} passes only the middle {format_hz(width)} of the "
        f"{format_hz(actual.sample_rate)} band, so signals outside that read low or are missed."
    )
    if width >= _SAME_WIDTH * wanted.bandwidth_hz if wanted.bandwidth_hz else device.chooses_filter:
        return News(finding, " To see them, give a wider ", Option.BANDWIDTH, ".").publish()
    ending = _UNLOCK_PLUTO if device.is_pluto and width == _STOCK_PLUTO_HZ else " to fit it."
    Notice(finding, NEW_LINE, "Give ", Option.RATE, f" {format_hz(width, 'S/s')}", ending).publish()
