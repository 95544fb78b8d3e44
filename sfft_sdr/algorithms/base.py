"""What every algorithm offers to its callers, and what it is told of the signal."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import numpy as np

from sfft_sdr.core.noise import detection_threshold
from sfft_sdr.core.one_call import Decoder
from sfft_sdr.core.request import Request, Sampler
from sfft_sdr.core.trace import Trace

Parameters = Mapping[str, Any]
"""The parameters that the user fixed, under the paper's names."""

NOISE_MARGIN = 2.0
"""How much more noise than was planned for is still taken for noise."""
EXACT_SNR = 1e12
"""Input is exact when its errors are at least this far down."""


class Estimate(NamedTuple):
    """A decoded spectrum. Values and powers are those of the DFT scaled by 1/N."""

    bins: np.ndarray
    """Ascending."""
    values: np.ndarray
    floor: float
    """The power below which a bin is not detected."""
    unexplained: float
    """The power that the bins leave in the samples, noise included."""
    resolved: bool
    """Whether what they leave in each bucket is no more than noise."""
    white: bool = True
    """Whether it is uncorrelated in time too. It is tested only where it is `resolved`."""

    @classmethod
    def of(cls, bins: np.ndarray, values: np.ndarray, *others: Any) -> Self:
        """An estimate from bins in any order, and the `others` of its fields."""
        ascending = bins.argsort()
        return cls(bins[ascending], values[ascending], *others)


def strongest(bins: np.ndarray, values: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """Up to `k` of the bins and their values: the strongest, in the order that they had."""
    if bins.size <= k:
        return bins, values
    kept = np.sort(np.abs(values).argpartition(-k)[-k:])
    return bins[kept], values[kept]


@dataclass(frozen=True)
class Criteria:
    """The criteria of detection: the false-alarm rate, and the noise that was planned for."""

    false_alarms: float
    """The chance that noise alone yields a bin in one run."""
    snr: float | None
    """The worst ratio of signal power to noise power, or None if it is not known."""
    windowed: bool = False
    """Whether the samples have been windowed, so that a tone fills several bins in a row."""

    def threshold(self, n: int) -> float:
        return detection_threshold(n, self.false_alarms)

    def most_noise(self, level: float) -> float:
        """The part of a mean power `level` that may be taken for noise without a test."""
        return 0.0 if self.snr is None else level * NOISE_MARGIN / (1 + min(self.snr, EXACT_SNR))


@dataclass(frozen=True)
class Sparsity:
    """What `Plan` knows of a signal: at most `k` of `n` bins, at a power ratio `snr` or better."""

    n: int
    k: int
    snr: float

    @property
    def is_exact(self) -> bool:
        return self.snr >= EXACT_SNR

    @property
    def criteria(self) -> Criteria:
        return Criteria(false_alarms=1e-6, snr=self.snr)


class UnusableLength(ValueError):
    """The algorithm cannot work at this length. The caller finds one that it can."""


class Algorithm(ABC):
    """A method with its parameters chosen and its tables made. Threads may share one."""

    name: str
    request: Request
    """The first request of every run, and the only one unless the method is adaptive."""
    design: Parameters = MappingProxyType({})
    """The parameters that it takes, besides `request`, to build this algorithm again."""
    decoder: Decoder | None = None
    """The same as `decode`, where that can be one kernel."""
    fallback: "Algorithm | None" = None
    """A slower and surer method, for a `Plan` to try on the arrays that this one fails on."""

    @abstractmethod
    def decode(self, sampler: Sampler, dynamic_range: float, trace: Trace | None) -> Estimate:
        """Capture and decode one frame, and append each round to `trace` if there is one.

        Bins that are weaker than the total power by more than the ratio `dynamic_range` are
        taken for rounding errors or leakage, even where there is no noise to hide them.
        """


class Planner(ABC):
    """Chooses a method's parameters, from what is known of the signal."""

    parameters: tuple[str, ...] = ()
    """Those that the user may fix."""

    @abstractmethod
    def for_sparsity(self, signal: Sparsity, seed: int, given: Parameters) -> Algorithm:
        """Plan to find every bin of such a signal. May raise `UnusableLength`."""

    def quicker(self, signal: Sparsity, seed: int) -> Algorithm | None:
        """A form that reads less than `for_sparsity`'s, and says so on the few signals it fails."""
        return None

    @abstractmethod
    def next_length(self, signal: Sparsity) -> int:
        """A length from `signal.n` up at which `for_sparsity` works well."""
