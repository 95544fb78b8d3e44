"""``sfft-sdr scan``: feeds every frame to the view that suits stdout, and to the files."""

import logging
import os
import sys
from collections.abc import Generator, Iterable, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from itertools import chain
from pathlib import Path

from rich.console import Console

from sfft_sdr.batch.chunks import ScanJob
from sfft_sdr.batch.event_files import EventFile, check_form, open_events
from sfft_sdr.batch.inputs import files_of
from sfft_sdr.batch.scans import Scan, scan_each
from sfft_sdr.cli.json_lines import alert_line, json_line
from sfft_sdr.cli.live_table import LiveTable
from sfft_sdr.cli.monitoring import summarising
from sfft_sdr.cli.outlets import STDOUT, Outlets
from sfft_sdr.cli.plain_text import Score, Tally, event_heading, event_row, frame_text
from sfft_sdr.cli.progress import ProgressBar
from sfft_sdr.cli.scan_flags import ScanFlags
from sfft_sdr.common.interrupts import interrupted, interrupts_deferred
from sfft_sdr.common.outputs import check_stdout, is_stdout, print_whole, stdout_holds_data
from sfft_sdr.common.wording import printable
from sfft_sdr.drivers.source import Source
from sfft_sdr.measure.window import WINDOWS
from sfft_sdr.monitor.alerts import Alerts
from sfft_sdr.monitor.selection import Selection
from sfft_sdr.monitor.summary import Summary
from sfft_sdr.sensing.loop import Result, paced
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.summary import describe_source
from sfft_sdr.track.tracker import Track

_log = logging.getLogger(__name__)


def run_scan(specs: Sequence[str], job: ScanJob, flags: ScanFlags) -> bool:
    """Print the readings of each source, and return whether all of them could be read."""
    several, failures = len(specs) > 1, 0
    if flags.events:
        check_form(flags.events, specs)
    with ExitStack() as stack:
        scans = scan_each(specs, job, jobs=flags.jobs, scheduler=flags.scheduler)
        first = next(stack.enter_context(closing(scans)))
        inputs = _inputs(first, specs, job, flags)
        check_stdout(inputs)
        view = _View(flags, job.settings.window, several=several)
        if flags.events and (first.source or several):
            view.file = stack.enter_context(open_events(flags.events, inputs, force=flags.force))
        stack.callback(view.print_score)  # Ctrl-C is the usual end of an endless source.
        if flags.summary or flags.report:
            view.summary = stack.enter_context(summarising(flags, inputs))
        # Frames that go to the terminal show the progress themselves.
        wanted = view.lists_events or not sys.stdout.isatty()
        bar = stack.enter_context(ProgressBar(len(specs), wanted=wanted))
        for done, scan in enumerate(chain([first], scans)):
            if view.summary:
                view.summary.next_source(scan.spec)
            if scan.source:
                view.show(scan, scan.source, bar.following(scan, done, job))
            if interrupted():  # What it cut short is no fault of the file.
                raise KeyboardInterrupt
            if scan.failure:
                failures += 1
                name = printable(scan.spec)
                unnamed = several and name not in scan.failure
                _log.error("%s%s", f"{name}: " if unnamed else "", scan.failure)
                if view.summary:
                    view.summary.notes.append(f"Reading {scan.spec} failed: {scan.failure}")
    if failures and several:
        _log.error("%d of %d sources failed: see above for each", failures, len(specs))
    return not failures


def _inputs(first: Scan, specs: Sequence[str], job: ScanJob, flags: ScanFlags) -> list[Path]:
    """The files to spare. Later sources are opened early only if an output could be theirs."""
    files = list(first.source.files) if first.source else []
    if len(specs) > 1 and (any(map(os.path.lexists, flags.files)) or stdout_holds_data()):
        files += files_of(specs[1:] if first.source else specs, job.source_options)
    return files


