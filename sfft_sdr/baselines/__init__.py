"""The other algorithms of the paper's Table 2, for comparison on arrays.

Each is a published locator, and all share the one estimator of values in `hashing.py`. They are
plain NumPy, and nobody has tuned them for speed.

sFFT 1.0 and 2.0 (Hassanieh, Indyk, Katabi and Price) vote for bins that keep landing in full
buckets. The rest locate the lone bin of a bucket from its phases, subtract it, and hash again.
"""

import math
from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from sfft_sdr.algorithms.base import Algorithm, Parameters, Planner, Sparsity, UnusableLength
from sfft_sdr.baselines.hashing import (
    Baseline,
    BoxCar,
    Filter,
    FlatWindow,
    Hashing,
    buckets_for,
    noise_in,
)
from sfft_sdr.core.buckets import bucketize
from sfft_sdr.core.request import Request, Sampler, Stage

_LOCATION_LOOPS = 5
_VOTES = 4

_MOST_ROUNDS = 10
_FEWEST_BUCKETS = 32

_FEWEST_CANDIDATES = 8


def _fullest(energies: np.ndarray, k: int) -> np.ndarray:
    """A mask of the 2k largest."""
    return energies >= np.partition(energies, -2 * k)[-2 * k]


class SFFT1(Baseline):
    """Each location loop votes for all N/B bins of each of its 2k fullest buckets."""

    name = "sfft1"

    def __init__(self, signal: Sparsity, rng: np.random.Generator) -> None:
        balanced = 1 << round(math.log2(self._balanced_buckets(signal.n, signal.k)))
        super().__init__(signal, FlatWindow(signal.n, max(balanced, buckets_for(signal))), rng)

    @staticmethod
    def _balanced_buckets(n: int, k: int) -> float:
        """Where filtering and voting take the same time."""
        return math.sqrt(n * k / math.log2(n))

    def _locate(self, sampler: Sampler, loops: list[np.ndarray], least: float) -> np.ndarray:
        full = [_fullest(np.abs(loop[0]), self._signal.k) for loop in loops[:_LOCATION_LOOPS]]
        bins = self._candidates(sampler, full)
        votes = sum(mask[h.home(bins)[0]] for h, mask in zip(self._loops, full, strict=False))
        return np.unique(bins[votes >= _VOTES])

    def _candidates(self, sampler: Sampler, full: list[np.ndarray]) -> np.ndarray:
        """A bin with enough votes must have one from the first few loops."""
        width, first = self._window.width, _LOCATION_LOOPS - _VOTES + 1
        within = np.arange(width) - width // 2
        places = [np.flatnonzero(mask)[:, None] * width + within for mask in full[:first]]
        return np.concatenate(
            [h.bins_at(p) for h, p in zip(self._loops, places, strict=False)], axis=None
        )


class SFFT2(SFFT1):
    """An aliasing filter first rules out most residues of the bins, so fewer buckets will do."""

    name = "sfft2"

    def __init__(self, signal: Sparsity, rng: np.random.Generator) -> None:
        super().__init__(signal, rng)
        residues = min(signal.n, 16 * self._window.buckets)
        shifts = tuple(rng.integers(signal.n, size=2).tolist())
        self._comb = Request(signal.n, (Stage(residues, shifts),))

    @staticmethod
    def _balanced_buckets(n: int, k: int) -> float:
        return (n * k * k) ** (1 / 3) / math.log2(n) ** (2 / 3)

    def _candidates(self, sampler: Sampler, full: list[np.ndarray]) -> np.ndarray:
        (folded,) = bucketize(sampler(self._comb))
        residues = np.flatnonzero(_fullest(np.sum(np.abs(folded) ** 2, axis=1), self._signal.k))
        return (residues[:, None] + np.arange(0, self._signal.n, len(folded))).ravel()


