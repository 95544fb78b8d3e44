import numpy as np
import pytest

from sfft_sdr.detect.sidebands import join_sidebands
from support.bands import N, baseband
from support.looks import RATE, remembered, tone
from support.signals import white_noise

SIZE, TONE = 4 * N, 6e3 / RATE
AUDIO = tone(SIZE, TONE).imag


def side_by_side(kind, width, rng):
    return sum(baseband(kind, width, SIZE, RATE, rng) * tone(SIZE, f) for f in (-0.01, 0.01))


def fsk(rng):
    return np.exp(0.02j * np.pi * rng.choice([-1, 1], SIZE // 256).repeat(256).cumsum())


PAIR = [(-0.019, -0.001), (0.001, 0.019)]
COMB = [((k - 0.4) * TONE, (k + 0.4) * TONE) for k in range(-4, 5)]
SIGNALS = {
    "fsk": (fsk, PAIR, 1),
    "fm by a tone": (lambda rng: np.exp(3j * AUDIO), COMB, 1),
    "am by a tone": (lambda rng: 1 + 0.5 * AUDIO, COMB[3:6], 1),
    "two carriers": (lambda rng: side_by_side("carrier", 0, rng), PAIR, 2),
    "two voices": (lambda rng: side_by_side("nfm", 0, rng), PAIR, 2),
    "two blocks": (lambda rng: side_by_side("block", 30e3, rng), PAIR, 2),
}
"""The waveform, the bands of its peaks, and the number of transmitters."""


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", SIGNALS)
def test_peaks_are_joined_only_if_they_are_one_transmitters(name, seed):
    (make, bands, count), rng = SIGNALS[name], np.random.default_rng(seed)
    memory = remembered(0.03 * make(rng) * tone(SIZE, 0.2) + white_noise(SIZE, rng, 1e-4))
    peaks = [tuple(round((0.7 + edge) * memory.cells) for edge in band) for band in bands]
    joined = join_sidebands(memory, slice(0, 4), peaks, memory.mean / memory.floor)
    assert joined == (peaks if count > 1 else [(peaks[0][0], peaks[-1][1])])


@pytest.mark.parametrize("seed", range(3))
def test_a_strong_packet_does_not_join_the_steady_signals_on_its_two_sides(seed):
    rng, size = np.random.default_rng(seed), 32 * N
    samples = 0.01 * (tone(size, 0.175) + tone(size, 0.225)) + white_noise(size, rng, 1e-6)
    samples[:SIZE] += 0.1 * fsk(rng) * tone(SIZE, 0.2)
    memory = remembered(samples)
    bands = [(-0.026, -0.024), *PAIR, (0.024, 0.026)]
    peaks = [tuple(round((0.7 + edge) * memory.cells) for edge in band) for band in bands]
    joined = join_sidebands(memory, slice(0, 32), peaks, memory.mean / memory.floor)
    assert joined == [peaks[0], (peaks[1][0], peaks[2][1]), peaks[3]]
