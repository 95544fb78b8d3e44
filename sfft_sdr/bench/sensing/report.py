"""Three ways to read a frame, their scores against the simulator's truth, and their table."""

import statistics
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import scipy.fft

from sfft_sdr.bench.sensing.bands import BANDS, BURST_PARTS, NOISE_DBFS, SimulatedBand, lone_burst
from sfft_sdr.bench.sensing.peak_search import DenseSpectrum, PeakSearch
from sfft_sdr.bench.timing import machine, timed
from sfft_sdr.common.units import format_hz
from sfft_sdr.common.wording import counted, milliseconds, percent
from sfft_sdr.drivers.samples import MemoryFrame, SampleFormat
from sfft_sdr.drivers.simulator import Simulator, Transmission
from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.measure.window import WINDOWS
from sfft_sdr.sensing.reading import Emitter
from sfft_sdr.sensing.sensor import Sensor

_POWER_DB = 2.0
_CENTRE_OF_WIDTH, _CENTRE_OF_RATE = 1 / 5, 1 / 2048
"""A centre may be off by either share. A transmitter is wide where the first is the larger."""
_BANDWIDTH = 0.5
"""A wide transmitter's bandwidth may be off by this share."""
_OCCUPIED = 0.88
"""About this share of the bandwidth that the simulator states holds 99% of the power."""

_WINDOWS = "hann", "blackman-harris"
_SMOOTHING_BINS = 1, 4, 16, 64, 256, 1024, 4096
_FEWEST_CELLS, _MOST_CELLS = 64, 1 << 16
"""A smoothing width is tried if the spectrum's bins divided by it lie between these."""
_EXCURSIONS_DB = 6, 12, 24, 48

_ROW = "  {:<10}{:>8}{:>10}{:>8}{:>9}{:>12}{:>10}  {}"
_INTERCEPT_ROW, _BURSTS_A_SEED = "  {:<8}{:>10}{:>10}{:>11}{:>10}", 6
_LEGEND = """\
right:    transmitters listed once, with the power within 2 dB (except for bursts), the centre
          within a fifth of the width or rate/2048, and a wide one's bandwidth within half
detected: transmitters with any emitter on their frequency
false:    other emitters, and second ones on a transmitter, in a frame
time:     for a frame: sparse to the emitters, the FFTs (scipy's) only to the power spectrum
The FFTs are searched with the setting that did best on each band, and sparse has its defaults."""


@dataclass(frozen=True)
class Score:
    """Counts, which add up over frames."""

    frames: int = 0
    transmitters: int = 0
    detected: int = 0
    """The transmitters that have an emitter on their frequency."""
    right: int = 0
    """Those that have exactly one, with the right power, centre and bandwidth."""
    false: int = 0
    """The emitters that lie on no transmitter, or on one that already has an emitter."""

    def __add__(self, other: "Score") -> "Score":
        return Score(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))


def score(emitters: Sequence[Emitter], truth: Sequence[Transmission], frame: FrameInfo) -> Score:
    """Score one frame. Each emitter counts for the nearest transmitter that it lies on."""
    listed: list[list[Emitter]] = [[] for _ in truth]
    for emitter in emitters:
        near = [
            (offset, index)
            for index, each in enumerate(truth)
            if (offset := abs(emitter.frequency_hz - each.frequency_hz)) <= _reach(each, frame)
        ]
        if near:
            listed[min(near)[1]].append(emitter)
    detected = sum(map(bool, listed))
    right = sum(
        len(own) == 1 and _is_right(own[0], each, frame)
        for own, each in zip(listed, truth, strict=True)
    )
    return Score(1, len(truth), detected, right, len(emitters) - detected)


def _reach(truth: Transmission, frame: FrameInfo) -> float:
    """How far from a transmitter's centre an emitter still lies on it, in Hz."""
    keying_hz = 1 / (truth.duty * frame.seconds)
    return truth.bandwidth_hz / 2 + max(keying_hz, _CENTRE_OF_RATE * frame.sample_rate)


