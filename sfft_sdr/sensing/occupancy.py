"""From segments to the PSD, its noise floor and the regions that signals occupy.

A signal that fills the band passes for the floor. Two things give it away, because noise does
neither: it comes and goes, or it has a constant envelope.
"""

import math
from typing import NamedTuple

import numpy as np

from sfft_sdr.common.errors import BadValue
from sfft_sdr.core.atoms import power as squared
from sfft_sdr.core.buckets import BAD_SAMPLES
from sfft_sdr.core.jit import allocating_step, kernel, step
from sfft_sdr.core.noise import ranked
from sfft_sdr.sensing.fold import LARGEST_POWER, Fold
from sfft_sdr.sensing.noise_floor import LEAKAGE, level_of_valleys, noise_floor
from sfft_sdr.sensing.psd import (
    LOBE_CELLS,
    Psd,
    Segments,
    independent_cells,
    periodograms,
    remove_offset,
    sum_cells,
    total,
)
from sfft_sdr.sensing.regions import (
    BANDWIDTH,
    CENTRE,
    POWER,
    START,
    STOP,
    Row,
    find_regions,
    one_region,
)

WANDER = 0.1
"""A receiver's DC offset wanders, by less than this share of its power."""
_FALSE_LOBE = 0.5
"""Removing a false offset leaves a lobe with less than this share of its power."""
_ROUNDING = 1e-12
"""Removing the offset leaves rounding errors with less than this share of its power."""
_BURST, _DEVIATIONS = 3.0, 7.0
"""The floors of two segments differ by less than this ratio, or so many standard deviations."""
_NEAR_FLOOR = 3.0
_IMPULSE, _IMPULSE_SKIRT, _MOST_IMPULSES = 13.0, 4.0, 0.03
"""An impulse and its skirt over their segment's mean power, and its largest share of it."""
_OVER_NOISE, _SLACK = 2.0, 1.5
"""A floor that is this many times the noise is the top of a signal."""
_CLEAR = 10.0
"""A wide region that stands less than this over such a signal is a part of it."""
_OFF = 100.0
_WHITE = 0.95
"""What occupies this share of the band is white."""


class Occupancy(NamedTuple):
    psd: Psd
    regions: np.ndarray
    """The table of `find_regions`."""
    filling: Row | None
    """One more such row, for a signal that fills the band and lies under the others."""
    periodograms: np.ndarray
    """The power in each cell of each segment, without a receiver's spike."""
    noise: float
    """The power of the noise in the whole band."""


def measure(
    segments: Segments, samples: np.ndarray, fold: Fold, doubt: float | None, full: bool = False
) -> Occupancy:
    """A receiver's spike stays in the PSD and makes no region.

    `doubt` comes from `measure_offset`, and is None if the receiver has no spike. With `full`, the
    band has many channels in use, and its noise is sought in the valleys between them.
    """
    spectra = segments.transform(samples)
    # Sparks and switching supplies make impulses. They are noise, though they come and go.
    blanked = _blank_impulses(samples.reshape(segments.count, -1))
    others = segments.transform(blanked.ravel()) if blanked.size else blanked
    band_power, shown, each, power, impulses, spike = _cleaned(spectra, others, doubt is not None)
    if not band_power < LARGEST_POWER:
        raise BadValue(BAD_SAMPLES)
    ceiling = math.inf
    if full:
        ceiling = _SLACK * min(level_of_valleys(power, segments.count), fold.spread / power.size)
        ceiling = max(ceiling, LEAKAGE * power.max())
    floor, regions, quiet, apparent, lowest = _floor_and_regions(
        each, power, ceiling, spike, doubt or 0.0
    )

    filling, floor_power = None, apparent
    # The fold's bounds err high by about as much as the floor must stand over the noise.
    by_time = min(lowest, fold.quiet / _SLACK)
    noise = min(by_time, fold.gaussian / _SLACK)
    if not full and fold.total > _ROUNDING * spike and apparent > _OVER_NOISE * noise:
        under = floor * (noise / apparent)
        is_apart, excess = _set_apart(
            regions, each, power, floor, under, quiet, fold.gaussian, fold.quiet
        )
        row = list(one_region(excess))
        # Noise has a constant envelope where it clips, or stays within one step.
        if apparent > _OVER_NOISE * by_time or row[BANDWIDTH] <= _WHITE * power.size:
            floor, floor_power, regions, filling = under, noise, regions[is_apart], row
    psd = Psd(shown, floor + impulses if impulses else floor, segments.count)
    return Occupancy(psd, regions, filling, each, floor_power + impulses * power.size)


