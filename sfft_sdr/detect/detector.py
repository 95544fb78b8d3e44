"""The detector: it remembers the last frames, and finds all that they hold."""

from typing import Literal, NamedTuple

import numpy as np

from sfft_sdr.detect.artefacts import is_at_centre
from sfft_sdr.detect.carriers import from_lines_alone
from sfft_sdr.detect.detection import Detection
from sfft_sdr.detect.joining import chain, join, refutes
from sfft_sdr.detect.memory import Memory
from sfft_sdr.detect.options import (
    CONTRAST,
    DYNAMIC_RANGE,
    MEMORY_FRAMES,
    PAUSE_FRAMES,
    PAUSE_SECONDS,
    SURVEY_FRAMES,
    SURVEY_SECONDS,
)
from sfft_sdr.detect.packets import PacketFinder
from sfft_sdr.detect.short_frames import BUCKETS, HOP
from sfft_sdr.detect.survey import Surveyor
from sfft_sdr.measure.layout import Measurement
from sfft_sdr.measure.lines import Lines

Reason = Literal["packet", "clipped", "crowded", "unexplained", "unresolved"]

_TOLERANCE = 2.0
"""Two sets of samples may disagree by this ratio on the power of the same signals."""


class Findings(NamedTuple):
    """What the newest frame holds."""

    present: list[tuple[Detection, float]]
    """Each signal and artefact, with its mean power over the frame."""
    packets: list[Detection]
    reason: Reason | None
    """Why the frame may hold more."""
    survey: list[Detection] | None
    """Now and then, all that the memory holds."""


