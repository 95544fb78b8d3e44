"""Recordings with stretches of NaN or infinity, in each way of reading them."""

import json

import numpy as np
import pytest

import sfft_sdr
from sfft_sdr.batch import chunks
from sfft_sdr.drivers import SourceOptions
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.session import Session
from support.scripted_device import wait_until
from support.source_kinds import sigmf

N, FRAMES = 4096, 8
FLAGS = ["-n", N, "-s", "1M", "-f", "100M"]


def spoilt(folder, frames, filler=np.nan):
    noise = np.random.default_rng(0).normal(0, 1e-3, (FRAMES * N, 2)).view(complex).ravel()
    x = (0.1 * np.exp(2j * np.pi * np.arange(FRAMES * N) / 8) + noise).astype(np.complex64)
    x.reshape(-1, N)[frames] = filler
    x.tofile(folder / "x.cf32")
    return folder / "x.cf32"


def others(frames):
    return [frame for frame in range(FRAMES) if frame not in frames]


@pytest.mark.parametrize(
    ("frames", "filler", "flags"),
    [
        ([0], np.nan, []),
        ([2, 3, 7], -np.inf, ["--compare"]),
        ([4], 3e38j, ["--rbw", "off"]),
        ([2, 6, 7], np.nan, ["--jobs", 2]),
        ([0, 5], np.inf, ["--jobs", 2]),
    ],
)
def test_scan_skips_them_with_one_warning(cli, tmp_path, monkeypatch, frames, filler, flags):
    monkeypatch.setattr(chunks, "_MOST_FRAMES", 2)
    status, out, err = cli("scan", spoilt(tmp_path, frames, filler), *FLAGS, "--json", *flags)
    lines = list(map(json.loads, out.splitlines()))
    assert status == 0
    assert [(line["frame"], line["start_sample"]) for line in lines] == [
        (frame, frame * N) for frame in others(frames)
    ]
    assert {round(line["emitters"][0]["frequency_hz"], -2) for line in lines} == {100_125_000}
    assert err.count("NaN") == err.count(f"frame {frames[0]} of x.cf32 holds NaN") == 1


@pytest.mark.parametrize("jobs", [1, 2])
def test_skipped_frames_are_not_counted_and_all_of_them_are_an_error(cli, tmp_path, jobs):
    flags = [*FLAGS, "--json", "--jobs", jobs]
    out = cli("scan", spoilt(tmp_path, [1]), *flags, "--frames", 2).out
    assert [json.loads(line)["frame"] for line in out.splitlines()] == [0, 2]
    status, out, err = cli("scan", spoilt(tmp_path, slice(None)), *flags)
    assert (status, out) == (1, "")
    assert "every frame" in err


def test_workers_give_the_same_frames_and_gaps_wherever_one_value_lies(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "_MOST_FRAMES", 2)
    x = np.fromfile(spoilt(tmp_path, []), np.complex64)
    x[[N + 1, 2 * N + 1, 4 * N + 1]] = np.nan  # --compare reads them, if nothing else does.
    sigmf(tmp_path / "y", x, captures=[{}, {"core:sample_start": N, "core:global_index": N + 77}])
    for jobs in (1, 2):
        flags = ["-n", N, "--json", "--compare", "--frames", 4, "--jobs", jobs]
        status, out, err = cli("scan", tmp_path / "y", *flags)
        lines = list(map(json.loads, out.splitlines()))
        places = [(line["frame"], line["samples_discarded"]) for line in lines]
        assert places == [(0, 0), (3, 77), (5, 0), (6, 0)]
        assert (status, err.count("NaN"), "ghosts" in lines[-1]) == (0, 1, True)


def test_record_leaves_a_gap_even_for_one_value(cli, tmp_path):
    x = np.fromfile(path := spoilt(tmp_path, [2]), np.complex64)
    x[5 * N + 1] = np.nan
    x.tofile(path)
    status, _, err = cli("record", path, tmp_path / "copy", *FLAGS)
    assert (status, err.count("NaN")) == (0, 1)
    copy = np.fromfile(tmp_path / "copy.sigmf-data", np.complex64)
    assert np.array_equal(copy, x.reshape(-1, N)[others([2, 5])].ravel())
    captures = json.loads((tmp_path / "copy.sigmf-meta").read_text())["captures"]
    places = [(each["core:sample_start"], each["core:global_index"]) for each in captures]
    assert places == [(0, 0), (2 * N, 3 * N), (4 * N, 6 * N)]


def test_the_library_hands_on_a_gap_that_lies_before_a_skipped_frame(tmp_path, caplog):
    spoilt(tmp_path, [2, 3]).rename(tmp_path / "x.sigmf-data")
    captures = [
        {"core:sample_start": 0, "core:frequency": 1e8},
        {"core:sample_start": 2 * N, "core:global_index": 2 * N + 77},
    ]
    fields = {"core:datatype": "cf32_le", "core:sample_rate": 1e6}
    (tmp_path / "x.sigmf-meta").write_text(json.dumps({"global": fields, "captures": captures}))
    with sfft_sdr.open_source(tmp_path / "x") as source:
        frames = [reading.frame for reading in sfft_sdr.sense(source, n=N)]
    assert [frame.index for frame in frames] == others([2, 3])
    assert [frame.samples_discarded for frame in frames] == [0, 0, 77, 0, 0, 0]
    assert caplog.text.count("NaN") == 1


def test_the_session_of_the_window_plays_on(tmp_path, caplog):
    updates = []

    def has_ended():
        updates.append(session.poll())
        return updates[-1].state.ended

    with Session() as session:
        session.configure(Settings(n=N))
        session.open(str(spoilt(tmp_path, [0, 4, 7])), SourceOptions(sample_rate=1e6, center_hz=0))
        wait_until(has_ended)
    assert session.wait_closed(60)
    assert not updates[-1].state.failed
    assert [r.frame.index for update in updates for r in update.readings] == others([0, 4, 7])
    assert caplog.text.count("NaN") == 1