class Iterative(Baseline):
    _filter: type[Filter] = FlatWindow
    _per_bin = 4
    _purity = 0.9
    """The share of a bucket's energy, over the lags, that a bin must explain to be taken."""

    def __init__(self, signal: Sparsity, rng: np.random.Generator) -> None:
        first = buckets_for(signal, self._per_bin)
        super().__init__(signal, self._filter(signal.n, first), rng)
        self._rounds = []
        for round_ in range(_MOST_ROUNDS):
            # Most bins are found in each round, so the next needs fewer buckets, noise allowing.
            fewest = min(first, max(_FEWEST_BUCKETS, buckets_for(signal, per_bin=1)))
            window = self._filter(signal.n, max(fewest, first >> round_))
            self._rounds.append(Hashing(window, self._lags(window, rng), rng))

    @abstractmethod
    def _lags(self, window: Filter, rng: np.random.Generator) -> list[int]:
        """The lags at which a round hashes. The first is 0."""

    @abstractmethod
    def _places(self, hashing: Hashing, measured: np.ndarray, centres: np.ndarray) -> np.ndarray:
        """The place of the bin in each bucket, from a column of `measured` and its centre."""

    def _locate(self, sampler: Sampler, loops: list[np.ndarray], least: float) -> np.ndarray:
        bins, values = np.empty(0, np.int64), np.empty(0, np.complex128)
        for hashing in self._rounds:
            residual = hashing.measure(sampler) - hashing.model(bins, values)
            energies = np.mean(np.abs(residual) ** 2, axis=0)
            full = energies.argsort()[-2 * self._signal.k :]
            full = full[energies[full] > least]
            places = self._places(hashing, residual[:, full], full * hashing.window.width)
            new = hashing.bins_at(np.round(places).astype(np.int64))
            new = np.unique(new[hashing.home(new)[0] == full])
            each = hashing.estimates(residual, new)
            mean = each.mean(axis=0)
            pure = np.abs(mean) ** 2 >= self._purity * np.mean(np.abs(each) ** 2, axis=0)

            bins, index = np.unique(np.append(bins, new[pure]), return_inverse=True)
            found, values = np.append(values, mean[pure]), np.zeros(bins.size, np.complex128)
            np.add.at(values, index, found)
            if self._nothing_left(loops, bins, values, least):
                break
        return bins

    def _nothing_left(
        self, loops: list[np.ndarray], bins: np.ndarray, values: np.ndarray, least: float
    ) -> bool:
        """Whether the estimation loops hold no more than noise away from these bins."""
        values = values + self._median(self._residuals(loops, bins, values), bins)
        residuals = np.array(self._residuals(loops, bins, values))
        largest = np.median(np.abs(residuals).max(axis=(1, 2))) ** 2
        return bool(largest <= max(least, self._threshold * noise_in(residuals) / 2))


class SFFT3(Iterative):
    """Hassanieh, Indyk, Katabi and Price's exact case: the phase over a lag of 1 is the place."""

    name = "sfft3"
    _purity = 1 - 1e-9

    def _lags(self, window: Filter, rng: np.random.Generator) -> list[int]:
        return [0, 1, int(rng.integers(window.n))]  # The third exposes collisions.

    def _places(self, hashing: Hashing, measured: np.ndarray, centres: np.ndarray) -> np.ndarray:
        return np.angle(measured[1] * measured[0].conj()) * hashing.window.n / (2 * np.pi)


