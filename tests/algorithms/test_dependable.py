"""The paper's experiment: K unit tones of random phase on bins, at N near 2^20."""

import math

import numpy as np
import pytest

from sfft_sdr import Plan, next_length
from sfft_sdr.core.trace import UNSEEN, ZERO_TON
from support.signals import is_right, on_bins, unit_values, white_noise

SIX = ["dt1", "dt2", "dt3", "ffast", "rffast", "dsfft"]
RUNS = 100


def transform(plan, x, seed, snr_db):
    """Run the plan on new tones. Making all of x would take most of the suite's time, so only the
    sets that the plan may ask for are filled in; the rest is zero."""
    n, rng = plan.n, np.random.default_rng(seed)
    bins, values = np.sort(rng.choice(n, plan.k, replace=False)), unit_values(plan.k, rng)
    for stage in stages_of(plan):
        shifts, folded = (
            np.array(stage.shifts),
            np.zeros((stage.buckets, len(stage.shifts)), complex),
        )
        turns = np.outer(bins, shifts % n) % n / n
        np.add.at(folded, bins % stage.buckets, values[:, None] * np.exp(-2j * np.pi * turns))
        sets = np.fft.ifft(folded, axis=0, norm="forward")
        if snr_db < math.inf:
            sets += white_noise(sets.size, rng, plan.k / 10 ** (snr_db / 10)).reshape(sets.shape)
        x[(np.arange(0, n, n // stage.buckets)[:, None] - shifts) % n] = sets
    return plan(x), bins, values


def stages_of(plan):
    algorithm, requests = plan._algorithm, [block.request for block in plan._runner._blocks]
    while algorithm:
        requests += [algorithm.request, *getattr(algorithm, "_below", {}).values()]
        requests += [algorithm._again] if hasattr(algorithm, "_again") else []
        algorithm = algorithm.fallback
    return [stage for request in requests for stage in request.stages]


def trial(algorithm, k, snr_db):
    """How many runs were right, and the most samples that any read, as a share of N too."""
    n = next_length(2**20, k, algorithm=algorithm, snr_db=snr_db)
    assert 2**20 <= n <= 1.1 * 2**20
    plan = Plan(n, k, algorithm=algorithm, snr_db=snr_db, norm="forward")
    x, right, most = np.zeros(n, complex), 0, 0
    for seed in range(RUNS):
        spectrum, bins, values = transform(plan, x, seed, snr_db)
        verdict = is_right(spectrum, bins, values, snr_db)
        assert verdict or spectrum.status == "incomplete"
        right, most = (
            right + (verdict and spectrum.status == "ok"),
            max(most, spectrum.indices.size),
        )
    return right, most, most / n


@pytest.mark.parametrize("algorithm", SIX)
@pytest.mark.parametrize("k", [1, 50, 1000])
def test_exact(algorithm, k):
    right, samples, share = trial(algorithm, k, math.inf)
    assert right >= 99
    if k == 50:
        assert share <= 0.05
        assert samples <= 1500 or algorithm != "ffast"


@pytest.mark.parametrize(
    ("algorithm", "snr_db", "least_right", "largest_share"),
    [
        *[(name, 20, 98, 0.05) for name in ("dt2", "dt3", "rffast", "dsfft", "pursuit")],
        *[(name, 10, 98, 0.05) for name in ("dt3", "rffast")],
        *[(name, 0, 95, 0.15) for name in ("rffast", "auto")],
    ],
)
def test_noisy(algorithm, snr_db, least_right, largest_share):
    right, _, share = trial(algorithm, 50, snr_db)
    assert right >= least_right
    assert share <= largest_share


def test_dsfft_searches_the_tree_in_noise_and_so_reads_less_than_dt3():
    plan = Plan(2**20, 50, algorithm="dsfft", norm="forward")
    x, samples = np.zeros(plan.n, complex), []
    for seed in range(30):
        spectrum, bins, values = transform(plan, x, seed, 20)
        assert is_right(spectrum, bins, values, 20)
        top, *below = plan(x, trace=True).trace
        assert below[0].kinds.size == 2 * top.kinds.size
        assert np.array_equal(below[0].kinds == UNSEEN, np.tile(top.kinds == ZERO_TON, 2))
        samples.append(spectrum.indices.size)
    assert np.mean(samples) < 0.7 * Plan(2**20, 50, algorithm="dt3")(x).indices.size


def test_dsfft_finds_the_weak_tones_that_its_top_layer_hides():
    plan, hidden = Plan(2**18, 12, algorithm="dsfft"), 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        bins = np.sort(rng.choice(2**18, 12, replace=False))
        values = unit_values(12, rng) * rng.permutation([1] * 11 + [0.05])
        x = on_bins(2**18, bins, values, rng, 20)
        spectrum = plan(x, trace=True)
        assert np.array_equal(spectrum.bins, bins)
        top = spectrum.trace[0].kinds
        hidden += np.any(top[bins % top.size] == ZERO_TON)
    assert hidden >= 2
