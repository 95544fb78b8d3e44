"""Cutting a PSD into regions: runs of cells that each look like one transmitter.

Cells above the noise are cut into pieces at every deep valley. Neighbouring pieces are then joined
wherever the valley may be chance, or the pieces behave as parts of one signal.
"""

from typing import NamedTuple

import numpy as np

from sfft_sdr.core.jit import allocating_step, kernel, step
from sfft_sdr.core.noise import gamma_quantile
from sfft_sdr.sensing.emitters import OUTSIDE_BANDWIDTH
from sfft_sdr.sensing.psd import LOBE_CELLS, SEGMENT_WINDOW, independent_cells, sum_cells

START, STOP, CENTRE, BANDWIDTH, POWER = range(5)
"""The columns of a table of regions. All but the power are in cells."""
Row = list[float]

_WIDTHS = (1, 5, 17)
"""The PSD is averaged over so many cells in turn, to find ever wider and fainter signals."""
_DETECTION, _EXTENT = 5.2, 2.0
"""In standard deviations of the noise: where a region is detected, and where it ends."""
_LEAST_DETECTION, _LEAST_EXTENT = 2.0, 1.4
"""The same as ratios to the floor, which no averaging lowers: a real passband has ripple."""
_VALLEY = 3.0
"""The ratio by which the PSD must fall and rise again for a cut."""
_CHANCE, _LOBE_AVERAGES = 1e-3, 6.0
"""A valley that one signal would show with this probability does not part two."""
_NOTCH = 0.03
"""A valley narrower than this share of the pieces beside it is a notch, as OFDM has at DC."""
_FADE, _NEAR_FLOOR = 30.0, 4.0
"""Multipath carves valleys into wide signals, but seldom this deep or this near the floor."""
_SIDE_LOBE_WIDTH, _SIDE_LOBE_LEVEL, _SYMMETRY = 0.75, 0.2, 4.0
"""A side lobe's most width and power beside the main lobe's, and its most ratio to its twin."""
_WINDOW_WIDTH, _RESOLUTION = 3.0, SEGMENT_WINDOW.noise_bins
"""In cells. A carrier is 4.3 wide, but taking all that off would undo a skirt that chance thins."""
_COMPLEMENTARY = 0.1
"""Pieces take turns if their sum varies by less than this share of their own variances."""


class _Band(NamedTuple):
    """A PSD that is rolled to begin at a quiet cell, so that no region lies across its ends."""

    first: int
    ratio: np.ndarray
    """Power over noise."""
    excess: np.ndarray
    """Power less noise."""
    periodograms: np.ndarray
    """Not rolled."""
    averages: float


class _Piece(NamedTuple):
    start: int
    stop: int
    power: float
    centre: float
    width: float
    """The span that holds 99% of the power."""
    level: float
    """Its typical ratio to the noise, weighted by power."""


@kernel
def find_regions(
    periodograms: np.ndarray, power: np.ndarray, noise: np.ndarray, averages: float
) -> np.ndarray:
    """A table with a row for each region. Its cells count on past the last, around the circle.

    `power` is the mean of the rows of `periodograms`, and is worth `averages` independent segments.
    """
    band = _rolled(periodograms, power, noise, averages)
    bounds, count = _cut(band.ratio, _detected(band.ratio, averages))
    for whole in (False, True):
        count = _confirm(band, bounds, _join(band, bounds, count, whole))
    table = np.empty((count, 5), np.float64)
    for row in range(count):
        piece = _measure(band.excess, band.ratio, bounds[row, 0], bounds[row, 1])
        for column, value in enumerate(_as_row(piece, band.first)):
            table[row, column] = value
    return table


@kernel
def one_region(excess: np.ndarray) -> tuple[float, float, float, float, float]:
    """The row of such a table for all the cells of `excess`, the power above the noise."""
    return _as_row(_measure(excess, excess, 0, excess.size), 0)


@step
def _as_row(piece: _Piece, first: int) -> tuple[float, float, float, float, float]:
    start, stop = float(first + piece.start), float(first + piece.stop)
    return start, stop, first + piece.centre, _bandwidth(piece), piece.power


@allocating_step
def _rolled(
    periodograms: np.ndarray, power: np.ndarray, noise: np.ndarray, averages: float
) -> _Band:
    cells, first = power.size, 0
    for cell in range(cells):
        if power[cell] * noise[first] < power[first] * noise[cell]:
            first = cell
    # A dip in the middle may be a notch within one signal, so the band's own edge is preferred.
    if power[0] < _LEAST_DETECTION * noise[0]:
        first = 0
    ratio, excess = np.empty(cells, np.float64), np.empty(cells, np.float64)
    for cell in range(cells):
        ratio[cell - first] = power[cell] / noise[cell]
        excess[cell - first] = power[cell] - noise[cell]
    return _Band(first, ratio, excess, periodograms, averages)


