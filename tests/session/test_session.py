import subprocess
import sys
import threading
from dataclasses import replace
from functools import partial
from unittest.mock import Mock

import numpy as np
import pytest

from sfft_sdr.drivers import Radio, SourceError, SourceOptions, open_source
from sfft_sdr.drivers.simulator import SimulatedFrame, load_scene
from sfft_sdr.sensing.loop import FrameLoop, plan_cold, sense
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.session import Session
from sfft_sdr.session.outbox import MOST_READINGS
from sfft_sdr.session.outputs import Outputs, Tap
from sfft_sdr.session.reference_worker import ReferenceWorker
from sfft_sdr.sweep import Grid, Sweeper
from support.scripted_device import Bench, wait_until
from support.signals import off_grid, windowed_power

N, FRAMES = 4096, 6
SMALL = Settings(n=N, budget=0.125)
TUNING = SourceOptions(center_hz=0, sample_rate=200 * N)


@pytest.fixture
def session(compiled):
    with Session() as session:
        session.configure(SMALL)
        yield session
    assert session.wait_closed(50)


@pytest.fixture
def stairs(tmp_path):
    """A recording whose frame i holds a tone on bin 100 (i + 1)."""
    x = np.concatenate([off_grid(N, [100 * (i + 1)], [0.5]) for i in range(FRAMES)])
    x.astype(np.complex64).tofile(tmp_path / "stairs.cf32")
    return str(tmp_path / "stairs.cf32")


@pytest.fixture
def bench(monkeypatch):
    bench = Bench()
    monkeypatch.setattr(
        "sfft_sdr.session.session.open_spec",
        lambda spec, options: bench.radio() if spec == "radio" else open_source(spec, options),
    )
    return bench


def until(session, condition, errors=False):
    """The first update that meets the condition, with all readings on the way there."""
    updates = []

    def met():
        updates.append(session.poll())
        assert errors or not updates[-1].errors
        return condition(updates[-1])

    wait_until(met)
    return replace(updates[-1], readings=[r for update in updates for r in update.readings])


def next_reading(session):
    return until(session, lambda update: update.readings).readings[-1]


def peak(reading):
    return reading.bins[reading.bin_dbfs.argmax()]


def test_offsets_can_be_set_on_a_source_that_was_opened_without(session):
    session.open("sim:tones", SourceOptions(center_hz=100e6))
    next_reading(session)
    session.retune(SourceOptions(frequency_offset_hz=9750e6, level_offset_db=-30))
    update = until(session, lambda u: u.readings and u.state.tuning.frequency_offset_hz)
    frame = update.readings[-1].frame
    assert (frame.center_hz, frame.level_offset_db) == (9850e6, -30)
    assert update.state.tuning.center_hz == 9850e6


def test_a_recording_reads_as_it_does_in_the_plain_loop(session, stairs):
    session.open(stairs, TUNING)
    update = until(session, lambda update: update.state.ended)
    expected = [reading.emitters for reading, _ in sense(open_source(stairs, TUNING), SMALL)]
    assert [reading.emitters for reading in update.readings] == expected
    assert [peak(reading) for reading in update.readings] == [100, 200, 300, 400, 500, 600]


def test_the_advice_at_the_end_is_about_the_last_frame(session, stairs):
    x = np.fromfile(stairs, np.complex64)
    x[:-N] = 0
    x.tofile(stairs)
    session.open(stairs, TUNING)
    update = until(session, lambda update: update.state.ended)
    assert (peak(update.readings[-1]), update.advice) == (600, None)


def test_step_seek_and_loop(session, stairs):
    session.set_paused(True)
    session.open(stairs, TUNING)
    assert peak(next_reading(session)) == 100
    session.step()
    assert peak(next_reading(session)) == 200
    for sample, expected in ((3 * N, 400), (-5, 100), (10**9, 600)):
        epoch = session.poll().state.epoch
        session.seek(sample)
        assert peak(next_reading(session)) == expected
        assert session.poll().state.epoch > epoch
    session.step()
    until(session, lambda update: update.state.ended)
    session.set_paused(False)
    session.switch(loop=True)
    assert peak(until(session, lambda update: update.readings).readings[0]) == 100


def test_the_reference_is_not_planned_during_the_head_start(session, monkeypatch):
    planned = []
    monkeypatch.setattr("sfft_sdr.session.reference_worker._HEAD_START_SECONDS", 1e6)
    monkeypatch.setattr(
        "sfft_sdr.session.reference_worker.Reference", lambda *plan: planned.append(plan)
    )
    session.open("sim:tones")
    for _ in range(10):
        next_reading(session)
    assert not planned


