"""A whole recording at a glance: its spectra row by row, and its events."""

import heapq
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sfft_sdr.drivers.source import FrameInfo, Source
from sfft_sdr.measure.window import Window
from sfft_sdr.sensing.density import Density
from sfft_sdr.sensing.layers import Layers, Sparse, merge_layers
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.track.tracker import Track

MOST_ROWS, MOST_EVENTS = 320, 1000
_MOST_LINES = 2048


class Row(NamedTuple):
    """The highest levels of some consecutive frames, all of which have the tuning of `first`."""

    first: FrameInfo
    sparse: Layers
    full: Layers | None
    """None for a sparse recording, which has no whole frames."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Overview:
    """As much of a recording as has been read. Times are in seconds on the recording's clock."""

    start: float
    row_seconds: float
    row_count: int
    rows: Mapping[int, Row]
    """By number. A gap in the recording has none, nor has the part that is still to be read."""
    events: Sequence[Track]
    """The strongest, if there are more than `MOST_EVENTS`."""
    all_events: int
    progress: float
    """The share of the recording that has been read."""
    done: bool
    """Whether reading has ended, which it does early where the file is damaged."""

    @property
    def stop(self) -> float:
        return self.start + self.row_count * self.row_seconds

    def events_near(
        self, hz: float, seconds: float, reach_hz: float, reach_seconds: float
    ) -> list[Track]:
        """Those whose box holds the point or comes within reach of it, from the smallest."""
        near = (
            event
            for event in self.events
            if abs(event.frequency_hz - hz) <= event.bandwidth_hz / 2 + reach_hz
            and event.first_seen - reach_seconds <= seconds <= event.last_seen + reach_seconds
        )
        return sorted(near, key=lambda each: each.bandwidth_hz * (each.last_seen - each.first_seen))

    def aim(self, hz: float, seconds: float, reach_hz: float, reach_seconds: float) -> float:
        """The time that a click means: its own, or else the nearest in an event within reach.

        In a long recording a pixel spans many frames, and an event may fill only one of them.
        """

        def nearest(event: Track) -> float:
            # The very edges of an event lie in frames that hardly show it.
            inset = min(event.last_seen - event.first_seen, reach_seconds) / 2
            return min(max(seconds, event.first_seen + inset), event.last_seen - inset)

        times = map(nearest, self.events_near(hz, seconds, reach_hz, reach_seconds))
        return min(times, key=lambda time: abs(time - seconds), default=seconds)


class OverviewBuilder:
    """Takes the frames of some `samples` in order. Its memory does not follow their number."""

    def __init__(self, source: Source, samples: range, n: int, window: Window) -> None:
        frames = max(1, len(samples) // n)
        frames_a_row = math.ceil(frames / MOST_ROWS)
        self._start = source.seconds_at(samples.start)
        self._row_count = math.ceil(frames / frames_a_row)
        mean_rate = len(samples) / (source.seconds_at(samples.stop) - self._start)
        self._row_seconds = frames_a_row * n / mean_rate
        self._samples, self._window = samples, window
        self._rows: dict[int, Row] = {}
        self._ongoing: Callable[[], list[Track]] = list
        self._strongest: list[tuple[float, Track]] = []
        self._all_events, self._progress = 0, 0.0

    def add(self, reading: Reading, power: np.ndarray | None) -> None:
        """`power` is the frame's full FFT, in the order of `numpy.fft.fft`."""
        frame = reading.frame
        self._progress = (frame.start_sample + frame.n - self._samples.start) / len(self._samples)
        self._ongoing = reading.ongoing
        self._keep(reading.events)
        middle = frame.seconds_at(frame.n / 2) - self._start
        number = min(max(int(middle / self._row_seconds), 0), self._row_count - 1)
        row = self._rows.get(number, Row(frame, Layers(Sparse.of(reading)), None))
        if (row.first.center_hz, row.first.sample_rate) != (frame.center_hz, frame.sample_rate):
            return
        sparse = Layers(Sparse.of(reading), Density.peak_of(reading, self._window))
        full = None if power is None else _raised(row.full, Layers.of_full(np.fft.fftshift(power)))
        self._rows[number] = Row(row.first, _raised(row.sparse, sparse), full)

    def so_far(self) -> Overview:
        return self._overview(self._ongoing(), self._progress, done=False)

    def finish(self, *, whole: bool) -> Overview:
        """`whole` says that the recording was read to its end."""
        self._keep(self._ongoing())
        return self._overview([], 1.0 if whole else self._progress, done=True)

    def _keep(self, events: list[Track]) -> None:
        self._all_events += len(events)
        for event in events:
            push = heapq.heappush if len(self._strongest) < MOST_EVENTS else heapq.heappushpop
            push(self._strongest, (event.power_dbfs, event))

    def _overview(self, ongoing: list[Track], progress: float, *, done: bool) -> Overview:
        return Overview(
            start=self._start,
            row_seconds=self._row_seconds,
            row_count=self._row_count,
            rows=dict(self._rows),
            events=[*(event for _, event in self._strongest), *ongoing],
            all_events=self._all_events + len(ongoing),
            progress=progress,
            done=done,
        )


def _raised(row: Layers | None, spectrum: Layers) -> Layers:
    return (merge_layers([row, spectrum]) if row else spectrum).thinned(_MOST_LINES)
