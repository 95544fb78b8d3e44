import socket
import threading
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from sfft_sdr.doctor.capture import check_source
from sfft_sdr.drivers.radio.device import LinkError
from sfft_sdr.drivers.radio.network import Server
from sfft_sdr.drivers.rtl import RtlTcpDevice, tcp
from sfft_sdr.drivers.source import SourceError, SourceOptions
from sfft_sdr.sensing.settings import Settings
from support.rtl_listening import SCENE, hear, tune
from support.rtl_standin import rtl_tcp_standin
from support.scripted_device import wait_until


@pytest.fixture
def standin():
    with rtl_tcp_standin(SCENE) as standin:
        yield standin


@pytest.fixture
def device(standin):
    with closing(RtlTcpDevice(standin.address)) as device:
        yield device


@contextmanager
def server_that_says(words):
    def serve():
        with listener.accept()[0] as client:
            client.sendall(words)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        yield f"127.0.0.1:{listener.getsockname()[1]}"
        thread.join()


def waits_to_send(address):
    """Whether the server's end of a connection is probing a receive window that is full."""
    port = f":{int(address.rpartition(':')[2]):04X}"
    rows = map(str.split, Path("/proc/net/tcp").read_text().splitlines())
    return any(row[1].endswith(port) and row[5].startswith("04:") for row in rows)


@pytest.mark.parametrize(
    ("address", "parts"),
    [("pi", ("pi", 1234)), ("127.0.0.1:7/", ("127.0.0.1", 7)), ("[::1]:99", ("::1", 99))],
)
def test_addresses(address, parts):
    assert Server.at("rtl_tcp", address, tcp.DEFAULT_PORT)[:2] == parts


@pytest.mark.parametrize("address", ["", ":1", "a:0", "a:65536", "a:b", "a/b", "u@a", "[", "a..b"])
def test_bad_addresses(address):
    with pytest.raises(SourceError, match="write rtl_tcp://HOST"):
        Server.at("rtl_tcp", address, tcp.DEFAULT_PORT)


def test_a_closed_port():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(LinkError, match=r"cannot connect.*refused"):
            RtlTcpDevice(f"127.0.0.1:{unused.getsockname()[1]}")


@pytest.mark.parametrize(
    ("words", "message", "may_pass"),
    [
        (b"SSH-2.0-OpenSSH\r\n", "not an rtl_tcp server", False),
        (b"?\n", "not an rtl_tcp server", False),
        (b"RTL0\0\0", "hung up", True),
        (b"", "hung up", True),
    ],
)
def test_a_wrong_greeting(words, message, may_pass):
    with server_that_says(words) as address, pytest.raises(SourceError, match=message) as raised:
        RtlTcpDevice(address)
    assert isinstance(raised.value, LinkError) == may_pass


def test_a_second_client_is_told_of_the_first_and_can_follow_it(standin, device, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(tcp, "ANSWER_SECONDS", 0.1)
        with pytest.raises(LinkError, match="one client at a time"):
            RtlTcpDevice(standin.address)
    hear(device, tune(device), 100.25e6)
    device.close()
    with closing(RtlTcpDevice(standin.address)) as second:
        hear(second, tune(second), 100.25e6)


def test_leaving_with_samples_queued_does_not_lock_the_server_up(standin, monkeypatch):
    """As after Ctrl-Z, but at a speed that fills the socket's buffers in a moment."""
    device = RtlTcpDevice(standin.address)
    tune(device)
    resumed, feed = threading.Event(), device._stream.feed
    monkeypatch.setattr(device._stream, "feed", lambda chunk: resumed.wait() * feed(chunk))
    standin.dongle.settings["testmode"] = 1  # The counter costs the least to make.
    standin.dongle.speed = 20
    wait_until(lambda: waits_to_send(standin.address))
    standin.dongle.settings["testmode"], standin.dongle.speed = 0, 1
    hang_up = device._hang_up
    monkeypatch.setattr(device, "_hang_up", lambda: (hang_up(), resumed.set()))
    device.close()
    with closing(RtlTcpDevice(standin.address)) as second:
        hear(second, tune(second), 100.25e6)


def test_direct_sampling_on_what_may_be_a_blog_v4_is_warned_of(caplog):
    with (
        rtl_tcp_standin(SCENE, tuner=6) as standin,
        closing(RtlTcpDevice(standin.address)) as device,
    ):
        tune(device, center_hz=7e6, direct_sampling="q")
    assert "hears nothing with direct sampling" in caplog.text


def test_a_server_that_is_slow_to_obey_lets_nothing_old_through(standin, device):
    hear(device, tune(device), 100.25e6)
    standin.dongle.setting_seconds = 0.2
    hear(device, tune(device, center_hz=434e6), 433.5e6)


def test_a_server_that_stops_confirming_is_not_trusted(standin, device, monkeypatch):
    tune(device)
    monkeypatch.setattr(tcp, "CONFIRM_SECONDS", 0.2)
    standin.dongle.ignores_testmode = True
    with pytest.raises(LinkError, match="did not confirm"):
        tune(device, center_hz=434e6)
    with pytest.raises(LinkError, match="did not confirm"):
        device.read(1)
    standin.drop()


class TestWithoutTestMode:
    @pytest.fixture(autouse=True)
    def imitation(self, standin, monkeypatch):
        standin.dongle.ignores_testmode = True
        monkeypatch.setattr(tcp, "CONFIRM_SECONDS", 0.3)
        monkeypatch.setattr(tcp, "PACING_SECONDS", 0.5)

    def test_it_works_with_one_warning_and_nothing_old(self, standin, device, caplog):
        hear(device, tune(device), 100.25e6)
        standin.dongle.setting_seconds = 0.3
        hear(device, tune(device, center_hz=434e6), 433.5e6)
        assert ["cannot confirm settings" in each for each in caplog.messages] == [True]

    def test_a_rate_that_it_ignores_is_an_error(self, standin, device):
        standin.dongle.refused.add(("sample_rate", 1_024_000))
        with pytest.raises(LinkError, match=r"MS/s instead of 1\.024"):
            tune(device, sample_rate=1.024e6)
        standin.drop()

    def test_a_counter_that_comes_late_is_not_taken_for_samples(self, standin, device):
        tune(device)
        standin.dongle.settings["testmode"] = 1
        with pytest.raises(LinkError, match="seconds late"):
            device.read(2**22)

    def test_doctor_reports_the_warning(self, standin):
        findings = check_source(standin.spec, SourceOptions(), Settings())
        assert any(each.verdict == "note" and "no test mode" in each.text for each in findings)


def test_a_link_too_slow_for_the_rate_is_an_error(standin, device, monkeypatch):
    tune(device)
    monkeypatch.setattr(tcp, "BACKLOG_SECONDS", 0.2)
    standin.dongle.speed = 0.3
    with pytest.raises(LinkError, match="behind: choose a lower sample rate"):
        device.read(2**22)
