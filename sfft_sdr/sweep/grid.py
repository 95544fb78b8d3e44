"""The range that a sweep covers, and the bins in which it is reported."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from sfft_sdr.common.errors import BadValue
from sfft_sdr.common.units import format_hz, parse_hz
from sfft_sdr.measure.psd import rebinned

MOST_BINS = 1 << 23
_HIGHEST_HZ = 10**12


@dataclass(frozen=True)
class Grid:
    """The bins of a sweep: they are centred on ``low_hz + i * step_hz``, below `high_hz`."""

    low_hz: int
    """The centre of the first bin, in whole hertz."""
    high_hz: int
    """The upper end of the range, in whole hertz."""
    step_hz: int
    """The width of a bin, in whole hertz."""

    def __post_init__(self) -> None:
        if not 0 <= self.low_hz < self.high_hz <= _HIGHEST_HZ:
            raise BadValue(
                f"a sweep from {format_hz(self.low_hz)} to {format_hz(self.high_hz)} is "
                "impossible: give the lower end first, and both from 0 Hz to 1000 GHz"
            )
        span = self.high_hz - self.low_hz
        if not 1 <= self.step_hz <= span:
            raise BadValue(f"the bin does not fit: give one from 1 Hz to {format_hz(span)}")
        if self.size > MOST_BINS:
            raise BadValue(
                f"the sweep has {self.size} bins, and the most is {MOST_BINS}: give a narrower "
                f"range, or a bin of {format_hz(math.ceil(span / MOST_BINS))} or more"
            )

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read rtl_power's ``LOW:HIGH:BIN``, as in ``"88M:108M:125k"``. BIN is rounded down."""
        parts = text.split(":")
        if len(parts) != 3:
            raise BadValue(f"{text!r} is not a range: give LOW:HIGH:BIN, such as 400M:470M:1k")
        low, high, step = map(parse_hz, parts)
        return cls(math.floor(low), math.ceil(high), math.floor(step))

    @property
    def size(self) -> int:
        """The number of bins."""
        return -((self.low_hz - self.high_hz) // self.step_hz)

    @property
    def frequencies_hz(self) -> np.ndarray:
        """The centre of each bin."""
        return np.arange(self.low_hz, self.high_hz, self.step_hz)

    @property
    def edges_hz(self) -> tuple[float, float]:
        """The lower edge of the first bin, and the range's end or the last bin's, if higher."""
        first = self.low_hz - self.step_hz / 2
        return first, max(self.high_hz, first + self.size * self.step_hz)

    def bins_of(self, span_hz: tuple[float, float]) -> slice:
        """The bins that a span reaches into."""
        first, last = (math.floor((hz - self.low_hz) / self.step_hz + 0.5) for hz in span_hz)
        return slice(min(max(first, 0), self.size), min(max(last + 1, 0), self.size))

    def spread(
        self, powers: np.ndarray, edges_hz: np.ndarray, span_hz: tuple[float, float], to: np.ndarray
    ) -> None:
        """Add `to` each bin its share of the `powers` between `edges_hz`, within a span only."""
        bins = self.bins_of(span_hz)
        own_hz = self.low_hz + (np.arange(bins.start, bins.stop + 1) - 0.5) * self.step_hz
        to[bins] += rebinned(powers, edges_hz, own_hz.clip(*span_hz))
