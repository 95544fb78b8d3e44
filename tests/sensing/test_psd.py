import dataclasses

import numpy as np
import pytest

from sfft_sdr.measure.window import BLACKMAN_HARRIS
from sfft_sdr.sensing.reading import Emitter
from sfft_sdr.sensing.reference import Reference
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from support.bands import (
    N,
    Sender,
    frame_at,
    low_pass_noise,
    on_air,
    read,
    welch_db,
)

RATE = 2.4e6
STATIONS = [Sender("wfm", -5e5, 150e3, -20), Sender("wfm", 4e5, 150e3, -26)]
CARRIERS = [Sender("carrier", 1e5, 0, -10), Sender("carrier", 8e5, 0, -16)]


def band_of(kind, n=N):
    rng = np.random.default_rng(0)
    senders = {"sparse": CARRIERS, "crowded": STATIONS, "mixed": STATIONS + CARRIERS}.get(kind, [])
    x = on_air(senders, RATE, rng, n)
    if kind == "bursty":
        x += 0.1 * low_pass_noise(n, rng, 0.45) * (np.arange(n) % 11_000 < 6000)
    return x


KINDS = ["sparse", "mixed", "crowded", "bursty"]


@pytest.mark.parametrize("kind", KINDS)
def test_it_is_welchs_method_on_the_segments(kind):
    reading = read(x := band_of(kind), RATE)
    (stage,) = (stage for use, stage in reading.uses if use == "segments")
    positions = np.arange(0, N, N // stage.buckets)[:, None] - np.array(stage.shifts)
    segments = x[positions % N].reshape(reading.psd.averages, -1)
    assert (np.diff(positions.reshape(segments.shape) % N) == 1).all()
    densities = [10 ** (welch_db(segment, RATE, segment.size) / 10) for segment in segments]
    np.testing.assert_allclose(reading.psd_dbfs_hz, 10 * np.log10(np.mean(densities, 0)), atol=0.01)
    cells = np.fft.fftshift(np.fft.fftfreq(segments.shape[1], 1 / RATE))
    np.testing.assert_allclose(reading.psd_frequencies_hz, cells, atol=1e-6)
    assert reading.rbw_hz == pytest.approx(2.004 * RATE / cells.size, rel=1e-3)


def test_with_the_psd_off_the_lines_get_every_sample():
    reading = read(band_of("sparse"), RATE, rbw="off")
    assert (reading.psd_dbfs_hz, reading.psd_frequencies_hz, reading.rbw_hz) == (None, None, None)
    assert [use for use, _ in reading.uses] == ["lines", "validation"]


@pytest.mark.parametrize(
    ("rbw", "message"),
    [
        (100, "from 1.175 kHz to 150.3"),
        (1e6, "out of reach"),
        (1e-300, "out of reach"),
        (0, "give auto, off"),
        (float("nan"), "give auto, off"),
        ("fine", "give auto, off"),
        (True, "give auto, off"),
    ],
)
def test_an_impossible_resolution_names_what_is_possible(rbw, message):
    with pytest.raises(ValueError, match=message):
        Sensor(Settings(n=N, budget=0.125, rbw=rbw), RATE)


def test_a_budget_with_no_room_for_a_psd_says_so():
    sensor = Sensor(Settings(n=2048, budget=0.1))
    assert sensor.read(frame_at(band_of("sparse", 2048), RATE)).psd is None
    assert "leave none for a PSD" in sensor.departures[0]


def coverage_of(x, emitters=None):
    reading = read(x, RATE)
    if emitters is not None:
        reading = dataclasses.replace(reading, emitters=emitters)
    return Reference(N, BLACKMAN_HARRIS, 0.125).compare(frame_at(x, RATE), reading)


@pytest.mark.parametrize("kind", KINDS[:3])
def test_coverage_is_earned(kind):
    x = band_of(kind)
    assert coverage_of(x).coverage > 0.95
    assert coverage_of(x, []).coverage == 0
    assert coverage_of(x, [Emitter(0, RATE, -50)]).coverage < 0.01


def test_coverage_is_the_share_of_the_power():
    comparison = coverage_of(band_of("crowded"), [Emitter(4e5, 200e3, -26)])
    assert comparison.coverage == pytest.approx(1 / (1 + 10**0.6), abs=0.01)
    assert comparison.recall is None


def test_noise_has_no_score():
    comparison = coverage_of(band_of("noise"))
    assert (comparison.coverage, comparison.recall) == (None, None)
