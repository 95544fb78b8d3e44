"""Packets: a sparse FFT of what has changed.

Whitening by the background takes the steady signals out of the sample sets. The steps that are
still loud are then explained as packets, wherever in a frame they fall.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from sfft_sdr.detect.background import Background
from sfft_sdr.detect.detection import Detection
from sfft_sdr.detect.options import CONTRAST, DYNAMIC_RANGE, LONGEST_PACKET_FRAMES
from sfft_sdr.detect.peeling import Packet, Peeling
from sfft_sdr.detect.short_frames import BUCKETS, HOP, WINDOW_STEPS, bucketize, short_frame
from sfft_sdr.measure.layout import most_splatter

_HELD_STEPS = 3 * WINDOW_STEPS
_WHOLE_FRAMES = 2
"""A narrow signal that stays on through so many is left to the PSD, which sees all of its band."""


class _Heard(NamedTuple):
    packet: Packet
    band: Detection
    profile: np.ndarray
    """Its power at each step of the frame."""


class PacketFinder:
    """For sample sets at these `offsets` in rows that lie `stride` samples apart."""

    def __init__(self, stride: int, offsets: tuple[int, ...]) -> None:
        self._stride, self._offsets = stride, offsets
        self._background = Background(len(offsets))
        self._rows = np.empty((0, len(offsets)), np.complex64)
        """Those of the last frame that later steps need, if the next frame adjoins it."""
        self.held: list[Detection] = []
        """What began at the very end of the frame. The next frame finds it again, and better."""
        self._ongoing: list[Packet] = []
        self._clipped = 0.0
        self._busy = 0
        """In how many more of the last frames most steps were loud than were not."""

    def add(
        self, rows: np.ndarray, stop: int, clipped: float, *, adjoins: bool
    ) -> tuple[list[Detection], bool]:
        """The packets in the `rows` that end at the time `stop`, and whether one was not placed."""
        late, self.held = [] if adjoins else self.held, []
        self._clipped, clipped = clipped, clipped + self._clipped * (len(self._rows) > BUCKETS)
        self._rows = rows = np.concatenate([self._rows, rows]) if adjoins else rows
        if len(rows) < BUCKETS:
            return late, False
        buckets = bucketize(rows)
        count, loud = buckets.shape[1], self._background.sift(buckets)
        self._rows, known, self._ongoing = rows[HOP * count :], self._ongoing, []
        self._busy = max(0, self._busy + (1 if 2 * np.count_nonzero(loud) > count else -1))
        if not loud.any():
            return late, False

        frame = short_frame(self._stride, self._offsets)
        if not frame.can_locate:
            return late, True
        envelope = np.abs(rows[(BUCKETS - HOP) // 2 :][: HOP * count].reshape(count, -1)) ** 2
        peeling = Peeling(frame, self._background, buckets, envelope, loud)
        peeling.peel(known if loud[0] else [])
        # Half the samples are the segment's, which a packet mostly misses.
        faintest = max(
            1 / DYNAMIC_RANGE, most_splatter(2 * clipped * count / peeling.steps.size, 1)
        )
        heard = _transmitters(peeling, envelope, faintest)
        held = int(loud[::-1].argmin())  # The steps of a run that the frame cuts off.
        if 0 < held <= _HELD_STEPS:
            self._rows = rows[HOP * (count - held - 1) :]
        elif loud[-1]:
            held = 0
            self._carry_on([each for each in heard if each.packet.on[-1]], frame.bins)
        first = stop - (len(rows) - (BUCKETS - HOP) / 2) * self._stride
        excess = envelope.reshape(HOP * count, -1).mean(axis=1) - self._background.power
        excess[excess < self._background.power] = 0
        together = np.sum([each.profile for each in heard], axis=0)
        found = [p for h in heard for p in _times_on(h, together, excess, first, self._stride)]
        if not adjoins:  # What is on at the first step has been on since the first row.
            found = [
                p._replace(start=stop - len(rows) * self._stride) if p.start == first else p
                for p in found
            ]
        if self._busy > LONGEST_PACKET_FRAMES:  # What stays so long is steady.
            self._ongoing, self._busy = [], 0
            self._background.relearn(buckets)
        border = first + HOP * (count - held) * self._stride if held else np.inf
        self.held = [p for p in found if p.start >= border - self._stride]
        return late + [p for p in found if p not in self.held], bool(peeling.unplaced.any())

    def _carry_on(self, heard: list[_Heard], bins: int) -> None:
        for packet, band, profile in heard:
            is_whole = np.count_nonzero(profile) > profile.size - WINDOW_STEPS
            packet.whole_frames = packet.whole_frames + 1 if is_whole else 0
            if packet.whole_frames >= _WHOLE_FRAMES and band.width * bins < 2 * BUCKETS:
                self._background.include(packet.covariance())
            else:
                self._ongoing.append(packet)


def _transmitters(peeling: Peeling, envelope: np.ndarray, faintest: float) -> list[_Heard]:
    """The packets, once those of one transmitter are joined. `envelope` is each sample's power.

    What has under the share `faintest` of the power of another at the time is a product of that.
    """

    def heard_as(packet: Packet, profile: np.ndarray) -> _Heard:
        return _Heard(packet, Detection(0, 0, *packet.measure(), "packet"), profile)

    heard = []
    for packet in peeling.packets:
        profile = np.bincount(peeling.steps, peeling.profile(packet), len(envelope))
        if profile.any():  # Least squares gives the power more surely than the likelihood does.
            packet.powers = packet.powers * profile.sum() / (packet.power * packet.on.sum())
            heard.append(heard_as(packet, profile))
    while pair := next((p for p in combinations(heard, 2) if _are_one(*p, envelope)), None):
        one, other = pair
        one.packet.absorb(other.packet)
        heard = [each for each in heard if each is not one and each is not other]
        heard.append(heard_as(one.packet, one.profile + other.profile))
    return [each for each in heard if not _is_product(each, heard, faintest)]


def _is_product(one: _Heard, heard: list[_Heard], faintest: float) -> bool:
    """Whether it is a stronger packet's click, which is briefer than the window, or its spur."""
    others = np.max([h.profile for h in heard if h is not one] + [0 * one.profile], axis=0)
    if np.count_nonzero(one.profile) < WINDOW_STEPS:
        others, faintest = maximum_filter1d(others, 2 * WINDOW_STEPS - 1), 1.0
    return bool(one.profile @ one.profile < faintest * one.profile @ others)


