"""Explains the loud steps of a frame as packets: locate the strongest, subtract it, and go on.

A packet is a row of flat blocks, each with a power, and the steps at which it is on. It is
subtracted by adding its covariance to the background's, so that whitening removes it too.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sfft_sdr.core.jit import kernel
from sfft_sdr.detect.background import Background, inverse_of, whitened_energies, whitener
from sfft_sdr.detect.detection import measure
from sfft_sdr.detect.options import CONTRAST, DYNAMIC_RANGE, EDGE_EVIDENCE
from sfft_sdr.detect.short_frames import BUCKETS, HOP, WINDOW_STEPS, ShortFrame, scatter

_MOST_SEARCHES, _MOST_MISSES = 16, 4
"""In one frame. What is loud after either is left unplaced."""
_SURE = 1.5
"""The loudness that has full evidence. Less, or less than a window long, is no unplaced packet."""
_ROUNDS = 3
_PARTS, _BLOCKS = 4, 12
"""The block that locates a packet is cut into about so many, and its spectrum has so many."""
_LEAST = 0.1 / DYNAMIC_RANGE
"""The share of a packet's power that any block, and its misfit, begin with or keep."""


@dataclass(eq=False)
class Packet:
    firsts: np.ndarray
    """Those of its blocks, in bins. The last block is white: it is the *misfit* of the others."""
    widths: np.ndarray
    powers: np.ndarray
    blocks: np.ndarray
    """Their covariances."""
    on: np.ndarray
    """For each loud step."""
    whole_frames: int = 0
    """Through how many it has stayed on."""

    @property
    def power(self) -> float:
        return float(self.powers[:-1].sum())

    @property
    def fits(self) -> bool:
        return bool(CONTRAST * self.powers[-1] < self.power)

    def covariance(self, most_misfit: float = 1 / DYNAMIC_RANGE) -> np.ndarray:
        """A larger misfit is another packet, which must stay loud."""
        powers = np.append(self.powers[:-1], min(self.powers[-1], most_misfit * self.power))
        return _weighted(self.blocks, powers)

    def measure(self) -> tuple[float, float, float]:
        """It is taken to lie across the edge of the band only if that makes it far narrower."""
        bins, results = int(self.widths[-1]), []
        for edge in bins // 2, 0:
            firsts = (self.firsts[:-1] - edge) % bins
            slopes, low = self.powers[:-1] / self.widths[:-1], firsts.min()
            slopes[slopes < min(CONTRAST * self.powers[-1] / bins, slopes.max() / CONTRAST)] = 0
            edges = np.append(firsts, firsts + self.widths[:-1]) - low
            spectrum = np.bincount(edges, np.append(slopes, -slopes)).cumsum()
            results.append(measure(spectrum, int(low + edge) / bins, 1 / bins))
        return *results[CONTRAST * results[1][1] < results[0][1]][:2], self.power

    def absorb(self, other: "Packet") -> None:
        on = self.on | other.on
        own, theirs = (each.on.sum() / on.sum() * each.powers for each in (self, other))
        self.powers, self.on = np.append(theirs[:-1], own), on
        self.firsts = np.append(other.firsts[:-1], self.firsts)
        self.widths = np.append(other.widths[:-1], self.widths)
        self.blocks = np.concatenate([other.blocks[:-1], self.blocks])


