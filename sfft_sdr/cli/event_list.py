"""The view of an archive: its events, as text or in a file, and a line for each source."""

from collections.abc import Callable, Generator, Iterable

from sfft_sdr.batch.event_files import EventFile
from sfft_sdr.batch.scans import Scan
from sfft_sdr.cli import process
from sfft_sdr.cli.outlets import Outlets
from sfft_sdr.cli.plain_text import emitter_heading, emitter_row
from sfft_sdr.common.wording import counted, printable
from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.monitor.selection import Selection
from sfft_sdr.sensing.loop import Result
from sfft_sdr.sensing.reading import Emitter
from sfft_sdr.track.tracker import Track

_HEADING = f"{'start (s)':>12}{'end (s)':>12}"


class EventList:
    """The events of one source. They go to `file`, or without one to `show` as text."""

    def __init__(
        self,
        scan: Scan,
        file: EventFile | None,
        show: Callable[[str], None],
        outlets: Outlets,
        selection: Selection,
    ) -> None:
        self._spec, self._source, self._file, self._show = scan.spec, scan.source, file, show
        self.frames = self._incomplete = self._clipped = self._events = 0
        self._outlets, self._selection, self._seconds = outlets, selection, 0.0

    def listing(self, results: Iterable[Result]) -> Generator[Result, None, None]:
        """Pass `results` on. When they end or this is closed, so do the events under way."""
        reading = None
        try:
            for reading, comparison in results:
                with process.interrupts_deferred():
                    frame = reading.frame
                    self.frames += 1
                    self._seconds += (frame.n - frame.repeated) / frame.sample_rate
                    self._incomplete += reading.status != "ok"
                    self._clipped += reading.clipped > 0
                    self._list(frame, reading.events)
                yield reading, comparison
        finally:
            if reading:
                self._list(reading.frame, reading.ongoing())

    def summary(self) -> str:
        return (
            f"{printable(self._spec)}: {counted(self._events, 'event')} in {self._seconds:.3f} s, "
            f"{counted(self.frames, 'frame')}, {self._incomplete} incomplete, "
            f"{self._clipped} with clipping"
        )

    def _list(self, frame: FrameInfo, events: list[Track]) -> None:
        events = [*filter(self._selection.admits, events)]
        if self._file:
            assert self._source is not None
            with self._outlets.writing(self._outlets.file):
                self._file.add(self._spec, self._source, frame, events)
        elif events:
            offset_db = frame.level_offset_db
            heading = [printable(self._spec), _HEADING + emitter_heading(offset_db)]
            rows = [_row(event, offset_db) for event in events]
            self._show("\n".join(rows if self._events else heading + rows))
        self._events += len(events)


def _row(event: Track, level_offset_db: float | None) -> str:
    emitter = Emitter(event.frequency_hz, event.bandwidth_hz, event.power_dbfs)
    return f"{event.first_seen:12.3f}{event.last_seen:12.3f}{emitter_row(emitter, level_offset_db)}"
