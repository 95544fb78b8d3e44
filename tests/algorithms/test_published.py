"""The paper's six algorithms with its own parameters and rules."""

import math

import numpy as np
import pytest

from sfft_sdr import Plan, next_length, sfft
from sfft_sdr.algorithms import PLANNERS, PUBLISHED
from sfft_sdr.algorithms.base import Sparsity
from sfft_sdr.core.gather import ArraySampler
from sfft_sdr.core.trace import ZERO_TON
from support.signals import is_right, on_bins, unit_tones, unit_values, white_noise

N, K = 2**15, 12


def planned(name, n, k, snr=100.0, **parameters):
    return PLANNERS[name].for_sparsity(Sparsity(n, k, snr), 0, parameters)


def solved(algorithm, x):
    """The paper's own answer, before our check."""
    return np.sort(algorithm.solve(ArraySampler(x, complex), 1e15, None).bins)


@pytest.mark.parametrize("algorithm", PUBLISHED)
@pytest.mark.parametrize("snr_db", [math.inf, 20])
def test_tones_are_found_from_the_reported_samples(algorithm, snr_db):
    n = next_length(N, K, algorithm=algorithm, snr_db=snr_db)
    plan = Plan(n, K, algorithm=algorithm, snr_db=snr_db, norm="forward")
    works = algorithm != "ffast-published" or snr_db == math.inf
    for seed, count in enumerate([5, K, K, K]):
        x, bins, values = unit_tones(n, count, seed, snr_db)
        spectrum = plan(x)
        assert is_right(spectrum, bins, values, snr_db) == works == (spectrum.status == "ok")
    assert spectrum.algorithm == algorithm
    gutted = np.full(n, np.nan, complex)
    gutted[spectrum.indices] = x[spectrum.indices]
    assert spectrum.indices.size < n / 2
    assert np.array_equal(plan(gutted).to_dense(), spectrum.to_dense())


@pytest.mark.parametrize("algorithm", PUBLISHED)
def test_silence_noise_and_nan(algorithm):
    plan = Plan(n := next_length(N, K, algorithm=algorithm), K, algorithm=algorithm)
    silence, noise = plan(np.zeros(n)), plan(white_noise(n, np.random.default_rng(0)))
    assert (silence.bins.size, silence.status) == (0, "ok")
    assert (noise.bins.size, noise.status) == (0, "incomplete")
    with pytest.raises(ValueError, match="NaN"):
        plan(np.full(n, np.nan))


@pytest.mark.parametrize(("n", "k", "buckets"), [(2**20, 64, 32 * 64), (2**22, 64, 2**13)])
def test_the_one_shot_forms_have_the_sizes_of_theorem_4(n, k, buckets):
    (stage,) = planned("dt3-published", n, k).request.stages
    assert stage.buckets == buckets
    assert stage.shifts[:12] == tuple(shift % n for shift in range(-4, 8))
    assert len({shift % (n // buckets) for shift in stage.shifts}) == len(stage.shifts) == 24


def test_the_k_largest_singular_values_vote_even_for_noise():
    x, bins, _ = unit_tones(N, 5, seed=0, snr_db=20)
    found = solved(planned("dt1-published", N, K), x)
    assert found.size == K
    assert set(bins) < set(found)


@pytest.mark.parametrize("name", PUBLISHED[:3])
def test_the_residual_shows_two_bins_that_the_singular_values_count_as_one(name):
    bins = np.array([7, 7 + 512])
    x = on_bins(2**18, bins, [1, 1], np.random.default_rng(0), 40)
    assert np.array_equal(solved(planned(name, 2**18, 2), x), bins)


def test_the_dictionary_reaches_one_candidate_to_each_side():
    """With so few buckets, noise puts the moments' estimate many candidates away."""
    narrow, wide = (
        planned("dt3-published", 2**17, 4, B=16, changes=changes) for changes in ([], "dictionary")
    )
    bins = np.array([1000, 20_001, 50_002, 90_003])
    x = on_bins(2**17, bins, np.ones(4), np.random.default_rng(0), 20)
    assert np.array_equal(solved(wide, x), bins)
    assert not np.array_equal(solved(narrow, x), bins)


def test_the_peeling_forms_have_three_stages_and_doubling_spacings():
    n = 99 * 100 * 101
    stages = planned("rffast-published", n, 50).request.stages
    assert [stage.buckets for stage in stages] == [99, 100, 101]
    lags = np.diff(np.reshape(stages[0].shifts, (-1, 3)))
    assert lags.tolist() == [[2**bit] * 2 for bit in range(15)]
    stages = planned("ffast-published", n, 500, math.inf).request.stages
    assert [(s.buckets, s.shifts) for s in stages] == [(n // f, (0, 1, 2)) for f in (101, 100, 99)]


def test_peeling_stops_at_k_bins():
    x, bins, _ = unit_tones(n := 31 * 32 * 33, 8, seed=0)
    found = solved(planned("ffast-published", n, 5, math.inf), x)
    assert found.size == 5
    assert set(found) < set(bins)


@pytest.mark.parametrize("snr_db", [math.inf, 20])
@pytest.mark.parametrize(("stop", "nodes"), [(1, 2048), (0.75, 64)])
def test_the_tree_search_stops_when_enough_nodes_are_live(stop, nodes, snr_db):
    bins, rng = np.array([1, 2, 3, 4, 5, 6, 7, 7 + 9 * 1024]), np.random.default_rng(0)
    x = on_bins(N, bins, unit_values(8, rng), rng, snr_db)
    spectrum = sfft(x, 8, algorithm="dsfft-published", snr_db=snr_db, B=64, stop=stop, trace=True)
    assert (spectrum.bins.tolist(), spectrum.status) == (bins.tolist(), "ok")
    assert spectrum.trace[-1].kinds.size == nodes
    assert np.sum(spectrum.trace[-1].kinds > ZERO_TON) == 7 + (stop == 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "dt1-published", "changes": ["refit"]}, "drawn from threshold, moments"),
        ({"algorithm": "dt1-published", "changes": 3}, "changes must be a list"),
        ({"algorithm": "dt1-published", "k": 5000}, "next usable length"),
        ({"algorithm": "ffast-published"}, "next usable length is 6[5-9]"),
        ({"algorithm": "rffast-published", "stages": (4, 8), "borders": 1}, "moving, fixed"),
        ({"algorithm": "pursuit-published"}, "choose from .*dsfft-published"),
    ],
)
def test_bad_parameters_name_the_remedy(options, message):
    with pytest.raises(ValueError, match=message):
        Plan(**{"n": 2**16, "k": 5, **options})
