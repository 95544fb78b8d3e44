"""Measure when two transmissions become one event, or an event is distorted (docs/bursts.md)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from trials import DEFAULTS, RATE, N, anywhere, events_of, holds, scene_of, sensor_for, trials_asked

from sfft_sdr.bench.sensing.bands import NOISE_DBFS
from sfft_sdr.drivers.samples import MemoryFrame, SampleFormat
from sfft_sdr.drivers.simulator import FM, OOK, Carrier, Receiver, Scene, Simulator
from sfft_sdr.drivers.simulator.scene import Emitter
from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.track.tracker import Track

FRAMES, LEVEL_DBFS = 4, -30
HOP_FRAMES = 1 / 8
PAUSES = 0, 0.02, 0.05, 0.1, 0.4, 0.6
STEPS_HZ = 0, 25e3, 50e3, 90e3, 150e3, 250e3
SOFT_RAMP = 240
CLICKING_DB = 20, 30, 40
"""These are levels above the total noise."""
UNDER_DB = 6, 10, 14, 20
CLIPPING_DBFS = -6, 0.2, 1
"""A carrier clips from 0 dBFS on. At 0.44 dBFS, a fifth of its I and Q values do."""


class Sent(NamedTuple):
    """An emitter that is on from `start` to `stop`, which count frames."""

    emitter: Emitter
    start: float = 0
    stop: float = FRAMES
    ramp: int = 1
    """It takes this many samples to rise, and to fall."""


def received(transmissions: Sequence[Sent], rng: np.random.Generator) -> list[Track]:
    """The events that a 16-bit receiver makes of these transmissions."""
    samples = Simulator(scene_of([], rng)).samples_at(np.arange(FRAMES * N))
    silent = Receiver(center_hz=0, sample_rate=RATE)
    for emitter, start, stop, ramp in transmissions:
        scene = Scene(receiver=silent, emitters=(emitter,), seed=int(rng.integers(2**63)))
        on = np.arange(round(start * N), round(stop * N))
        gain = np.minimum(1, (1 + np.minimum(on - on[0], on[-1] - on)) / ramp)
        samples[on] += gain * Simulator(scene).samples_at(on)
    stored = SampleFormat.named("ci16")
    values = np.rint(samples.view(np.float32) * 2**15).clip(-(2**15), 2**15 - 1).astype(np.int16)
    frames = (
        MemoryFrame(
            FrameInfo(index=index, start_sample=index * N, n=N, center_hz=0, sample_rate=RATE),
            pairs,
            stored,
        )
        for index, pairs in enumerate(values.view(stored.pair).reshape(FRAMES, N))
    )
    return events_of(map(sensor_for(DEFAULTS, RATE).read, frames))


def hops_joined(pause: float, step_hz: float, trials: int) -> int:
    """Count the trials in which two hops of a carrier become one event."""
    rng, count = np.random.default_rng(0), 0
    for _ in range(trials):
        hz, start = anywhere(rng, 2 * step_hz), rng.uniform(0, 1)
        hops = [
            Sent(
                Carrier(frequency_hz=hz + hop * step_hz, power_dbfs=LEVEL_DBFS), at, at + HOP_FRAMES
            )
            for hop, at in enumerate((start, start + HOP_FRAMES + pause))
        ]
        count += len(received(hops, rng)) == 1
    return count


def hidden(strong_dbfs: float, under_db: float, steady: bool, trials: int) -> int:
    """Count the trials in which a weaker carrier gets no event while a stronger one is on."""
    rng, count = np.random.default_rng(0), 0
    for _ in range(trials):
        strong_hz, start = rng.uniform(-9e5, -2e5), rng.uniform(0, 1)
        weak = Carrier(frequency_hz=rng.uniform(2e5, 9e5), power_dbfs=strong_dbfs - under_db)
        strong = Carrier(frequency_hz=strong_hz, power_dbfs=strong_dbfs)
        on, off = (0, FRAMES) if steady else (start, start + 2)
        sent = [Sent(strong, on, off, SOFT_RAMP), Sent(weak, start + 0.5, start + 1.5, SOFT_RAMP)]
        events = received(sent, rng)
        count += not any(holds(event, weak.frequency_hz, 1e3) for event in events)
    return count


def widened(over_noise_db: float, ramp: int, trials: int) -> int:
    """Count the trials in which a carrier that is on for one frame gets an event over 200 kHz."""
    rng, count = np.random.default_rng(0), 0
    for _ in range(trials):
        carrier = Carrier(frequency_hz=anywhere(rng), power_dbfs=NOISE_DBFS + over_noise_db)
        start = rng.uniform(0, 1)
        events = received([Sent(carrier, start, start + 1, ramp)], rng)
        count += max(events, key=lambda event: event.power_dbfs).bandwidth_hz > 200e3
    return count


def packets_whole(beside_steady: bool, trials: int) -> int:
    """Count the on-off keyed packets of one frame that become one event with the right times."""
    rng, count = np.random.default_rng(0), 0
    for _ in range(trials):
        hz, start = rng.uniform(2e5, 9e5), rng.uniform(0, 1)
        packet = OOK(frequency_hz=hz, power_dbfs=LEVEL_DBFS, symbol_rate=4e3, repeats=False)
        station = FM(frequency_hz=-5e5, power_dbfs=LEVEL_DBFS, audio_hz=15e3, deviation_hz=75e3)
        sent = [Sent(packet, start, start + 1), *[Sent(station)] * beside_steady]
        own = [event for event in received(sent, rng) if abs(event.frequency_hz - hz) < 20e3]
        if len(own) == 1:
            times = np.array([own[0].first_seen, own[0].last_seen]) * RATE / N
            count += bool(abs(times - (start, start + 1)).max() <= 1 / 8)
    return count


def main(trials: int) -> None:
    print(f"Pairs of hops that become one event, of {trials}, by their step in kHz")
    print("pause in frames" + "".join(f"{step / 1e3:6g}" for step in STEPS_HZ))
    for pause in PAUSES:
        print(f"{pause:15}" + "".join(f"{hops_joined(pause, s, trials):6}" for s in STEPS_HZ))
    print(f"Bursts that are hidden, of {trials}, by their dB under a strong carrier")
    print(" " * 20 + "".join(f"{under:6}" for under in UNDER_DB))
    for steady, name in enumerate(("burst", "steady")):
        for level in CLIPPING_DBFS:
            counts = (hidden(level, under, bool(steady), trials) for under in UNDER_DB)
            print(f"{name:7}at {level:4} dBFS " + "".join(f"{count:6}" for count in counts))
    print(f"Carriers that their edges widen, of {4 * trials}, by their dB above the noise")
    print(" " * 20 + "".join(f"{level:6}" for level in CLICKING_DB))
    for ramp in (1, SOFT_RAMP):
        counts = (widened(level, ramp, 4 * trials) for level in CLICKING_DB)
        print(f"edges of {ramp:3} samples" + "".join(f"{count:6}" for count in counts))
    alone, beside = packets_whole(False, trials), packets_whole(True, trials)
    print(f"Keyed packets that are whole, of {trials}: {alone} alone, {beside} beside a station")


if __name__ == "__main__":
    main(trials_asked(__doc__, 50))
