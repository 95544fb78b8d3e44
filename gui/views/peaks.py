"""Spectra in three forms, each of which thins to a value a column and loses no peak.

Powers are linear, and zero stands for nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from sfft_sdr.sensing.reading import Reading

_BLOCK = 16
_EXACT_BLOCKS = 1024
_COARSE_CELLS = 8192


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
class Dense:
    """Every bin, by place."""

    power: np.ndarray

    def in_columns(self, edges: np.ndarray) -> np.ndarray:
        """The highest power between each edge and the next."""
        return np.maximum.reduceat(self.power[: edges[-1]], edges[:-1])

    def highest(self, start: int, stop: int) -> tuple[int, float]:
        """The place and power of the strongest bin in a range."""
        best = start + int(self.power[start:stop].argmax())
        return best, float(self.power[best])


@dataclass(frozen=True, eq=False)
class Summary:
    """A dense spectrum in 160 kB: bin by bin around its peaks, and by cells elsewhere."""

    exact: Sparse
    cells: np.ndarray
    """The highest of the bins that `exact` lacks, for each `cell` places."""
    cell: int

    @classmethod
    def of(cls, power: np.ndarray) -> Self:
        blocks = _block_peaks(power)
        numbered = Sparse(np.arange(blocks.size, dtype=np.int32), blocks)
        chosen = numbered.thinned(_EXACT_BLOCKS).places
        places = (_BLOCK * chosen[:, None] + np.arange(_BLOCK, dtype=np.int32)).ravel()
        places = places[places < power.size]
        blocks[chosen] = 0
        step = -(-blocks.size // _COARSE_CELLS)
        cells = np.maximum.reduceat(blocks, np.arange(0, blocks.size, step))
        return cls(Sparse(places, power[places]), cells, step * _BLOCK)

    def in_columns(self, edges: np.ndarray) -> np.ndarray:
        """The highest power between each edge and the next, or in the cell that holds both."""
        stop = -(-int(edges[-1]) // self.cell)
        coarse = np.maximum.reduceat(self.cells[:stop], edges[:-1] // self.cell)
        coarse[np.diff(self.exact.places.searchsorted(edges) - edges) == 0] = 0  # All are exact.
        return np.maximum(coarse, self.exact.in_columns(edges))


def _block_peaks(power: np.ndarray) -> np.ndarray:
    """Halving again and again is several times faster than reducing many short rows."""
    if spare := -power.size % _BLOCK:
        power = np.pad(power, (0, spare))
    for _ in range(_BLOCK.bit_length() - 1):
        power = np.maximum(power[::2], power[1::2])
    return power
