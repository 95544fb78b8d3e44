"""The total power in a band, from a spectrum on the scale of the full FFT."""

import numpy as np

from sfft_sdr.measure.window import Window
from sfft_sdr.sensing.density import Density
from sfft_sdr.sensing.layers import AllBins, Sparse


def band_power(
    spectrum: Sparse | Density | AllBins, start: int, stop: int, window: Window
) -> float:
    """The linear power in the bins from the place `start` up to `stop`.

    The frame's `window` spreads any signal's power over its bins so that their sum is
    ``window.noise_bins`` times too large. A cell of a density counts by its share inside the band.
    """
    match spectrum:
        case AllBins():
            total = spectrum.power[start:stop].sum(dtype=float)
        case Sparse():
            first, last = spectrum.places.searchsorted(np.array([start, stop], np.int32))
            total = spectrum.power[first:last].sum(dtype=float)
        case Density():
            edges = spectrum.first + spectrum.step * (np.arange(spectrum.power.size + 1) - 0.5)
            total = np.diff(edges.clip(start - 0.5, stop - 0.5)) @ spectrum.power
    return float(total) / window.noise_bins
