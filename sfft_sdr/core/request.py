"""What an algorithm asks of a frame, and what it gets back."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from sfft_sdr.common.errors import BadValue


@dataclass(frozen=True)
class Stage:
    """Sets of evenly spaced samples that have the same spacing and differ in their start.

    For B buckets, L = N/B and a shift t, the set is ``x[(j*L - t) mod N]``, j = 0..B-1.
    A shift is a delay.
    """

    buckets: int
    """B, the number of samples in each set. It must divide N."""
    shifts: tuple[int, ...]
    """The shift of each set, in samples."""

    @property
    def size(self) -> int:
        """The number of samples in all sets together."""
        return self.buckets * len(self.shifts)


@dataclass(frozen=True)
class Request:
    """The sample sets wanted from a frame of `n` samples.

    It is a few integers and compares by value, so a remote source can send it once and stream.
    """

    n: int
    """The number of samples in the frame."""
    stages: tuple[Stage, ...]
    """The sample sets, grouped by their number of buckets."""

    def __post_init__(self) -> None:
        for stage in self.stages:
            if stage.buckets < 1 or self.n % stage.buckets or not stage.shifts:
                raise BadValue(
                    f"a stage needs a shift and a bucket count that divides n={self.n}, "
                    f"not {stage.buckets} buckets and {len(stage.shifts)} shifts"
                )

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Kept, since a stage of segments has thousands of shifts."""
        return hash((self.n, self.stages))

    @cached_property
    def layout(self) -> list[tuple[slice, tuple[int, int]]]:
        """The part of a capture that each stage fills, and its shape."""
        stops = itertools.accumulate(stage.size for stage in self.stages)
        return [
            (slice(stop - stage.size, stop), (stage.buckets, len(stage.shifts)))
            for stage, stop in zip(self.stages, stops, strict=True)
        ]

    @cached_property
    def positions(self) -> np.ndarray:
        """Where each sample of a capture lies in the frame: by stage, then j, then shift.

        Shifts vary fastest, so a gather walks through memory once for each stage.
        """
        grids = [
            np.arange(0, self.n, self.n // stage.buckets)[:, None] - np.array(stage.shifts)
            for stage in self.stages
        ]
        return np.concatenate([grid.ravel() for grid in grids]) % self.n

    @cached_property
    def distinct(self) -> np.ndarray:
        """The positions in ascending order and each once, even where stages overlap."""
        return _each_once(self.positions)

    def locate(self, positions: np.ndarray) -> np.ndarray | None:
        """Where a capture has the samples at `positions` of the frame, if it has them all."""
        order = self.positions.argsort(kind="stable")
        indices = order.take(self.positions.searchsorted(positions, sorter=order), mode="clip")
        return indices if np.array_equal(self.positions[indices], positions) else None


@dataclass(eq=False, slots=True)
class Capture:
    """The samples that were read from a frame for one request."""

    request: Request
    """The request that this answers."""
    samples: np.ndarray
    """A complex array in the order of `Request.positions`. The caller may overwrite it."""

    def by_stage(self) -> list[np.ndarray]:
        """Return a view of the samples for each stage, of shape (buckets, shifts)."""
        return [self.samples[part].reshape(shape) for part, shape in self.request.layout]


Sampler = Callable[[Request], Capture]
"""Captures the requested samples of one frame. An adaptive algorithm calls it more than once."""


def _each_once(positions: np.ndarray) -> np.ndarray:
    """As `np.unique`, whose hash table is many times slower on evenly spaced integers."""
    ordered = np.sort(positions)
    return ordered[np.diff(ordered, prepend=-1) > 0]


def distinct_positions(requests: Sequence[Request]) -> np.ndarray:
    """The positions that any of the requests reads, ascending and each once."""
    first, *others = (request.distinct for request in requests)
    return _each_once(np.concatenate([first, *others])) if others else first


def count_distinct(requests: Sequence[Request]) -> int:
    """The size of `distinct_positions`, remembered because runs repeat their requests."""
    return _count_distinct(tuple(requests)) if requests[1:] else requests[0].distinct.size


@lru_cache(maxsize=16)
def _count_distinct(requests: tuple[Request, ...]) -> int:
    return distinct_positions(requests).size
