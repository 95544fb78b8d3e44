"""Signals in the memory of PSDs: first their bands, then the times at which each band was on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from sfft_sdr.core.jit import kernel
from sfft_sdr.detect.artefacts import is_splatter, kind_of, without_dc
from sfft_sdr.detect.bands import Band, cells_of, find_bands, find_bands_around, with_skirts
from sfft_sdr.detect.carriers import sharpened
from sfft_sdr.detect.detection import Detection, measure
from sfft_sdr.detect.levels import independent, partition, stands_out
from sfft_sdr.detect.memory import Memory
from sfft_sdr.detect.options import CONTRAST, DROPOUT_FRAMES, NOISE_WALL
from sfft_sdr.detect.sidebands import is_constant, join_sidebands
from sfft_sdr.measure.psd import SEGMENT_WINDOW

_WIDE = 8 * SEGMENT_WINDOW.lobe_bins
"""From so many cells on, a band has room for another signal on top."""


class Spell(NamedTuple):
    """A run of looks in which a signal was on, and what it was."""

    band: Band
    looks: slice
    detections: list[Detection]
    """More than one where the lines part carriers that the PSD cannot."""

    def repeats(self, other: "Spell") -> bool:
        """Whether `other` is the same signal: on with it, in its band, and not far wider."""
        mine, theirs = self.detections[0], other.detections[0]
        is_cover = other.band[1] - other.band[0] > CONTRAST * (self.band[1] - self.band[0])
        is_meanwhile = mine.start < theirs.stop and theirs.start < mine.stop
        outlasts = mine.start < theirs.start or theirs.stop < mine.stop
        return (
            is_meanwhile
            and mine.meets(theirs, max(mine.skirts))
            and not (is_cover and outlasts and theirs.power > 2 * mine.power)
        )


def bands_in(memory: Memory, ratio: np.ndarray, looks: slice) -> list[Band]:
    """A band for each transmitter in the mean `ratio` of some looks to the floor."""
    looks = slice(*looks.indices(len(memory))[:2])
    bands = find_bands_around(ratio, memory.averages * (looks.stop - looks.start))
    return join_sidebands(memory, looks, bands, ratio)


def spells_in(memory: Memory, bands: list[Band], covered: Sequence[Band] = ()) -> list[Spell]:
    """The signals that were known in the `covered` bands may still show when the cover is off."""
    spells = []
    for band, widened in zip(bands, with_skirts(bands), strict=True):
        riders, pedestal = _riders(memory, band)
        spells += _spells(memory, band, widened, memory.floor, with_skirts(riders))
        for rider, around in zip(riders, with_skirts(riders), strict=True):
            spells += _spells(memory, rider, around, pedestal, [])
    for band in covered:
        for spell in _spells(memory, band, band, memory.floor, [], in_doubt=True):
            if not any(spell.repeats(other) for other in spells):
                spells.append(spell)
    return list({(spell.band, spell.looks.start): spell for spell in spells}.values())


def _riders(memory: Memory, band: Band) -> tuple[list[Band], np.ndarray]:
    """The narrow signals that stand on a wide one, and the floor which that is to them.

    A signal's own carrier and tones are mirrored about its centre, or keep its envelope constant.
    """
    none: tuple[list[Band], np.ndarray] = [], memory.floor
    if band[1] - band[0] < _WIDE:
        return none
    mean, floor = cells_of(memory.mean, band), cells_of(memory.floor, band)
    averages = memory.averages * len(memory)
    median = special.gammaincinv(averages, 1 / 2) / averages  # That of noise, over its mean.
    pedestal = np.maximum(ndimage.median_filter(mean, _WIDE // 2 + 1) / np.float32(median), floor)
    if (ratio := np.where(pedestal > 2 * floor, mean / pedestal, 1)).max() < CONTRAST**2:
        return none
    centre = measure(pedestal - floor, 0.0, 1 / memory.cells)[0] % 1 * memory.cells
    twins = ndimage.maximum_filter1d(mean, mean.size // 16 + 3)
    twins = twins.take(np.rint(2 * centre - np.arange(mean.size)).astype(int), mode="clip")
    peaks = [
        (low, high)
        for low, high in find_bands(ratio, averages)
        if ratio[low:high].max() > CONTRAST**2 and mean[low:high].max() > 2 * twins[low:high].max()
    ]
    powers = [(pedestal - floor).sum(), *((mean - pedestal)[low:high].sum() for low, high in peaks)]
    if not peaks or is_constant(memory, slice(0, len(memory)), band, np.array(powers, float)):
        return none
    raised = memory.floor.copy()
    raised.put(np.arange(*band), pedestal, mode="wrap")
    return [(band[0] + low, band[0] + high) for low, high in peaks], raised


def _spells(
    memory: Memory,
    band: Band,
    widened: Band,
    floor: np.ndarray,
    holes: list[Band],
    *,
    in_doubt: bool = False,
) -> list[Spell]:
    """Each has its band found afresh, since one band may hold other signals at other times."""
    width = band[1] - band[0]
    margin = min(width // 2 + 4, (memory.cells - width) // 2)
    first, last = around = band[0] - margin, band[1] + margin
    floor, power = cells_of(floor, around), cells_of(memory.power, around)
    for low, high in holes:
        power, beside = power.copy(), power.take([low - first - 1, high - first], 1, mode="clip")
        power[:, max(0, low - first) : high - first] = beside.mean(axis=1, keepdims=True)
    inner = slice(margin, margin + width)
    series = (power[:, inner] @ (1 / (width * floor[inner]))).astype(float)
    spells, weight = [], float(memory.averages * independent(width))
    for start, stop in _times_on(series, memory.levels, weight).tolist():
        looks = slice(start, stop)
        levels = memory.levels[looks].astype(np.float32)
        noise = levels.sum() / levels.size * floor
        excess = levels @ power[looks] / levels.size - noise
        own = [(max(widened[0], first), min(widened[1], last))]
        if in_doubt or levels.size < len(memory):
            own = _own_bands(memory, excess / noise + 1, first, looks, own[0])
        for low, high in own:
            part, edge = excess[low - first : high - first], low / memory.cells - 0.5
            centre, occupied, total = measure(part, edge, 1 / memory.cells)
            if total > 0 and not is_splatter(memory, (low, high), looks, total):
                below = (centre - edge) % 1
                skirts = below, (high - low) / memory.cells - below
                found = Detection(
                    *memory.span(looks), centre, occupied, total, "psd", skirts=skirts
                )
                parts = sharpened(found, memory, (low, high), looks)
                parts = [each._replace(kind=kind_of(each, memory, looks)) for each in parts]
                if memory.dc_spike and len(parts) == 1 and parts[0].kind == "signal":
                    parts = without_dc(parts[0], part, low, memory, looks)
                spells.append(Spell((low, high), looks, parts))
    return spells


def _own_bands(
    memory: Memory, ratio: np.ndarray, first: int, looks: slice, band: Band
) -> list[Band]:
    """Those within `band`. What is as strong beside it is the skirt of something else."""
    own = []
    for low, high in find_bands(ratio, memory.averages * (looks.stop - looks.start)):
        start, stop = max(low, band[0] - first), min(high, band[1] - first)
        sides = (ratio[a:b].sum() / (b - a) for a, b in ((low, start), (stop, high)) if a < b)
        if start < stop and ratio[start:stop].sum() / (stop - start) > 2 * max(sides, default=0):
            own.append((first + start, first + stop))
    if len(own) > 1:
        whole = np.ones(memory.cells)
        whole.put(np.arange(first, first + ratio.size), ratio, mode="wrap")
        own = join_sidebands(memory, looks, own, whole)
    return [(max(low, band[0]), min(high, band[1])) for low, high in with_skirts(own)]


@kernel
def _times_on(series: np.ndarray, levels: np.ndarray, weight: float) -> np.ndarray:
    """The start and stop of each spell in a band's ratios. A large step in power starts another."""
    (edges, means), looks = partition(series, weight), series.size
    excess, spells, count = np.zeros(looks + 1), np.empty((looks, 2), np.int64), 0
    for run in range(means.size):
        for look in range(edges[run], edges[run + 1] if means[run] > NOISE_WALL else 0):
            excess[look] = (means[run] - 1) * levels[look]
    for before in range(looks):
        for after in range(before + 2, min(looks, before + DROPOUT_FRAMES + 2)):
            for look in range(before + 1, after):
                excess[look] = max(excess[look], min(excess[before], excess[after]))
    start, total = 0, 0.0
    for look in range(looks):
        here, following, length = excess[look], excess[look + 1], look + 1 - start
        total += series[look]
        if CONTRAST**2 * min(here, following) <= max(here, following):
            # A single look beside a much stronger one has caught that signal's edge.
            is_edge = length == 1 and max(excess[look - 1], following) > here
            if here > 0 and not is_edge and stands_out(total / length, weight * length):
                spells[count, 0], spells[count, 1], count = start, look + 1, count + 1
            start, total = look + 1, 0.0
    return spells[:count]
