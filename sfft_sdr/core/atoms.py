"""Atoms, and choosing shifts at which they are easy to tell apart.

The atom of bin f is the pattern w^(t f) that it leaves over the shifts t of its bucket, with
w = exp(-2 pi i / N).
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.fft

from sfft_sdr.core import lanes
from sfft_sdr.core.jit import step

WIDTH = 4
"""Shifts in one vector. Atoms and measurements are padded with zeros to a multiple of it."""
_COARSE = 1 << 21
"""A multiple of its inverse, times any whole or half bin, is exact in double precision."""


def _polynomial(function: Callable[[np.ndarray], np.ndarray], top: float) -> tuple[float, ...]:
    """The coefficients, highest first, of one in x squared that fits from x = 0 to `top`."""
    fitted = np.polynomial.Chebyshev.interpolate(lambda u: function(np.sqrt(u)), 9, (0, top**2))
    return tuple(map(float, fitted.convert(kind=np.polynomial.Polynomial).coef.real[::-1]))


# Both are right to 1e-13. Unlike the C library's functions, they vectorise and never branch.
_COSINE = _polynomial(lambda x: np.cos(2 * np.pi * x), 0.5)
_TAN_EIGHTH = math.tan(math.pi / 8)
_ARCTANGENT = _polynomial(lambda x: np.arctan(x) / x / (2 * np.pi), _TAN_EIGHTH)

_PASSES = 3
_POINTS = 1 << 20
"""The descent stops early once its transforms add up to this many points."""
_NEAR_WEIGHT = 20.0
_NEAR_REACH = 0.7
"""Times the number of shifts: the distance up to which candidates count as near."""


class Atoms(NamedTuple):
    """All atoms of some shifts, in O(sqrt N) memory."""

    n: int
    shifts: np.ndarray
    fine_bits: int
    roots: np.ndarray
    """w^m for m below 2^fine_bits, then for the multiples of 2^fine_bits."""
    phases: np.ndarray
    """From `plan_phases`."""


def plan_atoms(n: int, shifts: Sequence[int]) -> Atoms:
    fine_bits = (n.bit_length() + 1) // 2
    exponents = np.concatenate([np.arange(1 << fine_bits), np.arange(0, n, 1 << fine_bits)])
    roots = np.exp(-2j * np.pi / n * exponents)
    return Atoms(n, np.array(shifts, np.int64) % n, fine_bits, roots, plan_phases(n, shifts))


def plan_phases(n: int, shifts: Sequence[int]) -> np.ndarray:
    """What `atom_lanes` needs: four rows for each vector of shifts.

    They hold t / N in a coarse and a fine part, the quarter turn that makes a sine of a cosine, and
    the magnitude, which is 0 for padding.
    """
    padded = np.zeros(-(-len(shifts) // WIDTH) * WIDTH, np.int64)
    padded[: len(shifts)] = np.array(shifts, np.int64) % n
    coarse, left = np.divmod(padded * _COARSE, n)
    rows = np.empty((4, padded.size, 2))
    rows[0], rows[1] = coarse[:, None] / _COARSE, left[:, None] / (n * _COARSE)
    rows[2], rows[3] = (0, 0.25), np.arange(padded.size)[:, None] < len(shifts)
    return rows.reshape(4, -1, 2 * WIDTH).transpose(1, 0, 2).ravel()


@step
def atom_lanes(phases: np.ndarray, f: float, first: int) -> lanes.Lanes:
    """The atom of bin f at the `WIDTH` shifts from number `first` on."""
    row = 2 * WIDTH
    at = first * row
    turn = lanes.load(phases, at) * f
    turn = turn - lanes.rounded(turn)
    turn = turn + (lanes.load(phases, at + row) * f + lanes.load(phases, at + 2 * row))
    turn = turn - lanes.rounded(turn)
    square, cosine = turn * turn, lanes.zeros(phases)
    for coefficient in _COSINE:
        cosine = cosine * square + coefficient
    return lanes.paired(cosine * lanes.load(phases, at + 3 * row))


@step
def energy_of(values: np.ndarray) -> float:
    """The sum of the powers of padded measurements."""
    sums = lanes.parts(lanes.zeros(values))
    for first in range(0, values.size, WIDTH):
        parts = lanes.parts(lanes.load(values, first))
        sums = sums + parts * parts
    return lanes.total(sums)


@step
def root(atoms: Atoms, exponent: int) -> complex:
    """w^exponent, for an exponent that is not negative."""
    # Unsigned arithmetic spares the fix-ups for negative numbers, which cost as much as the rest.
    n, m = np.uint64(atoms.n), np.uint64(exponent)
    if m >= n:
        m = m % n if atoms.n & (atoms.n - 1) else m & (n - np.uint64(1))
    bits = np.uint64(atoms.fine_bits)
    fine = np.uint64(1) << bits
    return atoms.roots[m & (fine - np.uint64(1))] * atoms.roots[fine + (m >> bits)]


@step
def correlate(phases: np.ndarray, f: int, measured: np.ndarray) -> complex:
    """The inner product of bin f's atom with a bucket's padded measurements."""
    sums = lanes.zeros(measured)
    for first in range(0, measured.size, WIDTH):
        sums = sums + lanes.load(measured, first) * lanes.conjugate(atom_lanes(phases, f, first))
    return lanes.total(sums)


@step
def power(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@step
def nearest_bin(place: float, bucket: int, buckets: int, n: int) -> int:
    """The bin of a bucket that is nearest to f = place * n. A failed estimate gives any bin."""
    steps = np.floor((place * n - bucket) * (1 / buckets) + 0.5) if abs(place) < 4 else 0.0
    f = bucket + int(steps) * buckets
    return f if 0 <= f < n else f + n if -n <= f < 0 else f % n  # A division is slow.


@step
def turns(z: complex) -> float:
    """The phase, in whole turns."""
    x, y = abs(z.real), abs(z.imag)
    low, high = min(x, y), max(x, y)
    near_diagonal = low > _TAN_EIGHTH * high
    ratio = (low - near_diagonal * high) / (high + near_diagonal * low + 1e-300)
    square, series = ratio * ratio, 0.0
    for coefficient in _ARCTANGENT:
        series = series * square + coefficient
    angle = ratio * series + near_diagonal * 0.125
    angle = 0.125 + np.copysign(0.125 - angle, y - x)
    return np.copysign(0.25 - np.copysign(0.25 - angle, z.real), z.imag)


@step
def refined(place: float, advance: float, lag: int) -> float:
    """A better f / N, from the turns that the bin's phase advances over a lag.

    The advance is -lag f / N only up to whole turns; the estimate so far supplies those.
    """
    error = -advance - lag * place
    return place + (error - np.floor(error + 0.5)) * (1 / lag)


def incoherent_shifts(
    count: int, period: int, rng: np.random.Generator, including: tuple[int, ...] = ()
) -> tuple[int, ...]:
    """`count` distinct shifts below `period` (L), ascending.

    The correlation of two atoms d candidates apart is the DFT of the set of shifts at d. Starting
    from a random set, each shift in turn moves to where that DFT's peaks fall most. Small d weighs
    extra, because a wide signal puts its bins on near candidates of the same bucket.
    """
    chosen = np.zeros(period, np.float32)
    chosen[[shift for shift in including if shift < period][:count]] = 1
    free = rng.choice(np.flatnonzero(chosen == 0), count - int(chosen.sum()), replace=False)
    chosen[free] = 1
    distances = np.arange(period // 2 + 1, dtype=np.float32)
    nearness = _NEAR_WEIGHT / (1 + (distances / (_NEAR_REACH * count)) ** 4)
    for move in range(min(_PASSES * free.size, _POINTS // period)):
        i = move % free.size
        chosen[free[i]] = 0
        correlations = scipy.fft.rfft(chosen)
        correlations[0] = 0
        weights = (np.abs(correlations) ** 2 / count) ** 2 + nearness
        slope = scipy.fft.irfft(weights * correlations, period)
        free[i] = np.where(chosen == 0, slope, np.inf).argmin()
        chosen[free[i]] = 1
    return tuple(np.flatnonzero(chosen).tolist())


def pairs_by_lag(shifts: tuple[int, ...]) -> dict[int, tuple[int, int]]:
    """For each distance between two of the shifts, the indices of one such pair, ascending."""
    pairs = itertools.combinations(range(len(shifts)), 2)
    return {abs(shifts[j] - shifts[i]): (i, j) for i, j in pairs}
