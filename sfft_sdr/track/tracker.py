"""Gives each detection to a transmitter, and makes events of what will not change any more.

Each survey sees the whole memory afresh, and may correct the one before. Only its older part is
*settled*, so that a weak signal is dated back to its start, and a young one is judged by all of it.
"""

import copy
import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from sfft_sdr.detect.detection import Detection, wrapped
from sfft_sdr.detect.options import CONTRAST, DROPOUT_FRAMES
from sfft_sdr.track.clock import Clock

MOST_TRACKS = 1000


class Track(NamedTuple):
    """A transmitter, or one event of it, with its typical frequency, bandwidth and power."""

    id: int
    frequency_hz: float
    bandwidth_hz: float
    power_dbfs: float
    """While it was on."""
    first_seen: float
    """In seconds of the source's time."""
    last_seen: float
    duty: float
    """The share of the time between the two for which it was on."""
    start_time: datetime | None = None
    """`first_seen` in UTC, if the source has a clock."""


class _Timed(NamedTuple):
    """A detection with its start and stop in the source's seconds."""

    whole: Detection
    first_seen: float
    last_seen: float
    start_time: datetime | None

    def continued(self, other: "_Timed") -> "_Timed":
        first, last = (
            min(self, other, key=lambda t: t.first_seen),
            max(self.last_seen, other.last_seen),
        )
        return _Timed(self.whole.continued(other.whole), first.first_seen, last, first.start_time)


@dataclass(eq=False)
class _Transmitter:
    id: int
    latest: Detection
    settled: _Timed | None = None
    """All its transmissions as one."""
    event: _Timed | None = None
    """The settled part of the transmission that may still go on."""


class Tracker:
    """Times are those of `clock`, whose newest frame also gives the tuning."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._last_id = clock, 0
        self._transmitters: list[_Transmitter] = []
        self._horizon = 0.0
        self._known: dict[object, int] = {}
        self.tracks: list[Track] = []
        """One for each transmitter. The list is replaced when it changes."""

    def identify(self, detections: list[Detection], blur: float) -> list[int]:
        """The id of each of a frame's signals. Bands narrower than `blur` count as equally wide."""
        if any(each[2:] not in self._known for each in detections):
            first_new = len(self._transmitters)
            now = [Detection(each.start, self._clock.now, *each[2:]) for each in detections]
            owners = self._owners(now, blur)
            self._known |= {d[2:]: owner.id for d, owner in zip(detections, owners, strict=True)}
            if new := self._transmitters[first_new:]:
                self.tracks = self.tracks + [self._track(t.id, self._timed(t.latest)) for t in new]
        return [self._known[each[2:]] for each in detections]

    def settle(
        self, survey: list[Detection], horizon: float, pause: float, blur: float
    ) -> list[Track]:
        """Take in a survey up to the time `horizon`, and return the events over by then."""
        signals = sorted(d for d in survey if d.kind == "signal" and d.stop > self._horizon)
        ended: list[tuple[int, _Timed]] = []
        young: dict[_Transmitter, _Timed] = {}
        self._known = {}
        for found, owner in zip(signals, self._owners(signals, blur), strict=True):
            owner.latest, self._known[found[2:]] = found, owner.id
            start = max(found.start, owner.settled.whole.stop if owner.settled else 0)
            if start < (stop := min(found.stop, horizon)):
                part = self._timed(found._replace(start=start, stop=stop))
                if owner.event and start - owner.event.whole.stop > self._pause(found, pause):
                    ended.append((owner.id, owner.event))
                    owner.event = None
                owner.event, owner.settled = (
                    _joined(owner.event, part),
                    _joined(owner.settled, part),
                )
            if (start := max(start, horizon)) < found.stop:
                young[owner] = _joined(young.get(owner), self._timed(found._replace(start=start)))
        for owner in self._transmitters:
            if owner.event and horizon - owner.event.whole.stop > self._pause(owner.latest, pause):
                ended.append((owner.id, owner.event))
                owner.event = None
        self._horizon = horizon
        self._keep_best(young)
        return self._events(ended)

    def end_events(self) -> list[Track]:
        """End those that are going on, as at a gap."""
        ended = [(owner.id, owner.event) for owner in self._transmitters if owner.event]
        for owner in self._transmitters:
            owner.event = None
        return self._events(ended)

    def copy(self) -> "Tracker":
        """One that can go on by itself, on the same clock."""
        other = copy.copy(self)
        other._transmitters = [_Transmitter(**vars(each)) for each in self._transmitters]
        return other

    def forget(self) -> None:
        """Drop all transmitters, as when the band is another. Their ids are not used again."""
        self._transmitters, self._known, self.tracks = [], {}, []

    def _pause(self, found: Detection, shortest: float) -> float:
        """The longest that does not end its event. The PSD's looks cannot tell a short one."""
        return (
            shortest
            if found.origin == "packet"
            else max(shortest, DROPOUT_FRAMES * self._clock.frame.n)
        )

    def _keep_best(self, young: dict[_Transmitter, _Timed]) -> None:
        """Drop what no survey has confirmed, and beyond the limit those silent for longest."""
        kept = [t for t in self._transmitters if t.settled or t in young]
        if len(kept) > MOST_TRACKS:
            kept.sort(key=lambda t: -t.latest.stop)
            kept[MOST_TRACKS:] = [t for t in kept[MOST_TRACKS:] if t.event]
        self._transmitters = kept
        wholes = ((t, _joined(t.settled, young[t]) if t in young else t.settled) for t in kept)
        self.tracks = [self._track(t.id, whole) for t, whole in wholes if whole]

    def _owners(self, detections: list[Detection], blur: float) -> list[_Transmitter]:
        """The transmitter that each is most like, or a new one. None sends twice at once."""
        owners: dict[int, _Transmitter] = {}
        sent: dict[_Transmitter, list[Detection]] = {}

        def give(pairs: list[tuple[int, _Transmitter]]) -> None:
            for i, owner in pairs:
                found = detections[i]
                others = sent.setdefault(owner, [])
                if i not in owners and not any(_clash(found, other) for other in others):
                    owners[i] = owner
                    others.append(found)

        give(_alike(detections, self._transmitters, blur))
        spare = {i: _Transmitter(0, found) for i, found in enumerate(detections) if i not in owners}
        pairs: dict[_Transmitter, list[tuple[int, _Transmitter]]] = defaultdict(list)
        for i, new in _alike(detections, [*spare.values()], blur):
            pairs[new].append((i, new))
        for i, new in spare.items():
            if i not in owners:
                new.id = self._last_id = self._last_id + 1
                self._transmitters.append(new)
                give([(i, new), *pairs[new]])
        return [owners[i] for i in range(len(detections))]

    def _timed(self, found: Detection) -> _Timed:
        seconds = self._clock.seconds
        return _Timed(
            found,
            seconds(found.start),
            seconds(found.stop, is_end=True),
            self._clock.date(found.start),
        )

    def _events(self, ended: list[tuple[int, _Timed]]) -> list[Track]:
        events = (self._track(*each) for each in ended)
        return sorted(events, key=lambda event: (event.last_seen, event.frequency_hz))

    def _track(self, number: int, timed: _Timed) -> Track:
        frame, whole = self._clock.frame, timed.whole
        return Track(
            number,
            frame.center_hz + whole.centre * frame.sample_rate,
            whole.width * frame.sample_rate,
            10 * math.log10(whole.power),
            timed.first_seen,
            timed.last_seen,
            whole.duty,
            timed.start_time,
        )


