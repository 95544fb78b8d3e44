"""Events as a file, CSV or SigMF by its extension. docs/archives.md states both forms."""

import csv
import io
import json
import os
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from sfft_sdr.common.errors import BadValue
from sfft_sdr.common.notices import Notice
from sfft_sdr.common.outputs import OutputFile, claim, is_stream
from sfft_sdr.common.wording import printable
from sfft_sdr.drivers.recording.sigmf import named_data
from sfft_sdr.drivers.source import FrameInfo, Source
from sfft_sdr.recorder.metadata import Fields, annotation, dated, iso_time, offset_fields
from sfft_sdr.track.tracker import Track

MOST_SIGMF_BYTES = 15 << 20
"""Of captures and annotations. They can then be read back, even within a recording's metadata."""

_CSV, _SIGMF = ".csv", ".sigmf-meta"
_COLUMNS = ("file", "start_s", "end_s", "frequency_hz", "bandwidth_hz", "power_dbfs")
_CALIBRATED = "power_db"
"""Optional. Programs may read it by position, so newer columns come after it."""
_LAST_COLUMNS = ("id", "start_time")
_SEPARATOR = ",\n  "


class EventFile(ABC):
    def __init__(self, file: OutputFile) -> None:
        self._file = file

    @abstractmethod
    def add(self, spec: str, source: Source, frame: FrameInfo, events: list[Track]) -> None:
        """Take the events that are final with `frame`. It is called for every frame."""

    @abstractmethod
    def finish(self, *, failed: bool) -> None:
        """Write what is left. A scan that `failed` before any event leaves an old file alone."""


def check_form(path: Path, specs: Sequence[str]) -> None:
    """Raise ValueError unless the name tells a form that can hold the events of `specs`."""
    kind = path.suffix.lower()
    if kind not in (_CSV, _SIGMF) and not is_stream(path):
        raise BadValue(f"{path} names no form of events: end it in {_CSV} or {_SIGMF}")
    if kind == _SIGMF and len(specs) > 1:
        raise BadValue(
            f"SigMF annotations describe one recording: scan each alone, or write a {_CSV} file"
        )
    if kind == _SIGMF and any(map(_describes_samples, (path, Path(os.path.realpath(path))))):
        raise BadValue(f"{path} belongs to a recording: give the events another name")


@contextmanager
def open_events(path: Path, inputs: Collection[Path], *, force: bool) -> Iterator[EventFile]:
    """Claim a name that has passed `check_form`, and complete the file however the scan ends."""
    (file,) = claim([path], inputs, force=force)
    with file:
        events = _Sigmf(file) if path.suffix.lower() == _SIGMF else _Csv(file)
        failed = False
        try:
            yield events
        except Exception as error:  # Ctrl-C is the usual end of an endless source.
            failed = not isinstance(error, BrokenPipeError)
            raise
        finally:
            events.finish(failed=failed)


def _describes_samples(meta: Path) -> bool:
    beside = (meta.with_suffix(suffix) for suffix in (".sigmf-data", ".SIGMF-DATA"))
    return any(map(Path.exists, beside)) or bool(named_data(meta))


