"""Bands with most of their channels in use, which a short FFT shows as a row of peaks."""

from itertools import islice

import numpy as np
import pytest

from sfft_sdr import open_source, sense
from support.bands import (
    N,
    Sender,
    baseband,
    frame_at,
    read,
    sensor_for,
    tally,
    through_passband,
    watched,
)
from support.signals import white_noise


def channels(kind, rate, step, share, range_db, seed, n=N):
    """The senders on that share of a raster, each with a phase of its own, and their frame."""
    rng, half = np.random.default_rng(seed), int(0.43 * rate / step)
    taken = np.sort(rng.choice(np.arange(-half, half), int(2 * half * share), replace=False))
    width = {"carrier": 0, "am": 6e3, "nfm": 8e3, "wfm": 150e3}[kind]
    senders = [Sender(kind, (c + 0.3) * step, width, -30 - rng.uniform(0, range_db)) for c in taken]
    x = white_noise(n, rng, 1e-5)
    for _, hz, _, dbfs in senders:
        turns = hz / rate * np.arange(n) + rng.random()
        x += 10 ** (dbfs / 20) * np.exp(2j * np.pi * turns) * baseband(kind, width, n, rate, rng)
    return senders, x


def scattered_carriers(count, seed):
    """Their frequencies at 2.4 MS/s, which are 500 Hz apart or more, and four frames."""
    rng = np.random.default_rng(seed)
    hz = np.sort(rng.uniform(-1e6, 1e6 - 500 * count, count)) + 500 * np.arange(count)
    spectrum = np.zeros(4 * N, complex)  # A quarter of a bin is fine enough to be off the grid.
    spectrum[np.round(hz / 2.4e6 * 4 * N).astype(int)] = np.exp(2j * np.pi * rng.random(count))
    return hz, 0.01 * np.fft.ifft(spectrum, norm="forward") + white_noise(4 * N, rng, 1e-5)


@pytest.mark.parametrize(
    ("kind", "rate", "step", "share", "range_db"),
    [
        # At 2.4 MS/s these rasters alias onto three places of every sample set.
        ("carrier", 2.4e6, 12.5e3, 0.15, 20),
        ("carrier", 2.4e6, 12.5e3, 0.5, 20),
        ("carrier", 2.4e6, 12.5e3, 1, 20),
        ("am", 2.4e6, 25e3, 0.35, 20),
        ("nfm", 2.4e6, 25e3, 1, 20),
        ("nfm", 2.4e6, 25e3, 1, 0),
        ("nfm", 2.56e6, 12.5e3, 0.2, 20),
        ("nfm", 2.048e6, 25e3, 1, 5),
        ("wfm", 20e6, 400e3, 1, 0),
    ],
)
def test_the_channels_of_a_full_band_are_listed(kind, rate, step, share, range_db):
    senders, x = channels(kind, rate, step, share, range_db, seed=0, n=8 * N)
    right, others = tally(watched(x, rate, 8)[-1], senders)
    assert right >= 0.9 * len(senders)
    assert others <= 0.1 * len(senders)


@pytest.mark.parametrize("count", [400, 450, 500])
@pytest.mark.parametrize("seed", range(3))
def test_carriers_too_many_for_the_lines_are_shown_and_owned_up_to(count, seed):
    hz, x = scattered_carriers(count, seed)
    reading = watched(x, 2.4e6, 4)[-1]
    listed = np.array([emitter.frequency_hz for emitter in reading.emitters])
    assert np.sum(abs(listed - hz[:, None]).min(axis=1) < 500) > count / 4
    assert reading.status == "incomplete"


def test_the_spike_of_a_receiver_is_no_channel():
    senders, x = channels("carrier", 2.4e6, 25e3, 1, 5, seed=2)
    reading = sensor_for(N, 2.4e6).read(frame_at(x + 0.03, 2.4e6, dc_spike=True))
    assert tally(reading, senders) == (len(senders), 0)


@pytest.mark.parametrize("sparks", [0, 300])
def test_noise_is_no_full_band(sparks):
    rng = np.random.default_rng(3)
    x = white_noise(20 * N, rng)
    x[rng.choice(x.size, 20 * sparks)] *= 12
    for frame in through_passband(x).reshape(20, N):
        assert "lines" in dict(read(frame, 2.4e6).uses)


