"""The noise floor of every hop.

A hop that lies within a wide signal takes the signal's top for its floor, which shows only beside
other hops. Automatic gain and overload raise a floor too, but then the hop disagrees with its
neighbours about the frequencies that they share.
"""

import math

import numpy as np
from scipy import ndimage

from sfft_sdr.common.units import dbfs
from sfft_sdr.detect.floor import noise_floor
from sfft_sdr.detect.options import NOISE_WALL, VALLEY
from sfft_sdr.measure.psd import Psd
from sfft_sdr.sweep.hops import HopPlan

WIDEST_SIGNAL_HZ = 50e6
"""A floor that stays raised for longer than this is noise."""
_POINTS = 33
"""Floors are compared at so many frequencies across the part of the band that is used."""


def hop_floors(psds: list[Psd], plan: HopPlan, sample_rate: float) -> list[np.ndarray]:
    """The floor under the PSD of each hop, cell by cell."""
    floors = [noise_floor(*psd) for psd in psds]
    points = np.linspace(-1, 1, _POINTS) * plan.reach * plan.bin_hz / sample_rate
    logs = np.log([np.interp(points, _centres(floor), floor * floor.size) for floor in floors])
    means, hops = logs.mean(axis=1), np.arange(len(psds))
    # An opening takes away what is narrower than its window, but keeps slopes and steps.
    share = min(WIDEST_SIGNAL_HZ / (plan.grid.high_hz - plan.grid.low_hz), 2)
    lowest = ndimage.grey_opening(means, math.ceil(share * hops.size) + 3)
    quiet = means < lowest + math.log(NOISE_WALL)
    passband = np.median((logs - means[:, None])[quiet], axis=0)
    around = np.interp(hops, hops[quiet], means[quiet])
    heights = (logs - passband).max(axis=1) - around

    def disagreement(hop: int) -> float:
        """By how much its gain differs from that of the hop before it, in nepers of power."""
        apart = (plan.hops[hop] - plan.hops[hop - 1]) / sample_rate
        levels = []
        for power, side in (psds[hop - 1].power, 1), (psds[hop].power, -1):
            centres = _centres(power)
            shared = np.abs(centres - side * apart / 2) <= points[-1] - apart / 2 + 1 / power.size
            flat = power * power.size / np.exp(np.interp(centres, points, passband))
            levels.append(dbfs(np.median(flat[shared])))
        return float(abs(levels[1] - levels[0])) * math.log(10) / 10

    raised = heights > math.log(VALLEY)
    for (run,) in ndimage.find_objects(ndimage.label(raised)[0]):
        steps = [disagreement(hop) for hop in (run.start, run.stop) if 0 < hop < len(psds)]
        if 2 * sum(steps) <= len(steps) * np.median(heights[run]):
            for hop in range(max(run.start - 1, 0), min(run.stop + 1, len(psds))):
                own = floors[hop]
                noise = np.exp(around[hop] + np.interp(_centres(own), points, passband)) / own.size
                np.minimum(own, math.sqrt(NOISE_WALL) * noise, out=own)
    return floors


def _centres(cells: np.ndarray) -> np.ndarray:
    """Their frequencies, as shares of the sample rate."""
    return np.arange(cells.size) / cells.size - 0.5
