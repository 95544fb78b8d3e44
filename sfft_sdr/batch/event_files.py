"""Events as a file, CSV or SigMF by its extension. docs/archives.md states both forms."""

import csv
import io
import json
import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from sfft_sdr.common.errors import BadValue
from sfft_sdr.common.notices import Notice
from sfft_sdr.common.outputs import OutputFile, claim, is_stream
from sfft_sdr.common.wording import printable
from sfft_sdr.drivers.recording.sigmf import named_data
from sfft_sdr.drivers.source import FrameInfo, Source
from sfft_sdr.recorder.metadata import (
    Fields,
    Metadata,
    annotation,
    dated,
    global_fields,
    iso_time,
    offset_fields,
)
from sfft_sdr.track.tracker import Track

MOST_SIGMF_BYTES = 15 << 20
"""Of captures and annotations. They can then be read back, even within a recording's metadata."""

_CSV, _SIGMF = ".csv", ".sigmf-meta"
_CALIBRATED = "power_db"
"""Optional. Programs may read it by position, so newer columns come after it."""
_COLUMNS = ("file", "start_s", "end_s", "frequency_hz", "bandwidth_hz", "power_dbfs")
_LAST_COLUMNS = ("id", "start_time")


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
def open_events(path: Path, inputs: Collection[Path], *, force: bool) -> Iterator["EventFile"]:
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


class _Csv:
    """A row as each event becomes final, so that a scan that is killed keeps them."""

    def __init__(self, file: OutputFile) -> None:
        self._file = file
        self._scanned = self._broken = self._calibrated = self._warned = False

    def add(self, spec: str, source: Source, frame: FrameInfo, events: list[Track]) -> None:
        """Take the events that are final with `frame`. It is called for every frame."""
        self._scanned = True
        if frame.level_offset_db is not None and not (self._calibrated or self._warned):
            self._calibrate(spec)
        for event in events:  # One by one, so that a full disk keeps all that fit.
            self._append([_row(spec, event, frame.level_offset_db)])

    def finish(self, *, failed: bool) -> None:
        """Write what is left. A scan that `failed` before any event leaves an old file alone."""
        if self._scanned and not (failed or self._file.begun):
            self._append([])

    def _calibrate(self, spec: str) -> None:
        """Add the column of calibrated powers, unless rows have left through a pipe without it."""
        if self._file.begun and is_stream(self._file.path):
            self._warned = True
            Notice(
                f"{self._file.path} was begun without {_CALIBRATED}, so it has only dBFS for "
                f"{spec}: name a recording with a level offset first"
            ).publish()
            return
        self._calibrated = True
        if self._file.begun:
            with self._file.path.open(encoding="utf-8", newline="") as old:
                contents = self._text(csv.DictReader(old), with_header=True)
            self._file.rewrite(contents)

    def _append(self, rows: list[Fields]) -> None:
        if self._broken:  # Shorter rows might still fit, and would hide that some are missing.
            return
        try:
            self._file.append(self._text(rows, with_header=not self._file.begun))
        except OSError:
            self._broken = True
            raise

    def _text(self, rows: Iterable[Fields], *, with_header: bool) -> bytes:
        text = io.StringIO()
        columns = (*_COLUMNS, *([_CALIBRATED] if self._calibrated else []), *_LAST_COLUMNS)
        writer = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
        if with_header:
            writer.writeheader()
        writer.writerows(rows)
        return text.getvalue().encode()


def _row(spec: str, event: Track, offset_db: float | None) -> Fields:
    name = printable(spec)
    return {
        # No spreadsheet may take it for a formula, and it must still lead to the file.
        "file": f"./{name}" if name != "-" and name.startswith(tuple("=+-@ ")) else name,
        "start_s": f"{event.first_seen:.6f}",
        "end_s": f"{event.last_seen:.6f}",
        "frequency_hz": f"{event.frequency_hz:.1f}",
        "bandwidth_hz": f"{event.bandwidth_hz:.1f}",
        "power_dbfs": f"{event.power_dbfs:.2f}",
        _CALIBRATED: "" if offset_db is None else f"{event.power_dbfs + offset_db:.2f}",
        "id": event.id,
        "start_time": event.start_time and iso_time(event.start_time),
    }


class _Sigmf:
    """As `_Csv`. SigMF orders annotations by their start, so they wait in memory until the end."""

    def __init__(self, file: OutputFile) -> None:
        self._path, self._metadata = file.path, Metadata(file, {})
        self._room = MOST_SIGMF_BYTES
        self._newest: FrameInfo | None = None

    def add(self, spec: str, source: Source, frame: FrameInfo, events: list[Track]) -> None:
        before, self._newest = self._newest, frame
        if before is None:
            self._metadata.fields = {
                **global_fields(source.datatype, frame.sample_rate),
                "core:metadata_only": True,
                **({"core:offset": source.offset} if source.offset else {}),
                "core:description": f"Emitters in {printable(spec)}",
                **offset_fields(frame),
            }
        if before is None or frame.center_hz != before.center_hz:
            capture = {
                "core:sample_start": source.offset + frame.start_sample,
                "core:frequency": frame.center_hz,
                **dated(frame.time),
            }
            self._keep(self._metadata.captures, capture, frame)
        last = before or frame  # Those that a change of rate has ended have the old one.
        for event in events:
            start = source.offset + last.sample_at(event.first_seen)
            end = source.offset + last.sample_at(event.last_seen)
            box = annotation(event, start, end, last.level_offset_db)
            self._keep(self._metadata.annotations, box, frame)

    def finish(self, *, failed: bool) -> None:
        if self._metadata.annotations or (self._newest and not failed):
            self._metadata.save(final=True)

    def _keep(self, entries: list[Fields], entry: Fields, frame: FrameInfo) -> None:
        if self._room < 0:
            return
        self._room -= len(json.dumps(entry))
        if self._room >= 0:
            entries.append(entry)
            return
        count = len(self._metadata.annotations)
        kept = f"only the first {count} events, up to {frame.seconds_at(0):.3f} s"
        self._metadata.fields["core:description"] += f": {kept}"
        Notice(
            f"{self._path} holds {kept}, as more could not be read back: "
            f"write a {_CSV} file, or scan the rest with --start"
        ).publish()


EventFile = _Csv | _Sigmf
