"""Which of the session's tracks the table shows, and which of them are on."""

import math
from collections.abc import Sequence

from sfft_sdr.sensing.reading import Reading
from sfft_sdr.track.tracker import Track


class Heard:
    """A view of the newest reading's tracks, so that a dropped reading costs it nothing."""

    def __init__(self) -> None:
        self._newest: Reading | None = None
        self._lately: set[int] = set()
        self._hidden: set[int] = set()
        self._hidden_at = math.inf

    def start_afresh(self) -> None:
        """Drop all, as when the source is another, whose ids mean other transmitters."""
        self._newest, self._lately, self._hidden = None, set(), set()

    @property
    def tracks(self) -> list[Track]:
        """By ascending frequency. One that is on was last seen at the end of the newest frame."""
        if not (newest := self._newest):
            return []
        on, now = set(newest.emitter_ids), _end(newest)
        tracks = (t._replace(last_seen=now) if t.id in on else t for t in newest.tracks)
        shown = (t for t in tracks if t.id not in self._hidden or t.last_seen > self._hidden_at)
        return sorted(shown, key=lambda track: track.frequency_hz)

    def add(self, readings: Sequence[Reading]) -> None:
        self._newest = readings[-1]
        for reading in readings:
            self._lately.update(reading.emitter_ids)
            self._hidden.difference_update(reading.emitter_ids)

    def clear(self) -> None:
        """Hide each transmitter until it is heard again."""
        if newest := self._newest:
            self._hidden = {track.id for track in newest.tracks}
            self._hidden_at = _end(newest)

    def take_on(self, *, resting: bool) -> set[int]:
        """The ids in the newest frame and, unless `resting` on that, in any since the last call."""
        lately, self._lately = self._lately, set()
        return {*(self._newest.emitter_ids if self._newest else ()), *(() if resting else lately)}


def _end(reading: Reading) -> float:
    return reading.frame.seconds_at(reading.frame.n)
