"""The full FFT of a frame, and the score of a sparse reading against it.

Nothing here feeds the sparse road.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sfft_sdr.common.errors import BadValue, Option
from sfft_sdr.common.units import dbfs
from sfft_sdr.core.clock import processor_time
from sfft_sdr.core.jit import kernel
from sfft_sdr.detect.floor import noise_floor
from sfft_sdr.drivers.source import Frame
from sfft_sdr.measure.window import Window
from sfft_sdr.sensing.dense import DenseAnalyser, PlanFFT, fastest_fft
from sfft_sdr.sensing.reading import Reading

_STRONG_OVER_FLOOR = 10 ** (20 / 10)
_STRONG_UNDER_PEAK = 10 ** (-30 / 10)
_GHOST_DB = 10.0

_MOST_CELLS, _FEWEST_BINS = 512, 32
"""The full spectrum is summed into cells, so that signals can be told from noise."""
_ENVELOPE_SAMPLES, _BLOCK, _QUIET_MARGIN = 4096, 32, 3.0
"""The mean of a block of noise is hardly ever so many times lower than the noise."""
_ABOVE_NOISE, _DEVIATIONS = 2.0, 7.0
"""A cell shows a signal from this ratio to the noise, and so many standard deviations above it."""
_CREDIT = 2.0
"""An emitter covers at most this many times its listed power, however wide it claims to be."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison:
    """A reading beside the full FFT of the same frame. docs/sensing.md defines the scores."""

    power: np.ndarray
    """``|FFT(w x) / sum(w)|^2`` for all n bins, numbered as by `numpy.fft.fft`."""
    signal: float
    """The power that the whole frame shows above its noise."""
    covered: float
    """How much of that lies in the reading's emitters."""
    strong: int
    missed: np.ndarray
    """The numbers of the strong bins that the reading lacks."""
    ghosts: np.ndarray
    """The reported bins that read more than 10 dB too high."""
    explained: float
    """The share of `power` that really lies in the reported bins."""
    seconds: float
    """Processor time from the whole frame's samples to `power`."""
    speedup: float
    """The processor time of the full FFT over that of sensing. Neither counts the source's time."""
    fft: str
    """The library that did the full FFT: MKL, FFTW or scipy, whichever is the fastest installed."""

    @property
    def coverage(self) -> float | None:
        """The share of the power above the noise that lies in emitters, or None for noise alone."""
        return self.covered / self.signal if self.signal else None

    @property
    def recall(self) -> float | None:
        """The share of strong bins that were reported, or None where there are none."""
        return 1 - self.missed.size / self.strong if self.strong else None


class FullSpectrum(NamedTuple):
    """What a whole frame shows, whatever emitters its reading will have."""

    power: np.ndarray
    """Only passed on to the `Comparison`, so it need not travel from a worker."""
    total: float
    strong: np.ndarray
    """The numbers of the strong bins."""
    reported: np.ndarray
    """The power in each of the reading's bins."""
    excess: np.ndarray
    """The power above the noise, in cells by ascending frequency."""
    lobe_bins: int
    seconds: float
    fft: str

    def compare(self, reading: Reading) -> Comparison:
        signal = float(self.excess.sum())
        return Comparison(
            power=self.power,
            signal=signal,
            covered=signal - self._unlisted(reading),
            strong=self.strong.size,
            missed=np.setdiff1d(self.strong, reading.bins, assume_unique=True),
            ghosts=reading.bins[reading.bin_dbfs > dbfs(self.reported) + _GHOST_DB],
            explained=float(self.reported.sum(dtype=float)) / self.total if self.total else 0.0,
            seconds=self.seconds,
            speedup=self.seconds / reading.decode_seconds,
            fft=self.fft,
        )

    def _unlisted(self, reading: Reading) -> float:
        """What the reading's emitters leave of the `excess`."""
        frame, left, count = reading.frame, self.excess.copy(), self.excess.size
        cell_hz = frame.sample_rate / count
        for emitter in reading.emitters:
            middle = (emitter.frequency_hz - frame.center_hz) / cell_hz + count // 2
            reach = (emitter.bandwidth_hz + self.lobe_bins * frame.bin_hz) / cell_hz / 2
            inside = np.arange(math.floor(middle - reach), math.floor(middle + reach) + 1) % count
            if held := left[inside].sum():
                left[inside] *= max(0.0, 1 - _CREDIT * 10 ** (emitter.power_dbfs / 10) / held)
        return float(left.sum())


