"""Signals with known spectra, made without the product's help."""

import math

import numpy as np
import scipy.signal

from sfft_sdr.drivers.samples import MemoryFrame, SampleFormat
from sfft_sdr.drivers.source import FrameInfo


def white_noise(n, rng, power=1.0):
    return rng.standard_normal(2 * n).view(complex) * math.sqrt(power / 2)


def on_bins(n, bins, values, rng=None, snr_db=math.inf):
    """The signal whose DFT, scaled by 1/N, has `values` at `bins`, plus noise."""
    spectrum = np.zeros(n, complex)
    spectrum[bins] = values
    x = np.fft.ifft(spectrum, norm="forward")
    if snr_db < math.inf:
        x += white_noise(n, rng, np.sum(np.abs(spectrum) ** 2) / 10 ** (snr_db / 10))
    return x


def unit_values(k, rng):
    return np.exp(2j * np.pi * rng.random(k))


def unit_tones(n, k, seed, snr_db=math.inf):
    """The paper's test signal: x, its k bins in ascending order, and their values."""
    rng = np.random.default_rng(seed)
    bins = np.sort(rng.choice(n, k, replace=False))
    values = unit_values(k, rng)
    return on_bins(n, bins, values, rng, snr_db), bins, values


def off_grid(n, frequencies, amplitudes):
    """Tones at fractional bins."""
    t = np.arange(n) / n
    return sum(a * np.exp(2j * np.pi * f * t) for f, a in zip(frequencies, amplitudes, strict=True))


def frame_of(x):
    """A frame in which a bin is 1 Hz wide and the centre is 0 Hz."""
    info = FrameInfo(index=0, start_sample=0, n=len(x), center_hz=0.0, sample_rate=float(len(x)))
    return MemoryFrame(info, x.astype(np.complex64).view(np.uint64), SampleFormat.named("cf32"))


def windowed_power(x):
    window = scipy.signal.get_window("blackmanharris", len(x))
    return np.abs(np.fft.fft(window * x) / window.sum()) ** 2


def strong_bins(power, budget):
    folded_floor = np.sort(power)[: int(0.99 * power.size)].mean() / budget
    return np.flatnonzero((power > 100 * folded_floor) & (power > power.max() / 1000))


def is_right(spectrum, bins, values, snr_db):
    """Exactly these bins, with values within 1e-6 when exact, and 0.1 on average from 10 dB up."""
    if not np.array_equal(spectrum.bins, bins):
        return False
    errors = np.abs(spectrum.values - values)
    return bool(errors.max() < 1e-6 if snr_db == math.inf else snr_db < 10 or errors.mean() < 0.1)


def atom_matrix(n, shifts, bins):
    return np.exp(-2j * np.pi * (np.outer(shifts, bins) % n) / n)
