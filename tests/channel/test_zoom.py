import numpy as np
import pytest
from scipy.signal import get_window

from sfft_sdr.channel.zoom import zoom
from sfft_sdr.drivers import Span
from sfft_sdr.drivers.simulator import FM, Carrier, Receiver, Scene, Simulator
from sfft_sdr.measure.window import BLACKMAN_HARRIS
from sfft_sdr.sensing.density import Density
from sfft_sdr.sensing.loop import FrameLoop, plan
from sfft_sdr.sensing.settings import Settings

N, RATE = 65536, 2.4e6


def sensed(emitters, **settings):
    """The arguments of `zoom` but for the span, and the frame's full FFT by ascending frequency."""
    receiver = Receiver(center_hz=0, sample_rate=RATE, noise_dbfs=-60)
    source = Simulator(Scene(receiver=receiver, emitters=tuple(emitters)))
    loop = FrameLoop(source, plan(source, Settings(n=N, **settings)))
    reading, window = loop.result()[0], get_window("blackmanharris", N)
    full = np.fft.fftshift(np.fft.fft(source.samples_at(range(N)) * window)) / window.sum()
    return (loop.watch.newest, reading, BLACKMAN_HARRIS), abs(full) ** 2


def test_it_parts_two_carriers_that_the_psd_cannot():
    hz = np.array([3000, 3008]) * RATE / N
    frame, _ = sensed(Carrier(frequency_hz=each, power_dbfs=-40) for each in hz)
    zoomed = zoom(*frame, Span(hz[0] - 5e3, hz[0] + 5e3))
    first, between, second = 10 * np.log10(zoomed.density.at(N // 2 + np.r_[3000, 3004, 3008]))
    assert (first, second) == pytest.approx((-40, -40), abs=0.3)
    assert between < -70
    assert zoom(*frame, Span(-1e6, 1e6)) is None
    assert zoom(*sensed([], rbw="off")[0], Span(0, 1e4)) is None
    assert zoom(*frame, Span(2e6, 2.01e6)) is None


@pytest.mark.parametrize("stations", [0, 1, 4, 12])
def test_no_alias_is_drawn_as_a_signal_however_full_the_band(stations):
    rng = np.random.default_rng(stations)
    frame, full = sensed(
        (
            FM(frequency_hz=hz, power_dbfs=rng.uniform(-50, -15), audio_hz=5e3, deviation_hz=15e3)
            for hz in rng.uniform(-1.1e6, 1.1e6, stations)
        ),
    )
    around = np.convolve(full, np.ones(65) / 65, "same")
    for hz in rng.uniform(-1.1e6, 1.1e6, 8):
        zoomed = zoom(*frame, Span(hz - 40e3, hz + 40e3))
        power, places = zoomed.density.power[1:-1], zoomed.density.places[1:-1]
        noise = 1e-6 * BLACKMAN_HARRIS.noise_bins / frame[0].rows.size
        assert (power < 30 * (noise + around[places])).all()
        if not stations:
            assert not zoomed.from_psd
            assert power.mean() == pytest.approx(noise, rel=0.3)
            assert zoomed.noise_db == pytest.approx(10 * np.log10(N / frame[0].rows.size), abs=1)


def test_in_a_crowded_band_a_carrier_keeps_its_width_and_aliases_count_as_noise():
    rng = np.random.default_rng(0)
    stations = [
        FM(frequency_hz=hz, power_dbfs=-35, audio_hz=5e3, deviation_hz=15e3)
        for hz in rng.uniform(0.1e6, 1.1e6, 12)
    ]
    frame, _ = sensed([*stations, Carrier(frequency_hz=-8000 * RATE / N, power_dbfs=-15)])
    zoomed = zoom(*frame, Span(-8030 * RATE / N, -7970 * RATE / N))
    skirts = N // 2 - 8000 + np.r_[-16:-6, 7:17]
    blurred = Density.of(*frame[1:]).at(skirts)
    assert zoomed.from_psd > 0.5
    assert np.median(zoomed.density.at(skirts) / blurred) < 0.1
    assert zoomed.noise_db > 10 * np.log10(N / frame[0].rows.size) + 3
