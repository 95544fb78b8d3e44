import json
import sys
from dataclasses import replace
from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest

from sfft_sdr.sweep import Sweeper, sweeper

ONCE = ("-f", "430M:436M:1k", "-i", "0", "-1")


@pytest.fixture
def scene(tmp_path):
    path = tmp_path / "scene.toml"
    path.write_text(
        'receiver = {center_hz = "1G", sample_rate = "2.4M", noise_dbfs = -50, dc_dbfs = -20}\n'
        'emitter = [{kind = "carrier", frequency_hz = "433.92M", power_dbfs = -30}]\n'
    )
    return f"sim:{path}"


def test_the_csv_is_rtl_powers(cli, scene):
    started = datetime.now().replace(microsecond=0)
    status, out, err = cli("sweep", scene, *ONCE, "-c", "25%", "-")
    rows = [line.split(", ") for line in out.splitlines()]
    assert status == 0
    ((day, clock),) = {tuple(row[:2]) for row in rows}
    assert started <= datetime.strptime(day + clock, "%Y-%m-%d%H:%M:%S") <= datetime.now()
    hz = np.concatenate([np.arange(int(row[2]), int(row[3]), float(row[4])) for row in rows])
    levels = np.array([row[6:] for row in rows], float).ravel()
    assert hz.tolist() == list(range(430_000_000, 436_000_000, 1000))
    assert levels.size == hz.size
    assert all(int(row[5]) > 0 for row in rows)
    assert hz[levels > -70].tolist() == [433.92e6]
    assert levels.max() == pytest.approx(-30, abs=1)
    noise = 10 ** (levels[levels < -70] / 10) / (1e-5 * 1e3 / 2.4e6)
    assert noise.mean() == pytest.approx(1, abs=0.1)
    assert noise.min() > 1e-4  # One periodogram has deep dips, but no holes.
    assert "1 emitter," in err


def test_json_goes_to_stdout_and_the_csv_to_its_file(cli, scene, tmp_path):
    path = tmp_path / "out.csv"
    status, out, _ = cli("sweep", scene, *ONCE[:-1], "-e", "0.002m", "--json", path)
    lines = [json.loads(line) for line in out.splitlines()]
    assert status == 0
    assert [line["sweep"] for line in lines] == list(range(len(lines)))
    assert path.read_text().count(", 430000000, 431") == len(lines)
    (emitter,) = lines[0]["emitters"]
    assert emitter["frequency_hz"] == pytest.approx(433.92e6, abs=20)
    assert emitter["power_dbfs"] == pytest.approx(-30, abs=1)


@pytest.mark.parametrize("interval", ["0", "0.2"])
def test_the_fm_band(cli, tmp_path, interval):
    from sfft_sdr.drivers.simulator import load_scene

    scene, path = load_scene("fm"), tmp_path / "fm.csv"
    flags = ("-f", "88M:108M:125k", "-i", interval, "-1", "--json")
    fields = json.loads(cli("sweep", "sim:fm", *flags, path).out)
    found = [emitter["frequency_hz"] for emitter in fields["emitters"]]
    assert found == pytest.approx([station.frequency_hz for station in scene.emitters], abs=30e3)
    levels = np.array(
        [line.split(", ")[6:] for line in path.read_text().splitlines()], float
    ).ravel()
    hz = 88e6 + 125e3 * np.arange(160)
    for station in scene.emitters:
        power = (10 ** (levels[abs(hz - station.frequency_hz) < 190e3] / 10)).sum()
        assert 10 * np.log10(power) == pytest.approx(station.power_dbfs, abs=1)
    rounding = 2 * 2.0**-14 / 12
    noise_dbfs = 10 * np.log10((10 ** (scene.receiver.noise_dbfs / 10) + rounding) * 125e3 / 2.4e6)
    assert np.median(levels) == pytest.approx(noise_dbfs, abs=1)
    assert fields["noise_dbfs"] == pytest.approx(noise_dbfs, abs=1)


def test_without_a_psd_the_summary_gives_the_floor_and_no_noise(cli, scene):
    assert "1 emitter, noise -8" in cli("sweep", scene, *ONCE).err
    assert "1 emitter, threshold -7" in cli("sweep", scene, *ONCE, "--rbw", "off").err
    fields = json.loads(cli("sweep", scene, *ONCE, "--rbw", "off", "--json").out)
    assert fields["noise_dbfs"] is None


