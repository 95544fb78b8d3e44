"""--start and --seconds, on a recording whose tone tells the time."""

import csv
import json
import sys
from pathlib import Path

import numpy as np
import pytest

from sfft_sdr.batch import chunks
from sfft_sdr.drivers import Radio, excerpt, schemes
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.session import Session
from support.scripted_device import Bench, wait_until
from support.source_kinds import TUNING, N, samples, sigmf

FRAMES = 24
FLAGS = (*TUNING, "-n", N)
RANGE = ("--start", 0.02, "--seconds", 0.05)
STARTS = list(range(20_000, 70_000, N))
ON, OFF = 20_000 + 3 * N, 20_000 + 8 * N


@pytest.fixture(autouse=True)
def signal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(chunks, "_MOST_FRAMES", 4)
    x = 1e-3 * np.random.default_rng(1).standard_normal(2 * FRAMES * N).view(complex)
    x[ON:OFF] += samples(5)
    (x := x.astype("<c8")).tofile("n.cf32")
    return x


@pytest.fixture
def piped(monkeypatch):
    monkeypatch.setattr(excerpt, "_SKIPPED_AT_ONCE", 7001)
    with Path("n.cf32").open("rb") as file:
        monkeypatch.setattr(sys, "stdin", file)
        yield "-", "--format", "cf32"


def frames(cli, *arguments):
    status, out, err = cli("scan", *arguments, "--json")
    assert status == 0, err
    return [json.loads(line) for line in out.splitlines()]


def starts(cli, *arguments):
    return [frame["start_sample"] for frame in frames(cli, *arguments)]


def test_a_file_jobs_and_standard_input_give_the_frames_of_the_range(cli, piped):
    found = frames(cli, "n.cf32", *FLAGS, *RANGE)
    assert [(f["frame"], f["start_sample"]) for f in found] == list(enumerate(STARTS))
    assert [f["start_sample"] for f in found if f["emitters"]] == list(range(ON, OFF, N))
    assert frames(cli, "n.cf32", *FLAGS, *RANGE, "--jobs", 2) == found
    assert frames(cli, *piped, *FLAGS, *RANGE) == found


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (("--seconds", 2 * N / 1e6), [0, N]),
        (("--seconds", (2 * N + 1) / 1e6), [0, N, 2 * N]),
        (("--start", 0, "--seconds", 1e-9), [0]),
        (("--start", 0.09), [90_000, 90_000 + N, (FRAMES - 1) * N]),
        (("--start", 0.09, "--seconds", 1e308), [90_000, 90_000 + N, (FRAMES - 1) * N]),
        (("--start", 0.09, "--seconds", 0.008), [90_000, 90_000 + N]),
        (("--start", 0.097), [(FRAMES - 1) * N]),
        ((*RANGE, "--frames", 2), STARTS[:2]),
    ],
)
def test_the_ends_of_a_range(cli, flags, expected):
    assert starts(cli, "n.cf32", *FLAGS, *flags) == expected


def test_events_keep_the_times_of_the_whole_recording(cli):
    assert cli("scan", "n.cf32", *FLAGS, *RANGE, "--events", "e.csv").status == 0
    (event,) = csv.DictReader(Path("e.csv").read_text().splitlines())
    times = float(event["start_s"]), float(event["end_s"])
    assert times == pytest.approx((ON / 1e6, OFF / 1e6), abs=2e-4)


@pytest.mark.parametrize("from_pipe", [False, True])
def test_record_cuts_the_range_out(cli, signal, piped, from_pipe):
    assert cli("record", *(piped if from_pipe else ["n.cf32"]), "cut", *FLAGS, *RANGE).status == 0
    assert Path("cut.sigmf-data").read_bytes() == signal[20_000 : STARTS[-1] + N].tobytes()
    meta = json.loads(Path("cut.sigmf-meta").read_text())
    assert meta["captures"] == [
        {"core:sample_start": 0, "core:global_index": 20_000, "core:frequency": 1e8}
    ]
    assert meta["annotations"][0]["core:sample_start"] == pytest.approx(ON - 20_000, abs=200)


def test_a_sparse_recording_keeps_the_clock_of_its_source(cli):
    assert cli("record", "n.cf32", "cut", "--sparse", *FLAGS, *RANGE).status == 0
    assert starts(cli, "cut.sfft", "--seconds", 0.005) == STARTS[:2]
    for jobs in (1, 2):
        flags = ("--start", 0.03, "--seconds", 0.01, "--jobs", jobs)
        assert starts(cli, "cut.sfft", *flags) == [s for s in STARTS if 30_000 <= s < 40_000]
    status, out, err = cli("scan", "cut.sfft", "--start", 0.001, "--seconds", 0.005)
    assert (status, out, "the next does at 0.020000 s" in err) == (1, "", True)


