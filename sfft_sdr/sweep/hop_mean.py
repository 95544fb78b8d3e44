"""The mean of the measurements at one hop."""

import math
from dataclasses import replace

import numpy as np

from sfft_sdr.detect.detection import Detection
from sfft_sdr.detect.joining import chain
from sfft_sdr.detect.options import CONTRAST, LONGEST_PACKET_FRAMES
from sfft_sdr.measure.layout import Measurement
from sfft_sdr.measure.lines import Lines
from sfft_sdr.measure.psd import Psd
from sfft_sdr.sensing.reading import Reading

_MOST_VALUES = 1 << 23
"""Of the complex spectra in which the detector judges waveforms, for all hops together."""
_MOST_LINES = 1 << 12
"""Unless one frame has more. The weakest are dropped."""


class HopMean:
    """For one of so many `hops`. Its memory does not grow with the frames."""

    def __init__(self, hops: int) -> None:
        self._room = _MOST_VALUES // hops
        self._frames = 0
        self.looks: list[Measurement] = []
        """The loudest frames, in their order."""
        self.psd = Psd(np.zeros(1, np.float32), 0)
        self._trains: list[Detection] = []
        self._bins, self._powers, self._floor = np.empty(0, np.int64), np.empty(0), 0.0

    def add(self, measurement: Measurement, reading: Reading) -> None:
        lines, psd, time = measurement.lines, measurement.psd, self._frames
        assert lines
        self._frames += 1
        self._floor += lines.floor
        bins, places = np.unique(np.append(self._bins, lines.bins), return_inverse=True)
        powers = np.bincount(places, np.append(self._powers, lines.powers)).astype(float)
        strongest = np.sort(powers.argsort()[-max(_MOST_LINES, lines.bins.size) :])
        self._bins, self._powers = bins[strongest], powers[strongest]
        if psd:
            power = self.psd.power + (psd.power - self.psd.power) / self._frames
            self.psd = Psd(power, self.psd.averages + psd.averages)
        self.looks.append(replace(measurement, psd=None, rows=np.empty(0), trace=None))
        if len(self.looks) > np.clip(self._room // self.psd.power.size, 1, LONGEST_PACKET_FRAMES):
            self.looks.remove(min(self.looks, key=_loudness))
        chain(self._trains, _packets(reading, time), math.inf)

    def packets(self) -> list[Detection]:
        """Each with its mean power over all the frames."""
        return [each._replace(power=each.energy / self._frames) for each in self._trains]

    def lines(self) -> Lines:
        """Without the faint ones, or false alarms would pile up over the passes."""
        lines = self.looks[-1].lines
        assert lines
        kept = CONTRAST * self._powers > self._floor
        powers, floor = self._powers[kept] / self._frames, self._floor / self._frames
        return lines._replace(bins=self._bins[kept], powers=powers, floor=floor)


def _packets(reading: Reading, time: int) -> list[Detection]:
    """Its emitters that came in bursts, with a frame as the unit of time."""
    center_hz, rate = reading.frame.center_hz, reading.frame.sample_rate
    return [
        Detection(time, time + 1, (hz - center_hz) / rate, width / rate, 10 ** (db / 10), "packet")
        for hz, width, db in {burst.emitter for burst in reading.bursts}
    ]


def _loudness(look: Measurement) -> float:
    return 0.0 if look.spectrum is None else float(np.linalg.norm(look.spectrum))
