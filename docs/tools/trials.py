"""What the measure_*.py scripts share: simulated frames, their events, and the command line."""

import argparse
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np

from sfft_sdr.bench.sensing.bands import NOISE_DBFS
from sfft_sdr.drivers.simulator import Receiver, Scene, Simulator
from sfft_sdr.drivers.simulator.scene import Emitter
from sfft_sdr.sensing.events import Events
from sfft_sdr.sensing.loop import FrameLoop
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.track.tracker import Track

RATE, N = 2.4e6, 65536
BIN_HZ = RATE / N
DEFAULTS = Settings()
RECEIVER = Receiver(center_hz=0, sample_rate=RATE, noise_dbfs=NOISE_DBFS)


def scene_of(emitters: Sequence[Emitter], rng: np.random.Generator) -> Scene:
    """Put the emitters before a flawless receiver, with new noise, phases and times of bursts."""
    return Scene(receiver=RECEIVER, emitters=tuple(emitters), seed=int(rng.integers(2**63)))


def anywhere(rng: np.random.Generator, width_hz: float = 0.0) -> float:
    """A random centre for a signal that is to lie within the middle 85% of the band."""
    return rng.uniform(-0.5, 0.5) * (0.85 * RATE - width_hz)


@cache
def sensor_for(settings: Settings, rate: float) -> Sensor:
    return Sensor(settings.completed(rate), rate)


def readings(scene: Scene, frames: int, settings: Settings = DEFAULTS) -> Iterator[Reading]:
    sensor = sensor_for(settings, scene.receiver.sample_rate)
    results = FrameLoop(Simulator(scene), sensor).run()
    return (reading for reading, _ in islice(results, frames))


def first_reading(scene: Scene, settings: Settings = DEFAULTS) -> Reading:
    return next(readings(scene, 1, settings))


@cache
def threshold_dbfs() -> float:
    """The detection threshold of an empty band at the default settings."""
    rng = np.random.default_rng(0)
    return float(np.median([first_reading(scene_of([], rng)).floor_dbfs for _ in range(9)]))


def events_of(frames: Iterable[Reading]) -> list[Track]:
    events = Events()
    return [event for reading in frames for event in events.update(reading)] + events.finish()


def holds(event: Track, hz: float, slack_hz: float) -> bool:
    """Whether the event's band holds a frequency, and is under a quarter of the rate wide."""
    reach_hz = event.bandwidth_hz / 2 + slack_hz
    return abs(event.frequency_hz - hz) <= reach_hz and event.bandwidth_hz < RATE / 4


def samples_on(scene: Scene, length: int, step: int) -> np.ndarray:
    """Those of every `step`-th sample, up to `length`, at which the scene's first emitter is on."""
    receiver = replace(scene.receiver, noise_dbfs=None, bits=None)
    alone = Simulator(replace(scene, receiver=receiver, emitters=scene.emitters[:1]))
    return step * np.flatnonzero(alone.samples_at(np.arange(0, length, step)))


def trials_asked(description: str | None, default: int) -> int:
    """Read the script's only option from the command line."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--trials", type=int, default=default, help=f"default: {default}")
    trials: int = parser.parse_args().trials
    if trials < 1:
        parser.error("give --trials 1 or more")
    return trials
