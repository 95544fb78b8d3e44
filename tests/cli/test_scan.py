import json
import math
import re

import pytest

import sfft_sdr
from sfft_sdr.algorithms import NAMES
from support import ROOT

FIELDS = {
    *("frame", "start_sample", "n", "center_hz", "sample_rate", "algorithm", "status"),
    *("samples_used", "samples_transferred", "floor_dbfs", "explained", "emitters"),
    *("samples_discarded", "observed", "clipped", "dc_dbfs", "rbw_hz", "samples_repeated"),
    *("time", "reason", "artefacts"),
}


def json_lines(finished):
    assert finished.status == 0
    return [json.loads(line, parse_constant=pytest.fail) for line in finished.out.splitlines()]


def test_json_has_a_line_for_every_frame(cli, tone):
    lines = json_lines(cli("scan", *tone, "--json"))
    assert [line["start_sample"] for line in lines] == [0, 65536, 131072]
    for line in lines:
        assert set(line) == FIELDS
        (emitter,) = line["emitters"]
        assert set(emitter) == {"frequency_hz", "bandwidth_hz", "power_dbfs", "id"}
        assert emitter["id"] == lines[0]["emitters"][0]["id"]
        assert (line["time"], line["reason"], line["artefacts"]) == (None, None, [])
        assert emitter["frequency_hz"] == pytest.approx(100.125e6, abs=3)
        assert emitter["power_dbfs"] == pytest.approx(-20, abs=0.1)


def test_a_dc_offset_is_an_artefact(cli):
    line = json_lines(cli("scan", "sim:fm", "--json", "--frames", 8))[-1]
    (offset,) = [each for each in line["artefacts"] if each["kind"] == "dc"]
    assert set(offset) == {"kind", "frequency_hz", "bandwidth_hz", "power_dbfs"}
    assert offset["frequency_hz"] == pytest.approx(line["center_hz"], abs=line["rbw_hz"])
    assert offset["power_dbfs"] == line["dc_dbfs"] == pytest.approx(-46, abs=1)


def test_an_incomplete_frame_has_a_reason(cli):
    (line,) = json_lines(cli("scan", "sim:crowded", "--json", "--frames", 1, "--rbw", "off"))
    assert (line["status"], line["reason"]) == ("incomplete", "unresolved")


def test_bins_and_compare_add_documented_fields(cli, tone):
    (line,) = json_lines(
        cli("scan", *tone, "--json", "--bins", "--psd", "--compare", "--frames", 1)
    )
    scores = {"coverage", "strong_bins", "recall", "ghosts", "speedup", "full_fft"}
    assert set(line) == FIELDS | scores | {"bins", "bin_dbfs", "psd_dbfs_hz"}
    cells = len(line["psd_dbfs_hz"])
    assert line["psd_dbfs_hz"].index(max(line["psd_dbfs_hz"])) == cells // 2 + cells // 8
    assert max(line["psd_dbfs_hz"]) + 10 * math.log10(line["rbw_hz"]) == pytest.approx(-20, abs=0.1)
    assert line["bin_dbfs"][line["bins"].index(65536 // 8)] == pytest.approx(-20, abs=0.1)
    assert (line["recall"], line["ghosts"]) == (1, 0)
    manual = (ROOT / "docs" / "usage.md").read_text()
    assert [field for field in line if f"`{field}`" not in manual] == []


def test_options_reach_the_sensor(cli):
    options = ["-n", 16384, "--budget", 0.25, "--algorithm", "pursuit", "-f", "2.4G"]
    lines = json_lines(cli("scan", "sim", "--json", "--frames", 2, *options))
    assert [(line["n"], line["center_hz"]) for line in lines] == [(16384, 2.4e9)] * 2
    assert 16384 * 0.125 < lines[0]["samples_used"] <= 16384 * 0.25


def test_plain_text_lists_each_frame_and_ends_with_the_score(cli, tone):
    status, out, _ = cli("scan", *tone, "--compare")
    assert status == 0
    assert re.findall(r"^frame (\d)", out, re.MULTILINE) == ["0", "1", "2"]
    assert len(re.findall(r"100\.12\d+ +[\d.]+ +-20\.0\n", out)) == 3
    assert re.search(
        r"Over 3 frames.*\ncoverage 100.0%, recall 100.0%, 0 ghosts, speed-up [\d.]+x "
        r"over (MKL|FFTW|scipy)\n$",
        out,
    )
    assert "\x1b" not in out


def test_all_zero_input_is_an_empty_spectrum(cli, tmp_path):
    path = tmp_path / "zero.cf32"
    path.write_bytes(bytes(8 * 65536))
    (line,) = json_lines(cli("scan", path, "-s", "1M", "--json", "--bins", "--compare"))
    assert (line["emitters"], line["bins"], line["status"]) == ([], [], "ok")
    assert (line["coverage"], line["strong_bins"], line["recall"]) == (None, 0, None)
    text = cli("scan", path, "-s", "1M", "--compare").out
    assert ("0 emitters" in text, text.count("no strong bins"), "100.0%" in text) == (
        True,
        2,
        False,
    )


def test_the_resolution_bandwidth_is_set_or_off(cli, tone):
    for rbw, expected in (("4k", pytest.approx(4000, rel=0.01)), ("OFF", None)):
        (line,) = json_lines(cli("scan", *tone, "--json", "--psd", "--rbw", rbw, "--frames", 1))
        assert (line["rbw_hz"], line["psd_dbfs_hz"] is None) == (expected, expected is None)
    assert cli("scan", *tone, "--rbw", "fine").status == cli("scan", *tone, "--psd").status == 2


def test_notices_go_to_stderr(cli, tone):
    finished = cli("scan", tone[0], "-s", "1M", "--json")
    assert len(json_lines(finished)) == 3
    assert "0 Hz is assumed" in finished.err


def test_a_file_name_stays_text(cli, tone):
    path = tone[0].rename(tone[0].with_name("[bold]\x1b[2J.cf32"))
    _, out, err = cli("scan", path, "-s", "1M", "--frames", 1)
    assert r"[bold]\x1b[2J.cf32" in out
    assert "\x1b" not in out + err


def test_version(cli):
    assert cli("--version") == (0, f"sfft-sdr {sfft_sdr.__version__}\n", "")


def test_help_names_every_algorithm(cli):
    assert [name for name in NAMES if name not in cli("scan", "--help").out] == []


def test_a_published_form_takes_its_parameters_from_the_command_line(cli):
    flags = "--algorithm", "dt3-published:B=256,a_m=3,P=7", "--rbw", "off", "--frames", 1
    line = json.loads(cli("scan", "sim:tones", "--json", "-n", 65536, *flags).out)
    assert line["algorithm"] == "dt3-published"
    assert 256 * (9 + 7) <= line["samples_used"] <= 256 * (9 + 7) + 256


def test_bench_live_runs_the_benchmark(cli, monkeypatch):
    rounds = []
    monkeypatch.setattr("sfft_sdr.bench.live.run", lambda count, *_: rounds.append(count))
    assert cli("bench", "live", "--rounds", 3).status == 0
    assert rounds == [3]
