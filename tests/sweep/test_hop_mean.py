import gc
import tracemalloc

import pytest

from sfft_sdr.drivers.simulator import Block, Carrier
from support.sweeps import Passes, scene, summed_dbfs

SIGNALS = (
    Block(frequency_hz=100.4e6, power_dbfs=-25, bandwidth_hz=300e3),
    Carrier(frequency_hz=102.5e6, power_dbfs=-30),
)


def test_memory_does_not_grow_with_the_passes(monkeypatch):
    monkeypatch.setattr("sfft_sdr.sweep.hop_mean._MOST_LINES", 64)
    passes = Passes(scene(*SIGNALS), "100M:103M:1k").read()
    held = []
    tracemalloc.start()
    try:
        for _ in range(2):
            passes.read(25)
            gc.collect()
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert held[1] - held[0] < 3 * 48 * 1024  # The spectra of one pass, out of 25.


def test_a_sweep_of_very_many_hops_keeps_less_of_each_and_lists_the_same(monkeypatch):
    monkeypatch.setattr("sfft_sdr.sweep.hop_mean._MOST_VALUES", 400)
    monkeypatch.setattr("sfft_sdr.sweep.hop_mean._MOST_LINES", 16)
    sweep = Passes(scene(*SIGNALS), "100M:103M:1k").read(3).result()
    assert summed_dbfs(sweep, 100.4e6, 200e3) == pytest.approx(-25, abs=1)
    assert summed_dbfs(sweep, 102.5e6, 1) == pytest.approx(-30, abs=0.5)
    assert [each.frequency_hz for each in sweep.emitters] == pytest.approx(
        [100.4e6, 102.5e6], abs=2e4
    )
