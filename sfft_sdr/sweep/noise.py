"""The receiver's noise at every hop.

A hop that lies within a wide signal takes the signal's top for noise. It shows only beside other
hops, as a raised floor. Automatic gain and overload raise a hop's floor too, but then the hop
disagrees with its neighbours about the frequencies that they share, which a signal does not cause.
"""

import math

import numpy as np
from scipy.ndimage import find_objects, grey_opening, label

from sfft_sdr.detect.floor import noise_floor
from sfft_sdr.sweep.hop_mean import HopMean
from sfft_sdr.sweep.hops import HopPlan
from sfft_sdr.sweep.spectra import Cells

WIDEST_SIGNAL_HZ = 50e6
"""A floor that stays raised for longer than this is noise."""
_QUIET, _RAISED = math.log(1.4), math.log(2.5)
"""Over the floor around it: the most for a hop of noise, and the least for a signal's top."""
_POINTS = 17
"""A hop's floor is kept at so many frequencies across its band."""


class Noise:
    """Found from `means`, which has one for each hop of `plan`."""

    def __init__(self, means: list[HopMean], plan: HopPlan) -> None:
        self._means, self._plan = means, plan
        self._offsets_hz = np.linspace(-1, 1, _POINTS) * plan.reach * plan.bin_hz
        own = np.array([self._own_floor(mean) for mean in means])
        levels, hops = own.mean(axis=1), np.arange(len(means))
        quiet = levels <= self._without_humps(levels) + _QUIET
        passband = np.median((own - levels[:, None])[quiet], axis=0)
        around = np.interp(hops, hops[quiet], levels[quiet])
        self._floors = around[:, None] + passband
        """For each hop and offset, the logarithm of the noise per hertz."""
        covered = np.zeros(len(means), bool)
        for (run,) in find_objects(label(~quiet)[0]):
            covered[run] = self._is_signal(run, levels[run], around[run])
        self._floors[~covered] = np.maximum(own, self._floors)[~covered]

    def within(self, hop: int, edges_hz: np.ndarray) -> Cells:
        """The noise of a hop between each two of `edges_hz`."""
        mean, centres = self._means[hop], (edges_hz[:-1] + edges_hz[1:]) / 2
        density = np.exp(np.interp(centres - mean.center_hz, self._offsets_hz, self._floors[hop]))
        return Cells(edges_hz, np.maximum(density, mean.leakage) * np.diff(edges_hz))

    def _own_floor(self, mean: HopMean) -> np.ndarray:
        cells = mean.continuum()
        logs = np.log(noise_floor(cells.powers, mean.averages) / cells.cell_hz)
        return np.interp(mean.center_hz + self._offsets_hz, cells.centres_hz, logs)

    def _without_humps(self, levels: np.ndarray) -> np.ndarray:
        """An opening takes away what is narrower than its window, but keeps slopes and steps."""
        low, high = self._plan.grid.edges_hz
        hops = math.ceil(levels.size * min(WIDEST_SIGNAL_HZ / (high - low), 2))
        return grey_opening(levels, size=hops + 3)

    def _is_signal(self, run: slice, levels: np.ndarray, around: np.ndarray) -> bool:
        """Whether a run of hops, whose floors are `levels` and not `around`, lies in a signal."""
        if (levels - around).max() < _RAISED:
            return False
        # Bursts differ from hop to hop as well, but a frame tells them from noise by itself.
        judged = np.array([mean.frame_noise for mean in self._means[run]])
        if np.median(np.exp(levels) / np.maximum(judged, np.exp(around))) > math.exp(_RAISED):
            return True
        readers = self._plan.readers
        inside = (readers >= run.start) & (readers < run.stop)
        steps = []
        for seam in (np.flatnonzero(np.diff(inside)) + 1).tolist():
            below, above = (self._over_noise(readers[side], seam) for side in (seam - 1, seam))
            steps.append(above - below if inside[seam] else below - above)
        return bool(np.mean(steps) < np.median(levels - around) / 2)

    def _over_noise(self, hop: int, seam: int) -> float:
        """The logarithm of a hop's power over its noise, in the overlap at a seam."""
        plan = self._plan
        edges = (plan.seams[seam] + np.array([-plan.overlap, plan.overlap])) * plan.bin_hz
        power = self._means[hop].continuum().within(edges)[0]
        return math.log(max(power / self.within(hop, edges).powers[0], 1.0))
