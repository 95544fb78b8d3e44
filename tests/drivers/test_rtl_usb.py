import ctypes
import os
import subprocess
import sys
import time
from contextlib import closing
from types import SimpleNamespace

import pytest

from sfft_sdr.drivers.radio.device import LinkError
from sfft_sdr.drivers.rtl import RtlSdrDevice, stream, usb
from sfft_sdr.drivers.source import SourceError
from support.rtl_listening import SCENE, hear, tune
from support.rtl_standin import fresh_pyrtlsdr, rtlsdr_standin
from support.scripted_device import wait_until

INSTALL = r'pip install "\.\[rtlsdr\]"'
V4 = ("RTLSDRBlog", "Blog V4", "00000001")
V4L = ("RTLSDRBlog", "Blog V4L", "00000001")


@pytest.fixture
def dongle():
    with rtlsdr_standin(SCENE) as standin:
        yield standin.dongle


@pytest.fixture
def device(dongle):
    with closing(RtlSdrDevice("")) as device:
        yield device


@pytest.mark.parametrize("address", ["0", "00000001"])
def test_a_dongle_is_found_by_index_or_serial(dongle, address):
    with closing(RtlSdrDevice(address)) as device:
        assert device.name == f"RTL-SDR {address} (R820T)"


@pytest.mark.parametrize(("address", "kind"), [("1", "index"), ("1090", "serial"), ("²", "serial")])
def test_a_wrong_address_lists_the_dongles(dongle, address, kind):
    with pytest.raises(LinkError, match=rf"the {kind} .*rtlsdr:0 \(serial 00000001\)"):
        RtlSdrDevice(address)


def test_no_dongle(dongle):
    dongle.unplug()
    with pytest.raises(LinkError, match="no RTL-SDR was found"):
        RtlSdrDevice("")


def test_a_busy_dongle_stays_with_its_user(device):
    tuning = tune(device)
    with pytest.raises(LinkError, match=r"busy.*dvb_usb_rtl28xxu"):
        RtlSdrDevice("")
    hear(device, tuning, 100.25e6)


@pytest.mark.parametrize(("code", "remedy"), [(-3, "udev"), (-12, "Zadig"), (-99, "error -99")])
def test_a_failure_to_open_names_its_remedy(dongle, code, remedy):
    dongle.open_error = code
    with pytest.raises(LinkError, match=remedy):
        RtlSdrDevice("")


@pytest.mark.parametrize(
    ("settings", "call", "words"),
    [
        ({"center_hz": 1.2e9, "ppm": 5}, ("center_freq", 1_200_000_000), "frequency 1.2 GHz"),
        ({"sample_rate": 2.4e6}, ("sample_rate", 2_400_000), "sample rate 2.4 MS/s"),
        ({"gain": 28}, ("tuner_gain", 280), "gain 28 dB"),
        ({"bandwidth_hz": 1e6}, ("tuner_bandwidth", 1_000_000), "bandwidth 1 MHz"),
        ({"bias_tee": True}, ("bias_tee", 1), "bias tee"),
    ],
)
def test_a_refused_setting_is_named_and_tuning_back_works(dongle, device, settings, call, words):
    tuning = tune(device)
    dongle.refused.add(call)
    with pytest.raises(SourceError, match=f"refused the {words}") as raised:
        tune(device, **settings)
    assert not isinstance(raised.value, LinkError)
    hear(device, device.tune(tuning), 100.25e6)


def test_unplugging_is_not_taken_for_a_refusal(dongle, device):
    dongle.unplug()
    with pytest.raises(LinkError, match="unplugged"):
        tune(device)


def test_no_frame_spans_a_short_transfer(dongle, device):
    tuning = tune(device)
    hear(device, tuning, 100.25e6)
    dongle.short_transfers = 2
    block = hear(device, tuning, 100.25e6, n=2**19)
    assert block.skipped > block.discarded > 0


def test_endless_short_transfers_are_an_error(dongle, device, monkeypatch):
    monkeypatch.setattr(stream, "STALL_SECONDS", 0.3)
    dongle.short_transfers = 10**9
    tune(device)
    with pytest.raises(LinkError, match="4096 samples in a row"):
        device.read(4096)


def test_no_frame_spans_an_overflow(device, monkeypatch):
    tuning = tune(device)
    feed = stream.SampleStream.feed

    def feed_late_once(self, chunk):
        monkeypatch.undo()
        backlog = feed(self, chunk)
        time.sleep(0.7001)
        return backlog

    monkeypatch.setattr(stream.SampleStream, "feed", feed_late_once)
    block = hear(device, tuning, 100.25e6, n=1_100_000)
    assert block.skipped > block.discarded > 2**20


