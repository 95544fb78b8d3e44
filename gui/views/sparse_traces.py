"""What the readings so far add up to: a trace, its max hold and a history."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from sfft_sdr.gui.views.history import Clock, History
from sfft_sdr.gui.views.peaks import NOTHING, Sparse, merge
from sfft_sdr.sensing.reading import Reading

_MOST_KEPT = 1 << 16
_MOST_IN_A_ROW = 1 << 14
_FORGOTTEN = 1e-4
"""An average that has decayed to this share of the floor is dropped."""


class SparseTraces:
    """Takes readings of one band, in order of time."""

    def __init__(self, clock: Clock) -> None:
        self.history = History(clock)
        self.newest: Reading | None = None
        self.trace = NOTHING
        """The average, or else the highest of the frames since the last draw."""
        self.held = NOTHING
        self._mean, self._count = NOTHING, 0

    def add(self, readings: Sequence[Reading], *, drawn: bool, hold: bool, frames: int) -> None:
        """`drawn` says whether the present trace has been seen, and so may go."""
        spectra = [Sparse.of(reading) for reading in readings]
        highest = merge(spectra)
        again = self.newest and self.newest.frame.start_sample == readings[-1].frame.start_sample
        self.newest = readings[-1]
        if frames > 1:
            self._average(spectra, frames, 10 ** (self.newest.floor_dbfs / 10))
        else:
            self.trace = highest if drawn or again else merge([self.trace, highest])
        if hold:
            self.held = merge([self.held, highest]).thinned(_MOST_KEPT)
        self._record(readings, spectra)

    def restart_hold(self, on: bool) -> None:
        self.held = Sparse.of(self.newest) if on and self.newest else NOTHING

    def restart_average(self) -> None:
        if self.newest:
            self.trace = self._mean = Sparse.of(self.newest)
            self._count = 1

    def _average(self, spectra: list[Sparse], frames: int, floor: float) -> None:
        """A plain mean up to `frames`, and exponential after. A bin not reported counts as zero."""
        self._count += len(spectra)
        parts, left = [], 1.0
        for age, spectrum in enumerate(reversed(spectra)):
            weight = left / min(self._count - age, frames)
            parts.append(spectrum.scaled(weight))
            left -= weight
        mean = merge([self._mean.scaled(left), *parts], np.add)
        self._mean = mean.where(mean.power > _FORGOTTEN * floor).thinned(_MOST_KEPT)
        self.trace = self._mean.where(self._mean.power >= floor)

    def _record(self, readings: Sequence[Reading], spectra: list[Sparse]) -> None:
        rows = [self.history.clock.row(reading.frame) for reading in readings]
        for row, group in groupby(zip(rows, spectra, strict=True), lambda pair: pair[0]):
            earlier = self.history.rows.get(row, NOTHING)
            assert isinstance(earlier, Sparse)
            merged = merge([earlier, *(spectrum for _, spectrum in group)])
            self.history.put(row, merged.thinned(_MOST_IN_A_ROW))
