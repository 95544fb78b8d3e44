"""Windows, evaluated at the gathered positions alone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebval

_BLOCK = 1 << 14
"""Positions worked on at a time, so that the temporary arrays stay in the cache."""


@dataclass(frozen=True)
class Window:
    """A periodic cosine-sum window: ``w[i] = sum_m (-1)^m a_m cos(2 pi m i / N)``."""

    coefficients: tuple[float, ...]
    dynamic_range: float
    """The power of a tone over that of its highest side lobe."""

    def at(self, positions: np.ndarray, n: int) -> np.ndarray:
        """The window at some positions of a frame of `n`, scaled to a mean of 1 over the frame.

        With that scale, a tone on a bin keeps its amplitude.
        """
        series = np.array(self.coefficients) / self.coefficients[0]
        values = np.empty(positions.size, np.float32)
        for start in range(0, positions.size, _BLOCK):
            angles = 2 * np.pi / n * positions[start : start + _BLOCK]
            # The Chebyshev polynomial T_m turns -cos(a) into (-1)^m cos(m a).
            values[start : start + _BLOCK] = chebval(-np.cos(angles), series)
        return values

    @cached_property
    def noise_bins(self) -> float:
        """The equivalent noise bandwidth: the bins of a unit tone hold this much power in all."""
        first, *others = self.coefficients
        return 1 + sum(a * a for a in others) / (2 * first * first)

    @cached_property
    def crest(self) -> float:
        """The power of windowed noise in the middle of the frame, over its mean."""
        return (sum(self.coefficients) / self.coefficients[0]) ** 2 / self.noise_bins

    @cached_property
    def lobe_bins(self) -> int:
        """The width of the main lobe, from null to null."""
        return 2 * len(self.coefficients)


BLACKMAN_HARRIS = Window((0.35875, 0.48829, 0.14128, 0.01168), dynamic_range=10 ** (92 / 10))
"""Four terms, with side lobes so low that a tone stays about 7 bins wide."""

WINDOWS = {
    "blackman-harris": BLACKMAN_HARRIS,
    "flat-top": Window(
        (0.21557895, 0.41663158, 0.277263158, 0.083578947, 0.006947368), 10 ** (93 / 10)
    ),
    "blackman": Window((0.42, 0.5, 0.08), 10 ** (58.1 / 10)),
    "hann": Window((0.5, 0.5), 10 ** (31.4 / 10)),
}
"""By the names that `Settings.window` takes, the default first."""
