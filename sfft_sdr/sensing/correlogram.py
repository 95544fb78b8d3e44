"""The band of a wide burst from unevenly spaced samples, by the method of Blackman and Tukey.

Pairs of the samples lie at nearly every short lag, so they give the autocorrelation. Its transform
under a lag window, the correlogram, is the power spectrum. Frequencies are in cycles a sample.
"""

import numpy as np

from sfft_sdr.core.atoms import cosine_of, phasor, power
from sfft_sdr.core.jit import allocating_step, kernel, step
from sfft_sdr.core.noise import ranked

FEWEST_PAIRS = 48
"""Fewer pairs of samples than this say nothing about a burst's band."""
_LAGS = 128, 64, 32, 16
"""The lengths of the lag window, in the order in which they are tried."""
_COVERED, _CELLS = 0.6, 512
"""The share of the lags that the samples must offer, and the points of the spectrum."""
_ANGLES = 2 * np.pi / _CELLS * np.arange(_CELLS)
_COSINES, _SINES = np.cos(_ANGLES).astype(np.float32), np.sin(_ANGLES).astype(np.float32)
_PEAK_DEVIATIONS = 5.5
"""A peak must stand so far over the level of a white signal."""
_EDGE, _EDGE_DEVIATIONS = 0.2, 3.0
"""The band ends at this share of the peak, or at so many standard deviations if that is more."""
_CARRIER_WIDTH = 2.2
"""Over the length of the lag window: a band up to this wide may be a single carrier's."""
_RAGGED = 2.0
"""Over the same length: a noise-like signal may show gaps up to this wide."""
_CONSTANT_QUARTILES = 2.5
"""The ratio of the upper to the lower quartile of the power, for a constant envelope in noise."""
_MAIN_SHARE = 0.8
"""The band must hold this share of the power that stands over the edge."""
_SPARSE_PAIRS = 16
"""A sample with more partners than this within the longest lag lies in a segment."""


@kernel
def wide_band(positions: np.ndarray, samples: np.ndarray, widest_gap: float) -> tuple[float, float]:
    """The centre and width of a band that is clearly wider than a carrier. Else the width is 0.

    With a constant envelope, parts that are up to `widest_gap` apart count as one signal.
    """
    correlations, pairs = _autocorrelation(positions, samples, _LAGS[0])
    white = correlations[0].real
    for lags in _LAGS:
        known, between, variance = 0, -pairs[0], 0.0
        for lag in range(lags):
            if pairs[lag]:
                known, between = known + 1, between + pairs[lag]
                variance += 2 * _taper(lag, lags) ** 2 / pairs[lag]
        if known < _COVERED * lags or between < FEWEST_PAIRS or not white:
            continue
        spectrum, peak = _correlogram(correlations[:lags])
        if spectrum[peak] > 1 + _PEAK_DEVIATIONS * np.sqrt(variance):
            if known < lags:
                _interpolate(correlations[:lags], pairs, peak / _CELLS)
                spectrum, peak = _correlogram(correlations[:lags])
            edge = max(_EDGE * spectrum[peak], _EDGE_DEVIATIONS * np.sqrt(variance))
            gap = widest_gap if _has_constant_envelope(samples) else _RAGGED / lags
            centre, width = _main_band(spectrum, peak, edge, gap)
            return centre, width if width > _CARRIER_WIDTH / lags else 0.0
    return 0.0, 0.0


@allocating_step
def _autocorrelation(
    positions: np.ndarray, samples: np.ndarray, lags: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each lag, the mean of x[t + lag] x*[t], and the number of pairs that it is worth.

    The positions must ascend, or a lag would index outside the sums.
    """
    sums = np.zeros(lags, np.complex128)
    weights, squares = np.zeros(lags, np.float64), np.zeros(lags, np.float64)
    stop = 0
    for i in range(positions.size):
        while stop < positions.size and positions[stop] - positions[i] < lags:
            stop += 1
        # A segment has many pairs in a short time. They must not outweigh the rest of the burst,
        # and a share of them will do.
        stride = 1 + (stop - i) // _SPARSE_PAIRS
        if i % stride:
            continue
        weight = stride * min(1.0, _SPARSE_PAIRS / (stop - i)) ** 2
        earlier = weight * samples[i].conjugate()
        for j in range(np.uintp(i), np.uintp(stop)):
            apart = np.uintp(positions[j] - positions[i])
            sums[apart] += samples[j] * earlier
            weights[apart] += weight
            squares[apart] += weight * weight
    for lag in range(lags):
        if weights[lag]:
            sums[lag] *= 1 / weights[lag]
            weights[lag] *= weights[lag] / squares[lag]
    return sums, weights


@step
def _taper(lag: int, lags: int) -> float:
    """Hann's lag window."""
    return cosine_of(lag / (4 * lags)) ** 2


@allocating_step
def _correlogram(correlations: np.ndarray) -> tuple[np.ndarray, int]:
    """The spectrum over that of a white signal, and its highest cell.

    So few lags need no FFT: Horner's rule sums them for all cells side by side.
    """
    lags = correlations.size
    real, imag = np.zeros(_CELLS, np.float32), np.zeros(_CELLS, np.float32)
    for lag in range(lags - 1, -1, -1):
        weight = (2 if lag else 1) * _taper(lag, lags) / correlations[0].real
        term = np.complex64(weight * correlations[lag])
        for cell in range(_CELLS):
            x, y, cosine, sine = real[cell], imag[cell], _COSINES[cell], _SINES[cell]
            real[cell] = x * cosine + y * sine + term.real
            imag[cell] = y * cosine - x * sine + term.imag
    peak = 0
    for cell in range(_CELLS):
        peak = cell if real[cell] > real[peak] else peak
    return real, peak


@step
def _interpolate(correlations: np.ndarray, pairs: np.ndarray, peak: float) -> None:
    """Fill in the lags that have no pairs, whose zeros would make false peaks.

    Turned back by the `peak`'s frequency, the correlations change slowly from lag to lag.
    """
    before = after = 0
    for lag in range(correlations.size):
        if pairs[lag]:
            before = lag
            continue
        after = max(after, lag)
        while after < correlations.size and not pairs[after]:
            after += 1
        correlations[lag] = correlations[before] * phasor(peak * (lag - before))
        if after < correlations.size:
            later = correlations[after] * phasor(peak * (lag - after))
            correlations[lag] += (later - correlations[lag]) * ((lag - before) / (after - before))


@allocating_step
def _has_constant_envelope(samples: np.ndarray) -> bool:
    powers, quarter = np.empty(samples.size, np.float64), samples.size // 4
    for i in range(samples.size):
        powers[i] = power(samples[i])
    return ranked(powers, 3 * quarter) < _CONSTANT_QUARTILES * ranked(powers, quarter)


@step
def _main_band(
    spectrum: np.ndarray, peak: int, edge: float, widest_gap: float
) -> tuple[float, float]:
    """The centre and width of the cells above `edge` around the peak, across gaps up to so wide.

    The width is 0 unless they hold most of the power of all such cells.
    """
    below = above = 0
    inside = overall = float(spectrum[peak])
    for side in (-1, 1):
        reached = 0
        for distance in range(1, _CELLS // 2 + (side < 0)):
            level = spectrum[(peak + side * distance) % _CELLS]
            if level > edge:
                overall += level
                if distance <= reached + 1 + widest_gap * _CELLS:
                    reached, inside = distance, inside + level
        below, above = (reached, above) if side < 0 else (below, reached)
    width = (below + 1 + above) / _CELLS if inside >= _MAIN_SHARE * overall else 0.0
    return (peak + (above - below) / 2) / _CELLS, width