class Detector:
    """For measurements that are laid out as the `first` is, of one band."""

    def __init__(self, first: Measurement) -> None:
        self._shape, self._n = _shape(first), first.frame.n
        self.pause = max(PAUSE_SECONDS * first.frame.sample_rate, PAUSE_FRAMES * self._n)
        self._interval = max(1, min(SURVEY_FRAMES, int(SURVEY_SECONDS / first.frame.seconds)))
        self._frames = self._now = 0
        self._stride = self._n // len(first.rows)
        self._finder = PacketFinder(self._stride, first.offsets)
        self._surveyor = Surveyor(Memory(first)) if first.psd else None
        self._trains: list[Detection] = []
        """What was found frame by frame, each joined with what continued it."""

    def suits(self, measurement: Measurement) -> bool:
        return _shape(measurement) == self._shape

    def add(self, measurement: Measurement, start: int, *, adjoins: bool) -> Findings:
        """Take in the next frame, whose new samples begin at the time `start`."""
        self._now, self._frames = start + self._n - measurement.frame.repeated, self._frames + 1
        self._trains = [t for t in self._trains if t.stop > self._now - MEMORY_FRAMES * self._n]
        is_due = self._frames % self._interval == 0 or self._frames in (1, 2, 4, 8)
        lines, surveyor = measurement.lines, self._surveyor
        if surveyor is None:
            found = self._from_lines(measurement, start)
            is_whole = lines and lines.resolved and lines.white and lines.validated
            present, survey = [(each, each.power) for each in found], self._trains.copy()
            return Findings(
                present, [], None if is_whole else "unresolved", survey if is_due else None
            )

        packets, unplaced = self._packets(measurement, start, adjoins)
        memory = surveyor.memory
        memory.add(measurement, start, self._now)
        steady = surveyor.survey() if is_due else None
        if not is_due:
            surveyor.follow()
        noise, brief = float(memory.floor.sum() * memory.levels[-1]), packets + self._finder.held
        is_lined = lines is not None and _is_lined(lines, noise)
        if is_lined:
            brief = brief + self._from_lines(measurement, start)
        present = self._in_frame(surveyor.present(), brief)

        listed = noise + sum(power for each, power in present if each.kind != "passband")
        envelope = np.sort(np.einsum("jr,jr->j", *[measurement.rows.view(np.float32)] * 2))
        quiet, mean = np.array([envelope[envelope.size // 4], envelope.mean()]) / len(
            measurement.offsets
        )
        reasons: dict[Reason, object] = {
            # Bursts that fill the band may also have passed for its noise.
            "packet": unplaced or CONTRAST * quiet < min(noise, mean),
            "clipped": measurement.splatter > noise,
            "crowded": not lines.resolved if lines and is_lined else memory.is_crowded,
            "unexplained": mean > _TOLERANCE * listed,
        }
        reason = next((reason for reason, holds in reasons.items() if holds), None)
        return Findings(
            present,
            packets + self._finder.held,
            reason,
            None if steady is None else self._joined(steady),
        )

    def survey(self) -> list[Detection]:
        """All that the memory holds. It changes nothing."""
        return self._joined(self._surveyor.peek()) if self._surveyor else self._trains.copy()

    def _packets(
        self, measurement: Measurement, start: int, adjoins: bool
    ) -> tuple[list[Detection], bool]:
        """Those of this frame, and whether there were more that could not be placed."""
        packets, unplaced = self._finder.add(
            measurement.rows, self._now, measurement.clipped, adjoins=adjoins
        )
        if measurement.frame.repeated:
            packets = [p._replace(start=max(p.start, start)) for p in packets if p.stop > start]
        if not packets:
            return packets, unplaced
        chain(self._trains, packets, self.pause)
        assert measurement.psd
        wholes, middle = chain([], packets, BUCKETS * self._stride), self._now - self._n / 2
        if refuted := [each for each in wholes if refutes(measurement.psd, middle, each)]:
            self._trains = [
                t for t in self._trains if t.stop < start or not any(map(t.meets, refuted))
            ]
            packets, unplaced = [p for p in packets if not any(map(p.meets, refuted))], True
        # The window smears a packet that ends with its frame a little into the next.
        smear = start - BUCKETS // 2 * self._stride, start + HOP * self._stride
        return [p for p in packets if not smear[0] < p.start < p.stop <= smear[1]], unplaced

    def _from_lines(self, measurement: Measurement, start: int) -> list[Detection]:
        assert measurement.lines
        found = from_lines_alone(measurement.lines, self._n, start, self._now)
        if measurement.frame.dc_spike:
            found = [d._replace(kind="dc") if is_at_centre(d, self._n, 1) else d for d in found]
        chain(self._trains, [each for each in found if each.kind == "signal"], self._n)
        return found

    def _joined(self, steady: list[Detection], since: float = -np.inf) -> list[Detection]:
        assert self._surveyor
        memory = self._surveyor.memory
        reach = memory.cells * (memory.averages + 1) / 4 + self._stride
        trains = chain([t for t in self._trains if t.stop > since], self._finder.held, self.pause)
        return join(steady, trains, self._n, reach, memory.span(slice(None)))

    def _in_frame(
        self, present: list[tuple[Detection, float]], brief: list[Detection]
    ) -> list[tuple[Detection, float]]:
        """Add to the steady signals the trains that this frame's `brief` detections are of."""
        if not brief:
            return present
        since = min(each.start for each in brief)
        powers = {each[2:]: power for each, power in present}
        steady = [each._replace(stop=self._now) for each, _ in present]
        found = []
        for each in self._joined(steady, since):
            parts = (p.energy for p in brief if p.meets(each) and p.stop <= each.stop)
            if power := powers.get(each[2:]) or sum(parts) / self._n:
                found.append((each, power))
        return found


def _is_lined(lines: Lines, noise: float) -> bool:
    """Whether the lines leave so much less than the floor that it must be made of carriers."""
    left, found = lines.unexplained / lines.noise_bins, lines.found / lines.noise_bins
    return _TOLERANCE * left < min(noise, found) and found < DYNAMIC_RANGE * noise


def _shape(measurement: Measurement) -> object:
    psd = measurement.psd
    cells = psd and (psd.power.size, psd.averages)
    return measurement.frame.n, measurement.rows.shape, measurement.offsets, cells
