"""News of each transmission as soon as it starts, and again when it ends."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import timedelta

from sfft_sdr.detect.options import DROPOUT_FRAMES, PAUSE_SECONDS
from sfft_sdr.monitor.selection import Selection
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.track.tracker import MOST_TRACKS, Track


@dataclass(eq=False)
class _Heard:
    track: Track
    is_told: bool = False


class Alerts:
    """Calls ``tell("start", track)`` and ``tell("end", track)``, always in pairs.

    They follow the frames' emitters, as an event is final only seconds after its end.
    """

    def __init__(self, selection: Selection, tell: Callable[[str, Track], None]) -> None:
        self._selection, self._tell = selection, tell
        self._open: dict[int, _Heard] = {}
        self._ended: deque[Track] = deque(maxlen=MOST_TRACKS)

    def add(self, reading: Reading) -> None:
        frame, present = reading.frame, set(reading.emitter_ids)
        for now in _on_air(reading):
            # A transmitter may get another id once its band is better known.
            lost = (i for i, h in self._open.items() if i not in present and _meet(h.track, now))
            heard = self._open.pop(now.id if now.id in self._open else next(lost, 0), _Heard(now))
            first = heard.track
            heard.track = now._replace(
                id=first.id, first_seen=first.first_seen, start_time=first.start_time
            )
            self._open[now.id] = heard
            if not heard.is_told and self._selection.admits(heard.track):
                heard.is_told = True
                self._tell("start", heard.track)
        pause = max(PAUSE_SECONDS, (DROPOUT_FRAMES + 0.5) * frame.seconds)
        self._end(frame.seconds_at(frame.n) - pause)
        self._catch_up(reading.events)

    def finish(self, events: list[Track]) -> None:
        """At the end of a source, with its last `events`."""
        self._end(float("inf"))
        self._catch_up(events)
        self._ended.clear()

    def _end(self, before: float) -> None:
        for number in [i for i, heard in self._open.items() if heard.track.last_seen < before]:
            if (heard := self._open.pop(number)).is_told:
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


def _on_air(reading: Reading) -> Iterator[Track]:
    """Each emitter as a track within this frame, with its power while it was on."""
    frame = reading.frame
    for emitter, number in zip(reading.emitters, reading.emitter_ids, strict=True):
        start, stop, (hz, width_hz, dbfs) = frame.repeated, frame.n, emitter
        if bursts := [burst for burst in reading.bursts if burst.emitter == emitter]:
            start, stop = bursts[0].start, max(burst.stop for burst in bursts)
            dbfs = max(burst.power_dbfs for burst in bursts)
        time = frame.time and frame.time + timedelta(seconds=start / frame.sample_rate)
        times = frame.seconds_at(start), frame.seconds_at(stop)
        yield Track(number, hz, width_hz, dbfs, *times, 1.0, time)


def _meet(one: Track, other: Track) -> bool:
    return 2 * abs(one.frequency_hz - other.frequency_hz) < one.bandwidth_hz + other.bandwidth_hz
