"""The progress of a scan through its recordings, as a bar on stderr."""

import math
import sys
import time
from collections.abc import Iterator
from typing import Self

from rich import progress
from rich.console import Console
from rich.table import Column

from sfft_sdr.batch.chunks import ScanJob
from sfft_sdr.batch.scans import Scan
from sfft_sdr.common.interrupts import interrupts_deferred
from sfft_sdr.common.wording import printable
from sfft_sdr.sensing.loop import Result

_REFRESH_SECONDS = 0.25


class ProgressBar:
    """Each source has an equal share of the bar. It is drawn only on a terminal."""

    def __init__(self, sources: int, *, wanted: bool) -> None:
        console = Console(stderr=True)
        self._shown = wanted and sys.stderr.isatty() and console.is_interactive
        name = Column(no_wrap=True, overflow="ellipsis", max_width=40)
        self._bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False, table_column=name),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
            console=console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=sys.stdout.isatty(),
        )
        self._task = self._bar.add_task("", total=sources)
        self._sources = sources
        self._drawn_at = -math.inf

    def following(self, scan: Scan, done: int, job: ScanJob) -> Iterator[Result]:
        """Pass the results of `scan` on. `done` sources came before it."""
        length, first = scan.source.length if scan.source else None, None
        for count, result in enumerate(scan.results, 1):
            frame = result[0].frame
            first = first or frame
            if self._shown and length and time.monotonic() - self._drawn_at >= _REFRESH_SECONDS:
                passed = frame.start_sample + frame.n - first.start_sample
                seconds = frame.seconds_at(frame.n) - first.seconds_at(0)
                share = max(
                    passed / (length - first.start_sample),
                    seconds / (job.times.seconds or math.inf),
                    count / (job.frames or length),
                )
                self._draw(scan.spec, done, min(share, 1))
            yield result

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar.live.is_started:
            self._bar.stop()

    def _draw(self, spec: str, done: int, share: float) -> None:
        place = f"{done + 1}/{self._sources} " if self._sources > 1 else ""
        with interrupts_deferred():
            self._bar.update(
                self._task, description=place + printable(spec), completed=done + share
            )
            # Starting hides the cursor, so it waits until compiling is over.
            self._bar.start()
            self._bar.refresh()
        self._drawn_at = time.monotonic()
