import csv
import json
import pickle
import re
import sys
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
import sigmf

from sfft_sdr.batch import chunks
from sfft_sdr.batch.event_files import open_events
from sfft_sdr.cli import scan
from sfft_sdr.drivers import SourceOptions, open_source
from sfft_sdr.sensing.loop import FrameLoop, plan
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from support.cluster import two_workers

N, RATE, FRAMES = 16384, 1e6, 40
FLAGS = ["-s", "1M", "-n", N]
# First sample, end, offset in Hz and dBFS. The first ends inside a frame, which it fills in part.
BURSTS = [
    (3 * N, 17 * N + N // 2, 125e3, -20),
    (0, 40 * N, -200e3, -30),
    (25 * N, 27 * N, 125e3, -26),
]


@pytest.fixture(autouse=True)
def archive(tmp_path, monkeypatch):
    """Chunks of four frames, so that every burst but the last crosses borders."""
    monkeypatch.setattr(chunks, "_MOST_FRAMES", 4)
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    x = 3e-3 * (rng.standard_normal(FRAMES * N) + 1j * rng.standard_normal(FRAMES * N))
    for start, end, hz, level in BURSTS:
        ramp = np.minimum(1, (end - np.arange(start, end)) / 2000)
        x[start:end] += (
            ramp * 10 ** (level / 20) * np.exp(2j * np.pi * hz / RATE * np.arange(start, end))
        )
    x = x.astype(np.complex64)
    x.tofile("a.cf32")
    x.tofile("two.sigmf-data")
    captures = [(0, 100e6), (10 * N + 77, 100.001e6)]
    meta = {
        "global": {"core:datatype": "cf32_le", "core:version": "1.0.0", "core:sample_rate": RATE},
        "captures": [{"core:sample_start": at, "core:frequency": hz} for at, hz in captures],
        "annotations": [],
    }
    meta["captures"][1]["core:datetime"] = "2024-03-05T12:00:00Z"
    Path("two.sigmf-meta").write_text(json.dumps(meta))
    x[6 * N : 7 * N] = np.nan
    x.tofile("nan.cf32")


def rows(name="events.csv"):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


def test_events_are_whole_and_have_the_power_of_the_burst(cli):
    status, out, _ = cli("scan", "a.cf32", *FLAGS, "--events", "events.csv")
    assert status == 0
    assert out.startswith("a.cf32: 3 events in 0.655 s, 40 frames")
    found = sorted(rows(), key=lambda row: float(row["start_s"]))
    for row, (start, end, hz, level) in zip(found, sorted(BURSTS), strict=True):
        assert float(row["start_s"]) == pytest.approx(start / RATE, abs=N / 8 / RATE)
        assert float(row["end_s"]) == pytest.approx(end / RATE, abs=0.51 * N / RATE)
        assert float(row["frequency_hz"]) == pytest.approx(hz, abs=10)
        assert float(row["power_dbfs"]) == pytest.approx(level, abs=0.2)


def test_annotations_are_valid_sigmf_and_end_where_the_band_changes(cli):
    assert cli("scan", "two.sigmf-meta", *FLAGS, "--events", "e.sigmf-meta")[0] == 0
    meta = json.loads(Path("e.sigmf-meta").read_text())
    sigmf.validate.validate(meta)
    assert [capture["core:frequency"] for capture in meta["captures"]] == [100e6, 100.001e6]
    spans = [(a["core:sample_start"], a["core:sample_count"]) for a in meta["annotations"]]
    assert spans[0] == (0, 10 * N + 77)
    assert (spans[1][0], sum(spans[1])) == (pytest.approx(3 * N, abs=N / 64), 10 * N + 77)
    assert (10 * N + 77, 30 * N - 77) in spans


def test_one_job_two_jobs_and_a_cluster_agree_though_a_worker_dies(cli, monkeypatch, tmp_path):
    def scanned(*flags):
        files = ["a.cf32", "missing.cf32", "nan.cf32", "two.sigmf-meta"]
        events = ["--events", "events.csv", "--force", "--compare"]
        status, out, err = cli("scan", *files, *FLAGS, "--json", "--bins", *events, *flags)
        out = re.sub(r', "(speedup|full_fft)": [^,}]+', "", out)
        return status, out, [line for line in err.splitlines() if "sfft-sdr: error" in line], rows()

    alone = status, out, errors, _ = scanned()
    names = [json.loads(line)["file"] for line in out.splitlines()]
    assert names == ["a.cf32"] * 40 + ["nan.cf32"] * 39 + ["two.sigmf-meta"] * 41
    assert status == 1
    for error, words in zip(errors, ["missing.cf32", "1 of 4"], strict=True):
        assert words in error
    assert scanned("--jobs", 2) == alone

    with two_workers(monkeypatch, tmp_path.parent) as (address, workers):
        printing = scan.print_whole
        monkeypatch.setattr(scan, "print_whole", lambda text: (workers[0].kill(), printing(text)))
        assert scanned("--scheduler", address) == alone
        assert workers[0].wait() != 0


def test_an_id_follows_its_transmitter_from_frames_to_events(cli):
    out = cli("scan", "a.cf32", *FLAGS, "--json", "--events", "events.csv").out
    ids = {
        (round(emitter["frequency_hz"] / 25e3), emitter["id"])
        for line in out.splitlines()
        for emitter in json.loads(line)["emitters"]
    }
    assert len(ids) == len({number for _, number in ids}) == 2
    assert {(round(float(row["frequency_hz"]) / 25e3), int(row["id"])) for row in rows()} == ids
    assert list(rows()[0])[5:] == ["power_dbfs", "id", "start_time"]


@pytest.mark.parametrize("name", ["two.sigmf-meta", "two.sfft"])
def test_frames_and_events_are_dated_where_the_recording_is(cli, name):
    assert cli("record", "two.sigmf-meta", "two.sfft", "--sparse", "-n", N).status == 0
    out = cli("scan", name, "-n", N, "--json", "--events", "events.csv").out
    frames = [
        (line["start_sample"] / RATE, line["time"]) for line in map(json.loads, out.splitlines())
    ]
    events = [(float(row["start_s"]), row["start_time"] or None) for row in rows()]
    noon, dated_from = datetime.fromisoformat("2024-03-05T12:00:00Z"), (10 * N + 77) / RATE
    for times in frames, events:
        assert {time is None for _, time in times} == {True, False}
        for seconds, time in times:
            elapsed = time and (datetime.fromisoformat(time) - noon).total_seconds()
            expected = pytest.approx(seconds - dated_from, abs=2e-6)
            assert elapsed == (expected if seconds >= dated_from else None)


def test_events_depend_on_the_requested_samples_alone(cli):
    def scanned(*arguments):
        out = cli("scan", *arguments, "--json", "--bins", "--events", "events.csv", "--force").out
        return out, [list(row.values())[1:] for row in rows()]

    whole = _, events = scanned("a.cf32", *FLAGS)
    assert len(events) == len(BURSTS)
    assert cli("record", "a.cf32", "a.sfft", "--sparse", *FLAGS).status == 0
    assert scanned("a.sfft") == whole

    x = np.fromfile("a.cf32", np.complex64).reshape(FRAMES, N)
    other = np.random.default_rng(1).standard_normal((FRAMES, 2 * N), np.float32).view(x.dtype)
    requested = Sensor(Settings(n=N).completed(RATE)).request.distinct
    assert requested.size <= N / 8
    other[:, requested] = x[:, requested]
    other.tofile("b.cf32")
    assert scanned("b.cf32", *FLAGS) == scanned("b.cf32", *FLAGS, "--jobs", 2) == whole


def test_little_travels_back_from_a_worker():
    options = SourceOptions(sample_rate=RATE)
    job = chunks.ScanJob(source_options=options, settings=Settings(n=N), compare=True)
    with chunks.open_spec("a.cf32", options) as source:
        first, *_ = chunks.Cutter("a.cf32", source, job).chunks()
    results = chunks.read(first)
    assert len(results.outcomes) == 4
    assert len(pickle.dumps(results)) < 4 * N * 8 / 4  # A quarter of the frames' own bytes.


def test_events_that_a_change_of_rate_ends_keep_the_old_rate(tmp_path):
    def watched(frames):
        for _ in range(frames):
            reading, _ = loop.result()
            file.add("sim", source, reading.frame, reading.events)

    path = tmp_path / "e.sigmf-meta"
    with open_source("sim:fm") as source, open_events(path, (), force=False) as file:
        loop = FrameLoop(source, plan(source, Settings()))
        watched(4)
        source.retune(SourceOptions(sample_rate=source.sample_rate / 2))
        watched(1)
    boxes = json.loads(path.read_text())["annotations"]
    spans = [(box["core:sample_start"], box["core:sample_count"]) for box in boxes]
    assert spans == 3 * [(0, 4 * 65536)]


def test_a_worker_that_sees_another_file_says_so():
    job = chunks.ScanJob(source_options=SourceOptions(sample_rate=RATE), settings=Settings(n=N))
    with chunks.open_spec("a.cf32", job.source_options) as source:
        first, *_ = chunks.Cutter("a.cf32", source, job).chunks()
    assert chunks.read(first).failure is None
    np.zeros(8 * N, np.complex64).tofile("a.cf32")
    assert "other frames" in chunks.read(first).failure


def test_several_sources_list_their_events_as_text(cli):
    status, out, _ = cli("scan", "a.cf32", "sim", *FLAGS, "--frames", 3)
    lines = out.splitlines()
    assert (status, lines[0]) == (0, "a.cf32")
    assert [float(field) for field in lines[2].split()[:3]] == pytest.approx(
        [0, 0.049, -0.2], abs=1e-4
    )
    assert lines[3].startswith("a.cf32: 1 event in 0.049 s, 3 frames")
    assert lines[-1].startswith("sim: ")


def test_a_name_stays_text_in_the_csv_and_the_bar(cli, monkeypatch):
    name = "=1+1,[red]é.cf32"
    Path("a.cf32").rename(name)
    assert "%" not in cli("scan", name, *FLAGS, "--events", "events.csv").err
    assert {row["file"] for row in rows()} == {f"./{name}"}
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    _, out, err = cli("scan", name, *FLAGS, "--json")
    assert re.search(re.escape(name) + r" .* 2%", err)
    assert len([json.loads(line) for line in out.splitlines()]) == FRAMES


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["a.cf32", "--events", "old.csv"], "add --force"),
        (["missing.cf32", "--events", "old.csv", "--force"], "does not exist"),
        (["missing.cf32", "--events", "new.csv"], "does not exist"),
        (["a.cf32", "--events", "new.txt"], "end it in .csv"),
        (["a.cf32", "nan.cf32", "--events", "new.sigmf-meta"], "one recording"),
        (["two.sigmf-data", "--events", "two.sigmf-meta", "--force"], "belongs to a recording"),
        (["a.cf32", "--jobs", 2, "--scheduler", "127.0.0.1:1"], "its own workers"),
    ],
)
def test_a_refusal_changes_no_file(cli, arguments, words):
    Path("old.csv").write_text("kept")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, _, err = cli("scan", *arguments, *FLAGS)
    assert status != 0
    assert words in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
