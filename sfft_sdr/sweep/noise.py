"""The noise floor of every hop.

A hop that lies within a wide signal takes the signal's top for its floor, which shows only beside
other hops. Automatic gain and overload raise a floor too, but then the hop disagrees with its
neighbours about the frequencies that they share.
"""

import math

import numpy as np
from scipy import ndimage

from sfft_sdr.detect.floor import noise_floor
from sfft_sdr.detect.options import VALLEY
from sfft_sdr.measure.psd import Psd
from sfft_sdr.sweep.hops import HopPlan

WIDEST_SIGNAL_HZ = 50e6
"""A floor that stays raised for longer than this is noise."""


def hop_floors(psds: list[Psd], plan: HopPlan, sample_rate: float) -> list[np.ndarray]:
    """The floor under the PSD of each hop, cell by cell."""
    floors, cells = [noise_floor(*psd) for psd in psds], psds[0].power.size
    offsets_hz = (np.arange(cells) / cells - 0.5) * sample_rate
    reach_hz = plan.reach * plan.bin_hz + sample_rate / cells
    used = np.abs(offsets_hz) <= reach_hz

    def shared(hop: int, other: int) -> float:
        """The level at one hop of the frequencies that the other hears too."""
        both = used & (np.abs(offsets_hz + plan.hops[hop] - plan.hops[other]) <= reach_hz)
        return float(np.median(np.maximum(psds[hop].power, floors[hop].min())[both]))

    # An opening takes away what is narrower than its window, but keeps slopes and steps.
    tops = np.array([floor[used].max() for floor in floors])
    share = min(WIDEST_SIGNAL_HZ / (plan.grid.high_hz - plan.grid.low_hz), 2)
    quiet = ndimage.grey_opening(tops, math.ceil(share * tops.size) + 3)
    for (run,) in ndimage.find_objects(ndimage.label(tops > VALLEY * quiet)[0]):
        ends = [hop for hop in (run.start, run.stop) if 0 < hop < tops.size]
        steps = np.log([shared(hop, hop - 1) / shared(hop - 1, hop) for hop in ends])
        if np.abs(steps).mean() <= np.log(np.median(tops[run] / quiet[run])) / 2:
            for floor, top in zip(floors[run], quiet[run], strict=True):
                np.minimum(floor, top, out=floor)
    return floors
