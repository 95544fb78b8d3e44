"""Packets: a sparse FFT of what has changed.

Whitening by the background takes the steady signals out of the sample sets. The steps that are
still loud are then explained as packets, wherever in a frame they fall.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from sfft_sdr.detect.background import Background
from sfft_sdr.detect.detection import Detection
from sfft_sdr.detect.options import CONTRAST, DYNAMIC_RANGE, LONGEST_PACKET_FRAMES
from sfft_sdr.detect.peeling import Packet, Peeling
from sfft_sdr.detect.short_frames import BUCKETS, HOP, WINDOW_STEPS, bucketize, short_frame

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
        self._ongoing: list[Packet] = []
        self._busy = 0
        """For how many frames in a row most steps have been loud."""

    def add(self, rows: np.ndarray, stop: int, *, adjoins: bool) -> tuple[list[Detection], bool]:
        """The packets in the `rows` that end at the time `stop`, and whether one was not placed."""
        self._rows = rows = np.concatenate([self._rows, rows]) if adjoins else rows
        if len(rows) < BUCKETS:
            return [], False
        buckets = bucketize(rows)
        count, loud = buckets.shape[1], self._background.sift(buckets)
        self._rows, known, self._ongoing = rows[HOP * count :], self._ongoing, []
        self._busy = self._busy + 1 if 2 * np.count_nonzero(loud) > count else 0
        if not loud.any():
            return [], False

        frame = short_frame(self._stride, self._offsets)
        peeling = Peeling(frame, self._background, buckets[:, loud], np.flatnonzero(loud))
        peeling.peel(known if loud[0] else [])
        envelope = np.abs(rows[(BUCKETS - HOP) // 2 :][: HOP * count].reshape(count, -1)) ** 2
        heard = _transmitters(peeling, envelope)
        held = min(count, WINDOW_STEPS + 2)
        if loud[-1] and not loud[-held]:  # The next frame will tell more of what has just begun.
            self._rows = rows[HOP * (count - held) :]
        elif loud[-1]:
            self._carry_on([each for each in heard if each.packet.on[-1]], frame.bins)
        first = stop - (len(rows) - (BUCKETS - HOP) / 2) * self._stride
        excess = envelope.reshape(HOP * count, -1).mean(axis=1) - self._background.power
        found = [part for each in heard for part in _times_on(each, excess, first, self._stride)]
        if not adjoins:  # What is on at the first step has been on since the first row.
            found = [
                p._replace(start=stop - len(rows) * self._stride) if p.start == first else p
                for p in found
            ]
        if self._busy > LONGEST_PACKET_FRAMES:  # What stays so long is steady.
            self._background, self._ongoing, self._busy = Background(len(self._offsets)), [], 0
            self._background.learn(buckets)
        return found, bool(peeling.unplaced.any())

    def _carry_on(self, heard: list[_Heard], bins: int) -> None:
        for packet, band, profile in heard:
            is_whole = np.count_nonzero(profile) > profile.size - WINDOW_STEPS
            packet.whole_frames = packet.whole_frames + 1 if is_whole else 0
            if packet.whole_frames >= _WHOLE_FRAMES and band.width * bins < 2 * BUCKETS:
                self._background.include(packet.covariance())
            else:
                self._ongoing.append(packet)


def _transmitters(peeling: Peeling, envelope: np.ndarray) -> list[_Heard]:
    """The packets, once those of one transmitter are joined. `envelope` is each sample's power."""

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
    strongest = np.max([each.profile for each in heard], axis=0, initial=0)
    return [h for h in heard if DYNAMIC_RANGE * h.profile @ h.profile > h.profile @ strongest]


def _are_one(first: _Heard, second: _Heard, envelope: np.ndarray) -> bool:
    """They have one band, or they are on together and touch, or are the tones of FSK."""
    (_, low, one), (_, high, other) = sorted((first, second), key=lambda each: each.band.width)
    if high.width < 2 * low.width and abs(high.centre - low.centre) < low.width / CONTRAST:
        return True
    (a, b), (c, d) = (np.flatnonzero(each)[[0, -1]] for each in (one, other))
    start, stop = max(a, c), min(b, d) + 1
    if 2 * (stop - start) < max(b, d) + 1 - min(a, c):
        return start < stop and low.meets(high) and one.sum() < other.sum()
    if low.meets(high, high.width / BUCKETS):
        return True
    inner = slice(start + WINDOW_STEPS // 2, stop - WINDOW_STEPS // 2)
    busy = (one + other)[inner] > (one + other).max() / CONTRAST
    if not busy.any():
        return False
    one, other, power = one[inner][busy], other[inner][busy], envelope[inner][busy]
    # Independent signals beat, so their sum is restless. Beside others, only turns can be seen.
    weaker = min(one.mean(), other.mean())
    if 2 * power.var(axis=1).mean() < weaker * (power.mean() - weaker):
        return True
    is_unbroken = one.size > max(2 * WINDOW_STEPS, 3 * busy.size / 4)
    return is_unbroken and 3 * np.var(one + other) < np.var(one) + np.var(other)


def _times_on(heard: _Heard, excess: np.ndarray, first: float, stride: int) -> list[Detection]:
    """A detection for each. `excess` is the power over the background's in each row from `first`."""
    _, band, profile = heard
    on, found = 3 * profile > profile @ profile / profile.sum(), []
    for start, stop in np.flatnonzero(np.diff(on, prepend=False, append=False)).reshape(-1, 2):
        rows, power = excess[HOP * start : HOP * stop].clip(0), profile[start:stop].mean()
        middle, length = HOP * (start + stop) / 2, HOP * (stop - start)
        # The window blurs a short packet. Its own rows do not, if they hold nothing else.
        if start and length <= BUCKETS and 0.5 < rows.mean() / power < 2:
            middle = HOP * start + 0.5 + rows @ np.arange(length) / rows.sum()
            length, power = rows.sum() ** 2 / (rows @ rows), rows @ rows / rows.sum()
        times = (float(first + stride * (middle + side * length / 2)) for side in (-1, 1))
        found.append(Detection(*times, band.centre, band.width, float(power), "packet"))
    return found
