"""Follows the steady signals: a survey of the whole memory now and then, and each look between."""

import copy

import numpy as np

from sfft_sdr.detect.artefacts import fills_band, humps
from sfft_sdr.detect.bands import Band, cells_of, with_skirts
from sfft_sdr.detect.detection import Detection
from sfft_sdr.detect.levels import any_stands_out
from sfft_sdr.detect.memory import Memory
from sfft_sdr.detect.options import CONTRAST, SURVEY_FRAMES
from sfft_sdr.detect.present import Present
from sfft_sdr.detect.steady import Spell, bands_in, spells_in


class Surveyor:
    """After each look that is added to `memory`, call either `survey` or `follow`."""

    def __init__(self, memory: Memory) -> None:
        self.memory = memory
        self._present = Present(memory, [])
        self._humps: list[Detection] = []
        self._bands: list[Band] = []
        """Where signals have been found. A short one may be lost in the mean of the memory."""

    def present(self) -> list[tuple[Detection, float]]:
        """What is on in the newest look, each with its present power."""
        return self._present.detections() + [(hump, hump.power) for hump in self._humps]

    def survey(self) -> list[Detection]:
        """All that the memory holds."""
        memory = self.memory
        spells = self._spells(memory.fit_floor())
        self._bands = [spell.band for spell in spells]
        memory.note_occupied(self._bands)
        self._present = Present(memory, [s for s in spells if s.looks.stop == len(memory)])
        wide, now = humps(memory, self._bands), memory.span(slice(None))[1]
        self._humps = [hump for hump in wide if hump.stop == now]
        return [each for spell in spells for each in spell.detections] + wide

    def peek(self) -> list[Detection]:
        """As `survey`, but it changes nothing."""
        other = copy.copy(self)
        other.memory = copy.copy(self.memory)
        return other.survey()

    def follow(self) -> None:
        """Drop what has gone off, and add what is strong enough to show in one look."""
        if (ratio := self._present.follow()) is not None:
            memory = self.memory
            bands = self._present.widened(bands_in(memory, ratio, slice(-1, None)))
            self._bands += bands
            memory.note_occupied(self._bands)
            self._present.add([s for s in spells_in(memory, bands) if s.looks.stop == len(memory)])

    def _spells(self, ratio: np.ndarray) -> list[Spell]:
        """Bands come from the whole memory, else from its newest part, else from earlier finds."""
        memory = self.memory
        bands, taken = bands_in(memory, ratio, slice(None)), np.zeros(memory.cells, bool)
        if fills_band(memory, with_skirts(bands)):
            memory.floor = np.full_like(memory.floor, memory.floor.min())
            bands = bands_in(memory, memory.mean / memory.floor, slice(None))
        _untaken(with_skirts(bands), taken)
        for looks in SURVEY_FRAMES, 4, 1:
            recent = np.add.reduce(memory.power[-looks:]) / (looks * memory.floor)
            recent[taken] = 1
            if looks < len(memory) and any_stands_out(
                recent.copy(), float(memory.averages * looks)
            ):
                bands += _untaken(bands_in(memory, recent, slice(-looks, None)), taken)
        bands += _untaken(self._bands, taken)
        bands = sorted((low % memory.cells, low % memory.cells + high - low) for low, high in bands)
        widths = np.zeros(memory.cells)
        for low, high in bands:
            widths.put(np.arange(low, high), high - low, mode="wrap")
        earlier = sorted(set(self._bands))
        covered = [b for b in earlier if CONTRAST * (b[1] - b[0]) < cells_of(widths, b).min()]
        return spells_in(memory, bands, covered)


def _untaken(bands: list[Band], taken: np.ndarray) -> list[Band]:
    """Those that lie in free cells, which they then take."""
    free = []
    for band in bands:
        if not cells_of(taken, band).any():
            taken.put(np.arange(*band), True, mode="wrap")
            free.append(band)
    return free
