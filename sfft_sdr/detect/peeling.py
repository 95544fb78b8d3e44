"""Explains the loud steps of a frame as packets: locate the loudest, subtract them, and go on.

A packet is a spectrum and the steps at which it is on. It is subtracted by adding its covariance to
the background's, so that whitening removes it too.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sfft_sdr.core.jit import kernel
from sfft_sdr.detect.background import Background
from sfft_sdr.detect.locating import locate
from sfft_sdr.detect.options import CONTRAST, DYNAMIC_RANGE, EDGE_EVIDENCE, EVIDENCE
from sfft_sdr.detect.short_frames import WINDOW_STEPS, ShortFrame, middle_rows
from sfft_sdr.detect.whitening import inverse_of, whitened_energies, whitener

_MOST_SEARCHES, _MOST_MISSES = 16, 4
"""In one frame. What is loud after either is left unplaced."""
_SURE = 1.5
"""The loudness that has full evidence. Less, or less than a window long, is no unplaced packet."""


@dataclass(eq=False)
class Packet:
    spectrum: np.ndarray
    covariance: np.ndarray
    misfit: float
    """The power of what is white in the steps at which it was located."""
    on: np.ndarray
    """For each loud step."""
    evidence: float = 0.0


class Peeling:
    """Works on the steps whose `loudness` is over 1. `envelope` has each sample's power."""

    def __init__(
        self,
        frame: ShortFrame,
        background: Background,
        buckets: np.ndarray,
        envelope: np.ndarray,
        loudness: np.ndarray,
    ) -> None:
        assert background.covariance is not None
        self._frame, self._background, self._envelope = frame, background, envelope
        self._steady = background.covariance
        self.steps = steps = np.flatnonzero(loudness > 1)
        self._buckets, self._loudness = buckets.take(steps, axis=1), loudness[steps]
        self._follows = np.append(False, steps[1:] - steps[:-1] == 1)
        self.packets: list[Packet] = []
        gains = frame.spectrum(inverse_of(self._steady)).real
        self._leeway = 1.0 + (CONTRAST * gains < np.sort(gains)[gains.size // 2])
        """Whitening takes most from the bins of strong steady signals, whose power swings."""

    def peel(self) -> bool:
        """Find the `packets`, and say whether one was not placed."""
        loudness, misses = self._loudness, 0
        tried, unplaced = np.zeros((2, self.steps.size), bool)
        for _ in range(_MOST_SEARCHES):
            is_loud = loudness > max(1, loudness.max() / CONTRAST)  # A dip may part two packets.
            runs = np.cumsum(~is_loud | ~self._follows)
            run = is_loud & (runs == runs[loudness.argmax()])
            if not self._place(run):
                tried, misses = tried | run, misses + 1
                unplaced |= run & (run.sum() >= WINDOW_STEPS and loudness[run].max() > _SURE)
            loudness = self._left_over(~tried)
            if loudness.max() <= 1 or misses == _MOST_MISSES:
                break
        for packet in self.packets:
            unplaced &= ~packet.on
        return bool(unplaced.any() or loudness.max() > _SURE)

    def _place(self, run: np.ndarray) -> bool:
        """Add the packets of some loud steps, and say whether there was any."""
        found = self._located(run, None)
        self.packets += found
        for packet in found:
            self._time(packet)
        for packet in found:
            if np.count_nonzero(packet.on ^ run) > max(WINDOW_STEPS, run.sum() / CONTRAST):
                self._refit(packet)
            if packet.evidence < self._least_evidence(packet) or self._is_impulse(packet):
                self.packets.remove(packet)
        return any(packet.on @ run for packet in found if packet in self.packets)

    def _least_evidence(self, packet: Packet) -> float:
        """Half will do for one that is surely there, and has too few samples to give more.

        A doubtful one beside a surer and far stronger is mostly its swing. If not, it stays loud.
        """
        loudness = self._loudness[packet.on]
        is_brief = 0 < loudness.size <= 2 * WINDOW_STEPS and loudness.max() >= CONTRAST
        stronger = (p for p in self.packets if p.spectrum.sum() > CONTRAST * packet.spectrum.sum())
        surest = max((p.evidence for p in stronger if p.on @ packet.on), default=0)
        return min(max(EDGE_EVIDENCE if is_brief else EVIDENCE, surest), 2 * EVIDENCE)

    def _refit(self, packet: Packet) -> None:
        """Fit it afresh, on its own steps and beside all the others, and time it again."""
        if packet.evidence < EDGE_EVIDENCE:
            return
        found = self._located(packet.on, packet)
        if own := [each for each in found if each.spectrum @ packet.spectrum]:
            packet.spectrum = np.sum([each.spectrum for each in own], axis=0)
            packet.covariance = np.sum([each.covariance for each in own], axis=0)
            packet.misfit = own[0].misfit + sum(p.spectrum.sum() for p in found if p not in own)
            self._time(packet)

    def _is_impulse(self, packet: Packet) -> bool:
        """Whether its energy lies in under a quarter of its rows' time, as that of sparks does."""
        turns, usual = self._frame.turns, self._background.power
        rows = self._envelope[self.steps[packet.on]].reshape(-1, turns.size).astype(float)
        excess = rows @ turns - usual
        strong = excess >= min(excess.max(), excess.max() / CONTRAST)
        power, square = max(0.0, excess[strong].mean()), np.mean(rows[strong] ** 2 @ turns)
        # Gaussian noise adds these two terms to the mean square, which they also make scatter.
        return bool(square - 2 * usual**2 - 4 * usual * power > CONTRAST * (power**2 + usual**2))

    def _located(self, run: np.ndarray, without: Packet | None) -> list[Packet]:
        """A packet for each band of the run's spectrum, the strongest first."""
        known, steps = max(self._groups(run, without), key=lambda group: group[1].size)
        frame, found = self._frame, []
        spectrum, misfit = locate(frame, self._buckets.take(steps, axis=1), known, self._leeway)
        rest, total = spectrum * (spectrum > CONTRAST * misfit / frame.bins), spectrum.sum()
        while CONTRAST**2 * rest.sum() > total:
            rest -= (own := _highest_band(rest))
            if CONTRAST**2 * own.sum() > total:
                found.append(Packet(own, frame.covariance(own), misfit, run))
        found.sort(key=lambda packet: -packet.spectrum.sum())
        if found:  # Its skirts are subtracted with it.
            found[0].covariance = frame.covariance(spectrum - sum(p.spectrum for p in found[1:]))
        return found

    def _groups(
        self, chosen: np.ndarray, without: Packet | None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The `chosen` steps in groups that have the same packets on, each with its covariance."""
        others = [packet for packet in self.packets if packet is not without]
        codes = sum((p.on * 2.0**i for i, p in enumerate(others)), np.zeros(chosen.size))
        for code in set(codes[chosen].tolist()):
            steps = np.flatnonzero(chosen & (codes == code))
            present = [packet for packet in others if packet.on[steps[0]]]
            # A larger misfit is another packet, which must stay loud.
            misfit = sum(min(p.misfit, p.spectrum.sum() / DYNAMIC_RANGE) for p in present)
            known = self._steady + misfit * self._frame.white
            yield sum((packet.covariance for packet in present), known), steps

    def _left_over(self, chosen: np.ndarray) -> np.ndarray:
        """How loud each of these steps still is. Where a packet switches, its click is not."""
        loudness = np.zeros(self.steps.size)
        for packet in self.packets:
            chosen = chosen & ~_near_edges(packet.on, self.steps)
        for covariance, steps in self._groups(chosen, None):
            energies = whitened_energies(self._buckets.take(steps, axis=1), whitener(covariance)[0])
            loudness[steps] = self._background.loudness(energies)
        return loudness

    def _time(self, packet: Packet) -> None:
        """Find the steps at which it is on, and the evidence that they give for its band.

        Any excess of power would favour it, so it is weighed against a click, which is white, and
        against a rise of the whole background.
        """
        evidence, white = np.zeros(self.steps.size), self._frame.white
        power = packet.spectrum.sum() + packet.misfit
        models = np.empty((3, *packet.covariance.shape), complex)
        models[0], models[1], models[2] = (
            packet.covariance + packet.misfit * white,
            power * white,
            0,
        )
        for known, steps in self._groups(np.ones(self.steps.size, bool), packet):
            whiteners, logs = whitener((models + known).reshape(-1, *white.shape))
            buckets = self._buckets.take(steps, axis=1)
            energies = whitened_energies(buckets, whiteners).reshape(3, len(known), -1).mean(axis=1)
            misfits = np.minimum(energies - 1, 0) + np.log(np.maximum(energies, 1))
            own, *rivals = known[..., 0].size * misfits + logs.reshape(3, -1).sum(axis=1)[:, None]
            evidence[steps] = (np.minimum(*rivals) - own) / WINDOW_STEPS  # Steps share their rows.
        packet.on = _likeliest(evidence, self._follows)
        packet.evidence = float(evidence @ packet.on)

    def profile(self, packet: Packet) -> np.ndarray:
        """Its power at each step, by least squares, and 0 where it is off."""
        profile, own = np.zeros(self.steps.size), packet.covariance
        for known, steps in self._groups(packet.on, packet):
            inverse = inverse_of(known)
            gain, buckets = inverse @ own, self._buckets[:, steps]
            matched = (buckets @ (gain @ inverse).conj().astype(np.complex64)).view(np.float32)
            heard = np.einsum("btr,btr->t", matched, buckets.view(np.float32))
            information = np.einsum("bik,bki->", gain, gain).real
            profile[steps] = (heard - np.einsum("bii->", gain).real) / information
        most = np.mean(np.abs(self._buckets) ** 2, axis=(0, 2))
        return (packet.spectrum.sum() * profile).clip(0, most)

    def envelopes(self) -> np.ndarray:
        """Each sample's power as it came, and after a Wiener filter has taken out the background.

        That filter also takes out what the background has learnt of a long packet.
        """
        envelope = np.zeros(self._envelope.shape)
        misfit = min(packet.misfit for packet in self.packets) * self._frame.white
        for known, steps in self._groups(np.ones(self.steps.size, bool), None):
            buckets = self._buckets[:, steps]
            steady = buckets @ (inverse_of(known + misfit) @ self._steady).conj()
            envelope[self.steps[steps]] = np.abs(middle_rows(buckets - steady)) ** 2
        return np.array([self._envelope, envelope])


@kernel
def _highest_band(spectrum: np.ndarray) -> np.ndarray:
    """The bins around the peak up to a deep valley or the end of the dynamic range, else 0."""
    band, top = np.zeros(spectrum.size), spectrum.argmax()
    for side in -1, 1:
        valley = spectrum[top]
        for apart in range(spectrum.size):
            i = (top + side * apart) % spectrum.size
            if DYNAMIC_RANGE * spectrum[i] < spectrum[top] or spectrum[i] > CONTRAST**2 * valley:
                break
            band[i], valley = spectrum[i], min(valley, spectrum[i])
    return band


@kernel
def _near_edges(on: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Whether each step shares rows with one at which the packet is on, and one at which not."""
    near = np.zeros(on.size, np.bool_)
    for i in range(on.size):
        count = 0
        for k in range(max(0, i + 1 - WINDOW_STEPS), min(on.size, i + WINDOW_STEPS)):
            count += on[k] and abs(steps[k] - steps[i]) < WINDOW_STEPS
        near[i] = 0 < count < 2 * WINDOW_STEPS - 1
    return near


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
