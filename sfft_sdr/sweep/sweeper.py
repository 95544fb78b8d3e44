"""Drives a source through the hops."""

import math
import time
from dataclasses import replace
from typing import Self

from sfft_sdr.common.units import format_hz
from sfft_sdr.drivers.source import Source, SourceError, SourceOptions
from sfft_sdr.sensing.loop import FrameLoop, plan
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.settings import LARGEST_FRAME, Settings
from sfft_sdr.session.updates import SweepProgress
from sfft_sdr.sweep.average import Average, Sweep
from sfft_sdr.sweep.grid import Grid
from sfft_sdr.sweep.hops import DEFAULT_CROP, check_range, plan_hops
from sfft_sdr.sweep.peaks import with_peaks_of

_TRIAL_HOPS = 8
_GAIN_SHARE = 0.6
"""Of a radio's range of gain: 30 dB on an RTL-SDR, and about 40 dB on a Pluto."""


class Sweeper:
    """Sweeps a source across a range that is wider than its band, as many times as you ask.

    Parameters
    ----------
    source
        An open radio or simulator.
    grid
        The range, and the bins of the result.
    settings
        How to sense each frame. If they name no frame size, one is chosen that resolves the bins
        of `grid`.
    crop
        The share of the band that is left unused, half of it at each edge.
    automatic_gain
        Whether to leave automatic gain on, though it gives each hop another level. By default it
        is replaced by a fixed gain, at 60% of the radio's range.

    Raises
    ------
    SourceError
        If the source cannot tune across the range with its present settings.
    ValueError
        If the sweep has too many bins or hops.
    """

    _average: Average
    _newest: Sweep | None = None

    def __init__(
        self,
        source: Source,
        grid: Grid,
        settings: Settings | None = None,
        *,
        crop: float = DEFAULT_CROP,
        automatic_gain: bool = False,
    ) -> None:
        check_range(source.name, source.limits, grid)
        sensor = plan(source, _resolving(settings or Settings(), source, grid))
        self._begin(FrameLoop(source, sensor), grid, crop, automatic_gain)

    @classmethod
    def within(cls, loop: FrameLoop, grid: Grid) -> Self:
        """A sweeper for a loop that a `Session` steps, between calls of `tune` and `add`."""
        sweeper = cls.__new__(cls)
        sweeper._begin(loop, grid, DEFAULT_CROP, automatic_gain=False)
        return sweeper

    def sweep(self, seconds: float = 0.0, *, peak_hold: bool = False) -> Sweep:
        """Average whole passes until `seconds` have gone by, and at least one.

        With `peak_hold`, each bin and emitter has the power of its strongest pass instead.
        """
        if not peak_hold:
            return self._mean(seconds)
        deadline = time.monotonic() + seconds
        held = self._mean(0.0)
        while time.monotonic() < deadline:
            held = with_peaks_of(held, self._mean(0.0))
        return held

    def tune(self) -> None:
        """Tune to the hop whose frame is due."""
        if self._conditions() != self._planned_for:
            raise SourceError(
                "the rate, filter, frequency offset, frame size, window or resolution bandwidth "
                "has changed"
            )
        if len(self.plan.hops) > 1 or not self._average.frames:
            self._tune(self._average.center_hz)

    def add(self, reading: Reading) -> SweepProgress:
        """Take that frame's reading, and make a sweep of each whole pass."""
        self._take(reading)
        if self._average.whole:
            self._newest = self._result()
            self._average = Average(self.plan)
        return SweepProgress(self._average.frames, len(self.plan.hops), self._newest)

    def _begin(self, loop: FrameLoop, grid: Grid, crop: float, automatic_gain: bool) -> None:
        self._loop, source = loop, loop.source
        self.plan = plan_hops(source.name, source.tuning, source.limits, grid, loop.sensor.n, crop)
        self._planned_for = self._conditions()
        self._average = Average(self.plan)
        if source.limits.gain and source.tuning.gain == "auto" and not automatic_gain:
            low, high = source.limits.gain[-1]
            gain = max(low, round(low + _GAIN_SHARE * (high - low)))
            source.retune(SourceOptions(gain=min(gain, high)))
        # A source tells only the limits of the band that it is in, and those of gain differ.
        hops = self.plan.hops
        for center_hz in [hops[-1], *hops[: -1 : math.ceil(len(hops) / _TRIAL_HOPS)]]:
            self._tune(center_hz)

    def _mean(self, seconds: float) -> Sweep:
        self._average = average = Average(self.plan)
        readings, deadline = self._loop.run(), time.monotonic() + seconds
        while not average.whole or time.monotonic() < deadline:
            self.tune()
            if (result := next(readings, None)) is None:
                name = self._loop.source.name
                raise SourceError(f"{name} ended in the middle of a sweep: open it again")
            self._take(result[0])
        return self._result()

    def _result(self) -> Sweep:
        source = self._loop.source
        return self._average.result(source.tuning.gain if source.limits.gain else None)

    def _take(self, reading: Reading) -> None:
        assert self._loop.watch.newest
        self._average.add(self._loop.watch.newest, reading)

    def _conditions(self) -> tuple[object, ...]:
        sensor, tuning = self._loop.sensor, self._loop.source.tuning
        band = tuning.sample_rate, tuning.passband_hz, tuning.frequency_offset_hz
        return *band, sensor.n, sensor.window, sensor.settings.rbw

    def _tune(self, center_hz: float) -> None:
        """The source lets the tuner settle, and hands out no sample from before."""
        try:
            self._loop.source.retune(SourceOptions(center_hz=center_hz))
        except SourceError as error:
            raise SourceError(f"at {format_hz(round(center_hz))}, ", *error.args) from error


def _resolving(settings: Settings, source: Source, grid: Grid) -> Settings:
    rate = source.sample_rate
    if settings.n is None:
        needed = 1 << (math.ceil(rate / grid.step_hz) - 1).bit_length()
        n = max(needed, settings.completed(rate).n or 0)
        settings = replace(settings, n=min(n, source.limits.largest_frame or n, LARGEST_FRAME))
    return settings.completed(rate)
