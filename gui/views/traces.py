"""The traces that the frames so far add up to: latest or average, max hold and waterfall rows.

Each full FFT costs O(N) to take in, so large ones are processed on a thread.
"""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from sfft_sdr.channel.zoom import Zoom
from sfft_sdr.gui.lines import in_emitters, line_floor
from sfft_sdr.gui.views.waterfall import History, RowClock
from sfft_sdr.measure.window import Window
from sfft_sdr.sensing.density import Density
from sfft_sdr.sensing.layers import BLANK, NOTHING, AllBins, Layers, Sparse, merge, merge_layers
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.session.updates import Compared

_MOST_KEPT = 1 << 16
_FORGOTTEN = 1e-4
"""A line whose average has decayed to this share of the floor is dropped."""
_LARGEST_AT_ONCE = 1 << 20
_NOISE_BINS = 256

_worker = ThreadPoolExecutor(1, thread_name_prefix="spectra")


class SparseTrace:
    """The newest sparse spectrum or the average of many, from readings in order of time."""

    def __init__(self) -> None:
        self.newest: Reading | None = None
        self.trace = BLANK
        """The average, or else the newest PSD and the highest lines since the last draw."""
        self._latest = self._alone = self._mean = BLANK
        """The newest frame with the averaged PSD, the same with its own, and the average."""
        self._count = 0
        self._floor = 0.0
        """The linear floor of the last frame that had lines."""

    def follow(self, reading: Reading, window: Window, frames: int) -> None:
        """Replace the trace with this reading's, or add that to an average over `frames`."""
        self._take([reading], window, frames)

    def settle(self, frames: int) -> None:
        """Leave the newest frame alone in the trace, unless that is an average."""
        if frames == 1:
            self.trace = self._latest

    def restart_average(self) -> None:
        if self.newest:
            self.trace, self._mean = self._latest, self._alone
            self._count = 1

    def _take(self, readings: Sequence[Reading], window: Window, frames: int) -> None:
        newest = readings[-1]
        again, before = self._is_again(newest), self._alone
        self.newest, self._alone = newest, _layers(newest, window, Density.of)
        self._latest = Layers(self._alone.lines, Density.mean_of(newest, window))
        if (floor := line_floor(newest)) is not None:
            self._floor = 10 ** (floor / 10)
        # A frame without a PSD must not count as a PSD of zero.
        toggled = (before.density is None) != (self._alone.density is None)
        if frames == 1 or toggled or (again and not _are_equal(before, self._alone)):
            self.restart_average()
        elif not again:
            earlier = [_layers(one, window, Density.of) for one in readings[:-1]]
            self._average([*earlier, self._alone], frames)

    def _is_again(self, reading: Reading) -> bool:
        """Whether it is of the newest frame, as when that is read with new settings."""
        return bool(self.newest and self.newest.frame.start_sample == reading.frame.start_sample)

    def _average(self, spectra: list[Layers], frames: int) -> None:
        """A plain mean up to `frames`, and exponential after. A bin not reported counts as zero."""
        self._count += len(spectra)
        parts, left = [], 1.0
        for age, spectrum in enumerate(reversed(spectra)):
            weight = left / min(self._count - age, frames)
            parts.append(spectrum.scaled(weight))
            left -= weight
        mean = merge_layers([self._mean.scaled(left), *parts], np.add)
        self._mean = mean.lines_from(_FORGOTTEN * self._floor).thinned(_MOST_KEPT)
        self.trace = self._mean.lines_from(self._floor)


class SparseTraces(SparseTrace):
    """The trace of every frame, with its max hold and its history."""

    def __init__(self, clock: RowClock) -> None:
        super().__init__()
        self.history = History(clock)
        self.held = self._peaks = BLANK

    def add(
        self, readings: Sequence[Reading], window: Window, *, drawn: bool, hold: bool, frames: int
    ) -> None:
        """Average over `frames`. `drawn` says that the trace was painted, and may be replaced."""
        # New settings read a paused frame again, and only its last reading counts.
        readings = list({one.frame.start_sample: one for one in readings}.values())
        spectra = [_layers(one, window, Density.peak_of) for one in readings]
        highest, self._peaks = merge_layers(spectra), spectra[-1]
        unseen = [] if drawn or self._is_again(readings[-1]) else [self.trace.lines]
        self._take(readings, window, frames)
        if frames == 1:
            self.trace = Layers(merge([*unseen, highest.lines]), self.trace.density)
        if hold:
            self.held = merge_layers([self.held, highest]).thinned(_MOST_KEPT)
        rows = [self.history.clock.row(reading.frame) for reading in readings]
        for row, group in groupby(zip(rows, spectra, strict=True), lambda pair: pair[0]):
            self.history.add(row, [spectrum for _, spectrum in group])

    def restart_hold(self, on: bool) -> None:
        self.held = self._peaks if on else BLANK


