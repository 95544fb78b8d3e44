"""The signs of a band with many channels in use, which the probe's short segments cannot part.

The probe shows a few dozen such channels as peaks. When there are more, it sees no noise between
them, and their sum passes for its noise floor.
"""

import numpy as np

from sfft_sdr.core.jit import kernel, step
from sfft_sdr.core.noise import gamma_quantile
from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.sensing.fold import PROMINENT, Fold
from sfft_sdr.sensing.noise_floor import passband_cells
from sfft_sdr.sensing.occupancy import Occupancy
from sfft_sdr.sensing.psd import independent_cells, sum_cells
from sfft_sdr.sensing.reading import Emitter
from sfft_sdr.sensing.regions import POWER, START, STOP

_FEWEST_SEGMENTS = 4
"""With fewer segments, the PSD is too rough to judge its peaks and valleys."""
_STEADY_BAND = 3.0
"""The power of a band of steady signals differs between two segments by less than this ratio."""
_BURST = 100.0
"""A burst's loudest segment has over this many times the power of its median segment."""

# Narrow peaks
FINE_CELL_HZ = 15e3
"""In cells finer than this, a broadcast FM station is too wide to make a sharp peak."""
_COARSE_CELL_HZ = 100e3
"""In cells coarser than this, such a station's peak is as steady as a voice channel's."""
_SHARP, _FOOT = 4.0, 3
"""On both sides of a sharp peak, the PSD falls by the ratio `_SHARP` within `_FOOT` cells."""
_STEADY_PEAK = 0.03
"""The most that a steady peak varies between segments: its variance over its squared mean."""

# Signals that are piled onto a few buckets
_STRONG = 30.0
"""A strong cell stands this far above the level between the fold's peaks."""
_NEGLIGIBLE = 1e-5
"""A cell with less than this share of the band's power may hold only a side lobe or a spur."""
_PILE = 2.5
"""Piled signals occupy over this many cells for each bucket that they occupy."""
_MANY_CELLS, _MANY_TOPS = 64, 40
"""The numbers of strong and of prominent cells that a dozen carriers take. Fewer are left alone."""

# A noise floor that is made of signals
_OVER_NOISE = 3.0
"""A floor is made of signals if it is this many times the most noise that the fold allows."""
_WEIGHTY = 0.005
"""Such a floor matters if it has this share of the band's power. The spurs of a tone have less."""
_DEEP = -3.0
"""The depth of a valley under the floor, in standard deviations of noise."""
_CHANCE_VALLEYS = 3
"""Noise may show this many valleys by chance, and `_CHANCE_VALLEYS_A_CELL` more for each cell."""
_CHANCE_VALLEYS_A_CELL = 0.01
_NEAR_FLOOR = 2.0
"""A cell counts as a part of the floor if its power is less than this many times the floor's."""
_TOO_STEADY = 4.0
"""A floor is no noise if it varies less than noise does, by this many standard deviations."""


def count_narrow_peaks(probe: Occupancy, cell_hz: float) -> int:
    """The number of peaks that are made by signals no wider than a voice channel."""
    if probe.psd.averages < _FEWEST_SEGMENTS or cell_hz > _COARSE_CELL_HZ:
        return 0
    # In coarser cells a wider signal makes a peak too, but it moves its power from cell to cell.
    return _count_peaks(probe.periodograms, probe.psd.power, cell_hz >= FINE_CELL_HZ)


@kernel
def _count_peaks(each: np.ndarray, power: np.ndarray, only_steady: bool) -> int:
    count = 0
    for cell in range(1, power.size - 1):
        if not power[cell - 1] < power[cell] >= power[cell + 1]:
            continue
        lower = upper = power[cell]
        for away in range(1, _FOOT + 1):
            lower = min(lower, power[cell - away])
            upper = min(upper, power[(cell + away) % power.size])
        if power[cell] > _SHARP * max(lower, upper):
            variance = square = 0.0
            for near in range(cell - 1, cell + 2):
                mean, spread = _mean_and_variance(each, near)
                variance, square = variance + spread, square + mean * mean
            count += not only_steady or variance < _STEADY_PEAK * square
    return count


@step
def _mean_and_variance(each: np.ndarray, cell: int) -> tuple[float, float]:
    """Those of one cell's power over the segments."""
    mean = square = 0.0
    for segment in range(len(each)):
        mean += each[segment, cell] / len(each)
        square += each[segment, cell] ** 2 / len(each)
    return mean, square - mean * mean


def bursts_among(probe: Occupancy) -> np.ndarray:
    """The rows of the probe's regions whose signal is on in under half of the segments."""
    return probe.regions[_are_bursts(probe.periodograms, probe.regions)]


