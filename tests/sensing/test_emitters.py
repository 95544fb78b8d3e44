import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sfft_sdr.measure.window import BLACKMAN_HARRIS
from sfft_sdr.sensing.emitters import find_emitters
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from support.signals import frame_of, off_grid, white_noise, windowed_power

N = 2**16
T = np.arange(N) / N
CARRIER = off_grid(N, [7000.4], [0.1])


def emitters_of(x):
    noisy = x + white_noise(N, np.random.default_rng(0), 1e-4)
    return Sensor(Settings(n=N, budget=0.125)).read(frame_of(noisy)).emitters


@pytest.mark.parametrize(
    "envelope",
    [
        1 + 0.8 * np.cos(2 * np.pi * 30 * T),
        np.exp(3j * np.sin(2 * np.pi * 20 * T)),
        np.clip(4 * np.sin(2 * np.pi * 12 * T), 0, 1),
    ],
    ids=["AM", "FM", "keyed"],
)
def test_a_modulated_carrier_is_one_emitter(envelope):
    share_below = np.cumsum(power := windowed_power(CARRIER * envelope)) / power.sum()
    bandwidth = np.ptp(np.searchsorted(share_below, [0.005, 0.995])) + 1
    (emitter,) = emitters_of(CARRIER * envelope)
    assert emitter.frequency_hz == pytest.approx(7000.4, abs=1)
    assert emitter.bandwidth_hz == pytest.approx(bandwidth, abs=2)
    assert emitter.power_dbfs == pytest.approx(
        10 * np.log10(np.mean(abs(0.1 * envelope) ** 2)), abs=0.2
    )


@pytest.mark.parametrize("distance", [11, 20, 256, 1000])
@pytest.mark.parametrize("amplitude", [0.1, 0.01])
def test_two_carriers_stay_apart(distance, amplitude):
    emitters = emitters_of(CARRIER + off_grid(N, [7000.4 + distance], [amplitude]))
    assert [e.frequency_hz for e in emitters] == pytest.approx([7000.4, 7000.4 + distance], abs=0.1)


@given(st.dictionaries(st.integers(0, 511), st.floats(1, 1e4), min_size=1))
def test_every_bin_goes_to_one_emitter(found):
    bins = np.array(sorted(found))
    powers = np.array([found[b] for b in bins])
    emitters = find_emitters(bins, powers, 1.0, frame_of(np.zeros(512)).info, BLACKMAN_HARRIS)
    total = sum(10 ** (emitter.power_dbfs / 10) for emitter in emitters)
    assert powers.sum() / 2.005 <= total <= powers.sum() * 1.001
    assert emitters == sorted(emitters)
    assert all(-256 <= e.frequency_hz < 256 and 1 <= e.bandwidth_hz <= 512 for e in emitters)
