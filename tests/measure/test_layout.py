import numpy as np
import pytest

from sfft_sdr.measure.layout import most_splatter, plan_layout
from sfft_sdr.measure.window import BLACKMAN_HARRIS
from sfft_sdr.sensing.settings import Settings
from support.signals import frame_of, white_noise


@pytest.mark.parametrize(("n", "budget"), [(2**14, 1 / 4), (2**16, 1 / 8), (2**16, 1)])
def test_the_rows_are_the_frames_own_samples_without_a_window(n, budget):
    x = white_noise(n, np.random.default_rng(0)).astype(np.complex64)
    found = plan_layout(Settings().algorithm, n, budget, BLACKMAN_HARRIS, None).measure(frame_of(x))
    assert np.array_equal(found.rows, x.reshape(len(found.rows), -1)[:, found.offsets])


@pytest.mark.parametrize("amplitude", [1.05, 1.5, 3, 100])
def test_no_product_of_a_clipped_tone_is_above_the_most_splatter(amplitude):
    parts = (amplitude * np.exp(2j * np.pi * np.arange(4096) / 4096)).view(float)
    power = np.abs(np.fft.fft(parts.clip(-1, 1).view(complex), norm="forward")) ** 2
    assert np.delete(power, 1).max() <= most_splatter(np.mean(abs(parts) >= 1), power.sum())
