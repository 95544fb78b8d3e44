import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
import scipy.signal

from sfft_sdr.core.request import Capture, Request
from sfft_sdr.drivers import SourceOptions
from sfft_sdr.drivers.source import Frame, FrameInfo
from sfft_sdr.recorder.recorder import Recorder
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.session import Session
from sfft_sdr.session.preview import preview
from sfft_sdr.session.updates import SweepProgress
from support.rigs import rig_of
from support.scripted_device import wait_until
from support.signals import off_grid

N, FRAMES = 65536, 4
OLD, NEW = (Settings(n=N, budget=0.125, algorithm=name) for name in ("pursuit", "dt3"))


class Samples(Frame):
    def __init__(self, x):
        super().__init__(FrameInfo(index=0, start_sample=0, n=N, center_hz=0, sample_rate=1e6))
        self.x = x.astype(np.complex64)

    def capture(self, request):
        return Capture(request, self.x[request.positions])

    def whole(self):
        return self.x


class Watched(Session):
    """Keeps all readings and previews."""

    def __init__(self):
        super().__init__()
        self.readings, self.previews = [], []
        self.switch(previews=True)

    def until(self, condition):
        def met():
            self.update = self.poll()
            assert not self.update.errors
            self.readings += self.update.readings
            if self.update.preview and self.update.preview not in self.previews:
                self.previews.append(self.update.preview)
            return condition()

        wait_until(met)


@pytest.fixture
def session(uncompiled):
    with Watched() as session:
        yield session
    assert session.wait_closed(50)


@pytest.fixture
def recording(tmp_path):
    path = tmp_path / "tone.cf32"
    np.tile(off_grid(N, [1000.3], [0.5]), FRAMES).astype(np.complex64).tofile(path)
    return str(path), SourceOptions(center_hz=0, sample_rate=200 * N)