@step
def _threshold(averages: float, width: int, deviations: float, least: float) -> float:
    freedom = averages * independent_cells(width)
    return max(least, gamma_quantile(freedom, deviations) / freedom)


@allocating_step
def _detected(ratio: np.ndarray, averages: float) -> np.ndarray:
    """For each cell 2 if a signal is detected there, 1 if one may extend to it, and else 0."""
    cells = ratio.size
    # Strong cells are clipped, or averaging would smear them over their neighbours.
    ceiling = 1.1 * _threshold(averages, 1, _DETECTION, _LEAST_DETECTION)
    sums, marks = np.zeros(cells + 1, np.float64), np.zeros(cells, np.int8)
    for cell in range(cells):
        sums[cell + 1] = sums[cell] + min(ratio[cell], ceiling)
    for width in _WIDTHS:
        detection = width * _threshold(averages, width, _DETECTION, _LEAST_DETECTION)
        extent = width * _threshold(averages, width, _EXTENT, _LEAST_EXTENT)
        for start in range(cells - width + 1):
            total, cell = sums[start + width] - sums[start], start + width // 2
            marks[cell] = max(marks[cell], int(total > detection) + int(total > extent))
    return marks


@allocating_step
def _cut(ratio: np.ndarray, marks: np.ndarray) -> tuple[np.ndarray, int]:
    """The start and stop of each piece, and their number."""
    bounds = np.empty((ratio.size, 2), np.int64)
    count = start = valley = 0
    peak, proven = 0.0, False
    for cell in range(ratio.size + 1):
        ended = cell == ratio.size or marks[cell] == 0
        if ended or (cell > start and _VALLEY * ratio[valley] < min(peak, ratio[cell])):
            stop = cell if ended else valley
            if proven:
                bounds[count, 0], bounds[count, 1] = start, stop
                count += 1
            start, peak, proven = cell + 1 if ended else valley, 0.0, False
        if not ended:
            proven |= marks[cell] == 2
            if ratio[cell] > peak or ratio[cell] < ratio[valley]:
                valley = cell
            peak = max(peak, ratio[cell])
    return bounds, count


@step
def _measure(excess: np.ndarray, ratio: np.ndarray, start: int, stop: int) -> _Piece:
    power = above = moment = weighted = 0.0
    for cell in range(start, stop):
        weight = max(excess[cell], 0.0)
        power += excess[cell]
        above += weight
        moment += weight * (cell - start)
        weighted += weight * ratio[cell]
    above = max(above, 1e-300)
    low = _share_point(excess, start, stop, OUTSIDE_BANDWIDTH * above)
    high = _share_point(excess, start, stop, (1 - OUTSIDE_BANDWIDTH) * above)
    centre, level = start + moment / above, weighted / above
    return _Piece(start, stop, max(power, above / 2), centre, high - low, level)


@step
def _share_point(excess: np.ndarray, start: int, stop: int, power: float) -> float:
    """The place below which there is this much power, between cells."""
    for cell in range(start, stop):
        if excess[cell] >= power:
            return cell - 0.5 + power / excess[cell]
        power -= max(excess[cell], 0.0)
    return stop - 0.5


@step
def _bandwidth(piece: _Piece) -> float:
    """Its width without the share that the window adds, and at least the resolution bandwidth."""
    return np.sqrt(max(piece.width**2 - _WINDOW_WIDTH**2, _RESOLUTION**2))


@allocating_step
def _join(band: _Band, bounds: np.ndarray, count: int, whole: bool) -> int:
    """Join pieces in place, and return how many are left. A grown piece may take in more.

    Their behaviour is judged only once they are `whole`, and no longer cut up by chance.
    """
    kept = 0
    for row in range(count):
        upper = _measure(band.excess, band.ratio, bounds[row, 0], bounds[row, 1])
        while kept:
            lower = _measure(band.excess, band.ratio, bounds[kept - 1, 0], bounds[kept - 1, 1])
            if not _are_one(band, lower, upper, whole):
                break
            upper, kept = _measure(band.excess, band.ratio, lower.start, upper.stop), kept - 1
        bounds[kept, 0], bounds[kept, 1] = upper.start, upper.stop
        kept += 1
    return kept


@step
def _confirm(band: _Band, bounds: np.ndarray, count: int) -> int:
    """Keep, in place, the pieces that are detected without the help of a strong neighbour."""
    kept = 0
    for row in range(count):
        start, stop, detected = bounds[row, 0], bounds[row, 1], False
        for widest in _WIDTHS:
            width, total = min(widest, stop - start), 0.0
            least = width * _threshold(band.averages, width, _DETECTION, _LEAST_DETECTION)
            for cell in range(start, stop):
                total += band.ratio[cell] - (
                    band.ratio[cell - width] if cell >= start + width else 0
                )
                detected |= total > least
        if detected:
            bounds[kept, 0], bounds[kept, 1] = start, stop
            kept += 1
    return kept


