"""What holds for a dongle both on USB and behind rtl_tcp."""

import os
import threading
import time
from contextlib import ExitStack, closing

import pytest

from sfft_sdr.drivers.radio.device import LinkError
from sfft_sdr.drivers.rtl import RtlSdrDevice, RtlTcpDevice, stream
from support.rtl_listening import SCENE, hear, tune
from support.rtl_standin import rtl_tcp_standin, rtlsdr_standin
from support.scripted_device import wait_until

KINDS = {"usb": (rtlsdr_standin, RtlSdrDevice), "tcp": (rtl_tcp_standin, RtlTcpDevice)}


@pytest.fixture(params=KINDS)
def plug_in(request):
    """A function that gives a stand-in and an open device."""
    make_standin, make_device = KINDS[request.param]
    with ExitStack() as stack:

        def plug_in(**options):
            standin = stack.enter_context(make_standin(SCENE, **options))
            return standin, stack.enter_context(closing(make_device(standin.address)))

        yield plug_in


def test_every_retune_gives_only_the_new_tone(plug_in):
    _, device = plug_in()
    for center, rate, gain, tone in [
        (100e6, 2.048e6, "auto", 100.25e6),
        (433.92e6, 2.4e6, 20, 433.5e6),
        (100.3e6, 250e3, 49.6, 100.25e6),
        (433.3e6, 1e6, 0, 433.5e6),
    ]:
        tuning = tune(device, center_hz=center, sample_rate=rate, gain=gain)
        first = hear(device, tuning, tone)
        assert first.skipped >= first.discarded > 0


def test_a_large_frame_is_contiguous(plug_in):
    _, device = plug_in()
    hear(device, tune(device), 100.25e6, n=600_001)


def test_settings_reach_the_dongle_and_come_back_as_they_came_out(plug_in):
    standin, device = plug_in(clock_ppm=-40)
    tuning = tune(device, center_hz=433.92e6 + 0.4, sample_rate=1e6, gain=20, ppm=-40.2)
    assert (tuning.center_hz, tuning.gain, tuning.ppm) == (433.92e6, 19.7, -40)
    assert tuning.sample_rate == pytest.approx(1_000_000.026491, abs=1e-6)  # As rtl_test prints.
    expected = {"tuner_gain_mode": 1, "tuner_gain": 197, "freq_correction": -40, "bias_tee": 0}
    assert expected.items() <= standin.dongle.settings.items()
    assert "offset_tuning" not in standin.dongle.settings
    assert device.tune(tuning) == tuning
    hear(device, tuning, 433.5e6)


def test_direct_sampling_goes_on_and_off_and_the_gain_survives(plug_in):
    standin, device = plug_in()
    tune(device, gain=28)
    direct = tune(device, gain=28, center_hz=7e6, direct_sampling="q")
    assert device.limits(direct).center_hz == ((0, 28.8e6),)
    assert standin.dongle.settings["direct_sampling"] == 2
    hear(device, direct, 7.2e6)
    hear(device, tune(device, gain=28), 100.25e6)
    assert standin.dongle.settings["tuner_gain"] == 280


def test_the_bias_tee_is_off_unless_asked_for_and_after_closing(plug_in):
    standin, device = plug_in()
    settings = standin.dongle.settings
    settings.update(bias_tee=1, testmode=1)  # As a program that crashed may leave them.
    hear(device, tune(device), 100.25e6)
    assert settings["bias_tee"] == 0
    tune(device, bias_tee=True)
    assert settings["bias_tee"] == 1
    standin.dongle.setting_seconds = 0.1
    device.interrupt()
    device.close()
    assert settings["bias_tee"] == 0


def test_limits_follow_the_tuner(plug_in):
    _, device = plug_in(tuner=1)
    limits = device.limits(device.default_tuning)
    assert "E4000" in device.name
    assert limits.center_hz == ((52e6, 1100e6), (1250e6, 2200e6))
    assert (limits.gain, len(limits.gain_steps)) == (((-1, 42),), 14)
    assert bool(limits.bandwidth_hz) == isinstance(device, RtlSdrDevice)


def test_an_unknown_tuner_is_refused(plug_in):
    with pytest.raises(LinkError, match="no known tuner"):
        plug_in(tuner=0)


@pytest.mark.parametrize(
    ("fault", "message"), [("stall", "stopped sending"), ("drop", "unplugged|has ended")]
)
def test_a_fault_is_reported_and_a_new_connection_works(plug_in, monkeypatch, fault, message):
    standin, device = plug_in()
    hear(device, tune(device), 100.25e6)
    with monkeypatch.context() as patch:
        patch.setattr(stream, "STALL_SECONDS", 0.3 if fault == "stall" else 5)
        getattr(standin, fault)()
        with pytest.raises(LinkError, match=message):
            device.read(2**20)
    with pytest.raises(LinkError, match=message):
        tune(device)
    device.close()
    standin.restore()
    with closing(type(device)(standin.address)) as again:
        hear(again, tune(again, center_hz=434e6), 433.5e6)


def test_interrupt_ends_a_waiting_read(plug_in):
    _, device = plug_in()
    tune(device)
    timer = threading.Timer(0.05, device.interrupt)
    timer.start()
    for n in (2**24, 1):
        with pytest.raises(LinkError, match="was stopped"):
            device.read(n)
    timer.join()


def test_a_closed_device_is_not_tuned(plug_in):
    _, device = plug_in()
    device.close()
    with pytest.raises(LinkError):
        tune(device)


def test_cycles_leak_nothing(plug_in):
    def resources():
        return threading.active_count(), len(os.listdir("/proc/self/fd"))  # noqa: PTH208

    standin, device = plug_in(default_transfer=2**13)
    device.close()
    before = resources()
    for _ in range(20):
        with closing(type(device)(standin.address)) as again:
            tune(again)
    wait_until(lambda: resources() == before)


def test_nothing_old_follows_a_retune_after_a_pause_of_three_seconds():
    with ExitStack() as stack:
        devices = []
        for make_standin, make_device in KINDS.values():
            standin = stack.enter_context(make_standin(SCENE, default_transfer=2**18))
            devices.append(stack.enter_context(closing(make_device(standin.address))))
            hear(devices[-1], tune(devices[-1]), 100.25e6)
        time.sleep(3)
        for device in devices:
            assert hear(device, tune(device, center_hz=434e6), 433.5e6).skipped > 0
