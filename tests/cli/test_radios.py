import json
import re
import signal
import sys

import pytest

from sfft_sdr.drivers import SourceError, SourceOptions
from support.rigs import CARRIER_HZ, rig_of
from support.scripted_device import wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

TUNING = ["-f", "433.7M", "-s", "1.024M"]


@pytest.fixture
def rig(tmp_path):
    with rig_of("rtl_tcp", tmp_path) as rig:
        yield rig


@pytest.mark.parametrize("command", ["scan", "gui"])
def test_every_flag_reaches_the_source(cli, monkeypatch, command):
    given = []

    def refuse(spec, options):
        given.append(options)
        raise SourceError("enough")

    if command == "gui":
        monkeypatch.setattr("sfft_sdr.gui.display.require_qt", lambda: None)
        monkeypatch.setattr("sfft_sdr.session.session.open_spec", refuse)
    monkeypatch.setattr("sfft_sdr.batch.scans.open_spec", refuse)
    flags = ["-g", "-3.5dB", "-p", "-12", "--bandwidth", "1M", "--bias-tee", "--direct-sampling=q"]
    for arguments in (flags, ["-g", "Auto"], []):
        assert cli(command, "sim", *arguments).status == 1
    assert given == [
        SourceOptions(gain=-3.5, ppm=-12, bandwidth_hz=1e6, bias_tee=True, direct_sampling="q"),
        SourceOptions(gain="auto"),
        SourceOptions(),
    ]


def test_a_radio_is_scanned_as_text_and_as_json(cli, rig):
    out = cli("scan", rig.spec, *TUNING, "--frames", 1).out
    assert "100.0% transferred, 100.0% of the time observed" in out
    assert re.search(r"DC spike -3[45]\.\d dBFS", out)
    line = json.loads(cli("scan", rig.spec, *TUNING, "--frames", 1, "--json").out)
    assert [e["frequency_hz"] for e in line["emitters"]] == pytest.approx([CARRIER_HZ], abs=5)
    assert line["samples_used"] * 8 <= line["samples_transferred"] == line["n"]
    assert line["dc_dbfs"] == pytest.approx(-35, abs=0.2)


def test_clipping_is_told(cli, tmp_path):
    (tmp_path / "loud.cu8").write_bytes(bytes([255, 128]) * 65536)
    assert "50.0% clipping" in cli("scan", tmp_path / "loud.cu8", *TUNING).out


@pytest.mark.parametrize(
    ("arguments", "name"),
    [(["scan", "--json"], "SIGHUP"), (["gui"], "SIGTERM")],
    ids=["scan", "gui"],
)
def test_a_signal_turns_the_bias_tee_off(spawn, rig, arguments, name):
    settings, number = rig.standin.dongle.settings, getattr(signal, name)
    process = spawn(
        *arguments, rig.spec, *TUNING, "--bias-tee", env={"QT_QPA_PLATFORM": "offscreen"}
    )
    wait_until(lambda: settings["bias_tee"])
    process.send_signal(number)
    assert process.wait(timeout=60) == 128 + number
    wait_until(lambda: not settings["bias_tee"])


# Like a write to a full pipe, or a compilation that swallows the exception.
STUCK = """
import sys, time
from sfft_sdr.cli import process
from sfft_sdr.common.interrupts import interrupts_deferred
from sfft_sdr.drivers import SourceOptions, open_source
process.trap_interrupts()
with open_source(sys.argv[1], SourceOptions(bias_tee=True)), interrupts_deferred():
    print(flush=True)
    time.sleep(100)
"""


def test_a_forced_exit_turns_the_bias_tee_off(spawn, rig):
    settings = rig.standin.dongle.settings
    process = spawn(rig.spec, python=["-c", STUCK])
    process.stdout.readline()
    assert settings["bias_tee"]
    process.terminate()
    assert process.wait(timeout=60) == 143
    wait_until(lambda: not settings["bias_tee"])


def test_ctrl_c_ends_the_wait_for_a_lost_radio(spawn, finish, rig):
    process = spawn("scan", rig.spec, *TUNING, "--json")
    process.stdout.readline()
    rig.standin.drop()
    assert any(
        b"lost the radio" in line and line.count(b"127.0.0.1") == 1 for line in process.stderr
    )
    process.send_signal(signal.SIGINT)
    status, _, err = finish(process)
    assert (status, err) == (130, "Waiting for it to return.\n")
