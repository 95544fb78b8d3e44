"""A detection, and the one way in which its band and power are measured."""

import math
from typing import Literal, NamedTuple

import numpy as np

from sfft_sdr.core.jit import kernel
from sfft_sdr.detect.options import OUTSIDE_BANDWIDTH

Origin = Literal["psd", "lines", "packet"]
Kind = Literal["signal", "dc", "image", "passband"]


class Detection(NamedTuple):
    """A signal that was on in one band from `start` up to `stop`."""

    start: float
    stop: float
    centre: float
    """The centroid of its power."""
    width: float
    """The span that holds 99% of its power."""
    power: float
    """While it was on."""
    origin: Origin
    kind: Kind = "signal"
    """Any other kind is an artefact of the receiver."""
    duty: float = 1.0
    """The share of its time for which it was on."""
    skirts: tuple[float, float] = (0.0, 0.0)
    """How far below and above its centre it sinks into the noise, where the PSD tells."""

    @property
    def energy(self) -> float:
        return self.power * self.duty * (self.stop - self.start)

    @property
    def density(self) -> float:
        return self.power / self.width

    def meets(self, other: "Detection", slack: float = 0.0) -> bool:
        """Whether their bands overlap, or come within `slack` of it."""
        return abs(wrapped(self.centre - other.centre)) < (self.width + other.width) / 2 + slack

    def continued(self, other: "Detection") -> "Detection":
        """This and another time of the same signal as one, weighted by their energies."""
        start, stop = min(self.start, other.start), max(self.stop, other.stop)
        energy = self.energy + other.energy
        share, time_on = other.energy / energy, sum(d.energy / d.power for d in (self, other))
        apart = wrapped(other.centre - self.centre)
        # Two flat bands of these widths and centres together have this one's variance.
        squared = (1 - share) * self.width**2 + share * (
            other.width**2 + 12 * (1 - share) * apart**2
        )
        return self._replace(
            start=start,
            stop=stop,
            centre=wrapped(self.centre + share * apart),
            width=min(1.0, math.sqrt(squared)),
            power=energy / time_on,
            duty=min(1.0, time_on / (stop - start)),
        )


def wrapped(frequency: float) -> float:
    """The alias that lies within the band."""
    return (frequency + 0.5) % 1 - 0.5


def measure(excess: np.ndarray, first: float, step: float) -> tuple[float, float, float]:
    """A detection's centre, width and power, from its spectrum less the noise.

    The values of `excess` lie `step` apart, from the frequency `first` up.
    """
    centre, width, power = _moments(excess.astype(np.float64, copy=False))
    return wrapped(first + centre * step), max(1.0, width) * step, power


@kernel
def _moments(excess: np.ndarray) -> tuple[float, float, float]:
    """Noise is left signed where it is summed, so that it cancels."""
    total = positive = moment = 0.0
    for i in range(excess.size):
        total += excess[i]
        positive += max(excess[i], 0.0)
        moment += i * max(excess[i], 0.0)
    if total <= 0:
        return (excess.size - 1) / 2, 0.0, 0.0
    low, high, below = 0.0, math.inf, 0.0
    for i in range(excess.size):
        after, tail = below + excess[i], OUTSIDE_BANDWIDTH * total
        if below <= tail < after and high == math.inf:
            low = i + (tail - below) / excess[i]
        if below < total - tail <= after and high == math.inf:
            high = i + (total - tail - below) / excess[i]
        below = after
    return moment / positive, high - low, total
