"""What the baselines share: hashing a spectrum into buckets, and estimating bins from those.

To hash is to permute the spectrum, filter it, and fold it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy.fft
import scipy.sparse
import scipy.special

from sfft_sdr.algorithms.base import Algorithm, Estimate, Sparsity, strongest
from sfft_sdr.common.errors import BadValue
from sfft_sdr.core.buckets import check_energy
from sfft_sdr.core.request import Request, Sampler, Stage
from sfft_sdr.core.trace import Trace

_ESTIMATION_LOOPS = 7
_REFINEMENTS = 40
_BUCKET_SNR = 400.0
"""The power of a bin over the noise in its bucket that the plan aims for."""


class Filter(ABC):
    """A short window whose response is about one bucket, N/B bins, wide."""

    times: np.ndarray
    taps: np.ndarray
    neighbours: np.ndarray
    """The buckets, counted from its own, that a bin leaks into."""

    def __init__(self, n: int, buckets: int) -> None:
        self.n, self.buckets, self.width = n, buckets, n // buckets

    @abstractmethod
    def response(self, distance: np.ndarray) -> np.ndarray:
        """The gain for a bin at this distance from a bucket's centre."""


class FlatWindow(Filter):
    """A sinc under a Gaussian: flat across a bucket, and 1e-10 by the far side of the next."""

    _EDGE = 1 / 7
    """The deviation of the Gaussian's own spectrum, in buckets."""

    def __init__(self, n: int, buckets: int) -> None:
        super().__init__(n, buckets)
        half = 8 * buckets
        self.times = np.arange(-half, half)
        gaussian = np.exp(-2 * (np.pi * self._EDGE * self.times / buckets) ** 2)
        self.taps = np.sinc(self.times / buckets) * gaussian / buckets
        self.neighbours = np.arange(-1, 2)

    def response(self, distance: np.ndarray) -> np.ndarray:
        away = np.abs(distance) / self.width
        inner, outer = ((edge - away) / self._EDGE for edge in (0.5, -0.5))
        return scipy.special.ndtr(inner) - scipy.special.ndtr(outer)


class BoxCar(Filter):
    """B equal taps. Its response is the Dirichlet kernel, which leaks into every bucket."""

    def __init__(self, n: int, buckets: int) -> None:
        super().__init__(n, buckets)
        self.times = np.arange(buckets)
        self.taps = np.full(buckets, 1 / buckets)
        self.neighbours = np.arange(buckets) - buckets // 2

    def response(self, distance: np.ndarray) -> np.ndarray:
        delay = np.exp(1j * np.pi * (self.buckets - 1) / self.n * distance)
        return delay * np.sinc(distance / self.width) / np.sinc(distance / self.n)


