"""What belongs to one event and what does not, for transmissions whose truth is known."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from sfft_sdr.cli.runner import run
from support.bands import N, Sender, on_air
from support.bursts import RATE, events_of, readings_of, shape

SEEDS = range(4)


def band(frames, seed, *steady):
    return on_air(steady, RATE, np.random.default_rng(seed), frames * N, -50)


def send(x, start, stop, hz, dbfs=-30):
    """Times are in frames. `hz` is one frequency, or those of equally long symbols."""
    first, length = round(start * N), round((stop - start) * N)
    course = np.atleast_1d(hz)[np.arange(length) * np.size(hz) // length]
    x[first : first + length] += 10 ** (dbfs / 20) * np.exp(2j * np.pi * course.cumsum() / RATE)


def frames_of(event):
    return event.first_seen * RATE / N, event.last_seen * RATE / N


def near(events, hz, reach=3e4):
    return [event for event in events if abs(event.frequency_hz - hz) < reach]


def assert_one(events, start, stop, hz, dbfs=-30, within=1 / 8):
    (event,) = near(events, hz)
    assert frames_of(event) == pytest.approx((start, stop), abs=within)
    assert event.power_dbfs == pytest.approx(dbfs, abs=2)
    return event


@pytest.mark.parametrize(
    "bursts",
    [
        pytest.param([(0.3, 0.43, 1e5), (0.38, 0.51, 4.5e5)], id="overlapping"),
        pytest.param([(0.05, 0.95, -3e5), (0.4, 0.53, 4e5)], id="one within the other"),
        pytest.param([(0.22, 0.24, 1e5), (0.33, 0.35, 2e5)], id="in quick succession"),
        pytest.param([(0.1 + i / 7, 0.22 + i / 7, 3e5 * i - 7e5) for i in range(5)], id="hopping"),
    ],
)
@pytest.mark.parametrize("shift", [1, 0.7])
def test_bursts_of_different_frequencies_are_different_events(bursts, shift):
    x = band(3, 0)
    for start, stop, hz in bursts:
        send(x, start + shift, stop + shift, hz)
    events = events_of(readings_of(x))
    assert len(events) == len(bursts)
    for start, stop, hz in bursts:
        assert_one(events, start + shift, stop + shift, hz)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_burst_between_the_segments_is_not_taken_for_another_ones(seed):
    x, rng = band(1, seed), np.random.default_rng(seed)
    send(x, 0, 0.05, rng.normal(7e5, 2e4, 30))
    send(x, 0.15, 0.275, rng.normal(-2e5, 2e4, 75))
    times = sorted(map(frames_of, events_of(readings_of(x))))
    assert np.array(times) == pytest.approx(np.array([(0, 0.05), (0.15, 0.275)]), abs=0.01)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "steady", [(), (Sender("carrier", -6e5, 0, -27),)], ids=["alone", "beside a carrier"]
)
def test_slow_fsk_is_one_event_with_the_power_of_either_tone(steady, seed):
    x, rng = band(3, seed, *steady), np.random.default_rng(seed)
    start = rng.uniform(1, 2)
    send(x, start, start + 0.75, rng.choice([2.8e5, 3.2e5], 25))
    events = events_of(readings_of(x))
    assert len(events) == 1 + len(steady)
    assert assert_one(events, start, start + 0.75, 3e5).bandwidth_hz > 4e4


@pytest.mark.parametrize("start", [3.05, 3.5, 3.95])
@pytest.mark.parametrize("hz", [100, np.tile([-4e4, 4e4], 30)], ids=["carrier", "fsk"])
def test_a_burst_on_a_weak_steady_line_leaves_that_one_event(hz, start):
    x = band(8, 0)
    send(x, 0, 8, 5e4, -48)
    send(x, start, start + 1 / 8, 5e4 + hz)
    line, burst = sorted(events_of(readings_of(x)), key=lambda event: event.power_dbfs)
    assert_one([line], 0, 8, 5e4, -48)
    assert_one([burst], start, start + 1 / 8, 5e4)


@pytest.mark.parametrize("seed", SEEDS[:2])
def test_a_steady_signal_that_fades_within_frames_has_its_mean_power(seed):
    x, rng = band(40, seed), np.random.default_rng(seed)
    speech = np.repeat(rng.standard_normal(x.size // 256), 256)
    speech = sosfilt(butter(6, 3e3, fs=RATE, output="sos"), speech)
    amplitude = (1 + 0.3 * speech / speech.std()) / np.sqrt(1.09)
    x += 10 ** (-30 / 20) * amplitude * np.exp(2j * np.pi * 3e5 / RATE * np.arange(x.size))
    assert_one(events_of(readings_of(x)), 0, 40, 3e5)


def scan_cu8(x, folder):
    """The rows of the CSV, without the file's name."""
    parts = x.astype(np.complex64).view(np.float32)
    np.rint(127.5 * (parts + 1)).clip(0, 255).astype(np.uint8).tofile(folder / "x.cu8")
    flags = ["-s", str(RATE), "-f", "0", "--events", str(folder / "x.csv")]
    assert run(["scan", str(folder / "x.cu8"), *flags]) == 0
    return np.loadtxt(folder / "x.csv", delimiter=",", skiprows=1, usecols=range(1, 6), ndmin=2)


