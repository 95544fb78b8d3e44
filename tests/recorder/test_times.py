"""SigMF's times and absolute indices, in recordings and in files of events."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
import sigmf

from sfft_sdr.batch import event_files
from sfft_sdr.drivers import Radio, open_source, schemes
from sfft_sdr.drivers.recording.mapped import MappedFile
from sfft_sdr.drivers.recording.metadata import read_metadata
from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.track.tracker import Track
from support import source_kinds
from support.scripted_device import Bench
from support.source_kinds import N, samples

SMALL = ("-n", N)
NOON = "2024-03-05T12:00:00"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(name, key):
    meta = json.loads(Path(f"{name}.sigmf-meta").read_text())
    sigmf.validate.validate(meta)
    return meta[key]


def dated(*stamps):
    captures = [{"core:sample_start": at, "core:datetime": time} for at, time in stamps]
    source_kinds.sigmf("in", samples(6), captures=captures)


def places(name):
    keys = ("core:sample_start", "core:global_index", "core:datetime")
    return [tuple(capture[key] for key in keys) for capture in written(name, "captures")]


def test_a_copy_keeps_the_times_and_counts_the_gap_that_they_show(cli):
    dated((0, f"{NOON}Z"), (2 * N, "2024-03-05T12:01:00.008192Z"))
    status, _, err = cli("record", "in", "out", *SMALL)
    assert status == 0
    assert places("out") == [
        (0, 0, f"{NOON}.000000Z"),
        (2 * N, 2 * N + 60_000_000, "2024-03-05T12:01:00.008192Z"),
    ]
    assert "over 60.025 s, of which 60.000 s are gaps" in err


def test_a_time_is_kept_even_where_it_shows_no_gap(cli):
    dated((0, f"{NOON}Z"), (N, f"{NOON}.004096Z"), (3 * N, f"{NOON}.25Z"))
    assert cli("record", "in", "out", *SMALL)[0] == 0
    assert places("out") == [(0, 0, f"{NOON}.000000Z"), (3 * N, 3 * N, f"{NOON}.250000Z")]


def test_a_cut_begins_at_its_own_time(cli):
    dated((0, f"{NOON}.5Z"))
    for flags in ((), ("--sparse",)):
        assert cli("record", "in", "out", *SMALL, "--start", 0.01, *flags)[0] == 0
    assert places("out") == [(0, 10_000, f"{NOON}.510000Z")]
    assert cli("scan", "out.sfft", "--events", "events.sigmf-meta")[0] == 0
    assert written("events", "captures")[0]["core:datetime"] == f"{NOON}.510000Z"


def test_an_undated_file_gets_no_date(cli):
    source_kinds.sigmf("in")
    assert cli("record", "in", "out", *SMALL)[0] == 0
    assert "core:datetime" not in written("out", "captures")[0]


def test_each_capture_of_a_radio_is_dated(cli, monkeypatch):
    bench = Bench()

    class Skipping(Radio):
        def next_frame(self, request):
            frame = super().next_frame(request)
            bench.let_blocks_pass(4)
            self.drop_backlog()
            return frame

    monkeypatch.setitem(schemes._BUILT_IN, "scripted", lambda _, wish: Skipping(bench.open, wish))
    before = datetime.now(UTC) - timedelta(seconds=N / 1e6 + 1e-3)
    assert cli("record", "scripted", "out", "--frames", 3, *SMALL)[0] == 0
    _, indices, texts = zip(*places("out"), strict=True)
    times = list(map(datetime.fromisoformat, texts))
    assert before <= times[0] <= datetime.now(UTC)
    gaps = [step.total_seconds() for step in np.diff(times)]
    assert len(gaps) == 2
    assert gaps == pytest.approx(
        np.diff(indices) / written("out", "global")["core:sample_rate"], abs=2e-6
    )


def test_annotations_respect_the_offset(cli):
    offset, on = 10**9, np.repeat([0, 0, 1, 1, 0, 0], N)
    content = (samples(6) * on).astype("<c8")
    source_kinds.sigmf("in", content, {"core:offset": offset}, [{"core:sample_start": offset}])
    assert cli("scan", "in", "--events", "events.sigmf-meta", *SMALL)[0] == 0
    assert written("events", "global")["core:offset"] == offset
    assert written("events", "captures")[0]["core:sample_start"] == offset
    (box,) = written("events", "annotations")
    assert box["core:sample_start"] == pytest.approx(offset + 2 * N, abs=200)

    # A copy counts from its own first sample, and tells where that was.
    assert cli("record", "in", "out", *SMALL)[0] == 0
    assert "core:offset" not in written("out", "global")
    assert written("out", "captures")[0]["core:global_index"] == offset
    assert (
        written("out", "annotations")[0]["core:sample_start"] == box["core:sample_start"] - offset
    )


def test_annotations_count_samples_across_a_change_of_rate(cli):
    captures = [{}, {"core:sample_start": 2 * N, "core:sample_rate": 4e6}]
    source_kinds.sigmf("in", samples(6), captures=captures)
    assert cli("scan", "in", "--events", "events.sigmf-meta", *SMALL)[0] == 0
    boxes = written("events", "annotations")
    spans = [(box["core:sample_start"], box["core:sample_count"]) for box in boxes]
    assert spans == [(0, 2 * N), (2 * N, 4 * N)]


def test_the_fullest_file_of_events_can_be_read_back(caplog):
    source, path = open_source("sim"), Path("events.sigmf-meta")
    with event_files.open_events(path, (), force=False) as file:
        for second in range(100):
            frame = FrameInfo(
                index=second, start_sample=second * 10**6, n=N, center_hz=1e8, sample_rate=1e6
            )
            events = [Track(1, 1e8 + hz, 10.0, -20.0, second, second + 1, 1) for hz in range(1000)]
            file.add("sim", source, frame, events)
    metadata = read_metadata(MappedFile(path).whole())
    kept = len(json.loads(path.read_text())["annotations"])
    assert 70_000 < kept < 100_000
    for text in (metadata.fields["core:description"], caplog.text):
        assert text.count(f"only the first {kept} events") == 1
