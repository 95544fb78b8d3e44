"""What differs between SoapySDR's modules, on models of them."""

import logging
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sfft_sdr.drivers import LinkError, SourceError, SourceOptions, Tuning, open_source
from sfft_sdr.drivers.soapy import SoapyDevice, stream
from sfft_sdr.drivers.soapy.handle import CORRUPTION, OVERFLOW, TIMEOUT
from support.soapy_modules import B200, Airspy, BladeRf, HackRf, Lime, SdrPlay, TimedAirspy

TUNING = Tuning(center_hz=100e6, sample_rate=2.5e6, gain=20)


@pytest.fixture(scope="module")
def plug():
    """Makes every driver's name open this model. Time counts for nothing, as models never wait."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sfft_sdr.drivers.soapy.device.load_library", lambda: None)
        patch.setattr(stream, "_POLL_SECONDS", 1e-3)
        patch.setattr(stream, "_SLACK_SECONDS", 1e9)

        def plug_in(model):
            patch.setattr("sfft_sdr.drivers.soapy.device.Handle", lambda *_: model)
            return model

        yield plug_in


def tuned(driver, tuning=TUNING):
    device = SoapyDevice(f"driver={driver}")
    device.tune(tuning)
    return device


def is_consecutive(block):
    return (np.diff(block.pairs) == 1).all()


@pytest.mark.parametrize(
    ("model", "full_scale", "rate", "gain"),
    [
        (HackRf, 128, 2e6, 32),
        (Airspy, 32768, 2.5e6, "auto"),
        (SdrPlay, 32768, 2e6, "auto"),
        (Lime, 32768, 2e6, 0),
    ],
)
def test_each_opens_with_no_options(plug, model, full_scale, rate, gain):
    plug(model())
    assert SoapyDevice("driver=any").sample_format.full_scale == full_scale
    with open_source("soapy:driver=any") as source:
        assert (source.center_hz, source.sample_rate, source.tuning.gain) == (100e6, rate, gain)


@pytest.mark.parametrize(
    ("native", "kind", "scale"), [(("CS12", 2048), "f", 1), (("CS16", 2048), "i", 2048)]
)
def test_twelve_bits_are_read_as_floats_if_packed(plug, native, kind, scale):
    plug(Lime()).native = native
    sample_format = SoapyDevice("driver=any").sample_format
    assert (sample_format.component.kind, sample_format.full_scale) == (kind, scale)


def test_a_hackrf_takes_any_rate_and_its_own_filter_is_no_warning(plug, caplog):
    caplog.set_level(logging.INFO, "sfft_sdr")
    plug(HackRf())
    with open_source("soapy:driver=hackrf", SourceOptions(sample_rate=2.4e6)) as source:
        assert (source.sample_rate, source.tuning.passband_hz) == (2.4e6, 1.75e6)
        with pytest.raises(SourceError, match=r"no automatic gain: .* from 0 dB to 116 dB"):
            source.retune(SourceOptions(gain="auto"))
    (record,) = caplog.records
    assert record.levelname == "INFO"
    assert "give a wider --bandwidth" in record.getMessage()


def test_a_failure_that_is_only_logged_is_a_refusal(plug):
    plug(HackRf()).unreachable_hz = 5e9
    with pytest.raises(SourceError, match=r"refuses .*Pipe error"):
        open_source("soapy:driver=hackrf", SourceOptions(center_hz=5e9))


def test_a_hackrf_s_bias_tee_comes_back_after_an_overflow(plug):
    model = plug(HackRf())
    device = tuned("hackrf", Tuning(center_hz=1e9, sample_rate=2e6, gain=20, bias_tee=True))
    model.faults = [None, OVERFLOW]
    device.read(1 << 18)
    assert (model.faults, model.settings["bias_tx"]) == ([], "true")


def test_an_airspy_s_rates_are_listed(plug):
    plug(Airspy())
    with pytest.raises(SourceError, match=r"give -s/--rate 2.5 MS/s or 10 MS/s$"):
        open_source("soapy:driver=airspy", SourceOptions(sample_rate=2.4e6))


def test_more_gain_is_less_reduction_on_an_sdrplay(plug):
    model = plug(SdrPlay())
    with open_source("soapy:driver=sdrplay", SourceOptions(gain=45)) as source:
        assert (source.tuning.gain, model.answers["getGain"]) == (45, 3)


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (0, "stopped sending"),
        (TIMEOUT, "stopped sending"),
        (-2, "error -2"),
        (OVERFLOW, "in a row"),
    ],
)
def test_a_stream_that_only_fails_is_a_lost_link(plug, monkeypatch, result, message):
    monkeypatch.setattr(stream, "STALL_SECONDS", 0.005)
    plug(Airspy()).faults = [result] * 100_000
    with pytest.raises(LinkError, match=message):
        tuned("airspy").read(4096)


@given(
    st.lists(st.sampled_from([None, None, OVERFLOW, CORRUPTION]), max_size=12),
    st.integers(2, 200_000),
)
def test_no_frame_spans_a_reported_loss(plug, faults, n):
    plug(Airspy()).faults = faults
    device = tuned("airspy")
    assert all(is_consecutive(device.read(n)) for _ in range(4))


@pytest.mark.parametrize(("driver", "kind"), [("lime", Lime), ("bladerf", BladeRf)])
@given(gap_at=st.integers(50_001, 120_000), n=st.integers(1000, 40_000))
def test_no_frame_spans_a_jump_in_the_timestamps(plug, driver, kind, gap_at, n):
    model = plug(kind())
    model.gap_at = gap_at
    device, blocks = tuned(driver), []
    while model.count < 200_000:
        blocks.append(device.read(n))
    assert all(map(is_consecutive, blocks))
    # Only that gap costs samples, besides the settling at the start.
    assert sum(block.discarded > 0 for block in blocks[1:]) <= 1
    device.tune(Tuning(center_hz=100e6, sample_rate=5e6, gain=20))


def test_a_lime_s_unknown_filter_is_no_passband(plug):
    plug(Lime())
    assert SoapyDevice("driver=lime").tune(TUNING).passband_hz is None


@pytest.mark.parametrize("rate", [20e6, 61.44e6])
def test_a_b200_takes_rates_above_its_present_clock(plug, rate):
    plug(B200())
    with open_source("soapy:driver=uhd,type=b200", SourceOptions(sample_rate=rate)) as source:
        assert source.sample_rate == rate


@pytest.mark.parametrize(("rate", "width"), [(2e6, 2e6), (40e6, 40e6), (61.44e6, 56e6)])
def test_a_bladerf_s_filter_follows_the_rate(plug, rate, width):
    model = plug(BladeRf())
    tuned("bladerf", replace(TUNING, sample_rate=rate))
    assert model.answers["getBandwidth"] == width


def test_a_bladerf_s_ring_outlasts_a_few_turns_of_other_threads(plug):
    model = plug(BladeRf())
    tuned("bladerf").read(1)
    assert model.ring / 61.44e6 > 0.02


@pytest.mark.parametrize("driver", ["airspy", "airspyhf"])
def test_an_airspy_s_hops_are_fresh_and_do_not_slow_down(plug, monkeypatch, driver):
    monkeypatch.setattr(stream, "time", model := plug(TimedAirspy()))
    device, discarded = tuned(driver), []
    for hop in range(30):
        model.now += 0.03
        device.tune(replace(TUNING, center_hz=101e6 + 2e6 * hop))
        tuned_at, block = model.now * TUNING.sample_rate, device.read(4096)
        assert block.pairs[0] > tuned_at
        discarded.append(block.discarded)
    assert max(discarded[20:]) <= max(discarded[1:5]) + model.transfer


def test_a_hackrf_has_the_gain_that_is_reported(plug):
    model, device = plug(HackRf()), SoapyDevice("driver=hackrf")
    for gain in range(117):
        assert device.tune(replace(TUNING, gain=gain)).gain == model.true_gain
        assert abs(model.true_gain - gain) <= 1


@pytest.mark.parametrize("from_git", [False, True])
@pytest.mark.parametrize("rate", [2e6, 8e6, 10e6, 20e6])
def test_a_hackrf_has_the_filter_that_is_reported(plug, from_git, rate):
    model = plug(HackRf())
    model.from_git = from_git
    tuning = SoapyDevice("driver=hackrf").tune(replace(TUNING, sample_rate=rate))
    assert tuning.passband_hz == model.filter_hz < rate


@pytest.mark.parametrize("place", ["", ",uri=usb:", ",hostname=127.0.0.1"])
def test_the_pluto_s_module_is_refused_as_it_always_searches(plug, place):
    plug(Lime())
    with pytest.raises(SourceError, match=r"searches the network.* give the source pluto"):
        SoapyDevice(f"driver=plutosdr{place}")
