"""News of each transmission as soon as it starts, and again when it ends."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import timedelta

from sfft_sdr.detect.options import DROPOUT_FRAMES, PAUSE_FRAMES, PAUSE_SECONDS
from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.monitor.selection import Selection
from sfft_sdr.sensing.reading import Burst, Reading
from sfft_sdr.sensing.watch import breaks
from sfft_sdr.track.tracker import MOST_TRACKS, Track


@dataclass(eq=False)
class _Heard:
    track: Track
    is_told: bool = False
    missed: int = 0
    """In so many frames since it was last heard."""


class Alerts:
    """Calls ``tell("start", track)`` and ``tell("end", track)``, always in pairs.

    They follow the frames' emitters, as an event is final only seconds after its end.
    """

    def __init__(self, selection: Selection, tell: Callable[[str, Track], None]) -> None:
        self._selection, self._tell = selection, tell
        self._last: FrameInfo | None = None
        self._open: dict[int, _Heard] = {}
        self._ended: deque[Track] = deque(maxlen=MOST_TRACKS)

    def add(self, reading: Reading) -> None:
        frame, present = reading.frame, set(reading.emitter_ids)
        self._end(self._open if self._last and breaks(self._last, frame) else [])
        self._last, pause = frame, max(PAUSE_SECONDS, PAUSE_FRAMES * frame.seconds)
        for heard in self._open.values():
            heard.missed += 1
        for now, is_packet in _on_air(reading, pause):
            # A transmitter may get another id once its band is better known.
            lost = (i for i, h in self._open.items() if i not in present and _meet(h.track, now))
            key = now.id if now.id in self._open else next(lost, 0)
            if (
                is_packet
                and key
                and now.first_seen - self._open[key].track.last_seen > pause / frame.observed
            ):
                self._end([key])
            heard = self._open[now.id] = self._open.pop(key, _Heard(now))
            first, heard.missed = heard.track, 0
            heard.track = now._replace(
                id=first.id, first_seen=first.first_seen, start_time=first.start_time
            )
            if not heard.is_told and self._selection.admits(heard.track):
                heard.is_told = True
                self._tell("start", heard.track)
        self._end(i for i, heard in self._open.items() if heard.missed > DROPOUT_FRAMES)
        self._catch_up(reading.events)

    def finish(self, events: list[Track]) -> None:
        """At the end of a source, with its last `events`."""
        self._end(self._open)
        self._catch_up(events)

    def _end(self, ids: Iterable[int]) -> None:
        for heard in [*map(self._open.pop, list(ids))]:
            if heard.is_told:
                self._ended.append(heard.track)
                self._tell("end", heard.track)

    def _catch_up(self, events: list[Track]) -> None:
        """A faint transmission may be found only when it is over."""
        for event in filter(self._selection.admits, events):
            told = [*(h.track for h in self._open.values() if h.is_told), *reversed(self._ended)]
            if not any(
                each.first_seen < event.last_seen
                and event.first_seen < each.last_seen
                and _meet(each, event)
                for each in told
            ):
                self._tell("start", event)
                self._tell("end", event)


def _on_air(reading: Reading, pause: float) -> Iterator[tuple[Track, bool]]:
    """Each emitter as a track within this frame, or as one for each train of its packets."""
    frame = reading.frame
    for emitter, number in zip(reading.emitters, reading.emitter_ids, strict=True):
        trains: list[Burst] = []
        for burst in (burst for burst in reading.bursts if burst.emitter == emitter):
            if trains and burst.start - trains[-1].stop <= pause * frame.sample_rate:
                burst = max(trains[-1], burst, key=lambda each: each.power_dbfs)._replace(
                    start=trains.pop().start, stop=burst.stop
                )
            trains.append(burst)
        whole = Burst(frame.repeated, frame.n, emitter.power_dbfs, emitter)
        for start, stop, dbfs, (hz, width_hz, _) in trains or [whole]:
            time = frame.time and frame.time + timedelta(seconds=start / frame.sample_rate)
            times = frame.seconds_at(start), frame.seconds_at(stop)
            yield Track(number, hz, width_hz, dbfs, *times, 1.0, time), bool(trains)


def _meet(one: Track, other: Track) -> bool:
    return 2 * abs(one.frequency_hz - other.frequency_hz) < one.bandwidth_hz + other.bandwidth_hz
