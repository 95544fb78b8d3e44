"""Bands as they are on the air: each transmitter is listed once, and nothing else."""

import runpy

import numpy as np
import pytest

from support import RECORDINGS
from support.bands import (
    N,
    Sender,
    frame_at,
    low_pass_noise,
    on_air,
    read,
    sensor_for,
    tally,
    through_passband,
    watched,
)
from support.bursts import events_of
from support.signals import white_noise

T = np.arange(N)
SETTLED = 3
"""From this frame on, the looks have seen enough of a modulation to measure it."""


def channels(kind, width, step, taken, strongest=-20, weakest=-42):
    levels = np.roll(np.linspace(strongest, weakest, len(taken))[::-1], 2)
    return [
        Sender(kind, (c + 0.3) * step, width, dbfs) for c, dbfs in zip(taken, levels, strict=True)
    ]


BANDS = {
    "FM at 2.4 MS/s": (2.4e6, channels("wfm", 150e3, 400e3, [-2, -1, 0, 1])),
    "FM at 20 MS/s": (20e6, channels("wfm", 150e3, 400e3, [-20, -19, -18, -9, -2, 3, 4, 11, 17])),
    "one FM station that fills the band": (250e3, [Sender("wfm", 2e3, 150e3, -15)]),
    "voice channels": (2.4e6, channels("nfm", 10e3, 25e3, [-30, -29, -12, -3, 7, 8, 9, 21, 33])),
    "two adjacent voice channels": (
        2.4e6,
        [Sender("nfm", 1e5, 10e3, -20), Sender("nfm", 125e3, 10e3, -23)],
    ),
    "a raster of one level": (2.4e6, channels("carrier", 0, 12.5e3, range(8, 14), -30, -30)),
    "stations beside a strong carrier": (
        20e6,
        [*channels("wfm", 150e3, 400e3, range(-20, 20, 3)), Sender("carrier", 9e6, 0, -10)],
    ),
    "AM with resolved sidebands": (250e3, channels("am", 6e3, 25e3, [-3, -1, 0, 2])),
    "DAB across the centre": (2.048e6, [Sender("dab", 0, 1.536e6, -25)]),
    "weak DAB across the centre": (2.048e6, [Sender("dab", 0, 1.536e6, -41)]),
    "adjacent ensembles": (10e6, channels("block", 1.536e6, 1.712e6, [-2, -1, 0], -22, -32)),
    "two television channels": (20e6, [Sender("block", hz, 7.6e6, -25) for hz in (-4e6, 4e6)]),
    "blocks near the noise": (
        20e6,
        [Sender("block", 3e6, 5e6, -50), Sender("block", -6e6, 1e6, -52)],
    ),
    "weak carriers beside a block": (
        2.4e6,
        [
            Sender("block", -4e5, 8e5, -12),
            Sender("carrier", 2e5, 0, -55),
            Sender("carrier", 6e5, 0, -58),
        ],
    ),
    "close carriers beside a station": (
        2.4e6,
        [
            Sender("wfm", -5e5, 150e3, -25),
            Sender("carrier", 3e5, 0, -15),
            Sender("carrier", 3.02e5, 0, -20),
        ],
    ),
}


def assert_listed(readings, senders):
    right, others = np.sum([tally(reading, senders) for reading in readings], axis=0)
    assert right >= 0.95 * len(senders) * len(readings)
    assert others <= 0.1 * len(senders) * len(readings)


@pytest.mark.parametrize("budget", [None, 0.25, 1])
@pytest.mark.parametrize("name", BANDS)
def test_each_transmitter_is_listed_once(name, budget):
    rate, senders = BANDS[name]
    x = on_air(senders, rate, np.random.default_rng(0), 12 * N)
    readings = watched(x, rate, 12, budget=budget)
    assert_listed(readings[SETTLED:], senders)


@pytest.mark.parametrize("name", ["fm-narrow", "fm-wide", "airband", "land-mobile", "uhf"])
def test_the_shared_bands(name):
    if not (script := RECORDINGS.with_name("bands.py")).exists():
        pytest.skip("../shared/bands.py is absent")
    shared, rng = runpy.run_path(str(script)), np.random.default_rng(1)
    rate, n, senders = shared["BANDS"][name](rng)
    frames = 4 if n > N else 32
    readings = watched(shared["synthesize"](rng, frames * n, rate, senders), rate, frames)
    assert_listed(readings, senders)
    assert np.mean([reading.status == "ok" for reading in readings]) > 0.9


