"""Live sensing, from int16 samples in memory to events, beside a dense analyser."""

import math
import statistics
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import scipy.fft

from sfft_sdr.bench.markdown import print_head, print_row
from sfft_sdr.bench.sensing.scores import default_sensor, heard_in, score
from sfft_sdr.bench.timing import machine, seconds
from sfft_sdr.common.errors import BadValue
from sfft_sdr.common.wording import milliseconds, percent, printable
from sfft_sdr.core.buckets import BAD_SAMPLES
from sfft_sdr.detect.options import MEMORY_FRAMES
from sfft_sdr.drivers.samples import MemoryFrame, SampleFormat
from sfft_sdr.drivers.schemes import open_spec
from sfft_sdr.drivers.simulator import Simulator, Spell, load_scene, spells
from sfft_sdr.drivers.simulator.random_bands import FAMILIES
from sfft_sdr.drivers.source import FrameInfo, SourceOptions
from sfft_sdr.measure.layout import Measurement
from sfft_sdr.sensing.loop import FrameLoop, plan
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.sensing.watch import Watch

_SCENES = "tones", *(f"random:{family}" for family in FAMILIES)
_RECORDINGS = Settings(n=1 << 16, budget=0.125)
_SIMULATED_FRAMES, _RECORDED_FRAMES = 64, 256
_INT16 = SampleFormat.named("ci16")
_LOWEST_PEAK = 0.25
"""A fainter recording is amplified to this share of full scale."""


class LiveCase(NamedTuple):
    title: str
    sensor: Sensor
    frames: list[tuple[FrameInfo, np.ndarray]]
    """Those that are timed, each with its I and Q as int16."""
    before: Sequence[Measurement] = ()
    """These fill the memory first. Without any, the end of the source is timed too."""
    sent: list[Spell] | None = None


def run(rounds: int, recordings: Sequence[str] = (), options: SourceOptions | None = None) -> None:
    """Print a row for each simulated band and each recording."""
    recorded = [_recorded(spec, options or SourceOptions()) for spec in recordings]
    print(machine())
    print_head(
        "Mean times for a frame. The dense analyser converts, windows, and takes scipy's FFT and "
        "the magnitudes. Events are scored as by `bench sensing`.",
        *("Band", "N", "Time", "Dense analyser", "Speed-up", "Right", "Other rows", "Complete"),
    )
    for name in _SCENES:
        measure(_simulated(name), rounds)
    if speed_ups := [measure(case, rounds) for case in recorded]:
        worst, median = min(speed_ups), statistics.median(speed_ups)
        print(f"\nRecordings: worst {worst:.2f}x, median {median:.2f}x")


def measure(case: LiveCase, rounds: int) -> float:
    """Print its row, and return the speed-up.

    Each round gives all frames to one method and then to the other, and the median round counts.
    """
    sensor, n = case.sensor, case.sensor.n
    weights = (sensor.window.at(np.arange(n), n) / np.float32(n * _INT16.full_scale)).repeat(2)

    def readings(watch: Watch) -> Iterator[Reading]:
        for info, parts in case.frames:
            yield watch.add(sensor.measure(MemoryFrame(info, parts.view(_INT16.pair), _INT16)))

    def sparse_seconds() -> float:
        watch = Watch()
        for measurement in case.before:
            watch.add(measurement)
        taken = seconds(lambda: sum(1 for _ in readings(watch)))
        return taken if case.before else taken + seconds(watch.ongoing)

    def dense() -> None:
        for _, parts in case.frames:
            analyse_densely(parts, weights)

    # A first run of each keeps compiling and planning out of the times.
    first = Watch()
    scores = _scores([*map(first.add, case.before), *readings(first)], case.sent)
    dense()
    times = [(sparse_seconds(), seconds(dense)) for _ in range(rounds)]
    ours, theirs = (statistics.median(each) / len(case.frames) for each in zip(*times, strict=True))
    print_row(case.title, n, *map(milliseconds, (ours, theirs)), f"{theirs / ours:.2f}x", *scores)
    return theirs / ours


def _scores(readings: list[Reading], sent: list[Spell] | None) -> list[object]:
    """The last three columns. A recording has no truth for two of them."""
    heard = heard_in(readings)
    if sent is None:
        return ["-", "-", percent(heard.complete)]
    total = score(heard.events, sent, readings[0].frame.sample_rate)
    return [f"{total.right} of {total.sent}", total.other, percent(heard.complete)]


def analyse_densely(parts: np.ndarray, weights: np.ndarray) -> np.ndarray:
    samples = parts.astype(np.float32)
    samples *= weights
    return np.abs(scipy.fft.fft(samples.view(np.complex64), overwrite_x=True))


def _simulated(name: str) -> LiveCase:
    simulator = Simulator(scene := load_scene(name))
    sensor = default_sensor(simulator.sample_rate)
    frames = [
        simulator.next_frame(sensor.request) for _ in range(MEMORY_FRAMES + _SIMULATED_FRAMES)
    ]
    before = [sensor.measure(frame) for frame in frames[:MEMORY_FRAMES]]
    stored = [(frame.info, _as_int16(frame.whole())) for frame in frames[MEMORY_FRAMES:]]
    sent = spells(scene, len(frames) * frames[0].info.seconds)
    return LiveCase(f"`sim:{name}`", sensor, stored, before, sent)


def _recorded(spec: str, options: SourceOptions) -> LiveCase:
    with open_spec(spec, options) as source:
        sensor = plan(source, _RECORDINGS)
        frames = islice(iter(FrameLoop(source, sensor).take, None), _RECORDED_FRAMES)
        whole = [(frame.info, frame.whole()) for frame in frames]
    # Floats may have any scale. Rounding a faint recording to silence would make it easy to read.
    peak = float(np.max([np.abs(samples.view(np.float32)).max() for _, samples in whole]))
    if not math.isfinite(peak):
        raise BadValue(f"{printable(source.name)}: {BAD_SAMPLES}")
    scale = peak / min(max(peak, _LOWEST_PEAK), 1.0) or 1.0
    return LiveCase(printable(source.name), sensor, [(i, _as_int16(x / scale)) for i, x in whole])


def _as_int16(samples: np.ndarray) -> np.ndarray:
    parts = np.round(samples.view(np.float32) * _INT16.full_scale)
    return parts.clip(-_INT16.full_scale, _INT16.full_scale - 1).astype(np.int16)
