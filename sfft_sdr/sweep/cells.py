"""A spectrum in adjoining cells, which can be read in cells of any other width."""

from typing import NamedTuple

import numpy as np

from sfft_sdr.sweep.grid import Grid


class Cells(NamedTuple):
    """The linear power between each two of the ascending `edges_hz`, spread evenly there."""

    edges_hz: np.ndarray
    powers: np.ndarray

    def within(self, edges_hz: np.ndarray) -> np.ndarray:
        """The power between each two of other edges."""
        below = np.concatenate([[0.0], self.powers.cumsum(dtype=float)])
        return np.diff(np.interp(edges_hz, self.edges_hz, below))

    def add_to(self, levels: np.ndarray, grid: Grid, span_hz: tuple[float, float]) -> None:
        """Add the power within a span to `levels`, which has a value for each bin of `grid`."""
        first, last = grid.index_of(np.array(span_hz)).clip(0, grid.size - 1)
        edges_hz = grid.low_hz + (np.arange(first, last + 2) - 0.5) * grid.step_hz
        levels[first : last + 1] += self.within(edges_hz.clip(*span_hz))
