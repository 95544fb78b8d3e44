"""What the detector finds in the mean of one hop, and the levels that go with it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sfft_sdr.common.units import dbfs
from sfft_sdr.detect.carriers import from_lines_alone
from sfft_sdr.detect.detection import Detection
from sfft_sdr.detect.memory import Memory
from sfft_sdr.detect.options import CONTRAST
from sfft_sdr.detect.steady import Spell, bands_in, spells_in
from sfft_sdr.measure.layout import Measurement
from sfft_sdr.measure.psd import SEGMENT_WINDOW, Psd
from sfft_sdr.sensing.reading import Emitter
from sfft_sdr.sweep.cells import Cells
from sfft_sdr.sweep.grid import Grid

_LOBE = SEGMENT_WINDOW.lobe_bins
_EXPLAINED = 0.9
"""The levels of a signal are those of its lines if they hold this share of its power."""


class Signal(NamedTuple):
    """An emitter, and the band in which it stands over the noise."""

    low_hz: float
    high_hz: float
    emitter: Emitter


class HopSpectrum:
    """From the `looks` and `packets` of a `HopMean`. Without a `floor`, no PSD is used."""

    def __init__(
        self, looks: list[Measurement], packets: list[Detection], floor: np.ndarray | None
    ) -> None:
        self._frame, lines, psd = looks[0].frame, looks[0].lines, looks[0].psd
        assert lines
        self.threshold = lines.floor
        self._narrow = from_lines_alone(lines, self._frame.n, 0, 1)
        found = [(each, _around(each)) for each in self._narrow]
        self._floor = self._power = np.zeros(1)
        if psd and floor is not None:
            self._floor, self._power = floor, psd.power
            spells = _detect(looks, psd, floor)
            found = [
                (
                    each,
                    _around(each) if each.origin == "lines" else self._shares(spell.band).tolist(),
                )
                for spell in spells
                for each in spell.detections
            ]
            self._narrow = [each for spell in spells for each in self._narrow_parts(spell)]
        self._riders = [
            each for each, (low, high) in found if any(a < low < high < b for _, (a, b) in found)
        ]
        self._missed = [
            each
            for each in packets
            if not any(each.meets(d, d.width / 2 * (each.power < d.power)) for d, _ in found)
        ]
        """The packets that fell into no segment, and are no swing of a stronger signal."""
        found += [(each, _around(each)) for each in self._missed]
        self.signals = sorted(
            Signal(float(self._hz(low)), float(self._hz(high)), self._in_units(each))
            for each, (low, high) in found
            if each.kind == "signal"
        )

    @property
    def noise(self) -> Cells:
        return self._cells(self._floor)

    @property
    def excess(self) -> Cells:
        """The PSD less the noise, and less the signals that stand on wider ones."""
        return self._cells(self._without(self._riders) - self._floor)

    def add_levels(self, levels: np.ndarray, grid: Grid, span_hz: tuple[float, float]) -> None:
        """A window spreads a carrier over a lobe. Here its power is put into one bin instead."""
        for each in self._narrow + self._missed:
            hz, width_hz, _ = self._in_units(each)
            if each.kind != "dc" and span_hz[0] <= hz < span_hz[1]:
                ends = hz + np.array([-0.5, 0.5]) * (1e-3 if self._is_tone(each) else width_hz)
                Cells(ends, np.array([each.power])).add_to(levels, grid, (ends[0], ends[1]))
        self._cells(self._without(self._narrow)).add_to(levels, grid, span_hz)

    def _without(self, found: list[Detection]) -> np.ndarray:
        """The PSD, with the lobes of some signals bridged from the cells beside them."""
        cells, free = np.arange(self._power.size), np.ones(self._power.size, bool)
        for each in found:
            middle, width = (each.centre + 0.5) * cells.size, each.width * cells.size
            free &= 2 * np.abs(cells - middle) >= width + _LOBE
        return np.interp(cells, cells[free], self._power[free]) if free.any() else self._floor

    def _narrow_parts(self, spell: Spell) -> list[Detection]:
        """Its carriers, or else its lines if they explain it."""
        if all(self._is_tone(each) or each.kind == "dc" for each in spell.detections):
            return spell.detections
        low, high = self._shares(spell.band)
        own = [each for each in self._narrow if (each.centre - low) % 1 < high - low]
        found, total = (sum(each.power for each in part) for part in (own, spell.detections))
        return own if _EXPLAINED * total < found < total / _EXPLAINED else []

    def _is_tone(self, found: Detection) -> bool:
        """What the lines could have missed needs only to be a tone in the PSD."""
        is_faint = found.origin == "psd" and found.power < CONTRAST * self.threshold
        return found.width * (self._floor.size if is_faint else self._frame.n) <= _LOBE

    def _in_units(self, found: Detection) -> Emitter:
        hz, width_hz = float(self._hz(found.centre)), found.width * self._frame.sample_rate
        return Emitter(hz, width_hz, float(dbfs(found.power)))

    def _shares(self, edges: ArrayLike) -> np.ndarray:
        """The lower edges of some cells, as shares of the sample rate."""
        return (np.asarray(edges) - 0.5) / self._floor.size - 0.5

    def _hz(self, shares: ArrayLike) -> np.ndarray:
        return self._frame.center_hz + np.asarray(shares) * self._frame.sample_rate

    def _cells(self, powers: np.ndarray) -> Cells:
        return Cells(self._hz(self._shares(np.arange(powers.size + 1))), powers)


def _around(found: Detection) -> list[float]:
    return [found.centre - found.width, found.centre + found.width]


def _detect(looks: list[Measurement], psd: Psd, floor: np.ndarray) -> list[Spell]:
    """The looks as they were tell which peaks are one signal. Their mean `psd` measures it."""
    each, mean = Memory(looks[0]), Memory(looks[0])
    for time, look in enumerate(looks):
        assert look.spectrum is not None
        each.add(replace(look, psd=psd._replace(power=np.abs(look.spectrum) ** 2)), time, time + 1)
        mean.add(look, time, time + 1)
    mean.mean, mean.floor, each.floor, ratio = psd.power, floor, floor, psd.power / floor
    # The band's edge is not used. Emptied, it is where a signal that fills the band is cut.
    edge = ratio.size // 64
    ratio[:edge] = ratio[ratio.size - edge :] = 0
    return spells_in(mean, bands_in(each, ratio, slice(None)))
