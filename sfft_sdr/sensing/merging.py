"""One list of emitters from the lines and the PSD, with each transmitter once.

The lines resolve more finely, so they speak for every region of the PSD whose power they explain.
Any other region is one wide emitter, and the lines within it are its fragments.
"""

import math
from typing import NamedTuple

import numpy as np

from sfft_sdr.core.jit import allocating_step, kernel, step
from sfft_sdr.core.noise import ranked
from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.sensing.emitters import find_emitters
from sfft_sdr.sensing.lines import Lines
from sfft_sdr.sensing.occupancy import Occupancy
from sfft_sdr.sensing.psd import LOBE_CELLS, Psd, independent_cells
from sfft_sdr.sensing.reading import Emitter
from sfft_sdr.sensing.regions import (
    BANDWIDTH,
    CENTRE,
    POWER,
    START,
    STOP,
    Row,
    one_region,
)
from sfft_sdr.sensing.sidebands import join_fragments, join_sidebands
from sfft_sdr.sensing.window import Window

_DROPPED = 0.0
"""The gain of the bins in a wide region."""
_MISSING = 0.25
"""Lines explain a region if they lack less than this share of their own power."""
_CLEAR, _MOSTLY = 10 ** (12 / 10), 0.7
"""Lines are no chance peaks if this share of their power is in bins so far above their floor."""
_NARROW = 0.3
"""A region with this share of its power in one cell is not much wider than a carrier."""
_DEVIATIONS = 4.0
"""A region's power may be so many standard deviations too high: those that are, are detected."""
_SKIRTS = 0.05
"""The share of a modulated signal's power that may lie in skirts under the lines' floor."""
_CONCENTRIC = 0.1
"""What is centred on a line, to within this share of its bandwidth, is that line's modulation."""
_OVER_NOISE, _FLAT, _WIDER_THAN_VOICE = 2.0, 5.0, 50e3


class Merged(NamedTuple):
    emitters: list[Emitter]
    """By ascending frequency."""
    beyond_lines: float
    """The most power that those emitters have outside the lines."""


def merge(lines: Lines, occupancy: Occupancy, frame: FrameInfo, window: Window) -> Merged:
    psd, regions, filling, _, noise = occupancy
    table = regions if filling is None else np.concatenate([regions, [filling]])
    if not lines.bins.size:
        rows = table.tolist()
        emitters = [_as_emitter(region, psd, frame) for region in rows]
        return Merged(join_sidebands(sorted(emitters)), sum([region[POWER] for region in rows]))

    spike = window.lobe_bins // 2 if frame.dc_spike else -1
    left = lines.unexplained / window.noise_bins - noise
    gains, beyond, bins, powers, zones = _sift(
        lines, table, len(regions), psd, left, frame.n, spike, window.noise_bins
    )
    emitters = find_emitters(bins, powers, lines.floor, frame, window, zones)
    lobe_hz = window.lobe_bins * frame.bin_hz
    if not lines.resolved:
        emitters = join_fragments(emitters, lobe_hz)
    beyond += _SKIRTS * sum(10 ** (e.power_dbfs / 10) for e in emitters if e.bandwidth_hz > lobe_hz)

    wide = []
    for region, gain in zip(table.tolist(), gains[: len(table)].tolist(), strict=True):
        if gain == _DROPPED:
            wide.append(region)
        elif region[STOP] - region[START] > 2 * LOBE_CELLS and left > _MISSING * noise:
            power, under, parts = _under_lines(region, emitters, psd, frame, lobe_hz)
            beyond += power
            if under:
                wide.append(under)
                emitters = [emitter for emitter in emitters if emitter not in parts]
    emitters += [_as_emitter(region, psd, frame) for region in wide]
    return Merged(join_sidebands(sorted(emitters)), beyond)


@kernel
def _sift(
    lines: Lines,
    table: np.ndarray,
    regions: int,
    psd: Psd,
    left: float,
    n: int,
    spike: int,
    noise_bins: float,
) -> tuple[np.ndarray, float, np.ndarray, np.ndarray, np.ndarray]:
    """What `_compare` and `_credible` give. After so many `regions`, the table has any filling."""
    zones = _zones(lines.bins, table[:regions], psd.noise.size, n)
    gains, added = _compare(lines, zones, table, psd, left, n, spike, noise_bins)
    bins, powers, zones = _credible(lines, zones, gains, regions, psd.noise, n)
    return gains, added, bins, powers, zones