@pytest.mark.parametrize("period", [64, 100, 257])
def test_a_tone_keeps_its_lines_beside_the_spurs_of_rounding(period):
    x = 0.5 * np.exp(2j * np.pi * 7 / period * np.arange(N)) + 0.25
    reading = read((np.round(x.view(float) * 128) / 128).view(complex), 2.4e6)
    assert round(7 / period * N) in reading.bins


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("in_fold", "range_db"), [(0.1, 8), (2, 0)], ids=["cancel", "add up"])
def test_carriers_in_one_bucket_are_listed_or_owned_up_to(in_fold, range_db, seed):
    """They are rate / 64 apart. The fold sees their sum, at `in_fold` times its usual size."""
    rng = np.random.default_rng(seed)
    sizes = 0.03 * 10 ** (-range_db / 20 * (np.arange(16) % 2))
    phasors = sizes * np.exp(2j * np.pi * rng.random((4000, 16)))
    chosen = phasors[abs(abs(phasors.sum(axis=1)) - in_fold * np.linalg.norm(sizes)).argmin()]
    turns = np.outer(np.arange(N), (np.arange(16) - 4.37) / 64)
    reading = read(np.exp(2j * np.pi * turns) @ chosen + white_noise(N, rng, 1e-5), 2.4e6)
    assert len(reading.emitters) == 16 or reading.status == "incomplete"
    assert not reading.bursts


def with_burst(senders, x, rate, eighth):
    """Add a carrier for that eighth of the frame, in the widest gap. Return its frequency too."""
    taken = np.array([sender.hz for sender in senders])
    widest = np.diff(taken).argmax()
    hz, time = taken[widest : widest + 2].mean(), np.arange(N)
    return hz, x + 0.03 * np.exp(2j * np.pi * hz / rate * time) * (8 * time // N == eighth)


@pytest.mark.parametrize("eighth", [0, 3, 4, 7])
def test_a_burst_is_listed_beside_a_few_voice_channels(eighth):
    senders, x = channels("nfm", 2.048e6, 25e3, 0.12, 10, seed=0)
    hz, x = with_burst(senders, x, 2.048e6, eighth)
    reading = read(x, 2.048e6)
    assert tally(reading, senders)[0] == len(senders)
    assert any(b.emitter and abs(b.emitter.frequency_hz - hz) < 5e3 for b in reading.bursts)


@pytest.mark.parametrize("eighth", range(8))
def test_a_burst_beside_many_channels_is_listed_or_the_frame_is_incomplete(eighth):
    senders, x = channels("carrier", 2.4e6, 25e3, 0.35, 10, seed=0)
    hz, x = with_burst(senders, x, 2.4e6, eighth)
    reading = read(x, 2.4e6)
    assert tally(reading, senders)[0] == len(senders)
    is_listed = any(abs(emitter.frequency_hz - hz) < 10e3 for emitter in reading.emitters)
    assert reading.status == ("ok" if is_listed else "incomplete")


def test_the_side_lobes_of_carriers_without_noise_are_no_channels():
    rng = np.random.default_rng(0)
    hz = 25e3 * (rng.choice(80, 30, replace=False) - 39.7)
    x = sum(0.01 * np.exp(2j * np.pi * (f / 2.4e6 * np.arange(N) + rng.random())) for f in hz)
    listed = [emitter.frequency_hz for emitter in read(x, 2.4e6).emitters]
    assert listed == pytest.approx(np.sort(hz), abs=500)


def test_a_stuck_receiver_is_no_full_band():
    reading = sensor_for(8192, 1e6).read(frame_at(np.full(8192, 0.5 + 0j), 1e6, dc_spike=True))
    assert (reading.status, reading.emitters) == ("ok", [])
    assert 0 in reading.bins


@pytest.mark.parametrize("n", [8192, 16384, 32768])
def test_tones_that_fill_the_cells_of_a_small_frame_keep_their_lines(n):
    with open_source("sim:tones") as source:
        assert all(reading.bins.size >= 40 for reading in islice(sense(source, n=n), 4))
