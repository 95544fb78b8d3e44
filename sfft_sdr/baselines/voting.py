"""sFFT 1.0 and 2.0 (Hassanieh, Indyk, Katabi and Price): bins that keep landing in full buckets."""

import math

import numpy as np

from sfft_sdr.algorithms.base import Sparsity
from sfft_sdr.baselines.baseline import Baseline, buckets_for
from sfft_sdr.baselines.hashing import FlatWindow
from sfft_sdr.core.buckets import bucketize
from sfft_sdr.core.request import Request, Sampler, Stage

_LOCATION_LOOPS = 5
_VOTES = 4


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
        self._comb = Request(
            signal.n, (Stage(residues, tuple(rng.integers(signal.n, size=2).tolist())),)
        )

    @staticmethod
    def _balanced_buckets(n: int, k: int) -> float:
        return (n * k * k) ** (1 / 3) / math.log2(n) ** (2 / 3)

    def _candidates(self, sampler: Sampler, full: list[np.ndarray]) -> np.ndarray:
        (folded,) = bucketize(sampler(self._comb))
        residues = np.flatnonzero(_fullest(np.sum(np.abs(folded) ** 2, axis=1), self._signal.k))
        return (residues[:, None] + np.arange(0, self._signal.n, len(folded))).ravel()
