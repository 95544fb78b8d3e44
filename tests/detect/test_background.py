import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sfft_sdr.detect.background import Background
from sfft_sdr.detect.short_frames import HOP, WINDOW_STEPS, bucketize
from sfft_sdr.detect.whitening import inverse_of, whitened_energies, whitener
from support.bands import N, Sender, on_air
from support.looks import OFFSETS, RATE, STRIDE, rows_of, tone
from support.signals import white_noise

STEADY = [Sender("carrier", 3e5, 0, -20), Sender("block", -6e5, 2e5, -25)]


@given(st.integers(1, 12), st.integers(0, 1000))
def test_the_inverse_and_the_determinant_are_numpys(sets, seed):
    y = white_noise(6 * sets**2, np.random.default_rng(seed)).reshape(2, sets, -1)
    covariance = y @ y.conj().transpose(0, 2, 1)
    assert inverse_of(covariance) == pytest.approx(np.linalg.inv(covariance), abs=1e-5)
    assert whitener(covariance)[1] == pytest.approx(np.linalg.slogdet(covariance)[1])


@pytest.mark.parametrize("senders", [[], STEADY], ids=["noise", "steady signals"])
def test_what_is_steady_is_whitened_and_only_a_change_is_loud(senders):
    *frames, last = on_air(senders, RATE, np.random.default_rng(0), 16 * N).reshape(-1, N)
    background = Background(len(OFFSETS))
    loud = [background.sift(bucketize(rows_of(x))) > 1 for x in frames]
    assert np.mean(loud) < 1e-3
    energies = whitened_energies(bucketize(rows_of(last)), whitener(background.covariance)[0])
    assert energies.mean() == pytest.approx(1, abs=0.05)

    step = HOP * STRIDE
    last[100 * step : 140 * step] += tone(40 * step, 0.31, 1e-4)  # 20 dB under the carrier.
    steps = np.flatnonzero(background.sift(bucketize(rows_of(last))) > 1)
    assert set(range(100, 140 - WINDOW_STEPS)) <= set(steps)
    assert set(steps) <= set(range(100 - 2 * WINDOW_STEPS, 140 + WINDOW_STEPS))
