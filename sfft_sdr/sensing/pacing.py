"""Slows a simulator or a recording down to the speed of a radio."""

import time
from collections.abc import Callable, Iterable, Iterator

from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.reference import Comparison

Result = tuple[Reading, Comparison | None]

_CATCH_UP_SECONDS = 0.1


class Pacer:
    """Keeps the time at which the next frame is due. The first is due at once."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._due: float | None = None

    def delay(self) -> float:
        """The seconds left to wait."""
        now = self._clock()
        # Making up for all of a long stall would race through the frames that follow it.
        self._due = now if self._due is None else max(self._due, now - _CATCH_UP_SECONDS)
        return max(0.0, self._due - now)

    def spend(self, seconds: float) -> None:
        """Note that a frame of this length has been delivered."""
        self._due = (self._clock() if self._due is None else self._due) + seconds


def paced(
    results: Iterable[Result],
    wait: Callable[[float], object] = time.sleep,
    clock: Callable[[], float] = time.monotonic,
) -> Iterator[Result]:
    """Yield the first result at once, and each other when the frame before it has run its time.

    None is skipped, so a machine that is too slow falls behind real time.
    """
    pacer = Pacer(clock)
    for result in results:
        if delay := pacer.delay():
            wait(delay)
        yield result
        pacer.spend(result[0].frame.seconds)
