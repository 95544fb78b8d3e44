"""``sfft-sdr scan``: picks the view that suits stdout, and feeds it every frame."""

import logging
import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from rich.console import Console

from sfft_sdr.batch.chunks import ScanJob
from sfft_sdr.batch.event_files import EventFile, check_form, open_events
from sfft_sdr.batch.inputs import files_of
from sfft_sdr.batch.scans import Scan, scan_each
from sfft_sdr.cli import process
from sfft_sdr.cli.event_list import EventList
from sfft_sdr.cli.json_lines import json_line
from sfft_sdr.cli.live_table import LiveTable
from sfft_sdr.cli.monitoring import Monitor, Monitoring
from sfft_sdr.cli.outlets import STDOUT, Outlets
from sfft_sdr.cli.plain_text import Score, frame_text
from sfft_sdr.cli.progress import ProgressBar
from sfft_sdr.common.outputs import check_stdout, is_stdout, print_whole, stdout_holds_data
from sfft_sdr.common.wording import printable
from sfft_sdr.drivers.source import Source
from sfft_sdr.measure.window import WINDOWS
from sfft_sdr.monitor.selection import Selection
from sfft_sdr.sensing.loop import Result, paced
from sfft_sdr.sensing.summary import describe_source

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Output:
    """What the flags ask to be printed and written."""

    as_json: bool
    bins: bool
    psd: bool
    events: Path | None
    force: bool
    monitoring: Monitoring


def run_scan(
    specs: Sequence[str], job: ScanJob, output: Output, *, jobs: int, scheduler: str | None
) -> bool:
    """Print the readings of each source, and return whether all of them could be read."""
    several, failures = len(specs) > 1, 0
    if output.events:
        check_form(output.events, specs)
    with ExitStack() as stack:
        scans = stack.enter_context(closing(scan_each(specs, job, jobs=jobs, scheduler=scheduler)))
        first, file = next(scans), None
        inputs = _inputs(first, specs, job, output)
        check_stdout(inputs)
        if output.events and (first.source or several):
            file = stack.enter_context(open_events(output.events, inputs, force=output.force))
        view = stack.enter_context(closing(_View(output, file, several, job)))
        stack.enter_context(view.monitor.writing(inputs, force=output.force))
        # Frames that go to the terminal show the progress themselves.
        wanted = view.lists_events or not sys.stdout.isatty()
        bar = stack.enter_context(ProgressBar(len(specs), wanted=wanted))
        for done, scan in enumerate(chain([first], scans)):
            view.show(scan, bar.following(scan, done, job))
            if process.interrupted():  # What it cut short is no fault of the file.
                raise KeyboardInterrupt
            if scan.failure:
                failures += 1
                name = printable(scan.spec)
                unnamed = several and name not in scan.failure
                _log.error("%s%s", f"{name}: " if unnamed else "", scan.failure)
    if failures and several:
        _log.error("%d of %d sources failed: see above for each", failures, len(specs))
    return not failures


def _inputs(first: Scan, specs: Sequence[str], job: ScanJob, output: Output) -> list[Path]:
    """The files to spare. Later sources are opened early only if an output could be theirs."""
    files = list(first.source.files) if first.source else []
    exists = any(
        path and os.path.lexists(path) for path in (output.events, *output.monitoring.paths)
    )
    if len(specs) > 1 and (exists or stdout_holds_data()):
        files += files_of(specs[1:] if first.source else specs, job.source_options)
    return files


class _View:
    """JSON if asked for, else the events of an archive, else the frames of a single source."""

    def __init__(self, output: Output, file: EventFile | None, several: bool, job: ScanJob) -> None:
        self._output, self._file, self._several = output, file, several
        self._window, self._score = job.settings.window, Score()
        self._limited = bool(job.frames or job.times.seconds)
        wishes = output.monitoring
        self._files = [*([output.events] if file and output.events else []), *wishes.paths]
        self._outlets = Outlets(next(iter(self._files), None))
        self.monitor = Monitor(wishes, self._print, several=several)
        selects = wishes.alerts or wishes.selection != Selection()
        self.lists_events = not output.as_json and bool(several or self._files or selects)

    def show(self, scan: Scan, results: Iterable[Result]) -> None:
        self._outlets.finite = self._limited or scan.source is None or _ends(scan.source)
        wishes = self._output.monitoring
        show = (lambda _: None) if wishes.alerts else self._print
        events = EventList(scan, self._file, show, self._outlets, wishes.selection)
        with (
            closing(self.monitor.following(scan, results)) as results,
            closing(events.listing(results)) as listed,
        ):
            if self._output.as_json:
                self._print_json(scan, listed if self._file else results)
            elif self.lists_events or scan.source is None:
                deque(self._score.counting(listed), maxlen=0)
                if events.frames:
                    self._sum_up(events.summary() + (", then it failed" if scan.failure else ""))
            elif sys.stdout.isatty() and (console := Console()).is_interactive:
                _show_table(console, scan.source, self._window, self._score.counting(results))
            else:
                _print_frames(scan.source, self._score.counting(results), self._print)

    def close(self) -> None:
        # Ctrl-C is the usual end of an endless source, and deserves its score too.
        if self._score.frames:
            self._sum_up(self._score.summary())

    def _sum_up(self, text: str) -> None:
        if self._output.monitoring.alerts or any(map(is_stdout, self._files)):
            with suppress(BrokenPipeError):
                print(text, file=sys.stderr)
        else:
            self._print(text)

    def _print(self, text: str) -> None:
        with process.interrupts_deferred(), self._outlets.writing(STDOUT):
            print_whole(text)

    def _print_json(self, scan: Scan, results: Iterable[Result]) -> None:
        name = scan.spec if self._several else None
        bins, psd = self._output.bins, self._output.psd
        for reading, comparison in results:
            self._print(json_line(reading, comparison, bins=bins, psd=psd, file=name))


def _ends(source: Source) -> bool:
    """Whether it is a recording, named or behind a shell's ``<``. A pipe may bring a radio."""
    return source.length is not None or (source.live and bool(source.files))


def _show_table(console: Console, source: Source, window: str, results: Iterable[Result]) -> None:
    in_force = WINDOWS[source.sampling.window if source.sampling else window]
    with LiveTable(console, source.name, in_force) as table:
        simulated = source.length is None and not source.live
        for reading, comparison in paced(results) if simulated else results:
            with process.interrupts_deferred():
                table.show(reading, comparison)


def _print_frames(source: Source, results: Iterable[Result], show: Callable[[str], None]) -> None:
    for count, (reading, comparison) in enumerate(results):
        if count == 0:
            show(describe_source(source.name, reading) + "\n")
        show(frame_text(reading, comparison) + "\n")