@pytest.mark.parametrize("budget", [None, 1])
@pytest.mark.parametrize(("edge", "droop_db"), [(0.4, 6), (0.45, 6), (0.4, 0), (0.42, 9)])
def test_a_passband_is_no_signal(edge, droop_db, budget):
    x = through_passband(white_noise(20 * N, np.random.default_rng(2)), edge, droop_db)
    readings = watched(x, 1e6, 20, budget=budget)
    assert sum(len(reading.emitters) for reading in readings) <= 1
    assert {reading.status for reading in readings} == {"ok"}


def test_stations_are_told_from_the_passband_under_them():
    rate, senders = BANDS["FM at 2.4 MS/s"]
    x = through_passband(on_air(senders, rate, np.random.default_rng(3), 8 * N))
    place = np.array([sender.hz for sender in senders]) / rate / 0.42
    heard = [
        s._replace(dbfs=s.dbfs + 1.5 * p - 6 * p**2) for s, p in zip(senders, place, strict=True)
    ]
    assert_listed([read(frame, rate) for frame in x.reshape(8, N)], heard)


def test_packets_that_fill_the_band_are_listed_and_hide_no_carrier():
    rng = np.random.default_rng(4)
    packets = 0.1 * low_pass_noise(16 * N, rng, 0.42) * (np.arange(16 * N) % 19_000 < 10_000)
    x = packets + on_air([Sender("carrier", -3e6, 0, -30)], 20e6, rng, 16 * N)
    carrier, *wide = sorted(events_of(watched(x, 20e6, 16)), key=lambda event: event.bandwidth_hz)
    assert carrier.frequency_hz == pytest.approx(-3e6, abs=1e4)
    assert (carrier.power_dbfs, carrier.duty) == pytest.approx((-30, 1), abs=1)
    assert len({event.id for event in wide}) == 1
    assert wide[0].bandwidth_hz == pytest.approx(16.8e6, rel=0.1)
    assert wide[0].power_dbfs == pytest.approx(-20, abs=3)


@pytest.mark.parametrize("budget", [None, 1])
@pytest.mark.parametrize(("kind", "hz"), [("carrier", -1e5), ("carrier", -2.7e5), ("am", -1e5)])
def test_a_narrow_signal_does_not_hide_the_block_that_it_stands_on(kind, hz, budget):
    senders = [Sender("block", -3e5, 8e5, -35), Sender(kind, hz, 0, -15)]
    x = on_air(senders, 2.4e6, np.random.default_rng(5), 4 * N)
    block, carrier = watched(x, 2.4e6, 4, budget=budget)[-1].emitters
    assert block[:2] == pytest.approx((-3e5, 8e5), rel=0.1)
    assert (block.power_dbfs, carrier.power_dbfs) == pytest.approx((-35, -15), abs=1)
    assert carrier.frequency_hz == pytest.approx(hz, abs=50)


@pytest.mark.parametrize("tone_hz", [400, 1e3, 5e3, 15e3])
@pytest.mark.parametrize(
    "company", [[], [Sender("wfm", -6e5, 150e3, -18)]], ids=["alone", "beside"]
)
def test_fm_by_a_tone_is_one_emitter(tone_hz, company):
    t = np.arange(8 * N) / 2.4e6
    x = 0.1 * np.exp(75e3j / tone_hz * np.sin(2 * np.pi * tone_hz * t) + 2j * np.pi * 3e5 * t)
    x += on_air(company, 2.4e6, np.random.default_rng(6), t.size)
    senders = [*company, Sender("wfm", 3e5, 150e3 + 2 * tone_hz, -20)]
    assert_listed(watched(x, 2.4e6, 8)[-1:], senders)


@pytest.mark.parametrize("baud", [2e3, 20e3])
def test_the_tones_of_fsk_are_one_emitter(baud):
    rng = np.random.default_rng(7)
    hz = 2e5 + rng.choice([-50e3, 50e3], N)[(T * baud / 2.4e6).astype(int)]
    x = 0.1 * np.exp(2j * np.pi * hz.cumsum() / 2.4e6) + on_air([], 2.4e6, rng)
    (emitter,) = read(x, 2.4e6).emitters
    assert emitter.power_dbfs == pytest.approx(-20, abs=1)
    assert 100e3 <= emitter.bandwidth_hz <= 200e3


