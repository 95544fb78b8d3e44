"""The forms of a spectrum, and how each is reduced to one value for a column of pixels.

Powers are linear, and zero stands for no signal. A *place* counts bins from the lowest frequency.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from sfft_sdr.sensing.density import Density, combine
from sfft_sdr.sensing.reading import Reading

_MOST_CELLS = 8192
_MOST_GROUPS, _SMALLEST_GROUP, _NEIGHBOURS = 1024, 16, 9
"""The level around a bin is the median over so many neighbouring groups of bins."""
_RARE = 4.0
"""The highest of n bins of noise exceeds log(n) + this times their mean in one frame of 55."""


@dataclass(frozen=True, eq=False)
class Sparse:
    """Some bins, by ascending place."""

    places: np.ndarray
    power: np.ndarray

    @classmethod
    def of_bins(cls, bins: np.ndarray, power: np.ndarray, n: int) -> Self:
        """From ascending bins that are numbered as by `numpy.fft.fft`."""
        cut = bins.searchsorted(n - n // 2)
        places = np.concatenate([bins[cut:] - n, bins[:cut]]) + n // 2
        return cls(
            places.astype(np.int32), np.concatenate([power[cut:], power[:cut]], dtype=np.float32)
        )

    @classmethod
    def of(cls, reading: Reading) -> Self:
        return cls.of_bins(reading.bins, 10 ** (reading.bin_dbfs / 10), reading.frame.n)

    def in_columns(self, edges: np.ndarray) -> np.ndarray:
        """The highest power between each edge and the next."""
        starts = self.places.searchsorted(edges)
        occupied = starts[1:] > starts[:-1]
        peaks = np.zeros(occupied.size, np.float32)
        peaks[occupied] = np.maximum.reduceat(self.power[: starts[-1]], starts[:-1][occupied])
        return peaks

    def highest(self, start: int, stop: int) -> tuple[int, float]:
        """The place and power of the strongest bin in a range."""
        first, last = self.places.searchsorted(np.array([start, stop], np.int32))
        if first == last:
            return start, 0.0
        best = first + self.power[first:last].argmax()
        return int(self.places[best]), float(self.power[best])

    def total(self, start: int, stop: int) -> float:
        """The sum of the bins in a range."""
        first, last = self.places.searchsorted(np.array([start, stop], np.int32))
        return float(self.power[first:last].sum(dtype=float))

    def where(self, chosen: np.ndarray) -> "Sparse":
        return Sparse(self.places[chosen], self.power[chosen])

    def scaled(self, factor: float) -> "Sparse":
        return Sparse(self.places, self.power * factor)

    def thinned(self, most: int) -> "Sparse":
        """At most `most` bins: the strongest of all, and the strongest of each neighbourhood."""
        if self.places.size <= most:
            return self
        half = most // 2
        kept = np.zeros(self.places.size, bool)
        kept[self.power.argpartition(-half)[-half:]] = True
        width = int(self.places[-1]) // half + 1
        starts = np.flatnonzero(np.diff(self.places // width, prepend=-1))
        tops = np.maximum.reduceat(self.power, starts).repeat(np.diff(starts, append=kept.size))
        winners = np.flatnonzero(self.power == tops)
        kept[winners[winners.searchsorted(starts)]] = True
        return self.where(kept)


NOTHING = Sparse(np.empty(0, np.int32), np.empty(0, np.float32))


def merge(spectra: Sequence[Sparse], combine: np.ufunc = np.maximum) -> Sparse:
    """All bins of `spectra`, with `combine` applied where they share one."""
    spectra = [spectrum for spectrum in spectra if spectrum.places.size]
    if len(spectra) < 2:
        return spectra[0] if spectra else NOTHING
    places = np.concatenate([spectrum.places for spectrum in spectra])
    order = places.argsort(kind="stable")  # This sort gains from runs that are in order.
    places, power = places[order], np.concatenate([spectrum.power for spectrum in spectra])[order]
    starts = np.flatnonzero(np.concatenate([[True], places[1:] != places[:-1]]))
    return Sparse(places[starts], combine.reduceat(power, starts))


@dataclass(frozen=True, eq=False)
class AllBins:
    """Every bin, by place."""

    power: np.ndarray

    def in_columns(self, edges: np.ndarray) -> np.ndarray:
        """The highest power between each edge and the next."""
        return np.maximum.reduceat(self.power[: edges[-1]], edges[:-1])

    def highest(self, start: int, stop: int) -> tuple[int, float]:
        """The place and power of the strongest bin in a range."""
        best = start + int(self.power[start:stop].argmax())
        return best, float(self.power[best])

    def total(self, start: int, stop: int) -> float:
        """The sum of the bins in a range."""
        return float(self.power[start:stop].sum(dtype=float))


class Mean(AllBins):
    """The same bins as `AllBins`, read by their mean, which compares directly with a PSD."""

    def in_columns(self, edges: np.ndarray) -> np.ndarray:
        """The mean power between each edge and the next."""
        return np.add.reduceat(self.power[: edges[-1]], edges[:-1]) / np.diff(edges)

    def highest(self, start: int, stop: int) -> tuple[int, float]:
        """The middle place and the mean power of a range, all of which reads as one level."""
        return (start + stop - 1) // 2, float(self.power[start:stop].mean())


@dataclass(frozen=True, eq=False)
class Layers:
    """A spectrum as lines that stand on a smooth density. Waterfall rows are made of these."""

    lines: Sparse
    density: Density | None = None

    @classmethod
    def of_full(cls, power: np.ndarray) -> Self:
        """Part a full spectrum, by place, into the bins that stand out and the mean of the rest.

        So noise and wide signals keep their mean level, as in a PSD, and a carrier keeps its peak.
        """
        n = power.size
        cell = math.ceil(n / _MOST_CELLS)
        group = cell * math.ceil(max(_SMALLEST_GROUP, n / _MOST_GROUPS) / cell)
        rest = np.pad(power, (0, -n % group), "reflect")
        groups = rest.reshape(-1, group)
        around = median_filter(groups.mean(axis=1), _NEIGHBOURS, mode="wrap")
        # A group that a wide signal's edge cuts through is judged by its louder neighbour.
        least = (math.log(n) + _RARE) * maximum_filter1d(around, 3, mode="wrap")
        places = np.flatnonzero(groups > least[:, None])
        rest[places] = around[places // group]
        places = places[places < n].astype(np.int32)
        cells = np.add.reduceat(rest, np.arange(0, rest.size, cell)) / cell
        return cls(Sparse(places, power[places]), Density(cells, (cell - 1) / 2, cell))

    @property
    def peak(self) -> float:
        """The highest power of either layer."""
        smooth = self.density.power.max() if self.density else 0
        return float(self.lines.power.max(initial=smooth))

    def in_columns(self, edges: np.ndarray) -> np.ndarray:
        """The highest line between each edge and the next, or the density there if that is more."""
        lines = self.lines.in_columns(edges)
        return np.maximum(lines, self.density.in_columns(edges)) if self.density else lines

    def scaled(self, factor: float) -> "Layers":
        return Layers(self.lines.scaled(factor), self.density and self.density.scaled(factor))

    def lines_from(self, power: float) -> "Layers":
        """A copy without the lines that are weaker than `power`."""
        return Layers(self.lines.where(self.lines.power >= power), self.density)

    def thinned(self, most: int) -> "Layers":
        """A copy with at most `most` lines."""
        return Layers(self.lines.thinned(most), self.density)


BLANK = Layers(NOTHING)


def merge_layers(spectra: Sequence[Layers], operation: np.ufunc = np.maximum) -> Layers:
    """Apply `operation` across the lines of `spectra`, and across their densities."""
    return Layers(
        merge([spectrum.lines for spectrum in spectra], operation),
        combine([spectrum.density for spectrum in spectra], operation),
    )
