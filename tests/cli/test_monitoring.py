"""Alerts, summaries and reports, against what the simulator sent."""

import csv
import json
import re
import signal
import sys
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from sfft_sdr.drivers.simulator import load_scene, spells
from support.rigs import rig_of

ORIGIN_HZ, STEP_HZ, SECONDS = 446.00625e6, 12.5e3, 12
LEVELS = {-20: -40, 0: -35, 1: -62, 2: -50, 31: -62}
"""By channel. The noise in one is -68 dBFS."""


@pytest.fixture
def scene(tmp_path):
    text = "version = 1\n[receiver]\ncenter_hz = 446.2e6\nsample_rate = 2.4e6\nnoise_dbfs = -45\n"
    for i, (channel, dbfs) in enumerate(LEVELS.items()):
        text += (
            f'[[emitter]]\nkind = "fm"\nfrequency_hz = {ORIGIN_HZ + channel * STEP_HZ}\n'
            f"power_dbfs = {dbfs}\naudio_hz = 3000\ndeviation_hz = 2500\n"
            f"bursts = {{ period_s = 6, duration_s = {1.5 + i / 2}, edge = 0.001 }}\n"
        )
    (path := tmp_path / "band.toml").write_text(text)
    return path


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def channel_of(row):
    return round((float(row["frequency_hz"]) - ORIGIN_HZ) / STEP_HZ)


@pytest.mark.parametrize("raster", [[], ["--raster", "12.5k@446.00625M"]], ids=["alone", "raster"])
def test_the_summary_and_the_alerts_have_what_was_sent(raster, scene, cli, tmp_path):
    flags = ["--seconds", SECONDS, "--summary", tmp_path / "s.csv", "--alerts", *raster]
    alerts = [json.loads(line) for line in cli("scan", f"sim:{scene}", *flags).out.splitlines()]
    rows, sent = rows_of(tmp_path / "s.csv"), spells(load_scene(str(scene)), SECONDS)
    assert [*map(channel_of, rows)] == [*LEVELS]
    for row, (channel, dbfs) in zip(rows, LEVELS.items(), strict=True):
        hz = ORIGIN_HZ + channel * STEP_HZ
        own = [each for each in sent if each.frequency_hz == hz]
        airtime = sum(each.end_s - each.start_s for each in own)
        assert float(row["frequency_hz"]) == pytest.approx(hz, abs=0 if raster else 500)
        assert float(row["power_dbfs"]) == pytest.approx(dbfs, abs=1)
        assert int(row["transmissions"]) == len(own)
        assert float(row["airtime_s"]) == pytest.approx(airtime, rel=0.05)
        assert float(row["occupancy"]) == pytest.approx(airtime / SECONDS, rel=0.05)
        assert float(row["first_s"]) == pytest.approx(own[0].start_s, abs=0.1)
        told = [alert for alert in alerts if channel_of(alert) == channel]
        assert [alert["alert"] for alert in told] == ["start", "end"] * len(own)
        times = [(alert["start_s"], alert["end_s"]) for alert in told[1::2]]
        for got, each in zip(times, own, strict=True):
            assert got == pytest.approx((each.start_s, each.end_s), abs=0.5 if dbfs < -60 else 0.06)


def test_a_selection_applies_to_alerts_events_and_the_summary_alike(scene, cli, tmp_path):
    files = ["--summary", tmp_path / "s.csv", "--events", tmp_path / "e.csv", "--alerts"]
    selection = ["--min-power", -55, "--min-duration", 1.7, "--ignore", "446.025M:446.04M"]
    out = cli("scan", f"sim:{scene}", "--seconds", 6, *files, *selection).out
    for rows in *map(rows_of, files[1:4:2]), map(json.loads, out.splitlines()):
        assert {*map(channel_of, rows)} == {0}


def test_alerts_part_packets_as_events_do(cli, tmp_path):
    time = np.arange(8 * 65536) / 2.4e6
    x = 0.1 * np.exp(2j * np.pi * 3e5 * time) * (time % 0.02 > 0.018)
    x += np.random.default_rng(0).normal(0, 1e-3, 2 * time.size).view(complex)
    x.astype(np.complex64).tofile(path := tmp_path / "p_100M_2400k.cf32")
    lines = cli("scan", path, "--alerts", "--events", tmp_path / "e.csv").out.splitlines()
    starts = [alert for alert in map(json.loads, lines) if alert["alert"] == "start"]
    assert [each["start_s"] for each in starts] == pytest.approx(
        0.018 + 0.02 * np.arange(11), abs=3e-4
    )
    assert len(rows_of(tmp_path / "e.csv")) == len(starts)
    assert len({each["id"] for each in starts}) == 1
    assert not cli("scan", path, "--alerts", "--min-duration", 0.01).out


