"""When a voice is on.

Time is cut into periods, and each draws two random numbers. The first says whether the voice
speaks in it, and the second when it starts. A hopper's channels share the draws and divide the
range of the first among themselves, so one speaks at a time.
"""

import numpy as np

from sfft_sdr.core.jit import kernel
from sfft_sdr.drivers.simulator.arithmetic import clock, fraction, ramp, random_bits

SCHEDULE = np.dtype(
    [
        ("key", np.uint64),
        ("step", np.uint64),  # Of the clock that counts periods. Zero means always on.
        ("draw_from", np.float64),
        ("draw_below", np.float64),
        ("length", np.float64),  # Of a burst, in periods.
        ("steepness", np.float64),  # One over the length of an edge.
    ]
)

_NEVER = 2.0
"""A start beyond the period's end."""


@kernel
def _start(schedule: np.void, period: np.uint64) -> float:
    """How far into the period its burst begins."""
    bits = random_bits(schedule["key"], period)
    draw = fraction(bits)
    start = fraction(bits << 32) * (1.0 - schedule["length"])
    return start if (schedule["draw_from"] <= draw) & (draw < schedule["draw_below"]) else _NEVER


@kernel
def periods_on(schedule: np.void, first: np.uint64, end: np.uint64) -> float:
    """How long the voice is on from sample `first` to `end`, in periods. Edges count as on."""
    period, since = clock(schedule["step"], first)
    last, until = clock(schedule["step"], end)
    total = 0.0
    while period <= last:
        start = _start(schedule, period)
        stop = min(start + schedule["length"], until if period == last else 1.0)
        total += max(stop - max(start, since), 0.0)
        period += np.uint64(1)
        since = 0.0
    return total


@kernel
def gate(schedule: np.void, indices: np.ndarray, envelope: np.ndarray) -> None:
    """Shape `envelope` into bursts. Between them it becomes exactly zero."""
    for i in range(indices.size):
        period, now = clock(schedule["step"], indices[i])
        age = now - _start(schedule, period)
        envelope[i] *= ramp(min(age, schedule["length"] - age) * schedule["steepness"])
