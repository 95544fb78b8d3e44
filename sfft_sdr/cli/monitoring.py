"""Feeds a scan's readings to the alerts, the summary and the report."""

import importlib
import json
import math
from collections.abc import Callable, Collection, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from sfft_sdr.batch.scans import Scan
from sfft_sdr.cli import process
from sfft_sdr.common.errors import BadValue
from sfft_sdr.common.outputs import claim, is_stream
from sfft_sdr.monitor.alerts import Alerts
from sfft_sdr.monitor.history import History
from sfft_sdr.monitor.selection import Raster, Selection
from sfft_sdr.monitor.summary import Summary
from sfft_sdr.recorder.metadata import iso_time
from sfft_sdr.sensing.loop import Result
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.track.tracker import Track

_DRAWING_SECONDS = 30.0


@dataclass(frozen=True, kw_only=True)
class Monitoring:
    selection: Selection
    raster: Raster | None
    summary: Path | None
    report: Path | None
    alerts: bool

    def __post_init__(self) -> None:
        for path, suffixes in (self.summary, (".csv",)), (self.report, (".html", ".htm")):
            if path and path.suffix.lower() not in suffixes and not is_stream(path):
                raise BadValue(
                    f"{path} would hold another format than it says: end it in {suffixes[0]}"
                )
        if self.raster and not self.paths:
            raise BadValue("a raster sorts the rows of a table: add --summary or --report")
        if math.isnan(self.selection.least_dbfs):
            raise BadValue("--min-power needs a number of dBFS, such as -50")

    @property
    def paths(self) -> list[Path]:
        return [path for path in (self.summary, self.report) if path]


class Monitor:
    """Follows the scans. `show` prints a line."""

    def __init__(self, wishes: Monitoring, show: Callable[[str], None], *, several: bool) -> None:
        self._wishes, self._show, self._several = wishes, show, several
        self._scans: list[Scan] = []
        self._alerts = Alerts(wishes.selection, self._tell) if wishes.alerts else None
        self._summary = None
        if wishes.paths:
            from sfft_sdr.gui.preferences import Preferences, default_path

            history = History(with_spectra=bool(wishes.report))
            self._summary = Summary(history, wishes.raster, Preferences(default_path()).bookmarks)

    def following(self, scan: Scan, results: Iterable[Result]) -> Generator[Result, None, None]:
        """Pass `results` on. When they end or this is closed, so do the events under way."""
        self._scans.append(scan)
        reading = None
        try:
            for reading, comparison in results:
                with process.interrupts_deferred():
                    if self._summary:
                        self._summary.history.add(reading)
                    self._count(reading, reading.events)
                if self._alerts:
                    self._alerts.add(reading)
                yield reading, comparison
        finally:
            if reading and (self._alerts or self._summary):
                self._count(reading, events := reading.ongoing())
                if self._summary:
                    self._summary.history.next_source()
                if self._alerts:
                    self._alerts.finish(events)

    @contextmanager
    def writing(self, inputs: Collection[Path], *, force: bool) -> Iterator[None]:
        """Claim the files, and write them however the block ends, unless no frame was read."""
        wishes, summary = self._wishes, self._summary
        with ExitStack() as stack:
            files = [stack.enter_context(file) for file in claim(wishes.paths, inputs, force=force)]
            if wishes.report:
                report = importlib.import_module("sfft_sdr.monitor.report")
                process.allow_for_ending(_DRAWING_SECONDS)
            try:
                yield
            finally:
                if summary and summary.history.first:
                    with process.interrupts_deferred():
                        if wishes.summary:
                            files[0].rewrite(summary.as_csv())
                        if wishes.report:
                            names = [scan.spec for scan in self._scans]
                            files[-1].rewrite(
                                report.page(summary, wishes.selection, names, self._notes())
                            )

    def _count(self, reading: Reading, events: list[Track]) -> None:
        if self._summary:
            for event in filter(self._wishes.selection.admits, events):
                self._summary.add(reading, event)

    def _notes(self) -> list[str]:
        notes = [
            f"Reading {scan.spec} failed: {scan.failure}" for scan in self._scans if scan.failure
        ]
        return notes + ["The scan was interrupted."] * process.interrupted()

    def _tell(self, kind: str, track: Track) -> None:
        scan = self._scans[-1]
        fields: dict[str, object] = {"alert": kind, "id": track.id}
        fields["start_s"] = round(track.first_seen, 6)
        fields["start_time"] = track.start_time and iso_time(track.start_time)
        if kind == "end":
            fields["end_s"] = round(track.last_seen, 6)
        fields["frequency_hz"] = round(track.frequency_hz, 1)
        fields["bandwidth_hz"] = round(track.bandwidth_hz, 1)
        fields["power_dbfs"] = round(track.power_dbfs, 2)
        if scan.source and (offset_db := scan.source.tuning.level_offset_db) is not None:
            fields["power_db"] = round(track.power_dbfs + offset_db, 2)
        self._show(json.dumps(fields | ({"file": scan.spec} if self._several else {})))
