import numpy as np
import pytest
import scipy.signal

from sfft_sdr.cli import options
from sfft_sdr.measure.window import WINDOWS
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from support.signals import frame_of, off_grid


@pytest.mark.parametrize("name", WINDOWS)
def test_shape_and_side_lobes_are_scipys(name):
    window, expected = WINDOWS[name], scipy.signal.get_window(name.replace("-", ""), 1024)
    expected /= expected.mean()
    np.testing.assert_allclose(window.at(np.arange(1024), 1024), expected, atol=1e-6)
    assert window.noise_bins == pytest.approx(np.mean(expected**2))
    power = np.abs(np.fft.rfft(expected, 64 * 1024)) ** 2
    true_range = power[0] / power[32 * window.lobe_bins :].max()
    assert 0.97 * true_range <= window.dynamic_range <= true_range
    assert name in options.WINDOWS


@pytest.mark.parametrize("name", WINDOWS)
@pytest.mark.parametrize("frequency", [1234, 1234.25, 1234.5])
def test_side_lobes_are_not_emitters(name, frequency):
    sensor = Sensor(Settings(n=2**16, budget=0.125, window=name))
    reading = sensor.read(frame_of(off_grid(2**16, [frequency], [0.1])))
    (emitter,) = reading.emitters
    assert emitter.frequency_hz == pytest.approx(frequency, abs=0.02)
    assert (emitter.power_dbfs, reading.status) == (pytest.approx(-20, abs=0.05), "ok")


def test_an_unknown_window_is_refused():
    with pytest.raises(ValueError, match="choose from blackman-harris"):
        Settings(window="bay")
