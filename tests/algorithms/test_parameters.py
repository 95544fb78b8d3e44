import math
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sfft_sdr import Plan, next_length, sfft
from sfft_sdr.algorithms import NAMES
from sfft_sdr.core.trace import MULTI_TON, ZERO_TON
from support.signals import is_right, unit_tones

COPRIME = 49 * 50 * 51


@pytest.mark.parametrize(
    ("n", "options", "samples"),
    [
        (2**16, {"algorithm": "dt1", "B": 512, "a_m": 3, "P": 5}, 512 * (7 + 5)),
        (2**16, {"algorithm": "dt3", "B": 256, "a_m": 4, "P": 12}, 256 * (9 + 12)),
        (2**16, {"algorithm": "pursuit", "B": 128, "R": 30}, 128 * 30),
        (2**16, {"algorithm": "dsfft", "B": 256, "a_m": 3, "P": 6}, 256 * (7 + 6)),
        (COPRIME, {"algorithm": "ffast", "stages": [49, 50, 51]}, 3 * (150 - 2)),
        (
            COPRIME,
            {"algorithm": "ffast", "stages": (49, 50, 51), "decoder": "sweep"},
            3 * (150 - 2),
        ),
        (COPRIME, {"algorithm": "rffast", "stages": (49, 50, 51), "m": 4, "C": 11}, 44 * (150 - 2)),
    ],
)
def test_given_parameters_are_used(n, options, samples):
    x, bins, values = unit_tones(n, 20, seed=0)
    spectrum = sfft(x, 20, snr_db=math.inf, norm="forward", **options)
    assert is_right(spectrum, bins, values, math.inf)
    validation = 2 * 256
    assert 0.97 * samples <= spectrum.indices.size <= samples + validation


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"algorithm": "dt1", "B": 100}, ValueError, "B must divide n=65536.*nearest is 128"),
        ({"algorithm": "dt1", "a_m": 0}, ValueError, "a_m must be from 1"),
        ({"algorithm": "dt2", "P": 1.5}, TypeError, "P must be an integer"),
        ({"algorithm": "dt3", "m": 3}, TypeError, "it takes B, a_m, P"),
        ({"algorithm": "auto", "B": 64}, TypeError, "name an algorithm"),
        ({"algorithm": "ffast"}, ValueError, "next usable length is 6[5-9]"),
        ({"algorithm": "ffast", "stages": 4}, ValueError, "bucket counts"),
        ({"algorithm": "ffast", "stages": (4, 5)}, ValueError, "stages must divide"),
        ({"algorithm": "ffast", "stages": (4, 8), "decoder": "x"}, ValueError, "erasure, sweep"),
        ({"algorithm": "dsfft", "stop": 2}, ValueError, "share of k"),
        ({"algorithm": "pursuit", "B": 2**15}, ValueError, "change B or R"),
    ],
)
def test_bad_parameters_name_the_remedy(options, error, message):
    with pytest.raises(error, match=message):
        Plan(2**16, 5, **options)


@given(
    st.sampled_from(NAMES),
    st.integers(1, 50_000),
    st.integers(1, 100),
    st.sampled_from([math.inf, 20, 0]),
)
def test_next_length_is_usable(algorithm, at_least, k, snr_db):
    n = next_length(at_least, k, algorithm=algorithm, snr_db=snr_db)
    assert n >= at_least
    x, bins, _ = unit_tones(n, k, seed=n, snr_db=snr_db)
    spectrum = sfft(x, k, algorithm=algorithm, snr_db=snr_db, norm="forward")
    assert np.array_equal(spectrum.bins, bins) or spectrum.status == "incomplete"


@pytest.mark.parametrize("algorithm", ["ffast", "rffast"])
@pytest.mark.parametrize("decoder", ["erasure", "sweep"])
def test_peeling_takes_k_far_above_the_cube_root(algorithm, decoder):
    x, bins, values = unit_tones(COPRIME, 1500, seed=1)
    spectrum = sfft(x, 1500, algorithm=algorithm, snr_db=math.inf, norm="forward", decoder=decoder)
    assert is_right(spectrum, bins, values, math.inf)


@pytest.mark.parametrize("algorithm", NAMES)
def test_a_trace_changes_nothing_and_tells_the_truth(algorithm):
    n = next_length(2**18, 40, algorithm=algorithm, snr_db=math.inf)
    plan = Plan(n, 40, algorithm=algorithm, snr_db=math.inf)
    x, bins, _ = unit_tones(n, 40, seed=2)
    plain, traced = plan(x), plan(x, trace=True)
    assert plain.trace is None
    assert np.array_equal(plain.to_dense(), traced.to_dense())
    assert {f for step in traced.trace for f in step.bins} == set(bins)
    first = traced.trace[0].kinds
    load = np.bincount(bins % first.size, minlength=first.size)
    assert np.array_equal(first == ZERO_TON, load == 0)
    assert np.all(first[load > 1] == MULTI_TON)


@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "dsfft", "P": 2, "B": 4},
        {"algorithm": "pursuit", "R": 4, "B": 8},
        {"algorithm": "dt3", "P": 1},
    ],
)
@pytest.mark.parametrize("snr_db", [math.inf, 20])
def test_starved_parameters_fail_openly(options, snr_db):
    plan = Plan(2**14, 5, snr_db=snr_db, **options)
    for seed in range(100):
        x, bins, _ = unit_tones(2**14, 5, seed, snr_db)
        spectrum = plan(x)
        assert np.array_equal(spectrum.bins, bins) or spectrum.status == "incomplete"


@pytest.mark.parametrize(
    "options", [{"algorithm": "pursuit", "R": 8}, {"algorithm": "dt3", "P": 2}]
)
def test_wrong_bins_that_noise_hides_in_each_sample_are_not_ok(options):
    plan, passed = Plan(2**14, 20, snr_db=10, B=64, **options), 0
    for seed in range(200):
        x, bins, _ = unit_tones(2**14, 20, seed, 10)
        spectrum = plan(x)
        assert np.array_equal(spectrum.bins, bins) or spectrum.status == "incomplete"
        passed += spectrum.status == "ok"
    assert passed >= 5


def test_a_single_bucket_stays_within_its_arrays():
    """Kernels check no index, so this runs them as Python."""
    code = (
        "import numpy as np; from sfft_sdr import sfft\n"
        "x = np.exp(2j * np.pi * 5 * np.arange(64) / 64)\n"
        "for name in ('pursuit', 'dt1', 'dt3', 'dt2-published', 'dt3-published'):\n"
        "    assert sfft(x, 1, algorithm=name, B=1).bins.tolist() == [5], name"
    )
    plain = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    subprocess.run([sys.executable, "-c", code], env=plain, check=True)
