"""Hashing a spectrum into buckets: permute it, filter it, and fold it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy.fft
import scipy.sparse
import scipy.special

from sfft_sdr.core.request import Request, Sampler, Stage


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