def test_a_steady_signal_that_clips_hides_no_other(tmp_path):
    x = band(4, 0, Sender("wfm", 9e5, 0, -0.8), Sender("carrier", -7e5, 0, -18))
    send(x, 1.4, 1.6, 2e5, -20)
    listed = scan_cu8(x, tmp_path)[:, 2]
    assert all(np.abs(listed - hz).min() < 3e4 for hz in (9e5, -7e5, 2e5))


@pytest.mark.parametrize("start", [0.321, 0.37, 0.43, 0.93])
def test_a_burst_that_clips_keeps_its_own_time_and_band(start, tmp_path):
    x = 10 * band(4, 0)
    send(x, start, start + 1 / 8, -563e3, 4)
    ((begin, end, hz, width, _),) = scan_cu8(x, tmp_path)
    assert np.array([begin, end]) * RATE / N == pytest.approx([start, start + 1 / 8], abs=0.01)
    assert abs(hz + 563e3) < width / 2 < 3e4


@pytest.mark.parametrize(("kind", "widest_hz"), [("carrier", 10e3), ("fm", 150e3), ("fsk", 150e3)])
def test_the_stub_of_a_burst_in_another_frame_does_not_widen_its_event(kind, widest_hz):
    rng, noise, length = np.random.default_rng(0), band(2, 0), N // 16
    for trial in range(16):
        x, stub, hz = noise.copy(), rng.integers(150, 1000), rng.uniform(-9e5, 9e5)
        start = N - stub if trial % 2 else N + stub - length
        carrier = 0.03 * np.exp(2j * np.pi * hz / RATE * np.arange(length))
        x[start : start + length] += shape(kind, length, rng)[0] * carrier
        (event,) = events_of(readings_of(x))
        assert event.bandwidth_hz < widest_hz
        assert event.frequency_hz == pytest.approx(hz, abs=widest_hz / 8)


@pytest.mark.parametrize("seed", SEEDS)
def test_time_slots_that_every_other_segment_sees_are_an_event_each(seed):
    x = band(44, seed)
    starts = 2 + np.random.default_rng(seed).random() + 2.075 * np.arange(20)  # As TETRA's are.
    for start in starts:
        send(x, start, start + 0.52, 3e5)
    events = sorted(events_of(readings_of(x)), key=frames_of)
    assert [frames_of(event)[0] for event in events] == pytest.approx(starts, abs=0.05)


@pytest.mark.parametrize("seed", SEEDS)
def test_two_calls_of_a_slow_pager_are_two_events(seed):
    x, rng = band(110, seed), np.random.default_rng(seed)
    for start in 5, 60:
        send(x, start, start + 40, 3e5 + rng.choice([-4.5e3, 4.5e3], 300))
    events = sorted(events_of(readings_of(x)), key=frames_of)
    assert np.array([*map(frames_of, events)]) == pytest.approx(
        np.array([(5, 45), (60, 100)]), abs=1
    )
    assert [event.frequency_hz for event in events] == pytest.approx([3e5, 3e5], abs=3e3)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_short_voice_is_heard_beside_a_far_stronger_remote_control(seed):
    x = band(12, seed)
    for pulse in np.arange(1, 11, 0.1):
        send(x, pulse, pulse + 0.03, 4e5, -15)
    send(x, 3, 8, -6e5 + np.random.default_rng(seed).normal(0, 1e3, 400), -38)
    assert_one(events_of(readings_of(x)), 3, 8, -6e5, -38, within=1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("decades", [-10, 11, 15])  # Silence is taken for -300 dBFS.
def test_the_scale_of_floats_changes_only_the_powers(decades):
    x = band(12, 0, Sender("nfm", -6e5, 0, -30), Sender("am", 7e5, 0, -30))
    rng = np.random.default_rng(0)
    send(x, 3.2, 3.23, 1e5)
    send(x, 5.1, 5.4, rng.choice([2.6e5, 3.4e5], 100))
    usual, scaled = (events_of(readings_of(scale * x)) for scale in (1, 10.0**decades))
    assert len(usual) == len(scaled) == 4
    for one, other in zip(usual, scaled, strict=True):
        assert other.frequency_hz == pytest.approx(one.frequency_hz, abs=100)
        assert other.power_dbfs - 20 * decades == pytest.approx(one.power_dbfs, abs=0.1)


@pytest.mark.parametrize("seed", range(20))
def test_a_carrier_that_ends_with_a_frame_is_not_listed_in_the_next(seed):
    x, rng = band(4, seed), np.random.default_rng(seed)
    send(x, 0, 3, rng.uniform(-1e6, 1e6), rng.uniform(-35, -5))
    *_, last = readings_of(x)
    assert (last.emitters, last.bursts) == ([], [])
