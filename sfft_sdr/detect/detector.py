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
    LONGEST_PACKET_FRAMES,
    MEMORY_FRAMES,
    PAUSE_FRAMES,
    PAUSE_SECONDS,
    SETTLING_SECONDS,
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

    present: list[Detection]
    """The signals and artefacts by frequency. It is the same list until they change."""
    powers: np.ndarray
    """The mean of each over the frame."""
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
        self._frames = self._now = 0
        self._due = 1
        self._stride = self._n // len(first.rows)
        self._finder = PacketFinder(self._stride, first.offsets)
        self._surveyor = Surveyor(Memory(first)) if first.psd else None
        most = self._surveyor.memory.capacity if self._surveyor else MEMORY_FRAMES
        frames = 1 / first.frame.seconds
        self._interval = max(1, int(min(3 * most / 8, SURVEY_SECONDS * frames)))
        self.settling = self._n * int(
            min(most / 2, max(SETTLING_SECONDS * frames, LONGEST_PACKET_FRAMES + 3))
        )
        """A later survey may still correct what is younger than this."""
        self._trains: list[Detection] = []
        """What was found frame by frame, each joined with what continued it."""

    def suits(self, measurement: Measurement) -> bool:
        return _shape(measurement) == self._shape

    def add(self, measurement: Measurement, start: int, *, adjoins: bool) -> Findings:
        """Take in the next frame, whose new samples begin at the time `start`."""
        self._now, self._frames = start + self._n - measurement.frame.repeated, self._frames + 1
        if is_due := self._frames == self._due:
            self._due += min(self._interval, max(3, self._frames))
            self._trains = [t for t in self._trains if t.stop > self._now - MEMORY_FRAMES * self._n]
        lines, surveyor = measurement.lines, self._surveyor
        if surveyor is None:
            found = self._from_lines(measurement, start)
            is_whole = lines and lines.resolved and lines.white and lines.validated
            powers, survey = np.array([each.power for each in found]), self._trains.copy()
            return Findings(
                found, powers, [], None if is_whole else "unresolved", survey if is_due else None
            )

        packets, unplaced = self._packets(measurement, start, adjoins)
        memory = surveyor.memory
        memory.add(measurement, self._now - self._n if len(memory) else start, self._now)
        steady = surveyor.survey() if is_due else None
        if not is_due:
            surveyor.follow(self._frames)
        noise, brief = float(memory.floor.sum() * memory.levels[-1]), packets + self._finder.held
        is_lined = lines is not None and _is_lined(lines, noise)
        if is_lined:
            brief = brief + self._from_lines(measurement, start)
        present, powers = surveyor.present.detections, surveyor.present.powers()
        if brief:
            present, powers = self._in_frame(present, powers, brief)

        listed = noise + powers.sum() - surveyor.passband
        parts = measurement.rows.view(np.float32)
        envelope = np.sort(np.vecdot(parts, parts)) / len(measurement.offsets)
        quiet, mean = float(envelope[envelope.size // 4]), float(envelope.sum()) / envelope.size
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
            powers,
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
        rows, psd, middle = measurement.rows, measurement.psd, self._now - self._n / 2
        found, unplaced = self._finder.add(
            rows, start, self._now, measurement.clipped, adjoins=adjoins
        )
        aliases = [packet for packet in found if psd and refutes(psd, middle, packet, found)]
        packets = [packet for packet in found if not any(map(packet.meets, aliases))]
        if aliases:  # They may have begun in the frame before.
            since = start - self.pause
            self._trains = [
                t for t in self._trains if t.stop < since or not any(map(t.meets, aliases))
            ]
        chain(self._trains, packets, self.pause)
        own = [packet for packet in packets if packet.stop > start + self._smear(packet, start)]
        return own, unplaced or bool(aliases)

    def _smear(self, packet: Detection, start: int) -> int:
        """How far past `start` it seems to last if it ends there. A mere edge fills the window."""
        is_edge = packet.stop - BUCKETS * self._stride <= packet.start < start
        return (BUCKETS - HOP if is_edge else HOP) * self._stride

    def _from_lines(self, measurement: Measurement, start: int) -> list[Detection]:
        assert measurement.lines
        found = from_lines_alone(measurement.lines, self._n, start, self._now)
        if measurement.frame.dc_spike:
            found = [d._replace(kind="dc") if is_at_centre(d, self._n, 1) else d for d in found]
        chain(self._trains, [each for each in found if each.kind == "signal"], self._n)
        return sorted(found, key=lambda each: each.centre)

    def _joined(self, steady: list[Detection], since: float = -np.inf) -> list[Detection]:
        assert self._surveyor
        memory = self._surveyor.memory
        reach = memory.cells * (memory.averages + 1) / 4 + self._stride
        trains = chain([t for t in self._trains if t.stop > since], self._finder.held, self.pause)
        return join(steady, trains, self._n, reach, memory.span(slice(None)))

    def _in_frame(
        self, present: list[Detection], powers: np.ndarray, brief: list[Detection]
    ) -> tuple[list[Detection], np.ndarray]:
        """Add to the steady signals the trains that this frame's `brief` detections are of."""
        known = dict(zip((each[2:] for each in present), powers.tolist(), strict=True))
        steady = [Detection(each.start, self._now, *each[2:]) for each in present]
        found, joined = {}, self._joined(steady, min(brief).start)
        # A transmitter that sent twice in this frame is one emitter.
        trains = chain([], [each for each in joined if each[2:] not in known], np.inf)
        for each in sorted(
            [*(each for each in joined if each[2:] in known), *trains], key=lambda each: each.centre
        ):
            parts = (p.energy for p in brief if p.meets(each) and p.stop <= each.stop)
            if power := known.get(each[2:]) or sum(parts) / self._n:
                found[each] = power
        return [*found], np.array([*found.values()])


def _is_lined(lines: Lines, noise: float) -> bool:
    """Whether the lines leave so much less than the floor that it must be made of carriers."""
    left, found = lines.unexplained / lines.noise_bins, lines.found / lines.noise_bins
    return _TOLERANCE * left < min(noise, found) and found < DYNAMIC_RANGE * noise


def _shape(measurement: Measurement) -> object:
    psd = measurement.psd
    cells = psd and (psd.power.size, psd.averages)
    return measurement.frame.n, measurement.rows.shape, measurement.offsets, cells
