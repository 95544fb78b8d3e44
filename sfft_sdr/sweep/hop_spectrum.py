"""What the detector finds in the mean of one hop, and the levels that go with it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sfft_sdr.common.units import dbfs
from sfft_sdr.detect.carriers import from_lines_alone
from sfft_sdr.detect.detection import Detection
from sfft_sdr.detect.memory import Memory
from sfft_sdr.detect.options import CONTRAST
from sfft_sdr.detect.steady import Spell, bands_in, spells_in
from sfft_sdr.measure.psd import SEGMENT_WINDOW, rebinned
from sfft_sdr.sensing.reading import Emitter
from sfft_sdr.sweep.grid import Grid
from sfft_sdr.sweep.hop_mean import HopMean

_LOBE = SEGMENT_WINDOW.lobe_bins
_EXPLAINED = 0.9
"""The levels of a signal are those of its lines if they hold this share of its power."""


class Signal(NamedTuple):
    """An emitter, and the band in which the PSD shows it. Any other has only its centre."""

    low_hz: float
    high_hz: float
    emitter: Emitter


class HopSpectrum:
    """`noise` is the floor under the mean PSD. Without a PSD, it is one cell with no power."""

    def __init__(self, mean: HopMean, noise: np.ndarray) -> None:
        self._frame, self._power, self.noise = mean.looks[0].frame, mean.psd.power, noise
        self.lines = mean.lines()
        self._found = self._sharp = from_lines_alone(self.lines, self._frame.n, 0, 1)
        if mean.psd.averages:
            spells = self._detect(mean)
            self._found = [each for spell in spells for each in spell.detections]
            self._sharp = [each for spell in spells for each in self._sharp_parts(spell)]
        self._missed = [
            each
            for each in mean.packets()
            if not any(each.meets(d, d.width / 2 * (each.power < d.power)) for d in self._found)
        ]
        """The packets that fell into no segment, and are no swing of a stronger signal."""
        self.signals = [self._signal(d) for d in self._found + self._missed if d.kind == "signal"]
        self.signals.sort()

    @property
    def edges_hz(self) -> np.ndarray:
        """Those of the cells."""
        return self._hz((np.arange(self.noise.size + 1) - 0.5) / self.noise.size - 0.5)

    def excess(self, edges_hz: np.ndarray) -> np.ndarray:
        """The PSD between some edges, less the noise and the signals that stand on wider ones."""
        bands = [(d, *self._signal(d)[:2]) for d in self._found]
        riders = [d for d, low, high in bands if any(a < low <= high < b for _, a, b in bands)]
        return rebinned(self._without(riders) - self.noise, self.edges_hz, edges_hz)

    def add_levels(self, levels: np.ndarray, grid: Grid, span_hz: tuple[float, float]) -> None:
        """A window spreads a carrier over a lobe. Here its power is put into one bin instead."""
        grid.spread(self._without(self._sharp), self.edges_hz, span_hz, levels)
        for each in self._sharp + self._missed:
            hz, width_hz, _ = self._signal(each).emitter
            if each.kind != "dc" and span_hz[0] <= hz < span_hz[1]:
                width_hz = np.spacing(hz) * 2 if self._is_tone(each) else width_hz
                ends = hz - width_hz / 2, hz + width_hz / 2
                grid.spread(np.array([each.power]), np.array(ends), ends, levels)

    def _detect(self, mean: HopMean) -> list[Spell]:
        """The looks as they were tell which peaks are one signal. The mean PSD measures it."""
        psd = mean.psd._replace(averages=mean.psd.averages / len(mean.looks))
        looks = [replace(look, lines=self.lines, psd=psd) for look in mean.looks]
        single, averaged = Memory(looks[0]), Memory(looks[0])
        for time, look in enumerate(looks):
            assert look.spectrum is not None
            own = psd._replace(power=np.abs(look.spectrum) ** 2)
            single.add(replace(look, psd=own), time, time + 1)
            averaged.add(look, time, time + 1)
        averaged.mean, averaged.floor, single.floor = psd.power, self.noise, self.noise
        return spells_in(averaged, bands_in(single, psd.power / self.noise, slice(None)))

    def _sharp_parts(self, spell: Spell) -> list[Detection]:
        """Its carriers, or else its lines if they explain it: they span whole frames."""
        if all(self._is_tone(each) or each.kind == "dc" for each in spell.detections):
            return spell.detections
        low, high = (np.array(spell.band) - 0.5) / self.noise.size - 0.5
        own = [each for each in self._sharp if (each.centre - low) % 1 < high - low]
        found, total = (sum(each.power for each in part) for part in (own, spell.detections))
        return own if _EXPLAINED * total < found < total / _EXPLAINED else []

    def _without(self, found: list[Detection]) -> np.ndarray:
        """The PSD, with the lobes of some signals bridged from the cells beside them."""
        cells, free = np.arange(self._power.size), np.ones(self._power.size, bool)
        for each in found:
            middle, width = (each.centre + 0.5) * cells.size, each.width * cells.size
            free &= 2 * np.abs(cells - middle) >= width + _LOBE
        return np.interp(cells, cells[free], self._power[free]) if free.any() else self.noise

    def _is_tone(self, found: Detection) -> bool:
        """What the lines could have missed needs only to be a tone in the PSD."""
        is_faint = found.origin == "psd" and found.power < CONTRAST * self.lines.floor
        return found.width * (self.noise.size if is_faint else self._frame.n) <= _LOBE

    def _signal(self, found: Detection) -> Signal:
        below, above = found.skirts if found.origin == "psd" else (0, 0)
        low, hz, high = self._hz(found.centre + np.array([-below, 0, above])).tolist()
        width_hz = found.width * self._frame.sample_rate
        return Signal(low, high, Emitter(hz, width_hz, float(dbfs(found.power))))

    def _hz(self, shares: np.ndarray) -> np.ndarray:
        return self._frame.center_hz + shares * self._frame.sample_rate
