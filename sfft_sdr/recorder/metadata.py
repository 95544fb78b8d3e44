"""A SigMF metadata file that is valid at every moment while it grows."""

import json
from datetime import UTC, datetime
from typing import Any

import sfft_sdr
from sfft_sdr.common.errors import BadValue
from sfft_sdr.common.outputs import OutputFile, begin_together
from sfft_sdr.drivers.offsets import SIGMF_NAMESPACE, Offsets
from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.drivers.tuning import Span
from sfft_sdr.track.tracker import Track

MOST_CAPTURES = 65_536
"""With the annotations, they keep the file within what the reader accepts."""

_SIGMF_VERSION = "1.2.0"
_SLOT = 256
"""Bytes that hold any capture. Aligned slots never straddle two pages or sectors."""
_FEWEST_SLOTS, _MOST_SLOTS = 32, 2048

Fields = dict[str, Any]


def annotation(track: Track, start: int, end: int, level_offset_db: float | None) -> Fields:
    """The box of `track` between two of a file's samples. SigMF wants them in order of start."""
    box: Fields = {
        "core:sample_start": start,
        "core:sample_count": end - start,
        "core:freq_lower_edge": round(track.frequency_hz - track.bandwidth_hz / 2, 3),
        "core:freq_upper_edge": round(track.frequency_hz + track.bandwidth_hz / 2, 3),
        "core:label": f"{track.power_dbfs:.1f} dBFS",
        "core:generator": "sfft-sdr",
    }
    if level_offset_db is not None:
        box[f"{SIGMF_NAMESPACE}:power_db"] = round(track.power_dbfs + level_offset_db, 2)
    return box


def offset_fields(frame: FrameInfo, rails: Span | None = None) -> Fields:
    """The global fields that state the frame's offsets, if it has any, and the ADC's `rails`."""
    fields = Offsets.of(frame).fields(f"{SIGMF_NAMESPACE}:")
    fields |= {f"{SIGMF_NAMESPACE}:rails": rails} if rails else {}
    extension = {"name": SIGMF_NAMESPACE, "version": "1.0.0", "optional": True}
    return {"core:extensions": [extension], **fields} if fields else {}


def global_fields(datatype: str, rate: float) -> Fields:
    return {
        "core:datatype": datatype,
        "core:sample_rate": rate,
        "core:version": _SIGMF_VERSION,
        "core:recorder": f"sfft-sdr {sfft_sdr.__version__}",
    }


def iso_time(time: datetime) -> str:
    """In UTC, to the microsecond."""
    return time.astimezone(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")


def dated(time: datetime | None) -> Fields:
    """The field that gives a capture its time, if that is known."""
    return {"core:datetime": iso_time(time)} if time else {}


class Metadata:
    """A radio may leave a gap after every frame, and a rewrite for each would take ever longer.

    So the list of captures ends in blank slots. One small write fills a slot: a kill cannot tear
    it, and it needs no new room on the disk.
    """

    def __init__(self, file: OutputFile, fields: Fields) -> None:
        self._file, self.fields = file, fields
        self.captures: list[Fields] = []
        self.annotations: list[Fields] = []
        self._slots = range(0)

    def begin(self, capture: Fields, data: OutputFile, samples: bytes) -> None:
        """Write the first capture, and with it the first `samples` to `data`."""
        self.captures = [capture]
        contents, self._slots = self._laid_out(final=False)
        begin_together({data: samples, self._file: contents})

    def add_capture(self, capture: Fields) -> None:
        if len(self.captures) == MOST_CAPTURES:
            raise BadValue(
                f"a recording holds at most {MOST_CAPTURES} gaps and retunes: start another"
            )
        if not self._slots:
            self.save()
        self._file.patch(self._slots[0], f",{_compact(capture)}".encode())
        self._slots = self._slots[1:]
        self.captures.append(capture)

    def save(self, *, final: bool = False) -> None:
        """Write everything afresh, with room for as many captures again unless it is `final`."""
        contents, slots = self._laid_out(final=final)
        self._file.rewrite(contents)
        self._slots = slots

    def _laid_out(self, *, final: bool) -> tuple[bytes, range]:
        annotations = sorted(self.annotations, key=lambda each: each["core:sample_start"])
        head = f'{{"global":{json.dumps(self.fields, indent=1)},\n"captures":[\n'
        head += ",\n".join(map(_compact, self.captures))
        tail = '\n],\n"annotations":[\n' + ",\n".join(map(_compact, annotations)) + "\n]}\n"
        count = len(self.captures)
        room = 0 if final else min(max(_FEWEST_SLOTS, count), _MOST_SLOTS, MOST_CAPTURES - count)
        first = len(head) + (-len(head) % _SLOT if room else 0)
        end = first + room * _SLOT
        return (head.ljust(end) + tail).encode("ascii"), range(first, end, _SLOT)


def _compact(fields: Fields) -> str:
    return json.dumps(fields, separators=(",", ":"), allow_nan=False)