@kernel
def _cleaned(
    spectra: np.ndarray, blanked: np.ndarray, dc_spike: bool
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray, float, float]:
    """The band's power and PSD, and then the `periodograms` without impulses and the spike.

    The last two values are what the impulses add to a cell, and the spike's power. `blanked` has
    the spectra of the segments without their impulses, or is empty.
    """
    each, shown = periodograms(spectra)
    power, impulses, spike = shown, 0.0, 0.0
    if blanked.size:
        # Blanking a strong signal's own peak splatters, so it must prove to lower the floor.
        _keep_quieter(spectra, blanked)
        each, power = periodograms(spectra)
        impulses = _added_by_impulses(shown, power)
    if dc_spike:
        spike = remove_offset(spectra)
        each, power = periodograms(spectra)
    return total(shown), shown, each, power, impulses, spike


@kernel
def _floor_and_regions(
    each: np.ndarray, power: np.ndarray, ceiling: float, spike: float, doubt: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float, float]:
    """The floor, the regions, a mask of the quiet segments, and two powers of the floor.

    The first power is the mean over all segments, and the second that over the quiet ones. Segments
    are marked as quiet only if the whole floor comes and goes. Otherwise the two powers are equal.
    The floor is held under the `ceiling`.
    """
    count = len(each)
    averages, quiet, share = float(count), np.zeros(count, np.bool_), 1.0
    floor = noise_floor(power, averages)
    levels, bursting = _floor_levels(each, power, floor)
    if bursting:
        averages, share = _mark_quiet(levels, quiet)
        floor = noise_floor(power, averages)
    for cell in range(floor.size):
        floor[cell] = min(floor[cell], ceiling)
    regions = find_regions(each, power, floor, averages)
    kept = _drop_wander(regions, power.size, spike, doubt)
    return floor, regions[:kept], quiet, total(floor), share * total(floor)


@step
def _mark_quiet(levels: np.ndarray, quiet: np.ndarray) -> tuple[float, float]:
    """Return how many averages the loud segments are worth, and the quiet ones' relative level."""
    lowest, squares, while_quiet, quiet_ones = np.inf, 0.0, 0.0, 0
    for level in levels:
        lowest, squares = min(lowest, level), squares + level * level
    for segment in range(levels.size):
        quiet[segment] = levels[segment] <= np.sqrt(_BURST) * lowest
        while_quiet += levels[segment] * quiet[segment]
        quiet_ones += quiet[segment]
    overall = total(levels)
    return overall * overall / squares, while_quiet / quiet_ones * levels.size / overall


@allocating_step
def _floor_levels(
    each: np.ndarray, power: np.ndarray, floor: np.ndarray
) -> tuple[np.ndarray, bool]:
    """Each segment's power in the cells near the floor, and whether noise could not vary so."""
    weights, cells = np.empty(power.size, np.float64), 0
    for cell in range(power.size):
        ratio = power[cell] / floor[cell]
        near = (ratio < _NEAR_FLOOR) & (ratio > 1 / _NEAR_FLOOR)
        weights[cell] = near / floor[cell]
        cells += near
    levels, lowest, highest = np.zeros(each.shape[0], np.float64), np.inf, 0.0
    for segment in range(levels.size):
        for cell in range(power.size):
            levels[segment] += each[segment, cell] * weights[cell]
        lowest, highest = min(lowest, levels[segment]), max(highest, levels[segment])
    most = max(_BURST, np.exp(_DEVIATIONS / np.sqrt(independent_cells(cells))))
    return levels, 4 * cells > power.size and highest > most * lowest