class Peeling:
    """Works on the steps that are `loud`. `envelope` has the power of each step's samples."""

    def __init__(
        self,
        frame: ShortFrame,
        background: Background,
        buckets: np.ndarray,
        envelope: np.ndarray,
        loud: np.ndarray,
    ) -> None:
        self._frame, self._background = frame, background
        self._buckets, self._envelope = buckets[:, loud], envelope[loud]
        self.steps = steps = np.flatnonzero(loud)
        self._follows = np.diff(steps, prepend=-2) == 1
        self.packets: list[Packet] = []
        self.unplaced = np.zeros(steps.size, bool)

    def peel(self, known: list[Packet]) -> None:
        """Find the `packets`. The `known` ones, from the frame before, are tried first."""
        self.packets = [replace(packet, on=~self.unplaced) for packet in known]
        self._refit(self.packets.copy())
        tried, is_stale, misses = self.unplaced.copy(), False, 0
        for search in range(_MOST_SEARCHES + 1):
            loudness = self._left_over(~tried)
            if not loudness.max() > 1 or search == _MOST_SEARCHES or misses == _MOST_MISSES:
                self.unplaced |= loudness > _SURE
                break
            runs = np.cumsum((loudness <= 1) | ~self._follows)
            run = (loudness > 1) & (runs == runs[loudness.argmax()])
            if is_stale and self.packets[-1].on[run].any():  # It may have hidden an earlier one.
                self._refit(self.packets.copy())
                is_stale = False
                continue
            packet, is_placed = self._place(run)
            if is_placed:
                self.packets.append(packet)
                is_stale = len(self.packets) > 1
            else:
                tried, misses = tried | run | packet.on, misses + 1
                self.unplaced |= run & (run.sum() >= WINDOW_STEPS and loudness.max() > _SURE)
        count = np.sum([packet.on for packet in self.packets], axis=0)
        if is_stale:
            self._refit([packet for packet in self.packets[:-1] if count[packet.on].max() > 1])
        self.unplaced &= count == 0

    def profile(self, packet: Packet) -> np.ndarray:
        """Its power at each step, by least squares, and 0 where it is off."""
        profile, own = np.zeros(self.steps.size), packet.covariance()
        for known, steps in self._groups(packet.on, packet):
            inverse = inverse_of(known)
            gain, buckets = inverse @ own, self._buckets[:, steps]
            matched = (buckets @ (gain @ inverse).conj().astype(np.complex64)).view(np.float32)
            heard = np.einsum("btr,btr->t", matched, buckets.view(np.float32))
            information = np.einsum("bik,bki->", gain, gain).real
            profile[steps] = (heard - np.einsum("bii->", gain).real) / information
        return packet.power * profile.clip(0)

    def _place(self, run: np.ndarray) -> tuple[Packet, bool]:
        evidence, packet = self._locate(run)
        beyond = packet.on & ~run
        if np.count_nonzero(beyond & ~self._follows) > 1 and beyond.sum() > run.sum():
            evidence, packet = self._locate(packet.on)  # A train tells more than one packet.
        if evidence < EDGE_EVIDENCE or not (packet.on & run).any() or self._is_impulse(packet):
            return packet, False
        self._fit(packet, _ROUNDS)
        return packet, True

    def _refit(self, packets: list[Packet]) -> None:
        """Time and fit each again beside the others, and drop it if it then lacks evidence."""
        for packet in packets:
            if self._time(packet) > EDGE_EVIDENCE / 2:
                self._fit(packet, 1)
                if not packet.fits:  # It was located in another's glare.
                    at = self.packets.index(packet)
                    del self.packets[at]
                    again, is_placed = self._place(packet.on)
                    is_better = is_placed and again.powers[-1] < packet.powers[-1]
                    self.packets.insert(at, again if is_better else packet)
            else:
                self.packets.remove(packet)

    def _is_impulse(self, packet: Packet) -> bool:
        """Whether its energy lies in under a quarter of its rows' time, as that of sparks does."""
        turns, usual = self._frame.turns, self._background.power
        rows = self._envelope[packet.on].reshape(-1, turns.size).astype(float)
        rows = rows[CONTRAST * (rows @ turns - usual) >= np.max(rows @ turns - usual)]
        power = max(0.0, np.mean(rows @ turns) - usual) if len(rows) else np.inf
        # Gaussian noise adds these two terms to the mean square, which they also make scatter.
        square = np.mean(rows**2 @ turns) - 2 * usual**2 - 4 * usual * power if len(rows) else 0.0
        return bool(square > CONTRAST * (power**2 + usual**2))

    def _groups(
        self, chosen: np.ndarray, without: Packet | None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The `chosen` steps in groups that have the same packets on, each with its covariance."""
        others = [(p.on, p.covariance()) for p in self.packets if p is not without]
        codes = sum((on * 2.0**i for i, (on, _) in enumerate(others)), np.zeros(chosen.size))
        for code in set(codes[chosen].tolist()):
            steps = np.flatnonzero(chosen & (codes == code))
            present = (covariance for on, covariance in others if on[steps[0]])
            yield sum(present, np.asarray(self._background.covariance)), steps

    def _left_over(self, chosen: np.ndarray) -> np.ndarray:
        """How loud each of these steps still is. Where a packet switches, its click is not.

        That holds unless the packet has left much of the power unexplained.
        """
        loudness = np.zeros(self.steps.size)
        for packet in (p for p in self.packets if p.fits):
            on = self.steps[packet.on]
            edges = on[(np.diff(on, prepend=-2) > 1) | (np.diff(on, append=np.inf) > 1)]
            chosen = chosen & (np.abs(self.steps[:, None] - edges).min(axis=1) >= WINDOW_STEPS - 1)
        for covariance, steps in self._groups(chosen, None):
            energies = whitened_energies(self._buckets[:, steps], whitener(covariance)[0])
            loudness[steps] = self._background.loudness(energies)
        return loudness

    def _locate(self, run: np.ndarray) -> tuple[float, Packet]:
        """The likeliest packet for some loud steps, after the evidence for it."""
        known, steps = max(self._groups(run, None), key=lambda group: group[1].size)
        sums = scatter(self._buckets[:, steps])
        blocks = self._frame.best_blocks(sums, steps.size, inverse_of(known))
        tried: list[tuple[float, Packet]] = []
        is_wide = self._frame.widths[blocks[0][0]] > self._frame.bins / BUCKETS
        for block in blocks:
            tried.append(self._widened(*block, run))
            evidence, best = max(tried, key=lambda pair: pair[0])
            is_weak = evidence < EDGE_EVIDENCE and steps.size > WINDOW_STEPS
            if not (is_weak or (is_wide and len(tried) == 1) or best.powers[-1] > best.power):
                break
        if best is not tried[0][1] and best.fits:  # Its blocks may be too coarse for its edges.
            (centre, width, power), frame = best.measure(), self._frame
            rung = frame.rung_near(width * frame.bins / 2)
            first = round(centre * frame.bins - frame.widths[rung] / 2)
            tried.append(self._widened(rung, first, power, run))
        return max(tried, key=lambda pair: pair[0])

    def _widened(
        self, rung: int, first: int, power: float, run: np.ndarray
    ) -> tuple[float, Packet]:
        """A packet's few samples may favour a part of its band, which then does not fit."""
        widths, packet = self._frame.widths, self._shaped(rung, first, power, run)
        evidence = self._time(packet)
        if not packet.fits and (packet.on & run).any() and (run & ~packet.on).sum() > WINDOW_STEPS:
            self._fit(alone := replace(packet), _ROUNDS)  # The run may hold others after it.
            if alone.fits and evidence > EDGE_EVIDENCE:
                return evidence, alone
        if not packet.fits:
            for i in (self._frame.rung_near(times * widths[rung]) for times in (2, 4)):
                wider = self._shaped(i, first - (widths[i] - widths[rung]) // 2, power, run)
                if wider.fits:
                    return self._time(wider), wider
        return evidence, packet

    def _shaped(self, rung: int, first: int, power: float, run: np.ndarray) -> Packet:
        """A flat block, cut into finer ones and given room for skirts, whose powers are fitted."""
        frame = self._frame
        width = int(frame.widths[rung])
        fine = frame.rung_near(width / _PARTS)
        part, count = int(frame.widths[fine]), min(_BLOCKS, frame.bins // frame.widths[fine])
        firsts = first + (width - count * part) // 2 + part * np.arange(count)
        distances = np.abs(firsts - first + (part - width) / 2)
        shape = np.clip(2 - 3 * distances / (width + 1), _LEAST, 1)
        rungs, firsts = np.append(np.full(count, fine), frame.widths.size - 1), np.append(firsts, 0)
        powers = power * np.append(shape / shape.sum(), DYNAMIC_RANGE**-0.5)
        packet = Packet(firsts, frame.widths[rungs], powers, frame.blocks(rungs, firsts), run)
        self._fit(packet, _ROUNDS)
        return packet

    def _fit(self, packet: Packet, rounds: int) -> None:
        """Move its powers towards the most likely ones, on the steps at which it is on."""
        groups = [
            (c, scatter(self._buckets[:, s]), s.size) for c, s in self._groups(packet.on, packet)
        ]
        blocks = packet.blocks.reshape(len(packet.blocks), -1).view(float)
        for _ in range(rounds):
            own, heard, expected = _weighted(packet.blocks, packet.powers), 0.0, 0.0
            for known, sums, count in groups:
                inverse = inverse_of(known + own)
                heard += blocks @ (inverse @ sums @ inverse).view(float).ravel()
                expected += count * (blocks @ inverse.view(float).ravel())
            packet.powers = packet.powers * np.clip(heard / expected, CONTRAST**-2, CONTRAST**2)
            packet.powers[-1] = max(packet.powers[-1], _LEAST * packet.power)

    def _time(self, packet: Packet) -> float:
        """Find the steps at which it is on, and return the evidence that they give for its band.

        Any excess of power would favour it, so it is weighed against a click, which is white, and
        against a rise of the whole background.
        """
        evidence = np.zeros(self.steps.size)
        models = packet.covariance(np.inf), packet.powers.sum() * self._frame.white, 0
        for known, steps in self._groups(np.ones(self.steps.size, bool), packet):
            buckets = self._buckets[:, steps]
            own, *rivals = (_misfit(buckets, known + model) for model in models)
            evidence[steps] = (np.minimum(*rivals) - own) * HOP / BUCKETS  # Steps share their rows.
        packet.on = _likeliest(evidence, self._follows)
        return float(evidence[packet.on].sum())


def _weighted(blocks: np.ndarray, powers: np.ndarray) -> np.ndarray:
    parts = powers @ blocks.reshape(len(blocks), -1).view(float)
    return parts.view(complex).reshape(blocks.shape[1:])


def _misfit(buckets: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Minus each step's log-likelihood, if the covariance may be scaled up."""
    white, log_determinant = whitener(covariance)
    energy = np.add.reduce(whitened_energies(buckets, white), dtype=float) / BUCKETS
    misfit = np.minimum(energy - 1, 0) + np.log(np.maximum(energy, 1))
    return BUCKETS * buckets.shape[2] * misfit + log_determinant


@kernel
def _likeliest(evidence: np.ndarray, follows: np.ndarray) -> np.ndarray:
    """The steps whose evidence adds up to most, if switching within a loud run has a cost."""
    cost, off, on = EDGE_EVIDENCE / 4, 0.0, -np.inf
    came_from_on, states = np.empty((evidence.size, 2), np.bool_), np.empty(evidence.size, np.bool_)
    for i in range(evidence.size):
        stopping, staying = (on - cost, on) if follows[i] else (on, on - cost)
        starting = off - (2 * cost if follows[i] else cost)
        came_from_on[i, 0], came_from_on[i, 1] = stopping > off, staying > starting
        off, on = max(off, stopping), max(staying, starting) + evidence[i]
    state = on > off
    for i in range(evidence.size - 1, -1, -1):
        states[i], state = state, came_from_on[i, 1 if state else 0]
    return states
