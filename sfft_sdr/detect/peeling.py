"""Explains the loud steps of a frame as packets: locate the strongest, subtract it, and go on.

A packet is a power spectrum and the steps at which it is on. It is subtracted by adding its
covariance to the background's, so that whitening removes it too.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from sfft_sdr.detect.background import Background, inverse_of, whitened_energies, whitener
from sfft_sdr.detect.detection import measure
from sfft_sdr.detect.options import CONTRAST, DYNAMIC_RANGE, EDGE_EVIDENCE
from sfft_sdr.detect.short_frames import (
    BUCKETS,
    HOP,
    STEPS_PER_SNAPSHOT,
    ShortFrame,
    scatter,
    whitened_norm,
)

_MOST_SEARCHES = 8
"""In one frame. What is loud after these is left unplaced."""
_ROUNDS = 3
_LEAST = 0.1 / DYNAMIC_RANGE
"""The share of a packet's power that its spectrum is allowed not to describe."""


@dataclass(eq=False)
class Packet:
    spectrum: np.ndarray
    covariance: np.ndarray
    smoothing: int
    """The finest detail of its spectrum, in bins."""
    on: np.ndarray
    """For each loud step."""
    misfit: float
    """The power, taken for white, that its spectrum does not describe."""

    def measure(self) -> tuple[float, float, float]:
        """It is taken to lie across the edge of the band only if that makes it far narrower."""
        bins = self.spectrum.size
        centred = measure(np.roll(self.spectrum, bins // 2), -0.5, 1 / bins)
        across = measure(self.spectrum, 0.0, 1 / bins)
        return across if CONTRAST * across[1] < centred[1] else centred


class Peeling:
    """`buckets` are those of the loud steps, and `steps` numbers them in time."""

    def __init__(
        self, frame: ShortFrame, background: Background, buckets: np.ndarray, steps: np.ndarray
    ) -> None:
        self._frame, self._background, self._buckets, self.steps = frame, background, buckets, steps
        self.packets: list[Packet] = []
        self.unplaced = np.zeros(steps.size, bool)

    def peel(self, known: list[Packet]) -> None:
        """Find the `packets`. The `known` ones, from the frame before, are tried first."""
        self.packets = [replace(packet, on=~self.unplaced) for packet in known]
        self._refit(self.packets.copy(), EDGE_EVIDENCE / 2)
        tried = self.unplaced.copy()
        for _ in range(_MOST_SEARCHES):
            loudness = self._left_over() * ~tried
            if loudness.max() <= 1:
                break
            run = self._run_around(loudness > 1, int(loudness.argmax()))
            packet = self._locate(run)
            evidence = self._time(packet)
            if np.count_nonzero(packet.on & ~run) > np.count_nonzero(run):
                packet = self._locate(packet.on)  # A train tells more than one of its packets.
                evidence = self._time(packet)
            is_placed = evidence > EDGE_EVIDENCE and (packet.on & run).any()
            if is_placed and not self._is_impulse(packet) and self._fit(packet, _ROUNDS):
                self.packets.append(packet)
            else:
                tried |= run
                self.unplaced |= run & (
                    run.sum() >= BUCKETS // HOP
                )  # Less than a window is no packet.
        else:
            self.unplaced |= (self._left_over() > 1) & ~tried
        if len(self.packets) > len(known):
            crowded = np.sum([packet.on for packet in self.packets], axis=0) > 1
            self._refit([p for p in self.packets if (p.on & crowded).any()], EDGE_EVIDENCE / 2)
        self.unplaced &= ~np.any([packet.on for packet in self.packets], axis=0)

    def profile(self, packet: Packet) -> np.ndarray:
        """Its power at each step, over that of its spectrum, and 0 where it is off."""
        profile = np.zeros(self.steps.size)
        for covariance, steps in self._groups(packet.on, packet):
            inverse = inverse_of(covariance)
            gain = inverse @ packet.covariance
            buckets = self._buckets[:, steps]
            heard = np.sum((buckets.conj() @ (gain @ inverse)) * buckets, axis=(0, 2)).real
            information = np.sum(gain * gain.transpose(0, 2, 1)).real
            profile[steps] = (heard - np.einsum("bii", gain).real.sum()) / information
        return profile.clip(0)

    def join(self, packet: Packet, other: Packet) -> None:
        """Make two packets one."""
        self.packets.remove(other)
        on = packet.on | other.on
        shares = (each.on.sum() / on.sum() * each.spectrum for each in (packet, other))
        packet.on = on
        self._set_spectrum(packet, np.add(*shares))

    def _refit(self, packets: list[Packet], least: float) -> None:
        """Time and fit each again beside the others, and drop it if it then lacks evidence."""
        for packet in packets:
            if not (self._time(packet) > least and self._fit(packet, 1)):
                self.packets.remove(packet)

    def _is_impulse(self, packet: Packet) -> bool:
        """Whether its energy lies in a few of the sample sets, as that of a spark does."""
        usual = np.einsum("bii->i", np.asarray(self._background.covariance)).real
        excess = np.mean(np.sum(np.abs(self._buckets[:, packet.on]) ** 2, axis=0), axis=0) - usual
        return bool(3 * excess.clip(0).sum() ** 2 < excess.size * np.sum(excess.clip(0) ** 2))

    def _groups(
        self, chosen: np.ndarray, without: Packet | None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The `chosen` steps in groups that have the same packets on, each with its covariance."""
        others = [packet for packet in self.packets if packet is not without]
        codes = sum((p.on * 2.0**i for i, p in enumerate(others)), np.zeros(chosen.size))
        for code in set(codes[chosen].tolist()):
            steps = np.flatnonzero(chosen & (codes == code))
            present = (packet.covariance for packet in others if packet.on[steps[0]])
            yield sum(present, np.asarray(self._background.covariance)), steps

    def _left_over(self) -> np.ndarray:
        """How loud each step still is. Where a packet switches, its click is left over."""
        loudness, clear = np.zeros(self.steps.size), np.ones(self.steps.size, bool)
        for packet in self.packets:
            on = self.steps[packet.on]
            edges = on[(np.diff(on, prepend=-2) > 1) | (np.diff(on, append=np.inf) > 1)]
            clear &= np.abs(self.steps[:, None] - edges).min(axis=1) >= BUCKETS // HOP - 1
        for covariance, steps in self._groups(clear, None):
            energies = whitened_energies(self._buckets[:, steps], whitener(covariance)[0])
            loudness[steps] = self._background.loudness(energies)
        return loudness

    def _run_around(self, loud: np.ndarray, step: int) -> np.ndarray:
        runs = np.cumsum(~loud | (np.diff(self.steps, prepend=0) > 1))
        return loud & (runs == runs[step])

    def _heard(
        self, groups: list[tuple[np.ndarray, np.ndarray, int]], added: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each bin's whitened energy, and what the model expects of it."""
        heard = expected = np.zeros_like(groups[0][0])
        for covariance, sums, count in groups:
            inverse = inverse_of(covariance + added)
            heard, expected = heard + inverse @ sums @ inverse, expected + count * inverse
        return self._frame.spectrum(heard), self._frame.spectrum(expected)

    def _summed(
        self, chosen: np.ndarray, without: Packet | None
    ) -> list[tuple[np.ndarray, np.ndarray, int]]:
        groups = self._groups(chosen, without)
        return [(known, scatter(self._buckets[:, steps]), steps.size) for known, steps in groups]

    def _locate(self, run: np.ndarray) -> Packet:
        """A packet for a loud run: the best flat block, with soft edges, and then its shape."""
        groups = self._summed(run, None)
        heard, expected = self._heard(groups, 0.0)
        inverse = inverse_of(max(groups, key=lambda group: group[2])[0])
        first, width = self._frame.best_block(heard, expected, inverse)
        bins = self._frame.bins
        distance = np.abs((np.arange(bins) - first - (width - 1) / 2 + bins / 2) % bins - bins / 2)
        core = np.clip(2 - 3 * distance / (width + 1), 0, 1)
        shape = np.where(distance < 1.5 * width + 3, core + _LEAST, 0)
        unit = self._frame.covariance(shape)
        power = (heard - expected) @ shape / (run.sum() * whitened_norm(inverse, unit) ** 2)
        spectrum = shape * max(power, 1e-30)
        packet = Packet(spectrum, unit, width // 3 | 1, run, spectrum.sum() / DYNAMIC_RANGE**0.5)
        self._fit(packet, _ROUNDS)
        return packet

    def _fit(self, packet: Packet, rounds: int) -> bool:
        """Move its spectrum towards the most likely one, on the steps at which it is on."""
        if not packet.on.any():
            return False
        groups, spectrum = self._summed(packet.on, packet), packet.spectrum
        for _ in range(rounds):
            covariance = self._frame.covariance(spectrum + packet.misfit / spectrum.size)
            heard, expected = self._heard(groups, covariance)
            packet.misfit = max(
                packet.misfit * heard.sum() / expected.sum(), _LEAST * spectrum.sum()
            )
            heard, expected = ndimage.uniform_filter1d(
                [heard * spectrum, expected * spectrum], packet.smoothing, mode="wrap"
            )
            ratio = np.divide(heard, expected, out=np.zeros_like(heard), where=expected > 0)
            spectrum = spectrum * ratio.clip(1 / CONTRAST**2, CONTRAST**2)
        self._set_spectrum(packet, spectrum)
        return True

    def _set_spectrum(self, packet: Packet, spectrum: np.ndarray) -> None:
        """A larger misfit is another packet, which must stay loud."""
        misfit = min(packet.misfit, spectrum.sum() / DYNAMIC_RANGE)
        packet.spectrum = spectrum
        packet.covariance = self._frame.covariance(spectrum + misfit / spectrum.size)

    def _time(self, packet: Packet) -> float:
        """Find the steps at which it is on, and return the evidence that they give for its band.

        Any excess of power would favour it, so it is weighed against a click, which is white, and
        against a rise of the whole background.
        """
        evidence = np.zeros(self.steps.size)
        flat = self._frame.white
        click = (packet.spectrum.sum() + packet.misfit) * flat
        whole = self._frame.covariance(packet.spectrum) + packet.misfit * flat
        for known, steps in self._groups(np.ones(self.steps.size, bool), packet):
            buckets = self._buckets[:, steps]
            own, *rivals = (_misfit(buckets, known + added) for added in (whole, click, 0))
            evidence[steps] = np.minimum(*rivals) - own
        evidence /= 2 * STEPS_PER_SNAPSHOT  # The window leaves half the buckets independent.
        runs = np.cumsum(np.diff(self.steps, prepend=0) > 1)
        packet.on = _likeliest(evidence, runs)
        return float(evidence[packet.on].sum())


def _misfit(buckets: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Minus each step's log-likelihood, if the covariance may be scaled up."""
    white, log_determinant = whitener(covariance)
    energy = whitened_energies(buckets, white).mean(axis=0, dtype=float)
    misfit = np.minimum(energy - 1, 0) + np.log(np.maximum(energy, 1))
    return BUCKETS * buckets.shape[2] * misfit + log_determinant


def _likeliest(evidence: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """The steps whose evidence adds up to most, if each start and stop within a run has a cost."""
    cost, off, on, choices = EDGE_EVIDENCE / 4, 0.0, -np.inf, []
    for value, is_first in zip(evidence.tolist(), np.diff(runs, prepend=-1).tolist(), strict=True):
        if is_first:
            choices.append((on > off, on > off))
            off, on = max(off, on), max(off, on) - cost + value
        else:
            choices.append((on - cost > off, on > off - 2 * cost))
            off, on = max(off, on - cost), max(on, off - 2 * cost) + value
    states = [on > off]
    for choice in choices[:0:-1]:
        states.append(choice[states[-1]])
    return np.array(states[::-1])
