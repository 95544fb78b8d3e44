"""The FFT of every column of an array, with adjacent columns in the lanes of one vector.

It is Cooley and Tukey's decimation in time. Each pass joins `radix` transforms of length `span`
into one. All columns share the twiddle factors, so no data ever moves between lanes.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.fft

from sfft_sdr.core import lanes
from sfft_sdr.core.jit import allocating_step, kernel, step

_LARGEST_PRIME = 200
"""A pass takes time in proportion to its radix. Past this, SciPy's methods are quicker."""
_FEW_ROWS = 2048
"""Longer columns are left to SciPy if they would fill less than half of the lanes."""
_MOST_ROWS = 1 << 17
_BLOCK = 256
"""So many rows fit the first-level cache, and go through their passes together."""


class FftTables(NamedTuple):
    radices: np.ndarray
    order: np.ndarray
    """The row that each row of the work space starts from: its digits, reversed."""
    roots: np.ndarray
    """exp(-2 pi i m / rows) for each m, in the precision of the data."""


def fft_columns(columns: np.ndarray) -> None:
    """Transform a C-contiguous complex array along its first axis in place, scaled by 1/rows."""
    rows, count = columns.shape
    if tables := plan_fft(rows, count, columns.dtype):
        _transform(columns, *tables)
    else:
        columns[:] = scipy.fft.fft(columns, axis=0, norm="forward")


def plan_fft(rows: int, columns: int, dtype: np.dtype) -> FftTables | None:
    """None where SciPy's FFT is the quicker."""
    if rows > (_FEW_ROWS if 2 * columns * dtype.itemsize < lanes.BYTES else _MOST_ROWS):
        return None
    return _tables(rows, dtype)


@lru_cache(maxsize=64)
def _tables(rows: int, dtype: np.dtype) -> FftTables | None:
    radices, order, left = [], np.zeros(1, np.int64), rows
    for radix in (4, 2, *range(3, _LARGEST_PRIME, 2)):
        while left % radix == 0:
            left //= radix
            radices.append(radix)
            order = (np.arange(radix)[:, None] + radix * order).ravel()
    if left > 1:
        return None
    roots = np.exp(-2j * np.pi / rows * np.arange(rows)).astype(dtype)
    return FftTables(np.array(radices, np.int64), order, roots)


@allocating_step
def aligned(size: int, like: np.ndarray) -> np.ndarray:
    """An empty array that starts a cache line. Vectors that straddle two take twice the time."""
    room = np.empty(size + lanes.width(like), like.dtype)
    start = -np.int64(room.ctypes.data) % lanes.BYTES // room.itemsize
    return room[start : start + size]


@allocating_step
def transform(
    columns: np.ndarray, radices: np.ndarray, order: np.ndarray, roots: np.ndarray
) -> None:
    """`fft_columns` for kernels, with the fields of `plan_fft`."""
    (rows, count), width = columns.shape, lanes.width(columns)
    work, scratch = aligned(rows * width, columns), aligned(_LARGEST_PRIME * width, columns)
    # The `early` passes stay within a block of rows, so each block takes them while in the cache.
    early, block = 0, 1
    while early < radices.size and block * radices[early] <= _BLOCK:
        early, block = early + 1, block * radices[early]
    for first in range(0, count, width):
        for start in range(0, rows, block):
            for row in range(start, start + block):
                at = order[np.uintp(row)] * count + first
                lanes.store(work, row * width, lanes.load_some(columns, at, count - first))
            _passes(
                work[start * width : (start + block) * width], radices[:early], 1, roots, scratch
            )
        _passes(work, radices[early:], block, roots, scratch)
        for row in range(rows):
            values = lanes.load(work, row * width) * (1 / rows)
            lanes.store_some(columns, row * count + first, values, count - first)


_transform = kernel(transform)


