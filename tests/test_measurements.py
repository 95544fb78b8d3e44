"""The scripts that measure the manual's figures, each on a small case."""

import importlib
import re
import sys

import numpy as np
import pytest

from sfft_sdr.drivers.simulator import Simulator, load_scene, spells
from support import ROOT

N = 65536


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs" / "tools")
    return lambda name: importlib.import_module(name)


def test_the_manual_names_every_script():
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    scripts = [path.name for path in (ROOT / "docs" / "tools").glob("measure_*.py")]
    assert [name for name in scripts if f"python docs/tools/{name}" not in manual] == []


def test_the_accuracy_of_sweeps(script):
    sweep = script("measure_sweep")
    assert sweep.cell_hz(2.4e6) == 2.4e6 / 4096
    noise = sweep.noise_sweep("100M:140M:125k", 0)
    assert sweep.scatter_db(noise) == pytest.approx(0.5, abs=0.1)
    assert sweep.hops_ratio(noise) == pytest.approx(1.6, abs=0.1)
    exact, *errors_db = sweep.fm_errors(2.4e6, 2, 0)
    assert exact
    assert max(errors_db) < 1


@pytest.mark.skipif(sys.platform != "linux", reason="the script reads /proc")
def test_the_memory_of_a_scan(script, tmp_path):
    memory, recording = script("measure_memory"), tmp_path / "short.cf32"
    memory.write_recording(recording, 16 * N)
    assert 20 < memory.scan_mb(recording, 1) < 2000
    _, row = recording.with_suffix(".csv").read_text().splitlines()
    assert float(row.split(",")[3]) == pytest.approx(100.3e6, abs=10)


def test_the_scores_of_a_recording(script, tmp_path):
    Simulator(load_scene("fm")).samples_at(np.arange(16 * N)).tofile(path := tmp_path / "fm.cf32")
    line = script("score_recording").score(str(path), 2.4e6, None, "auto")
    coverage, error_db = re.fullmatch(r"coverage (\d+)%.* PSD error (.+) dB", line).groups()
    assert int(coverage) >= 95
    assert float(error_db) < 1


def test_the_pictures_of_sensing_show_the_request_and_every_transmission(script):
    drawing = script("draw_sensing")
    assert "of its 65536 samples" in drawing.draw_samples().axes[0].get_title("left")
    sent = spells(drawing.SCENE, drawing.FRAMES * N / drawing.RATE)
    assert len(drawing.draw_events().axes[0].patches) == len(sent)