def test_adjustments_build_on_each_other_but_not_on_a_refused_one(session):
    session.open("sim:tones", settings=SMALL)
    session.adjust(window="hann")
    session.adjust(budget=0.25)
    until(session, lambda update: not update.state.busy)
    session.adjust(budget=1e-4)
    until(session, lambda update: update.failures, errors=True)
    until(session, lambda update: not update.state.busy)
    session.adjust(rbw="off")
    state = until(session, lambda update: not update.state.busy).state
    assert state.settings == Settings(n=N, window="hann", budget=0.25, rbw="off")


def test_the_reference_is_of_its_readings_frame(session):
    session.open("sim:ism")
    for _ in range(3):
        compared = until(session, lambda update: update.compared).compared
        start = compared.reading.frame.start_sample
        x = open_source("sim:ism").samples_at(np.arange(start, start + N))
        np.testing.assert_allclose(compared.comparison.power, windowed_power(x), 1e-2, 1e-10)


def test_a_slow_reference_holds_its_frame_and_nothing_else(session, monkeypatch):
    held, released, go, whole = [], set(), threading.Event(), SimulatedFrame.whole

    def slow(frame):
        held.append(frame.info.index)
        assert go.wait(50)
        return whole(frame)

    monkeypatch.setattr(SimulatedFrame, "whole", slow)
    monkeypatch.setattr(SimulatedFrame, "release", lambda frame: released.add(frame.info.index))
    session.open("sim:ism")
    wait_until(lambda: held and released >= set(range(held[0] + 1, held[0] + 20)))
    assert held[0] not in released
    go.set()
    wait_until(lambda: held[0] in released)
    session.close()
    assert session.wait_closed(50)
    assert released == set(range(max(released) + 1))


def test_a_paused_frame_is_read_again(session):
    small = replace(SMALL, rbw="off")
    session.configure(small)
    session.switch(tracing=True)
    session.open_scene(load_scene("tones"))
    assert until(session, lambda update: update.snapshot).snapshot.frame is None
    session.set_paused(True)
    frozen = until(session, lambda update: update.snapshot.frame).snapshot
    assert (len(frozen.truth), bool(frozen.reading.trace)) == (20, True)
    for settings in (replace(small, algorithm="dt1"), replace(small, n=2 * N)):
        session.configure(settings)
        reading = next_reading(session)
        assert (reading.algorithm, reading.frame.n) == (settings.algorithm, settings.n)
        assert reading.frame.start_sample == frozen.reading.frame.start_sample
    assert Sensor(small).read(frozen.frame).emitters == frozen.reading.emitters


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda session: session.open("absent.cu8"), "does not exist"),
        (lambda session: session.configure(Settings(n=256, budget=0.01)), "raise the budget"),
        (lambda session: session.configure(Settings(n=2**21)), "cannot deliver"),
        (lambda session: session.retune(SourceOptions(center_hz=1)), "out of range"),
        (lambda session: session.seek(0), "another time"),
    ],
)
def test_a_refusal_leaves_all_running(session, bench, ask, words):
    session.open("radio")
    before = until(session, lambda update: update.readings).state
    ask(session)
    (error,) = until(session, lambda update: update.errors, errors=True).errors
    assert words in error
    after = until(session, lambda update: update.readings).state
    assert (after.spec, after.tuning, after.settings) == ("radio", before.tuning, SMALL)


def test_a_radio_is_retuned_in_an_outage_and_returns(session, bench):
    session.open("radio")
    next_reading(session)
    bench.unplug()
    session.retune(SourceOptions(center_hz=200e6))
    session.retune(SourceOptions(gain=20))
    until(session, lambda update: update.state.tuning.gain == 20 and not update.state.busy)
    bench.plug_in()
    assert next_reading(session).frame.center_hz == 200e6


@pytest.mark.parametrize("go_on", [Session.step, lambda session: session.set_paused(False)])
def test_after_a_pause_a_radio_shows_the_present(session, bench, go_on):
    session.set_paused(True)
    session.open("radio")
    next_reading(session)
    bench.let_blocks_pass(20)
    go_on(session)
    frame = until(session, lambda update: update.readings).readings[0].frame
    assert min(frame.start_sample, frame.samples_discarded) >= 18 * N


def test_a_window_that_is_behind_leaves_out_full_ffts_and_no_frame(compiled, bench, monkeypatch):
    in_step, compare_now = [], ReferenceWorker.compare_now
    monkeypatch.setattr(
        ReferenceWorker, "compare_now", lambda *a: in_step.append(1) or compare_now(*a)
    )
    monkeypatch.setattr(Radio, "backlog", 1.0)
    with Session(viewing=True) as session:
        session.open("radio", settings=SMALL)
        readings = until(session, lambda update: (update.state.position or 0) > 20 * N).readings
        assert [r.frame.start_sample for r in readings] == [i * N for i in range(len(readings))]
        assert not in_step
        monkeypatch.setattr(Radio, "backlog", 0.0)
        wait_until(lambda: in_step)


