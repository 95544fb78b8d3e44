"""The vector type, compiled and as plain Python, and the FFT and functions that are made of it."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from sfft_sdr.core import lanes
from sfft_sdr.core.atoms import WIDTH, atom_lanes, plan_phases, turns
from sfft_sdr.core.fft import fft_columns
from sfft_sdr.core.validation import ValidationBlock, largest_error
from support.signals import atom_matrix, white_noise

PRECISIONS = [np.complex64, np.complex128]


def every_operation(x, out):
    width = lanes.width(x)
    a, b = lanes.load(x, 1), lanes.load_some(x, 9, 3)
    results = (
        a + b,
        a - b,
        a * b,
        a * (2 - 3j),
        a * 0.5,
        lanes.conjugate(a),
        lanes.times_i(a),
        lanes.paired(lanes.rounded(lanes.parts(a) * 3.0) + 1.0),
        lanes.paired(lanes.maximum(lanes.parts(a), lanes.parts(b))),
    )
    for row, result in enumerate(results):
        lanes.store(out, row * width, result)
    lanes.store_some(out, 9 * width, a + lanes.zeros(x), 2)
    return lanes.total(a), lanes.largest(lanes.parts(a)), lanes.total(lanes.in_double(a))


@pytest.mark.parametrize(
    "run", [every_operation, numba.njit(every_operation)], ids=["plain", "jit"]
)
@pytest.mark.parametrize("dtype", PRECISIONS)
def test_lanes_do_what_numpy_does(dtype, run):
    x = white_noise(12, np.random.default_rng(0)).astype(dtype)
    width, part = 64 // x.itemsize, x.real.dtype
    a, b, out = x[1 : 1 + width], np.zeros(width, dtype), np.zeros((10, width), dtype)
    b[:3] = x[9:]
    sums = run(x, out)
    expected = [a + b, a - b, a * b, a * (2 - 3j), a / 2, a.conj(), 1j * a]
    expected += [np.round(3 * a) + (1 + 1j), np.maximum(a.view(part), b.view(part)).view(dtype)]
    np.testing.assert_allclose(out, [*expected, a * (np.arange(width) < 2)], atol=1e-5)
    assert sums == pytest.approx((a.sum(), a.view(part).max(), a[:4].sum()), abs=1e-5)


@pytest.mark.parametrize("rows", [1, 2, 6, 64, 161, 162, 163, 211, 294, 512, 1000, 4096, 2 * 1009])
@pytest.mark.parametrize("dtype", PRECISIONS)
def test_the_fft_is_numpys(rows, dtype):
    for columns in (1, 3, 8, 13):
        x = white_noise(rows * columns + 1, np.random.default_rng(rows)).astype(dtype)
        block, beyond = x[:-1].reshape(rows, columns), x[-1]
        expected = np.fft.fft(block.astype(complex), axis=0, norm="forward")
        fft_columns(block)
        np.testing.assert_allclose(block, expected, atol=20 * np.finfo(dtype).eps)
        assert x[-1] == beyond


@pytest.mark.parametrize("n", [7, 1000, 161 * 162 * 163, 2**31 - 1, 2**31])
def test_atoms_keep_their_phase_at_any_length(n):
    rng = np.random.default_rng(0)
    shifts = rng.integers(n, size=7)
    phases = plan_phases(n, shifts)
    for f in (0, n - 1, *rng.integers(n, size=20).tolist()):
        atom = np.concatenate([atom_lanes(phases, f, first) for first in (0, WIDTH)])
        np.testing.assert_allclose(atom, [*atom_matrix(n, shifts, [f])[:, 0], 0], atol=3e-12)


def test_turns_are_the_angle():
    values = [1, 1j, -1 + 1e-9j, -1j, 1 + 1j, *white_noise(500, np.random.default_rng(0))]
    for scale in (1e-200, 1, 1e200):
        found = [turns(np.complex128(scale * z)) for z in values]
        np.testing.assert_allclose(found, np.angle(values) / (2 * np.pi), atol=1e-13)


@pytest.mark.parametrize("length", [1, 19, 4096])
def test_validation_continues_even_the_slowest_tones_exactly(length):
    n = 2**26
    bins, validation = (
        np.array([0, 1, 5, n // 8, n // 4 + 1, n // 2, n - 1]),
        ValidationBlock(n, length),
    )
    values = white_noise(bins.size, np.random.default_rng(0))
    block = atom_matrix(n, validation.request.stages[0].shifts, bins) @ values
    assert validation.allows(largest_error(block, validation.phases, bins, values), 1e-13)
    block[-1] += 1e-5
    assert not validation.allows(largest_error(block, validation.phases, bins, values), 1e-13)


def test_the_fft_is_right_on_the_plainest_processor(tmp_path):
    code = (
        "import numpy as np; from sfft_sdr.core.fft import fft_columns\n"
        "x = np.random.default_rng(0).normal(size=(120, 22)).astype('f4').view('c8')\n"
        "expected = np.fft.fft(x, axis=0, norm='forward'); fft_columns(x)\n"
        "assert np.allclose(x, expected, atol=1e-6)"
    )
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", code], env=os.environ | plain, check=True)
