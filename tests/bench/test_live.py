import re

import numpy as np
import pytest

from sfft_sdr.bench import live
from sfft_sdr.cli.runner import run
from sfft_sdr.drivers.source import SourceOptions


def test_the_live_benchmark_checks_what_it_times(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr(live, "_SCENES", {"fm": 1 << 22})
    noise = np.random.default_rng(0).normal(0, 0.01, 6 << 16)
    noise.astype(np.float32).tofile(path := tmp_path / "noise.cf32")
    assert run(["bench", "live", str(path), "-s", "1M", "--rounds", "1"]) == 0
    out = capsys.readouterr().out
    rows = re.findall(r"ms, (?:MKL|FFTW|scipy) \| [\d.]+x \| (.+) \| (.+) \| (.+) \|", out)
    assert rows == [("3 of 3", "0", "100.0%"), ("-", "-", "100.0%")]
    speed_ups = [float(each) for each in re.findall(r"\| ([\d.]+)x", out)]
    assert f"worst {min(speed_ups):.2f}x" in out
    assert re.search(r"N = 65536, 2 bands, over (MKL|FFTW|scipy): median", out)


def test_a_recording_without_a_whole_frame_is_refused(capsys, tmp_path):
    np.ones(5000, np.complex64).tofile(path := tmp_path / "short.cf32")
    assert run(["bench", "live", str(path), "-s", "1M"]) != 0
    assert "5000" in capsys.readouterr().err


@pytest.mark.parametrize(("level", "stored"), [(0, 0), (1e-6, 8192), (0.5, 16384), (900, 32767)])
def test_a_recording_of_any_scale_is_neither_lost_nor_clipped(tmp_path, level, stored):
    np.full(1 << 16, level, np.complex64).tofile(path := tmp_path / "carrier.cf32")
    ((_, parts),) = live._recorded(str(path), SourceOptions(sample_rate=1e6)).frames
    assert parts.max() == stored


def test_a_recording_with_nan_is_refused(capsys, tmp_path):
    np.full(1 << 16, np.nan, np.complex64).tofile(path := tmp_path / "nan.cf32")
    assert run(["bench", "live", str(path), "-s", "1M"]) != 0
    assert "NaN" in capsys.readouterr().err
