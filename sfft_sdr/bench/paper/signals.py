"""The test signals: a few tones, which may be unequal, off their bins, noisy or quantised."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft

from sfft_sdr.bench.timing import Tones, unit_tones

_FULL_SCALE = 5.0
"""The ADC's range, in standard deviations of I or Q. The tones all but never reach it."""


@dataclass(frozen=True)
class Point:
    """A kind of signal, and the SNR that the algorithms are told to expect."""

    n: int
    k: int
    snr_db: float
    """Minus infinity is noise alone."""
    planned_snr_db: float
    offset: float = 0.0
    """How far the tones lie off their bins, in bins."""
    spread_db: float = 0.0
    """From the strongest tone to the weakest."""
    bits: int | None = None
    fixed_length: bool = False
    """Whether every algorithm takes this very n, and not its next usable length."""


def make_signal(point: Point, n: int, seed: int) -> Tones:
    """The point's tones as received. They are read-only, since the algorithms share them."""
    if point.k == 1 or point.offset or point.spread_db:
        tones = _in_unit_noise(point, n, seed)
    else:
        tones = unit_tones(n, point.k, point.snr_db, seed)
    if point.bits:
        tones = tones._replace(x=_quantised(tones.x, point.k, point.bits))
    tones.x.flags.writeable = False
    return tones


def _in_unit_noise(point: Point, n: int, seed: int) -> Tones:
    """The noise keeps its level at every SNR, so that one threshold of detection serves all."""
    rng = np.random.default_rng(seed)
    bins = np.sort(rng.choice(n, point.k, replace=False))
    powers = rng.permutation(np.logspace(0, -point.spread_db / 10, point.k))
    powers *= 10 ** (point.snr_db / 10) / powers.sum()
    spectrum = np.zeros(n, np.complex128)
    spectrum[bins] = values = np.sqrt(powers) * np.exp(2j * np.pi * rng.random(point.k))
    x = scipy.fft.ifft(spectrum, norm="forward")
    if point.offset:
        x *= np.exp(2j * np.pi * point.offset * np.arange(n) / n)
        values = scipy.fft.fft(x, norm="forward")[bins]
    x += math.sqrt(0.5) * rng.standard_normal(2 * n).view(np.complex128)
    return Tones(x.astype(np.complex64), bins, values)


def _quantised(x: np.ndarray, power: float, bits: int) -> np.ndarray:
    half = 2 ** (bits - 1)
    step = _FULL_SCALE * math.sqrt(power / 2) / half
    codes = np.clip(np.floor(x.view(x.real.dtype) / step), -half, half - 1)
    return ((codes + 0.5) * step).astype(np.float32).view(np.complex64)


def adc_snr_db(bits: int) -> float:
    step = 2 * _FULL_SCALE / 2**bits
    return round(10 * math.log10(12 / step**2), 1)
