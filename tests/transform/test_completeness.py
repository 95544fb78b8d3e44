"""A result that is "ok" lacks no bin that matters."""

import numpy as np
import pytest

from sfft_sdr import Plan, next_length, sfft
from sfft_sdr.algorithms import NAMES
from sfft_sdr.transform.scattered import scattered_block, strongest_left, widest_gaps
from support.random_arrays import outcomes
from support.signals import atom_matrix, on_bins, unit_tones, unit_values, white_noise

N = 2**17


@pytest.mark.parametrize("algorithm", [*NAMES, "dt3-published", "sfft1"])
def test_a_bin_25_db_under_the_others_is_found_or_owned_up_to(algorithm):
    n = next_length(N, 10, algorithm=algorithm)
    plan = Plan(n, 10, algorithm=algorithm)
    for seed in range(4):
        rng = np.random.default_rng(seed)
        bins, values = np.sort(rng.choice(n, 10, replace=False)), unit_values(10, rng)
        values[seed] *= 10 ** (-25 / 20)
        spectrum = plan(on_bins(n, bins, values, rng, 20))
        assert np.array_equal(spectrum.bins, bins) or spectrum.status == "incomplete"
        assert spectrum.status == "ok" or algorithm not in ("auto", "pursuit")


@pytest.mark.parametrize(("k", "width"), [(1, 64), (10, 64), (10, 5)])
@pytest.mark.parametrize("n", [N, 2**19])
def test_a_tone_beside_pulses_is_incomplete(n, k, width):
    plan, tone = Plan(n, k), on_bins(n, [1234], [1])
    for start in range(0, 4096, 311):
        pulses = np.tile(np.roll(np.arange(4096) < width, start), n // 4096)
        assert plan(tone + pulses * np.sqrt(4096 / width)).status == "incomplete"


def test_a_comb_that_few_shifts_see_is_not_taken_for_another():
    n, rng, right = 2**14, np.random.default_rng(0), 0
    for seed in range(50):
        plan = Plan(n, 8, algorithm="pursuit", snr_db=0, seed=seed)
        for start in range(4):
            comb, others = np.arange(0, n, n // 4), 1 + 2 * rng.choice(n // 2, 4, replace=False)
            bins, values = np.append(comb, others), 1j ** (start * np.arange(8))
            spectrum = plan(on_bins(n, bins, values, rng, 0))
            assert set(spectrum.bins) == set(bins) or spectrum.status == "incomplete"
            right += spectrum.status == "ok"
    assert right > 50


@pytest.mark.parametrize(("norm", "scale"), [("backward", N), ("forward", 1)])
def test_the_threshold_is_30_db_down_on_the_scale_of_the_values(norm, scale):
    spectrum = sfft(unit_tones(N, 5, 0, 20)[0], 10, norm=norm)
    assert (spectrum.status, spectrum.algorithm) == ("ok", "pursuit")
    assert 0.01 < spectrum.threshold / scale < 0.032


def test_a_full_fft_is_named_and_states_the_strongest_bin_left_out():
    x, bins, _ = unit_tones(N, 2, 0, 0)
    spectrum = sfft(x, 3, snr_db=0)
    assert (spectrum.status, spectrum.algorithm, spectrum.indices.size) == ("ok", "dense", N)
    assert spectrum.threshold == pytest.approx(np.abs(np.delete(np.fft.fft(x), bins)).max())
    assert sfft(x, 3, snr_db=0, algorithm="pursuit").status == "incomplete"
    assert sfft(unit_tones(1024, 2, 0, 0)[0], 3, snr_db=0).status == "incomplete"


@pytest.mark.parametrize("length", [1, 2, 37, 256])
def test_widest_gaps_are_those_of_the_sorted_multiples(length):
    periods, strides = np.array([1, 2, 60, 256, 1001, 4096]), np.arange(1, 5000, 97)
    for stride, gaps in zip(strides, widest_gaps(periods, strides[:, None], length), strict=True):
        for period, gap in zip(periods, gaps, strict=True):
            assert gap == np.diff(np.sort(stride * np.arange(length) % period), append=period).max()


def test_scattered_samples_bound_a_bin_wherever_it_lies():
    rng, check = np.random.default_rng(0), scattered_block(N, 4096, 0)
    for _ in range(50):
        bins, values = rng.choice(N, 2, replace=False), np.array([1, 0.2])
        block = atom_matrix(N, check.request.stages[0].shifts, bins) @ values
        _, bound = strongest_left(check, block + white_noise(4096, rng), bins[:1], values[:1])
        assert 0.2**2 < bound < 0.4**2


@pytest.mark.parametrize("seed", range(8))
def test_random_runs_are_never_wrong_and_ok(seed):
    seen = {outcome for plan in range(5) for _, outcome in outcomes(5 * seed + plan, 10)}
    assert seen == {"ok", "incomplete"}
