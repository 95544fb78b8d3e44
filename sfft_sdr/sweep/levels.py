"""The power in each bin of a sweep's grid: that of the continuum, and that of the lines.

A window spreads a carrier over a lobe, which may be wider than a bin or lie across two. Each such
lobe is gathered at its centre, so that the carrier's power is in one bin.
"""

import math
from itertools import pairwise

import numpy as np

from sfft_sdr.measure.psd import SEGMENT_WINDOW
from sfft_sdr.measure.window import Window
from sfft_sdr.sensing.reading import Emitter
from sfft_sdr.sweep.grid import Grid
from sfft_sdr.sweep.noise import Noise
from sfft_sdr.sweep.spectra import Cells, PlacedLines
from sfft_sdr.sweep.stitch import Stitched

_CONTRAST, _LISTED_CONTRAST = 10.0, 2.0
"""A peak is this many times the power at both ends of its lobe, or less where an emitter is."""
_LOBE = np.arange(1 - SEGMENT_WINDOW.lobe_bins // 2, SEGMENT_WINDOW.lobe_bins // 2)
"""The cells of a lobe, counted from its peak."""
_LOBE_VARIANCE = SEGMENT_WINDOW.noise_bins**2 / (2 * math.pi)
"""In cells squared: that of the Gaussian bell which the lobe of a carrier resembles."""
_BROADER, _NOISE_BROADENS = 1.15, 6.0
"""A carrier's lobe has at most this times that variance, plus this times noise over power."""
_SURELY_FOUND = 4.0
"""The lines do not miss a carrier that is this many times their floor."""


def line_levels(stitched: Stitched, window: Window, emitters: list[Emitter]) -> np.ndarray:
    """The linear power of the lines in each bin."""
    plan, lines = stitched.plan, stitched.lines()
    places, powers = _gather_lines(lines, window)
    frequencies_hz = _snapped(places * plan.bin_hz, _centres(emitters), plan.bin_hz)
    levels = np.zeros(plan.grid.size)
    _add_points(levels, plan.grid, frequencies_hz, powers)
    return levels


def continuum_levels(stitched: Stitched, emitters: list[Emitter]) -> np.ndarray:
    """The linear power of the continuum in each bin."""
    grid, emitters_hz = stitched.plan.grid, _centres(emitters)
    levels = np.zeros(grid.size)
    for mean, (low, high) in zip(stitched.means, pairwise(stitched.cuts_hz), strict=True):
        near_hz = emitters_hz[slice(*emitters_hz.searchsorted([low, high]))]
        for cells in mean.continua():
            for hz, power in _take_lobes(cells, near_hz):
                if not low <= hz < high:
                    continue
                if power < _SURELY_FOUND * mean.floor:
                    _add_points(levels, grid, np.array([hz]), np.array([power]))
                else:  # It is no carrier, but it is no wider than about a cell.
                    edges_hz = hz + np.array([-0.5, 0.5]) * cells.cell_hz
                    _add_cells(levels, grid, Cells(edges_hz, np.array([power])))
            _add_cells(levels, grid, cells.between(low, high))
    return levels


def noise_levels(stitched: Stitched, noise: Noise) -> np.ndarray:
    """The linear power of the receiver's noise in each bin."""
    plan = stitched.plan
    levels = np.zeros(plan.grid.size)
    for hop, span in zip(plan.readers, pairwise(stitched.cuts_hz), strict=True):
        _add_cells(levels, plan.grid, noise.within(hop, np.linspace(*span, 33)))
    return levels


def _gather_lines(lines: PlacedLines, window: Window) -> tuple[np.ndarray, np.ndarray]:
    """Places, with those of each carrier's lobe moved to its centroid, and the power at each."""
    reach = window.lobe_bins // 2

    def beside(offset: int) -> np.ndarray:
        index = np.minimum(lines.places.searchsorted(lines.places + offset), lines.places.size - 1)
        return lines.powers[index] * (lines.places[index] == lines.places + offset)

    peaks = lines.powers > _CONTRAST * np.maximum(beside(-reach), beside(reach))
    for offset in range(1, reach):
        peaks &= (lines.powers > beside(-offset)) & (lines.powers >= beside(offset))
    places, powers = lines.places.astype(float), lines.powers / window.noise_bins
    for peak in np.flatnonzero(peaks):
        at = lines.places[peak]
        lobe = slice(*lines.places.searchsorted([at - reach + 1, at + reach]))
        total = powers[lobe].sum()
        places[lobe] = at + (lines.places[lobe] - at) @ powers[lobe] / total
        powers[lobe] *= max(1, lines.powers[peak] / total)  # Near the floor, only a tip is found.
    return places, powers


def _take_lobes(cells: Cells, emitters_hz: np.ndarray) -> list[tuple[float, float]]:
    """Take the lobes that are as narrow as a carrier's out of `cells`, in place.

    Returns the frequency and power of each. Weak ones are looked for only at `emitters_hz`.
    """
    powers, centres, reach = cells.powers, cells.centres_hz, SEGMENT_WINDOW.lobe_bins // 2
    at = np.arange(reach, powers.size - reach)
    ends = np.maximum(powers[at - reach], powers[at + reach])
    summits = (powers[at] > powers[at - 1]) & (powers[at] >= powers[at + 1])
    clear = at[summits & (powers[at] > _CONTRAST * ends)]
    raised = at[powers[at] > _LISTED_CONTRAST * ends]
    listed = np.intersect1d(cells.edges_hz.searchsorted(emitters_hz) - 1, raised)
    lobes = []
    for peak in dict.fromkeys([*listed, *clear]):
        under = np.interp(_LOBE, (-reach, reach), powers[[peak - reach, peak + reach]])
        excess = powers[peak + _LOBE] - under
        if (power := excess.sum()) <= under.mean():
            continue
        centre = excess @ _LOBE / power
        variance = excess @ (_LOBE - centre) ** 2 / power
        most = _BROADER * _LOBE_VARIANCE + _NOISE_BROADENS * under.mean() / power
        if abs(centre) < 1 and variance < most:
            powers[peak + _LOBE] = under
            hz = _snapped(centres[[peak]] + centre * cells.cell_hz, emitters_hz, cells.cell_hz)
            lobes.append((float(hz[0]), float(power)))
    return lobes


def _centres(emitters: list[Emitter]) -> np.ndarray:
    return np.array([emitter.frequency_hz for emitter in emitters])


def _snapped(frequencies_hz: np.ndarray, emitters_hz: np.ndarray, within_hz: float) -> np.ndarray:
    """Each frequency, or an emitter's that is near it: two estimates could fall in two bins."""
    if emitters_hz.size == 0:
        return frequencies_hz
    nearest = emitters_hz[((emitters_hz[:-1] + emitters_hz[1:]) / 2).searchsorted(frequencies_hz)]
    return np.where(np.abs(nearest - frequencies_hz) < within_hz / 2, nearest, frequencies_hz)


def _add_points(levels: np.ndarray, grid: Grid, hz: np.ndarray, powers: np.ndarray) -> None:
    bins = grid.index_of(hz)
    inside = (bins >= 0) & (bins < grid.size)
    np.add.at(levels, bins[inside], powers[inside])


def _add_cells(levels: np.ndarray, grid: Grid, cells: Cells) -> None:
    first, last = grid.index_of(cells.edges_hz[[0, -1]]).clip(0, grid.size - 1)
    edges_hz = grid.low_hz + (np.arange(first, last + 2) - 0.5) * grid.step_hz
    levels[first : last + 1] += cells.within(edges_hz)