def _is_right(emitter: Emitter, truth: Transmission, frame: FrameInfo) -> bool:
    of_width, of_rate = _CENTRE_OF_WIDTH * truth.bandwidth_hz, _CENTRE_OF_RATE * frame.sample_rate
    if abs(emitter.frequency_hz - truth.frequency_hz) > max(of_width, of_rate):
        return False
    occupied_hz = _OCCUPIED * truth.bandwidth_hz
    if of_width > of_rate and abs(emitter.bandwidth_hz / occupied_hz - 1) > _BANDWIDTH:
        return False
    # Every method weighs a burst by where it falls in a window, so no one power is the right one.
    return truth.duty < 1 or abs(emitter.power_dbfs - truth.power_dbfs) <= _POWER_DB


class MethodResult(NamedTuple):
    """How one method did on one band. The samples and seconds are medians for a frame."""

    method: str
    score: Score
    samples: int
    seconds: float
    resolution_hz: float
    """The finest noise bandwidth that it had in most frames."""
    setting: str
    """How it was set, or what it chose."""


class SparseMethod:
    """The product's sensing. Its time runs from the samples in memory to the emitters."""

    def __init__(self, sensor: Sensor) -> None:
        self._sensor = sensor
        self._score = Score()
        self._frames: list[tuple[int, float, float, float]] = []

    def read(self, samples: np.ndarray, frame: FrameInfo, truth: Sequence[Transmission]) -> int:
        """Score a frame, and return how many of its `samples` were used."""
        stored = SampleFormat.named("cf32")
        memory = MemoryFrame(frame, samples.view(stored.pair), stored)
        self._sensor.read(memory)  # Keeps compiling and planning out of the time.
        reading, seconds = timed(partial(self._sensor.read, memory))
        assert reading.rbw_hz
        self._score += score(reading.emitters, truth, frame)
        lines_hz = self._sensor.window.noise_bins * frame.bin_hz
        has_lines = any(use == "lines" for use, _ in reading.uses)
        finest_hz = lines_hz if has_lines else reading.rbw_hz
        self._frames.append((reading.samples_used, seconds, reading.rbw_hz, finest_hz))
        return reading.samples_used

    def result(self) -> MethodResult:
        samples, seconds, psd_hz, finest_hz = zip(*self._frames, strict=True)
        with_lines = sum(np.less(finest_hz, psd_hz)) / self._score.frames
        return MethodResult(
            "sparse",
            self._score,
            statistics.median_low(samples),
            statistics.median(seconds),
            statistics.median_low(finest_hz),
            f"PSD at {statistics.median_low(psd_hz) / 1e3:.3g} kHz, "
            f"lines in {with_lines:.0%} of frames",
        )


