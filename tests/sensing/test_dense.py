import sys
import time

import numpy as np
import pytest
from scipy.signal import get_window

from sfft_sdr.measure.window import BLACKMAN_HARRIS
from sfft_sdr.sensing import dense
from sfft_sdr.sensing.dense import DenseAnalyser, DenseFFT

MODULES = {"MKL": "mkl_fft", "FFTW": "pyfftw", "scipy": "scipy"}


@pytest.mark.parametrize("n", [64, 1001])
@pytest.mark.parametrize("name", MODULES)
def test_each_library_gives_the_power_of_the_windowed_fft(monkeypatch, name, n):
    pytest.importorskip(MODULES[name])
    for other in {"MKL", "FFTW"} - {name}:
        monkeypatch.setitem(sys.modules, MODULES[other], None)
    analyser, window = DenseAnalyser(n, BLACKMAN_HARRIS), get_window("blackmanharris", n)
    assert analyser.name == name
    for seed, kind in enumerate([np.int16, np.float32]):
        parts = np.random.default_rng(seed).integers(-999, 999, 2 * n).astype(kind)
        spectrum = np.fft.fft(parts.astype(float).view(complex) / 1024 * window) / window.sum()
        np.testing.assert_allclose(analyser(parts, 1024), np.abs(spectrum) ** 2, rtol=1e-3)


@pytest.mark.parametrize("order", [1, -1])
def test_the_quicker_library_is_taken(monkeypatch, order):
    both = [DenseFFT("slow", lambda: time.sleep(0.002)), DenseFFT("quick", list)]
    monkeypatch.setattr(dense, "_installed", lambda *_: both[::order])
    assert dense.fastest_fft(np.zeros(8), np.zeros(8)).name == "quick"


def test_a_frame_of_another_size_is_refused():
    with pytest.raises(ValueError, match="needs 128 values, not 64"):
        DenseAnalyser(64, BLACKMAN_HARRIS, dense.scipy_fft)(np.zeros(64, np.float32))
