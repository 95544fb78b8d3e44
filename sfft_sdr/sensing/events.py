"""From the readings of one source to its events: each transmission from its start to its end.

Each frame gives *parts*: its bursts, and its steady emitters. A part continues an event that has
just been heard in its band. When an event is over, it joins any other that is of the same
transmission.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import count

import numpy as np

from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.tracking import MOST_TRACKS, Track
from sfft_sdr.sensing.transmissions import (
    ALIKE_WIDTH,
    STRONG_DB,
    TOGETHER,
    UNRESOLVED_PAUSE,
    Box,
    transmissions,
)

# Times are in frames, and count only those that were read, since a radio skips some.
_SILENCE = 1.5
"""An emitter near the floor is missed now and then, so one frame without it ends no event."""
_PAUSE = 0.5
"""The same for a burst that was seen to end."""
_BRIEF = 4.0
"""An event that is no longer than this has the band of all its strong parts together."""
_EDGE = 1 / 64
"""A burst that starts or stops this near the end of a frame may go on beyond it."""
_HIDDEN = 1 / 16
"""No segment lies so near to either end of a frame."""
_STUB = 1 / 32
"""A shorter part of a burst has few samples, and may show a band that is far too wide."""
_SLACK_BINS = 2
"""Bands that come so near to each other touch."""
_ALIKE_DB = 12.0
"""A signal's power does not step so far from one frame to the next."""
_FADING_DB = 8.0
"""The loudest segments of a steady, noise-like signal stay under so much more than its mean."""


class _Event:
    """`span` has the band and power of the strongest part, and `last` is the newest part."""

    def __init__(self, part: Box) -> None:
        self.span, self.last = replace(part), part
        self._steady_dbfs, self._steady_lead = -math.inf, 0
        """The power of the strongest steady part, and by how many those outnumber the keyed."""
        self._count(part)
        self.heard = part.stop
        """The time up to which it was on, or may have been on under a stronger signal."""

    def add(self, part: Box) -> None:
        span, before = self.span, replace(self.span)
        if span.length <= 1 and _is_trace(self.last, part):
            span.keep_last(_HIDDEN)
        timed = part
        if _is_trace(part, self.last):
            timed = replace(part)
            timed.keep_first(_HIDDEN)
        span.lengthen(timed)
        span.energy += part.energy
        self._count(part)
        span.power_dbfs = max(span.power_dbfs, part.power_dbfs)
        pairs = (before, part), (part, before)
        measured = [each for each, other in pairs if not _is_stub(each, other)]
        strongest = max(measured, key=lambda each: each.power_dbfs)
        span.low, span.high = strongest.low, strongest.high
        if span.length <= _BRIEF and span.begins:
            for each in measured:
                if each.power_dbfs > span.power_dbfs - STRONG_DB:
                    span.widen(each)
        # Speech or noise looks keyed in a frame now and then, with the power of its peaks.
        if self._steady_lead > 1 and 0 < span.power_dbfs - self._steady_dbfs < _FADING_DB:
            span.power_dbfs = self._steady_dbfs
        self.last, self.heard = part, max(self.heard, part.stop)

    def _count(self, part: Box) -> None:
        self._steady_lead += 1 if part.steady else -1
        if part.steady:
            self._steady_dbfs = max(self._steady_dbfs, part.power_dbfs)

    def mismatch(self, part: Box) -> float:
        """How unlike the last part another in its band is. Infinite if it cannot continue this."""
        last = self.last
        pause = _PAUSE if last.ends or part.begins else _SILENCE
        if not part.resolved:
            pause = UNRESOLVED_PAUSE
        if part.resolved != last.resolved or not (
            last.stop - TOGETHER <= part.start <= self.heard + pause
        ):
            return math.inf
        step_db = abs(part.power_dbfs - last.power_dbfs)
        ratio = max(part.width / last.width, last.width / part.width)
        if step_db > _ALIKE_DB and self._is_other_signal(part, ratio):
            return math.inf
        distance = abs(part.low + part.high - last.low - last.high) / max(part.width, last.width)
        return math.log(ratio) + step_db / 5 + distance

    def _is_other_signal(self, part: Box, width_ratio: float) -> bool:
        """Whether a step in power is from a lasting signal to a burst on top of it, or back."""
        if part.power_dbfs > self.last.power_dbfs:
            weaker = self.span
            switches = self.last.steady and (part.begins or self._steady_lead > 1)
        else:
            weaker, switches = part, part.steady and self.last.ends
        # A burst that has barely begun or is about to end shows too weak and too wide.
        return weaker.length > _PAUSE and (switches or width_ratio > ALIKE_WIDTH)

    def note_cover(self, part: Box) -> None:
        """Another signal's part lies in its band, and may hide a steady one for a few frames."""
        is_stronger = part.power_dbfs > self.last.power_dbfs
        if self.last.steady and is_stronger and part.stop - self.span.stop <= _BRIEF:
            self.heard = max(self.heard, math.ceil(part.stop))


