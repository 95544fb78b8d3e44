import re
import runpy
import sys

import numpy as np
import pytest

from sfft_sdr.drivers.simulator import load_scene
from support import ROOT


@pytest.fixture
def example(capsys, monkeypatch):
    """Runs a script in this process, and returns what it printed."""

    def call(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
        return capsys.readouterr().out

    return call


def emitters(output):
    return [(float(f), float(p)) for f, p in re.findall(r"(\S+) MHz +(\S+) dBFS", output)]


def test_every_script_is_listed_and_tested():
    listing = (ROOT / "docs" / "library.md").read_text()
    for script in (ROOT / "examples").glob("*.py"):
        assert f"](../examples/{script.name})" in listing
        assert f"test_{script.stem}" in globals()


def test_sparse_fft(example):
    status, _, *rows = example("sparse_fft").splitlines()
    assert re.fullmatch(r"ok: \w+ read 0\.\d+% of the samples", status)
    bins, sparse, full = np.loadtxt(rows).T
    assert list(bins) == [1_000, 250_000, 250_001, 900_000]
    assert np.allclose([sparse, full], [1.0, 0.8, 0.6, 0.5], atol=0.02)


def test_list_emitters(example, tmp_path):
    assert example("list_emitters").count(": ok") == 5
    path = tmp_path / "tone_100M_1000k.cf32"
    (0.1 * np.exp(2j * np.pi * np.arange(2 * 65536) / 8)).astype(np.complex64).tofile(path)
    assert emitters(example("list_emitters", path)) == [(100.125, -20.0)] * 2


def test_sweep_band(example):
    stations = sorted(load_scene("fm").emitters, key=lambda each: -each.power_dbfs)
    found = [frequency for frequency, _ in emitters(example("sweep_band"))]
    assert found == pytest.approx([each.frequency_hz / 1e6 for each in stations])


def test_monitor_band(example):
    assert example("monitor_band") == "434.220 MHz: 2 times, for 0.5 s\n"


def test_custom_radio(example):
    assert emitters(example("custom_radio")) == [(145.5, -20.0)]
