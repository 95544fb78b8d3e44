"""The one-shot framework (the paper's section 3.1): `dt1` to `dt3`, and their B, a_m and P."""

from typing import NamedTuple

import numpy as np

from sfft_sdr.algorithms.base import Criteria, Parameters, Sparsity, UnusableLength
from sfft_sdr.algorithms.load import (
    FEWEST_BUCKETS,
    BinaryPlanner,
    bucket_counts,
    fullest_bucket,
)
from sfft_sdr.algorithms.oneshot.moments import BY_DIPS, BY_PENCIL, BY_ROOTS, resolve_buckets
from sfft_sdr.algorithms.single_stage import SingleStage, compile_rounds
from sfft_sdr.common.errors import integer
from sfft_sdr.core.atoms import incoherent_shifts
from sfft_sdr.core.request import Stage

_MOST_TONES_EXACT, _MOST_TONES_NOISY = 6, 4
"""Beyond this, the moments place the bins of a bucket too poorly to be worth their samples."""
MOST_TONES_GIVEN = 12
MOST_RANDOM = 256
_MEASUREMENT_SNR = 100.0
"""The power of a bin over the noise in its bucket that the moments need."""
_MOST_CANDIDATES, _MOST_NOISY_CANDIDATES = 1 << 20, 1 << 11

_LOCATORS = {"dt1": BY_ROOTS, "dt2": BY_DIPS, "dt3": BY_PENCIL}
_BIN_COST = 6
"""The time to decode one bin at one shift, over that to gather and transform one sample."""


class Shifts(NamedTuple):
    most_tones: int
    """a_m."""
    random: int
    """P."""

    @property
    def consecutive(self) -> int:
        return 2 * self.most_tones + 1

    @property
    def total(self) -> int:
        return self.consecutive + self.random

    def choose(self, period: int, seed: int) -> tuple[int, ...]:
        """The consecutive shifts from 0, then random ones below `period` if it has room."""
        first = tuple(range(self.consecutive))
        rng = np.random.default_rng(seed)
        return incoherent_shifts(self.total, max(period, self.total), rng, including=first)


class OneShotShape(NamedTuple):
    n: int
    buckets: int
    shifts: Shifts


def shifts_for(load: int, exact: bool, given: Parameters) -> Shifts:
    """Enough moments for `load` bins, and enough random shifts to correct their places."""
    most_tones = integer("a_m", given.get("a_m", load), 1, MOST_TONES_GIVEN)
    random = max(3, most_tones) if exact else 4 * most_tones + 4
    return Shifts(most_tones, integer("P", given.get("P", random), 1, MOST_RANDOM))


def buckets_for_noise(signal: Sparsity, candidates: int = _MOST_NOISY_CANDIDATES) -> float:
    """The fewest that make a bin clear, and leave few enough `candidates` to part collisions."""
    may_collide = signal.k > 1 and not signal.is_exact
    apart = signal.n / candidates if may_collide else 0
    return max(apart, _MEASUREMENT_SNR * signal.k / signal.snr)


def shape_for_sparsity(signal: Sparsity, given: Parameters) -> OneShotShape:
    """The fewest samples that leave most buckets empty and none too full or too noisy."""
    fewest = max(
        FEWEST_BUCKETS, 2 * signal.k, buckets_for_noise(signal), signal.n / _MOST_CANDIDATES
    )
    most_tones = _MOST_TONES_EXACT if signal.is_exact else _MOST_TONES_NOISY
    shapes = []
    for buckets in bucket_counts(signal.n, fewest, given):
        load = fullest_bucket(signal.k, buckets)
        shifts = shifts_for(min(load, most_tones), signal.is_exact, given)
        fits = load <= shifts.most_tones and shifts.total <= signal.n // buckets
        if fits or "B" in given:
            shapes.append(OneShotShape(signal.n, buckets, shifts))
    if not shapes:
        raise UnusableLength
    return min(shapes, key=lambda shape: shape.buckets * shape.shifts.total)


class OneShot(SingleStage):
    """Moments count and locate a bucket's bins, and subspace pursuit settles them."""

    _kernels = compile_rounds(resolve_buckets)

    def __init__(
        self,
        name: str,
        shape: OneShotShape,
        seed: int,
        criteria: Criteria,
        shifts: tuple[int, ...] = (),
    ) -> None:
        n, buckets, counts = shape
        stage = Stage(buckets, shifts or counts.choose(n // buckets, seed))
        super().__init__(n, stage, counts.most_tones, criteria)
        self.name = name
        self.design = {"a_m": counts.most_tones}
        self._use_tables(_LOCATORS[name])


class OneShotPlanner(BinaryPlanner):
    parameters = ("B", "a_m", "P")
    shape = staticmethod(shape_for_sparsity)

    def __init__(self, name: str) -> None:
        self._name = name

    def for_sparsity(self, signal: Sparsity, seed: int, given: Parameters) -> OneShot:
        return OneShot(self._name, shape_for_sparsity(signal, given), seed, signal.criteria)

    def quicker(self, signal: Sparsity, seed: int) -> OneShot | None:
        """Exact moments seldom misplace a bin, and one random shift shows when they have.

        Each random shift costs a cache line for every bucket, and the moments share theirs.
        """
        n, buckets, shifts = shape_for_sparsity(signal, {})
        shape = OneShotShape(n, buckets, shifts._replace(random=1))
        return OneShot(self._name, shape, seed, signal.criteria) if signal.is_exact else None

    def cost(self, signal: Sparsity) -> float:
        _, buckets, shifts = shape_for_sparsity(signal, {})
        return shifts.total * (buckets + _BIN_COST * signal.k)
