"""version1.sfft is never made again: it stands for the files that users have.

Release 0.1.0 made it, with
``record sim:tones version1.sfft --sparse --frames 2 -n 8192``, and version1.json holds
the ``scan --json --bins`` of the same simulator with the same flags.
"""

import json
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest

from sfft_sdr.algorithms import NAMES, oneshot, peeling, pursuit
from sfft_sdr.drivers import SourceError, SourceOptions, open_source
from sfft_sdr.measure import layout
from sfft_sdr.recorder.recorder import Recorder
from sfft_sdr.sensing import sensor as sensor_module
from sfft_sdr.sensing.loop import plan, sense
from sfft_sdr.sensing.settings import Settings

OLD = Path(__file__).with_name("version1.sfft")


def records(data):
    """A reader that follows docs/record.md and shares no code with the product."""
    assert data[:12] == b"\x89SFFT\r\n\x1a\x01\0\0\0"
    at = 12
    while at < len(data):
        start, text, samples, of_body, of_prefix = struct.unpack_from("<QIIII", data, at)
        body = data[at + 24 : at + 24 + text + samples]
        assert (zlib.crc32(data[at : at + 20]), zlib.crc32(body)) == (of_prefix, of_body)
        yield start, json.loads(body[:text]), body[text:]
        at += 24 + len(body)


def rewritten(path, **changes):
    data = OLD.read_bytes()[:12]
    for start, fields, samples in records(OLD.read_bytes()):
        text = json.dumps(fields if samples else fields | changes).encode()
        prefix = struct.pack("<QIII", start, len(text), len(samples), zlib.crc32(text + samples))
        data += prefix + struct.pack("<I", zlib.crc32(prefix)) + text + samples
    path.write_bytes(data)
    return path


def forbid_planning(monkeypatch):
    monkeypatch.setattr(layout, "plan_within", None)
    monkeypatch.setattr(pursuit, "incoherent_shifts", None)
    monkeypatch.setattr(oneshot, "incoherent_shifts", None)
    monkeypatch.setattr(peeling.Clusters, "shifts", None)
    monkeypatch.setattr(sensor_module, "_plan", None)


@pytest.mark.parametrize(
    ("scene", "rbw"), [("crowded", "off"), ("crowded", "auto"), ("ism", "auto"), ("fm", "20k")]
)
@pytest.mark.parametrize("algorithm", NAMES)
def test_replay_gives_the_same_spectra_without_planning(
    cli, scan, tmp_path, monkeypatch, algorithm, scene, rbw
):
    flags = ("--frames", 3, "-n", 32768, "--budget", 0.1, "--window", "hann")
    flags += ("--algorithm", algorithm, "--rbw", rbw)
    first = scan(f"sim:{scene}", *flags)
    assert cli("record", f"sim:{scene}", tmp_path / "out", "--sparse", *flags)[0] == 0
    _, *frames = records((tmp_path / "out.sfft").read_bytes())
    assert algorithm == "dsfft" or not any(fields["further"] for _, fields, _ in frames)
    assert all(len(samples) <= 4 * 0.1 * first[0]["n"] for *_, samples in frames)
    forbid_planning(monkeypatch)
    assert scan(tmp_path / "out") == first


def test_version_1_still_replays(scan, monkeypatch):
    forbid_planning(monkeypatch)
    then = [json.loads(line) for line in OLD.with_suffix(".json").read_text().splitlines()]
    for now, line in zip(scan(OLD), then, strict=True):
        assert now["bins"] == line["bins"] != []
        assert now["bin_dbfs"] == pytest.approx(line["bin_dbfs"], abs=0.05)
        for found, was in zip(now["emitters"], line["emitters"], strict=True):
            bin_hz = now["sample_rate"] / now["n"]
            assert found["frequency_hz"] == pytest.approx(was["frequency_hz"], abs=bin_hz / 10)
            assert found["power_dbfs"] == pytest.approx(was["power_dbfs"], abs=0.2)


