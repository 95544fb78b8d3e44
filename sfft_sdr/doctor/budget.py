"""The largest budget at which a gathering device delivers every frame."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from sfft_sdr.common.errors import BadValue
from sfft_sdr.common.units import format_hz
from sfft_sdr.common.wording import percent
from sfft_sdr.doctor.report import Finding, Verdict
from sfft_sdr.drivers import Source, SourceOptions
from sfft_sdr.sensing.loop import FrameLoop
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.sensing.warm_up import warm_up

BUDGETS = (0.002, 0.005, 0.01, 0.015, 0.02, 0.03, 0.04, 0.06, 0.08, 0.125, 0.18, 0.25, 0.5, 1.0)
TRIAL_SECONDS = 1.0

_TRIAL_FRAMES = 10
"""A trial lasts at least as long as so many frames."""
_WARM_UP_FRAMES = 3
_KEEPS_UP = 0.97
"""The share of the time that must be sensed. The rest allows for jitter at a trial's two ends."""


def check_budget(source: Source, settings: Settings) -> Finding:
    """Sense at a few budgets. The radio, the link and this computer are measured together."""
    settings = settings.completed(source.sample_rate)
    assert settings.budget
    shares = search(partial(_share_sensed, source, settings), settings.budget)
    good = [budget for budget, share in shares.items() if share >= _KEEPS_UP]
    conditions = f"{format_hz(source.sample_rate, 'S/s')} with frames of {settings.n}"
    trials = ", ".join(f"{percent(shares[each])} at {each:g}" for each in sorted(shares))
    if not good:
        heading = f"none keeps up with {conditions}: lower -s/--rate to see every frame"
    elif max(good) < settings.budget:
        heading = f"{max(good):g} keeps up with {conditions}: give --budget {max(good):g}"
    else:
        heading = f"{max(good):g} keeps up with {conditions}"
    verdict = Verdict.OK if good and max(good) >= settings.budget else Verdict.NOTE
    return Finding(verdict, "largest budget", f"{heading}\ntime sensed: {trials}")


def search(measure: Callable[[float], float], first: float) -> dict[float, float]:
    """Bisect `BUDGETS`, beginning with `first`, and return what each trial measured."""
    shares: dict[float, float] = {}
    budget, untried = first, list(BUDGETS)
    while True:
        with suppress(BadValue):
            shares[budget] = measure(budget)
        # One that cannot be planned is too small, unless it lies above one that could.
        too_small = budget not in shares and budget < first
        if too_small or shares.get(budget, 0) >= _KEEPS_UP:
            untried = [each for each in untried if each > budget]
        else:
            untried = [each for each in untried if each < budget]
        if not untried:
            return shares
        budget = untried[len(untried) // 2]


def _share_sensed(source: Source, settings: Settings, budget: float) -> float:
    sensor = Sensor(replace(settings, budget=budget), source.sample_rate)
    warm_up(source, sensor)
    readings, frame_seconds = FrameLoop(source, sensor).run(), sensor.n / source.sample_rate
    for _ in range(_WARM_UP_FRAMES):
        next(readings)
    # A new stream, as the frames that queued up meanwhile would come faster than the radio's.
    source.retune(SourceOptions())
    next(readings)
    began, frames = time.perf_counter(), 0
    seconds = max(TRIAL_SECONDS, _TRIAL_FRAMES * frame_seconds)
    while (elapsed := time.perf_counter() - began) < seconds:
        next(readings)
        frames += 1
    return min(1.0, frames * frame_seconds / elapsed)
