import numpy as np
import pytest

from sfft_sdr.detect.memory import Memory
from sfft_sdr.detect.options import MEMORY_FRAMES
from support.bands import N, low_pass_noise
from support.looks import measured, remembered, tone
from support.signals import white_noise


def test_it_holds_the_newest_looks_in_their_order_and_no_more():
    looks = measured(white_noise(7 * N, np.random.default_rng(0)))
    memory, powers = Memory(looks[0]), np.array([look.psd.power for look in looks])
    for i in range(3 * MEMORY_FRAMES + 5):
        memory.add(looks[i % 7], i * N, (i + 1) * N)
        kept = np.arange(i + 1)[-MEMORY_FRAMES:]
        assert len(memory) == kept.size
        assert memory.span(slice(None)) == (kept[0] * N, (i + 1) * N)
        assert np.array_equal(memory.power[:, :8], powers[kept % 7, :8])


@pytest.mark.parametrize(("gain", "signal"), [(100, 0), (0.1, 0), (1, 1000)])
def test_a_step_of_the_gain_is_scaled_away_and_a_new_signal_is_not(gain, signal):
    rng = np.random.default_rng(0)
    memory = remembered(white_noise(8 * N, rng))
    memory.note_occupied([])
    new = tone(N, 0.3, signal) * low_pass_noise(N, rng, 0.02)
    (look,) = measured(white_noise(N, rng, gain) + new)
    memory.add(look, 8 * N, 9 * N)
    assert memory.levels[-1] == pytest.approx(gain, rel=0.15)  # Some four standard errors.
    assert memory.power[-1] * memory.levels[-1] == pytest.approx(look.psd.power, rel=1e-5)