class Reference:
    """Compares readings of `n` samples, taken on a `budget`, with the full FFT. For one thread."""

    def __init__(self, n: int, window: Window, budget: float, plan: PlanFFT = fastest_fft) -> None:
        self._window, self._budget = window, budget
        self._analyser = DenseAnalyser(n, window, plan)
        self.fft = self._analyser.name
        self._ranked = np.empty(n, np.float32)

    def compare(self, frame: Frame, reading: Reading) -> Comparison:
        return self.examine(frame, reading.bins).compare(reading)

    def examine(self, frame: Frame, bins: np.ndarray) -> FullSpectrum:
        """The part of `compare` that needs the samples. `bins` are the frame's lines."""
        samples = frame.whole()
        power, seconds = self.timed_power(samples)
        total = _total(power)
        if not np.isfinite(total):
            raise BadValue(
                f"frame {frame.info.index} holds NaN, infinity or huge values, so it has no full "
                "FFT: check ",
                Option.FORMAT,
                ", or repair the recording",
            )
        return FullSpectrum(
            power=power,
            total=total,
            strong=self._strong_bins(power),
            reported=power[bins],
            excess=_excess(power, samples, self._window, dc_spike=frame.info.dc_spike),
            lobe_bins=self._window.lobe_bins,
            seconds=seconds,
            fft=self.fft,
        )

    def timed_power(self, samples: np.ndarray) -> tuple[np.ndarray, float]:
        """A `Comparison`'s `power` and `seconds`."""
        parts = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        started = processor_time()
        power = self._analyser(parts)
        seconds = processor_time() - started
        return power.copy(), seconds

    def _strong_bins(self, power: np.ndarray) -> np.ndarray:
        weakest = int(0.99 * power.size)
        ranked = self._ranked
        ranked[:] = power
        # Powers are never negative, so their bits sort as they do, and integers sort faster.
        ranked.view(np.int32).partition(weakest)
        folded_floor = _total(ranked[:weakest]) / weakest / self._budget
        least = max(_STRONG_OVER_FLOOR * folded_floor, _STRONG_UNDER_PEAK * ranked[weakest:].max())
        return np.flatnonzero(power > least)


@kernel
def _total(power: np.ndarray) -> float:
    total = 0.0
    for i in range(power.size):
        total += power[i]
    return total


def _excess(
    power: np.ndarray, samples: np.ndarray, window: Window, *, dc_spike: bool
) -> np.ndarray:
    """`FullSpectrum.excess`, from the windowed full spectrum of the frame's `samples`."""
    n = power.size
    count = min(_MOST_CELLS, n // _FEWEST_BINS // 2 * 2)
    edges = np.arange(count + 1) * n // count
    means = np.add.reduceat(power, edges[:-1]).astype(float) / np.diff(edges)
    if dc_spike:
        lobe = window.lobe_bins // 2
        means[0], means[-1] = power[lobe : edges[1]].mean(), power[edges[-2] : -lobe].mean()
    cells = np.roll(means, count // 2) * (n / count / window.noise_bins)

    averages = n / count / window.noise_bins
    noise = noise_floor(cells, averages).astype(float)
    # A signal that fills the band passes for the floor, until its pauses give it away.
    spaced = np.abs(samples[:: max(1, n // _ENVELOPE_SAMPLES)].astype(complex)) ** 2
    quiet = (
        _QUIET_MARGIN * spaced[: spaced.size // _BLOCK * _BLOCK].reshape(-1, _BLOCK).mean(1).min()
    )
    if noise.sum() > _ABOVE_NOISE * quiet:
        noise *= quiet / noise.sum()
    least = max(_ABOVE_NOISE, 1 + _DEVIATIONS / math.sqrt(averages))
    return np.where(cells > least * noise, cells - noise, 0.0)