def _are_one(first: _Heard, second: _Heard, envelope: np.ndarray) -> bool:
    """They have one band, or they are on together and touch, or are the tones of FSK."""
    (_, low, one), (_, high, other) = sorted((first, second), key=lambda each: each.band.width)
    if high.width < 2 * low.width and abs(high.centre - low.centre) < low.width / CONTRAST:
        return True
    (a, b), (c, d) = (np.flatnonzero(each)[[0, -1]] for each in (one, other))
    start, stop = max(a, c), min(b, d) + 1
    if start >= stop:
        return False
    is_coeval = 2 * (stop - start) > max(b, d) + 1 - min(a, c)
    is_piece = one.sum() < other.sum() and low.density < CONTRAST * high.density
    if low.meets(high, high.width / CONTRAST) and (is_coeval or is_piece):
        return True
    if stop - start <= WINDOW_STEPS and not is_coeval:
        return False
    # Independent signals beat, so their sum is restless. Beside others, only turns can be seen.
    weaker, total = np.minimum(one, other), one + other
    both = (CONTRAST**2 * weaker > total) & (2 * total > total.max())
    if both.any() and CONTRAST * envelope[both].var(axis=1).sum() < 2 * weaker[both] @ (
        envelope[both].mean(axis=1) - weaker[both]
    ):
        return True
    inner = slice(min(a, c) + WINDOW_STEPS // 2, max(b, d) + 1 - WINDOW_STEPS // 2)
    one, other = one[inner], other[inner]
    return one.size > 2 * WINDOW_STEPS and CONTRAST * np.var(one + other) < np.var(one) + np.var(
        other
    )


def _times_on(
    heard: _Heard, together: np.ndarray, excess: np.ndarray, first: float, stride: int
) -> list[Detection]:
    """A detection for each. `excess` is each row's power over the background, from `first`."""
    _, band, profile = heard
    on, found = 3 * profile > profile @ profile / profile.sum(), []
    for start, stop in np.flatnonzero(np.diff(on, prepend=False, append=False)).reshape(-1, 2):
        rows, power = excess[HOP * start : HOP * stop], profile[start:stop].mean()
        middle, length = HOP * (start + stop) / 2, HOP * (stop - start)
        # The window blurs a packet. Its rows do not, if they hold nothing else.
        if 2 * rows.mean() > power > 0.9 * together[start:stop].mean():
            power = (
                rows @ rows / rows.sum()
                if length < 2 * BUCKETS
                else max(np.mean(rows[1:-1]), power / 2)
            )
            if start and length < 2 * BUCKETS:
                middle = HOP * start + 0.5 + rows @ np.arange(length) / rows.sum()
                length = rows.sum() / power
        begin, end = (float(first + stride * (middle + side * length / 2)) for side in (-1, 1))
        found.append(Detection(begin, end, band.centre, band.width, float(power), "packet"))
    return found
