"""No sample of a recording is left out, however its length relates to the frame."""

import csv
import json
import sys
from pathlib import Path

import numpy as np
import pytest

import sfft_sdr
from sfft_sdr.batch import chunks
from support.source_kinds import TUNING, N, sigmf

LENGTH = 5 * N - 100
FLAGS = (*TUNING, "-n", N)


@pytest.fixture(autouse=True)
def signal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(chunks, "_MOST_FRAMES", 2)
    x = 1e-3 * np.random.default_rng(1).standard_normal(2 * LENGTH).view(complex)
    (x := x.astype("<c8")).tofile("x.cf32")
    return x


@pytest.fixture(params=["file", "standard input"])
def source(request, signal, monkeypatch):
    with Path("x.cf32").open("rb") as file:
        monkeypatch.setattr(sys, "stdin", file)
        yield ["x.cf32"] if request.param == "file" else ["-", "--format", "cf32"]


def frames(cli, *arguments):
    status, out, err = cli("scan", *arguments, "--json")
    assert status == 0, err
    return [json.loads(line) for line in out.splitlines()]


@pytest.mark.parametrize(
    ("length", "rate", "n"),
    [(65_535, 1e6, 8192), (65_536, 1e6, 65_536), (3000, 1e6, 2048), (300_000, 40e6, 8192)],
)
def test_the_default_frame_shrinks_only_where_the_usual_one_does_not_fit(length, rate, n):
    np.random.default_rng(0).integers(120, 136, 2 * length, np.uint8).tofile("x.cu8")
    with sfft_sdr.open_source("x.cu8", rate=rate) as source:
        assert next(sfft_sdr.sense(source)).frame.n == n


def test_the_default_frame_fits_every_capture_also_for_workers(cli, signal):
    sigmf("two", signal, captures=[{}, {"core:sample_start": 5000, "core:frequency": 2e8}])
    found = frames(cli, "two")
    assert sum(frame["n"] - frame["samples_repeated"] for frame in found) == LENGTH
    assert frames(cli, "two", "--jobs", 2) == found


def test_a_burst_after_the_last_whole_frame_is_an_event(cli, source):
    on, off = 80_000, 110_000
    x = 1e-3 * np.random.default_rng(1).standard_normal(2 * 125_000).view(complex)
    x[on:off] += 0.1 * np.exp(1j * np.arange(off - on))
    x.astype("<c8").tofile("x.cf32")
    assert cli("scan", *source, *TUNING, "--events", "e.csv").status == 0
    (event,) = csv.DictReader(Path("e.csv").read_text().splitlines())
    times = float(event["start_s"]), float(event["end_s"])
    assert times == pytest.approx((on / 1e6, off / 1e6), abs=2e-3)


@pytest.mark.parametrize("start", [0, 1000, LENGTH - 10])
def test_record_writes_each_sample_once(cli, signal, source, start):
    assert cli("record", *source, "copy", *FLAGS, "--start", start / 1e6).status == 0
    assert Path("copy.sigmf-data").read_bytes() == signal[start:].tobytes()
    (capture,) = json.loads(Path("copy.sigmf-meta").read_text())["captures"]
    assert capture["core:global_index"] == start


def test_record_copies_captures_that_are_shorter_than_a_frame(cli, signal):
    starts = [0, 10, 30, 2 * N, 2 * N + 5, LENGTH - 20, LENGTH - 1]
    captures = [
        {"core:sample_start": at, "core:global_index": 2 * at, "core:frequency": 1e8 + at}
        for at in starts
    ]
    sigmf("many", signal, captures=captures)
    assert cli("record", "many", "copy", "-n", N).status == 0
    assert Path("copy.sigmf-data").read_bytes() == signal.tobytes()
    assert json.loads(Path("copy.sigmf-meta").read_text())["captures"] == captures


def test_a_sparse_recording_replays_the_frame_that_stepped_back(cli):
    found = frames(cli, "x.cf32", *FLAGS)
    assert (found[-1]["start_sample"], found[-1]["samples_repeated"]) == (LENGTH - N, 100)
    assert cli("record", "x.cf32", "copy", "--sparse", *FLAGS).status == 0
    assert frames(cli, "copy.sfft") == found
    assert frames(cli, "copy.sfft", "--start", 4 * N / 1e6) == found[-1:]
    assert frames(cli, "copy.sfft", "--seconds", 4 * N / 1e6) == found[:-1]