class _Csv(EventFile):
    """A row as each event becomes final, so that a scan that is killed keeps them."""

    _scanned = _broken = _calibrated = _warned = False

    def add(self, spec: str, source: Source, frame: FrameInfo, events: list[Track]) -> None:
        self._scanned = True
        offset_db = frame.level_offset_db
        if offset_db is not None:
            self._calibrate(spec)
        for event in events:  # One by one, so that a full disk keeps all that fit.
            self._write([self._row(spec, event, offset_db)])

    def finish(self, *, failed: bool) -> None:
        if self._scanned and not (failed or self._file.begun):
            self._write([])

    def _calibrate(self, spec: str) -> None:
        """Add the column of calibrated powers, unless rows have left through a pipe without it."""
        if self._calibrated or self._warned:
            return
        if not self._file.begun:
            self._calibrated = True
        elif not is_stream(self._file.path):
            _, *rows = self._file.path.read_bytes().splitlines()
            header = ",".join((*_COLUMNS, _CALIBRATED, *_LAST_COLUMNS)).encode()
            parted = (row.rsplit(b",", len(_LAST_COLUMNS)) for row in rows)
            rows = [b",".join([first, b"", *last]) for first, *last in parted]
            self._file.rewrite(b"\n".join([header, *rows, b""]))
            self._calibrated = True
        else:
            self._warned = True
            Notice(
                f"{self._file.path} was begun without {_CALIBRATED}, so it has only dBFS for "
                f"{spec}: name a recording with a level offset first"
            ).publish()

    def _row(self, spec: str, event: Track, offset_db: float | None) -> Sequence[str]:
        row = [_as_text(spec), *_figures(event)]
        if self._calibrated:
            row.append("" if offset_db is None else f"{event.power_dbfs + offset_db:.2f}")
        return [*row, str(event.id), iso_time(event.start_time) if event.start_time else ""]

    def _write(self, rows: list[Sequence[str]]) -> None:
        if self._broken:  # Shorter rows might still fit, and would hide that some are missing.
            return
        text = io.StringIO()
        columns = (*_COLUMNS, *([_CALIBRATED] if self._calibrated else []), *_LAST_COLUMNS)
        csv.writer(text, lineterminator="\n").writerows(
            rows if self._file.begun else [columns, *rows]
        )
        try:
            self._file.append(text.getvalue().encode())
        except OSError:
            self._broken = True
            raise


def _as_text(spec: str) -> str:
    """A name that no spreadsheet takes for a formula, and that still leads to the file."""
    name = printable(spec)
    return f"./{name}" if name != "-" and name.startswith(tuple("=+-@ ")) else name


def _figures(event: Track) -> list[str]:
    return [
        f"{event.first_seen:.6f}",
        f"{event.last_seen:.6f}",
        f"{event.frequency_hz:.1f}",
        f"{event.bandwidth_hz:.1f}",
        f"{event.power_dbfs:.2f}",
    ]


class _Sigmf(EventFile):
    """SigMF orders annotations by their start, so they wait in memory until the end."""

    def __init__(self, file: OutputFile) -> None:
        super().__init__(file)
        self._global: Fields = {}
        self._captures: list[tuple[int, str]] = []
        self._annotations: list[tuple[int, str]] = []
        self._room = MOST_SIGMF_BYTES
        self._newest: FrameInfo | None = None

    def add(self, spec: str, source: Source, frame: FrameInfo, events: list[Track]) -> None:
        self._global = self._global or {
            "core:version": "1.2.0",
            "core:datatype": source.datatype,
            "core:metadata_only": True,
            "core:sample_rate": frame.sample_rate,
            **({"core:offset": source.offset} if source.offset else {}),
            "core:description": f"Emitters in {printable(spec)}",
            **offset_fields(frame),
        }
        before, self._newest = self._newest, frame
        if before is None or frame.center_hz != before.center_hz:
            capture = {
                "core:sample_start": source.offset + frame.start_sample,
                "core:frequency": frame.center_hz,
                **dated(frame.time),
            }
            self._keep(self._captures, capture, frame)
        last = before or frame  # Those that a change of rate has ended have the old one.
        for event in events:
            start, end = (
                source.offset + last.sample_at(time) for time in (event.first_seen, event.last_seen)
            )
            box = annotation(event, start, end, last.level_offset_db)
            self._keep(self._annotations, box, frame)

    def finish(self, *, failed: bool) -> None:
        if not self._global or (failed and not self._annotations):
            return
        text = f'{{\n"global": {json.dumps(self._global)}'
        for name, entries in (("captures", self._captures), ("annotations", self._annotations)):
            in_order = sorted(entries, key=lambda entry: entry[0])
            text += f',\n"{name}": [\n  {_SEPARATOR.join(line for _, line in in_order)}\n]'
        self._file.rewrite(f"{text}\n}}\n".encode())

    def _keep(self, entries: list[tuple[int, str]], entry: Fields, frame: FrameInfo) -> None:
        if self._room < 0:
            return
        line = json.dumps(entry)
        self._room -= len(line) + len(_SEPARATOR)
        if self._room >= 0:
            entries.append((entry["core:sample_start"], line))
            return
        kept = f"only the first {len(self._annotations)} events, up to {frame.seconds_at(0):.3f} s"
        self._global["core:description"] += f": {kept}"
        Notice(
            f"{self._file.path} holds {kept}, as more could not be read back: "
            f"write a {_CSV} file, or scan the rest with --start"
        ).publish()
