"""Who transmitted, how often, how long and how strongly: a row for each transmitter or channel."""

import csv
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np

from sfft_sdr.common.notices import Notice
from sfft_sdr.common.wording import printable
from sfft_sdr.detect.options import CONTRAST
from sfft_sdr.measure.psd import SEGMENT_WINDOW
from sfft_sdr.monitor.history import History
from sfft_sdr.monitor.selection import Raster
from sfft_sdr.recorder.metadata import iso_time
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.track.tracker import Track

MOST_ROWS = 10_000
_RECENT_SPANS = 64
_TUNING_ERROR = 1e-5
"""A cheap receiver's clock is off by about this share, which must not cost a row its name."""


@dataclass(eq=False)
class Row:
    """Its frequency, bandwidth and power are means over its airtime."""

    frequency_hz: float
    bandwidth_hz: float
    power: float = 0.0
    transmissions: int = 0
    airtime_s: float = 0.0
    first_s: float = math.inf
    last_s: float = -math.inf
    first_time: datetime | None = None
    last_time: datetime | None = None
    level_offset_db: float | None = None
    weight: float = 0.0
    spans: list[tuple[float, float]] = field(default_factory=list)
    """The last times for which it was on. They do not overlap."""

    def add(self, event: Track, start: float, stop: float) -> list[tuple[float, float]]:
        """Take in an event at these times, and return those at which it was not on already."""
        self.weight += stop - start
        share = (stop - start) / self.weight if self.weight else 1.0
        self.frequency_hz += share * (event.frequency_hz - self.frequency_hz)
        self.bandwidth_hz += share * (event.bandwidth_hz - self.bandwidth_hz)
        self.power += share * (10 ** (event.power_dbfs / 10) - self.power)
        self.first_s, self.last_s = min(self.first_s, start), max(self.last_s, stop)
        if began := event.start_time:
            ended = began + timedelta(seconds=stop - start)
            self.first_time = min(self.first_time or began, began)
            self.last_time = max(self.last_time or ended, ended)
        common = sorted(span for span in self.spans if span[0] < stop and start < span[1])
        starts, stops = [start, *(b for _, b in common)], [*(a for a, _ in common), stop]
        new = [(a, b) for a, b in zip(starts, stops, strict=True) if a < b]
        self.spans = (self.spans + new)[-_RECENT_SPANS:]
        self.transmissions += not common
        self.airtime_s += sum(b - a for a, b in new)
        return new


class Summary:
    """`names` are those of the user's bookmarks, with their frequencies."""

    def __init__(
        self, history: History, raster: Raster | None, names: Sequence[tuple[str, float]]
    ) -> None:
        self.history, self.raster, self._names = history, raster, names
        self._rows: dict[int, Row] = {}
        self.left_out = 0
        """The events for which there was no more room."""
        self.sources: list[str] = []
        self.notes: list[str] = []
        """What else a reader should know, such as that the scan was interrupted."""

    def next_source(self, spec: str) -> None:
        self.sources.append(spec)
        self.history.next_source()

    @property
    def rows(self) -> list[Row]:
        return sorted(self._rows.values(), key=lambda row: row.frequency_hz)

    def add(self, reading: Reading, event: Track) -> None:
        """Take in an event that is final with `reading`, which `history` has had."""
        blur_hz = SEGMENT_WINDOW.lobe_bins / 2 * (reading.rbw_hz or 2 * reading.frame.bin_hz)
        raster = self.raster
        parts = _by_channel(raster, event) if raster else {self._key(event, blur_hz): event}
        if len(self._rows) + sum(key not in self._rows for key in parts) > MOST_ROWS:
            if not self.left_out:
                Notice(f"the summary has no room for more than {MOST_ROWS} rows").publish()
            self.left_out += 1
            return
        start, stop = (time + self.history.offset for time in (event.first_seen, event.last_seen))
        for key, part in parts.items():
            row = self._rows.setdefault(key, Row(part.frequency_hz, part.bandwidth_hz))
            row.level_offset_db = reading.frame.level_offset_db
            for span in row.add(part, start, stop):
                self.history.add_airtime(row, *span)

    def table(self) -> list[list[str]]:
        """The columns' names, and then the rows. Times and calibrated powers may be empty."""
        lines = [
            [
                f"{row.frequency_hz:.1f}",
                f"{row.bandwidth_hz:.1f}",
                f"{(dbfs := 10 * math.log10(row.power)):.2f}",
                str(row.transmissions),
                f"{row.airtime_s:.6f}",
                f"{self._occupancy(row):.6f}",
                f"{row.first_s:.6f}",
                f"{row.last_s:.6f}",
                self.name(row),
                *(iso_time(time) if time else "" for time in (row.first_time, row.last_time)),
                "" if row.level_offset_db is None else f"{dbfs + row.level_offset_db:.2f}",
            ]
            for row in self.rows
        ]
        return [list(_COLUMNS), *lines]

    def as_csv(self) -> bytes:
        text, table = io.StringIO(), self.table()
        for line in table:  # No spreadsheet may take a name for a formula.
            if line[_NAME].lstrip().startswith(tuple("=+-@")):
                line[_NAME] = "'" + line[_NAME]
        csv.writer(text, lineterminator="\n").writerows(table)
        return text.getvalue().encode()

    def name(self, row: Row) -> str:
        """That of the nearest bookmark within its band or channel, if any."""
        hz = row.frequency_hz
        reach = (
            self.raster.step_hz / 2 if self.raster else row.bandwidth_hz / 2 + _TUNING_ERROR * hz
        )
        near = [(abs(at - hz), name) for name, at in self._names if abs(at - hz) < reach]
        return printable(min(near)[1]) if near else ""

    def _occupancy(self, row: Row) -> float:
        watched = sum(
            seconds
            for (center_hz, rate), seconds in self.history.watched.items()
            if abs(row.frequency_hz - center_hz) <= (rate + row.bandwidth_hz) / 2
        )
        return row.airtime_s / max(watched, row.airtime_s, 1e-30)

    def _key(self, event: Track, blur_hz: float) -> int:
        """The row that it is most like, or a new one. An id does not outlast a file or a retune."""
        bands = np.array([(row.frequency_hz, row.bandwidth_hz) for row in self._rows.values()])
        centres, widths = bands.reshape(-1, 2).T
        apart = np.abs(centres - event.frequency_hz) / np.maximum(widths, event.bandwidth_hz)
        unlike = np.abs(np.log(np.maximum(widths, blur_hz) / max(event.bandwidth_hz, blur_hz)))
        costs = np.where((apart < 1 / 2) & (unlike < math.log(CONTRAST)), apart + unlike, np.inf)
        return int(costs.argmin()) if np.isfinite(costs).any() else len(self._rows)


def _by_channel(raster: Raster, event: Track) -> dict[int, Track]:
    """A signal that is wider than a channel shares its power between those that it covers."""
    channels = raster.channels(event)[: MOST_ROWS + 1]
    part = event._replace(
        bandwidth_hz=min(event.bandwidth_hz, raster.step_hz),
        power_dbfs=event.power_dbfs - 10 * math.log10(len(channels)),
    )
    return {i: part._replace(frequency_hz=raster.origin_hz + i * raster.step_hz) for i in channels}


_COLUMNS = (
    "frequency_hz", "bandwidth_hz", "power_dbfs", "transmissions", "airtime_s", "occupancy",
    "first_s", "last_s", "name", "first_time", "last_time", "power_db",
)  # fmt: skip
_NAME = _COLUMNS.index("name")