class SFFT4(Iterative):
    """Their general case: random lags vote among parts of a region that narrows eightfold."""

    name = "sfft4"
    _PARTS, _NARROWING, _VOTES = 32, 8, 5

    def _widths(self, window: Filter) -> list[float]:
        levels = math.ceil(math.log(window.width, self._NARROWING))
        return [2 * window.width / self._NARROWING**level for level in range(max(1, levels))]

    def _lags(self, window: Filter, rng: np.random.Generator) -> list[int]:
        # Over a region, the phase at these lags turns between a half and four times.
        turns = 0.5 * 8 ** ((np.arange(self._VOTES) + rng.random()) / self._VOTES)
        return [0, *(round(t * window.n / w) for w in self._widths(window) for t in turns)]

    def _places(self, hashing: Hashing, measured: np.ndarray, centres: np.ndarray) -> np.ndarray:
        phases = np.angle(measured[1:] * measured[0].conj())
        advances = phases.reshape(-1, self._VOTES, centres.size)
        lags = hashing.lags[1:].reshape(-1, self._VOTES, 1, 1)
        parts = (np.arange(self._PARTS)[:, None] + 0.5) / self._PARTS - 0.5
        for width, lag, advance in zip(self._widths(hashing.window), lags, advances, strict=True):
            trials = np.round(centres + width * parts)
            errors = 2 * np.pi * lag * trials / hashing.window.n - advance[:, None]
            votes = np.cos(errors).sum(axis=0)
            centres = trials[votes.argmax(axis=0), np.arange(centres.size)]
        return centres


class MPFFT(Iterative):
    """Chiu's matrix pencil FFT: each pencil gives a bit, and its rank shows collisions."""

    name = "mpfft"
    _COLLISION = 0.2
    """A second singular value above this share of the first."""

    def _lags(self, window: Filter, rng: np.random.Generator) -> list[int]:
        steps = window.buckets // 2 << np.arange(window.width.bit_length())
        return [0, *np.outer(steps, [-1, 1]).ravel().tolist()]

    def _places(self, hashing: Hashing, measured: np.ndarray, centres: np.ndarray) -> np.ndarray:
        n, places, alone = hashing.window.n, centres.astype(float), np.ones(centres.size, bool)
        for lag, before, after in zip(
            hashing.lags[2::2], measured[1::2], measured[2::2], strict=True
        ):
            toeplitz = np.array([[measured[0], before], [after, measured[0]]]).transpose(2, 0, 1)
            vectors, sizes, _ = np.linalg.svd(toeplitz)
            alone &= sizes[:, 1] <= self._COLLISION * sizes[:, 0]
            mode = vectors[:, 1, 0] * vectors[:, 0, 0].conj()
            error = np.angle(mode * np.exp(-2j * np.pi * lag * places / n))
            places += error * n / (2 * np.pi * lag)
        return np.where(alone, places, centres + n // 2)  # A place outside its bucket is dropped.


class AAFFT(Iterative):
    """Gilbert, Strauss and Tropp's Ann Arbor FFT: a box-car filter, and a test for each bit."""

    name = "aafft"
    _filter = BoxCar
    _per_bin = 8
    _purity = 0.7

    def _lags(self, window: Filter, rng: np.random.Generator) -> list[int]:
        return [0, *(window.n >> bit for bit in range(1, window.n.bit_length()))]

    def _places(self, hashing: Hashing, measured: np.ndarray, centres: np.ndarray) -> np.ndarray:
        places = np.zeros(centres.size)
        for bit, lagged in enumerate(measured[1:]):
            # With the lower bits turned back, a lag of N / 2^(bit + 1) flips the sign if it is set.
            turned = lagged * np.exp(-1j * np.pi * places / 2**bit)
            places += 2**bit * (np.abs(measured[0] - turned) > np.abs(measured[0] + turned))
        return places


class BaselinePlanner(Planner):
    """All are published for lengths that are powers of two."""

    def __init__(self, method: Callable[[Sparsity, np.random.Generator], Baseline]) -> None:
        self._method = method

    def for_sparsity(self, signal: Sparsity, seed: int, given: Parameters) -> Algorithm:
        if signal.n != self.next_length(signal):
            raise UnusableLength
        return self._method(signal, np.random.default_rng(seed))

    def next_length(self, signal: Sparsity) -> int:
        return max(1 << (signal.n - 1).bit_length(), _FEWEST_CANDIDATES * buckets_for(signal))


PLANNERS = {
    method.name: BaselinePlanner(method) for method in (SFFT1, SFFT2, SFFT3, SFFT4, MPFFT, AAFFT)
}
