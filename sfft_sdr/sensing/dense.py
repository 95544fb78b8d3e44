"""The dense analyser that every speed-up is measured against, and the FFTs that it can use."""

import contextlib
import os
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.fft

from sfft_sdr.core.jit import kernel
from sfft_sdr.core.lanes import BYTES
from sfft_sdr.measure.window import Window

_PLANNING_SECONDS = 0.25
_MOST_TRIALS, _TRIAL_SAMPLES = 15, 1 << 23


class DenseFFT(NamedTuple):
    name: str
    run: Callable[[], np.ndarray]
    """Transforms the array that it was planned for, so that no copy is counted against it."""


def fastest_fft(
    given: np.ndarray, result: np.ndarray, planning_seconds: float = _PLANNING_SECONDS
) -> DenseFFT:
    """The quicker of MKL and FFTW at this length, on one thread. Without either, it is scipy's.

    It overwrites both arrays. They may be the same, for a transform in place.
    """
    installed = list(_installed(given, result, planning_seconds)) or [scipy_fft(given, result)]
    given[:] = 0
    if len(installed) == 1:
        return installed[0]
    trials = min(_MOST_TRIALS, 2 + _TRIAL_SAMPLES // given.size)
    return min(installed, key=lambda fft: min(timeit.repeat(fft.run, number=1, repeat=trials)))


def _installed(given: np.ndarray, result: np.ndarray, seconds: float) -> Iterator[DenseFFT]:
    with contextlib.suppress(ImportError):
        os.environ["MKL_DOMAIN_NUM_THREADS"] = "MKL_DOMAIN_FFT=1"
        import mkl_fft

        yield DenseFFT("MKL", partial(mkl_fft.fft, given, out=result))
    with contextlib.suppress(ImportError):
        import pyfftw

        yield DenseFFT("FFTW", pyfftw.FFTW(given, result, planning_timelimit=seconds))


def scipy_fft(given: np.ndarray, result: np.ndarray) -> DenseFFT:
    """In place of `fastest_fft`, where no time is shown and so none is worth its planning."""
    return DenseFFT("scipy", partial(scipy.fft.fft, given, overwrite_x=given is result))


PlanFFT = Callable[[np.ndarray, np.ndarray], DenseFFT]


def aligned_zeros(n: int) -> np.ndarray:
    """A complex64 array that starts a cache line, which makes its FFT quicker."""
    room = np.zeros(n + BYTES, np.complex64)
    return room[-room.ctypes.data % BYTES // room.itemsize :][:n]


class DenseAnalyser:
    """Converts, windows and transforms frames of `n` samples, in buffers that it keeps."""

    def __init__(self, n: int, window: Window, plan: PlanFFT = fastest_fft) -> None:
        self._weights = window.at(np.arange(n), n) / np.float32(n)
        work, self._power = aligned_zeros(n), np.empty(n, np.float32)
        self.name, self._transform = plan(work, work)
        self._parts = work.view(np.float32)
        self(np.zeros(2 * n, np.float32))  # Keeps the FFT's planning out of the first timing.

    def __call__(self, parts: np.ndarray, full_scale: float = 1.0) -> np.ndarray:
        """``|FFT(w x) / sum(w)|^2`` of interleaved I and Q. The next call overwrites it."""
        if parts.shape != self._parts.shape:
            raise ValueError(f"a frame needs {self._parts.size} values, not {parts.size}")
        parts = np.ascontiguousarray(parts).view()
        parts.flags.writeable = False  # So that a radio's frame and a mapped file's share a kernel.
        _windowed(parts, self._weights, 1 / full_scale, self._parts)
        _squared(self._transform().view(np.float32), self._power)
        return self._power


@kernel
def _windowed(parts: np.ndarray, weights: np.ndarray, scale: float, out: np.ndarray) -> None:
    for i in range(weights.size):
        weight = weights[i] * np.float32(scale)
        out[2 * i] = np.float32(parts[2 * i]) * weight
        out[2 * i + 1] = np.float32(parts[2 * i + 1]) * weight


@kernel
def _squared(parts: np.ndarray, power: np.ndarray) -> None:
    for i in range(power.size):
        power[i] = parts[2 * i] * parts[2 * i] + parts[2 * i + 1] * parts[2 * i + 1]
