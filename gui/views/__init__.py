"""The spectra and their waterfalls."""

from sfft_sdr.gui.views.spectra import SpectraView

__all__ = ["SpectraView"]
