"""Packets: a sparse FFT of what has changed.

Whitening by the background takes the steady signals out of the sample sets. The steps that are
still loud are then explained as packets, wherever in a frame they fall.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from sfft_sdr.detect.background import Background
from sfft_sdr.detect.detection import Detection, measure
from sfft_sdr.detect.options import CONTRAST, DYNAMIC_RANGE, LONGEST_PACKET_FRAMES
from sfft_sdr.detect.peeling import Peeling
from sfft_sdr.detect.short_frames import BUCKETS, HOP, WINDOW_STEPS, bucketize, short_frame
from sfft_sdr.measure.layout import most_splatter

_OVERLAP_STEPS = 3 * WINDOW_STEPS
"""If a frame ends while it is loud, so many steps are searched again with the next."""


class _Heard(NamedTuple):
    spectrum: np.ndarray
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
        self._searched, self._clipped = -np.inf, 0.0
        self._lasting: list[Detection] = []
        """The narrow signals that were on for all of the last frame."""
        self._busy = 0
        """In how many more of the last frames most steps were loud than were not."""

    def add(
        self, rows: np.ndarray, start: int, stop: int, clipped: float, *, adjoins: bool
    ) -> tuple[list[Detection], bool]:
        """The packets in `rows` that are new from `start` to `stop`, and if one was not placed."""
        overlaps = adjoins or stop - len(rows) * self._stride < self._searched
        again, late, since = (self.held, [], self._searched) if overlaps else ([], self.held, start)
        self.held = []
        self._clipped, clipped = clipped, clipped + self._clipped * (len(self._rows) > BUCKETS)
        self._rows = rows = np.concatenate([self._rows, rows]) if adjoins else rows
        if len(rows) < BUCKETS:
            return late, False
        buckets = bucketize(rows)
        count, loudness = buckets.shape[1], self._background.sift(buckets)
        loud, overlap = np.count_nonzero(loudness > 1), min(count, _OVERLAP_STEPS)
        self._rows = rows[HOP * (count - overlap * (loudness[-1] > 1)) :]
        self._busy = max(0, self._busy + (1 if loud > count - WINDOW_STEPS else -1))
        first, step = stop - (len(rows) - (BUCKETS - HOP) / 2) * self._stride, HOP * self._stride
        self._searched, lasting, self._lasting = first + count * step, self._lasting, []
        if not loud:
            return late, False

        frame = short_frame(self._stride, self._offsets)
        if not frame.can_locate or self._background.covariance is None:
            return late, True
        envelope = np.abs(rows[(BUCKETS - HOP) // 2 :][: HOP * count].reshape(count, -1)) ** 2
        peeling = Peeling(frame, self._background, buckets, envelope, loudness)
        unplaced = peeling.peel()
        # Half the samples are the segment's, which a packet mostly misses.
        faintest = max(1 / DYNAMIC_RANGE, most_splatter(2 * clipped * count / loud, 1))
        heard = _transmitters(peeling, count, faintest)
        for each in heard:
            if np.count_nonzero(each.profile) > count - WINDOW_STEPS and _is_narrow(each):
                self._lasting.append(each.band)
                if any(map(each.band.meets, lasting)):  # The PSD sees all of its band.
                    self._background.include(frame.covariance(each.spectrum))
        excess = (
            envelope.reshape(HOP * count, -1).mean(axis=1, dtype=float) - self._background.power
        )
        excess[excess < self._background.power] = 0
        together = np.sum([each.profile for each in heard], axis=0)
        pieces = (p for h in heard for p in _times_on(h, together, excess, first, self._stride))
        found = []
        for piece in pieces:
            if piece.start > first and (piece.start > since or any(map(piece.meets, again))):
                found.append(piece)
            elif piece.stop > since:
                found.append(piece._replace(start=since))
        if self._busy > LONGEST_PACKET_FRAMES:  # What stays so long is steady.
            self._busy = 0
            self._background.forget()
            self._background.learn(buckets)
        border = self._searched - (overlap - 1) * step
        self.held = [p for p in found if p.start >= border and p.stop > self._searched - step]
        return late + [p for p in found if p not in self.held], unplaced


def _transmitters(peeling: Peeling, steps: int, faintest: float) -> list[_Heard]:
    """The packets of a frame of so many `steps`, once those of one transmitter are joined.

    What has under the share `faintest` of the power of another at the time is a product of that.
    """

    def heard_as(spectrum: np.ndarray, profile: np.ndarray) -> _Heard:
        spectrum = spectrum * (profile.sum() / np.count_nonzero(profile) / spectrum.sum())
        return _Heard(spectrum, Detection(0, 0, *_measured(spectrum), "packet"), profile)

    heard = []
    for packet in peeling.packets:
        profile = np.bincount(peeling.steps, peeling.profile(packet), steps)
        if profile.any():
            heard.append(heard_as(packet.spectrum, profile))
    envelopes = peeling.envelopes() if heard[1:] else np.empty(0)
    while pair := next((p for p in combinations(heard, 2) if _are_one(*p, envelopes)), None):
        heard = [each for each in heard if each is not pair[0] and each is not pair[1]]
        one, other = (each.spectrum * np.count_nonzero(each.profile) for each in pair)
        heard.append(heard_as(one + other, pair[0].profile + pair[1].profile))
    return [each for each in heard if not _is_product(each, heard, faintest)]


def _measured(spectrum: np.ndarray) -> tuple[float, float, float]:
    """It is taken to lie across the edge of the band only if that makes it far narrower."""
    step = 1 / spectrum.size
    usual, across = measure(np.fft.fftshift(spectrum), -0.5, step), measure(spectrum, 0.0, step)
    return across if CONTRAST * across[1] < usual[1] else usual


def _is_narrow(heard: _Heard) -> bool:
    """Whether it leaves some of the buckets empty, which no click does."""
    return heard.band.width * heard.spectrum.size < 2 * BUCKETS


def _is_product(one: _Heard, heard: list[_Heard], faintest: float) -> bool:
    """Whether it is a stronger packet's spur, or the clicks of its switching."""
    others = np.max([h.profile for h in heard if h is not one] + [0 * one.profile], axis=0)
    if np.count_nonzero(one.profile) < WINDOW_STEPS:
        others, faintest = maximum_filter1d(others, 2 * WINDOW_STEPS - 1), 1.0
    products = faintest * others
    if not _is_narrow(one):
        clicks = np.diff(others, prepend=others[0]) ** 2 / (maximum_filter1d(others, 3) + 1e-30)
        products += maximum_filter1d(clicks, 3)
    return bool(one.profile @ one.profile < one.profile @ products)