def test_a_file_is_overwritten_only_when_asked_and_by_a_sweep_that_starts(cli, scene, tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("precious")
    assert "add --force" in cli("sweep", scene, *ONCE, path).err
    assert cli("sweep", scene, *ONCE, "-c", "95%", "--force", path).status == 1
    assert path.read_text() == "precious"
    assert "433.92" in cli("sweep", scene, *ONCE, "--force", path).out
    assert ", 430000000, " in path.read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-f 433M", "give LOW:HIGH:BIN"),
        ("-f 470M:400M:1k", "the lower end first"),
        ("-f 400M:470M:0", "from 1 Hz to 70 MHz"),
        ("-f 400M:470M:1", "the most is 8388608"),
        ("-f 0:100G:1M", "the most is 10000"),
        ("-f 400M:401M:10 -n 65536", "resolve only 36.62 Hz"),
        ("-f 400M:401M:100k -n 256 --budget 1 -c 0.8", "too few bins"),
        ("-f 400M:470M:1k -i soon", "not a time"),
        ("-f 400M:470M:1k -e nan", "not a time"),
        ("-f 400M:470M:1k -c 20", "give 0% to 90%"),
        ("-f 400M:470M:1k -d 1", "give rtlsdr as SOURCE"),
        ("-f 400M:470M:1k -D 3", "0 (off), 1 (I) or 2 (Q)"),
        ("-f 400M:470M:1k -D 24M", "no mode 24M"),
        ("-f 400M:470M:1k -D 2 --direct-sampling i", "leave one out"),
        ("-f 400M:470M:1k -r 2M -s 3M", "leave one out"),
        ("-f 400M:470M:1k -w square", "choose from"),
        ("-f 400M:470M:1k -T", "no bias tee"),
        ("-f 400M:470M:1k wide.jpg", "end the name in .png"),
        ("-f 400M:470M:1k --json -", "cannot share stdout"),
    ],
)
def test_refusals(cli, scene, flags, message):
    status, out, err = cli("sweep", scene, "-1", *flags.split())
    assert status
    assert not out
    assert message in err


def test_a_recording_cannot_sweep(cli, tone):
    assert "cannot be retuned" in cli("sweep", tone[0], "-s", "1M", *ONCE).err


def test_a_dongle_is_picked_by_its_serial(cli):
    from sfft_sdr.drivers.simulator import load_scene
    from support.rtl_standin import rtlsdr_standin

    flags = ("-f", "433M:433.1M:1k", "-i", "0", "-1", "-s", "1.024M", "-g", "29.7", "-p", "3")
    with rtlsdr_standin(load_scene("noise")) as standin:
        assert cli("sweep", "rtlsdr", "-d", "absent", *flags).status == 1
        assert cli("sweep", "rtlsdr", "-d", "00000001", *flags).status == 0
        assert standin.dongle.settings["freq_correction"] == 3


def levels_of(out):
    return np.array([line.split(", ")[6:] for line in out.splitlines()], float).ravel()


def test_peak_hold_keeps_a_burst_that_the_mean_dilutes(cli, scene, monkeypatch):
    passes = []

    def tune(sweeper, tune=Sweeper.tune):
        """Passes of a second each, in only the first of which the carrier is on."""
        if not sweeper._average.frames % len(sweeper.plan.hops):
            if passes:
                source = sweeper._loop.source
                source.scene = replace(source.scene, emitters=())
            passes.append(None)
        tune(sweeper)

    monkeypatch.setattr(Sweeper, "tune", tune)
    monkeypatch.setattr(sweeper, "time", SimpleNamespace(monotonic=lambda: len(passes)))
    for flags, dbfs in (((), -40), (("-P",), -30)):
        passes.clear()
        _, out, err = cli("sweep", scene, "-f", "433.5M:434.5M:1k", "-i", 10, "-1", *flags)
        assert len(passes) == 10
        assert levels_of(out).max() == pytest.approx(dbfs, abs=0.5)
        assert float(err.split()[-1]) == pytest.approx(dbfs, abs=0.5)


@pytest.mark.parametrize(
    "flag", ["-F 9", "-F 0", "-O", "-t 4", "-s iir", "-w rectangle", "-w hamming", "-w youssef"]
)
def test_a_flag_without_a_meaning_here_says_so_in_a_line(cli, scene, flag):
    plain, (status, out, err) = (
        cli("sweep", scene, *ONCE),
        cli("sweep", scene, *ONCE, *flag.split()),
    )
    assert status == 0
    assert levels_of(out).tolist() == levels_of(plain.out).tolist()
    (line,) = [line for line in err.splitlines() if line.startswith("sfft-sdr:")]
    assert line.startswith(f"sfft-sdr: {flag[:2]} ")
    assert "has no effect: " in line