class Hashing:
    """The buckets of ``x[sigma (t + lag) + start]``, at some lags, for random sigma and start.

    That moves bin f to the *place* sigma f mod N, where a lag turns it by lag * place / N.
    """

    def __init__(self, window: Filter, lags: Sequence[int], rng: np.random.Generator) -> None:
        self.window, self.lags = window, np.array(lags)
        self._sigma = 2 * int(rng.integers(window.n // 2)) + 1
        self._starts = (self._sigma * self.lags + rng.integers(window.n)) % window.n

    @cached_property
    def request(self) -> Request:
        positions = self._starts[:, None] + self._sigma * self.window.times
        return Request(self.window.n, (Stage(1, tuple((-positions).ravel().tolist())),))

    def measure(self, sampler: Sampler) -> np.ndarray:
        """An array of shape (lags, buckets)."""
        filtered = sampler(self.request).samples.reshape(self.lags.size, -1) * self.window.taps
        return scipy.fft.fft(filtered.reshape(self.lags.size, -1, self.window.buckets).sum(axis=1))

    def bins_at(self, places: np.ndarray) -> np.ndarray:
        return places % self.window.n * pow(self._sigma, -1, self.window.n) % self.window.n

    def home(self, bins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each bin's nearest bucket, and its distance from the centre."""
        width = self.window.width
        buckets, beyond = np.divmod((bins * self._sigma + width // 2) % self.window.n, width)
        return buckets, beyond - width // 2

    def model(self, bins: np.ndarray, values: np.ndarray) -> np.ndarray:
        """What `measure` would give for these tones."""
        window, (buckets, distances) = self.window, self.home(bins)
        gains = window.response(distances[:, None] - window.neighbours * window.width)
        touched = (buckets[:, None] + window.neighbours) % window.buckets
        rows = np.arange(bins.size).repeat(window.neighbours.size)
        spread = scipy.sparse.coo_array(
            (gains.ravel(), (rows, touched.ravel())), shape=(bins.size, window.buckets)
        )
        return (self._phases(bins) * values) @ spread

    def estimates(self, measured: np.ndarray, bins: np.ndarray) -> np.ndarray:
        """Each bin's value at each lag, were it alone in its bucket."""
        buckets, distances = self.home(bins)
        return measured[:, buckets] / (self._phases(bins) * self.window.response(distances))

    def _phases(self, bins: np.ndarray) -> np.ndarray:
        return np.exp(2j * np.pi / self.window.n * (np.outer(self._starts, bins) % self.window.n))


def buckets_for(signal: Sparsity, per_bin: int = 8) -> int:
    """A power of two that keeps most bins apart, and clear of the noise."""
    wanted = max(64, per_bin * signal.k, _BUCKET_SNR * signal.k / signal.snr)
    return 1 << math.ceil(math.log2(wanted))


def noise_in(residual: np.ndarray) -> float:
    """The mean power of buckets that hold only noise, from the median of all."""
    return float(np.median(np.abs(residual) ** 2)) / math.log(2)


class Baseline(Algorithm):
    def __init__(self, signal: Sparsity, window: Filter, rng: np.random.Generator) -> None:
        self._signal, self._window = signal, window
        self._threshold = signal.criteria.threshold(signal.n)
        self._loops = [Hashing(window, [0], rng) for _ in range(_ESTIMATION_LOOPS)]
        self.request = self._loops[0].request

    @abstractmethod
    def _locate(self, sampler: Sampler, loops: list[np.ndarray], least: float) -> np.ndarray:
        """Candidate bins. `loops` are the estimation loops' buckets; powers under `least` are 0."""

    def decode(self, sampler: Sampler, dynamic_range: float, trace: Trace | None) -> Estimate:
        if trace is not None:
            raise BadValue(f"{self.name} is a baseline and records no trace: leave trace out")
        with np.errstate(invalid="ignore", over="ignore"):
            loops = [hashing.measure(sampler) for hashing in self._loops]
            total = self._power(loops)
        check_energy(total, loops[0])
        least = total / dynamic_range

        bins = self._locate(sampler, loops, least) if total else np.empty(0, np.int64)
        bins, values = strongest(bins, self._median(loops, bins), 2 * self._signal.k)
        for _ in range(_REFINEMENTS):
            residuals = self._residuals(loops, bins, values)
            floor = max(least, self._threshold * noise_in(np.array(residuals)))
            change = self._median(residuals, bins)
            values += change
            if np.all(np.abs(change) ** 2 <= floor / self._threshold):
                break
        kept = np.abs(values) ** 2 > floor
        bins, values = bins[kept], values[kept]
        residuals = self._residuals(loops, bins, values)
        # A missed bin shows in every loop, and noise does not.
        resolved = np.median(np.abs(residuals).max(axis=(1, 2))) ** 2 <= floor
        return Estimate(bins, values, floor, self._power(residuals), bool(resolved))

    def _residuals(
        self, loops: list[np.ndarray], bins: np.ndarray, values: np.ndarray
    ) -> list[np.ndarray]:
        return [loop - h.model(bins, values) for h, loop in zip(self._loops, loops, strict=True)]

    def _median(self, loops: list[np.ndarray], bins: np.ndarray) -> np.ndarray:
        each = np.array([h.estimates(y, bins)[0] for h, y in zip(self._loops, loops, strict=True)])
        return np.median(each.real, axis=0) + 1j * np.median(each.imag, axis=0)

    def _power(self, loops: list[np.ndarray]) -> float:
        """The power in the samples, from that in the buckets."""
        return float(np.mean(np.abs(loops) ** 2) / np.sum(self._window.taps**2))
