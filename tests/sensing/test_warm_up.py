import json
import subprocess
import sys

import pytest

from sfft_sdr import open_source, sense
from sfft_sdr.algorithms import NAMES
from sfft_sdr.detect.survey import Surveyor
from sfft_sdr.sensing import warm_up
from sfft_sdr.sensing.loop import plan
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings

# Only a new process has loaded no kernel yet.
LATE_KERNELS = """
import json, sys
from itertools import islice
import numpy as np
from sfft_sdr import open_source
from sfft_sdr.core import kernel_cache
from sfft_sdr.sensing.loop import FrameLoop, plan
from sfft_sdr.sensing.reference import Reference
from sfft_sdr.sensing.settings import Settings

asked, late, Entry = [], set(), kernel_cache.Entry
kernel_cache.Entry = lambda name, variant: asked.append(name) or Entry(name, variant)
specs = ["sim:tones", "sim:noise", "sim:ism", "sim:fm", "sim:random:packets", "sim"]
for suffix, kind in (("cu8", "u1"), ("cs16", "i2"), ("cf32", "f4")):
    specs.append(f"tone_1M_250k.{suffix}")
    (100 + 90 * np.cos(np.arange(1 << 17))).astype(kind).tofile(specs[-1])
for algorithm in sys.argv[1:]:
    for spec in specs:
        with open_source(spec) as source:
            sensor = plan(source, Settings(n=1 << 15, algorithm=algorithm, budget=0.125))
            asked.clear()
            reference = Reference(sensor.n, sensor.window, sensor.budget)
            assert list(islice(FrameLoop(source, sensor).run(reference), 6))
            late.update(asked)
print(json.dumps(sorted(late)))
"""


@pytest.fixture(scope="module")
def late(compiled, tmp_path_factory):
    """The kernels that real frames called first."""
    command, folder = [sys.executable, "-c", LATE_KERNELS, *NAMES], tmp_path_factory.mktemp("late")
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_it_reaches_every_kernel(late):
    assert late == []


def test_it_follows_signals_between_surveys_however_long_a_frame_is(monkeypatch):
    followed = []
    monkeypatch.setattr(Surveyor, "follow", lambda self, count: followed.append(self))
    monkeypatch.setattr(warm_up, "_done", set())
    monkeypatch.setattr(warm_up, "JIT_ENABLED", True)
    with open_source("sim") as source:
        plan(source, Settings(n=1 << 20))
    assert followed


def test_it_comes_once_and_before_the_first_frame_is_taken(monkeypatch):
    calls, read = [], Sensor.measure
    monkeypatch.setattr(warm_up, "_done", set())
    monkeypatch.setattr(Sensor, "measure", lambda *a, **k: calls.append("read") or read(*a, **k))
    with open_source("sim:tones") as source:
        take = source.next_frame
        source.next_frame = lambda request: calls.append("take") or take(request)
        for _ in range(2):
            next(sense(source, n=4096, budget=0.125))
    assert calls == ["read", "take", "read", "take", "read"]
