import math

import numpy as np
import pytest

from sfft_sdr import Plan
from sfft_sdr.algorithms.pursuit.sieve import Sieve
from sfft_sdr.core.gather import ArraySampler
from sfft_sdr.core.trace import MULTI_TON, ZERO_TON
from support.signals import is_right, unit_tones

N, K = 2**18, 50


@pytest.mark.parametrize("snr_db", [20, math.inf])
@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_the_sieve_resolves_most_signals_and_knows_which(snr_db, dtype):
    sieve, resolved = Plan(N, K)._algorithm, 0
    assert isinstance(sieve, Sieve)
    for seed in range(20):
        x, bins, values = unit_tones(N, K, seed, snr_db)
        estimate = sieve.decode(ArraySampler(x, dtype), 1e13, None)
        assert is_right(estimate, bins, values, snr_db) or not estimate.resolved
        resolved += estimate.resolved
    assert resolved >= 17


def test_its_trace_shows_the_collisions_in_the_second_round():
    (x, bins, _), plan = unit_tones(N, K, 0, 20), Plan(N, K)
    first, second = plan(x, trace=True).trace
    load = np.bincount(bins % first.kinds.size, minlength=first.kinds.size)
    assert np.array_equal(first.kinds, np.minimum(ZERO_TON + load, MULTI_TON))
    assert np.array_equal(second.bins, bins[load[bins % load.size] > 1])


def test_the_headline_cases_keep_to_their_samples():
    for snr_db, most in ((math.inf, 2048), (20, 4096)):
        x, bins, _ = unit_tones(2**22, K, 0, snr_db)
        spectrum = Plan(2**22, K, snr_db=snr_db)(x)
        assert (spectrum.bins.tolist(), spectrum.status) == (bins.tolist(), "ok")
        assert spectrum.indices.size <= most
