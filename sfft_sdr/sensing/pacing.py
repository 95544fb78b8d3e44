"""Slows a simulator or a recording down to the speed of a radio."""

import time
from collections.abc import Callable, Iterable, Iterator

from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.reference import Comparison

Result = tuple[Reading, Comparison | None]

_CATCH_UP_SECONDS = 0.1


def paced(
    results: Iterable[Result],
    wait: Callable[[float], object] = time.sleep,
    clock: Callable[[], float] = time.monotonic,
) -> Iterator[Result]:
    """Yield the first result at once, and each other when the frame before it has run its time.

    None is skipped, so a machine that is too slow falls behind real time.
    """
    due = None
    for result in results:
        now = clock()
        # Making up for all of a long stall would race through the frames that follow it.
        due = now if due is None else max(due, now - _CATCH_UP_SECONDS)
        if due > now:
            wait(due - now)
        yield result
        due += result[0].frame.seconds
