"""The yardstick: the fastest dense complex64 FFT that is installed, on one thread."""

import contextlib
import os
import statistics
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.fft

from sfft_sdr.bench.timing import seconds

_FFTW_PLANNING_SECONDS = 30
_TRIALS = 7


@dataclass(frozen=True)
class DenseFFT:
    name: str
    run: Callable[[], object]
    """Transforms one array that is already in place, so that no copy is counted against it."""


def fastest_dense(x: np.ndarray) -> tuple[DenseFFT, dict[str, float]]:
    """The winner at transforming `x`, and the median seconds of every contender."""
    contenders = list(_installed(x.astype(np.complex64)))
    trials = [[seconds(dense.run) for dense in contenders] for _ in range(_TRIALS)]
    times = {
        dense.name: statistics.median(column)
        for dense, column in zip(contenders, zip(*trials, strict=True), strict=True)
    }
    return min(contenders, key=lambda dense: times[dense.name]), times


def _installed(x: np.ndarray) -> Iterator[DenseFFT]:
    yield DenseFFT("scipy", lambda: scipy.fft.fft(x))
    with contextlib.suppress(ImportError):
        import pyfftw

        given, result = (pyfftw.empty_aligned(x.size, np.complex64) for _ in range(2))
        plan = pyfftw.FFTW(given, result, planning_timelimit=_FFTW_PLANNING_SECONDS)
        given[:] = x
        yield DenseFFT("FFTW (measured)", plan.execute)
    with contextlib.suppress(ImportError):
        os.environ["MKL_NUM_THREADS"] = "1"
        import mkl_fft

        out = np.empty_like(x)
        yield DenseFFT("MKL", lambda: mkl_fft.fft(x, out=out))
