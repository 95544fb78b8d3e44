"""The steady signals that are on now, followed from look to look between two surveys."""

from itertools import compress

import numpy as np

from sfft_sdr.core.jit import kernel, step
from sfft_sdr.detect.bands import Band, free_cells
from sfft_sdr.detect.detection import Detection
from sfft_sdr.detect.levels import independent
from sfft_sdr.detect.memory import Memory
from sfft_sdr.detect.options import DYNAMIC_RANGE, EDGE_EVIDENCE
from sfft_sdr.detect.steady import Spell

_SCATTER = 0.14
"""A signal's present power is averaged over as many looks as leave it steady to this share."""
_LOW, _HIGH, _ON, _WEIGHT, _DOUBT, _SMOOTHING, _POWER, _TYPICAL = range(8)


class Present:
    """Those `spells` that last up to the newest look of `memory`, and `others`, not followed."""

    def __init__(self, memory: Memory, spells: list[Spell], others: list[Detection]) -> None:
        self._memory, self._others = memory, others
        self._spells: list[Spell] = []
        self._table = np.empty((0, _TYPICAL + 1))
        self.add(spells)

    def powers(self) -> np.ndarray:
        """The present power of each of `detections`."""
        gains = np.append(self._table[:, _POWER] / self._table[:, _TYPICAL], 1.0)
        return gains[self._rows] * self._powers

    def follow(self) -> None:
        """Drop what the newest look shows to be off."""
        memory = self._memory
        if _follow(memory.power[-1], memory.floor, memory.levels[-1], self._table):
            self._keep(self._table[:, _DOUBT] < EDGE_EVIDENCE)

    def widened(self, bands: list[Band]) -> list[Band]:
        """Join each band with the signals that it touches, which are dropped until `add`."""
        cells = self._memory.cells
        joined: list[Band] = []
        kept = np.ones(len(self._table), bool)
        for low, high in bands:
            starts = (self._table[:, _LOW] - low + cells / 2) % cells - cells / 2 + low
            stops = starts + self._table[:, _HIGH] - self._table[:, _LOW]
            touched = (starts <= high) & (stops >= low)
            low, high = int(starts[touched].min(initial=low)), int(stops[touched].max(initial=high))
            kept &= ~touched
            if joined and low < joined[-1][1]:
                low = min(low, joined.pop()[0])
            joined.append((low, min(high, low + cells)))
        self._keep(kept)
        return joined

    def add(self, spells: list[Spell]) -> None:
        memory = self._memory
        spells = [spell for spell in spells if spell.looks.stop == len(memory)]
        table = np.zeros((len(spells), _TYPICAL + 1))
        for row, (band, looks, _) in zip(table, spells, strict=True):
            row[:2], row[_WEIGHT] = band, memory.averages * independent(band[1] - band[0])
            _begin(memory.power[looks], memory.floor, memory.levels[looks], row)
        self._spells, self._table = self._spells + spells, np.vstack([self._table, table])
        self._keep(np.ones(len(self._table), bool))

    def _keep(self, chosen: np.ndarray) -> None:
        self._spells, self._table = [*compress(self._spells, chosen)], self._table[chosen]
        pairs = [(each, i) for i, spell in enumerate(self._spells) for each in spell.detections]
        pairs = sorted(pairs + [(each, -1) for each in self._others], key=lambda p: p[0].centre)
        self.detections = [each for each, _ in pairs]
        """By frequency. The list is replaced when it changes."""
        self._rows = np.array([row for _, row in pairs], int)
        self._powers = np.array([each.power for each in self.detections])
        self.free = free_cells(self._memory.cells, [spell.band for spell in self._spells])


@step
def _in_band(power: np.ndarray, floor: np.ndarray, row: np.ndarray) -> tuple[float, float]:
    """A look's mean ratio to the floor in a row's band, and its power over it."""
    first, width = int(row[_LOW]) % floor.size, int(row[_HIGH] - row[_LOW])
    ratio = excess = 0.0
    for low, high in (first, min(floor.size, first + width)), (0, first + width - floor.size):
        for cell in range(low, high):
            ratio += power[np.uintp(cell)] / floor[np.uintp(cell)]
            excess += power[np.uintp(cell)] - floor[np.uintp(cell)]
    return ratio / width, excess


@kernel
def _begin(power: np.ndarray, floor: np.ndarray, levels: np.ndarray, row: np.ndarray) -> None:
    """Successive differences show the scatter of one look, and not a change of level."""
    powers, scatter = np.empty(levels.size), 0.0
    for look in range(levels.size):
        ratio, excess = _in_band(power[look], floor, row)
        powers[look] = excess * levels[look]
        scatter += abs(powers[look] - powers[max(0, look - 1)])
        row[_ON] += ratio / levels.size
        row[_TYPICAL] += powers[look] / levels.size
    row[_ON], row[_TYPICAL] = max(row[_ON], 1.01), max(row[_TYPICAL], 1e-30)
    steady = (_SCATTER * row[_TYPICAL] * (levels.size - 1) / (scatter + 1e-30)) ** 2
    row[_SMOOTHING] = min(1.0, max(2 / (levels.size + 3), steady))
    for look in range(levels.size):
        row[_POWER] += max(row[_SMOOTHING], 1 / (look + 1)) * (powers[look] - row[_POWER])
    row[_POWER] = max(row[_POWER], row[_TYPICAL] / DYNAMIC_RANGE)


@kernel
def _follow(power: np.ndarray, floor: np.ndarray, level: float, table: np.ndarray) -> bool:
    """Add a look's evidence to each row, and say whether any is off."""
    ended = False
    for row in table:
        ratio, excess = _in_band(power, floor, row)
        on, off = row[_ON], max(1.0, row[_ON] / DYNAMIC_RANGE)
        evidence = row[_WEIGHT] * (np.log(on / off) - ratio * (1 / off - 1 / on))
        row[_DOUBT] = max(0.0, row[_DOUBT] + evidence)
        row[_POWER] += row[_SMOOTHING] * (excess * level - row[_POWER])
        row[_POWER] = max(row[_POWER], row[_TYPICAL] / DYNAMIC_RANGE)
        ended |= row[_DOUBT] >= EDGE_EVIDENCE
    return ended
