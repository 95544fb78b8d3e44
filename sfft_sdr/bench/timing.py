"""What a timing needs: clocks, the machine, and the test signal."""

import contextlib
import math
import platform
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
import scipy.fft

from sfft_sdr.transform.plan import SparseSpectrum

_Value = TypeVar("_Value")


def timed(
    work: Callable[[], _Value], clock: Callable[[], float] = time.perf_counter
) -> tuple[_Value, float]:
    started = clock()
    result = work()
    return result, clock() - started


def seconds(work: Callable[[], object]) -> float:
    return timed(work)[1]


def machine() -> str:
    processor = platform.processor() or platform.machine()
    with contextlib.suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line for line in lines if line.startswith("model name")).partition(": ")[2]
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    return f"{processor}; Python {platform.python_version()}, {libraries}"


class Tones(NamedTuple):
    x: np.ndarray
    """complex128 when exact, else complex64."""
    bins: np.ndarray
    values: np.ndarray
    """Those of the DFT scaled by 1/N."""

    def all_found(self, spectrum: SparseSpectrum) -> bool:
        return np.array_equal(spectrum.bins, self.bins)


def unit_tones(n: int, k: int, snr_db: float, seed: int) -> Tones:
    """The paper's test signal: K unit tones of random phase on bins, in white noise."""
    rng = np.random.default_rng(seed)
    bins = np.sort(rng.choice(n, k, replace=False))
    values = np.exp(2j * np.pi * rng.random(k))
    spectrum = np.zeros(n, np.complex128 if snr_db == math.inf else np.complex64)
    spectrum[bins] = values
    x = scipy.fft.ifft(spectrum, norm="forward", overwrite_x=True)
    if snr_db < math.inf:
        noise = rng.standard_normal(2 * n, np.float32).view(np.complex64)
        noise *= math.sqrt(k / 10 ** (snr_db / 10) / 2)
        x += noise
    return Tones(x, bins, values)
