"""The power spectral density (PSD) of a frame, from its consecutive samples.

A PSD has *cells*, ordered by frequency: cell i of W is centred on ``(i - W/2) / W`` times the
sample rate.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from sfft_sdr.core.request import Request, Stage
from sfft_sdr.measure.window import BLACKMAN_HARRIS

SEGMENT_WINDOW = BLACKMAN_HARRIS
"""Whatever the frame's window is: a weak signal beside a strong one needs low side lobes."""
FEWEST_CELLS = 32


class Psd(NamedTuple):
    power: np.ndarray
    """Linear, for each cell. The values add up to the band's power."""
    averages: float
    """The number of independent periodograms that it is worth."""

    @property
    def rbw(self) -> float:
        """The resolution bandwidth, as a share of the sample rate."""
        return SEGMENT_WINDOW.noise_bins / self.power.size


class Welch:
    """Welch's method, on pieces of `cells` samples from the consecutive runs that `stage` names.

    A run that is longer than one piece is covered by pieces that overlap by about a half.
    """

    def __init__(self, n: int, stage: Stage, cells: int) -> None:
        self.request, self.cells = Request(n, (stage,)), cells
        positions = self.request.positions
        runs = np.split(np.arange(positions.size), np.flatnonzero(np.diff(positions) != 1) + 1)
        if cells < FEWEST_CELLS or cells % 2 or min(map(len, runs)) < cells:
            raise ValueError(f"{len(stage.shifts)} shifts make no segments of {cells} samples")
        starts = [
            np.linspace(run[0], run[-1] + 1 - cells, round(2 * run.size / cells) - 1)
            for run in runs
        ]
        self._starts = np.concatenate(starts).astype(int)
        self._central = int(np.abs(positions[self._starts] + cells / 2 - n / 2).argmin())
        weights = SEGMENT_WINDOW.at(np.arange(cells), cells) / cells
        weights[1::2] *= -1  # This moves 0 Hz to the middle cell.
        self._weights = (weights / math.sqrt(SEGMENT_WINDOW.noise_bins)).repeat(2)

    def __call__(self, samples: np.ndarray) -> tuple[Psd, np.ndarray]:
        """The PSD, and the complex spectrum of the most central piece."""
        parts = samples.view(np.float32)
        pieces = np.array([parts[2 * start : 2 * (start + self.cells)] for start in self._starts])
        pieces *= self._weights
        spectra = scipy.fft.fft(pieces.view(np.complex64), overwrite_x=True)
        power = np.add.reduce(np.square(np.abs(spectra))) / len(spectra)
        return Psd(power, len(spectra)), spectra[self._central].copy()


def rebinned(powers: np.ndarray, edges: np.ndarray, new_edges: np.ndarray) -> np.ndarray:
    """The power between each two `new_edges`, if that between each two `edges` is spread evenly."""
    return np.diff(np.interp(new_edges, edges, np.append(0.0, powers.cumsum(dtype=float))))