@pytest.mark.parametrize(("theirs", "ours"), [("-w blackman", "--window"), ("-r 2M", "-s")])
def test_a_flag_is_another_name_for_ours(cli, scene, theirs, ours):
    first, second, default = (
        levels_of(cli("sweep", scene, *ONCE, "--rbw", "off", *flags).out).tolist()
        for flags in (theirs.split(), (ours, theirs.split()[1]), ())
    )
    assert first == second != default


def test_the_forks_epoch_times_and_linear_levels(cli, scene):
    started = int(datetime.now().timestamp())
    out = cli("sweep", scene, *ONCE, "-EL").out
    seconds, device, low = out.split(", ")[:3]
    assert started <= int(seconds) <= datetime.now().timestamp()
    assert (device, low) == ("DEFAULT", "430000000")
    assert levels_of(out).max() == pytest.approx(1e-3, rel=0.1)


@pytest.mark.parametrize(
    ("flags", "branch"), [("-TD", 1), ("-D -T", 1), ("-T -D 2", 2), ("-T -D2", 2), ("-T -D 0", 0)]
)
def test_direct_sampling_and_the_bias_tee_reach_the_dongle(
    cli, tmp_path, monkeypatch, flags, branch
):
    from sfft_sdr.drivers.simulator import load_scene
    from support.rtl_standin import rtlsdr_standin

    seen, path = [], tmp_path / "out.csv"

    def sweep(*arguments, sweep=Sweeper.sweep, **options):
        seen.append(dict(standin.dongle.settings))
        return sweep(*arguments, **options)

    monkeypatch.setattr(Sweeper, "sweep", sweep)
    grid = ("-f", "26M:26.1M:1k", "-i", "0", "-1", "-r", "1.024M")
    with rtlsdr_standin(load_scene("noise")) as standin:
        assert cli("sweep", "rtlsdr", *grid, *flags.split(), path).status == 0
    assert [(each["direct_sampling"], each["bias_tee"]) for each in seen] == [(branch, 1)]
    assert path.exists()


@pytest.mark.parametrize(
    ("flags", "gain", "words"),
    [((), 29.7, "fixed at 29.7 dB"), (("-g", 0), 0, ""), (("-g", "auto"), "auto", "Automatic")],
)
def test_the_gain_is_fixed_unless_asked_and_is_stated(cli, flags, gain, words):
    from sfft_sdr.drivers.simulator import load_scene
    from support.rtl_standin import rtlsdr_standin

    grid = ("-f", "433M:433.1M:1k", "-i", "0", "-1", "-s", "1.024M", "--json")
    with rtlsdr_standin(load_scene("noise")):
        _, out, err = cli("sweep", "rtlsdr", *grid, *flags)
    assert json.loads(out)["gain"] == gain
    assert words in err


@pytest.mark.parametrize("flags", [(), ("-EL",)])
def test_a_saved_sweep_opens_with_its_levels(cli, scene, tmp_path, flags):
    from sfft_sdr.sweep.saved import read_survey

    path = tmp_path / "out.csv"
    cli("sweep", scene, *ONCE, *flags, path)
    survey = read_survey(path)
    assert (survey.low_hz, survey.step_hz, survey.sweeps) == (430e6, 1e3, 1)
    assert survey.newest == pytest.approx(levels_of(cli("sweep", scene, *ONCE).out), abs=0.006)


def test_an_interrupted_heatmap_shows_a_narrow_carrier_in_each_sweep(
    cli, scene, tmp_path, monkeypatch
):
    from matplotlib.image import imread

    def sweeps(sweeper, *_):
        first = sweeper.sweep(0)
        yield first
        yield replace(first, level_dbfs=first.level_dbfs[::-1])
        raise KeyboardInterrupt

    monkeypatch.setattr(sys.modules["sfft_sdr.cli.sweep"], "_sweeps", sweeps)
    with pytest.raises(KeyboardInterrupt):
        cli("sweep", scene, *ONCE[:-1], path := tmp_path / "wide.PNG")
    picture = imread(path)[..., :3]
    for height, hz in ((0.5, 433.92e6), (0.8, 432.08e6)):
        row = picture[int(height * len(picture)), : int(0.925 * picture.shape[1])]
        row = row[np.ptp(row, axis=1) > 0.1]  # The coloured part.
        assert 430e6 + 6e6 * row.sum(axis=1).argmax() / len(row) == pytest.approx(hz, abs=15e3)
