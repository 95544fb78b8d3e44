import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sfft_sdr
from sfft_sdr import Plan, next_length, sfft
from sfft_sdr.algorithms import NAMES
from support.signals import on_bins, unit_tones, unit_values, white_noise

N = 2**16


def test_public_names():
    arrays = {"Plan", "SparseSpectrum", "next_length", "sfft"}
    sources = {"SourceError", "events", "extract", "open_source", "sense"}
    assert set(sfft_sdr.__all__) == arrays | sources <= set(dir(sfft_sdr))


@pytest.mark.parametrize("algorithm", NAMES)
@pytest.mark.parametrize("norm", ["backward", "ortho", "forward"])
def test_values_are_numpys(algorithm, norm):
    n = next_length(N, 10, algorithm=algorithm, snr_db=math.inf)
    x, bins, _ = unit_tones(n, 10, seed=1)
    spectrum = sfft(x, 10, algorithm=algorithm, snr_db=math.inf, norm=norm)
    expected = np.fft.fft(x, norm=norm)
    assert (spectrum.bins.tolist(), spectrum.status) == (bins.tolist(), "ok")
    np.testing.assert_allclose(spectrum.to_dense(), expected, atol=1e-9 * abs(expected).max())


@pytest.mark.parametrize("algorithm", NAMES)
@pytest.mark.parametrize("tones", [4, 10, 100])
def test_samples_that_are_not_reported_are_not_read(algorithm, tones):
    n = next_length(4 * N, 10, algorithm=algorithm, snr_db=math.inf)
    plan = Plan(n, 10, algorithm=algorithm, snr_db=math.inf)
    x, _, _ = unit_tones(n, tones, seed=2)
    first = plan(x)
    gutted = np.full(n, np.nan, complex)
    gutted[first.indices] = x[first.indices]
    second = plan(gutted)
    assert first.indices.size < n / 4
    assert first.status == second.status
    assert np.array_equal(first.to_dense(), second.to_dense())


@given(st.integers(1, 40_000), st.integers(1, 60), st.sampled_from([math.inf, 30.0]), st.data())
def test_auto_takes_any_length_and_fewer_tones_than_k(n, k, snr_db, data):
    k = min(k, n)
    x, bins, _ = unit_tones(n, data.draw(st.integers(1, k)), seed=n, snr_db=snr_db)
    spectrum = sfft(x, k, snr_db=snr_db)
    # In a shorter array, peaks of the noise come within 30 dB of the tones.
    if snr_db == math.inf or n >= 25 * k + 32:
        assert (spectrum.bins.tolist(), spectrum.status) == (bins.tolist(), "ok")
    assert set(bins) <= set(spectrum.bins) or spectrum.status == "incomplete"


@given(st.integers(1, 2**30), st.integers(1, 2000), st.sampled_from([math.inf, 20.0, 0.0]))
def test_next_length_is_not_far_off(at_least, k, snr_db):
    n = next_length(at_least, k, algorithm="pursuit", snr_db=snr_db)
    assert at_least <= n <= max(1.125 * at_least, 256, 2000 * k)
    assert next_length(n, k, algorithm="pursuit", snr_db=snr_db) == n


def test_a_prime_length_is_dense_for_auto_and_an_error_otherwise():
    x, bins, _ = unit_tones(65537, 5, seed=3)
    spectrum = sfft(x, 5)
    assert (spectrum.algorithm, spectrum.indices.size) == ("dense", 65537)
    assert spectrum.bins.tolist() == bins.tolist()
    with pytest.raises(ValueError, match=f"length is {next_length(65537, 5, algorithm='pursuit')}"):
        sfft(x, 5, algorithm="pursuit")


@pytest.mark.parametrize("algorithm", NAMES)
def test_silence_is_empty(algorithm):
    n = next_length(N, 5, algorithm=algorithm)
    spectrum = sfft(np.zeros(n), 5, algorithm=algorithm)
    assert (spectrum.bins.size, spectrum.status) == (0, "ok")


@pytest.mark.parametrize("algorithm", NAMES)
def test_noise_alone_yields_no_bins_and_no_promise(algorithm):
    n = next_length(N, 5, algorithm=algorithm)
    spectrum = sfft(white_noise(n, np.random.default_rng(4)), 5, algorithm=algorithm)
    assert (spectrum.bins.size, spectrum.status) == (0, "incomplete")


@pytest.mark.parametrize("dtype", [np.float16, np.complex64, np.complex128, np.clongdouble])
@pytest.mark.parametrize("k", [1, 7, 500, 1009])
def test_dense_gives_the_largest_k_of_any_signal(dtype, k):
    x = white_noise(1009, np.random.default_rng(k))
    x = (x.real if dtype == np.float16 else x).astype(dtype)
    for signal in (x, np.eye(1009, dtype=dtype)[3]):  # An impulse makes all bins tie.
        spectrum, expected = sfft(signal, k, snr_db=math.inf), np.fft.fft(signal.astype(complex))
        assert spectrum.status == ("ok" if k == 1009 else "incomplete")
        np.testing.assert_allclose(spectrum.values, expected[spectrum.bins], rtol=1e-4)
        np.testing.assert_allclose(np.sort(abs(spectrum.values)), np.sort(abs(expected))[-k:], 1e-4)


