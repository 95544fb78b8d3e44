"""Live sensing, from int16 samples in memory to events, beside a dense analyser."""

import math
import statistics
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from sfft_sdr.bench.markdown import print_head, print_row
from sfft_sdr.bench.sensing.scores import default_sensor, heard_in, score
from sfft_sdr.bench.timing import machine, timed
from sfft_sdr.common.errors import BadValue
from sfft_sdr.common.wording import counted, milliseconds, percent, printable
from sfft_sdr.core.buckets import BAD_SAMPLES
from sfft_sdr.core.clock import processor_time
from sfft_sdr.drivers.samples import MemoryFrame, SampleFormat
from sfft_sdr.drivers.schemes import open_spec
from sfft_sdr.drivers.simulator import Simulator, Spell, load_scene, spells
from sfft_sdr.drivers.simulator.random_bands import FAMILIES
from sfft_sdr.drivers.source import FrameInfo, SourceOptions
from sfft_sdr.sensing.dense import DenseAnalyser
from sfft_sdr.sensing.loop import FrameLoop, plan
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.sensing.watch import Watch

_SCENES = {f"random:{name}": family.samples for name, family in FAMILIES.items()}
"""With the number of samples in a run."""
_RECORDINGS = Settings(n=1 << 16, budget=0.125)
_RECORDED_FRAMES = 256
_INT16 = SampleFormat.named("ci16")
_LOWEST_PEAK = 0.25
"""A fainter recording is amplified to this share of full scale."""


class LiveCase(NamedTuple):
    title: str
    sensor: Sensor
    frames: list[tuple[FrameInfo, np.ndarray]]
    """Each with its I and Q as int16."""
    sent: list[Spell] | None = None


def run(rounds: int, recordings: Sequence[str] = (), options: SourceOptions | None = None) -> None:
    """Print a row for each simulated band and each recording, and sum up each frame size."""
    recorded = [_recorded(spec, options or SourceOptions()) for spec in recordings]
    print(machine())
    print_head(
        "Mean processor time for a frame, over whole runs from the first frame to the last event. "
        "Events are scored as by `bench sensing`.",
        *("Band", "N", "Time", "Dense analyser", "Speed-up", "Right", "Other rows", "Complete"),
    )
    speed_ups: dict[tuple[int, str], list[float]] = {}
    analyser = cache(DenseAnalyser)
    for case in chain(map(_simulated, _SCENES), recorded):
        dense = analyser(case.sensor.n, case.sensor.window)
        speed_ups.setdefault((case.sensor.n, dense.name), []).append(measure(case, dense, rounds))
    print()
    for (n, fft), each in speed_ups.items():
        print(
            f"N = {n}, {counted(len(each), 'band')}, over {fft}: "
            f"median {statistics.median(each):.2f}x, worst {min(each):.2f}x"
        )


def measure(case: LiveCase, dense: DenseAnalyser, rounds: int) -> float:
    """Print its row, and return the speed-up.

    Each round gives all frames to one method and then to the other, and the median round counts.
    """
    sensor = case.sensor

    def readings(watch: Watch) -> Iterator[Reading]:
        for info, parts in case.frames:
            yield watch.add(sensor.measure(MemoryFrame(info, parts.view(_INT16.pair), _INT16)))

    def sense() -> None:
        deque(readings(watch := Watch()), maxlen=0)
        watch.ongoing()

    scores = _scores(list(readings(Watch())), case.sent)  # This keeps compiling out of the times.
    frames = [parts for _, parts in case.frames]
    times = [(timed(sense, processor_time)[1], dense_seconds(dense, frames)) for _ in range(rounds)]
    ours, theirs = (statistics.median(each) / len(frames) for each in zip(*times, strict=True))
    print_row(
        *(case.title, sensor.n, milliseconds(ours), f"{milliseconds(theirs)}, {dense.name}"),
        *(f"{theirs / ours:.2f}x", *scores),
    )
    return theirs / ours


def dense_seconds(dense: DenseAnalyser, frames: Iterable[np.ndarray]) -> float:
    """Its processor time for frames of int16."""
    dense(next(iter(frames)))  # This keeps compiling out of the time.
    return timed(lambda: [dense(parts, _INT16.full_scale) for parts in frames], processor_time)[1]


def _scores(readings: list[Reading], sent: list[Spell] | None) -> list[object]:
    """The last three columns. A recording has no truth for two of them."""
    heard = heard_in(readings)
    if sent is None:
        return ["-", "-", percent(heard.complete)]
    total = score(heard.events, sent, readings[0].frame.sample_rate)
    return [f"{total.right} of {total.sent}", total.other, percent(heard.complete)]


def _simulated(name: str) -> LiveCase:
    simulator = Simulator(scene := load_scene(name))
    sensor = default_sensor(simulator.sample_rate)
    frames = (simulator.next_frame(sensor.request) for _ in range(_SCENES[name] // sensor.n))
    stored = [(frame.info, as_int16(frame.whole())) for frame in frames]
    sent = spells(scene, len(stored) * stored[0][0].seconds)
    return LiveCase(f"`sim:{name}`", sensor, stored, sent)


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
    return LiveCase(printable(source.name), sensor, [(i, as_int16(x / scale)) for i, x in whole])


def as_int16(samples: np.ndarray) -> np.ndarray:
    parts = np.round(samples.view(np.float32) * _INT16.full_scale)
    return parts.clip(-_INT16.full_scale, _INT16.full_scale - 1).astype(np.int16)