def test_a_wedged_library_neither_blocks_nor_loses_the_handle(dongle, device, monkeypatch):
    monkeypatch.setattr(usb, "STOP_SECONDS", 0.1)
    hear(device, tune(device), 100.25e6)
    dongle.wedged = True
    with pytest.raises(LinkError, match="has failed"):
        tune(device)
    device.close()
    assert dongle.owner
    dongle.wedged = False
    wait_until(lambda: not dongle.owner)


def test_only_a_blog_v4_reaches_the_short_waves(dongle):
    dongle.tuner = 6
    with closing(RtlSdrDevice("")) as device:
        assert device.limits(device.default_tuning).center_hz[0].low == 24e6
    dongle.strings = V4
    with closing(RtlSdrDevice("")) as device:
        assert device.limits(device.default_tuning).center_hz[0].low == 0.5e6
        hear(device, tune(device, center_hz=7e6), 7.2e6)


def test_a_blog_v4_is_refused_on_a_library_that_would_mistune_it():
    with rtlsdr_standin(SCENE, tuner=6, defines=("BEFORE_V4",)) as standin:
        standin.dongle.strings = V4
        with pytest.raises(SourceError, match="would tune wrongly"):
            RtlSdrDevice("")


def test_a_blog_v4_refuses_the_direct_sampling_that_would_deafen_it(dongle):
    dongle.tuner, dongle.strings = 6, V4
    with closing(RtlSdrDevice("")) as device:
        with pytest.raises(SourceError, match="hears nothing with direct sampling"):
            tune(device, center_hz=7e6, direct_sampling="q")
        hear(device, tune(device, center_hz=7e6), 7.2e6)


def test_a_blog_v4l_needs_a_library_that_knows_it(dongle):
    dongle.strings = V4L
    with pytest.raises(SourceError, match=r"Blog V4L.*would tune wrongly"):
        RtlSdrDevice("")


def test_a_blog_v4l_reaches_the_short_waves_on_such_a_library():
    with rtlsdr_standin(SCENE, defines=("WITH_V4L",)) as standin:
        standin.dongle.strings = V4L
        with closing(RtlSdrDevice("")) as device:
            assert device.limits(device.default_tuning).center_hz[0].low == 0.5e6


def test_a_tuner_that_does_not_lock_is_an_error(dongle, device):
    dongle.refused.add(("center_freq", 1_700_000_000))
    with pytest.raises(SourceError, match="may not lock"):
        tune(device, center_hz=1.7e9)


def test_a_library_that_fails_to_load_leaves_standard_output_clean(dongle, monkeypatch, capsys):
    """pyrtlsdrlib prints each failure, and pyrtlsdr then tries the system's library."""
    bundled = SimpleNamespace(load_librtlsdr=lambda: print("Could not load librtlsdr.dylib"))
    monkeypatch.setitem(sys.modules, "pyrtlsdrlib", bundled)
    RtlSdrDevice("").close()
    assert capsys.readouterr() == ("", "Could not load librtlsdr.dylib\n")


def test_an_old_library():
    with (
        rtlsdr_standin(SCENE, defines=("BEFORE_DITHERING",)),
        pytest.raises(SourceError, match=f"too old.*rtlsdr_set_dithering.*{INSTALL}"),
    ):
        RtlSdrDevice("")


def test_a_missing_library(monkeypatch):
    def absent(name):
        raise OSError(f"{name}: cannot open shared object file")

    monkeypatch.setattr(ctypes, "CDLL", absent)
    with fresh_pyrtlsdr({}), pytest.raises(SourceError, match=f"librtlsdr is missing.*{INSTALL}"):
        RtlSdrDevice("")


def test_a_missing_extra(monkeypatch):
    with fresh_pyrtlsdr({}):
        monkeypatch.setattr(sys, "path", [])
        with pytest.raises(SourceError, match=f"needs pyrtlsdr.*{INSTALL}"):
            RtlSdrDevice("")


def test_a_program_that_never_closes_the_dongle_still_ends():
    program = (
        "from sfft_sdr.drivers.rtl import RtlSdrDevice\n"
        "device = RtlSdrDevice('')\n"
        "device.tune(device.default_tuning)\n"
        "print(device.read(100).pairs.size)"
    )
    with rtlsdr_standin(SCENE) as standin:
        environment = os.environ | standin.environment
        output = subprocess.check_output(
            [sys.executable, "-c", program], env=environment, timeout=60
        )
    assert output == b"100\n"