def test_a_dead_radio_can_be_opened_again(session, bench):
    session.open("radio")
    next_reading(session)
    bench.read_error = SourceError("burnt out")
    update = until(session, lambda update: update.errors, errors=True)
    assert (update.errors, update.state.failed) == (["burnt out"], True)
    bench.plug_in()
    session.open("radio")
    until(session, lambda update: update.readings and not update.state.failed)


@pytest.mark.parametrize("leave", [Session.close, lambda session: session.open("sim")])
def test_a_stalled_radio_is_let_go(session, bench, leave):
    bench.stalled = True
    session.open("radio")
    until(session, lambda update: update.state.live)
    leave(session)
    wait_until(lambda: bench.devices[0].closed)
    assert session.poll().errors == []


def test_closing_does_not_wait_for_a_slow_frame(session, bench, monkeypatch):
    entered, go = threading.Event(), threading.Event()
    monkeypatch.setattr(FrameLoop, "read", lambda *_, **__: (entered.set(), go.wait(50)))
    session.open("radio")
    assert entered.wait(50)
    session.close()
    wait_until(lambda: bench.devices[0].closed)
    assert not session.wait_closed(0)
    go.set()


def test_the_last_of_many_quick_changes_wins(session):
    rng = np.random.default_rng(0)
    session.open("sim")
    for _ in range(60):
        settings = Settings(n=N << rng.integers(3), algorithm=str(rng.choice(["dt1", "pursuit"])))
        session.configure(settings)
        session.retune(SourceOptions(center_hz=(center := 1e6 * rng.integers(100, 200))))
        update = until(session, lambda update: rng.random() < 0.5)
        last = session.poll()
        for frame in (reading.frame for reading in last.readings):
            assert (frame.n, frame.center_hz) == (
                last.state.settings.n,
                last.state.tuning.center_hz,
            )
    wanted = settings.completed(1e6)
    update = until(session, lambda update: not update.state.busy)
    assert update.state.tuning.center_hz == center
    until(session, lambda update: update.readings and update.state.settings == wanted)


def test_a_slow_poller_gets_the_newest_and_a_count(session, monkeypatch):
    released = []
    monkeypatch.setattr(SimulatedFrame, "release", lambda frame: released.append(frame.info.index))
    session.open("sim:noise")
    wait_until(lambda: len(released) > MOST_READINGS + 10)
    update = session.poll()
    indices = [reading.frame.index for reading in update.readings]
    assert indices == list(range(update.dropped, update.dropped + MOST_READINGS))


def test_the_automatic_budget_is_applied(session):
    session.switch(auto_budget=True)
    session.open("sim:noise", SourceOptions(sample_rate=2e6), Settings(n=2**16, budget=0.02))
    update = until(session, lambda u: u.advice and u.state.settings.budget == 0.125)
    assert update.readings[0].share_sampled <= 0.02


@pytest.fixture
def held_plan(monkeypatch, session):
    """Holds a running source's thread in its next planning, until `go` is set."""
    entered, go = threading.Event(), threading.Event()

    def held(source, settings):
        if source is session.source:
            entered.set()
            assert go.wait(50)
        return plan_cold(source, settings)

    monkeypatch.setattr("sfft_sdr.session.runner.plan_cold", held)
    yield entered, go
    go.set()


def test_settings_that_are_still_being_planned_reach_the_next_source(session, held_plan):
    session.open("sim:tones")
    next_reading(session)
    session.configure(replace(SMALL, n=2 * N))
    assert held_plan[0].wait(50)
    session.open("sim:noise")
    assert until(session, lambda update: not update.state.opening).state.settings.n == 2 * N


def test_a_sweep_stops_though_a_refused_source_follows_at_once(session, held_plan):
    session.open("sim:ism")
    home = next_reading(session).frame.center_hz
    session.sweep(partial(Sweeper.within, grid=Grid.parse("400M:410M:10k")))
    until(session, lambda update: update.sweep.hops)
    session.configure(SMALL)
    assert held_plan[0].wait(50)
    session.sweep(None)
    session.open("absent.cu8")
    until(session, lambda update: update.errors, errors=True)
    held_plan[1].set()
    assert until(session, lambda update: update.sweep.ended).state.tuning.center_hz == home