@allocating_step
def _added_by_impulses(with_them: np.ndarray, without: np.ndarray) -> float:
    """The power that they add to the median cell."""
    added = np.empty(without.size, np.float64)
    for cell in range(added.size):
        added[cell] = max(0.0, with_them[cell] - without[cell])
    return ranked(added, added.size // 2)


@step
def _keep_quieter(spectra: np.ndarray, others: np.ndarray) -> None:
    """Take each segment from `others` if its geometric mean is lower there.

    In that mean, the quiet cells count as much as the loud ones.
    """
    cells, count = spectra.shape
    for segment in range(count):
        # The bits of a float are its logarithm, nearly enough.
        rise = 0
        for cell in range(cells):
            rise += int(np.float32(squared(others[cell, segment])).view(np.int32))
            rise -= int(np.float32(squared(spectra[cell, segment])).view(np.int32))
        for cell in range(cells if rise < 0 else 0):
            spectra[cell, segment] = others[cell, segment]


@kernel
def _blank_impulses(segments: np.ndarray) -> np.ndarray:
    """A copy without the few samples that tower over their segment. If none do, it is empty."""
    blanked, length = segments[:0], segments.shape[1]
    for row in range(segments.shape[0]):
        mean, count = np.float32(0), 0
        for i in range(length):
            mean += squared(segments[row, i])
        mean /= np.float32(length)
        for i in range(length):
            count += int(squared(segments[row, i]) > np.float32(_IMPULSE) * mean)
        if 0 < count <= _MOST_IMPULSES * length:
            blanked = blanked if blanked.size else segments.copy()
            for i in range(length):
                if squared(segments[row, i]) > _IMPULSE_SKIRT * mean:
                    blanked[row, i] = 0
    return blanked


@step
def _drop_wander(regions: np.ndarray, cells: int, spike: float, doubt: float) -> int:
    """Keep, in place, the regions that are not left over from the spike. Return their number.

    The spike wanders. And where a part of a carrier beside it was taken for the offset, removing
    that has left a false lobe on the other side. A stuck receiver's samples are all alike, and
    leave only rounding errors.
    """
    kept = 0
    for row in range(len(regions)):
        away, own = abs(regions[row, CENTRE] % cells - cells // 2), regions[row, POWER]
        lobes = regions[row, BANDWIDTH] / LOBE_CELLS
        is_wander = away < 1 and lobes <= 1 and own < WANDER * spike
        is_false_lobe = away < 2 and lobes <= 2 and own < _FALSE_LOBE * doubt
        if not (is_wander or is_false_lobe or own < _ROUNDING * spike):
            for column in range(regions.shape[1]):
                regions[kept, column] = regions[row, column]
            kept += 1
    return kept


@kernel
def _set_apart(
    regions: np.ndarray,
    each: np.ndarray,
    power: np.ndarray,
    floor: np.ndarray,
    under: np.ndarray,
    quiet: np.ndarray,
    most_gaussian: float,
    most_steady: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Which regions are no part of the signal that fills the band, and that signal's cells.

    The `floor` is its top, and the noise lies `under` it. If it comes and goes, it is off in the
    `quiet` segments. The last two bound the power of others beside it, and come from the fold.
    """
    count, cells = each.shape
    is_apart, excess = np.empty(len(regions), np.bool_), np.empty(cells, np.float64)
    in_time, totals = np.empty(count, np.float64), np.empty(count, np.float64)
    for cell in range(cells):
        excess[cell] = power[cell] - under[cell]
    sum_cells(each, 0, cells, totals)
    for row in range(len(regions)):
        start, stop, own = int(regions[row, START]), int(regions[row, STOP]), regions[row, POWER]
        sum_cells(each, start, stop, in_time)
        clear, while_quiet, quiet_ones = False, 0.0, 0
        for cell in range(start, stop):
            clear |= power[cell % cells] > _CLEAR * floor[cell % cells]
        for segment in range(count):
            while_quiet += in_time[segment] * quiet[segment]
            quiet_ones += quiet[segment]
        if clear and regions[row, BANDWIDTH] <= LOBE_CELLS and _is_brief_beside(in_time, totals):
            is_apart[row] = True
        elif regions[row, BANDWIDTH] > LOBE_CELLS / 2 and (own > most_gaussian or not clear):
            is_apart[row] = False
        elif quiet_ones:
            is_apart[row] = _BURST * while_quiet / quiet_ones > own
        else:
            is_apart[row] = clear and own < most_steady
        for cell in range(start, stop if is_apart[row] else 0):
            excess[cell % cells] = floor[cell % cells] - under[cell % cells]
    return is_apart, excess


@step
def _is_brief_beside(own: np.ndarray, totals: np.ndarray) -> bool:
    """Whether a weak signal is off for most of the time in which the band stays loud."""
    peak = loudest = 0.0
    for segment in range(own.size):
        peak, loudest = max(peak, own[segment]), max(loudest, totals[segment])
    off = 0
    for segment in range(own.size):
        off += totals[segment] > loudest / 2 and _OFF * own[segment] < peak
    return _CLEAR * peak < loudest and 3 * off > 2 * own.size
