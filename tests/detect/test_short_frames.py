import numpy as np
import pytest
from scipy import signal

from sfft_sdr.detect.short_frames import BUCKETS, HOP, bucketize, scatter, short_frame
from support.looks import OFFSETS, STRIDE, rows_of
from support.signals import on_bins, white_noise

FRAME = short_frame(STRIDE, OFFSETS)
BLOCKS = [(0, 37), (6, 508), (12, 300)]


def block(rung, first, rng, n=2**18):
    """Unit power, spread evenly over some bins of the short frame."""
    bins = (first + np.arange(FRAME.widths[rung])) % FRAME.bins
    phases = rng.random((n // 2**14, bins.size))  # Fresh phases keep the bins independent.
    values = np.exp(2j * np.pi * phases) / np.sqrt(bins.size)
    return [on_bins(2**14, bins * (2**14 // FRAME.bins), each) for each in values]


def test_buckets_are_the_windowed_fft_of_consecutive_rows():
    rows = rows_of(white_noise(41 * STRIDE, np.random.default_rng(0)))
    window = signal.windows.hann(BUCKETS + 2)[1:-1, None]
    steps = [np.fft.fft(window * rows[i : i + BUCKETS], axis=0) for i in range(0, 34, HOP)]
    assert bucketize(rows) == pytest.approx(np.stack(steps, 1) / np.linalg.norm(window), abs=1e-5)


@pytest.mark.parametrize(("rung", "first"), [*BLOCKS, (FRAME.widths.size - 1, 0)])
def test_a_blocks_covariance_is_the_sum_of_those_of_its_tones(rung, first):
    bins = first + np.arange(FRAME.widths[rung])
    tones = np.exp(2j * np.pi * np.outer(bins, np.arange(FRAME.bins)) / FRAME.bins)
    truth = np.mean([scatter(bucketize(rows_of(each))) for each in tones], axis=0)
    assert FRAME.blocks(np.array([rung]), np.array([first]))[0] == pytest.approx(truth, abs=1e-4)


@pytest.mark.parametrize(("rung", "first"), BLOCKS)
def test_a_block_in_white_noise_is_located(rung, first):
    rng = np.random.default_rng(0)
    pieces = [bucketize(rows_of(x + white_noise(x.size, rng))) for x in block(rung, first, rng)]
    buckets = np.concatenate(pieces, axis=1)
    best, *_ = FRAME.best_blocks(scatter(buckets), buckets.shape[1], np.linalg.inv(FRAME.white))
    assert best[0] == rung
    assert best[1] == pytest.approx(first, abs=FRAME.widths[rung] / 8)
    assert best[2] == pytest.approx(1, rel=0.15)
