"""The ADALM-PLUTO, through pyadi-iio. The library is imported only when a radio is opened."""

from sfft_sdr.drivers.pluto.device import PlutoDevice

__all__ = ["PlutoDevice"]
