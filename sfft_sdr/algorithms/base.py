"""What every algorithm offers to `Plan` and to sensing."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sfft_sdr.core.request import Request, Sampler

FALSE_ALARMS_PLANNED = 1e-6
"""The chance that noise alone yields a bin in one run of a `Plan`."""
FALSE_ALARMS_LIVE = 1e-3
"""The same for one frame of sensing, which trades a little of it for a lower floor."""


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
    """Whether what they leave looks like noise."""


@dataclass(frozen=True)
class Sparsity:
    """What `Plan` knows of a signal: at most `k` of `n` bins, at a power ratio `snr` or better."""

    n: int
    k: int
    snr: float


class UnusableLength(ValueError):
    """The algorithm cannot work at this length. The caller finds one that it can."""


class Algorithm(ABC):
    """A method with its parameters chosen and its tables made. Threads may share one."""

    name: str
    request: Request
    """The first request of every run, and the only one unless the method is adaptive."""

    @abstractmethod
    def decode(self, sampler: Sampler, dynamic_range: float) -> Estimate:
        """Capture and decode one frame.

        Bins that are weaker than the total power by more than the ratio `dynamic_range` are
        taken for rounding errors or leakage, even where there is no noise to hide them.
        """


class Planner(ABC):
    """Chooses a method's parameters, from what is known of the signal or from a budget."""

    @abstractmethod
    def for_sparsity(self, signal: Sparsity, seed: int) -> Algorithm:
        """Plan to find every bin of such a signal. May raise `UnusableLength`."""

    @abstractmethod
    def next_length(self, signal: Sparsity) -> int:
        """A length from `signal.n` up at which `for_sparsity` works well."""

    @abstractmethod
    def for_budget(self, n: int, budget: float, seed: int) -> Algorithm:
        """Plan to find all that a share `budget` of the samples can show.

        Takes the nearest usable length where `n` is not one; the algorithm's `request.n` tells.
        """
