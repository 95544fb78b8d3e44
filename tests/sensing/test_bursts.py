"""Bursts and their events, against the times and powers with which they were made."""

import numpy as np
import pytest

from sfft_sdr.measure.window import WINDOWS
from sfft_sdr.sensing.density import Density
from sfft_sdr.sensing.watch import Watch
from support import shared_recordings
from support.bands import N, Sender, frame_at, on_air, sensor_for, through_passband
from support.bursts import (
    RATE,
    band_with_bursts,
    events_of,
    readings_of,
    recorded,
    shape,
    tally,
)
from support.signals import white_noise


@pytest.mark.parametrize("steady", [(), ("carrier", "carrier"), ("wfm", "nfm")], ids=str)
@pytest.mark.parametrize("kind", ["carrier", "fm", "fsk", "block"])
def test_a_burst_of_an_eighth_of_a_frame_is_one_event(kind, steady):
    x, bursts, senders = band_with_bursts(kind, N // 8, 12, np.random.default_rng(1), steady)
    caught, timed, measured, surplus = tally(events_of(readings_of(x)), bursts, senders)
    assert caught == 1
    assert timed >= 0.9
    # Beside restless signals, no envelope shows that the two horns of FM belong together.
    halved = 0.2 if kind == "fm" and "wfm" in steady else 0.1
    assert max(1 - measured, surplus) <= halved


@pytest.mark.parametrize(("kind", "parts"), [("carrier", 64), ("carrier", 128), ("fsk", 32)])
def test_a_burst_between_the_segments_is_found(kind, parts):
    x, bursts, _ = band_with_bursts(kind, N // parts, 20, np.random.default_rng(2))
    *right, surplus = tally(events_of(readings_of(x)), bursts, [])
    assert right == [1, 1, 1]
    assert surplus <= 0.05 * (kind == "fsk")  # Tones that turn only once look like two hops.


@pytest.mark.parametrize("seed", range(8))
def test_a_remote_control_that_is_held_down_is_one_event(seed):
    rng = np.random.default_rng(seed)
    unit, hz, start = int(rng.uniform(2e-4, 9e-4) * RATE), rng.uniform(-9e5, 9e5), rng.integers(N)
    word = np.arange(4) < rng.choice([1, 3], (48, 1))
    keying = np.resize(np.append(word.repeat(unit), np.zeros(int(0.006 * RATE))), 20 * N)
    x = white_noise(24 * N, rng, 1e-4)
    x[N + start :][: 20 * N] += 0.3 * keying * np.exp(2j * np.pi * hz / RATE * np.arange(20 * N))
    (event,) = events_of(readings_of(x))
    assert event.frequency_hz == pytest.approx(hz, abs=1e3)
    assert event.last_seen - event.first_seen == pytest.approx(20 * N / RATE, abs=N / RATE)


def with_burst(start, samples, frames=1):
    x = white_noise(frames * N, np.random.default_rng(3), 1e-5)
    x[start : start + samples.size] += 10 ** (-30 / 20) * samples
    return x


def carrier(length, hz=3e5):
    return np.exp(2j * np.pi * hz / RATE * np.arange(length))


@pytest.mark.parametrize("start", [0, 5000, 31_000, N - 2048])
def test_a_frame_with_no_neighbour_lists_and_draws_its_burst(start):
    (reading,) = readings_of(with_burst(start, carrier(1024)))
    (emitter,) = reading.emitters
    assert emitter.frequency_hz == pytest.approx(3e5, abs=2e3)
    assert emitter.power_dbfs == pytest.approx(-30 - 10 * np.log10(64), abs=2)
    density = Density.of(reading, WINDOWS["blackman-harris"])
    place, highest = density.highest(0, N)
    assert (place - N // 2) * RATE / N == pytest.approx(3e5, abs=15e3)
    assert highest > 30 * np.median(density.power)


def test_a_burst_across_two_frames_is_one_event():
    (event,) = events_of(readings_of(with_burst(N - 3000, carrier(5000), frames=2)))
    assert event.first_seen * RATE == pytest.approx(N - 3000, abs=256)
    assert event.last_seen * RATE == pytest.approx(N + 2000, abs=256)
    assert event.power_dbfs == pytest.approx(-30, abs=1)


def test_a_burst_without_a_frequency_leaves_its_frame_incomplete():
    (reading,) = readings_of(with_burst(6000, white_noise(1500, np.random.default_rng(0))))
    assert (reading.status, reading.emitters) == ("incomplete", [])
    assert (reading.reason, events_of([reading])) == ("packet", [])


def test_two_transmitters_that_start_together_are_two_events():
    both = carrier(20_000) + carrier(20_000, -6e5)
    events = events_of(readings_of(with_burst(20_000, both)))
    assert [event.frequency_hz for event in events] == pytest.approx([-6e5, 3e5], abs=1e3)


@pytest.mark.parametrize(
    ("place", "count"),
    [
        pytest.param({"start_sample": N}, 1, id="adjoining"),
        pytest.param({"start_sample": 9 * N, "observed": 0.2}, 1, id="a radio skips"),
        pytest.param({"start_sample": N, "samples_discarded": 7}, 2, id="a recording's gap"),
        pytest.param(
            {"start_sample": 9 * N, "observed": 0.2, "after_outage": True}, 2, id="outage"
        ),
    ],
)
def test_an_event_ends_at_a_gap_or_an_outage(place, count):
    x = on_air([Sender("carrier", 3e5, 0, -30)], RATE, np.random.default_rng(0), 2 * N)
    sensor, watch = sensor_for(N, RATE), Watch()
    frames = frame_at(x[:N], RATE), frame_at(x[N:], RATE, **place)
    assert len(events_of(watch.add(sensor.measure(frame)) for frame in frames)) == count


def test_a_burst_at_the_very_start_of_a_new_band_is_timed():
    sensor, watch = sensor_for(N, RATE), Watch()
    watch.add(sensor.measure(frame_at(with_burst(0, carrier(0)), RATE, center_hz=1e6)))
    frame = frame_at(with_burst(0, carrier(4000)), RATE, start_sample=N)
    (burst,) = watch.add(sensor.measure(frame)).bursts
    assert burst[:2] == pytest.approx((0, 4000), abs=256)


def test_noise_has_no_bursts():
    readings = list(readings_of(through_passband(white_noise(40 * N, np.random.default_rng(4)))))
    assert not any(reading.bursts for reading in readings)
    assert len(events_of(readings)) <= 2


@pytest.mark.parametrize("cut", range(0, N, 5003))
@pytest.mark.parametrize("entry", shared_recordings("wM-Bus"))
def test_the_meters_two_telegrams_are_two_events(entry, cut, tmp_path):
    rate = entry["sample_rate"]
    _, events = recorded(entry, tmp_path, cut)
    strong = [event for event in events if event.power_dbfs > -25]
    times = [(event.first_seen + cut / rate, event.last_seen + cut / rate) for event in strong]
    assert np.array(times) == pytest.approx(np.array([(0.239, 0.246), (0.456, 0.470)]), abs=0.002)
    for event in strong:  # The tones lie at -62 and 37 kHz.
        assert event.frequency_hz - event.bandwidth_hz / 2 < -58e3
        assert event.frequency_hz + event.bandwidth_hz / 2 > 33e3


@pytest.mark.parametrize("n", [4096, N])
@pytest.mark.parametrize("entry", shared_recordings("doorbell"))
def test_the_doorbell_is_not_cut_into_many_events(entry, n, tmp_path):
    _, events = recorded(entry, tmp_path, n=n)
    assert 1 <= sum(event.power_dbfs > -20 for event in events) <= 3


@pytest.mark.parametrize(
    "entry", [e for name in ("wM-Bus", "doorbell", "OOK") for e in shared_recordings(name)]
)
def test_every_loud_stretch_of_a_recording_lies_in_an_event(entry, tmp_path):
    (x, events), rate = recorded(entry, tmp_path), entry["sample_rate"]
    levels = 10 * np.log10(np.mean(np.abs(x[: x.size // N * N].reshape(-1, N // 8)) ** 2, axis=1))
    held = [
        any(
            e.first_seen * rate < (i + 1) * N // 8
            and e.last_seen * rate > i * N // 8
            and e.power_dbfs > levels[i] - 10
            for e in events
        )
        for i in np.flatnonzero(levels > np.percentile(levels, 10) + 10)
    ]
    assert np.mean(held) >= 0.95


@pytest.mark.filterwarnings("error")
def test_a_burst_in_exact_silence_is_one_event():
    x = np.zeros(6 * N, np.complex64)
    x[2 * N + 500 :][:9000] = 0.3 * np.exp(2j * np.pi / 8 * np.arange(9000))
    (event,) = events_of(readings_of(x))
    assert event.frequency_hz == pytest.approx(RATE / 8, abs=500)
    assert event.power_dbfs == pytest.approx(-10.5, abs=0.5)


@pytest.mark.parametrize("seed", range(3))
def test_modulated_hops_that_follow_within_a_frame_are_not_joined(seed):
    rng = np.random.default_rng(seed)
    x, channels = on_air([], RATE, rng, 6 * N), rng.permutation(np.arange(-4, 4) * 2.5e5 + 1e5)
    for hop, hz in enumerate(channels):
        carrier = 0.03 * np.exp(2j * np.pi * hz / RATE * np.arange(24_000))
        x[N + 26_000 * hop :][:24_000] += shape("fm", 24_000, rng)[0] * carrier
    events = sorted(events_of(readings_of(x)), key=lambda event: event.first_seen)
    hops = [event.frequency_hz for event in events if event.power_dbfs > -50]
    assert hops == pytest.approx(channels, abs=2e4)
