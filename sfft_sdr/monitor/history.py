"""What happened when, in a fixed number of time slots that grow with the watch."""

from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.measure.psd import rebinned
from sfft_sdr.sensing.reading import Reading, Reason
from sfft_sdr.sensing.watch import breaks

SLOTS = 256
_COLUMNS, _MOST_TUNINGS, MOST_GAPS = 1024, 32, 100
_EDGES = np.linspace(0, 1, _COLUMNS + 1)


class History:
    """Its time is that of the first source. Each further source follows on from the one before."""

    def __init__(self, *, with_spectra: bool) -> None:
        self.start = self.stop = self.slot_seconds = self.offset = 0.0
        """`offset` takes the newest source's own seconds to these."""
        self.first: FrameInfo | None = None
        self.sums: dict[Hashable, np.ndarray] = {}
        """By slot: the seconds that were "observed" or "incomplete", or that a row was on."""
        self.watched: dict[tuple[float, float], float] = defaultdict(float)
        """The seconds for each centre frequency and rate, with the frames that a radio skipped."""
        self.reasons: dict[Reason, float] = defaultdict(float)
        """The seconds that were incomplete."""
        self.gaps: list[tuple[float, float]] = []
        """The start and length of the first few."""
        self.gap_count, self.uncounted = 0, 0.0
        """The latter are the seconds of those gaps that a recording's own time leaves out."""
        self._spectra: dict[tuple[float, float], np.ndarray] | None = {} if with_spectra else None
        self._last: FrameInfo | None = None

    def next_source(self) -> None:
        self._last = None

    def add(self, reading: Reading) -> None:
        frame, last = reading.frame, self._last
        begin = frame.seconds_at(frame.repeated)
        if self.first is None:
            self.first, self.start, self.stop = frame, begin, begin
            self.slot_seconds = frame.seconds
        if last is None:
            self.offset = self.stop - begin
        begin, end = begin + self.offset, frame.seconds_at(frame.n) + self.offset
        missing = max(begin - self.stop, frame.samples_discarded / frame.sample_rate)
        is_break = last is not None and breaks(last, frame)
        if is_break and missing > 1 / frame.sample_rate:
            self.gap_count += 1
            self.uncounted += missing - max(0.0, begin - self.stop)
            self.gaps += [(self.stop, missing)][: MOST_GAPS - len(self.gaps)]
        tuning = frame.center_hz, frame.sample_rate
        self.watched[tuning] += end - (begin if is_break else self.stop)
        self.stop, self._last = end, frame
        while end > self.start + SLOTS * self.slot_seconds:
            self._coarsen()
        slot = min(SLOTS - 1, int(((begin + end) / 2 - self.start) / self.slot_seconds))
        self._sum("observed")[slot] += end - begin
        if reading.reason:
            self._sum("incomplete")[slot] += end - begin
            self.reasons[reading.reason] += end - begin
        if self._spectra is not None and (
            tuning in self._spectra or len(self._spectra) < _MOST_TUNINGS
        ):
            self._add_spectrum(self._spectra, reading, slot)

    def add_airtime(self, row: Hashable, start: float, stop: float) -> None:
        edges = self.start + self.slot_seconds * np.arange(SLOTS + 1)
        self._sum(row)[:] += np.diff(edges.clip(start, stop))

    def waterfalls(self) -> dict[tuple[float, float], np.ndarray]:
        """For each tuning, by slot: the mean power in a column, or a packet's if that is higher."""
        with np.errstate(invalid="ignore"):
            return {
                tuning: np.maximum(sums / counts, peaks)
                for tuning, (sums, counts, peaks) in (self._spectra or {}).items()
            }

    def _sum(self, key: Hashable) -> np.ndarray:
        if key not in self.sums:
            self.sums[key] = np.zeros(SLOTS)
        return self.sums[key]

    def _add_spectrum(
        self, spectra: dict[tuple[float, float], np.ndarray], reading: Reading, slot: int
    ) -> None:
        frame = reading.frame
        if (tuning := (frame.center_hz, frame.sample_rate)) not in spectra:
            spectra[tuning] = np.zeros((3, SLOTS, _COLUMNS), np.float32)
        sums, counts, peaks = spectra[tuning][:, slot]
        counts += 1
        if reading.psd:
            power = reading.psd.power
            sums += rebinned(power, np.arange(power.size + 1), _EDGES * power.size)
        for hz, width_hz, dbfs in (
            [burst.while_on for burst in reading.bursts] if reading.psd else reading.emitters
        ):
            edges = (hz - frame.center_hz + np.array([-0.5, 0.5]) * width_hz) / frame.sample_rate
            low, high = ((edges + 0.5) * _COLUMNS).clip(0, _COLUMNS - 1).astype(int)
            band = peaks[low : high + 1]
            np.maximum(band, 10 ** (dbfs / 10) / band.size, out=band)

    def _coarsen(self) -> None:
        self.slot_seconds *= 2
        tables: list[tuple[np.ndarray, np.ufunc]] = [(each, np.add) for each in self.sums.values()]
        for sums, counts, peaks in (self._spectra or {}).values():
            tables += [(sums, np.add), (counts, np.add), (peaks, np.maximum)]
        for table, join in tables:
            table[: SLOTS // 2], table[SLOTS // 2 :] = join(table[::2], table[1::2]), 0
