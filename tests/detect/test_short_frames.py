import numpy as np
import pytest
from scipy import signal

from sfft_sdr.detect.short_frames import BUCKETS, HOP, bucketize, middle_rows, scatter, short_frame
from support.looks import OFFSETS, STRIDE, rows_of
from support.signals import white_noise

FRAME = short_frame(STRIDE, OFFSETS)


def test_buckets_are_the_windowed_fft_of_consecutive_rows():
    rows = rows_of(white_noise(41 * STRIDE, np.random.default_rng(0)))
    window = signal.windows.hann(BUCKETS + 2)[1:-1, None]
    steps = [np.fft.fft(window * rows[i : i + BUCKETS], axis=0) for i in range(0, 34, HOP)]
    assert bucketize(rows) == pytest.approx(np.stack(steps, 1) / np.linalg.norm(window), abs=1e-5)


def test_the_covariance_of_a_spectrum_is_the_sum_of_those_of_its_tones():
    spectrum = np.random.default_rng(0).random(FRAME.bins)
    bins = np.arange(FRAME.bins)
    tones = np.exp(2j * np.pi * np.outer(bins, bins) / FRAME.bins)
    truth = np.tensordot(spectrum, [scatter(bucketize(rows_of(each))) for each in tones], 1)
    assert FRAME.covariance(spectrum) == pytest.approx(truth, abs=1e-2)


def test_the_spectrum_of_matrices_is_the_adjoint():
    rng = np.random.default_rng(1)
    spectrum = rng.random(FRAME.bins)
    matrices = white_noise(BUCKETS * len(OFFSETS) ** 2, rng)
    inner = np.vdot(FRAME.covariance(spectrum), matrices)
    assert spectrum @ FRAME.spectrum(matrices) == pytest.approx(inner)


def test_the_middle_rows_of_all_steps_are_the_rows_again():
    rows = rows_of(white_noise(40 * STRIDE, np.random.default_rng(2)))
    assert middle_rows(bucketize(rows)).ravel() == pytest.approx(rows[3:-3].ravel(), abs=1e-5)
