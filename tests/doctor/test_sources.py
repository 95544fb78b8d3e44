import re
from dataclasses import replace

import numpy as np
import pytest

from sfft_sdr.sensing.sensor import Sensor
from support import pluto_model
from support.pluto_bench import SCENE
from support.pluto_standin import pluto_standin
from support.rtl_standin import rtl_tcp_standin, rtlsdr_standin

TUNING = ("-f", "915M", "-s", "2.048M", "-n", 16384)


@pytest.fixture
def pluto():
    with pluto_standin(SCENE) as standin:
        yield standin


@pytest.mark.parametrize("radio", [pluto_standin, rtlsdr_standin, rtl_tcp_standin])
def test_each_radio_is_compared_with_the_full_fft(doctor, radio):
    with radio(SCENE) as standin:
        status, report = doctor(standin.spec, *TUNING)
    assert status == 0, report
    mhz, level = re.search(r"strongest emitter (\S+) MHz at (\S+) dBFS", report).groups()
    assert float(mhz) == pytest.approx(915.1, abs=1e-4)
    assert float(level) == pytest.approx(-20, abs=0.3)
    assert "ok    against full FFT   coverage 100.0%, recall 100.0%" in report


def test_nothing_is_sent_without_the_flag(doctor, pluto):
    assert doctor(pluto.spec, *TUNING)[0] == 0
    assert pluto.model.transmissions == []


def test_loopback_recovers_its_tones_and_restores_the_radio(doctor, pluto):
    status, report = doctor(pluto.spec, "--loopback", *TUNING)
    assert status == 0, report
    assert "3 of 3 tones recovered" in report
    assert "sent at -30 dBFS: read at -30.0 dBFS" in report
    (sent,) = pluto.model.transmissions
    assert (sent[pluto_model.TX_GAIN], sent[pluto_model.LOOPBACK]) == (-89.75, 1)
    assert pluto.model.settings == pluto_model.AT_POWER_ON


@pytest.mark.parametrize(
    "damage", [lambda iq: iq[:, ::-1], lambda iq: iq // 2], ids=["swapped", "halved"]
)
def test_loopback_notices_damaged_tones(doctor, pluto, damage):
    send = pluto.model.transmit
    pluto.model.transmit = lambda data: send(
        damage(np.frombuffer(data, "<i2").reshape(-1, 2)).tobytes()
    )
    status, report = doctor(pluto.spec, "--loopback", *TUNING)
    assert status == 1
    assert "FAIL  loopback           0 of 3 tones" in report
    assert pluto.model.settings == pluto_model.AT_POWER_ON


@pytest.mark.parametrize("source", [(), ("sim",), ("rtlsdr",)])
def test_loopback_is_for_a_pluto_only(doctor, source):
    status, message = doctor(*source, "--loopback")
    assert status == 2
    assert "only a Pluto" in message


def test_a_lost_radio_fails_instead_of_being_waited_for(doctor, pluto):
    pluto.on_command = lambda command: command.startswith("READBUF") and pluto.drop()
    status, report = doctor(pluto.spec, *TUNING)
    assert status == 1
    assert "FAIL  source             lost the radio: the Pluto at" in report
    assert "Waiting" not in report


def test_constant_samples_fail(doctor, tmp_path):
    np.full(2**16, 127, np.uint8).tofile(tmp_path / "dead.cu8")
    status, report = doctor(tmp_path / "dead.cu8", *TUNING)
    assert status == 1
    assert "the samples never change" in report


def test_a_sparse_result_that_is_wrong_fails(doctor, pluto, monkeypatch):
    measure = Sensor.measure

    def shifted(self, frame, **options):
        measured = measure(self, frame, **options)
        lines = measured.lines
        return replace(measured, lines=lines._replace(bins=(lines.bins + 50) % self.n))

    monkeypatch.setattr(Sensor, "measure", shifted)
    status, report = doctor(pluto.spec, *TUNING)
    assert status == 1
    assert "FAIL  against full FFT   coverage 0.0%, recall 0.0%" in report


def test_the_report_names_neither_home_nor_user(doctor, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("LOGNAME", "someone")
    status, report = doctor(tmp_path / "Someone_1.cu8")
    assert status == 1
    assert "~/USER_1.cu8" in report
    assert str(tmp_path) not in report


def test_a_fault_of_the_program_is_reported_with_its_traceback(doctor, monkeypatch):
    def broken(*_, **__):
        raise ValueError("shapes differ")

    monkeypatch.setattr(Sensor, "measure", broken)
    status, report = doctor("sim:tones")
    assert status == 1
    assert re.search(r"(?s)Traceback.*in broken.*ValueError: shapes differ.*as a bug", report)


def test_offsets_apply_to_the_signal(doctor):
    _, report = doctor("sim:tones", "--frequency-offset", "9750M", "--level-offset", "-30")
    found = re.search(r"strongest emitter \S+ GHz at (\S+) dBFS \((\S+) dB\)", report)
    assert float(found[2]) == pytest.approx(float(found[1]) - 30, abs=0.11)