class _View:
    """JSON if asked for, else the events of an archive, else the frames of a single source."""

    def __init__(self, flags: ScanFlags, window: str, *, several: bool) -> None:
        self._flags, self._window, self._several = flags, window, several
        self._selection = flags.selection
        self._outlets = Outlets(next(iter(flags.files), None))
        self._score, self._tally = Score(), Tally()
        self.file: EventFile | None = None
        self.summary: Summary | None = None
        selects = flags.alerts or self._selection != Selection()
        self.lists_events = not flags.as_json and bool(several or flags.files or selects)

    def show(self, scan: Scan, source: Source, results: Iterable[Result]) -> None:
        """Show the frames of one source, or its events, or both."""
        flags, name = self._flags, scan.spec if self._several else None
        self._tally = Tally()
        self._outlets.finite = bool(flags.frames or flags.seconds) or _ends(source)
        with closing(self._following(scan.spec, source, name, results)) as results:
            if flags.as_json:
                for result in results:
                    self._print(json_line(*result, name, bins=flags.bins, psd=flags.psd))
            elif self.lists_events:
                if sum(1 for _ in results):
                    ending = ", then it failed" if scan.failure else ""
                    self._sum_up(f"{printable(scan.spec)}: {self._tally.summary()}{ending}")
            elif sys.stdout.isatty() and (console := Console()).is_interactive:
                _show_table(console, source, self._window, results)
            else:
                for reading, comparison in results:
                    if self._tally.frames == 1:
                        self._print(describe_source(source.name, reading) + "\n")
                    self._print(frame_text(reading, comparison) + "\n")

    def print_score(self) -> None:
        if self._score.frames and not self._flags.as_json:
            self._sum_up(self._score.summary())

    def _following(
        self, spec: str, source: Source, name: str | None, results: Iterable[Result]
    ) -> Generator[Result, None, None]:
        """Pass `results` on. When they end or this is closed, so do the events under way."""
        flags, reading = self._flags, None
        alerts = Alerts(self._selection, partial(self._tell, source, name))
        try:
            for reading, comparison in results:
                with interrupts_deferred():
                    self._tally.add(reading)
                    if comparison:
                        self._score.add(reading, comparison)
                    if self.summary:
                        self.summary.history.add(reading)
                    self._take_events(spec, source, reading, reading.events)
                    if flags.alerts:
                        alerts.add(reading)
                yield reading, comparison
        finally:
            if reading and (self.lists_events or flags.files or flags.alerts):
                with interrupts_deferred():
                    self._take_events(spec, source, reading, events := reading.ongoing())
                    if flags.alerts:
                        alerts.finish(events)

    def _take_events(
        self, spec: str, source: Source, reading: Reading, events: list[Track]
    ) -> None:
        events = [*filter(self._selection.admits, events)]
        if self.summary:
            for event in events:
                self.summary.add(reading, event)
        if self.file:
            with self._outlets.writing(self._outlets.file):
                self.file.add(spec, source, reading.frame, events)
        elif events and self.lists_events and not self._flags.alerts:
            offset_db = reading.frame.level_offset_db
            heading = [] if self._tally.events else [printable(spec), event_heading(offset_db)]
            self._print("\n".join(heading + [event_row(event, offset_db) for event in events]))
        self._tally.events += len(events)

    def _tell(self, source: Source, name: str | None, kind: str, track: Track) -> None:
        self._print(alert_line(kind, track, source.tuning.level_offset_db, name))

    def _sum_up(self, text: str) -> None:
        if self._flags.alerts or any(map(is_stdout, self._flags.files)):
            with suppress(BrokenPipeError):
                print(text, file=sys.stderr)
        else:
            self._print(text)

    def _print(self, text: str) -> None:
        with interrupts_deferred(), self._outlets.writing(STDOUT):
            print_whole(text)


def _ends(source: Source) -> bool:
    """Whether it is a recording, named or behind a shell's ``<``. A pipe may bring a radio."""
    return source.length is not None or (source.live and bool(source.files))


def _show_table(console: Console, source: Source, window: str, results: Iterable[Result]) -> None:
    in_force = WINDOWS[source.sampling.window if source.sampling else window]
    simulated = source.length is None and not source.live
    with closing(LiveTable(console, source.name, in_force)) as table:
        for reading, comparison in paced(results) if simulated else results:
            with interrupts_deferred():
                table.show(reading, comparison)
