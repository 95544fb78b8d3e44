"""Lists of events, and their scores against what the simulator sent."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from sfft_sdr.drivers.simulator import Scene, Simulator, Spell
from sfft_sdr.sensing.loop import FrameLoop
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings

RULES = (
    "A transmission is *found* if an event meets it in time and frequency. It is *right* if that "
    "event also has its power to 3 dB, its centre to a quarter of its width or 1/2048 of the "
    "rate, its width to a half plus 1/512 of the rate, and its two ends together to a quarter of "
    "its length or 2 ms. An event counts for one transmission at most, and *other rows* are all "
    "events that are not right."
)


@dataclass(frozen=True)
class Score:
    """Counts by the `RULES`, which add up over bands."""

    sent: int = 0
    found: int = 0
    right: int = 0
    other: int = 0

    def __add__(self, more: "Score") -> "Score":
        return Score(*(a + b for a, b in zip(astuple(self), astuple(more), strict=True)))


class Heard(NamedTuple):
    """What sensing made of some frames."""

    events: list[Spell]
    samples: float
    """The mean number that it read of a frame."""
    complete: float
    """The share of the frames whose status is ok."""


@cache
def default_sensor(rate: float) -> Sensor:
    return Sensor(Settings().completed(rate), rate)


def listen(scene: Scene, frames: int) -> Heard:
    """Run the frame loop over the first `frames` of a scene, with the default settings."""
    loop = FrameLoop(Simulator(scene), default_sensor(scene.receiver.sample_rate))
    return heard_in(reading for reading, _ in islice(loop.run(), frames))


def heard_in(readings: Iterable[Reading]) -> Heard:
    """The source is taken to end with the last of the `readings`."""
    events, frames = [], []
    for reading in readings:
        events += reading.events
        frames.append((reading.samples_used, reading.status == "ok"))
    listed = [
        Spell(
            each.first_seen, each.last_seen, each.frequency_hz, each.bandwidth_hz, each.power_dbfs
        )
        for each in events + reading.ongoing()
    ]
    return Heard(listed, *np.mean(frames, axis=0).tolist())


def score(listed: Sequence[Spell], sent: Sequence[Spell], rate: float) -> Score:
    found, right = (len(pairs(each)) for each in compare(listed, sent, rate))
    return Score(len(sent), found, right, len(listed) - right)


def compare(
    listed: Sequence[Spell], sent: Sequence[Spell], rate: float
) -> tuple[np.ndarray, np.ndarray]:
    """Whether each event (a row) finds each transmission (a column), and whether it is right."""
    start, end, hz, width, power = np.reshape(listed, (-1, 5)).T[..., None]
    on, off, true_hz, true_width, true_power = np.reshape(sent, (-1, 5)).T
    # A burst is as wide as one over its length, whatever its modulation.
    true_width = np.maximum(true_width, 1 / (off - on))
    apart = np.abs(hz - true_hz)
    # An event as wide as a good part of the band has not placed a narrow signal.
    placed = width < np.maximum(rate / 4, 2 * true_width)
    near = apart <= np.maximum((width + true_width) / 2, rate / 2048)
    found = placed & near & (start < off) & (on < end)
    return found, (
        found
        & (np.abs(power - true_power) <= 3)
        & (apart <= np.maximum(true_width / 4, rate / 2048))
        & (np.abs(width - true_width) <= true_width / 2 + rate / 512)
        & (np.abs(start - on) + np.abs(end - off) <= np.maximum((off - on) / 4, 2e-3))
    )


def pairs(fits: np.ndarray) -> list[tuple[int, int]]:
    """As many rows and columns that fit as can be had with each used once."""
    best = zip(*linear_sum_assignment(fits, maximize=True), strict=True)
    return [pair for pair in best if fits[pair]]