def test_a_seek_takes_back_the_end_before_its_frame_is_read(session, stairs, monkeypatch):
    session.open(stairs, TUNING)
    until(session, lambda update: update.state.ended)
    go, read = threading.Event(), Sensor.read
    monkeypatch.setattr(Sensor, "read", lambda *a, **k: go.wait(50) and read(*a, **k))
    session.seek(0)
    state = until(session, lambda update: not update.state.busy).state
    go.set()
    assert (state.position, state.ended) == (0, False)


def test_a_radio_that_sensing_failed_on_is_let_go_before_it_is_opened_again(session, bench):
    session.open("radio", settings=Settings(n=2**21))
    until(session, lambda update: update.state.failed, errors=True)
    free, open_device = [], bench.open
    bench.open = lambda: free.append(bench.devices[0].closed) or open_device()
    session.open("radio", settings=SMALL)
    next_reading(session)
    assert free == [True]


@pytest.mark.parametrize(
    "ask",
    [
        lambda session, options: session.retune(options),
        lambda session, options: session.open("radio", options, Settings(n=256, budget=0.01)),
    ],
)
def test_a_tuning_that_the_settings_cannot_follow_is_not_made(session, bench, ask):
    session.open("radio", settings=replace(SMALL, rbw=20e3))
    before = until(session, lambda update: update.readings).state
    ask(session, SourceOptions(center_hz=200e6, sample_rate=4e6))
    after = until(session, lambda update: update.errors, errors=True).state
    assert (after.tuning, after.settings) == (before.tuning, before.settings)


def test_a_sink_that_fails_is_closed_once_and_sensing_goes_on(session):
    sink = Mock(add=Mock(side_effect=OSError("full")), close=Mock(side_effect=OSError("stuck")))
    session.open("sim:tones")
    next_reading(session)
    session.record_to(sink)
    assert until(session, lambda update: "stuck" in update.errors, errors=True)
    for _ in range(3):
        next_reading(session)
    assert (sink.add.call_count, sink.close.call_count) == (1, 1)


def test_a_fault_in_planning_the_automatic_budget_is_not_hidden(session, monkeypatch):
    fault = ValueError("shapes differ")
    session.open("sim:noise", SourceOptions(sample_rate=2e6), Settings(n=2**16, budget=0.02))
    next_reading(session)
    monkeypatch.setattr("sfft_sdr.session.runner.plan_cold", Mock(side_effect=fault))
    session.switch(auto_budget=True)
    assert until(session, lambda update: update.failures, errors=True).failures == [fault]


def test_time_runs_on_through_a_loop_whose_last_frame_is_skipped(session, stairs):
    x = np.fromfile(stairs, np.complex64)
    x[-N:] = np.nan
    x.tofile(stairs)
    session.switch(loop=True)
    session.open(stairs, TUNING)
    starts = []
    while len(starts) < 2 * FRAMES:
        starts += [r.frame.start_sample for r in until(session, lambda u: u.readings).readings]
    assert starts == sorted(set(starts))


def test_refused_settings_do_not_reach_the_next_source_though_nobody_polls(session):
    session.open("sim:tones")
    next_reading(session)
    session.configure(Settings(n=256, budget=0.01))
    wait_until(lambda: not session._runner._busy)
    session.open("sim:noise")
    state = until(session, lambda update: not update.state.opening, errors=True).state
    assert (state.spec, state.settings.n) == ("sim:noise", N)


@pytest.mark.parametrize("failing", ["add", "close"])
def test_a_recorders_error_outlasts_a_change_of_source(session, failing):
    sink = Mock(**{f"{failing}.side_effect": OSError("full")})
    session.open("sim:tones")
    next_reading(session)
    session.record_to(sink)
    wait_until(lambda: sink.add.called)
    session.open("sim:noise")
    wait_until(lambda: sink.close.called and session.source.name == "sim:noise")
    assert until(session, lambda update: update.errors, errors=True).errors == ["full"]


def test_an_abandoned_extraction_is_let_go_with_its_frames():
    outputs, stop = Outputs(Mock()), threading.Event()
    outputs.taps.append(Tap(open_source("sim:tones"), stop))
    stop.set()
    outputs.add(Mock(frame=Mock(info=Mock(n=N))), Mock())
    assert outputs.taps == []


LEAVES_AT_ONCE = """
import time
from sfft_sdr.session import Session
with Session() as session:
    session.open("sim:tones")
    while not session.poll().readings:
        time.sleep(0.01)
    session.source.close = lambda: time.sleep(0.5) or print("closed")
"""


def test_a_program_that_does_not_wait_ends_after_the_sessions_threads(compiled):
    done = subprocess.run([sys.executable, "-c", LEAVES_AT_ONCE], capture_output=True, timeout=50)
    assert (done.returncode, done.stdout.split()) == (0, [b"closed"])
