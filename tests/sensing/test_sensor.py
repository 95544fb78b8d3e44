import dataclasses

import numpy as np
import pytest
import scipy.signal

from sfft_sdr.core.request import distinct_positions
from sfft_sdr.measure.window import BLACKMAN_HARRIS
from sfft_sdr.sensing.reference import Reference
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from support.signals import (
    frame_of,
    off_grid,
    on_bins,
    strong_bins,
    unit_values,
    white_noise,
    windowed_power,
)

N = 2**16


@pytest.fixture(scope="module")
def sensor():
    return Sensor(Settings(n=N, budget=0.125))


@pytest.fixture(scope="module")
def wide_sensor():
    return Sensor(Settings(n=2**20, budget=0.02))


def test_window_is_scipys():
    expected = scipy.signal.get_window("blackmanharris", 1000)
    expected /= expected.mean()
    np.testing.assert_allclose(BLACKMAN_HARRIS.at(np.arange(1000), 1000), expected, atol=1e-6)
    assert BLACKMAN_HARRIS.noise_bins == pytest.approx(np.mean(expected**2))


@pytest.mark.parametrize("seed", range(4))
def test_twenty_off_grid_tones_over_30_db(wide_sensor, seed):
    n, rng = 2**20, np.random.default_rng(seed)
    frequencies = np.sort(rng.uniform(-n / 2, n / 2, 20))
    levels = rng.permutation(np.linspace(-50, -20, 20))
    x = off_grid(n, frequencies, 10 ** (levels / 20) * unit_values(20, rng))
    reading = wide_sensor.read(frame_of(x + white_noise(n, rng, 1e-5)))
    assert (len(reading.emitters), reading.status) == (20, "ok")
    assert reading.samples_used <= 0.02 * n
    np.testing.assert_allclose(
        [e.frequency_hz for e in reading.emitters], frequencies, rtol=0, atol=0.2
    )
    np.testing.assert_allclose([e.power_dbfs for e in reading.emitters], levels, rtol=0, atol=1)


def test_noise_gives_at_most_one_emitter_in_20_frames(wide_sensor):
    rng = np.random.default_rng(0)
    readings = [wide_sensor.read(frame_of(white_noise(2**20, rng))) for _ in range(20)]
    assert sum(len(reading.emitters) for reading in readings) <= 1
    assert {reading.status for reading in readings} == {"ok"}


def test_samples_that_were_not_requested_change_nothing(sensor):
    rng = np.random.default_rng(1)
    x = off_grid(N, [100.3, -20000.7], [0.5, 0.1]) + white_noise(N, rng, 1e-3)
    first, gutted = sensor.read(frame_of(x)), np.full(N, np.nan, complex)
    gutted[distinct_positions(first.requests)] = x[distinct_positions(first.requests)]
    second = sensor.read(frame_of(gutted))
    assert len(first.emitters) == 2
    assert first.samples_used == np.isfinite(gutted).sum() <= N // 8
    for field in dataclasses.fields(first):
        if not field.name.endswith(("seconds", "ongoing")):
            np.testing.assert_equal(getattr(first, field.name), getattr(second, field.name))


@pytest.mark.parametrize("frequency", [0.6, -1.5, 1234, 777.5, -N / 2 + 0.3, N / 2 - 1.2])
def test_a_clean_full_scale_tone_is_one_emitter_at_0_dbfs(sensor, frequency):
    reading = sensor.read(frame_of(off_grid(N, [frequency], [1])))
    (emitter,) = reading.emitters
    assert emitter.frequency_hz == pytest.approx(frequency, abs=1e-3)
    assert emitter.power_dbfs == pytest.approx(0, abs=0.01)
    assert reading.bin_dbfs.max() == pytest.approx(0, abs=0.01 if frequency % 1 == 0 else 0.9)
    assert reading.bin_dbfs.min() >= reading.floor_dbfs
    assert (reading.status, reading.explained) == ("ok", pytest.approx(1))


def test_the_floor_is_where_detection_starts(sensor):
    rng = np.random.default_rng(2)
    noise = white_noise(N, rng)
    floor = sensor.read(frame_of(noise)).floor_dbfs
    for margin, count in ((-8, 0), (5, 1)):
        tone = off_grid(N, [5000], [10 ** ((floor + margin) / 20)])
        assert len(sensor.read(frame_of(noise + tone)).emitters) == count


def test_a_signal_in_every_bucket_is_not_taken_for_noise(sensor):
    rng = np.random.default_rng(3)
    x = on_bins(N, np.arange(9000, 9600), white_noise(600, rng), rng, snr_db=25)
    reading = sensor.read(frame_of(x))
    assert np.isin(strong_bins(windowed_power(x), 0.125), reading.bins).mean() > 0.99
    assert len(reading.emitters) == 1