def _joined(earlier: _Timed | None, later: _Timed) -> _Timed:
    return earlier.continued(later) if earlier else later


def _clash(one: Detection, other: Detection) -> bool:
    """Whether two detections share most of the shorter one's time."""
    common = min(one.stop, other.stop) - max(one.start, other.start)
    return 2 * common > min(one.stop - one.start, other.stop - other.start)


def _alike(
    detections: list[Detection], transmitters: list[_Transmitter], blur: float
) -> list[tuple[int, _Transmitter]]:
    """The pairs in which one's centre lies in the other's band, of like width, best first."""
    if not (detections and transmitters):
        return []
    centres, widths = np.array([(d.centre, d.width) for d in detections]).T[..., None]
    known, spans, is_on = np.array(
        [(t.latest.centre, t.latest.width, bool(t.event)) for t in transmitters]
    ).T
    distances = np.abs(wrapped(centres - known)) / np.maximum(widths, spans)
    rows, columns = np.nonzero(distances < 1 / 2)
    ratios = np.abs(np.log(np.maximum(widths[rows, 0], blur) / np.maximum(spans[columns], blur)))
    costs = distances[rows, columns] + ratios - is_on[columns]
    pairs = [
        (int(rows[i]), transmitters[columns[i]])
        for i in costs.argsort(kind="stable")
        if ratios[i] < math.log(CONTRAST)
    ]
    return [(i, owner) for i, owner in pairs if not _is_on_top(detections[i], owner.latest)]


def _is_on_top(one: Detection, other: Detection) -> bool:
    """Whether one is a packet that is far stronger than the other, a steady signal."""
    weaker, stronger = sorted((one, other), key=lambda each: each.power)
    is_stronger = stronger.power > CONTRAST**2 * weaker.power
    return is_stronger and stronger.origin == "packet" != weaker.origin
