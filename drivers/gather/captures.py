"""Splitting a request to fit a device's limits, and assembling a capture from its pieces."""

from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from sfft_sdr.core.request import Request, Stage
from sfft_sdr.drivers.gather.messages import PAIR, Piece

_FIXED_BYTES, _STAGE_BYTES, _SHIFT_BYTES = 26, 8, 4
"""What the payload of FETCH, the longer command, takes for itself, each stage and each shift."""


class CommandLimits(NamedTuple):
    """The most that one command may hold."""

    shifts: int
    stages: int
    payload_bytes: int

    def shifts_left(self, stages: list[Stage]) -> int:
        """How many shifts one more stage may have, in a request that already has `stages`."""
        if len(stages) >= self.stages:
            return 0
        room = self.payload_bytes - _FIXED_BYTES - _STAGE_BYTES * (len(stages) + 1)
        return min(self.shifts, room // _SHIFT_BYTES) - sum(len(stage.shifts) for stage in stages)


class Division:
    """The `parts` of `request`, which together name each of its sample sets once.

    A request within the `limits` is its own only part. The limits must allow at least one shift.
    """

    def __init__(self, request: Request, limits: CommandLimits) -> None:
        groups: list[list[Stage]] = [[]]
        for stage in request.stages:
            shifts = stage.shifts
            while shifts:
                if limits.shifts_left(groups[-1]) < 1:
                    groups.append([])
                count = limits.shifts_left(groups[-1])
                groups[-1].append(Stage(stage.buckets, shifts[:count]))
                shifts = shifts[count:]
        self.parts = [Request(request.n, tuple(stages)) for stages in groups]
        joined = Request(request.n, tuple(chain(*groups)))
        self._places = joined.locate(request.positions) if groups[1:] else None

    def join(self, captures: list[np.ndarray]) -> np.ndarray:
        """The samples in the request's order, from those of each part."""
        return captures[0] if self._places is None else np.concatenate(captures)[self._places]


divide = lru_cache(maxsize=32)(Division)
"""A cached `Division`, because sensing repeats its requests."""


def size_of(request: Request) -> int:
    """How many samples are sent for `request`. One that two stages share is sent twice."""
    return sum(stage.size for stage in request.stages)


class Assembly:
    """The samples of `request` from one `frame`. `pairs` is good once none is `missing`."""

    def __init__(self, frame: int, request: Request) -> None:
        self.frame = frame
        self.request = request
        self.pairs = np.empty(size_of(request), PAIR)
        self.missing = np.ones(self.pairs.size, bool)
        self.received = 0
        """Samples that arrived for it, repeats included."""

    def add(self, piece: Piece) -> bool:
        """Take a piece in if it belongs here, and say whether it brought anything new."""
        if (piece.frame, piece.total) != (self.frame, self.pairs.size):
            return False
        self.pairs[piece.offset : piece.end] = piece.pairs
        self.received += piece.pairs.size
        is_new = self.missing[piece.offset : piece.end].any()
        self.missing[piece.offset : piece.end] = False
        return bool(is_new)

    def first_gap(self) -> range:
        """The first run of samples that are missing. It is empty if there is none."""
        start = int(self.missing.argmax())
        rest = self.missing[start:]
        return range(start, start + (rest.size if rest.all() else int(rest.argmin())))
