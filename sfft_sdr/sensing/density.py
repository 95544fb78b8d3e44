"""A smooth spectrum on the scale of the full FFT, as the window and the terminal draw it.

A *place* counts a frame's bins from the lowest frequency, as after `numpy.fft.fftshift`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np

from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.measure.psd import Psd
from sfft_sdr.measure.window import Window
from sfft_sdr.sensing.reading import Emitter, Reading

__all__ = ["Density", "combine"]

_NARROWEST_CELLS = 2
"""The PSD's resolution bandwidth."""


@dataclass(frozen=True, eq=False)
class Density:
    """The mean linear power of a bin, in evenly spaced cells. Between them it is straight in dB."""

    power: np.ndarray
    first: float
    """The place of the first cell's centre."""
    step: float
    """The number of bins from one cell to the next."""

    @classmethod
    def of(cls, reading: Reading, window: Window) -> Self | None:
        """The frame's own PSD, at the level that a full FFT under `window` shows for it.

        A bin of that FFT collects the density over ``window.noise_bins`` bin widths. Packets that
        missed the PSD's segment are added, with their mean power over the frame.
        """
        return cls._of(reading.psd, {burst.emitter for burst in reading.bursts}, reading, window)

    @classmethod
    def mean_of(cls, reading: Reading, window: Window) -> Self | None:
        """As `of`, but with the PSD that is averaged over the last frames."""
        packets = {burst.emitter for burst in reading.bursts}
        return cls._of(reading.mean_psd, packets, reading, window)

    @classmethod
    def peak_of(cls, reading: Reading, window: Window) -> Self | None:
        """As `of`, but with each packet's power while it was on, or a short one would not show."""
        packets = [burst.while_on for burst in reading.bursts]
        return cls._of(reading.psd, packets, reading, window)

    @classmethod
    def _of(
        cls, psd: Psd | None, packets: Iterable[Emitter], reading: Reading, window: Window
    ) -> Self | None:
        if psd is None:
            return None
        n = reading.frame.n
        step = n / psd.power.size
        power = _with_packets(psd.power, packets, reading.frame) * (window.noise_bins / step)
        return cls(power.astype(np.float32), n // 2 - n / 2, step)

    @property
    def places(self) -> np.ndarray:
        """The centre of each cell."""
        return self.first + self.step * np.arange(self.power.size)

    def at(self, places: np.ndarray) -> np.ndarray:
        """The power at each of `places`, which may have fractions."""
        cells = ((places - self.first) / self.step).clip(0, self.power.size - 1)
        below = np.minimum(cells.astype(int), self.power.size - 2)
        share = (cells - below).astype(np.float32)
        return self.power[below] ** (1 - share) * self.power[below + 1] ** share

    def in_columns(self, edges: np.ndarray) -> np.ndarray:
        """The mean power from each of the ascending places `edges` up to the next."""
        power = self.at((edges[:-1] + edges[1:] - 1) / 2)
        starts = self._cells_below(edges - 0.5)
        counts = np.diff(starts)
        if (held := counts > 0).any():
            means = np.add.reduceat(self.power[: starts[-1]], starts[:-1][held]) / counts[held]
            power[counts > 1] = means[counts[held] > 1]
        return power

    def highest(self, start: int, stop: int) -> tuple[int, float]:
        """The place and power of the highest point from `start` up to `stop`."""
        centres = self.first + self.step * np.arange(*self._cells_below(np.r_[start, stop - 1]))
        places = np.r_[start, np.rint(centres), stop - 1]
        power = self.at(places)
        return int(places[power.argmax()]), float(power.max())

    def total(self, start: int, stop: int) -> float:
        """The sum of the bins in a range. A cell counts by its share inside that."""
        edges = self.first + self.step * (np.arange(self.power.size + 1) - 0.5)
        return float(np.diff(edges.clip(start - 0.5, stop - 0.5)) @ self.power)

    def scaled(self, factor: float) -> "Density":
        return Density(self.power * factor, self.first, self.step)

    def _cells_below(self, places: np.ndarray) -> np.ndarray:
        return np.ceil((places - self.first) / self.step).clip(0, self.power.size).astype(int)


def _with_packets(power: np.ndarray, packets: Iterable[Emitter], frame: FrameInfo) -> np.ndarray:
    """Each is added as a flat band, unless `power` holds most of it already."""
    power, cells = power.copy(), power.size
    for hz, width_hz, dbfs in sorted(packets):
        count = max(round(width_hz / frame.sample_rate * cells), _NARROWEST_CELLS)
        centre = (hz - frame.center_hz) / frame.sample_rate * cells + cells // 2
        band = (round(centre - (count - 1) / 2) + np.arange(count)) % cells
        if (missing := 10 ** (dbfs / 10) - power[band].sum()) > power[band].sum():
            power[band] += missing / count
    return power


def combine(
    densities: Sequence[Density | None], operation: np.ufunc = np.maximum
) -> Density | None:
    """Apply `operation` across densities of one band, on the cells of the finest.

    Any None among them is left out, and the result is None if nothing remains.
    """
    by_step: dict[float, Density] = {}
    for density in filter(None, densities):
        if same := by_step.get(density.step):
            density = Density(operation(same.power, density.power), same.first, same.step)
        by_step[density.step] = density
    if not by_step:
        return None
    finest = by_step.pop(min(by_step))
    others = (density.at(finest.places) for density in by_step.values())
    return Density(reduce(operation, others, finest.power), finest.first, finest.step)
