"""Where a recording's samples lie in its file, and how to pick them out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sfft_sdr.core.gather import gather
from sfft_sdr.core.request import Request
from sfft_sdr.drivers.offsets import Offsets
from sfft_sdr.drivers.recording.mapped import MappedFile
from sfft_sdr.drivers.samples import SampleFormat

_CLOCK_SET = range(10**9, 10**10)
"""The years 2001 to 2286. Other times count from a radio's start, or are missing."""


class Storage:
    """`length` raw samples, which come out as contiguous arrays of `SampleFormat.pair`.

    Each is an item of `array`, or a row of I and Q, whatever its strides.
    """

    def __init__(self, array: np.ndarray, pair: np.dtype) -> None:
        self.length, self._array, self._pair = len(array), array, pair

    def at(self, samples: np.ndarray | slice) -> np.ndarray:
        """The samples that have these numbers."""
        return self._array[samples].ravel().view(self._pair)

    def gather(self, start: int, request: Request) -> np.ndarray:
        """The requested samples of the frame at `start`, touching no others."""
        return self.at(start + request.positions)


class Interleaved(Storage):
    """One run of I, Q, I, Q."""

    def __init__(self, pairs: np.ndarray) -> None:
        super().__init__(pairs, pairs.dtype)

    def gather(self, start: int, request: Request) -> np.ndarray:
        return gather(self._array[start : start + request.n], request)


class _Chunked(Storage):
    """Interleaved runs with other bytes between them."""

    def __init__(self, file: MappedFile, pair: np.dtype, runs: Sequence[tuple[int, int]]) -> None:
        offsets, lengths = np.array(runs, dtype=np.int64).T
        self._stops = np.cumsum(lengths)
        self.length = int(self._stops[-1])
        # Where sample 0 would lie if each run reached back that far.
        self._origins = offsets - (self._stops - lengths) * pair.itemsize
        # Runs begin at any byte, so this view has a sample starting at every one.
        self._pair_at = np.ndarray((file.size - pair.itemsize + 1,), pair, file.data, strides=(1,))

    def at(self, samples: np.ndarray | slice) -> np.ndarray:
        if isinstance(samples, slice):
            samples = np.arange(samples.start, samples.stop)
        runs = np.searchsorted(self._stops, samples, side="right")
        return self._pair_at[self._origins[runs] + samples * self._pair_at.itemsize]


def in_runs(file: MappedFile, pair: np.dtype, runs: Sequence[tuple[int, int]]) -> Storage:
    """The quickest storage for interleaved runs that are each given as (byte offset, length)."""
    if not any(length > 0 for _, length in runs):
        raise file.without_samples()
    if len(runs) == 1:
        return Interleaved(np.frombuffer(file.data, pair, runs[0][1], runs[0][0]))
    return _Chunked(file, pair, runs)


class Segment(NamedTuple):
    """Samples from `start` up to the next segment, taken without a break at one tuning."""

    start: int = 0
    center_hz: object = None
    lost: int = 0
    """How many samples are known to be missing just before it."""
    sample_rate: object = None


@dataclass(frozen=True)
class Layout:
    """Where the samples lie, and the tuning that the metadata states.

    The tuning is as found, of any type, and None where absent. It is checked only when it is
    used, so that a flag can stand in for a broken value.
    """

    file: MappedFile
    sample_format: SampleFormat
    storage: Storage
    segments: tuple[Segment, ...] = (Segment(),)
    """Ascending from sample 0, and none of them empty."""
    stereo: bool = False
    """Whether I and Q are two channels that could as well be sound."""
    other_files: tuple[Path, ...] = ()
    """Those that describe `file`."""
    timestamps: tuple[tuple[int, datetime], ...] = ()
    """The samples whose time is stated, ascending, each with that time in UTC."""
    offset: int = 0
    made_with: Offsets = field(default_factory=Offsets)
    """The offsets in force when it was recorded. Its frequencies already include theirs."""


def unix_timestamps(times: Iterable[tuple[int, float]]) -> tuple[tuple[int, datetime], ...]:
    """`Layout.timestamps`, from samples and their seconds since 1970."""
    return tuple(
        (sample, datetime.fromtimestamp(seconds, UTC))
        for sample, seconds in times
        if _CLOCK_SET.start <= seconds < _CLOCK_SET.stop
    )