def starts(readings):
    return [reading.frame.start_sample // N for reading in readings]


@pytest.mark.parametrize("rbw", ["auto", "off", 5e3])
def test_the_psd_is_welchs(rbw):
    noise = np.random.default_rng(1).normal(scale=1e-5, size=(N, 2)) @ [1, 1j]
    frame = Samples(off_grid(N, [9000.4], [0.5]) + noise)
    spectrum = preview(Sensor(Settings(n=N, budget=0.125, rbw=rbw), 1e6), frame).spectrum
    start = int(Request(N, (dict(spectrum.uses)["segments"],)).positions[0])
    segment = frame.x[start : start + dict(spectrum.uses)["segments"].size]
    _, density = scipy.signal.welch(
        segment, 1e6, "blackmanharris", spectrum.psd.power.size, return_onesided=False
    )
    expected = 10 * np.log10(np.fft.fftshift(density))
    lobe = expected > expected.max() - 40
    assert spectrum.psd_dbfs_hz[lobe] == pytest.approx(expected[lobe], abs=0.1)
    assert np.median(spectrum.psd_dbfs_hz) == pytest.approx(np.median(expected), abs=1)
    assert spectrum.status == "incomplete"
    assert spectrum.share_sampled <= 0.125


def test_planning_and_the_psd_need_no_compiler(tmp_path):
    code = f"import runpy; runpy.run_path({__file__!r})['preview_silence']()"
    settings = {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | settings, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")


def preview_silence():
    assert preview(Sensor(OLD), Samples(np.zeros(N))).spectrum


def test_a_frame_without_segments_gives_no_spectrum():
    frame = Samples(np.zeros(N))
    frame.holds = lambda request: False
    assert preview(Sensor(Settings(n=N, budget=0.125, rbw="off")), frame).spectrum is None


def test_the_simulator_plays_on_and_the_lines_join(session, uncompiled):
    session.open("sim:tones", settings=NEW)
    session.until(lambda: len(session.previews) > 2)
    shown = starts(each.spectrum for each in session.previews)
    assert shown == sorted(set(shown))
    assert not session.readings
    uncompiled.set()
    session.until(lambda: session.readings and not session.update.preview)
    assert session.readings[-1].emitters


def test_a_recording_waits_and_only_whole_readings_are_recorded(session, uncompiled, recording):
    session.open(*recording, NEW)
    session.until(lambda: session.previews)
    session.record_to(sink := Mock())
    session.until(lambda: not session.update.state.busy)
    assert not sink.add.called
    uncompiled.set()
    session.until(lambda: session.update.state.ended)
    assert starts(session.readings) == list(range(FRAMES))
    assert [call.args[1] for call in sink.add.call_args_list] == session.readings


def test_a_paused_frame_is_read_again_and_not_recorded_twice(session, uncompiled):
    session.set_paused(True)
    session.open("sim:tones", settings=OLD)
    session.until(lambda: session.readings)
    session.record_to(sink := Mock())
    session.configure(NEW)
    session.until(lambda: session.update.preview)
    assert session.update.compared is session.update.advice is None
    uncompiled.set()
    session.until(lambda: len(session.readings) == 2)
    assert [reading.algorithm for reading in session.readings] == ["pursuit", "dt3"]
    assert starts(session.readings) == [0, 0]
    assert not sink.add.called


def test_commands_do_not_wait_for_the_compiler(session, recording):
    session.set_paused(True)
    session.open(*recording, NEW)
    session.until(lambda: session.previews)
    session.seek(2 * N)
    session.until(lambda: starts([session.previews[-1].spectrum]) == [2])
    session.configure(OLD)
    session.until(lambda: session.readings)
    assert starts(session.readings) == [2]


def test_a_frame_that_waits_is_previewed_anew_under_other_settings(session, uncompiled, recording):
    session.open(*recording, NEW)
    session.until(lambda: session.previews)
    session.configure(replace(NEW, rbw="off"))
    session.until(lambda: len(session.previews) == 2)
    assert starts(each.spectrum for each in session.previews) == [0, 0]
    uncompiled.set()
    session.until(lambda: session.update.state.ended)
    assert starts(session.readings) == list(range(FRAMES))


def test_a_sweep_waits_at_its_hop(session, uncompiled):
    session.open("sim:tones", settings=NEW)
    session.until(lambda: session.previews)
    sweeper = Mock(add=Mock(return_value=SweepProgress()))
    session.sweep(lambda loop: sweeper)
    session.until(lambda: sweeper.tune.called)
    assert not sweeper.add.called
    uncompiled.set()
    session.until(lambda: sweeper.add.called)
    assert [call[0] for call in sweeper.method_calls[:2]] == ["tune", "add"]


def test_a_radio_plays_on_and_the_lines_join(session, uncompiled, tmp_path):
    with rig_of("rtl_tcp", tmp_path) as rig:
        session.open(rig.spec, SourceOptions(center_hz=433.7e6, sample_rate=1.024e6), NEW)
        session.until(lambda: len(session.previews) > 2)
        assert not session.readings
        uncompiled.set()
        session.until(lambda: session.readings and session.readings[-1].emitters)
        session.close()


def test_a_radio_is_recorded_without_a_gap_meanwhile(session, uncompiled, tmp_path):
    with rig_of("rtl_tcp", tmp_path) as rig:
        session.open(rig.spec, SourceOptions(center_hz=433.7e6, sample_rate=1.024e6), NEW)
        session.until(lambda: session.previews)
        session.record_to(recorder := Recorder(tmp_path / "out", session.source))
        session.until(lambda: recorder.frames > 2)
        assert not session.readings
        uncompiled.set()
        session.until(lambda: len(session.readings) > 2)
        session.close()
        assert session.wait_closed(50)
    assert recorder.seconds == pytest.approx(recorder.frames * N / 1.024e6)


def test_a_sparse_recording_of_a_radio_says_that_it_waits(session, uncompiled, tmp_path, caplog):
    with rig_of("rtl_tcp", tmp_path) as rig:
        session.open(rig.spec, SourceOptions(center_hz=433.7e6, sample_rate=1.024e6), NEW)
        session.until(lambda: session.previews)
        session.record_to(sink := Mock(), sparse=True)
        session.until(lambda: "has to wait for the kernels" in caplog.text)
        uncompiled.set()
        session.until(lambda: sink.add.called and session.readings)
        session.close()
    assert sink.add.call_args_list[0].args[1] is session.readings[0]


def test_standard_input_waits_and_loses_no_frame(session, uncompiled, recording, monkeypatch):
    path, options = recording
    with Path(path).open("rb", buffering=0) as file:
        monkeypatch.setattr("sfft_sdr.drivers.recording.pipe._unbuffered_stdin", lambda: file)
        session.open("-", replace(options, format="cf32_le"), NEW)
        session.until(lambda: session.previews)
        uncompiled.set()
        session.until(lambda: session.update.state.ended)
    assert starts(session.readings) == list(range(FRAMES))
