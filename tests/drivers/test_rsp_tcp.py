"""SDRplay's imitation of rtl_tcp."""

import math
import time
from collections import deque
from contextlib import closing, contextmanager

import pytest

from sfft_sdr.drivers import LinkError, SourceError, SourceOptions, open_source
from sfft_sdr.drivers.rtl import RtlTcpDevice, sdrplay, tcp
from sfft_sdr.drivers.tuning import Span
from support.rsp_standin import RSP1, rsp_tcp_standin
from support.rtl_listening import SCENE, hear, tune
from support.scripted_device import wait_until


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(tcp, "OBEYING_SECONDS", 0.2)
    monkeypatch.setattr(tcp, "PACING_SECONDS", 0.001)
    monkeypatch.setattr(tcp, "_PACE_TOLERANCE", math.inf)


@contextmanager
def connected(**options):
    with (
        rsp_tcp_standin(SCENE, **options) as standin,
        closing(RtlTcpDevice(standin.address)) as device,
    ):
        yield standin, device


@pytest.mark.parametrize(("extended", "bits"), [(True, 8), (True, 16), (False, 8)])
def test_a_tone_keeps_its_side_and_level(extended, bits):
    with connected(extended=extended, bits=bits) as (_, device):
        hear(device, tune(device, center_hz=7.18e6, sample_rate=200e3), 7.2e6)


@pytest.mark.parametrize("extended", [True, False])
def test_the_limits_are_not_those_of_an_r820t(extended):
    with connected(extended=extended) as (_, device):
        limits = device.limits(device.default_tuning)
    assert limits.center_hz == (Span(1e3, 2e9),)
    assert limits.sample_rate == (Span(31_250, 10e6),)
    assert (limits.direct_sampling, limits.bias_tee) == (False, True)


def test_a_model_without_a_bias_tee_says_so():
    with (
        rsp_tcp_standin(SCENE, model=RSP1) as standin,
        pytest.raises(SourceError, match=r"\(RSP1\) has no bias tee"),
    ):
        open_source(standin.spec, SourceOptions(bias_tee=True))


def test_the_filter_that_the_server_chooses_is_reported(caplog):
    with (
        rsp_tcp_standin(SCENE) as standin,
        open_source(standin.spec, SourceOptions(sample_rate=1e6)) as source,
    ):
        assert (source.sample_rate, source.tuning.passband_hz) == (1e6, 600e3)
    assert "600 kHz of the 1 MHz" in caplog.text


def test_a_fixed_gain_stops_the_agc_until_it_is_asked_for():
    with connected() as (standin, device):
        tune(device, sample_rate=600e3, gain=28)
        tune(device, sample_rate=600e3, gain=28, center_hz=434e6)
        wait_until(lambda: standin.center_hz == 434e6)
        assert (standin.gain, standin.agc) == (280, False)
        tune(device, sample_rate=600e3, center_hz=434e6)
        wait_until(lambda: standin.agc)


def test_a_gain_that_cannot_be_fixed_is_refused():
    with connected(extended=False) as (_, device), pytest.raises(SourceError, match="with -E"):
        tune(device, sample_rate=600e3, gain=28)


@pytest.mark.parametrize("extended", [True, False])
def test_automatic_gain_outlasts_a_retune_of_an_old_server(extended):
    with connected(extended=extended, agc=False) as (standin, device):
        tune(device, sample_rate=600e3)
        tune(device, sample_rate=600e3, center_hz=434e6)
        wait_until(lambda: standin.center_hz == 434e6 and standin.agc)


@pytest.mark.parametrize("rate", [990_001, 2_600_003])
def test_no_frame_spans_what_the_short_queue_drops(rate):
    """The server decimates at both rates, so it drops samples after less than this pause."""
    with connected() as (standin, device):
        tuning = tune(device, sample_rate=rate)
        device.read(1)
        standin.pause = 0.15
        hear(device, tuning, 100.25e6, n=2**17)


def test_a_gap_is_noticed_though_the_samples_after_it_come_in_one_piece(monkeypatch):
    receive = tcp.RtlTcpDevice._receive

    def receive_in_bulk(device):
        """As a reader that is itself held up for a moment, once the server goes on."""
        began, chunk = time.monotonic(), receive(device)
        if time.monotonic() - began > 0.1:
            while len(chunk) < 2 * 90_000 and (more := receive(device)):
                chunk += more
        return chunk

    monkeypatch.setattr(tcp.RtlTcpDevice, "_receive", receive_in_bulk)
    test_no_frame_spans_what_the_short_queue_drops(990_001)


def delivered(speed_at, buffered, seconds=6.0):
    """The numbers of the packets that the watch passes, and those that follow a gap.

    The server queues 500 packets and then drops the oldest. The network holds `buffered` more, and
    at each time carries `speed_at(time)` times as much as the receiver makes.
    """
    rate, size = 2_016_000, 1008
    watch, queue, network = sdrplay.QueueWatch(rate, 0.0), deque(maxlen=500), deque()
    passed, after_gaps, last, credit = [], [], -1, 0.0
    for made in range(int(seconds * rate / size)):
        now = (made + 1) * size / rate
        queue.append(made)
        credit = credit % 1 + speed_at(now)
        while queue and len(network) < buffered + int(credit):
            network.append(queue.popleft())
        for _ in range(min(int(credit), len(network))):
            packet = network.popleft()
            after_gaps += [packet] * (packet != last + 1)
            passed += [packet] * (not watch.arrive(size, now))
            last = packet
    return passed, after_gaps


@pytest.mark.parametrize("buffered", [0, 1000])
@pytest.mark.parametrize(("speed", "slow_until"), [(0, 2), (0.5, 3), (0.7, 4)])
def test_no_gap_is_passed_however_slow_the_link_and_the_stream_resumes(speed, slow_until, buffered):
    passed, after_gaps = delivered(lambda now: speed if 1 < now < slow_until else 3, buffered)
    assert after_gaps
    assert not set(after_gaps).intersection(passed)
    assert passed[-2000:] == list(range(10_000, 12_000))


def test_a_link_that_is_always_a_little_too_slow_passes_no_gap():
    passed, after_gaps = delivered(lambda now: 0.98, 0, seconds=15)
    assert after_gaps
    assert passed == list(range(len(passed)))


def test_delays_that_the_queue_can_hold_cost_nothing():
    passed, _ = delivered(lambda now: 0 if 0.1 < now % 0.5 < 0.28 else 3, 0)
    assert passed == list(range(12_000))


def test_16_bits_that_are_not_announced_are_refused(monkeypatch):
    monkeypatch.setattr(tcp, "PACING_SECONDS", 0.5)
    monkeypatch.setattr(tcp, "_PACE_TOLERANCE", 0.1)
    with (
        connected(extended=False, bits=16) as (_, device),
        pytest.raises(LinkError, match="start it with -E"),
    ):
        tune(device, sample_rate=300e3)


def test_an_unknown_sample_format_is_refused():
    with pytest.raises(SourceError, match="unknown sample format"), connected(bits=24):
        pass
