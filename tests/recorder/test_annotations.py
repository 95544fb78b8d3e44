"""Events have the source's times, and annotations count the samples of the file."""

import json
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from sfft_sdr.drivers import SourceOptions, open_source
from sfft_sdr.drivers.source import FrameLost
from sfft_sdr.recorder.recorder import Recorder
from sfft_sdr.sensing.loop import FrameLoop, plan
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.session import Session
from support.scripted_device import wait_until

N, FRAMES = 16384, 30
TUNING = SourceOptions(center_hz=0, sample_rate=1e5)
FLAGS = "-f", 0, "-s", "100k", "-n", N
ON = {-30: (0, FRAMES + 0.5), 10: (2, 6), 35: (10, 20)}
"""For each carrier's kHz, its first frame and its end."""


@pytest.fixture
def path(tmp_path):
    """It ends within a frame."""
    t = np.arange(FRAMES * N + N // 2)
    x = 0.01 * np.random.default_rng(0).standard_normal(2 * t.size).view(complex)
    for khz, (start, stop) in ON.items():
        x += 0.1 * np.exp(2j * np.pi * khz / 100 * t) * ((t >= start * N) & (t < stop * N))
    x.astype(np.complex64).tofile(tmp_path / "in.cf32")
    return tmp_path / "in.cf32"


@pytest.fixture
def loop(path):
    with open_source(str(path), TUNING) as source:
        yield FrameLoop(source, plan(source, Settings(n=N)))


@pytest.fixture
def recorder(loop, tmp_path):
    return Recorder(tmp_path / "out", loop.source)


def read(loop, frames, sink=None):
    for _ in range(frames):
        loop.result(sink=sink)


def boxes(folder):
    """The kHz of each, and its start and end to a tenth of a frame."""
    size = (folder / "out.sigmf-data").stat().st_size // 8
    found = []
    for box in json.loads((folder / "out.sigmf-meta").read_text())["annotations"]:
        start, count = box["core:sample_start"], box["core:sample_count"]
        assert 0 <= start < start + count <= size
        khz = round((box["core:freq_lower_edge"] + box["core:freq_upper_edge"]) / 2e3)
        found.append((khz, round(start / N, 1), round((start + count) / N, 1)))
    return sorted(found)


def test_a_last_frame_that_steps_back(cli, path, tmp_path):
    assert cli("record", path, tmp_path / "out", *FLAGS)[0] == 0
    assert boxes(tmp_path) == [(khz, *span) for khz, span in ON.items()]


def test_a_late_start(cli, path, tmp_path):
    assert cli("record", path, tmp_path / "out", *FLAGS, "--start", 8 * N / 1e5)[0] == 0
    assert boxes(tmp_path) == [(-30, 0, 22.5), (35, 2, 12)]


def test_what_is_sensed_before_and_after_the_recording_is_cut_off(loop, recorder, tmp_path):
    read(loop, 8)
    read(loop, 7, recorder.add)
    read(loop, 15)  # As while another thread is about to close it.
    loop.watch.forget()
    read(loop, 1)
    recorder.close()
    assert boxes(tmp_path) == [(-30, 0, 7), (35, 2, 7)]


def test_a_gap_ends_events(loop, recorder, tmp_path):
    read(loop, 4, recorder.add)
    loop.source.seek(16 * N)
    read(loop, 8, recorder.add)
    recorder.close()
    assert boxes(tmp_path) == [(-30, 0, 4), (-30, 4, 12), (10, 2, 4), (35, 4, 8)]


def test_events_last_through_the_frames_that_a_radio_skips(loop, recorder, tmp_path):
    for number in range(0, FRAMES, 2):
        loop.source.seek(number * N)
        frame = loop.take()
        frame.info = replace(frame.info, observed=0.5)
        recorder.add(frame, loop.read(frame).reading, loop.sensor.sampling)
    recorder.close()
    assert boxes(tmp_path) == [(-30, 0, 15), (10, 1, 3), (35, 5, 10)]


def test_a_lost_frame_does_not_take_events_with_it(loop, recorder, tmp_path):
    def lose():
        raise FrameLost("gone")

    read(loop, 8, recorder.add)
    loop.source.seek(16 * N)
    frame = loop.take()
    frame.whole = lose
    with suppress(FrameLost):
        recorder.add(frame, loop.read(frame).reading, loop.sensor.sampling)
    read(loop, 2, recorder.add)
    recorder.close()
    assert boxes(tmp_path) == [(-30, 0, 8), (-30, 8, 10), (10, 2, 6), (35, 8, 10)]


def test_going_back_adds_nothing(loop, recorder, tmp_path):
    read(loop, 25)
    loop.source.seek(0)
    read(loop, 15, recorder.add)
    loop.source.seek(3 * N)
    with pytest.raises(ValueError, match="back in time"):
        read(loop, 1, recorder.add)
    recorder.close()
    assert boxes(tmp_path) == [(-30, 0, 15), (10, 2, 6), (35, 10, 15)]


def test_a_later_pass_of_a_loop(path, recorder, tmp_path, compiled):
    def step(frames):
        for _ in range(frames):
            session.step()
            wait_until(lambda: session.poll().readings)

    with Session() as session:
        session.set_paused(True)
        session.switch(loop=True)
        session.open(str(path), TUNING, Settings(n=N))
        wait_until(lambda: session.poll().readings)
        step(FRAMES + 4)
        session.record_to(recorder)
        step(FRAMES - 2)
        wait_until(lambda: recorder.closed)
    assert session.wait_closed(50)
    assert boxes(tmp_path) == [(-30, 0, 26.5), (10, 0, 2), (35, 6, 16)]