@kernel
def _are_bursts(each: np.ndarray, regions: np.ndarray) -> np.ndarray:
    are_bursts, powers = np.empty(len(regions), np.bool_), np.empty(len(each), np.float64)
    for row in range(len(regions)):
        sum_cells(each, int(regions[row, START]), int(regions[row, STOP]), powers)
        loudest, quiet = 0.0, 0
        for power in powers:
            loudest = max(loudest, power)
        for power in powers:
            quiet += int(_BURST * power < loudest)
        are_bursts[row] = 2 * quiet > powers.size
    return are_bursts


def misses_burst(probe: Occupancy, emitters: list[Emitter], frame: FrameInfo) -> bool:
    """Whether the probe caught a burst at a frequency at which none of the `emitters` lies."""
    cells, bursts = probe.psd.power.size, bursts_among(probe)
    if not bursts.size:
        return False
    hz = np.array([emitter.frequency_hz for emitter in emitters]) - frame.center_hz
    listed = (hz / frame.sample_rate + 0.5) * cells
    bands = bursts[:, [START, STOP]]
    return not all(np.any((listed - start) % cells <= stop - 1 - start) for start, stop in bands)


def is_piled(fold: Fold, probe: Occupancy) -> bool:
    """Whether many narrow signals alias onto the same few buckets, too many for the lines.

    A raster of 12.5 or 25 kHz does that at 2.4 MS/s. Otherwise a narrow signal takes at least as
    many buckets of the fold as cells of the PSD.
    """
    power = probe.psd.power
    if fold.lines < fold.spread:
        return False
    strong = max(_STRONG * fold.spread / power.size, _NEGLIGIBLE * fold.total)
    # Plain carriers are counted down to the noise. The sidebands of AM fill the fold there.
    carriers, tops = _count_cells(power, strong)
    piled = carriers > max(_MANY_CELLS, _PILE * fold.occupied)
    piled |= tops > max(_MANY_TOPS, _PILE * fold.prominent)
    return piled and _is_steady(probe)


@kernel
def _count_cells(power: np.ndarray, strong: float) -> tuple[int, int]:
    """The number of cells above the level `strong`, and how many of those are prominent."""
    highest, above, prominent = 0.0, 0, 0
    for value in power:
        highest = max(highest, value)
    for value in power:
        above += value > strong
        prominent += value > max(strong, PROMINENT * highest)
    return above, prominent


def floor_is_narrow_signals(fold: Fold, probe: Occupancy) -> bool:
    """Whether the fold, whose resolution is far finer, sees much less noise than the PSD."""
    least = max(_OVER_NOISE * fold.spread, _WEIGHTY * fold.total)
    if apparent_noise(probe) <= least or not _is_steady(probe):
        return False
    # The floor includes impulses that the fold may have missed, and the periodograms do not.
    power = probe.periodograms.mean(axis=0)
    return bool(2 * np.count_nonzero(power > least / power.size) > power.size)


def floor_is_unlike_noise(fold: Fold, probe: Occupancy) -> bool:
    """Whether the PSD's floor has many deep valleys, or varies too little between segments."""
    power, noise, averages = probe.psd
    if averages < _FEWEST_SEGMENTS or probe.noise < _WEIGHTY * fold.total:
        return False
    return _is_unlike_noise(probe.periodograms, power, noise) and _is_steady(probe)


@kernel
def _is_unlike_noise(each: np.ndarray, power: np.ndarray, floor: np.ndarray) -> bool:
    count, cells = each.shape
    start, stop = passband_cells(cells)
    depth = gamma_quantile(count, _DEEP) / count
    valleys, near, variation = 0, 0, 0.0
    for cell in range(start, stop):
        valleys += power[cell] < depth * floor[cell] and power[cell - 1] >= depth * floor[cell - 1]
        level, variance = _mean_and_variance(each, cell)  # Unlike `power`, without impulses.
        if depth * floor[cell] < level < _NEAR_FLOOR * floor[cell]:
            near, variation = near + 1, variation + variance / (level * level)
    # The mean and the deviation of a cell's variance over its squared mean, for noise (Greenwood).
    mean = (count - 1) / (count + 1)
    deviation = 2 * count / (count + 1) * np.sqrt((count - 1) / ((count + 2) * (count + 3)))
    least = mean - _TOO_STEADY * deviation / np.sqrt(independent_cells(near))
    chance = _CHANCE_VALLEYS + _CHANCE_VALLEYS_A_CELL * (stop - start)
    return valleys > chance or variation < least * near


def apparent_noise(occupancy: Occupancy) -> float:
    """The power of the PSD's floor, with that of any signal that is thought to fill the band.

    Channels that beat in the fold's samples can pass for such a signal.
    """
    return occupancy.noise + (occupancy.filling[POWER] if occupancy.filling else 0.0)


def _is_steady(probe: Occupancy) -> bool:
    """Whether every segment holds signals of about the same power.

    A stuck receiver has only its spike, whose removal leaves steady rounding errors.
    """
    totals = probe.periodograms.sum(axis=1)
    least = max(totals.max() / _STEADY_BAND, _NEGLIGIBLE * probe.psd.power.max())
    return bool(totals.min() > least)
