"""The noise floor of every hop.

A hop that lies within a wide signal takes the signal's top for its floor, which shows only beside
other hops. Automatic gain and overload raise a floor too, but then the hop disagrees with its
neighbours about the frequencies that they share, and that tells its gain.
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

    def disagreement(hop: int) -> float:
        """By how much it hears more than the hop before it at the frequencies that they share."""
        apart, cells = (plan.hops[hop] - plan.hops[hop - 1]) / sample_rate, psds[hop].power.size
        reach = max(points[-1] - apart / 2, 0) + 1 / cells
        shared = np.arange(-reach, reach, 1 / cells)
        before, own = (
            dbfs(np.interp(places, _centres(psd.power), psd.power)) * (math.log(10) / 10)
            - np.interp(places, points, passband)
            for psd, places in (
                (psds[hop - 1], shared + apart / 2),
                (psds[hop], shared - apart / 2),
            )
        )
        return float(np.median(own - before))

    jumps = np.diff(means)
    steps = np.clip([*map(disagreement, hops[1:])], jumps.clip(max=0), jumps.clip(min=0))
    gains = np.append(0, steps.cumsum())
    expected = gains + np.interp(hops, hops[quiet], (means - gains)[quiet])
    raised = (logs - passband).max(axis=1) > expected + math.log(VALLEY)
    for hop in hops[ndimage.binary_dilation(raised)]:
        own = floors[hop]
        noise = np.exp(expected[hop] + np.interp(_centres(own), points, passband)) / own.size
        np.minimum(own, math.sqrt(NOISE_WALL) * noise, out=own)
    return floors


def _centres(cells: np.ndarray) -> np.ndarray:
    """Their frequencies, as shares of the sample rate."""
    return np.arange(cells.size) / cells.size - 0.5
