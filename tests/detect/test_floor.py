import numpy as np
import pytest
from scipy import signal

from sfft_sdr.detect.floor import noise_floor
from sfft_sdr.detect.options import NOISE_WALL

F = np.arange(-2048, 2048) / 4096
INNER = abs(F) < 0.35
PASSBANDS = {
    "flat": np.ones(F.size),
    "tilted": 10 ** (0.3 * F),
    "rounded": 10 ** (-2 * F**2),
    "butterworth": 1e-3 + abs(signal.freqz(*signal.butter(8, 0.8), F, fs=1)[1]) ** 2,
}


def psd_over(passband, signals, averages):
    psd = passband * np.random.default_rng(0).gamma(averages, 1 / averages, F.size)
    for centre, width, height in signals:
        psd[abs(F - centre) <= width / 2] *= height
    return psd.astype(np.float32)


@pytest.mark.parametrize("signals", [[], [(-0.2, 0.001, 1e5), (0.1, 0.08, 100), (0.25, 0.02, 4)]])
@pytest.mark.parametrize("name", PASSBANDS)
def test_the_floor_is_the_passband_to_within_the_noise_wall(name, signals):
    error = noise_floor(psd_over(PASSBANDS[name], signals, 64), 64) / PASSBANDS[name]
    assert 1 / NOISE_WALL < error[INNER].min() <= error[INNER].max() < NOISE_WALL
    assert error.min() > 1 / NOISE_WALL  # A floor under a filter's edge would list that edge.


@pytest.mark.parametrize("gain", [1e-12, 1e6])
def test_the_floor_scales_with_the_psd(gain):
    psd = psd_over(PASSBANDS["rounded"], [(0.1, 0.08, 100)], 4)
    assert noise_floor(gain * psd, 4) / gain == pytest.approx(noise_floor(psd, 4), rel=1e-4)