def test_frames_of_several_captures_stay_where_a_whole_scan_has_them(cli, signal):
    sigmf("two", signal, captures=[{}, {"core:sample_start": 40_000, "core:frequency": 2e8}])
    whole = starts(cli, "two", "-n", N)
    assert starts(cli, "two", "-n", N, *RANGE) == [s for s in whole if 20_000 <= s < 70_000]


@pytest.mark.parametrize("rate", [2.5e5, 2e6])
def test_times_follow_a_change_of_rate(cli, signal, rate):
    change = 20_000
    sigmf("two", signal, captures=[{}, {"core:sample_start": change, "core:sample_rate": rate}])
    on, off = (change / 1e6 + (sample - change) / rate for sample in (ON, OFF))

    def assert_timed(*arguments):
        assert cli("scan", *arguments, "--events", "e.csv", "--force").status == 0
        (event,) = csv.DictReader(Path("e.csv").read_text().splitlines())
        times = float(event["start_s"]), float(event["end_s"])
        assert times == pytest.approx((on, off), abs=200 / rate)

    def box(name):
        (box,) = json.loads(Path(f"{name}.sigmf-meta").read_text())["annotations"]
        return box["core:sample_start"], box["core:sample_count"]

    assert_timed("two", "-n", N)
    assert f"frame 8 at {on:.3f} s" in cli("scan", "two", "-n", N).out
    assert cli("scan", "two", "-n", N, "--events", "e.sigmf-meta").status == 0
    assert box("e") == pytest.approx((ON, OFF - ON), abs=200)
    during, keyed = ("--start", on, "--seconds", off - on), list(range(ON, OFF, N))
    assert starts(cli, "two", "-n", N, *during) == keyed
    assert starts(cli, "two", "-n", N, "--seconds", on)[-1] == ON - N
    assert cli("record", "two", "cut", "-n", N, "--start", 0.02).status == 0
    assert box("cut") == pytest.approx((ON - change, OFF - ON), abs=200)
    assert cli("record", "two", "cut", "--sparse", "-n", N, "--start", 0.02).status == 0
    assert_timed("cut.sfft")
    assert starts(cli, "cut.sfft", *during) == keyed


def test_time_runs_on_through_a_loop_whose_rate_changes(signal):
    sigmf("two", signal[: 4 * N], captures=[{}, {"core:sample_start": N, "core:sample_rate": 4e6}])
    frames = []

    def has_looped():
        frames.extend(reading.frame for reading in session.poll().readings)
        return len(frames) > 9

    with Session() as session:
        session.switch(loop=True)
        session.open("two", settings=Settings(n=N))
        wait_until(has_looped)
    assert session.wait_closed(60)
    for frame in frames:
        passes, place = divmod(frame.start_sample // N, 4)
        first_frames = 1.75 * passes + [0, 1, 1.25, 1.5][place]
        assert frame.seconds_at(0) == pytest.approx(first_frames * N / 1e6)


def test_the_simulator_has_any_time(cli):
    assert starts(cli, "sim", *FLAGS, "--start", 3600, "--seconds", 0.005) == [36e8, 36e8 + N]


@pytest.mark.parametrize(
    ("start", "words"),
    [
        (5, "ends at 0.098304 s"),
        (1e308, "earlier --start"),
        (0.098304, "no frame from 0.098304 s"),
        (-1, "seconds from 0"),
        ("nan", "seconds from 0"),
    ],
)
@pytest.mark.parametrize("command", [("scan",), ("scan", "--jobs", 2), ("record", "out")])
def test_a_start_that_the_recording_lacks(cli, command, start, words):
    status, out, err = cli(command[0], "n.cf32", *command[1:], *FLAGS, "--start", start)
    assert (status != 0, out, words in err) == (True, "", True)
    assert [path.name for path in Path().iterdir()] == ["n.cf32"]


def test_a_pipe_that_ends_before_the_start(cli, piped):
    status, _, err = cli("scan", *piped, *FLAGS, "--start", 5)
    assert (status, "earlier --start" in err) == (1, True)


def test_a_radio_takes_seconds_but_no_start(cli, monkeypatch):
    monkeypatch.setitem(schemes._BUILT_IN, "scripted", lambda _, wish: Radio(Bench().open, wish))
    found = starts(cli, "scripted", "-n", N, "--seconds", 0.1)
    assert 0 <= found[-1] - found[0] < 100_000
    assert "leave out --start" in cli("scan", "scripted", "--start", 1).err
