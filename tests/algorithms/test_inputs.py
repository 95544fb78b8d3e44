"""Arrays as callers really hold them."""

import math
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from sfft_sdr import Plan, next_length
from sfft_sdr.algorithms import NAMES
from support.signals import unit_tones

pytestmark = pytest.mark.parametrize("algorithm", NAMES)


def planned(algorithm, snr_db=math.inf, at_least=2**18):
    n = next_length(at_least, 8, algorithm=algorithm, snr_db=snr_db)
    return Plan(n, 8, algorithm=algorithm, snr_db=snr_db, norm="forward")


def assert_matches(spectrum, x, count):
    expected = np.fft.fft(x.astype(complex), norm="forward")
    assert spectrum.status == "ok"
    assert spectrum.bins.tolist() == sorted(np.abs(expected).argsort()[-count:])
    np.testing.assert_allclose(spectrum.values, expected[spectrum.bins], rtol=1e-3)


def test_layouts_are_read_in_place(algorithm, tmp_path):
    plan = planned(algorithm, at_least=2**20)
    x, bins, values = unit_tones(plan.n, 8, seed=0)
    x.tofile(tmp_path / "x")
    frozen = x.copy()
    frozen.flags.writeable = False
    unaligned = np.frombuffer(b"\0" + x.tobytes(), complex, offset=1)
    mapped = np.memmap(tmp_path / "x", complex, "r")
    for array in (
        x.repeat(2)[::2],
        x[::-1].copy()[::-1],
        frozen,
        mapped,
        x.astype(">c16"),
        unaligned,
    ):
        plan(array)
        tracemalloc.start()
        spectrum = plan(array)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < x.size
        assert spectrum.bins.tolist() == bins.tolist()
        np.testing.assert_allclose(spectrum.values, values, atol=1e-9)
        assert np.array_equal(array, x)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
@pytest.mark.parametrize("snr_db", [math.inf, 20])
def test_floats_at_any_scale(algorithm, dtype, snr_db):
    plan, real = planned(algorithm, snr_db), np.dtype(dtype).kind == "f"
    x, _, _ = unit_tones(plan.n, 4 if real else 8, seed=1)
    for scale in (1e-12, 1e12):
        scaled = (scale * (x.real if real else x)).astype(dtype)
        assert_matches(plan(scaled), scaled, 8)


@pytest.mark.parametrize("dtype", [np.int16, np.int32, np.int64, np.uint16])
def test_integers(algorithm, dtype):
    plan = planned(algorithm, 40)
    x, _, _ = unit_tones(plan.n, 3, seed=2)
    unsigned = np.dtype(dtype).kind == "u"
    x = np.round(10_000 * x.real + 30_000 * unsigned).astype(dtype)
    assert_matches(plan(x), x, 6 + unsigned)


def test_threads_share_a_plan(algorithm):
    plan = planned(algorithm)
    signals = [unit_tones(plan.n, 8 - seed % 2, seed)[0] for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(plan, signals * 25))
    for spectrum, x in zip(together, signals * 25, strict=True):
        alone = plan(x)
        assert np.array_equal(spectrum.bins, alone.bins)
        assert np.array_equal(spectrum.values, alone.values)
