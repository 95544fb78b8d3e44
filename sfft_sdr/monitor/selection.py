"""Which transmissions count, and the band plan that they are sorted into."""

import math
from typing import TYPE_CHECKING, NamedTuple, Self

from sfft_sdr.common.errors import BadValue
from sfft_sdr.common.units import parse_hz

if TYPE_CHECKING:  # The command line reads these flags before it loads NumPy.
    from sfft_sdr.track.tracker import Track


class Selection(NamedTuple):
    least_dbfs: float = -math.inf
    least_seconds: float = 0.0
    ignored: tuple[tuple[float, float], ...] = ()
    """Ranges in Hz. A transmission whose centre lies in one does not count."""

    def admits(self, event: "Track") -> bool:
        return (
            event.power_dbfs >= self.least_dbfs
            and event.last_seen - event.first_seen >= self.least_seconds
            and not any(low <= event.frequency_hz <= high for low, high in self.ignored)
        )


def parse_range(text: str) -> tuple[float, float]:
    low, colon, high = text.partition(":")
    if not colon or (span := (parse_hz(low), parse_hz(high)))[0] >= span[1]:
        raise BadValue(f"{text!r} is no range: write the lower end first, like 446M:446.2M")
    return span


class Raster(NamedTuple):
    """Channels that are `step_hz` apart, one of which lies at `origin_hz`."""

    step_hz: float
    origin_hz: float = 0.0

    @classmethod
    def parse(cls, text: str) -> Self:
        step, at, origin = text.partition("@")
        if (step_hz := parse_hz(step)) < 1:
            raise BadValue(f"{text!r} is no raster: give 1 Hz or more, like 12.5k@446.00625M")
        return cls(step_hz, parse_hz(origin) if at else 0.0)

    def channels(self, event: "Track") -> range:
        """The numbers of those whose centres its band covers, or else of the nearest."""
        place = (event.frequency_hz - self.origin_hz) / self.step_hz
        reach = event.bandwidth_hz / 2 / self.step_hz
        nearest = round(place)
        return range(
            min(nearest, math.ceil(place - reach)), max(nearest, math.floor(place + reach)) + 1
        )