@allocating_step
def _are_one(band: _Band, lower: _Piece, upper: _Piece, whole: bool) -> bool:
    if upper.start - lower.stop > max(lower.width, upper.width) + LOBE_CELLS:
        return False
    first, second = _powers_in_time(band, lower), _powers_in_time(band, upper)
    duty = _duty(first if lower.level < upper.level else second)
    if _is_burst_beside(first, second) or _is_burst_beside(second, first):
        duty = 1.0  # A steady signal's valleys do not deepen because a burst has few segments.
    averages = band.averages
    if max(lower.width, upper.width) < LOBE_CELLS:  # A single lobe has no valleys, however noisy.
        averages = max(averages, _LOBE_AVERAGES)
    if not _is_gap(band, lower, upper, duty * averages):
        return True
    return whole and (
        _take_turns(first, second)
        or _is_side_lobe(band, lower, upper)
        or _is_side_lobe(band, upper, lower)
    )


@step
def _is_gap(band: _Band, lower: _Piece, upper: _Piece, averages: float) -> bool:
    """Whether the valley between two pieces is too deep and wide to lie within one signal."""
    level = min(lower.level, upper.level)
    start, stop = lower.stop, max(upper.start, lower.stop + 1)
    while start > lower.centre + 1 and _VALLEY * band.ratio[start - 1] < level:
        start -= 1
    while stop < upper.centre and _VALLEY * band.ratio[stop] < level:
        stop += 1
    total, lowest = 0.0, np.inf
    for cell in range(start, stop):
        total += band.ratio[cell]
        lowest = min(lowest, band.ratio[cell])
    narrower = min(lower.width, upper.width)
    if stop - start < _NOTCH * narrower:
        return False
    if narrower > 3 * LOBE_CELLS and lowest > max(_NEAR_FLOOR, level / _FADE):
        return False
    # Chernoff's bounds on the chance that noise of this level dips so far, and for so long.
    evidence = max(
        _surprise(lowest / level),
        _surprise(total / (stop - start) / level) * independent_cells(stop - start),
    )
    return averages * evidence > np.log(independent_cells(lower.width + upper.width) / _CHANCE)


@step
def _surprise(share: float) -> float:
    """The evidence, for each degree of freedom, against noise that has this share of its mean."""
    return share - 1 - np.log(share) if share < 1 else 0.0


@step
def _is_side_lobe(band: _Band, lobe: _Piece, main: _Piece) -> bool:
    """Whether a piece is narrower and weaker than one close by, and has a twin across from it."""
    gap = max(lobe.start - main.stop, main.start - lobe.stop)
    # Beside a signal that is barely resolved, the next channel touches it too.
    in_train = gap <= lobe.width and main.width > 3 * LOBE_CELLS
    near = abs(lobe.centre - main.centre) - lobe.width / 2 <= _bandwidth(main) and gap <= lobe.width
    if (
        not (near or in_train)
        or lobe.power > _SIDE_LOBE_LEVEL * main.power
        or _bandwidth(lobe) > _SIDE_LOBE_WIDTH * _bandwidth(main)
    ):
        return False
    twin = 0.0
    for cell in range(lobe.start, lobe.stop):
        twin += max(0.0, band.excess[round(2 * main.centre - cell) % band.excess.size])
    return lobe.power / _SYMMETRY < twin < lobe.power * _SYMMETRY


@allocating_step
def _powers_in_time(band: _Band, piece: _Piece) -> np.ndarray:
    powers = np.empty(len(band.periodograms), np.float64)
    sum_cells(band.periodograms, band.first + piece.start, band.first + piece.stop, powers)
    return powers


@step
def _duty(powers: np.ndarray) -> float:
    """The share of the segments in which a signal is on."""
    total = squares = 0.0
    for power in powers:
        total, squares = total + power, squares + power * power
    return total * total / (powers.size * squares) if squares else 1.0


@step
def _is_burst_beside(brief: np.ndarray, steady: np.ndarray) -> bool:
    """Whether one piece comes and goes with too much power to be a stray part of the other."""
    highest = mean = 0.0
    for i in range(brief.size):
        highest, mean = max(highest, brief[i]), mean + steady[i] / steady.size
    return _duty(steady) > 0.8 and _duty(brief) < 0.5 and highest > mean / 8


@step
def _take_turns(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether one piece gains what the other loses, as where FM or FSK moves between them."""
    count = first.size
    mean_first = mean_second = apart = together = 0.0
    for i in range(count):
        mean_first, mean_second = mean_first + first[i] / count, mean_second + second[i] / count
    for i in range(count):
        a, b = first[i] - mean_first, second[i] - mean_second
        apart, together = apart + a * a + b * b, together + (a + b) ** 2
    varies = apart > count * min(mean_first, mean_second) ** 2 / 2
    return count >= 4 and varies and together < _COMPLEMENTARY * apart
