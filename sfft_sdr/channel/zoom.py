"""A span of a frame's spectrum in the bins of its full FFT, rebuilt from the sample sets."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from sfft_sdr.channel.capon import USABLE, Capon, Expectation
from sfft_sdr.detect.options import CONTRAST
from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.drivers.tuning import Span
from sfft_sdr.measure.layout import Measurement
from sfft_sdr.measure.window import Window
from sfft_sdr.sensing.density import Density
from sfft_sdr.sensing.reading import Reading

_MOST_CELLS = 256
"""Of the PSD, in a span. With more, a plot has no pixels for anything finer."""
_LARGEST_ARRAY = 1 << 22


class Zoom(NamedTuple):
    frame: FrameInfo
    density: Density
    """A cell for each bin, and one of zero at either end."""
    rbw_hz: float
    noise_db: float
    """By how much the noise and aliases of a typical bin lie over the full FFT's noise."""
    from_psd: float
    """The share of its bins that could not be rebuilt."""


def zoom(measurement: Measurement, reading: Reading, window: Window, span: Span) -> Zoom | None:
    """None where the PSD is as good, or the samples cannot serve.

    A bin that may be another signal's alias is cut down to the PSD. It is never raised to that,
    since the PSD blurs a strong signal over its neighbours.
    """
    frame, (rows, sets), psd = reading.frame, measurement.rows.shape, Density.of(reading, window)
    if not (psd and measurement.lines):
        return None
    n, step = frame.n, psd.step
    low, high = ((hz - frame.center_hz) / frame.bin_hz + n // 2 for hz in span)
    first, stop = max(0, math.floor(low)), min(n, math.ceil(high) + 1)
    is_finer = step > 1 and 1 < stop - first <= _MOST_CELLS * step
    is_small = max(n, max(rows, stop - first) * sets**2) <= _LARGEST_ARRAY
    if not (is_finer and is_small):
        return None
    capon, weights = _plan(rows, n // rows, measurement.offsets, first, stop, window)
    expectation = Expectation([reading], n, window.noise_bins)
    expected = expectation.with_packets(reading.bursts)
    expected[reading.bins] = np.maximum(expected[reading.bins], 10 ** (reading.bin_dbfs / 10))
    # The PSD is of one moment, and a signal wanders. This costs a quarter of a null in a bucket.
    expected = ndimage.maximum_filter1d(expected, rows // 4 + 1, mode="wrap")
    (values,), (errors,), _ = capon.rebuild((measurement.rows * weights)[None], expected)
    power, noise = np.abs(values) ** 2, expectation.noise * capon.noise_gain
    doubtful = (errors > CONTRAST * noise) & (
        np.minimum(power, expected[capon.bins]) < USABLE * errors
    )
    power[doubtful] = np.minimum(power[doubtful], psd.at(first + np.flatnonzero(doubtful)))
    density = Density(np.pad(power, 1).astype(np.float32), first - 1, 1)
    typical = noise if doubtful.all() else np.median(errors[~doubtful])
    rbw_hz = window.noise_bins * frame.bin_hz
    noise_db = 10 * math.log10(typical / expectation.noise)
    return Zoom(frame, density, rbw_hz, noise_db, float(doubtful.mean()))


@lru_cache(maxsize=1)
def _plan(
    rows: int, stride: int, offsets: tuple[int, ...], first: int, stop: int, window: Window
) -> tuple[Capon, np.ndarray]:
    capon = Capon(rows, stride, offsets, np.arange(first, stop) - rows * stride // 2)
    return capon, window.at(capon.times.ravel(), capon.n).reshape(capon.times.shape)
