"""The tone lies at 100.125 MHz and -20 dBFS at the radio. Here it is behind an LNB."""

import csv
import json
import os

import numpy as np
import pytest
import sigmf

import sfft_sdr

OFFSETS = ["--frequency-offset", "9750M", "--level-offset", "-32.5"]
TONE_HZ, TONE_DB = 9_850_125_000, -52.5


@pytest.fixture
def dish(tone):
    return [tone[0], "-s", "1M", "-f", "9850M", *OFFSETS]


def frames(cli, *arguments):
    status, out, err = cli("scan", *arguments, "--json")
    assert status == 0, err
    return [json.loads(line) for line in out.splitlines()]


def heard(cli, *arguments):
    """The tone's frequency, its dBFS and its calibrated power, which all frames agree on."""
    (figures,) = {
        (
            round(each["frequency_hz"], -1),
            round(each["power_dbfs"], 1),
            round(each["power_db"], 1) if "power_db" in each else None,
        )
        for frame in frames(cli, *arguments)
        for each in frame["emitters"]
    }
    return figures


def test_json_gains_calibrated_fields_and_keeps_dbfs(cli, tone, dish):
    plain, shifted = (frames(cli, *each, "--bins", "--psd")[0] for each in (tone, dish))
    assert set(shifted) - set(plain) == {
        *("frequency_offset_hz", "level_offset_db", "floor_db", "bin_db", "psd_db_hz")
    }
    assert shifted["center_hz"] == 9850e6
    for name in ("floor_dbfs", "bin_dbfs", "psd_dbfs_hz"):
        assert shifted[name] == plain[name]
        calibrated = shifted[name.replace("dbfs", "db")]
        np.testing.assert_allclose(calibrated, np.subtract(plain[name], 32.5), atol=2e-3)
    assert heard(cli, *dish) == (TONE_HZ, -20, TONE_DB)


def test_text_shows_both_levels(cli, dish):
    lines = cli("scan", *dish, "--frames", 1).out.strip().splitlines()
    assert lines[-2].split()[-4:] == ["power", "(dBFS)", "calibrated", "(dB)"]
    megahertz, _, *levels = map(float, lines[-1].split())
    assert (round(megahertz, 4), levels) == (9850.125, [-20, TONE_DB])


def test_the_offset_is_added_to_a_centre_that_a_file_states(cli, tone):
    named = tone[0].rename(tone[0].with_name("g001_100M_1000k.cf32"))
    assert heard(cli, named, "--frequency-offset", "-93M") == (7_125_000, -20, None)


@pytest.mark.parametrize(
    "kind", [["out.sigmf-meta"], ["out.sfft", "--sparse"]], ids=["sigmf", "sparse"]
)
def test_a_recording_replays_with_its_offsets_once(cli, dish, tmp_path, kind):
    out, copy = tmp_path / kind[0], tmp_path / f"copy-{kind[0]}"
    assert cli("record", dish[0], out, *dish[1:], *kind[1:]).status == 0
    assert cli("record", out, copy, *OFFSETS, *kind[1:]).status == 0
    for arguments in ([out], [out, *OFFSETS], [copy]):
        assert heard(cli, *arguments) == (TONE_HZ, -20, TONE_DB)
    assert heard(cli, out, "--frequency-offset", 0) == (100_125_000, -20, TONE_DB)
    assert heard(cli, out, "--level-offset", "3dB") == (TONE_HZ, -20, -17)


def test_sigmf_is_valid_and_states_the_antenna_s_frequency(cli, dish, tmp_path):
    out = tmp_path / "out.sigmf-meta"
    cli("record", dish[0], out, *dish[1:])
    recording = sigmf.fromfile(str(out))
    recording.validate()
    assert recording.get_captures()[0]["core:frequency"] == 9850e6
    (box,) = recording.get_annotations()
    assert box["core:freq_lower_edge"] < TONE_HZ < box["core:freq_upper_edge"]
    assert (box["core:label"], round(box["sfft:power_db"], 1)) == ("-20.0 dBFS", TONE_DB)
    for flags in ([], OFFSETS):
        assert heard(cli, out, "-f", "5G", *flags) == (5_000_125_000, -20, TONE_DB)

    out.write_text(out.read_text().replace("-32.5", '"loud"'))
    status, _, err = cli("scan", out)
    assert status == 1
    assert "level offset must be a number of dB from -300 to 300, not 'loud'" in err


