"""The resolution bandwidths to offer, in an analyser's usual steps of 1, 3 and 10."""

from sfft_sdr.measure.layout import segment_length
from sfft_sdr.measure.psd import FEWEST_CELLS, SEGMENT_WINDOW
from sfft_sdr.sensing.settings import Settings

_STEPS = tuple(digit * 10.0**power for power in range(9) for digit in (1, 3))


def round_resolutions(settings: Settings, sample_rate: float) -> list[float]:
    """Those within reach of the completed `settings`, in Hz, from the finest."""
    assert settings.n is not None
    assert settings.budget is not None
    longest = segment_length(settings.n, settings.budget)
    product = SEGMENT_WINDOW.noise_bins * sample_rate
    return [hz for hz in _STEPS if FEWEST_CELLS <= product / hz <= longest]
