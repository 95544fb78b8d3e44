"""Signals in the memory of PSDs: first their bands, then the times at which each band was on."""

from typing import NamedTuple

import numpy as np

from sfft_sdr.core.jit import kernel
from sfft_sdr.detect.artefacts import kind_of
from sfft_sdr.detect.bands import Band, find_bands, find_bands_around, with_skirts
from sfft_sdr.detect.carriers import sharpened
from sfft_sdr.detect.detection import Detection, measure
from sfft_sdr.detect.levels import independent, partition, stands_out
from sfft_sdr.detect.memory import Memory
from sfft_sdr.detect.options import CONTRAST, HIGHEST_TONE_HZ, NOISE_WALL
from sfft_sdr.detect.sidebands import Peaks

_DROPOUT = 2
"""Keying or fading may hide a signal from so many looks in a row."""


class Spell(NamedTuple):
    """A run of looks in which a signal was on, and what it was."""

    band: Band
    looks: slice
    detections: list[Detection]
    """More than one where the lines part carriers that the PSD cannot."""


def bands_in(memory: Memory, ratio: np.ndarray, looks: slice) -> list[Band]:
    """A band for each transmitter in the mean PSD of some looks, given as a `ratio` to the floor."""
    spectra = memory.spectra[looks]
    return _joined(memory, find_bands_around(ratio, memory.averages * len(spectra)), ratio, spectra)


def spells_in(memory: Memory, bands: list[Band]) -> list[Spell]:
    return [
        spell
        for band, widened in zip(bands, with_skirts(bands), strict=True)
        for spell in _spells(memory, band, widened)
    ]


def _joined(
    memory: Memory, bands: list[Band], ratio: np.ndarray, spectra: np.ndarray
) -> list[Band]:
    if len(bands) < 2:
        return bands
    peaks = Peaks(bands, (ratio - 1) * memory.floor, memory.floor, spectra)
    return peaks.joined(HIGHEST_TONE_HZ / memory.sample_rate * memory.cells)


def _spells(memory: Memory, band: Band, widened: Band) -> list[Spell]:
    """Each has its band found afresh, since one band may hold other signals at other times."""
    width = band[1] - band[0]
    margin = min(width // 2 + 4, (memory.cells - width) // 2)
    first = band[0] - margin
    cells = np.arange(first, band[1] + margin) % memory.cells
    floor, power = memory.floor[cells], memory.power.take(cells, axis=1)
    inner = slice(margin, margin + width)
    series = power[:, inner] @ (1 / (width * floor[inner]))
    weight = memory.averages * independent(width)
    spells = []
    for start, stop in _times_on(*partition(series.astype(float), weight), weight).tolist():
        looks = slice(start, stop)
        levels = memory.levels[looks]
        excess = (levels @ power[looks] - levels.sum() * floor) / levels.size
        own = [widened]
        if levels.size < len(memory):
            ratio = excess / (levels.mean() * floor) + 1
            own = _own_bands(memory, ratio, first, looks, widened)
        for low, high in own:
            low, high = max(low, first), min(high, first + cells.size)
            part = excess[low - first : high - first]
            centre, occupied, total = measure(part, low / memory.cells - 0.5, 1 / memory.cells)
            if total > 0 and not _is_splatter(memory, (low, high), looks, total):
                found = Detection(*memory.span(looks), centre, occupied, total, "psd")
                detections = sharpened(found, memory, (low, high), looks)
                told = [d._replace(kind=kind_of(d, memory, looks)) for d in detections]
                spells.append(Spell((low, high), looks, told))
    return spells


def _is_splatter(memory: Memory, band: Band, looks: slice, power: float) -> bool:
    """Whether clipping can have made it in most looks, and it is absent from the others."""
    clean = memory.splatter[looks] < power
    if 2 * clean.sum() > clean.size:
        return False
    cells = np.arange(*band) % memory.cells
    excess = (memory.power[looks][:, cells] - memory.floor[cells]).sum(axis=1)
    return bool(CONTRAST * (excess * memory.levels[looks])[clean].sum() <= power * clean.sum())


def _own_bands(
    memory: Memory, ratio: np.ndarray, first: int, looks: slice, band: Band
) -> list[Band]:
    """Those within `band`. What is as strong beside it is the skirt of something else."""
    spectra, own = memory.spectra[looks], []
    for low, high in find_bands(ratio, memory.averages * len(spectra)):
        start, stop = max(low, band[0] - first), min(high, band[1] - first)
        if start < stop:
            beside = max(
                ratio[low:start].sum() / (start - low or 1),
                ratio[stop:high].sum() / (high - stop or 1),
            )
            if ratio[start:stop].mean() > 2 * beside:
                own.append((first + start, first + stop))
    whole = np.ones(memory.cells)
    whole.put(np.arange(first, first + ratio.size), ratio, mode="wrap")
    joined = with_skirts(_joined(memory, own, whole, spectra))
    return [(max(low, band[0]), min(high, band[1])) for low, high in joined]


@kernel
def _times_on(edges: np.ndarray, means: np.ndarray, weight: float) -> np.ndarray:
    """The start and stop of each spell in a partition. A large step in level starts another."""
    looks = edges[-1]
    excess, spells, count = np.empty(looks), np.empty((looks, 2), np.int64), 0
    for run in range(means.size):
        for look in range(edges[run], edges[run + 1]):
            excess[look] = means[run] - 1 if means[run] > NOISE_WALL else 0.0
    for before in range(looks):
        for after in range(before + 2, min(looks, before + _DROPOUT + 2)):
            for look in range(before + 1, after):
                excess[look] = max(excess[look], min(excess[before], excess[after]))
    start, total, step = 0, 0.0, CONTRAST**2
    for look in range(looks):
        here = excess[look]
        previous = excess[look - 1] if look else 0.0
        following = excess[look + 1] if look + 1 < looks else 0.0
        total += here
        if step * min(here, following) <= max(here, following):
            # A single look beside a much stronger one has caught that signal's edge.
            is_edge = start == look and max(previous, following) > here
            length = look + 1 - start
            if not is_edge and stands_out(1 + total / length, weight * length):
                spells[count, 0], spells[count, 1], count = start, look + 1, count + 1
            start, total = look + 1, 0.0
    return spells[:count]
