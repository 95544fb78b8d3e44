"""The signal of a point: the paper's tones, and what a receiver does to them."""

import math

import numpy as np
import scipy.fft

from sfft_sdr.bench.paper.experiments import FULL_SCALE, Point
from sfft_sdr.bench.tones import Tones, unit_tones


def make_signal(point: Point, n: int, seed: int) -> Tones:
    """The samples are read-only, since all algorithms of one length share them."""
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
    step = FULL_SCALE * math.sqrt(power / 2) / half
    codes = np.clip(np.floor(x.view(x.real.dtype) / step), -half, half - 1)
    return ((codes + 0.5) * step).astype(np.float32).view(np.complex64)
