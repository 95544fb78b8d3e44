"""Validation blocks: evenly spaced samples that a result must reproduce.

A comb of evenly spaced tones can be a train of pulses that misses every sample set. It cannot
hide from a block with a sample for each tone, because a Vandermonde matrix has full rank. Wide
pulses have more tones than that, and it takes a block that is scattered over the frame to hit one.
"""

import math

import numpy as np

from sfft_sdr.common.errors import BadValue
from sfft_sdr.core import lanes
from sfft_sdr.core.atoms import WIDTH, atom_lanes, energy_of, plan_phases, power
from sfft_sdr.core.buckets import BAD_SAMPLES
from sfft_sdr.core.jit import kernel, step
from sfft_sdr.core.noise import detection_threshold
from sfft_sdr.core.request import Capture, Request, Sampler, Stage

_MARGIN = 2.0
_FALSE_ALARMS = 1e-6


class ValidationBlock:
    """`length` samples in the middle of a frame of `n`, where a window is widest open.

    With `first`, they start at that shift instead. They lie `stride` apart, around the frame.
    """

    def __init__(self, n: int, length: int, first: int | None = None, stride: int = 1) -> None:
        first = (n - length) // 2 if first is None else first
        self.phases = plan_phases(n, range(first, first + 2 * WIDTH * stride, stride))
        self._tolerance = _MARGIN * detection_threshold(length, _FALSE_ALARMS)
        shifts = range(first, first + length * stride, stride)
        self.request = Request(n, (Stage(1, tuple(shifts)),))

    def denies(self, block: np.ndarray, bins: np.ndarray, values: np.ndarray) -> bool:
        """Whether one of the tones is clearly absent from the block.

        `allows` judges single samples, in which noise can hide a wrong tone. This sums over all.
        """
        threshold = detection_threshold(max(1, bins.size), _FALSE_ALARMS)
        return _has_ghost(block.astype(np.complex128), self.phases, bins, values, threshold)

    def allows(self, error: float, noise: float) -> bool:
        """Whether that noise may cause this `largest_error`."""
        if not math.isfinite(error):
            raise BadValue(BAD_SAMPLES)
        return error <= self._tolerance * noise


class FirstRequest:
    """An algorithm's first request joined with a `ValidationBlock`, so one capture serves both."""

    def __init__(self, first: Request, length: int, start: int | None = None) -> None:
        self.validation = ValidationBlock(first.n, length, start)
        self.request = Request(first.n, first.stages + self.validation.request.stages)
        self._first, self._length = first, length

    def capture(self, sampler: Sampler) -> tuple[Sampler, np.ndarray]:
        """A sampler for the algorithm, which starts from that capture, and the block's samples."""
        samples = sampler(self.request).samples
        first = Capture(self._first, samples[: -self._length])
        return lambda r: first if r is first.request else sampler(r), samples[-self._length :]


@kernel
def largest_error(
    block: np.ndarray,
    phases: np.ndarray,
    bins: np.ndarray,
    values: np.ndarray,
    left: np.ndarray | None = None,
) -> float:
    """The largest power that the tones leave in a sample. All that they leave is written to `left`.

    The tones are continued from their first two vectors by x[t + d] = c x[t] - x[t - d]. For a tone
    that turns by the angle a in d samples, c is 2 cos(a).
    """
    states, factors = np.empty((bins.size, 2 * WIDTH), np.complex128), np.empty(bins.size)
    for i in range(bins.size):
        first, second = atom_lanes(phases, bins[i], 0), atom_lanes(phases, bins[i], WIDTH)
        factors[i] = lanes.total(lanes.parts(first) * lanes.parts(second)) * (2 / WIDTH)
        lanes.store(states, 2 * WIDTH * i, first * values[i])
        lanes.store(states, 2 * WIDTH * i + WIDTH, second * values[i])
    expected = np.empty(4 * WIDTH, np.complex128)
    largest = 0.0
    for start in range(0, block.size, expected.size):
        sum_0 = sum_1 = sum_2 = sum_3 = lanes.zeros(states)
        for i in range(bins.size):
            at, factor = 2 * WIDTH * i, factors[i]
            x_0, x_1 = lanes.load(states, at), lanes.load(states, at + WIDTH)
            x_2 = x_1 * factor - x_0
            x_3 = x_2 * factor - x_1
            x_4 = x_3 * factor - x_2
            lanes.store(states, at, x_4)
            lanes.store(states, at + WIDTH, x_4 * factor - x_3)
            sum_0, sum_1, sum_2, sum_3 = sum_0 + x_0, sum_1 + x_1, sum_2 + x_2, sum_3 + x_3
        for row, sums in enumerate((sum_0, sum_1, sum_2, sum_3)):
            lanes.store(expected, row * WIDTH, sums)
        for t in range(min(expected.size, block.size - start)):
            if left is not None:
                left[start + t] = block[start + t] - expected[t]
            error = power(block[start + t] - expected[t])
            if not error < np.inf:
                return error
            largest = max(largest, error)
    return largest


@kernel
def _has_ghost(
    block: np.ndarray, phases: np.ndarray, bins: np.ndarray, values: np.ndarray, threshold: float
) -> bool:
    """Subtract the tones from `block`. One that was never there leaves its own negative."""
    size = block.size - block.size % WIDTH
    for i in range(bins.size):
        atom, advance = _start_of(phases, bins[i])
        for t in range(0, size, WIDTH):
            lanes.store(block, t, lanes.load(block, t) - atom * values[i])
            atom = atom * advance
    chance_level = threshold * energy_of(block[:size])
    for i in range(bins.size):
        (atom, advance), sums = _start_of(phases, bins[i]), lanes.zeros(block)
        for t in range(0, size, WIDTH):
            sums = sums + lanes.load(block, t) * lanes.conjugate(atom)
            atom = atom * advance
        left = lanes.total(sums)
        if power(left) > chance_level and power(left + size * values[i]) < power(left):
            return True
    return False


@step
def _start_of(phases: np.ndarray, f: int) -> tuple[lanes.Lanes, lanes.Lanes]:
    """The first vector of bin f's atom, and the factor that leads from each vector to the next."""
    first = atom_lanes(phases, f, 0)
    return first, atom_lanes(phases, f, WIDTH) * lanes.conjugate(first)
