"""The chance that one short burst becomes an event."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from sfft_sdr.bench.sensing import rival
from sfft_sdr.bench.sensing.scores import compare, default_sensor, listen
from sfft_sdr.drivers.simulator import (
    FM,
    FSK,
    Block,
    Bursts,
    Carrier,
    Receiver,
    Scene,
    Spell,
    spells,
)
from sfft_sdr.drivers.simulator.random_bands import NOISE_DBFS
from sfft_sdr.drivers.simulator.scene import Emitter

RATE, FRAMES = 2.4e6, 4
"""Each burst has a new band of so many frames to itself, so memory has never met it."""
_CLEAR_HZ = 200e3
_SEARCHES = ((16, 24),)
"""One strong burst needs no choice of smoothing and excursion, but only of the window."""


class Kind(NamedTuple):
    make: Callable[..., Emitter] = Carrier
    over_noise_db: float = 20.0
    """Over the noise of the whole band."""
    beside: tuple[Callable[..., Emitter], ...] = ()
    """Steady signals, which are up to 5 dB stronger than the burst."""


KINDS = {
    "A carrier": Kind(),
    "A carrier 10 dB above the band's noise": Kind(over_noise_db=10),
    "FM, 100 kHz wide": Kind(partial(FM, tone_hz=5e3, deviation_hz=45e3)),
    "FSK, 100 kHz wide": Kind(partial(FSK, symbol_rate=20e3, deviation_hz=40e3, repeats=False)),
    "A noise-like signal such as OFDM, 300 kHz wide": Kind(
        partial(Block, bandwidth_hz=300e3, gaussian=True)
    ),
    "A carrier only as strong as the band's noise": Kind(over_noise_db=0),
    "A carrier beside two steady signals, up to 5 dB stronger": Kind(
        beside=(Carrier, partial(FM, audio_hz=15e3, deviation_hz=75e3))
    ),
}


def frame_seconds() -> float:
    return default_sensor(RATE).n / RATE


def trials(kind: Kind, parts: int, count: int) -> Iterator[tuple[Scene, Spell]]:
    """Scenes with one burst of that part of a frame, at any time and frequency."""
    rng, seconds = np.random.default_rng(parts), FRAMES * frame_seconds()
    receiver = Receiver(center_hz=0, sample_rate=RATE, noise_dbfs=NOISE_DBFS)
    timing = Bursts(period_s=seconds, duration_s=frame_seconds() / parts, edge=0.001)
    level = NOISE_DBFS + kind.over_noise_db
    for _ in range(count):
        places = np.zeros(2)
        while np.diff(np.sort(places)).min() < _CLEAR_HZ:
            places = rng.uniform(-0.4, 0.4, 1 + max(1, len(kind.beside))) * RATE
        emitters = [kind.make(frequency_hz=places[0], power_dbfs=level, bursts=timing)]
        for make, hz in zip(kind.beside, places[1:], strict=False):
            emitters.append(make(frequency_hz=hz, power_dbfs=level + rng.uniform(0, 5)))
        scene = Scene(receiver=receiver, emitters=tuple(emitters), seed=int(rng.integers(2**63)))
        yield scene, next(each for each in spells(scene, seconds) if each.frequency_hz == places[0])


def found(parts: int, count: int) -> list[float]:
    """The shares of a carrier's bursts that sensing, the short FFT and the full FFT find.

    Each FFT has the window that finds the most, whatever else that lists.
    """
    n, tallies = default_sensor(RATE).n, [Counter[object]() for _ in range(3)]
    for scene, burst in trials(Kind(), parts, count):
        heard = listen(scene, FRAMES)
        short, full = (
            rival.lists(scene, n, FRAMES, size, _SEARCHES) for size in (heard.samples, n)
        )
        for tally, lists in zip(tallies, ([(None, heard.events)], short, full), strict=True):
            for setting, events in lists:
                tally[setting] += bool(_meeting(events, burst))
    return [max(tally.values()) / count for tally in tallies]


def caught(kind: Kind, parts: int, count: int) -> float:
    """The share of bursts that sensing finds, with both ends right to 1/8 of a frame."""
    slack = frame_seconds() / 8
    hits = sum(
        any(
            max(abs(event.start_s - burst.start_s), abs(event.end_s - burst.end_s)) <= slack
            for event in _meeting(listen(scene, FRAMES).events, burst)
        )
        for scene, burst in trials(kind, parts, count)
    )
    return hits / count


def _meeting(events: list[Spell], burst: Spell) -> list[Spell]:
    return [events[row] for row in np.flatnonzero(compare(events, [burst], RATE)[0])]
