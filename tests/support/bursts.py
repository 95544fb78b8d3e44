"""Bursts at random times and frequencies, made with NumPy, and their events."""

from typing import NamedTuple

import numpy as np

import sfft_sdr
from sfft_sdr.sensing.watch import Watch
from support import RECORDINGS
from support.bands import N, Sender, baseband, frame_at, on_air, sensor_for

RATE, NOISE_DBFS, BURST_DBFS = 2.4e6, -50, -30


class Burst(NamedTuple):
    start: int
    stop: int
    hz: float
    width: float


def shape(kind, length, rng):
    """The samples of a burst of unit power at 0 Hz, and its width."""
    if kind == "carrier":
        return np.ones(length), 0
    if kind == "block":
        return baseband("block", 300e3, length, RATE, rng), 300e3
    if kind == "fm":
        phase = 2 * np.pi * 5e3 / RATE * np.arange(length) + rng.uniform(0, 7)
        return np.exp(9j * np.sin(phase)), 100e3
    deviation = 40e3 * rng.choice([-1, 1], length // 120 + 1).repeat(120)[:length]
    return np.exp(2j * np.pi / RATE * deviation.cumsum()), 100e3


def band_with_bursts(kind, length, count, rng, steady=()):
    """One burst in every four frames, beside steady signals that are up to 5 dB stronger."""
    places = rng.permutation([-8e5, -3e5, 3e5, 8e5]) + rng.uniform(-3e4, 3e4, 4)
    senders = [
        Sender(each, hz, 0, BURST_DBFS + rng.uniform(0, 5))
        for each, hz in zip(steady, places, strict=False)
    ]
    x = on_air(senders, RATE, rng, 4 * N * count, NOISE_DBFS)
    bursts = []
    while len(bursts) < count:
        start, hz = 4 * N * len(bursts) + rng.integers(N, 2 * N), rng.uniform(-1e6, 1e6)
        samples, width = shape(kind, length, rng)
        if all(abs(hz - sender.hz) > 150e3 + width / 2 for sender in senders):
            carrier = np.exp(2j * np.pi * (hz / RATE * np.arange(length) + rng.random()))
            x[start : start + length] += 10 ** (BURST_DBFS / 20) * samples * carrier
            bursts.append(Burst(start, start + length, hz, width))
    return x, bursts, senders


def readings_of(x, rate=RATE, n=N, **info):
    sensor, watch = sensor_for(n, rate), Watch()
    for start in range(0, x.size - n + 1, n):
        yield watch.add(
            sensor.measure(frame_at(x[start : start + n], rate, start_sample=start, **info))
        )


def events_of(readings):
    """Of the readings of one watch, which is taken to end with the last."""
    readings = list(readings)
    return [event for reading in readings for event in reading.events] + readings[-1].ongoing()


class Tally(NamedTuple):
    """Shares of the bursts."""

    caught: float
    timed: float
    measured: float
    surplus: float


def tally(events, bursts, senders):
    steady = [
        max(near, key=lambda event: event.last_seen - event.first_seen)
        for sender in senders
        if (near := [event for event in events if abs(event.frequency_hz - sender.hz) < 50e3])
    ]
    caught = timed = measured = 0
    for start, stop, hz, width in bursts:
        reach = max(width / 2, 4 * RATE / (stop - start), RATE / 512)
        own = [
            event
            for event in events
            if abs(event.frequency_hz - hz) <= reach
            and event.first_seen * RATE < stop + N / 8
            and event.last_seen * RATE > start - N / 8
        ]
        if own:
            event = max(own, key=lambda event: event.power_dbfs)
            errors = event.first_seen * RATE - start, event.last_seen * RATE - stop
            caught += 1
            timed += max(map(abs, errors)) <= N / 8
            measured += abs(event.power_dbfs - BURST_DBFS) <= 3
    surplus = len(events) - len(steady) - caught
    return Tally(*(count / len(bursts) for count in (caught, timed, measured, surplus)))


def recorded(entry, folder, cut=0, n=N):
    """The samples and the events of an 8-bit recording, without its first `cut` samples."""
    path = folder / "cut.iq"
    path.write_bytes((RECORDINGS / entry["file"]).read_bytes()[2 * cut :])
    parts = np.fromfile(path, np.uint8 if entry["format"] == "cu8" else np.int8).astype(float)
    x = (parts - 127.5 * (entry["format"] == "cu8")).view(complex) / 128
    with sfft_sdr.open_source(path, rate=entry["sample_rate"], format=entry["format"]) as source:
        return x, events_of(sfft_sdr.sense(source, n=n))