def _are_one(first: _Heard, second: _Heard, envelopes: np.ndarray) -> bool:
    """They are on together and touch, or are the tones of FSK."""
    (_, low, one), (_, high, other) = sorted((first, second), key=lambda each: each.band.width)
    (a, b), (c, d) = (np.flatnonzero(_is_on(each))[[0, -1]] for each in (one, other))
    common, either = min(b, d) + 1 - max(a, c), max(b, d) + 1 - min(a, c)
    if 2 * common > either and low.meets(high, high.width / 2):
        return True
    if common <= WINDOW_STEPS and either > _OVERLAP_STEPS and (a - c) * (b - d) >= 0:
        return False  # One follows the other, as hops do.
    # Independent signals beat, so their sum is restless. Beside other packets, only turns show.
    weaker, total = np.minimum(one, other), one + other
    both = (CONTRAST**2 * weaker > total) & (2 * total > total.max())
    beats = 2 * weaker[both] * (envelopes[:, both].mean(axis=2) - weaker[both])
    is_constant = np.any(CONTRAST * envelopes[:, both].var(axis=2) < beats, axis=0)
    if 2 * np.count_nonzero(is_constant) > is_constant.size:
        return True
    inner = slice(min(a, c) + WINDOW_STEPS // 2, max(b, d) + 1 - WINDOW_STEPS // 2)
    one, other = one[inner], other[inner]
    is_long = common > 0 and one.size > 2 * WINDOW_STEPS
    return is_long and CONTRAST * np.var(one + other) < np.var(one) + np.var(other)


def _is_on(profile: np.ndarray) -> np.ndarray:
    return 3 * profile > profile @ profile / profile.sum()


def _times_on(
    heard: _Heard, together: np.ndarray, excess: np.ndarray, first: float, stride: int
) -> list[Detection]:
    """A detection for each. `excess` is each row's power over the background, from `first`."""
    _, band, profile = heard
    on, found = _is_on(profile), []
    for start, stop in np.flatnonzero(np.diff(on, prepend=False, append=False)).reshape(-1, 2):
        rows, power = excess[HOP * start : HOP * stop], profile[start:stop].mean()
        middle, length = HOP * (start + stop) / 2, HOP * (stop - start)
        # The window blurs a packet. Its rows do not, if they hold nothing else.
        is_like = power / 2 < rows.mean() < CONTRAST * profile.max()
        if is_like and power > 0.9 * together[start:stop].mean():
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
