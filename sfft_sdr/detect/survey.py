"""Follows the steady signals: a survey of the whole memory now and then, and each look between."""

import copy

import numpy as np

from sfft_sdr.core.jit import kernel
from sfft_sdr.detect.artefacts import fills_band, humps
from sfft_sdr.detect.bands import Band, cells_of, free_cells, with_skirts
from sfft_sdr.detect.detection import Detection
from sfft_sdr.detect.levels import any_stands_out
from sfft_sdr.detect.memory import Memory
from sfft_sdr.detect.options import CONTRAST
from sfft_sdr.detect.present import Present
from sfft_sdr.detect.steady import Spell, bands_in, spells_in

_NEWEST = 1, 4, 16
"""Between surveys, a new signal is sought in each run of so many looks."""


class Surveyor:
    """After each look that is added to `memory`, call either `survey` or `follow`."""

    def __init__(self, memory: Memory) -> None:
        self.memory = memory
        self.present = Present(memory, [], [])
        self.passband = 0.0
        """The power of the hump that is among those, and in the floor too."""
        self._bands: list[Band] = []
        """Where signals have been found. A short one may be lost in the mean of the memory."""

    def survey(self) -> list[Detection]:
        """All that the memory holds."""
        memory = self.memory
        spells = self._spells(memory.fit_floor())
        self._bands = [spell.band for spell in spells]
        memory.note_occupied(self._bands)
        wide, now = humps(memory, self._bands), memory.span(slice(None))[1]
        lasting = [hump for hump in wide if hump.stop == now]
        self.present = Present(memory, spells, lasting)
        self.passband = sum(hump.power for hump in lasting if hump.kind == "passband")
        return [each for spell in spells for each in spell.detections] + wide

    def peek(self) -> list[Detection]:
        """As `survey`, but it changes nothing."""
        other = copy.copy(self)
        other.memory = copy.copy(self.memory)
        return other.survey()

    def follow(self, count: int) -> None:
        """Drop what has gone off with the look of that number, and add what has come on."""
        memory, present = self.memory, self.present
        present.follow()
        for looks in _NEWEST:
            if count % looks == 0 and (
                bands := self._new_bands(looks, present.free if looks == 1 else memory.free)
            ):
                self._bands += (bands := present.widened(bands))
                memory.note_occupied(self._bands)
                present.add(spells_in(memory, bands))

    def _new_bands(self, looks: int, free: np.ndarray) -> list[Band]:
        memory = self.memory
        ratio = _mean_ratio(memory.power[-looks:], memory.floor, free)
        is_new = looks < len(memory) and any_stands_out(ratio, float(memory.averages * looks))
        return bands_in(memory, ratio, slice(-looks, None)) if is_new else []

    def _spells(self, ratio: np.ndarray) -> list[Spell]:
        """Bands come from the whole memory, else from its newest part, else from earlier finds."""
        memory = self.memory
        bands = bands_in(memory, ratio, slice(None))
        if fills_band(memory, with_skirts(bands)):
            memory.floor = np.full_like(memory.floor, memory.floor.min())
            bands = bands_in(memory, memory.mean / memory.floor, slice(None))
        free = free_cells(memory.cells, with_skirts(bands))
        for looks in reversed(_NEWEST):
            bands += _untaken(self._new_bands(looks, free), free)
        bands += _untaken(self._bands, free)
        bands = sorted((low % memory.cells, low % memory.cells + high - low) for low, high in bands)
        widths = np.zeros(memory.cells)
        for low, high in bands:
            widths.put(np.arange(low, high), high - low, mode="wrap")
        earlier = sorted(set(self._bands))
        covered = [b for b in earlier if CONTRAST * (b[1] - b[0]) < cells_of(widths, b).min()]
        return spells_in(memory, bands, covered)


@kernel
def _mean_ratio(power: np.ndarray, floor: np.ndarray, free: np.ndarray) -> np.ndarray:
    """That of some looks to the floor in the `free` cells, and 1 in the others."""
    ratio, looks = np.zeros(floor.size, np.float32), np.float32(len(power))
    for look in range(len(power)):
        for i in range(floor.size):
            ratio[i] += power[look, i]
    for i in range(floor.size):
        mean = ratio[i] / (looks * floor[i])
        ratio[i] = mean if free[i] else np.float32(1)
    return ratio


def _untaken(bands: list[Band], free: np.ndarray) -> list[Band]:
    """Those that lie in free cells, which they then take."""
    kept = []
    for band in bands:
        if cells_of(free, band).all():
            free &= free_cells(free.size, [band])
            kept.append(band)
    return kept