@step
def _cell_of(f: int, cells: int, n: int) -> int:
    return int(f * (cells / n) + 0.5 + cells // 2) % cells


@allocating_step
def _zones(bins: np.ndarray, regions: np.ndarray, cells: int, n: int) -> np.ndarray:
    """The row of each bin's region. The next row is for the rest: a filling signal has it."""
    of_cell = np.empty(cells, np.int64)
    for cell in range(cells):
        of_cell[cell] = regions.shape[0]
    for row in range(regions.shape[0]):
        for cell in range(int(regions[row, START]), int(regions[row, STOP])):
            of_cell[cell % cells] = row
    zones = np.empty(bins.size, np.int64)
    for i in range(bins.size):
        zones[i] = of_cell[_cell_of(bins[i], cells, n)]
    return zones


class _Found(NamedTuple):
    """What the lines hold in each zone."""

    power: np.ndarray
    """Without the bins of a receiver's spike."""
    with_spike: np.ndarray
    clear: np.ndarray
    """In bins that stand well above the floor."""


@allocating_step
def _sum_by_zone(
    lines: Lines, zones: np.ndarray, count: int, n: int, spike: int, noise_bins: float
) -> _Found:
    sums = np.zeros((3, count), np.float64)
    found = _Found(sums[0], sums[1], sums[2])
    for i in range(zones.size):
        zone, f, power = zones[i], lines.bins[i], lines.powers[i] / noise_bins
        found.with_spike[zone] += power
        if spike < 0 or spike < f < n - spike:
            found.power[zone] += power
            found.clear[zone] += power * (lines.powers[i] > _CLEAR * lines.floor)
    return found


@allocating_step
def _compare(
    lines: Lines,
    zones: np.ndarray,
    table: np.ndarray,
    psd: Psd,
    left: float,
    n: int,
    spike: int,
    noise_bins: float,
) -> tuple[np.ndarray, float]:
    """A gain for the bins of each zone, and the power that the regions add to that of the lines.

    A gain is above 1 where the lines place a narrow signal better than
    the PSD, but lack a part of its power. Bins within `spike` of the centre are the receiver's,
    and `left` is the power that the lines leave above the noise.
    """
    count = table.shape[0]
    found = _sum_by_zone(lines, zones, count + 1, n, spike, noise_bins)
    gains, added = np.empty(count + 1, np.float64), 0.0
    gains[count] = 1
    for row in range(count):
        total, held = table[row, POWER], found.power[row]
        # The lines and the segments weigh the frame's times differently, so a keyed signal's two
        # powers differ. But the lines cannot lack more than what they leave above the noise.
        lacking = max(0.0, min(total - held, left))
        # Lines that leave next to nothing have it all, also where it lies among the spike's bins.
        whole = found.with_spike[row] > total / 2 and left < _MISSING * total
        narrow = psd.power[round(table[row, CENTRE]) % psd.power.size] > _NARROW * total
        doubt = _DEVIATIONS * _deviation(table[row], psd) if held else 0.0
        if whole or min(lacking, total - held - doubt) < _MISSING * held:
            gains[row] = 1
        elif narrow and lacking < held:
            gains[row] = 1 + lacking / held
        elif lacking < 2 * _MISSING * held and found.clear[row] > _MOSTLY * held:
            gains[row] = 1  # Clear lines, with a little else among them.
        else:
            gains[row] = _DROPPED
        added += (gains[row] - 1) * held if gains[row] != _DROPPED else total - held
    return gains, added


@step
def _deviation(region: np.ndarray, psd: Psd) -> float:
    """The standard deviation that noise gives to a region's power."""
    cells, noise = region[STOP] - region[START], psd.noise[round(region[CENTRE]) % psd.noise.size]
    variance = noise * (cells * noise + 2 * region[POWER]) * cells / independent_cells(cells)
    return np.sqrt(variance / psd.averages)


@allocating_step
def _credible(
    lines: Lines, zones: np.ndarray, gains: np.ndarray, outside: int, noise: np.ndarray, n: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The bins, powers and zones that are left without fragments and false alarms."""
    mean, size = 0.0, zones.size
    for value in noise:
        mean += value / noise.size
    bins, powers, kept = (
        np.empty(size, np.int64),
        np.empty(size, np.float64),
        np.empty(size, np.int64),
    )
    count = 0
    for i in range(size):
        f, zone = lines.bins[i], zones[i]
        if zone == outside:
            # The more samples are read, the more of a bin's noise is its own and not the band's.
            rise = lines.share * (noise[_cell_of(f, noise.size, n)] / mean - 1)
            if rise > 0 and lines.powers[i] < lines.floor * (1 + rise):
                continue
            # An overloaded bucket gives lone bins, which no window would leave of a carrier.
            lone = (f - lines.bins[i - 1]) % n != 1 and (lines.bins[(i + 1) % size] - f) % n != 1
            if lone and not lines.resolved:
                continue
        if gains[zone] != _DROPPED:
            bins[count], powers[count], kept[count] = f, lines.powers[i] * gains[zone], zone
            count += 1
    return bins[:count], powers[:count], kept[:count]


def _under_lines(
    region: Row, emitters: list[Emitter], psd: Psd, frame: FrameInfo, lobe_hz: float
) -> tuple[float, Row | None, list[Emitter]]:
    """The power that a region holds beside the lobes of its strong lines.

    That is another transmitter if it is wide and flat, or if the lines are plain carriers and stand
    on it off its centre. Its row and the weak lines that are parts of it then come too.
    """
    count, cell_hz = psd.power.size, frame.sample_rate / psd.power.size
    start, size = int(region[START]), int(region[STOP]) - int(region[START])
    carriers, parts, plain = [], [], True
    start_hz = frame.center_hz + (start - count // 2) * cell_hz
    for emitter in emitters:
        if (at := (emitter.frequency_hz - start_hz) / cell_hz % count) >= size:
            continue
        power = 10 ** (emitter.power_dbfs / 10)
        # A carrier leaves half its power in its own cell, and a fragment is only a part of that.
        is_narrow = emitter.bandwidth_hz < LOBE_CELLS * cell_hz
        if is_narrow and power > psd.power.item((start + int(at)) % count):
            carriers.append(at)
            plain &= emitter.bandwidth_hz <= lobe_hz
        else:
            parts.append(emitter)
    if not carriers:
        return 0.0, None, []
    row, filled, flat = _beside(psd.power, psd.noise, start, size, np.array(carriers))
    under = list(row)
    if not under[STOP]:
        return 0.0, None, []
    centred = any(abs(under[CENTRE] - at) < _CONCENTRIC * under[BANDWIDTH] for at in carriers)
    flat &= under[BANDWIDTH] * cell_hz > _WIDER_THAN_VOICE
    under[CENTRE] += start % count
    return under[POWER], under if filled and (flat or (plain and not centred)) else None, parts


@kernel
def _beside(
    power: np.ndarray, noise: np.ndarray, start: int, size: int, carriers: np.ndarray
) -> tuple[tuple[float, ...], bool, bool]:
    """The row of a region's power, bridged under the lobes of the carriers at those places.

    It is empty if they cover all. Also whether the rest is filled, and whether it is flat.
    """
    excess, levels = np.empty(size, np.float64), np.empty(size, np.float64)
    count, filled, highest, last = 0, 0, 0.0, -1
    for place in range(size):
        is_beside = True
        for carrier in carriers:
            is_beside &= abs(place - carrier) > LOBE_CELLS / 2
        if is_beside:
            cell = (start + place) % power.size
            excess[place], levels[count] = power[cell] - noise[cell], power[cell]
            slope = (excess[place] - excess[last]) / (place - last) if count else 0.0
            for hidden in range(last + 1, place):
                excess[hidden] = excess[place] - slope * (place - hidden)
            filled += power[cell] > _OVER_NOISE * noise[cell]
            count, highest, last = count + 1, max(highest, power[cell]), place
    for hidden in range(last + 1, size if count else 0):
        excess[hidden] = excess[last]
    # The skirts of keying rise towards their line.
    flat = count > 0 and highest < _FLAT * ranked(levels[:count], count // 2)
    return (
        one_region(excess[: size if count else 0]),
        filled >= max(2 * LOBE_CELLS, count / 2),
        flat,
    )


def _as_emitter(region: Row, psd: Psd, frame: FrameInfo) -> Emitter:
    cells = psd.power.size
    cell_hz = frame.sample_rate / cells
    offset = region[CENTRE] % cells - cells // 2
    power_dbfs = 10 * math.log10(region[POWER])
    return Emitter(frame.center_hz + offset * cell_hz, region[BANDWIDTH] * cell_hz, power_dbfs)