@step
def _passes(
    work: np.ndarray, radices: np.ndarray, span: int, roots: np.ndarray, scratch: np.ndarray
) -> None:
    for radix in radices:
        if radix == 4:
            _radix_4(work, span, roots)
        elif radix == 2:
            _radix_2(work, span, roots)
        else:
            _odd_radix(work, radix, span, roots, scratch)
        span *= radix


@step
def _radix_2(work: np.ndarray, span: int, roots: np.ndarray) -> None:
    width, stride = lanes.width(work), roots.size // (2 * span)
    apart = span * width
    for group in range(0, work.size, 2 * apart):
        for k in range(span):
            at = group + k * width
            a, b = lanes.load(work, at), lanes.load(work, at + apart) * roots[np.uintp(k * stride)]
            lanes.store(work, at, a + b)
            lanes.store(work, at + apart, a - b)


@step
def _radix_4(work: np.ndarray, span: int, roots: np.ndarray) -> None:
    width, stride = lanes.width(work), roots.size // (4 * span)
    apart = span * width
    for group in range(0, work.size, 4 * apart):
        for k in range(span):
            at, m = group + k * width, k * stride
            a = lanes.load(work, at)
            b = lanes.load(work, at + apart) * roots[np.uintp(m)]
            c = lanes.load(work, at + 2 * apart) * roots[np.uintp(2 * m)]
            d = lanes.load(work, at + 3 * apart) * roots[np.uintp(3 * m)]
            turned = lanes.times_i(b - d)
            lanes.store(work, at, (a + c) + (b + d))
            lanes.store(work, at + apart, (a - c) - turned)
            lanes.store(work, at + 2 * apart, (a + c) - (b + d))
            lanes.store(work, at + 3 * apart, (a - c) + turned)


@step
def _odd_radix(
    work: np.ndarray, radix: int, span: int, roots: np.ndarray, scratch: np.ndarray
) -> None:
    """By the definition of the DFT. Inputs j and -j share a cosine and a sine, as outputs do."""
    width, stride, half = lanes.width(work), roots.size // (radix * span), radix // 2
    apart, unit = span * width, roots.size // radix
    for group in range(0, work.size, radix * apart):
        for k in range(span):
            at = group + k * width
            first = mean = lanes.load(work, at)
            for j in range(1, half + 1):
                a = lanes.load(work, at + j * apart) * roots[np.uintp(j * k * stride)]
                mirror = radix - j
                b = lanes.load(work, at + mirror * apart) * roots[np.uintp(mirror * k * stride)]
                lanes.store(scratch, 2 * j * width, a + b)
                lanes.store(scratch, (2 * j + 1) * width, a - b)
                mean = mean + (a + b)
            lanes.store(work, at, mean)
            # Each sum waits for its last term, so two outputs are worked out side by side.
            for one in range(1, half + 1, 2):
                other = min(one + 1, half)
                cosines = more_cosines = first
                sines = more_sines = lanes.zeros(work)
                m = more_m = np.uintp(0)
                for j in range(1, half + 1):
                    m = _advanced(m, one * unit, roots)
                    more_m = _advanced(more_m, other * unit, roots)
                    even = lanes.load(scratch, 2 * j * width)
                    odd = lanes.load(scratch, (2 * j + 1) * width)
                    cosines, sines = cosines + even * roots[m].real, sines + odd * roots[m].imag
                    more_cosines = more_cosines + even * roots[more_m].real
                    more_sines = more_sines + odd * roots[more_m].imag
                for output, c, s in ((one, cosines, sines), (other, more_cosines, more_sines)):
                    lanes.store(work, at + output * apart, c + lanes.times_i(s))
                    lanes.store(work, at + (radix - output) * apart, c - lanes.times_i(s))


@step
def _advanced(index: np.uintp, by: int, roots: np.ndarray) -> np.uintp:
    """The index of a root that is so much further round the circle."""
    further = np.int64(index) + by
    return np.uintp(further - roots.size if further >= roots.size else further)
