"""Packets: a sparse FFT of what has changed.

Whitening by the background takes the steady signals out of the sample sets. The steps that are
still loud are then explained as packets, wherever in a frame they fall.
"""

from itertools import combinations

import numpy as np
from scipy import ndimage

from sfft_sdr.detect.background import Background
from sfft_sdr.detect.detection import Detection
from sfft_sdr.detect.options import CONTRAST, DYNAMIC_RANGE, LONGEST_PACKET_FRAMES
from sfft_sdr.detect.peeling import Packet, Peeling
from sfft_sdr.detect.short_frames import BUCKETS, HOP, bucketize, short_frame

_WINDOW_STEPS = BUCKETS // HOP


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
        rows = np.concatenate([self._rows, rows]) if adjoins else rows
        self._rows = rows
        if len(rows) < BUCKETS:
            return [], False
        buckets = bucketize(rows)
        count = buckets.shape[1]
        self._rows = rows[HOP * count :]
        loud = self._loud_steps(buckets)
        known, self._ongoing = self._ongoing, []
        self._busy = self._busy + 1 if 2 * loud.sum() > count else 0
        if not loud.any():
            return [], False

        steps = np.flatnonzero(loud)
        frame = short_frame(self._stride, self._offsets)
        peeling = Peeling(frame, self._background, buckets[:, loud], steps)
        peeling.peel(known if loud[0] else [])
        first = stop - (len(rows) - (BUCKETS - HOP) / 2) * self._stride
        found = [
            detection
            for packet, profile in _transmitters(peeling, rows).items()
            for detection in _detections(packet, profile, first, HOP * self._stride)
        ]
        if loud[-1]:
            self._ongoing = [p for p in peeling.packets if p.on[-1]]
            if not loud[: -_WINDOW_STEPS - 2].all() and not loud[-_WINDOW_STEPS - 2]:
                # It has only just begun, so the next frame will tell more of its band.
                self._ongoing = []
                self._rows = rows[HOP * (count - _WINDOW_STEPS - 2) :]
        if self._busy > LONGEST_PACKET_FRAMES:  # What stays so long is steady.
            self._background, self._ongoing, self._busy = Background(len(self._offsets)), [], 0
            self._background.learn(buckets)
        return found, bool(peeling.unplaced.any())

    def _loud_steps(self, buckets: np.ndarray) -> np.ndarray:
        """Find them, and learn the background from the others."""
        if self._background.covariance is None:
            return self._first_loud_steps(buckets)
        energies = self._background.energies(buckets)
        if CONTRAST * np.sort(energies.mean(axis=0))[energies.shape[1] // 2] < 1:
            self._background = Background(len(self._offsets))  # What it held has gone.
            return self._first_loud_steps(buckets)
        loud = self._background.loudness(energies) > 1
        _learn(self._background, buckets, loud | _is_raised(energies))
        return loud

    def _first_loud_steps(self, buckets: np.ndarray) -> np.ndarray:
        """With no background yet, the half of the steps that holds the least stands in for it.

        That is the one whose covariance has the smallest determinant, of the quietest and of four
        that are consecutive.
        """
        count = buckets.shape[1]
        halves = [np.sum(np.abs(buckets) ** 2, axis=(0, 2)).argsort()[: count // 2]]
        halves += [(np.arange(count // 2) + quarter * count // 4) % count for quarter in range(4)]
        trials = [Background(len(self._offsets)) for _ in halves]
        for trial, half in zip(trials, halves, strict=True):
            trial.learn(buckets[:, half])
        best, loud = min(trials, key=lambda trial: trial.log_determinant), np.zeros(count, bool)
        if best.covariance is not None:
            loud = best.loudness(best.energies(buckets)) > 1
        _learn(self._background, buckets, loud)
        if self._background.covariance is None and loud.any():
            self._background = best
        return loud


def _is_raised(energies: np.ndarray) -> np.ndarray:
    """The steps that are well over the quieter ones. A train that was learnt is thus unlearnt."""
    means = energies.mean(axis=0)
    return means > CONTRAST**0.5 * np.sort(means)[means.size // 4]


def _learn(background: Background, buckets: np.ndarray, loud: np.ndarray) -> None:
    """From the steps that are neither `loud` nor next to one that is."""
    if not loud.any():
        background.learn(buckets)
    elif (quiet := ~ndimage.binary_dilation(loud)).any():
        background.learn(buckets[:, quiet])


def _transmitters(peeling: Peeling, rows: np.ndarray) -> dict[Packet, np.ndarray]:
    """Each packet with its power at each step, once those of one transmitter are joined."""
    count = (len(rows) - BUCKETS) // HOP + 1
    envelope = np.abs(rows[(BUCKETS - HOP) // 2 :][: HOP * count].reshape(count, -1)) ** 2

    def profile_of(packet: Packet) -> np.ndarray:
        profile = np.zeros(count)
        profile[peeling.steps] = peeling.profile(packet) * packet.spectrum.sum()
        return profile

    profiles = {packet: profile_of(packet) for packet in peeling.packets}
    while pair := next(
        (p for p in combinations(profiles, 2) if _are_one(p, profiles, envelope)), None
    ):
        peeling.join(*pair)
        profiles[pair[0]] += profiles.pop(pair[1])
    strongest = np.max([*profiles.values()], axis=0, initial=0)
    return {
        p: each for p, each in profiles.items() if DYNAMIC_RANGE * each @ each > each @ strongest
    }


def _are_one(
    pair: tuple[Packet, Packet], profiles: dict[Packet, np.ndarray], envelope: np.ndarray
) -> bool:
    """Whether they have one band, or are on at the same time and touch or take turns as FSK does."""
    one, other = (profiles[packet] for packet in pair)
    if not (one.any() and other.any()):
        return False
    (a, b), (c, d) = (np.flatnonzero(each)[[0, -1]] for each in (one, other))
    start, stop = max(a, c), min(b, d) + 1
    low, high = sorted(
        (Detection(0, 0, *p.measure(), "packet") for p in pair), key=lambda d: d.width
    )
    if high.width < 2 * low.width and abs(high.centre - low.centre) < low.width / CONTRAST:
        return True
    if low.meets(high) and low.power < high.power and start < stop:
        return True
    if 2 * (stop - start) < max(b, d) + 1 - min(a, c):
        return False
    if low.meets(high, high.width / 8):
        return True
    both = ndimage.binary_erosion((one > 0) & (other > 0), iterations=_WINDOW_STEPS // 2)
    if both.any():  # Independent signals would beat, and the tones of FSK do not.
        total, weaker = envelope[both].mean(), min(one[both].mean(), other[both].mean())
        if 2 * envelope[both].var(axis=1).mean() < weaker * (total - weaker):
            return True
    inner = slice(start + _WINDOW_STEPS, stop - _WINDOW_STEPS)
    busy = (one + other)[inner] > (one + other).max() / CONTRAST
    one, other = one[inner][busy], other[inner][busy]
    return one.size > 2 * _WINDOW_STEPS and 3 * np.var(one + other) < np.var(one) + np.var(other)


def _detections(packet: Packet, profile: np.ndarray, first: float, hop: int) -> list[Detection]:
    """One for each time that it is on. The first step stands for `hop` samples from `first` on."""
    centre, width, _ = packet.measure()
    on = 3 * profile > profile @ profile / profile.sum()
    edges = np.flatnonzero(np.diff(on, prepend=False, append=False)).reshape(-1, 2)
    return [
        Detection(
            first + hop * start,
            first + hop * stop,
            centre,
            width,
            float(profile[start:stop].mean()),
            "packet",
        )
        for start, stop in edges.tolist()
    ]