class DenseMethod:
    """One windowed FFT of consecutive samples from the middle of the frame.

    It is scored under every window and search, and its result is the best of them in hindsight:
    that with the most right transmitters less false emitters. Its time runs from the samples to
    the power spectrum, and leaves out the search, which is not written for speed.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._scores: defaultdict[tuple[str, PeakSearch], Score] = defaultdict(Score)
        self._samples: list[int] = []
        self._seconds: list[float] = []
        self._rate = 0.0

    def read(
        self, samples: np.ndarray, frame: FrameInfo, truth: Sequence[Transmission], count: int
    ) -> None:
        """Score a frame by `count` of its `samples`, or a few more if that makes a quicker FFT."""
        count = min(scipy.fft.next_fast_len(count), samples.size)
        run = samples[(samples.size - count) // 2 :][:count]
        self._samples.append(count)
        self._rate = frame.sample_rate
        for name in _WINDOWS:
            power, seconds = timed(partial(_power, run, _weights(name, count)))
            spectrum = DenseSpectrum(scipy.fft.fftshift(power), WINDOWS[name], frame)
            # By the first frame's size, so that every search is scored on every frame.
            for search in _searches(self._samples[0]):
                self._scores[name, search] += score(spectrum.emitters(search), truth, frame)
        self._seconds.append(seconds)  # The last, as the first may have planned the FFT.

    def result(self) -> MethodResult:
        (name, search), best = max(
            self._scores.items(), key=lambda item: (item[1].right - item[1].false, item[1].detected)
        )
        samples = statistics.median_low(self._samples)
        return MethodResult(
            self._name,
            best,
            samples,
            statistics.median(self._seconds),
            WINDOWS[name].noise_bins * self._rate / samples,
            f"{name}, smoothing {search.smoothing_bins}, excursion {search.excursion_db} dB",
        )


def _searches(bins: int) -> list[PeakSearch]:
    widths = [w for w in _SMOOTHING_BINS if _FEWEST_CELLS <= bins // w <= _MOST_CELLS]
    return [PeakSearch(width, excursion) for width in widths for excursion in _EXCURSIONS_DB]


@cache
def _weights(window: str, count: int) -> np.ndarray:
    return WINDOWS[window].at(np.arange(count), count) / np.float32(count)


def _power(samples: np.ndarray, weights: np.ndarray) -> np.ndarray:
    spectrum = scipy.fft.fft(samples * weights, overwrite_x=True)
    return spectrum.real**2 + spectrum.imag**2


def run(seeds: int, frames: int) -> None:
    """Print the results of every band, over so many `frames` of each of so many `seeds`."""
    print(machine())
    print(
        f"{counted(seeds, 'seed')} of {counted(frames, 'frame')} for each band, "
        f"with noise at {NOISE_DBFS:g} dBFS"
    )
    print(_LEGEND)
    print()
    print(_ROW.format("", "right", "detected", "false", "samples", "resolution", "time", "setting"))
    for band in BANDS:
        settings = band.settings
        print(
            f"{band.title}; {format_hz(band.rate, 'S/s')}, N = {settings.n}, "
            f"budget {settings.budget:g}"
        )
        for result in measure(band, seeds, frames):
            print(_row(result), flush=True)
    _print_intercept(_BURSTS_A_SEED * seeds, frames)


def _print_intercept(seeds: int, frames: int) -> None:
    print(
        f"\nProbability of intercept, for {counted(seeds * frames, 'carrier burst')} of each "
        "length, 20 dB over the band's noise"
    )
    print(_INTERCEPT_ROW.format("frames", "time", "sparse", "short FFT", "full FFT"))
    for parts in BURST_PARTS:
        band = lone_burst(1 / parts)
        scores = [result.score for result in measure(band, seeds, frames)]
        shares = (percent(score.detected / score.transmitters) for score in scores)
        length = f"{band.frame_seconds / parts * 1e6:.0f} us"
        print(_INTERCEPT_ROW.format(f"1/{parts}", length, *shares), flush=True)


def measure(band: SimulatedBand, seeds: int, frames: int) -> list[MethodResult]:
    """The results of sparse sensing, the short FFT and the full FFT, on the same frames."""
    sensor = Sensor(band.settings, band.rate)
    sparse, short, full = SparseMethod(sensor), DenseMethod("short FFT"), DenseMethod("full FFT")
    for seed in range(seeds):
        simulator = Simulator(band.scene(seed))
        for _ in range(frames):
            frame = simulator.next_frame(sensor.request)
            samples, truth = frame.whole(), frame.truth()
            used = sparse.read(samples, frame.info, truth)
            short.read(samples, frame.info, truth, used)
            full.read(samples, frame.info, truth, samples.size)
    return [sparse.result(), short.result(), full.result()]


def _row(result: MethodResult) -> str:
    score = result.score
    shares = [
        percent(count / score.transmitters) if score.transmitters else "-"
        for count in (score.right, score.detected)
    ]
    return _ROW.format(
        result.method,
        *shares,
        f"{score.false / score.frames:.2f}",
        result.samples,
        format_hz(float(f"{result.resolution_hz:.3g}")),
        milliseconds(result.seconds),
        result.setting,
    )
