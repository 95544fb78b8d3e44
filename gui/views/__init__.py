"""The spectra and their waterfalls."""

from sfft_sdr.gui.views.spectra import SpectraView, TraceRow

__all__ = ["SpectraView", "TraceRow"]
