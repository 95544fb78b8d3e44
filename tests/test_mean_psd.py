import numpy as np
import pytest

from sfft_sdr.measure.layout import middle_segment
from sfft_sdr.measure.psd import Welch
from sfft_sdr.sensing.mean_psd import MeanPsd

CELLS = 4096
TONE = CELLS // 2 + 100


def means(amplitudes):
    """The mean after each frame, over the noise in a cell, with a tone of these amplitudes."""
    rng, mean = np.random.default_rng(0), MeanPsd(CELLS)
    welch = Welch(CELLS, middle_segment(CELLS, CELLS), CELLS)
    tone = np.exp(2j * np.pi * 100 / CELLS * np.arange(CELLS))
    frames = (rng.normal(size=2 * CELLS).view(complex) / 2**0.5 + a * tone for a in amplitudes)
    psds = [mean.add(welch(x.astype(np.complex64))[0]) for x in frames]
    return np.array([psd.power for psd in psds]) * CELLS


def test_noise_keeps_its_level_and_grows_smooth():
    power = means([0] * 32)
    assert power[-1].mean() == pytest.approx(1, abs=0.05)
    assert power[0].std() == pytest.approx(1, abs=0.1)
    assert power[-1].std() < 8**-0.5


def test_a_strong_signal_comes_and_goes_within_a_frame():
    power = means([0] * 8 + [10] * 8 + [0])[:, TONE]
    assert power[8:16] == pytest.approx(100 * CELLS / 2.0044, rel=0.02)
    assert max(power[7], power[16]) < 10
