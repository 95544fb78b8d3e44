"""Whitening the buckets of the sample sets, each by its own covariance."""

import numpy as np

from sfft_sdr.core import lanes
from sfft_sdr.core.fft import aligned
from sfft_sdr.core.jit import kernel

ROUNDING = 1e-6
"""The share of the power that single precision leaves in doubt."""


@kernel
def whitener(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What whitens a row of buckets from the right, and the log of each determinant.

    That is the transposed inverse of each Cholesky factor, which elimination makes of a unit matrix
    beside the covariance. LAPACK is far slower at this size, and refuses what rounding has made
    singular.
    """
    (count, size), width = covariance.shape[:2], lanes.width(covariance)
    result, logs = np.zeros((count, size, size), np.complex64), np.zeros(count)
    length = 2 * size + -2 * size % width
    rows = aligned(size * length, covariance).reshape(size, length)
    for bucket in range(count):
        for i in range(size):
            for k in range(size):
                rows[i, k] = covariance[bucket, i, k]
            for k in range(size, length):
                rows[i, k] = k == size + i
        for k in range(size):
            pivot = max(rows[k, k].real, ROUNDING * covariance[bucket, k, k].real)
            inverse, logs[bucket] = 1 / pivot, logs[bucket] + np.log(pivot)
            for i in range(k + 1, size):
                factor = rows[k, i].conjugate() * inverse
                for at in range(i - i % width, size + k + 1, width):
                    part = lanes.load(rows, k * length + at) * factor
                    lanes.store(rows, i * length + at, lanes.load(rows, i * length + at) - part)
            for i in range(k + 1):
                result[bucket, i, k] = rows[k, np.uintp(size + i)] * np.sqrt(inverse)
    return result, logs


def inverse_of(covariance: np.ndarray) -> np.ndarray:
    white = whitener(covariance)[0].astype(complex)
    return white.conj() @ white.transpose(0, 2, 1)


@kernel
def whitened_energies(buckets: np.ndarray, whitener: np.ndarray) -> np.ndarray:
    """Of each bucket at each step. It is 1 on average if the covariance is right.

    `whitener` may hold those of several covariances, one after another. So does the result then.
    """
    (count, steps, size), width = buckets.shape, lanes.width(buckets)
    energies, columns = np.zeros((len(whitener), steps), np.float32), aligned(size * width, buckets)
    for row in range(len(whitener)):
        own = buckets[row % count]
        for first in range(0, size, width):
            used = min(size, first + width)  # It is a triangle.
            for k in range(used):
                some = lanes.load_some(whitener, (row * size + k) * size + first, size - first)
                lanes.store(columns, k * width, some)
            for t in range(0, steps, 2):  # Each sum waits for its last term, so two run together.
                u = min(t + 1, steps - 1)
                a = b = c = d = lanes.zeros(buckets)
                for k in range(used):
                    w, y, z = lanes.load(columns, k * width), own[t, k], own[np.uintp(u), k]
                    a, b, c, d = a + w * y.real, b + w * y.imag, c + w * z.real, d + w * z.imag
                one, other = lanes.parts(a + lanes.times_i(b)), lanes.parts(c + lanes.times_i(d))
                energies[row, t] += lanes.total(one * one) / size
                energies[row, u] += lanes.total(other * other) * (u - t) / size
    return energies
