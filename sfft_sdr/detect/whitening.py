"""Whitening the buckets of the sample sets, each by its own covariance."""

import numpy as np

from sfft_sdr.core.jit import kernel

ROUNDING = 1e-6
"""The share of the power that single precision leaves in doubt."""


@kernel
def whitener(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What whitens a row of buckets from the right, and the log of each determinant.

    That is the transposed inverse of each Cholesky factor. LAPACK takes ten times as long for
    matrices this small, and refuses one that rounding has made singular.
    """
    count, size = covariance.shape[:2]
    result, logs = np.zeros((count, size, size), np.complex64), np.zeros(count)
    lower, column = np.empty((size, size), np.complex128), np.empty(size, np.complex128)
    for bucket in range(count):
        for i in range(size):
            for k in range(i + 1):
                rest = covariance[bucket, i, k]
                for m in range(k):
                    rest -= lower[i, m] * lower[k, m].conjugate()
                if k < i:
                    lower[i, k] = rest * lower[k, k].real
                else:  # The diagonal is kept as its inverse.
                    pivot = max(rest.real, ROUNDING * covariance[bucket, i, i].real)
                    lower[i, i], logs[bucket] = 1 / np.sqrt(pivot), logs[bucket] + np.log(pivot)
        for k in range(size):
            for i in range(k, size):
                rest = 1 + 0j if i == k else 0j
                for m in range(k, i):
                    rest -= lower[i, m] * column[m]
                result[bucket, k, i] = column[i] = rest * lower[i, i].real
    return result, logs


def inverse_of(covariance: np.ndarray) -> np.ndarray:
    white = whitener(covariance)[0].astype(complex)
    return white.conj() @ white.transpose(0, 2, 1)


def whitened_energies(buckets: np.ndarray, whitener: np.ndarray) -> np.ndarray:
    """Of each bucket at each step. It is 1 on average if the covariance is right."""
    parts = (buckets @ whitener).view(np.float32)
    return np.vecdot(parts, parts) / buckets.shape[2]
