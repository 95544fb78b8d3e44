"""How to sense: what the user may set, its limits and its defaults."""

import math
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Literal, Self

from sfft_sdr.common.errors import BadValue
from sfft_sdr.measure.choice import parse_choice
from sfft_sdr.measure.window import WINDOWS

SMALLEST_FRAME = 1 << 8
LARGEST_FRAME = 1 << 26
SMALLEST_BUDGET = 1e-4

_WIDEBAND_RATE = 30e6
_DEFAULT_SAMPLES = 1 << 14


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keywords of `sense` as one object. None takes a default that suits the source."""

    n: int | None = None
    """The number of samples in a frame."""
    budget: float | None = None
    """The largest share of a frame's samples to read."""
    algorithm: str = "pursuit"
    """The name of the sparse FFT, with any parameters, as for ``--algorithm``."""
    window: str = "blackman-harris"
    """The name of the window function."""
    rbw: float | Literal["auto", "off"] = "auto"
    """The PSD's resolution bandwidth in Hz. With "off", the whole budget goes to the lines."""

    def __post_init__(self) -> None:
        if self.n is not None and not (
            isinstance(self.n, Integral) and SMALLEST_FRAME <= self.n <= LARGEST_FRAME
        ):
            raise BadValue(
                f"a frame size of {self.n} is impossible: give a whole number from "
                f"{SMALLEST_FRAME} to {LARGEST_FRAME}, such as 65536"
            )
        if self.budget is not None and not SMALLEST_BUDGET <= self.budget <= 1:
            raise BadValue(
                f"a budget of {self.budget:g} is impossible: give the share of a frame to sample, "
                f"from {SMALLEST_BUDGET:g} to 1, such as 0.125"
            )
        parse_choice(self.algorithm)
        if self.window not in WINDOWS:
            raise BadValue(f"there is no window {self.window!r}: choose from {', '.join(WINDOWS)}")
        in_hz = isinstance(self.rbw, Real) and not isinstance(self.rbw, bool)
        if self.rbw not in ("auto", "off") and not (in_hz and 0 < float(self.rbw) < math.inf):
            raise BadValue(
                f"a resolution bandwidth of {self.rbw!r} is impossible: give auto, off, "
                "or a number of Hz above 0"
            )

    def completed(self, sample_rate: float) -> Self:
        """The same settings, with the defaults for this rate filled in."""
        n = self.n or (1 << 20 if sample_rate >= _WIDEBAND_RATE else 1 << 16)
        return replace(self, n=n, budget=self.budget or self.default_budget(n))

    def suits_both(self, rate: float, other_rate: float) -> bool:
        """Whether a sensor that was planned for one sample rate serves the other."""
        in_hz = not isinstance(self.rbw, str)
        return rate == other_rate or (
            not in_hz and self.completed(rate) == self.completed(other_rate)
        )

    @staticmethod
    def default_budget(n: int) -> float:
        return min(0.125, max(0.02, _DEFAULT_SAMPLES / n))