@pytest.mark.parametrize("width", [3000, 8000, 16000])
def test_a_block_too_wide_to_resolve_is_listed_or_incomplete(sensor, width):
    rng = np.random.default_rng(width)
    x = on_bins(N, np.arange(9000, 9000 + width), white_noise(width, rng), rng, snr_db=10)
    (emitter,) = sensor.read(frame_of(x)).emitters
    assert emitter[:2] == pytest.approx((9000 + width / 2, width), rel=0.1)
    reading = Sensor(dataclasses.replace(sensor.settings, rbw="off")).read(frame_of(x))
    assert reading.status == "incomplete"
    assert reading.explained < 0.2


@pytest.mark.parametrize("period", [16, 64, 256])
def test_a_pulse_train_is_found_or_owned_up_to_at_every_phase(sensor, period):
    rng = np.random.default_rng(period)
    background = off_grid(N, [300.5], [0.01]) + white_noise(N, rng, 1e-6)
    for phase in rng.permutation(period)[:16]:
        x = background + (np.arange(N) % period == phase)
        reading = sensor.read(frame_of(x))
        found = np.isin(strong_bins(windowed_power(x), 0.125), reading.bins).all()
        listed = sum(10 ** (e.power_dbfs / 10) for e in reading.emitters)
        assert found or listed == pytest.approx(1 / period, rel=0.1) or reading.status != "ok"


def test_silence_is_an_empty_spectrum(sensor):
    reading = sensor.read(frame_of(np.zeros(N)))
    assert (reading.bins.size, reading.emitters, reading.status) == (0, [], "ok")
    assert (reading.explained, np.isfinite(reading.floor_dbfs)) == (0, True)


@pytest.mark.parametrize("n", [2048, 5000, 65537, 100_000, 1_000_003, 2**24])
@pytest.mark.parametrize("budget", [0.1, 0.125, 0.5, 1])
def test_any_size_keeps_to_its_budget(n, budget):
    sensor = Sensor(Settings(n=n, budget=budget, rbw="off"))
    size = sum(stage.size for stage in sensor.request.stages)
    assert 0.9 * budget * sensor.n <= size <= budget * sensor.n
    assert sensor.n == pytest.approx(n, rel=0.02)
    assert (f"nearest size, {sensor.n}" in "".join(sensor.departures)) == (sensor.n != n)


@pytest.mark.parametrize("n", [4096, 5000, 65537, 100_000, 1_000_003, 2**24])
@pytest.mark.parametrize("budget", [0.1, 0.125, 0.5, 1])
def test_the_sets_and_the_segment_share_the_budget(n, budget):
    sensor = Sensor(Settings(n=n, budget=budget))
    (sets, segment), samples = sensor.request.stages, budget * sensor.n
    assert 0.4 * samples <= min(sets.size, segment.size)
    assert 0.8 * samples <= sensor.request.distinct.size <= samples
    assert budget < 1 or sensor.request.distinct.size == sensor.n


@pytest.mark.parametrize(
    ("n", "budget", "message"),
    [
        (0, 0.1, "frame size of 0"),
        (2**40, 0.1, "to 67108864"),
        (N, 0, "budget of 0"),
        (N, 1.5, "budget of 1.5"),
        (N, float("nan"), "budget of nan"),
        (N, 0.001, "raise the budget"),
    ],
)
def test_impossible_settings(n, budget, message):
    with pytest.raises(ValueError, match=message):
        Sensor(Settings(n=n, budget=budget))


def test_the_reference_scores_by_its_definitions(sensor):
    rng = np.random.default_rng(4)
    x = off_grid(N, [300.2, 4000.6], [1, 0.3]) + white_noise(N, rng, 1e-2)
    frame, power = frame_of(x), windowed_power(x)
    doctored = dataclasses.replace(
        sensor.read(frame), bins=np.array([300, 9000]), bin_dbfs=np.array([0.0, -20.0])
    )
    comparison = Reference(N, BLACKMAN_HARRIS, 0.125).compare(frame, doctored)
    np.testing.assert_allclose(comparison.power, power, rtol=1e-3, atol=1e-9)
    assert comparison.missed.tolist() == [b for b in strong_bins(power, 0.125) if b != 300]
    assert comparison.recall == pytest.approx(1 / comparison.strong)
    assert comparison.ghosts.tolist() == [9000]
    assert comparison.explained == pytest.approx(power[[300, 9000]].sum() / power.sum(), rel=1e-4)