def test_files_follow_each_other_and_a_name_stays_text(tone, cli, tmp_path, settings_file):
    settings_file.parent.mkdir(parents=True)
    bookmarks = [{"name": "=<b>$x^$", "frequency_hz": 100.1255e6}]
    settings_file.write_text(json.dumps({"version": 1, "bookmarks": bookmarks}))
    files = ["--summary", tmp_path / "s.csv", "--report", tmp_path / "r.html"]
    assert cli("scan", tone[0], *tone, *files).status == 0
    (row,) = rows_of(tmp_path / "s.csv")
    assert (row["name"], row["transmissions"], row["occupancy"]) == ("'=<b>$x^$", "2", "1.000000")
    assert float(row["last_s"]) == pytest.approx(6 * 65536 / 1e6)
    page = (tmp_path / "r.html").read_text()
    assert "<td>=&lt;b&gt;$x^$</td>" in page
    assert re.findall(r'(?:src|href)="(.{10})', page) == ["data:image"] * 2
    assert "exists" in cli("scan", *tone, *files).err


def test_clock_times_and_the_report_are_right_across_a_gap(tone, cli, tmp_path):
    tone[0].rename(tmp_path / "t.sigmf-data")
    first = {
        "core:sample_start": 0,
        "core:global_index": 0,
        "core:datetime": "2027-01-02T03:00:00Z",
    }
    second = {"core:sample_start": 65536, "core:global_index": 60_000_000}
    fields = {"core:datatype": "cf32_le", "core:sample_rate": 1e6, "core:version": "1.2.0"}
    (meta := tmp_path / "t.sigmf-meta").write_text(
        json.dumps({"global": fields, "captures": [first, second], "annotations": []})
    )
    files = [tmp_path / name for name in ("s.csv", "e.csv", "r.html")]
    cli("scan", meta, "--summary", files[0], "--events", files[1], "--report", files[2])
    assert [row["start_time"][11:] for row in rows_of(files[1])] == [
        "03:00:00.000000Z",
        "03:01:00.000000Z",
    ]
    assert rows_of(files[0])[0]["last_time"][11:] == "03:01:00.131072Z"
    assert "1 gap: 59.934 s at 0.066 s" in files[2].read_text()


def test_a_radios_frames_have_the_time_of_day(cli, tmp_path):
    with rig_of("rtl_tcp", tmp_path) as rig:
        before = datetime.now(UTC)
        out = cli("scan", rig.spec, "-f", "433.7M", "-s", "1.024M", "--frames", 2, "--json").out
    one, other = (json.loads(line) for line in out.splitlines())
    first, second = (datetime.fromisoformat(each["time"]) for each in (one, other))
    assert before - timedelta(seconds=1) < first < datetime.now(UTC)
    apart = (other["start_sample"] - one["start_sample"]) / 1.024e6
    assert (second - first).total_seconds() == pytest.approx(apart, abs=1e-5)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_an_interrupted_scan_writes_its_summary_and_report(spawn, finish, tmp_path):
    files = ["--summary", tmp_path / "s.csv", "--report", tmp_path / "r.html"]
    process = spawn("scan", "sim:ism", "--alerts", *files)
    while json.loads(process.stdout.readline())["start_s"] < 1:
        pass
    process.send_signal(signal.SIGINT)
    assert finish(process).status == 130
    assert float(rows_of(tmp_path / "s.csv")[0]["occupancy"]) == pytest.approx(1, abs=0.03)
    assert "The scan was interrupted." in (tmp_path / "r.html").read_text()


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_an_interrupt_ends_every_alert_that_has_started(spawn, finish):
    process = spawn("scan", "sim:tones", "--alerts")
    first = [process.stdout.readline().decode() for _ in range(3)]
    process.send_signal(signal.SIGINT)
    status, out, _ = finish(process)
    alerts = [json.loads(line) for line in first + out.splitlines()]
    started, ended = ([a["id"] for a in alerts if a["alert"] == kind] for kind in ("start", "end"))
    assert (status, sorted(ended)) == (130, sorted(started))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--raster 12.5k", "add --summary"),
        ("--summary s.csv --raster 0", "no raster"),
        ("--report r.pdf", ".html"),
        ("--ignore 5M:4M", "lower end first"),
        ("--min-power nan", "dBFS"),
    ],
)
def test_a_mistake_is_named(flags, cause, cli):
    status, _, err = cli("scan", "sim", "--frames", 1, *flags.split())
    assert status
    assert cause in err