def test_events_of_recordings_with_and_without_a_calibration(cli, tone, dish, tmp_path):
    plain, calibrated, events = (tmp_path / name for name in ("plain", "lnb", "events.csv"))
    cli("record", tone[0], plain, *tone[1:])
    cli("record", dish[0], calibrated, *dish[1:])

    assert cli("scan", calibrated, plain, "--events", events).status == 0
    first, second = csv.DictReader(events.read_text().splitlines())
    assert list(first)[5:] == ["power_dbfs", "power_db", "id", "start_time"]
    assert float(first["frequency_hz"]) == pytest.approx(TONE_HZ, abs=10)
    assert (round(float(first["power_db"]), 1), second["power_db"]) == (TONE_DB, "")

    assert cli("scan", plain, calibrated, plain, "--events", events, "--force").status == 0
    assert list(csv.DictReader(events.read_text().splitlines())) == [second, first, second]

    reader, writer = os.pipe()
    finished = cli("scan", plain, calibrated, "--events", f"/dev/fd/{writer}")
    os.close(writer)
    with os.fdopen(reader) as pipe:
        assert [len(row) for row in csv.reader(pipe)] == [8] * 3
    assert "was begun without power_db" in finished.err


def test_a_sweep_is_that_of_the_radio_moved_and_calibrated(cli, tmp_path):
    def sweep(name, *arguments):
        path = tmp_path / name
        status, out, err = cli("sweep", "sim:fm", path, "-i", 0, "-1", "--json", *arguments)
        assert status == 0, err
        rows = np.loadtxt(path, delimiter=",", dtype=str, ndmin=2)
        return json.loads(out), float(rows[0, 2]), rows[:, 6:].astype(float).ravel()

    plain, _, plain_levels = sweep("plain.csv", "-f", "88M:92M:125k")
    moved, low_hz, levels = sweep("moved.csv", "-f", "9838M:9842M:125k", *OFFSETS)
    assert low_hz == 9838e6
    assert levels.max() == pytest.approx(plain_levels.max() - 32.5, abs=1)
    assert moved["noise_db"] == pytest.approx(plain["noise_dbfs"] - 32.5, abs=1)
    assert plain["emitters"]
    for before, after in zip(plain["emitters"], moved["emitters"], strict=True):
        assert after["frequency_hz"] == pytest.approx(before["frequency_hz"] + 9750e6, abs=20e3)
        assert after["power_dbfs"] == pytest.approx(before["power_dbfs"], abs=1)
        assert after["power_db"] == pytest.approx(after["power_dbfs"] - 32.5)


@pytest.mark.parametrize(
    ("flag", "value", "message"),
    [
        ("--level-offset", "nan", "is not a level offset"),
        ("--level-offset", "1e9", "dB from -300 to 300"),
        ("--frequency-offset", "up", "is not a number of Hz"),
        ("--frequency-offset", "1e300", "Hz from -1000 GHz to 1000 GHz"),
    ],
)
def test_bad_offsets_are_refused(cli, flag, value, message):
    status, _, err = cli("scan", "sim", flag, value)
    assert status
    assert message in err


def test_the_library(tone):
    options = {"frequency": 9850e6, "rate": 1e6, "frequency_offset": 9750e6, "level_offset": -32.5}
    with sfft_sdr.open_source(tone[0], **options) as source:
        reading = next(sfft_sdr.sense(source))
    assert source.center_hz == 9850e6
    assert reading.emitters[0].frequency_hz == pytest.approx(TONE_HZ, abs=10)
    assert reading.emitter_db == [pytest.approx(TONE_DB, abs=0.1)]
    assert reading.bin_frequencies_hz[reading.bin_db.argmax()] == TONE_HZ