def test_the_samples_lie_where_the_docs_say(cli, tmp_path):
    x = np.random.default_rng(0).integers(256, size=(2, 4096, 2), dtype=np.uint8)
    x.tofile(raw := tmp_path / "in.cu8")
    assert cli("record", raw, tmp_path / "out", "--sparse", "-s", "1M", "-n", 4096)[0] == 0
    (_, header, _), _, (start, frame, samples) = records((tmp_path / "out.sfft").read_bytes())
    positions = [
        (j * 4096 // stage["buckets"] - shift) % 4096
        for request in [header["request"], *frame["further"]]
        for stage in request
        for j in range(stage["buckets"])
        for shift in stage["shifts"]
    ]
    assert (header["datatype"], start, samples) == ("cu8", 4096, x[1, positions].tobytes())


def test_gaps_retunes_and_seeking(tmp_path):
    recorder = Recorder(tmp_path / "out.bin", source := open_source("sim"), sparse=True)
    infos = []
    for reading, _ in sense(source, Settings(n=4096), sink=recorder.add):
        infos.append(reading.frame)
        source.seek(10_000 * len(infos))
        source.retune(SourceOptions(center_hz=1e8 + len(infos)))
        if len(infos) == 3:
            break
    with pytest.raises(ValueError, match="settings changed"):
        next(sense(source, Settings(n=8192), sink=recorder.add))
    recorder.close()
    replay = open_source(str(tmp_path / "out.bin"))
    assert [reading.frame for reading, _ in sense(replay, Settings())] == infos
    replay.seek(1)
    assert replay.next_frame(plan(replay, Settings()).request).info == infos[1]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--compare",), "no whole frames"),
        (("-n", 4096), "n = 8192"),
        (("--algorithm", "dt1"), "algorithm = pursuit"),
        (("-s", "2M"), "describes itself"),
    ],
)
def test_what_replay_cannot_do(cli, flags, cause):
    status, out, err = cli("scan", OLD, "--json", *flags)
    assert (status, out) == (1, "")
    assert cause in err


@pytest.mark.parametrize(
    "changes",
    [
        {"algorithm": "newer"},
        {"algorithm": "auto"},
        {"algorithm": "ffast"},
        {"algorithm": "rffast", "design": {"m": 3}},
        {"algorithm": "dt1", "design": {"a_m": 12}},
        {"algorithm": "dsfft"},
        {"window": "newer"},
        {"splits": {"sparse": {}}},
        {
            "splits": {
                "newer": {
                    "segments": {"buckets": 8, "shifts": [0]},
                    "segment_length": 1,
                    "lines": None,
                    "design": {},
                }
            }
        },
        {"rbw": []},
        {"n": 2**40},
        {"request": []},
        {"request": [{"buckets": 8192, "shifts": [0] * 10_000}]},
        {"sample_rate": 0},
        {"rails": [1]},
        {"datatype": None},
    ],
    ids=lambda changes: str(changes)[:40],
)
def test_a_header_that_does_not_suit_fails_clearly(cli, tmp_path, changes):
    status, out, err = cli("scan", rewritten(tmp_path / "odd.sfft", **changes))
    assert (status, out) == (1, "")
    assert "cannot decode" in err or "damaged" in err


def test_a_later_version_is_named(tmp_path):
    data = OLD.read_bytes()
    (path := tmp_path / "new.sfft").write_bytes(data[:8] + b"\3" + data[9:])
    with pytest.raises(SourceError, match=r"version 3.*upgrade"):
        open_source(str(path))


def test_only_a_header_too_long_for_version_1_needs_version_2(cli, scan, tmp_path):
    flags = "--frames", 1, "-n", 1 << 18, "--budget", 0.75
    assert cli("record", "sim:fm", tmp_path / "out", "--sparse", *flags)[0] == 0
    version, _, text = struct.unpack_from("<IQI", (tmp_path / "out.sfft").read_bytes(), 8)
    assert (version, text > 1 << 20) == (2, True)
    assert scan(tmp_path / "out") == scan("sim:fm", *flags)


def frames_in(path):
    source = open_source(str(path))
    return len(list(iter(lambda: source.next_frame(source.sampling.request), None)))


def test_no_damage_goes_unnoticed(tmp_path):
    data = OLD.read_bytes()
    for at in [*range(40), *np.random.default_rng(0).integers(len(data), size=100)]:
        path = tmp_path / f"{at}.sfft"
        path.write_bytes(data[:at] + bytes([data[at] ^ 16]) + data[at + 1 :])
        with pytest.raises(SourceError):
            frames_in(path)


@pytest.mark.parametrize("lost", [1, 100, 4000])
def test_a_torn_frame_is_left_out(tmp_path, caplog, lost):
    (path := tmp_path / "torn.sfft").write_bytes(OLD.read_bytes()[:-lost])
    assert frames_in(path) == 1
    assert "incomplete frame" in caplog.text