def test_the_side_lobes_of_psk_belong_to_it():
    rng = np.random.default_rng(8)
    x = 0.05 * rng.choice([-1, 1], N)[T // 24] * np.exp(2j * np.pi * 0.1 * T)
    (emitter,) = read(x + on_air([], 2.4e6, rng), 2.4e6).emitters
    assert emitter.frequency_hz == pytest.approx(240e3, abs=20e3)
    assert emitter.power_dbfs == pytest.approx(-26, abs=1)


@pytest.mark.parametrize("spike", [0.003, 0.3])
def test_a_marked_spike_is_no_emitter_among_stations(spike):
    rate, senders = BANDS["FM at 2.4 MS/s"]
    senders = [sender._replace(hz=sender.hz + 80e3) for sender in senders]
    x = spike + on_air(senders, rate, np.random.default_rng(9))
    reading = sensor_for(N, rate).read(frame_at(x, rate, dc_spike=True))
    assert tally(reading, senders) == (4, 0)
    assert reading.psd.power.sum() == pytest.approx(np.mean(abs(x) ** 2), rel=0.1)


@pytest.mark.parametrize("scale", [0.3, 30])
def test_noise_at_either_limit_of_a_converter_is_no_signal(scale):
    codes = (
        np.floor(white_noise(N, np.random.default_rng(10), scale**2).view(float)).clip(-4, 3) + 0.5
    )
    assert read(codes.view(complex) / 4, 1e6).emitters == []


def test_power_that_the_segments_miss_makes_the_frame_incomplete():
    rate, senders = BANDS["FM at 2.4 MS/s"]
    rng = np.random.default_rng(11)
    x = on_air(senders, rate, rng)
    assert read(x, rate).status == "ok"
    x[N // 4 - 2000 : N // 4 + 2000] += white_noise(4000, rng)
    assert read(x, rate).status == "incomplete"


def test_packed_voice_channels_are_parted():
    senders = channels("nfm", 10e3, 25e3, range(40, 60), -28, -36)
    x = on_air(senders, 10e6, np.random.default_rng(0), 24 * N)
    assert_listed(watched(x, 10e6, 24)[15:], senders)


@pytest.mark.parametrize("count", [352, 353, 400, 401, 403, 450, 451, 453])
def test_too_many_carriers_are_owned_up_to(count):
    rng = np.random.default_rng(count)
    places = rng.choice(np.arange(-700, 700), count, replace=False) + rng.uniform(-0.3, 0.3, count)
    reading = read(on_air([Sender("carrier", 1500 * p, 0, -35) for p in places], 2.4e6, rng), 2.4e6)
    assert len(reading.emitters) > 0.9 * count or reading.status == "incomplete"


def test_many_carriers_are_parted():
    rng = np.random.default_rng(12)
    places = rng.choice(np.arange(-700, 700), 120, replace=False) + rng.uniform(-0.3, 0.3, 120)
    senders = [Sender("carrier", 1500 * place, 0, -35) for place in sorted(places)]
    emitters = watched(on_air(senders, 2.4e6, rng, 8 * N), 2.4e6, 8)[-1].emitters
    errors = np.subtract.outer([s.hz for s in senders], [e.frequency_hz for e in emitters])
    assert abs(errors).min(axis=1).max() < 150
    assert len(emitters) <= 1.02 * len(senders)


@pytest.mark.parametrize("corner", [0.35, 0.4])
def test_a_butterworth_passband_is_no_signal(corner):
    f = np.fft.fftfreq(20 * N)
    gain = 10 ** ((3 * f - 24 * f**2) / 20) / np.sqrt(1 + (f / corner) ** 24)
    x = np.fft.ifft(np.fft.fft(white_noise(20 * N, np.random.default_rng(13))) * gain)
    assert sum(len(read(frame, 1e6).emitters) for frame in x.reshape(20, N)) <= 1


def test_a_tone_in_each_of_i_and_q_makes_four_emitters():
    t = np.arange(N)
    x = 0.25 * (np.cos(2 * np.pi * t / 8) + 1j * np.cos(2 * np.pi * 0.03 * t))
    reading = read(x + on_air([], 1e6, np.random.default_rng(0)), 1e6)
    found = [emitter.frequency_hz for emitter in reading.emitters]
    assert found == pytest.approx([-125e3, -30e3, 30e3, 125e3], abs=10)