class Events:
    """Yields each event once it is over, as a track with its band and its power while on."""

    def __init__(self) -> None:
        self._open: list[_Event] = []
        self._recent: list[Box] = []
        """Events that have just been yielded. What ends later may still prove a part of one."""
        self._frame: FrameInfo | None = None
        self._now = 0
        self._numbers = count(1)

    def update(self, reading: Reading) -> list[Track]:
        """Take in the next frame, and return the events that are over."""
        ended = self.finish() if self._frame and _breaks(self._frame, reading.frame) else []
        self._frame = reading.frame
        self._continue(_parts(reading, self._now), _SLACK_BINS * reading.frame.bin_hz)
        self._now += 1
        over = [event for event in self._open if self._now - event.heard > _SILENCE]
        if (excess := len(self._open) - len(over) - MOST_TRACKS) > 0:
            rest = (event for event in self._open if self._now - event.heard <= _SILENCE)
            over += sorted(rest, key=lambda e: (e.span.length, e.span.power_dbfs))[:excess]
        return ended + self._close(over)

    @property
    def ongoing(self) -> list[Track]:
        """The events that are not over, as they would be if the source ended now."""
        return self._tracks(transmissions([replace(e.span) for e in self._open], self._recent))

    def finish(self) -> list[Track]:
        """End the events that are still going on."""
        ended, self._recent = self._close(self._open), []
        return ended

    def _continue(self, parts: list[Box], slack_hz: float) -> None:
        """Give each part to the event that it is most like, or begin a new one with it."""
        # Several bursts of one emitter in a frame continue each other, so they take turns.
        while parts:
            bands: dict[tuple[float, float], Box] = {}
            later = [
                part for part in parts if bands.setdefault((part.low, part.high), part) is not part
            ]
            self._match(list(bands.values()), slack_hz)
            parts = later

    def _match(self, parts: list[Box], slack_hz: float) -> None:
        events = self._open.copy()
        pairs = []
        if events:
            new, old = (
                np.array([(s.low, s.high) for s in spans])
                for spans in (parts, [e.last for e in events])
            )
            touch = (new[:, :1] < old[:, 1] + slack_hz) & (new[:, 1:] > old[:, 0] - slack_hz)
            pairs = [(events[j].mismatch(parts[i]), i, j) for i, j in np.argwhere(touch).tolist()]
        free_parts, free_events = set(range(len(parts))), set(range(len(events)))
        for mismatch, i, j in sorted(pairs):
            if mismatch < math.inf and i in free_parts and j in free_events:
                events[j].add(parts[i])
                free_parts.remove(i)
                free_events.remove(j)
        for _, i, j in pairs:
            if j in free_events:
                events[j].note_cover(parts[i])
        self._open += [_Event(parts[i]) for i in sorted(free_parts)]

    def _close(self, over: list[_Event]) -> list[Track]:
        self._recent = [
            span for span in self._recent if self._now - span.stop <= _BRIEF + _SILENCE + 1
        ]
        if not over:
            return []
        closing = set(over)
        self._open = [event for event in self._open if event not in closing]
        others = [*self._recent, *(event.span for event in self._open)]
        spans = transmissions([event.span for event in over], others)
        self._recent += spans
        return self._tracks(spans)

    def _tracks(self, spans: Iterable[Box]) -> list[Track]:
        return [
            Track(
                next(self._numbers),
                (s.low + s.high) / 2,
                s.width,
                s.power_dbfs,
                s.start_s,
                s.stop_s,
                1.0,
            )
            for s in sorted(spans, key=lambda span: span.low + span.high)
        ]


def _is_trace(line: Box, burst: Box) -> bool:
    """Whether an untimed line is only the very start or end of what the next or last frame has.

    A carrier that merely changes its level is steady in both frames, and keeps its width.
    """
    is_weak = line.steady and line.power_dbfs < burst.power_dbfs - _ALIKE_DB
    return is_weak and (not burst.steady or line.width > 2 * burst.width)


def _is_stub(short: Box, rest: Box) -> bool:
    """Whether the border of a frame has cut off too little of a burst to measure its band."""
    return (
        short.length < min(_STUB, rest.length / 2)
        and short.begins != short.ends
        and short.width > 2 * rest.width
        and short.power_dbfs < rest.power_dbfs + STRONG_DB
    )


def _breaks(before: FrameInfo, frame: FrameInfo) -> bool:
    """No event outlasts a change of band, an outage or a gap in a recording.

    A radio that cannot send every frame skips some, and that is no gap.
    """
    skipped = frame.first_new_sample - before.start_sample - before.n
    retuned = (frame.center_hz, frame.sample_rate) != (before.center_hz, before.sample_rate)
    gap = frame.observed == 1 and skipped + frame.samples_discarded > 0
    return retuned or frame.after_outage or skipped < 0 or gap


def _parts(reading: Reading, now: int) -> list[Box]:
    """In order of time. `now` is the number of frames before this one."""
    frame, n = reading.frame, reading.frame.n
    keyed = {burst.emitter for burst in reading.bursts}
    steady = ((0, n, e.power_dbfs, e, 1.0) for e in reading.emitters if e not in keyed)
    parts = []
    for start, stop, power_dbfs, emitter, duty in (*steady, *reading.bursts):
        if stop <= (start := max(start, frame.repeated)):
            continue
        hz, width = emitter[:2] if emitter else (frame.center_hz, frame.sample_rate)
        parts.append(
            Box(
                start=now + (start - frame.repeated) / n,
                stop=now + (stop - frame.repeated) / n,
                start_s=frame.seconds_at(start),
                stop_s=frame.seconds_at(stop),
                low=hz - width / 2,
                high=hz + width / 2,
                power_dbfs=power_dbfs,
                energy=10 ** (power_dbfs / 10) * duty * (stop - start) / n,
                begins=start - frame.repeated > _EDGE * n,
                ends=stop < (1 - _EDGE) * n,
                steady=emitter not in keyed,
                resolved=emitter is not None,
                clipped=reading.clipped,
            )
        )
    return parts
