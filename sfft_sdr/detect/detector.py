"""The detector: it remembers the last frames, and finds all that they hold."""

import copy
from typing import NamedTuple

import numpy as np

from sfft_sdr.detect.artefacts import humps, is_at_centre
from sfft_sdr.detect.bands import Band, cells_of, with_skirts
from sfft_sdr.detect.carriers import from_lines_alone
from sfft_sdr.detect.detection import Detection
from sfft_sdr.detect.joining import chain, join
from sfft_sdr.detect.memory import Memory
from sfft_sdr.detect.options import CONTRAST, MEMORY_FRAMES, PAUSE_FRAMES, PAUSE_SECONDS
from sfft_sdr.detect.packets import PacketFinder
from sfft_sdr.detect.present import Present
from sfft_sdr.detect.short_frames import BUCKETS
from sfft_sdr.detect.steady import Spell, bands_in, spells_in
from sfft_sdr.measure.layout import Measurement

SURVEY_FRAMES, SURVEY_SECONDS = 16, 0.5
"""The whole memory is searched after either. In between, only a strong signal can be new."""


class Findings(NamedTuple):
    """What the newest frame holds."""

    present: list[tuple[Detection, float]]
    """Each signal and artefact, with its mean power over the frame."""
    packets: list[Detection]
    unplaced: bool
    """Whether there was a packet whose band could not be found."""
    noise: float | None
    """The power under the floor, where there is a PSD."""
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
        self._trains: list[Detection] = []
        self._memory = Memory(first) if first.psd else None
        self._present: Present | None = None
        self._humps: list[Detection] = []
        self._bands: list[Band] = []
        """Where signals have been found. A short one may be lost in the mean of the memory."""

    def suits(self, measurement: Measurement) -> bool:
        return _shape(measurement) == self._shape

    def add(self, measurement: Measurement, start: int, *, adjoins: bool) -> Findings:
        """Take in the next frame, whose new samples begin at the time `start`."""
        repeated = measurement.frame.repeated
        self._now, self._frames = start + self._n - repeated, self._frames + 1
        self._trains = [t for t in self._trains if t.stop > self._now - MEMORY_FRAMES * self._n]
        is_due = self._frames % self._interval == 0 or self._frames in (1, 2, 4, 8)
        if (memory := self._memory) is None:
            return self._from_lines(measurement, start, is_due)
        packets, unplaced = self._finder.add(measurement.rows, self._now, adjoins=adjoins)
        if repeated:
            packets = [p._replace(start=max(p.start, start)) for p in packets if p.stop > start]
        chain(self._trains, packets, self.pause)
        wholes = chain([], packets, BUCKETS * self._stride)
        if refuted := [each for each in wholes if self._look_refutes(each, measurement)]:
            self._trains = [
                t for t in self._trains if t.stop < start or not any(map(t.meets, refuted))
            ]
            packets, unplaced = [p for p in packets if not any(map(p.meets, refuted))], True
        memory.add(measurement, start, self._now)
        survey = self._survey(memory) if is_due else None
        assert self._present
        if not is_due and (ratio := self._present.follow()) is not None:
            bands = self._present.widened(bands_in(memory, ratio, slice(-1, None)))
            self._bands += bands
            memory.note_occupied(self._bands)
            self._present.add([s for s in spells_in(memory, bands) if s.looks.stop == len(memory)])
        noise = float(memory.floor.sum() * memory.levels[-1])
        return Findings(self._in_frame(packets, start), packets, unplaced, noise, survey)

    def survey(self) -> list[Detection]:
        """All that the memory holds. It changes nothing."""
        if not self._memory:
            return self._trains.copy()
        memory = copy.copy(self._memory)
        spells = self._spells(memory, memory.fit_floor())
        wide = humps(memory, [spell.band for spell in spells])
        return self._joined([d for spell in spells for d in spell.detections] + wide, self._trains)

    def _survey(self, memory: Memory) -> list[Detection]:
        spells = self._spells(memory, memory.fit_floor())
        self._bands = [spell.band for spell in spells]
        memory.note_occupied(self._bands)
        self._present = Present(memory, [s for s in spells if s.looks.stop == len(memory)])
        wide = humps(memory, self._bands)
        self._humps = [hump for hump in wide if hump.stop == self._now]
        return self._joined([d for spell in spells for d in spell.detections] + wide, self._trains)

    def _spells(self, memory: Memory, ratio: np.ndarray) -> list[Spell]:
        """Bands come from the whole memory, else from its newest part, else from earlier finds."""
        bands = bands_in(memory, ratio, slice(None))
        taken = np.zeros(memory.cells, bool)
        for band in with_skirts(bands):
            taken.put(np.arange(*band), True, mode="wrap")
        for looks in SURVEY_FRAMES, 4, 1:
            if looks < len(memory):
                recent = np.where(taken, 1, memory.power[-looks:].mean(axis=0) / memory.floor)
                bands += _untaken(bands_in(memory, recent, slice(-looks, None)), taken)
        bands += _untaken(self._bands, taken)
        bands = sorted((low % memory.cells, low % memory.cells + high - low) for low, high in bands)
        widths = np.zeros(memory.cells)
        for low, high in bands:
            widths.put(np.arange(low, high), high - low, mode="wrap")
        covered = [
            b for b in set(self._bands) if CONTRAST * (b[1] - b[0]) < cells_of(widths, b).min()
        ]
        return spells_in(memory, bands, sorted(covered))

    def _look_refutes(self, packet: Detection, measurement: Measurement) -> bool:
        """Whether it was on during the segment, which has no aliases, and is not there."""
        assert measurement.psd
        power, middle = measurement.psd.power, self._now - self._n / 2
        reach = power.size * measurement.psd.averages / 4
        if not packet.start < middle - reach < middle + reach < packet.stop:
            return False
        low, high = (
            (packet.centre + 0.5 + side * packet.width / 2) * power.size for side in (-1, 1)
        )
        seen = power.take(range(int(low) - 1, int(high) + 3), mode="wrap").sum()
        return bool(CONTRAST * seen < packet.power)

    def _joined(self, steady: list[Detection], packets: list[Detection]) -> list[Detection]:
        assert self._memory
        reach = self._memory.cells * (self._memory.averages + 1) / 4 + self._stride
        return join(steady, packets, self._n, reach)

    def _in_frame(self, packets: list[Detection], start: int) -> list[tuple[Detection, float]]:
        assert self._present
        present = self._present.detections() + [(hump, hump.power) for hump in self._humps]
        trains = (
            [train for train in self._trains if train.stop > start - self._n / 16]
            if packets
            else []
        )
        if not trains:
            return present
        powers = {each._replace(stop=self._now): power for each, power in present}
        by_band = {each[2:]: power for each, power in powers.items()}
        found = []
        for each in self._joined([*powers], trains):
            if each.origin != "packet":
                found.append((each, by_band[each[2:]]))
            elif energy := sum(p.energy for p in packets if p.meets(each) and p.stop <= each.stop):
                found.append((each, energy / self._n))
        return found

    def _from_lines(self, measurement: Measurement, start: int, is_due: bool) -> Findings:
        assert measurement.lines
        found = from_lines_alone(measurement.lines, self._n, start, self._now)
        if measurement.frame.dc_spike:
            found = [d._replace(kind="dc") if is_at_centre(d, self._n, 1) else d for d in found]
        chain(self._trains, [each for each in found if each.kind == "signal"], self._n)
        survey = self.survey() if is_due else None
        return Findings([(each, each.power) for each in found], [], False, None, survey)


def _untaken(bands: list[Band], taken: np.ndarray) -> list[Band]:
    """Those that lie in free cells, which they then take."""
    free = []
    for band in bands:
        if not taken.take(cells := np.arange(*band), mode="wrap").any():
            taken.put(cells, True, mode="wrap")
            free.append(band)
    return free


def _shape(measurement: Measurement) -> object:
    psd = measurement.psd
    return (
        measurement.frame.n,
        measurement.rows.shape,
        measurement.offsets,
        psd and (psd.power.size, psd.averages),
    )
