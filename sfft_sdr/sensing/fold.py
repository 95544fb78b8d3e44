"""The fold: one sample set with many buckets, which tells quickly what kind of band this is.

Its FFT is the frame's spectrum folded onto B buckets. Lines stand out there, and signals too wide
for the lines raise all buckets alike. Its samples also follow the power through the whole frame.
"""

from typing import NamedTuple

import numpy as np

from sfft_sdr.common.errors import BadValue
from sfft_sdr.core.atoms import power
from sfft_sdr.core.buckets import BAD_SAMPLES
from sfft_sdr.core.fft import fft_vector
from sfft_sdr.core.jit import allocating_step, kernel, step
from sfft_sdr.core.noise import detection_threshold, gamma_quantile, ranked
from sfft_sdr.core.request import Request, Stage
from sfft_sdr.sensing.window import Window

LARGEST_POWER = float(np.finfo(np.float32).max)
"""Sensing squares samples in single precision."""
PROMINENT = 0.01
"""The tops of strong signals lie over this share of the highest, and sidebands under it."""
_FINER = 4
"""The fold has about so many times as many buckets as the sample sets of the lines."""
_FALSE_ALARMS = 1e-2
_RUN, _LOWEST_QUARTER = 8, -0.674
_ROUGH = 3.0
_BLOCK = 24
"""The samples in one step of the envelope."""
_RARE = 5.0
"""In standard deviations: noise does not stray so far."""


class Fold(NamedTuple):
    """Powers are linear, and are of the whole band."""

    lines: float
    """In the buckets that stand out."""
    load: float
    """The share of the buckets that do."""
    width: float
    """The mean number of them in a row."""
    spread: float
    """Spread evenly over all buckets: noise, and wide signals."""
    threshold: float
    """The power from which a bucket stands out."""
    strongest: float
    """The power of the strongest bucket."""
    prominent: float
    """How many of the lines' coarser buckets get a bucket with a `PROMINENT` share of that."""
    total: float
    """The mean over the frame, with no window."""
    quiet: float
    """The most that steady noise can have, given the quietest stretch of the frame."""
    gaussian: float
    """The most that noise can have, given how little the amplitude varies. It may be infinite."""
    kurtosis: float
    """The mean fourth power over the squared mean power: 2 for noise, 1 for a constant envelope."""
    buckets: int

    @property
    def occupied(self) -> float:
        """The number of buckets that stand out."""
        return self.load * self.buckets


class Folding:
    """Reads the set of `buckets` evenly spaced samples of a frame of `n`."""

    def __init__(self, n: int, buckets: int, window: Window) -> None:
        self.stage = Stage(buckets, (0,))
        self._window = window
        self._weights = window.at(Request(n, (self.stage,)).positions, n)
        self._threshold = detection_threshold(buckets, _FALSE_ALARMS)

    def read(self, samples: np.ndarray, offset: complex) -> Fold:
        """The fold of the samples, once a receiver's DC `offset` is taken from them."""
        samples, windowed = _centre_and_window(samples, offset, self._weights)
        buckets = fft_vector(windowed)
        measured = _fold(samples, buckets, self._threshold, self._window.noise_bins)
        fold = Fold._make((*measured, buckets.size))
        if not fold.total < LARGEST_POWER:
            raise BadValue(BAD_SAMPLES)
        return fold


@kernel
def _centre_and_window(
    samples: np.ndarray, offset: complex, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    centred, windowed = np.empty(samples.size, np.complex64), np.empty(samples.size, np.complex64)
    for i in range(samples.size):
        sample = samples[i] - np.complex64(offset)
        centred[i] = sample
        windowed[i] = complex(sample.real * weights[i], sample.imag * weights[i])
    return centred, windowed


@kernel
def _fold(
    samples: np.ndarray, buckets: np.ndarray, threshold: float, noise_bins: float
) -> tuple[float, ...]:
    return _buckets(buckets, threshold, noise_bins) + envelope(samples)


@allocating_step
def _buckets(buckets: np.ndarray, threshold: float, noise_bins: float) -> tuple[float, ...]:
    powers = np.empty(buckets.size, np.float64)
    for i in range(buckets.size):
        powers[i] = power(np.complex128(buckets[i]))
    # Lines may fill most buckets, so the level comes from the quietest quarter of runs of them.
    runs = np.zeros(max(1, powers.size // _RUN), np.float64)
    for i in range(min(powers.size, runs.size * _RUN)):
        runs[i // _RUN] += powers[i] / _RUN
    freedom = _RUN / (1.3 * noise_bins)
    level = ranked(runs, runs.size // 4) * freedom / gamma_quantile(freedom, _LOWEST_QUARTER)
    # Many carriers leave no quiet run, but single quiet buckets. Those give a rougher level.
    rough = ranked(powers, powers.size // 8) / -np.log(7 / 8)
    level = rough if _ROUGH * rough < level else level
    lines = strongest = load = peaks = 0.0
    for i, value in enumerate(powers):
        stands_out = value > threshold * level
        lines += value * stands_out
        load += stands_out
        peaks += stands_out and powers[i - 1] <= threshold * level
        strongest = max(strongest, value)
    prominent, coarse = 0.0, powers.size if powers.size % _FINER else powers.size // _FINER
    for i in range(coarse):
        highest = 0.0
        for alias in range(i, powers.size, coarse):
            highest = max(highest, powers[alias])
        prominent += highest > PROMINENT * strongest
    spread = level * powers.size / noise_bins
    width = load / max(peaks, 1.0)
    return (
        lines / noise_bins,
        load / powers.size,
        width,
        spread,
        threshold * level,
        strongest,
        prominent,
    )


@kernel
def envelope(samples: np.ndarray) -> tuple[float, float, float, float]:
    """The fields of a `Fold` from `total` to `kurtosis`."""
    count = samples.size
    second = fourth = 0.0
    quietest = np.inf
    for start in range(0, count, _BLOCK):
        block = 0.0
        for sample in samples[start : start + _BLOCK]:
            value = power(np.complex128(sample))
            block, fourth = block + value, fourth + value * value
        second += block
        quietest = min(quietest, block) if start + _BLOCK <= count else quietest
    second, fourth = second / count, fourth / count
    quiet = quietest / gamma_quantile(_BLOCK, -_RARE)
    return second, quiet, _gaussian_part(second, fourth, count), fourth / (second * second)


@step
def _gaussian_part(second: float, fourth: float, count: int) -> float:
    """The M2M4 estimate: a constant envelope of power S lowers the fourth moment by S squared."""
    lowered = (2 - 2 * _RARE / np.sqrt(count)) * second * second - fourth
    return second - np.sqrt(lowered) if lowered > 0 else np.inf