class ZoomTraces:
    """The zooms of one span: the newest or their average, and their history."""

    def __init__(self, clock: RowClock) -> None:
        self.newest: Zoom | None = None
        self._alone: Zoom | None = None
        self.history = History(clock)
        self._count = 0

    def add(self, zoom: Zoom, frames: int) -> None:
        """Average over `frames`. A frame counts once, and another span starts afresh."""
        density, mean, last, self._alone = zoom.density, self.newest, self._alone, zoom
        if not (mean and last and np.array_equal(last.density.places, density.places)):
            self.history = History(self.history.clock)
            self.restart_average()
        elif last.frame != zoom.frame:
            self._count = min(self._count + 1, frames)
            power = mean.density.power * (1 - 1 / self._count) + density.power / self._count
            self.newest = zoom._replace(density=replace(density, power=power))
        elif not np.array_equal(last.density.power, density.power):
            self.restart_average()
        self.history.add(self.history.clock.row(zoom.frame), [Layers(NOTHING, density)])

    def restart_average(self) -> None:
        self.newest, self._count = self._alone, 1


def _layers(
    reading: Reading, window: Window, density: Callable[[Reading, Window], Density | None]
) -> Layers:
    return Layers(Sparse.of(reading), density(reading, window))


def _are_equal(one: Layers, other: Layers) -> bool:
    if one.density and other.density and not np.array_equal(one.density.power, other.density.power):
        return False
    return np.array_equal(one.lines.power, other.lines.power)


@dataclass(frozen=True, kw_only=True, eq=False)
class ReferenceSpectra:
    """All that is drawn of the full FFT. It is immutable, so threads can share it."""

    compared: Compared
    latest: AllBins
    trace: AllBins
    count: int
    """The frames that have gone into `trace`."""
    held: AllBins | None
    missed: Sparse
    """Strong bins that the lines lack. With a PSD, only those outside every emitter."""
    ghosts: Sparse
    layers: Layers
    noise: float
    """The median power of a bin, from a sample of them."""


class ReferenceTraces:
    """Accumulates full FFTs in `full`, and the sparse results of the same frames in `sparse`.

    While the thread is busy with a large one, only the newest is queued.
    """

    def __init__(self, clock: RowClock, *, hold: bool, frames: int) -> None:
        self.history = History(clock)
        self.full: ReferenceSpectra | None = None
        self.sparse = SparseTrace()
        self._hold, self._frames = hold, frames
        self._waiting: deque[Compared] = deque()
        self._running: Future[ReferenceSpectra] | None = None
        self._stale_hold = self._stale_average = False

    @property
    def busy(self) -> bool:
        return self._running is not None

    def add(self, compared: Compared) -> None:
        if compared.reading.frame.n > _LARGEST_AT_ONCE:
            self._waiting.clear()
        self._waiting.append(compared)

    def advance(self, window: Window) -> bool:
        """Take what is finished and start what waits. Returns whether `full` changed."""
        before = self.full
        if self._running and self._running.done():
            finished, self._running = self._running, None
            self._accept(finished.result(), window)
        while self._waiting and not self._running:
            compared = self._waiting.popleft()
            self._stale_hold = self._stale_average = False
            task = compared, self.full, self._hold, self._frames
            if compared.reading.frame.n <= _LARGEST_AT_ONCE:
                self._accept(_accumulate(*task), window)
            else:
                self._running = _worker.submit(_accumulate, *task)
        return self.full is not before

    def restart_hold(self, on: bool) -> None:
        self._hold, self._stale_hold = on, True
        if self.full:
            self.full = replace(self.full, held=self.full.latest if on else None)

    def restart_average(self, frames: int) -> None:
        self._frames, self._stale_average = frames, True
        self.sparse.restart_average()
        if self.full:
            self.full = replace(self.full, trace=self.full.latest, count=1)

    def _accept(self, full: ReferenceSpectra, window: Window) -> None:
        self.full, reading = full, full.compared.reading
        self.sparse.follow(reading, window, self._frames)
        self.history.add(self.history.clock.row(reading.frame), [full.layers])
        # A restart may have come while the thread was at work.
        if self._stale_hold:
            self.restart_hold(self._hold)
        if self._stale_average:
            self.restart_average(self._frames)


def _accumulate(
    compared: Compared, last: ReferenceSpectra | None, hold: bool, frames: int
) -> ReferenceSpectra:
    reading, comparison = compared.reading, compared.comparison
    power = np.fft.fftshift(comparison.power)
    mean = held = power
    count = min(last.count + 1, frames) if last else 1
    if last and last.compared.reading.frame == reading.frame:
        # A frame counts once, however often it is compared. Under a new window it starts afresh.
        is_same = np.array_equal(power, last.latest.power)
        mean, count = (last.trace.power, last.count) if is_same else (power, 1)
    elif last and count > 1:
        mean = power - last.trace.power
        mean /= count
        mean += last.trace.power
    if last and last.held and hold:
        held = np.maximum(power, last.held.power)
    missed = comparison.missed
    if reading.psd:
        missed = missed[~in_emitters(reading, missed)]
    ghost_dbfs = reading.bin_dbfs[reading.bins.searchsorted(comparison.ghosts)]
    return ReferenceSpectra(
        compared=compared,
        latest=AllBins(power),
        trace=AllBins(mean),
        count=count,
        held=AllBins(held) if hold else None,
        missed=Sparse.of_bins(missed, comparison.power[missed], power.size),
        ghosts=Sparse.of_bins(comparison.ghosts, 10 ** (ghost_dbfs / 10), power.size),
        layers=Layers.of_full(power),
        noise=float(np.median(power[:: power.size // _NOISE_BINS | 1])),
    )
