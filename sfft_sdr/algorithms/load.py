"""Sizing rules for all aliasing methods: room for collisions, and samples against noise."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sfft_sdr.algorithms.base import Parameters, Planner, Sparsity, UnusableLength
from sfft_sdr.common.errors import BadValue, integer
from sfft_sdr.core.buckets import divisors
from sfft_sdr.core.request import Stage

FEWEST_BUCKETS = 16
"""The noise is a median over buckets, and a tone's main lobe must fall in different ones."""
_OVERFLOW_RISK = 1e-3
_BIN_OVER_NOISE = 200.0
"""The energy planned for a bin, in units of noise: some 8 dB above the detection threshold."""


def fullest_bucket(k: int, buckets: int) -> int:
    """The load that no bucket passes in 999 of 1000 runs, with `k` bins placed at random."""
    mean = k / buckets
    load, chance_of_more = 1, math.exp(-mean) * mean**2 / 2
    # Past twice the mean, the Poisson tail is less than twice its first term.
    while load < k and (load < 2 * mean or 2 * buckets * chance_of_more > _OVERFLOW_RISK):
        load += 1
        chance_of_more *= mean / (load + 1)
    return load


def repeats_in(n: int, layer: Stage) -> int:
    """The most shifts that agree modulo L. They read the same samples, so their noise adds up."""
    return int(np.unique(np.mod(layer.shifts, n // layer.buckets), return_counts=True)[1].max())


def samples_for_noise(signal: Sparsity) -> float:
    """How many samples, summed coherently, lift each of k equal bins clear of the noise."""
    return _BIN_OVER_NOISE * signal.k / signal.snr


def bucket_counts(n: int, fewest: float, given: Parameters) -> list[int]:
    """The B that the user fixed, or all from `fewest` up that n allows."""
    if "B" in given:
        return [dividing("B", given["B"], n)]
    return [buckets for buckets in divisors(n) if buckets >= fewest]


def dividing(name: str, buckets: object, n: int) -> int:
    count = integer(name, buckets, 1, n)
    if n % count:
        nearest = min(divisors(n), key=lambda divisor: abs(divisor - count))
        raise BadValue(f"{name} must divide n={n}, and {count} does not: the nearest is {nearest}")
    return count


def next_binary_length(n: int) -> int:
    """The first length from `n` up that is a power of two times a number below 16.

    Such a length leaves the bucket count free to follow k, and its FFTs are quick.
    """
    step = 1 << max(0, n.bit_length() - 4)
    return -(-n // step) * step


class BinaryPlanner(Planner):
    """Its next length is the first `next_binary_length` for which there is a `shape`."""

    shape: Callable[[Sparsity, Parameters], object]

    def next_length(self, signal: Sparsity) -> int:
        n = next_binary_length(signal.n)
        while True:
            with contextlib.suppress(UnusableLength):
                self.shape(replace(signal, n=n), {})
                return n
            n = next_binary_length(n + 1)
