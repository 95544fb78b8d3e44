"""A channel from the sample sets of frames that adjoin: blocks of rows, rebuilt and overlapped."""

import math
from collections import deque
from itertools import compress
from typing import NamedTuple

import numpy as np
import scipy.fft

from sfft_sdr.channel.capon import USABLE, Capon, Expectation
from sfft_sdr.channel.filters import OVERSAMPLING
from sfft_sdr.detect.options import CONTRAST
from sfft_sdr.measure.layout import Measurement
from sfft_sdr.sensing.reading import Burst, Reading

_ROWS = 32
"""In a block. More would make a strong signal's leakage narrower, and a packet's null longer."""
_LEAKAGE_BINS = 3
_CORRECTIONS = 3
"""So many bins of a bucket may be nulled that no reading told of, such as a packet's click."""


class Sensed(NamedTuple):
    measurement: Measurement
    reading: Reading


def _window(times: np.ndarray) -> np.ndarray:
    """Vorbis's, over 0 to 1. Its squares add up to 1 where blocks overlap by half."""
    return np.sin(np.pi / 2 * np.sin(np.pi * times) ** 2)


class Rebuilder:
    """As a `Decimator`, for frames that are laid out as the `first` is.

    A frame is rebuilt when the next one comes, whose look may show what began within it. A block
    that would be mostly the aliases of other signals is left silent.
    """

    def __init__(self, first: Measurement, centre: float, width: float) -> None:
        self._stride = first.frame.n // len(first.rows)
        self._hop = max(1, min(_ROWS, len(first.rows) // 2) // 2)
        self.block = n = 2 * self._hop * self._stride
        """Its length in samples."""
        reach = min(math.ceil(width * n / 2) + _LEAKAGE_BINS, (n - 1) // 2)
        self._places = np.arange(-reach, reach + 1)
        bins = round(centre * n) + self._places
        self._capon = Capon(2 * self._hop, self._stride, first.offsets, bins)
        self.capacity = 1 / self._capon.noise_gain
        """The share of the band that fills the buckets."""
        self._analysis = _window(self._capon.times / n).astype(np.float32)
        size = 2 * scipy.fft.next_fast_len(max(reach + 1, math.ceil(OVERSAMPLING * width * n / 2)))
        times = np.arange(size) / size
        self._synthesis = _window(times) * np.exp(2j * np.pi * (bins[reach] - centre * n) * times)
        self.gain, self._centre, self._width = size / n, centre, width
        self._rows, self._start = first.rows[:0], first.frame.start_sample
        self._tail = np.zeros(size // 2, complex)
        self._readings: deque[Reading] = deque(maxlen=3)
        self.noise_rises: list[float] = []
        """For each block since this was last emptied, the ratio by which its noise has risen."""
        self.silenced: list[tuple[int, float]] = []
        """For each that was left out, its first sample, and the share of the band then in use."""

    def add(self, frame: Sensed) -> np.ndarray:
        self._readings.append(frame.reading)
        samples = self._rebuilt()
        self._rows = np.concatenate([self._rows, frame.measurement.rows])
        return samples

    def end(self) -> np.ndarray:
        """The first and the last half of a block fade, as nothing overlaps them."""
        return np.concatenate([self._rebuilt(), self._tail])

    def _rebuilt(self) -> np.ndarray:
        hop, count = self._hop, len(self._rows) // self._hop - 1
        if count < 1:
            return np.empty(0, complex)
        blocks = self._rows[hop * np.arange(count)[:, None] + np.arange(2 * hop)] * self._analysis
        starts = self._start + self.block // 2 * np.arange(count + 1)
        self._rows, self._start = self._rows[hop * count :], int(starts[-1])
        expectation = Expectation(self._readings, self.block, 1 / 2)
        spectra = np.zeros((count, self._synthesis.size), complex)
        for bursts, chosen in self._by_packets(starts[:-1]).items():
            spectra[np.array(chosen)[:, None], self._places] = self._values(
                blocks[chosen], starts[chosen], expectation, bursts
            )
        phases = np.exp(-2j * np.pi * (self._centre * starts[:-1, None] % 1))
        waves = scipy.fft.ifft(spectra, norm="forward") * self._synthesis * phases
        heads, tails = np.split(waves, 2, axis=1)
        heads += np.vstack([self._tail, tails[:-1]])
        self._tail = tails[-1]
        return heads.ravel()

    def _by_packets(self, starts: np.ndarray) -> dict[tuple[Burst, ...], list[int]]:
        """The blocks in groups that have the same packets on, one burst for each."""
        on: list[dict[object, Burst]] = [{} for _ in starts]
        for reading in self._readings:
            times = starts - reading.frame.start_sample
            first: dict[object, Burst] = {}
            for burst in sorted(reading.bursts, key=lambda each: -each.power_dbfs):
                for own in compress(on, (times < burst.stop) & (times + self.block > burst.start)):
                    own[burst.emitter] = first.setdefault(burst.emitter, burst)
        groups: dict[tuple[Burst, ...], list[int]] = {}
        for i, bursts in enumerate(on):
            groups.setdefault(tuple(bursts.values()), []).append(i)
        return groups

    def _values(
        self,
        blocks: np.ndarray,
        starts: np.ndarray,
        expectation: Expectation,
        bursts: tuple[Burst, ...],
    ) -> np.ndarray:
        capon, expected = self._capon, expectation.with_packets(bursts)
        noise = expectation.noise * capon.noise_gain
        values, errors, inverse = capon.rebuild(blocks, expected)
        for _ in range(_CORRECTIONS):
            loud = _has_aliases(errors, noise / 2)
            if not (loud.any() and (more := capon.unexpected(blocks[loud], inverse)).any()):
                break
            expected = expected + more
            values[loud], errors[loud], inverse = capon.rebuild(blocks[loud], expected)
        error, power = errors.mean(axis=1), np.mean(np.abs(values) ** 2, axis=1)
        silent = _has_aliases(errors, noise) & (power < USABLE * error)
        values[silent] = 0
        self.noise_rises += (error[~silent] / noise * capon.noise_gain).tolist()
        packets_hz = sum(burst.emitter.bandwidth_hz for burst in bursts)
        share = expectation.occupied + packets_hz / self._readings[0].frame.sample_rate
        self.silenced += [(int(start), share + self._width) for start in starts[silent]]
        return values


def _has_aliases(errors: np.ndarray, noise: float) -> np.ndarray:
    """Whether they stand over each block's aliased `noise`, in all its bins together or in one."""
    return (errors.mean(axis=1) > CONTRAST * noise) | (errors.max(axis=1) > CONTRAST**2 * noise)