def test_more_tones_than_k_gives_the_largest_and_says_so():
    rng = np.random.default_rng(5)
    bins = np.sort(rng.choice(N, 8, replace=False))
    x = on_bins(N, bins, unit_values(8, rng) * np.arange(1, 9))
    spectrum = sfft(x, 5, algorithm="pursuit")
    assert (spectrum.bins.tolist(), spectrum.status) == (bins[3:].tolist(), "incomplete")


@pytest.mark.parametrize("algorithm", NAMES)
def test_k_bins_do_not_excuse_a_hidden_comb(algorithm):
    n = next_length(N, 1, algorithm=algorithm)
    period = max(count for count in range(2, 200) if n % count == 0)
    for offset in range(0, period, 7):
        x = np.ones(n)
        x[offset::period] += 100
        assert sfft(x, 1, algorithm=algorithm).status == "incomplete"


@pytest.mark.parametrize("algorithm", NAMES)
def test_errors_125_db_down_count_as_exact(algorithm):
    n = next_length(N, 10, algorithm=algorithm, snr_db=math.inf)
    x, bins, _ = unit_tones(n, 5, seed=7, snr_db=125)
    spectrum = sfft(x, 10, algorithm=algorithm, snr_db=math.inf)
    assert (spectrum.bins.tolist(), spectrum.status) == (bins.tolist(), "ok")


def test_a_pulse_train_that_misses_every_sample_set_is_noticed():
    plan = Plan(N, 65, algorithm="pursuit", snr_db=math.inf)
    unread = np.setdiff1d(np.arange(64), plan._algorithm.request.positions % 64)
    x = np.ones(N)
    x[unread[0] :: 64] += 1
    assert plan(x).status == "incomplete"


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Plan(0, 1), ValueError, "n must be from 1"),
        (lambda: Plan(2**40, 1), ValueError, "n must be from 1 to 2147483648"),
        (lambda: Plan(1024.0, 1), TypeError, "n must be an integer"),
        (lambda: Plan(1024, 0), ValueError, "k must be from 1"),
        (lambda: Plan(1024, 2000), ValueError, "at most 1024"),
        (lambda: Plan(1024, 1, algorithm="fast"), ValueError, "choose from .*pursuit"),
        (lambda: Plan(1024, 1, snr_db=math.nan), ValueError, "snr_db must be from"),
        (lambda: Plan(1024, 1, snr_db="20"), TypeError, "snr_db must be a number"),
        (lambda: Plan(1024, 1, norm="none"), ValueError, "ortho"),
        (lambda: Plan(1024, 1, seed=-1), ValueError, "seed must be from 0"),
        (lambda: Plan(1024, 1)(np.ones(1000)), ValueError, "1000 samples"),
        (lambda: Plan(1024, 1)(np.ones((1024, 3))), ValueError, "3 samples in a row"),
        (lambda: Plan(8, 1)(np.ones((2, 2, 8))), ValueError, r"shape \(2, 2, 8\)"),
        (lambda: Plan(8, 1)(np.ones((2, 8)), workers=0), ValueError, "workers must be from 1"),
        (lambda: Plan(N, 1)(np.full((2, N), np.nan)), ValueError, "NaN"),
        (lambda: sfft([], 1), ValueError, "one row of samples"),
        (lambda: sfft(np.ones((8, 8)), 1), ValueError, r"shape \(8, 8\)"),
        (lambda: sfft(["a"], 1), TypeError, "numbers"),
        (lambda: sfft(np.full(N, np.nan), 1), ValueError, "NaN"),
        (lambda: sfft(np.full(N, np.inf), 1), ValueError, "infinity"),
        (lambda: sfft(np.full(N, 1e-200), 1), ValueError, "scale them up"),
    ],
)
def test_bad_arguments_name_the_remedy(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("workers", [None, 1, 3, 99])
@pytest.mark.parametrize("order", ["C", "F"])
def test_each_row_gets_its_own_result(workers, order):
    signals, plan = [unit_tones(N, 1 + seed, seed, 20) for seed in range(5)], Plan(N, 5)
    rows = np.array([x for x, _, _ in signals], order=order)
    for spectrum, (x, bins, _) in zip(plan(rows, workers=workers), signals, strict=True):
        assert (spectrum.bins.tolist(), spectrum.status) == (bins.tolist(), "ok")
        np.testing.assert_allclose(spectrum.values, np.fft.fft(x)[bins], rtol=0.1)
    assert plan(rows[:0], workers=workers) == []


@pytest.mark.parametrize("workers", [1, 3])
def test_the_first_row_with_bad_samples_is_named(workers):
    rows = np.ones((6, 64))
    rows[[3, 5], 7] = np.nan
    with pytest.raises(ValueError, match=r"^row 3: .*NaN"):
        Plan(64, 1)(rows, workers=workers)


def test_a_plan_that_has_run_can_be_sent_to_another_process():
    x, plan = np.exp(2j * np.pi * 1234 / N * np.arange(N)).astype(np.complex64), Plan(N, 5)
    assert plan(x).bins.tolist() == pickle.loads(pickle.dumps(plan))(x).bins.tolist() == [1234]


def test_a_plan_that_has_run_does_not_misread_an_array_of_another_layout():
    """Its one compiled call checks no types."""
    x, plan = np.exp(2j * np.pi * 1234 / N * np.arange(N)).astype(np.complex64), Plan(N, 5)
    for same in (x, x.astype(x.dtype.newbyteorder()), x.repeat(2)[::2]):
        assert plan(same).bins.tolist() == [1234]
