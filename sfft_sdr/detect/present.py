"""The steady signals that are on now, followed from look to look between two surveys."""

import numpy as np

from sfft_sdr.core.jit import kernel
from sfft_sdr.detect.bands import Band, cells_of
from sfft_sdr.detect.detection import Detection
from sfft_sdr.detect.levels import any_stands_out, independent
from sfft_sdr.detect.memory import Memory
from sfft_sdr.detect.options import DYNAMIC_RANGE, EDGE_EVIDENCE
from sfft_sdr.detect.steady import Spell

_STEADY_DB = 0.5
"""A signal's present power is averaged over as many looks as leave it this steady."""
_LOW, _HIGH, _ON, _WEIGHT, _DOUBT, _SMOOTHING, _POWER, _TYPICAL = range(8)


class Present:
    """`spells` last up to the newest look of `memory`."""

    def __init__(self, memory: Memory, spells: list[Spell]) -> None:
        self._memory, self.spells = memory, spells
        self._table = np.array([self._row(spell) for spell in spells]).reshape(-1, _TYPICAL + 1)

    def detections(self) -> list[tuple[Detection, float]]:
        """Each with its present power."""
        gains = (self._table[:, _POWER] / self._table[:, _TYPICAL]).tolist()
        pairs = zip(self.spells, gains, strict=True)
        return [(each, gain * each.power) for spell, gain in pairs for each in spell.detections]

    def follow(self) -> np.ndarray | None:
        """Drop what the newest look shows to be off, and return that look if it has a new signal.

        It comes as a ratio to the floor, with the signals that are known taken out.
        """
        memory = self._memory
        ratio = memory.power[-1] / memory.floor
        if _follow(ratio, memory.floor, memory.levels[-1], self._table):
            self._keep(self._table[:, _DOUBT] < EDGE_EVIDENCE)
        return ratio if any_stands_out(ratio.copy(), float(memory.averages)) else None

    def widened(self, bands: list[Band]) -> list[Band]:
        """Join each band with the signals that it touches, which are dropped until `add`."""
        cells = self._memory.cells
        joined: list[Band] = []
        for low, high in bands:
            starts = (self._table[:, _LOW] - low + cells / 2) % cells - cells / 2 + low
            stops = starts + self._table[:, _HIGH] - self._table[:, _LOW]
            touched = (starts <= high) & (stops >= low)
            low, high = int(starts[touched].min(initial=low)), int(stops[touched].max(initial=high))
            self._keep(~touched)
            if joined and low < joined[-1][1]:
                low = min(low, joined.pop()[0])
            joined.append((low, min(high, low + cells)))
        return joined

    def add(self, spells: list[Spell]) -> None:
        self.spells = self.spells + spells
        self._table = np.vstack([self._table, *map(self._row, spells)])

    def _keep(self, chosen: np.ndarray) -> None:
        self.spells = [spell for spell, kept in zip(self.spells, chosen, strict=True) if kept]
        self._table = self._table[chosen]

    def _row(self, spell: Spell) -> list[float]:
        memory, band = self._memory, spell.band
        floor, power = cells_of(memory.floor, band), cells_of(memory.power[spell.looks], band)
        powers = (power.sum(axis=1) - floor.sum()) * memory.levels[spell.looks]
        on = float((power @ (1 / floor)).sum()) / power.size
        typical = max(float(powers.mean()), 1e-30)
        # Successive differences show the scatter of one look, and not a change of level.
        steps = np.sort(np.abs(np.diff(powers)))
        scatter_db = 4.3 * steps[steps.size // 2] / typical if steps.size else np.inf
        smoothing = min(1.0, max(2 / (powers.size + 3), (_STEADY_DB / max(scatter_db, 1e-9)) ** 2))
        weights = (1 - smoothing) ** np.arange(powers.size)[::-1]
        weight = memory.averages * independent(floor.size)
        return [
            *spell.band,
            max(on, 1.01),
            weight,
            0.0,
            smoothing,
            weights @ powers / weights.sum(),
            typical,
        ]


@kernel
def _follow(ratio: np.ndarray, floor: np.ndarray, level: float, table: np.ndarray) -> bool:
    """Add a look's evidence to each row, blank the rows' cells, and say whether any is off."""
    ended = False
    for row in table:
        mean = power = 0.0
        for cell in range(int(row[_LOW]), int(row[_HIGH])):
            mean += ratio[cell % ratio.size] / (row[_HIGH] - row[_LOW])
            power += (ratio[cell % ratio.size] - 1) * floor[cell % ratio.size] * level
        on, off = row[_ON], max(1.0, row[_ON] / DYNAMIC_RANGE)
        evidence = row[_WEIGHT] * (np.log(on / off) - mean * (1 / off - 1 / on))
        row[_DOUBT] = max(0.0, row[_DOUBT] + evidence)
        row[_POWER] = max(
            row[_POWER] + row[_SMOOTHING] * (power - row[_POWER]), row[_TYPICAL] / DYNAMIC_RANGE
        )
        ended |= row[_DOUBT] >= EDGE_EVIDENCE
    for row in table:
        for cell in range(int(row[_LOW]), int(row[_HIGH]) if row[_DOUBT] < EDGE_EVIDENCE else 0):
            ratio[cell % ratio.size] = min(1.0, ratio[cell % ratio.size])
    return ended
