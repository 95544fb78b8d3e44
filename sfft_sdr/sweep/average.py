"""From the readings of one or more passes over the hops to a sweep."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from sfft_sdr.common.units import dbfs
from sfft_sdr.drivers.offsets import Offsets
from sfft_sdr.drivers.tuning import Gain
from sfft_sdr.measure.layout import Measurement
from sfft_sdr.sensing.reading import Emitter, Reading
from sfft_sdr.sweep.grid import Grid
from sfft_sdr.sweep.hop_mean import HopMean
from sfft_sdr.sweep.hop_spectrum import HopSpectrum
from sfft_sdr.sweep.hops import HopPlan
from sfft_sdr.sweep.noise import hop_floors
from sfft_sdr.sweep.stitch import cut_slices, list_emitters


@dataclass(frozen=True, kw_only=True, eq=False)
class Sweep:
    """The spectrum of a range, averaged over passes. A pass reads one frame at each hop."""

    grid: Grid
    """The range and its bins."""
    started: datetime
    """When the sweep began, in local time."""
    hops: int
    """The number of centre frequencies that a pass tunes to."""
    passes: int
    """The number of passes."""
    samples_used: int
    """The number of samples that were read at each hop, summed over the passes."""
    incomplete: int
    """How many of the ``hops * passes`` frames were incomplete."""
    clipped: float
    """The largest share of any frame's values that was at the ADC's limit."""
    floor_dbfs: np.ndarray
    """For each bin of `grid`, the power from which the lines detect a carrier there."""
    noise_dbfs: np.ndarray | None
    """For each bin of `grid`, the power of the receiver's noise in it. None without a PSD."""
    level_dbfs: np.ndarray
    """For each bin of `grid`, the total power in it. Without a PSD, at least the threshold."""
    emitters: list[Emitter]
    """The narrow and the wide emitters, by ascending frequency."""
    gain: Gain | None = None
    """The gain in dB, ``"auto"``, or None if the source has no such setting."""
    frequency_offset_hz: float = 0.0
    """The source's frequency offset. All frequencies here include it."""
    level_offset_db: float | None = None
    """What to add to a level in dBFS to calibrate it, or None without a calibration."""

    @property
    def level_db(self) -> np.ndarray:
        """`level_dbfs` plus the level offset. Without one, the two are equal."""
        return self.level_dbfs + (self.level_offset_db or 0.0)


class Average:
    """Takes a reading at `center_hz` again and again. Its memory does not grow with the passes."""

    def __init__(self, plan: HopPlan) -> None:
        self._plan = plan
        self._started = datetime.now().astimezone()
        self._means = [HopMean(len(plan.hops)) for _ in plan.hops]
        self._samples = self._incomplete = 0
        self._clipped = 0.0
        self.frames = 0

    @property
    def center_hz(self) -> float:
        """That of the hop whose reading is due."""
        return self._plan.hops[self.frames % len(self._plan.hops)]

    @property
    def whole(self) -> bool:
        """Whether a pass has just ended."""
        return self.frames > 0 and self.frames % len(self._plan.hops) == 0

    def add(self, measurement: Measurement, reading: Reading) -> None:
        self._means[self.frames % len(self._means)].add(measurement, reading)
        self._samples += reading.samples_used
        self._incomplete += reading.status != "ok"
        self._clipped = max(self._clipped, reading.clipped)
        self.frames += 1

    def result(self, gain: Gain | None = None) -> Sweep:
        assert self.whole
        plan, grid = self._plan, self._plan.grid
        psds, frame = [mean.psd for mean in self._means], self._means[-1].looks[-1].frame
        has_psd = all(psd.averages for psd in psds)
        floors = hop_floors(psds, plan, frame.sample_rate) if has_psd else [p.power for p in psds]
        slices = cut_slices(list(map(HopSpectrum, self._means, floors)), plan)
        level, noise, floor = np.zeros((3, grid.size))
        for hop, span in slices:
            hop.add_levels(level, grid, span)
            grid.spread(hop.noise, hop.edges_hz, span, noise)
            floor[grid.bins_of(span)] = hop.lines.floor
        # A carrier at the very end of the range may be measured a little beyond it.
        low, high = grid.edges_hz
        listed = list_emitters(slices)
        emitters = [each for each in listed if low <= each.frequency_hz <= high + plan.bin_hz]
        return Sweep(
            grid=grid,
            started=self._started,
            hops=len(plan.hops),
            passes=self.frames // len(plan.hops),
            samples_used=self._samples // len(plan.hops),
            incomplete=self._incomplete,
            clipped=self._clipped,
            floor_dbfs=dbfs(floor),
            noise_dbfs=dbfs(noise) if has_psd else None,
            level_dbfs=dbfs(level if has_psd else np.maximum(level, floor)),
            emitters=emitters,
            gain=gain,
            **Offsets.of(frame)._asdict(),
        )
