"""Sensing on real recordings, scored against numpy's FFT."""

import numpy as np
import pytest

from sfft_sdr.drivers import open_source
from sfft_sdr.drivers.source import SourceOptions
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.sensing.watch import Watch
from support import RECORDINGS, shared_recordings
from support.bands import welch_db
from support.signals import strong_bins, windowed_power


def readings_and_frames(entry, settings):
    raw_format = entry["format"] if entry["format"].startswith("c") else None
    options = SourceOptions(sample_rate=entry["sample_rate"] or 1e6, format=raw_format)
    sensor, watch = Sensor(settings), Watch()
    with open_source(str(RECORDINGS / entry["file"]), options) as source:
        while frame := source.next_frame(sensor.request):
            yield watch.add(sensor.measure(frame)), frame.whole()


def readings_and_truth(entry, settings):
    return ((reading, windowed_power(x)) for reading, x in readings_and_frames(entry, settings))


@pytest.mark.parametrize("entry", shared_recordings())
def test_the_lines_alone_match_the_full_fft(entry):
    frames = strong = reported = ghosts = 0
    level_errors = []
    for reading, power in readings_and_truth(entry, Settings(n=65536, budget=0.125, rbw="off")):
        wanted = strong_bins(power, 0.125)
        excess = reading.bin_dbfs - 10 * np.log10(power[reading.bins])
        level_errors.extend(np.abs(excess[np.isin(reading.bins, wanted)]))
        frames, strong = frames + 1, strong + wanted.size
        reported, ghosts = reported + reading.bins.size, ghosts + np.sum(excess > 10)
        assert reading.explained == pytest.approx(power[reading.bins].sum() / power.sum(), abs=0.15)
    assert frames == -(-entry["samples"] // 65536)
    assert len(level_errors) >= 0.97 * strong
    assert ghosts <= max(2, 0.005 * reported)
    assert not level_errors or np.median(level_errors) < 1


@pytest.mark.parametrize("algorithm", ["dt2", "dt3", "rffast", "dsfft"])
@pytest.mark.parametrize("entry", shared_recordings("Morse"))
def test_the_papers_algorithms_find_the_strongest_morse_carrier(entry, algorithm):
    settings = Settings(n=65536, budget=0.25, algorithm=algorithm)
    found = [power.argmax() in r.bins for r, power in readings_and_truth(entry, settings)]
    assert np.mean(found) >= 0.9


DEFAULT = Settings(n=65536, budget=0.125)


@pytest.mark.parametrize("entry", shared_recordings())
def test_the_psd_is_that_of_every_sample(entry):
    readings, frames = zip(*readings_and_frames(entry, DEFAULT), strict=True)
    rate, cells = readings[0].frame.sample_rate, min(r.psd.power.size for r in readings)
    grid = readings[0].frame.center_hz + np.fft.fftshift(np.fft.fftfreq(cells, 1 / rate))
    densities = [
        np.interp(grid, r.psd_frequencies_hz, 10 ** (r.psd_dbfs_hz / 10)) for r in readings
    ]
    samples = np.concatenate([x[r.frame.repeated :] for r, x in zip(readings, frames, strict=True)])
    errors = 10 * np.log10(np.mean(densities, 0)) - welch_db(samples, rate, cells)
    # Two or three looks scatter by several dB from cell to cell, so 16 cells are averaged.
    errors = 10 * np.log10(np.mean(10 ** (errors.reshape(-1, 16) / 10), axis=1))
    assert np.median(abs(errors)) < (3 if entry["signal"] == "ADS-B" else 1.5)


@pytest.mark.parametrize("entry", shared_recordings("802.11") + shared_recordings("doorbell"))
def test_the_emitters_hold_the_power_of_wide_signals(entry):
    readings, frames = zip(*readings_and_frames(entry, DEFAULT), strict=True)
    listed = np.mean([sum(10 ** (e.power_dbfs / 10) for e in r.emitters) for r in readings])
    assert listed == pytest.approx(np.mean(np.abs(frames) ** 2), rel=0.3)
    assert max(len(reading.emitters) for reading in readings) <= 3


@pytest.mark.parametrize("_", shared_recordings()[:1], ids=["pooled"])
def test_the_psd_leaves_the_lines_their_recall(_):
    found = [
        np.isin(strong_bins(power, 0.125), reading.bins)
        for entry in shared_recordings()
        for reading, power in readings_and_truth(entry.values[0], DEFAULT)
    ]
    assert np.concatenate(found).mean() >= 0.9


@pytest.mark.parametrize("n", [32768, 65536])
@pytest.mark.parametrize("entry", shared_recordings("Morse"))
def test_morse_stations_are_not_joined(entry, n):
    for reading, _ in readings_and_frames(entry, Settings(n=n, budget=0.125)):
        centre = reading.frame.center_hz  # The sound card's hum lies around it.
        stations = [e for e in reading.emitters if abs(e.frequency_hz - centre) > 1000]
        loud = [e.bandwidth_hz for e in stations if e.power_dbfs > -70]
        assert stations
        assert max(loud, default=0) < 1000
