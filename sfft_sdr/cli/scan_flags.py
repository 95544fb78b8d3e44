"""The flags that only `scan` has, and which of them go together."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from sfft_sdr.cli.options import Seconds, Start, count_flag, flag, parsed_flag, seconds_flag
from sfft_sdr.common.outputs import is_stream
from sfft_sdr.monitor.selection import Raster, Selection, parse_range


@dataclass(frozen=True, kw_only=True)
class ScanFlags:
    frames: Annotated[int | None, count_flag("--frames M", "Stop each source after M frames.")] = (
        None
    )
    start: Start = None
    seconds: Seconds = None
    as_json: Annotated[bool, flag("--json", "Print a JSON line per frame.")] = False
    bins: Annotated[bool, flag("--bins", "With --json, add the bins.")] = False
    psd: Annotated[bool, flag("--psd", "With --json, add the PSD.")] = False
    compare: Annotated[bool, flag("--compare", "Score each frame against its full FFT.")] = False
    events: Annotated[
        Path | None, flag("--events FILE", "Write the events to a .csv or .sigmf-meta.")
    ] = None
    summary: Annotated[
        Path | None, flag("--summary FILE.csv", "Write a row for each transmitter.")
    ] = None
    report: Annotated[
        Path | None, flag("--report FILE.html", "Write a page with that, and pictures.")
    ] = None
    raster: Annotated[
        Any, parsed_flag(Raster.parse, "--raster STEP[@HZ]", "A row for each channel instead.")
    ] = None
    alerts: Annotated[
        bool, flag("--alerts", "Print JSON as each transmission starts and ends.")
    ] = False
    min_power: Annotated[float | None, flag("--min-power DBFS", "Leave out weaker events.")] = None
    min_duration: Annotated[
        float | None, seconds_flag("--min-duration S", "Leave out shorter events.")
    ] = None
    ignore: Annotated[
        list[Any] | None,
        parsed_flag(parse_range, "--ignore LOW:HIGH", "Leave out a range. Repeatable."),
    ] = None
    force: Annotated[bool, flag("--force", "Overwrite the files named.")] = False
    jobs: Annotated[int, count_flag("--jobs J", "Read recordings with J processes.")] = 1
    scheduler: Annotated[
        str | None, flag("--scheduler ADDRESS", "Read recordings on a Dask cluster.")
    ] = None

    def __post_init__(self) -> None:
        if (self.bins or self.psd) and not self.as_json:
            _refuse("--bins" if self.bins else "--psd", "that is only printed as JSON: add --json")
        if self.jobs > 1 and self.scheduler is not None:
            _refuse("--jobs", "a cluster has its own workers: leave it out")
        if self.raster and not (self.summary or self.report):
            _refuse("--raster", "it sorts the rows of a table: add --summary or --report")
        if math.isnan(self.min_power or 0):
            _refuse("--min-power", "it needs a number of dBFS, such as -50")
        _check_suffix("--summary", self.summary, ".csv")
        _check_suffix("--report", self.report, ".html", ".htm")

    @property
    def files(self) -> list[Path]:
        return [path for path in (self.events, self.summary, self.report) if path]

    @property
    def selection(self) -> Selection:
        least = -math.inf if self.min_power is None else self.min_power
        return Selection(least, self.min_duration or 0.0, tuple(self.ignore or ()))


def _check_suffix(name: str, path: Path | None, *suffixes: str) -> None:
    if path and path.suffix.lower() not in suffixes and not is_stream(path):
        _refuse(name, f"{path} would hold another format than it says: end it in {suffixes[0]}")


def _refuse(name: str, reason: str) -> NoReturn:
    raise typer.BadParameter(reason, param_hint=f"'{name}'")
