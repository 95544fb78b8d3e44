"""What every source promises. docs/radios.md says how to run it on a real radio."""

import gc
import logging
import os
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

from sfft_sdr.common.units import format_hz
from sfft_sdr.drivers import SourceError, SourceOptions, open_source
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from support.rigs import CARRIER_DBFS, REPLAYS, STANDINS, rig_of
from support.scripted_device import wait_until

N = 1 << 15
RADIOS = [*STANDINS, "gather-tuner"]
HARDWARE = pytest.param("hardware", marks=pytest.mark.hardware)
HARDWARE_ALONE = pytest.param(["hardware"], marks=pytest.mark.hardware)
# Unequal, so that one's image is not mistaken for the other.
ABOVE, BELOW = 0.29, -0.17

every_source = pytest.mark.parametrize("kind", ["sim", "recording", *RADIOS, *REPLAYS, HARDWARE])
every_tuner = pytest.mark.parametrize("kind", ["sim", *RADIOS, HARDWARE])


@pytest.fixture
def rig(kind, tmp_path):
    with rig_of(kind, tmp_path) as rig:
        yield rig


@pytest.fixture
def side_by_side(kinds, tmp_path_factory):
    """Runs a check on several rigs at once, for those that mostly wait."""
    with ExitStack() as stack:
        rigs = [stack.enter_context(rig_of(kind, tmp_path_factory.mktemp(kind))) for kind in kinds]

        def run(check, *arguments):
            with ThreadPoolExecutor(len(rigs)) as pool:
                outcomes = {rig.kind: pool.submit(check, rig, *arguments) for rig in rigs}
            for kind, outcome in outcomes.items():
                if error := outcome.exception():
                    error.add_note(f"on {kind}")
                    raise error

        yield run


@pytest.fixture(scope="module")
def sensor():
    return Sensor(Settings(n=N, budget=0.125))


def centre_for(rig, side):
    """The centre that puts the carrier at this share of the rate from it."""
    return round(rig.carrier_hz - side * rig.options.sample_rate, -3)


def assert_only_this_tuning(rig, frame, center_hz):
    """Every part of the frame has the carrier where this centre puts it, by NumPy's FFT."""
    assert frame.info.center_hz == pytest.approx(center_hz, abs=5)
    x = frame.whole() - frame.whole().mean()
    cycles = (rig.carrier_hz - center_hz) / frame.info.sample_rate
    peaks = np.fft.fftfreq(256)[abs(np.fft.fft(x.reshape(-1, 256))).argmax(axis=1)]
    clock_error = 0 if rig.exact else 1e-4 * center_hz / frame.info.sample_rate
    assert abs(peaks - cycles).max() < 1 / 256 + clock_error
    if rig.exact:  # One old or missing sample would break the carrier's phase.
        assert abs(x[1:] - x[:-1] * np.exp(2j * np.pi * cycles)).max() < 0.06


@every_source
def test_a_carrier_is_reported_at_its_frequency_and_level(rig, sensor):
    heard = []
    for side in (ABOVE, BELOW):
        with rig.open(center_hz=centre_for(rig, side)) as source:
            frame = source.next_frame(sensor.request)
            reading = sensor.read(frame)
            assert_only_this_tuning(rig, frame, centre_for(rig, side))
        heard.append(max(reading.emitters, key=lambda emitter: emitter.power_dbfs))
        if rig.exact:
            assert len(reading.emitters) == 1
            assert heard[-1].frequency_hz == pytest.approx(rig.carrier_hz, abs=5)
            assert heard[-1].power_dbfs == pytest.approx(CARRIER_DBFS, abs=0.1)
            assert (reading.dc_dbfs is None) == (rig.kind in ("recording", *REPLAYS))
        assert reading.clipped == 0
    above, below = heard
    assert above.frequency_hz == pytest.approx(rig.carrier_hz, rel=1e-4)
    assert above.frequency_hz == pytest.approx(below.frequency_hz, rel=2e-6)
    assert above.power_dbfs == pytest.approx(below.power_dbfs, abs=3)


@every_source
def test_frames_are_accounted_for(rig, sensor):
    with rig.open() as source:
        readings = [sensor.read(source.next_frame(sensor.request)) for _ in range(3)]
    frames = [reading.frame for reading in readings]
    starts = [frame.start_sample for frame in frames]
    assert source.live == (rig.kind not in ("sim", "recording"))
    assert [frame.index for frame in frames] == [0, 1, 2]
    assert min(np.diff(starts)) >= N
    assert source.live or starts == [0, N, 2 * N]
    assert frames[-1].observed == pytest.approx(3 * N / (starts[-1] + N - starts[0]))
    for reading in readings:
        gathered = sum(request.positions.size for request in reading.requests)
        sent = gathered if rig.spec.startswith(REPLAYS) else N
        assert reading.samples_used <= gathered <= N / 8
        assert reading.samples_transferred == (sent if source.live else reading.samples_used)


@pytest.mark.parametrize("kinds", [["sim", *RADIOS], HARDWARE_ALONE], ids="-".join)
def test_no_frame_holds_samples_from_before_a_retune(side_by_side, sensor):
    side_by_side(retune_to_and_fro, sensor)


def retune_to_and_fro(rig, sensor):
    with rig.open(center_hz=centre_for(rig, ABOVE)) as source:
        source.next_frame(sensor.request)
        for side, pause in [(BELOW, 0), (ABOVE, 0), (BELOW, 3), (ABOVE, 0)]:
            time.sleep(pause if source.live else 0)
            source.retune(SourceOptions(center_hz=centre_for(rig, side)))
            for _ in range(2):
                frame = source.next_frame(sensor.request)
                assert_only_this_tuning(rig, frame, centre_for(rig, side))
        assert not source.live or frame.info.start_sample > 2.5 * frame.info.sample_rate


@every_tuner
def test_rate_and_size_change_while_running(rig, sensor):
    with rig.open(center_hz=centre_for(rig, ABOVE)) as source:
        before = source.next_frame(sensor.request).info
        source.retune(SourceOptions(sample_rate=2.048e6))
        frame = source.next_frame(Sensor(Settings(n=N // 2, budget=0.125)).request)
        assert (frame.whole().size, frame.info.sample_rate) == pytest.approx((N // 2, 2.048e6))
        assert frame.info.start_sample / 2.048e6 >= 0.999 * before.seconds
        assert_only_this_tuning(rig, frame, centre_for(rig, ABOVE))


@every_tuner
def test_a_setting_out_of_range_is_refused_with_the_range(rig, sensor):
    shown = {"center_hz": format_hz, "sample_rate": lambda hz: format_hz(hz, "S/s")}
    if rig.kind != "sim":
        shown["gain"] = "{:g} dB".format
    with rig.open() as source:
        before, limits = source.tuning, source.limits
        for key, show in shown.items():
            low, high = getattr(limits, key)[0].low, getattr(limits, key)[-1].high
            for value in (low - 1, high + 1):
                with pytest.raises(SourceError, match=f"from {show(low)} to.* {show(high)}$"):
                    source.retune(SourceOptions(**{key: value}))
        assert source.tuning == before
        assert source.next_frame(sensor.request).info.center_hz == before.center_hz
    with pytest.raises(SourceError, match=r"out of range .* from .* to "):
        rig.open(sample_rate=1e12)


@pytest.mark.parametrize("kind", ["sim", "recording", "gather"])
@pytest.mark.parametrize(
    "setting",
    [{"gain": 0}, {"gain": "auto"}, {"ppm": 1}, {"bandwidth_hz": 1e6}, {"bias_tee": True}],
    ids=str,
)
def test_a_radios_setting_is_not_ignored_elsewhere(rig, setting):
    with pytest.raises(SourceError, match=r"has no .* setting: leave out -"):
        rig.open(**setting)


@pytest.mark.parametrize("kind", ["recording"])
def test_a_recording_refuses_to_retune(rig):
    with rig.open() as source, pytest.raises(SourceError, match="cannot be retuned"):
        source.retune(SourceOptions(center_hz=1e6))


@pytest.mark.parametrize("kind", ["pluto", "rtlsdr"])
def test_a_missing_extra_is_named_with_its_install_command(rig, kind, monkeypatch):
    for module in ("adi", "iio", "rtlsdr"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(SourceError, match=rf"pip install .*\[{kind}\]"):
        open_source(rig.spec)


@pytest.mark.parametrize("kinds", [RADIOS], ids="-".join)
def test_sensing_resumes_after_a_stall_and_a_drop(side_by_side, sensor, caplog):
    caplog.set_level(logging.INFO, "sfft_sdr")
    side_by_side(stall_and_drop, sensor, caplog)


def stall_and_drop(rig, sensor, caplog):
    def told():
        """The levels of the messages that name this radio, and do so once."""
        address = source.name.removeprefix("pluto:").partition(" (")[0]
        return [each.levelname for each in caplog.records if each.getMessage().count(address) == 1]

    def sense_until_told(messages):
        while len(told()) < messages and source.next_frame(sensor.request):
            pass

    def first_after_the_outage(count):
        sense_until_told(2 * count)
        source.drop_backlog()
        return source.next_frame(sensor.request)

    center_hz = centre_for(rig, BELOW)
    with ThreadPoolExecutor() as pool, rig.open(center_hz=centre_for(rig, ABOVE)) as source:
        source.retune(SourceOptions(center_hz=center_hz, gain=20.7))
        tuning = source.tuning
        source.next_frame(sensor.request)
        for count, fault in enumerate([rig.standin.stall, rig.standin.drop], 1):
            fault()
            # A gathering device is silent while no frame is taken, so only a taker misses it.
            sensing = pool.submit(sense_until_told, 2 * count if rig.kind == "gather-tuner" else 0)
            wait_until(lambda: told()[-1:] == ["WARNING"])
            rig.standin.restore()
            sensing.result(timeout=60)
            frame = pool.submit(first_after_the_outage, count).result(timeout=60)
            assert_only_this_tuning(rig, frame, center_hz)
            assert source.tuning == tuning
            assert told() == ["WARNING", "INFO"] * count


def held_resources():
    """Counted by the kernel, which also knows the threads of C libraries."""
    gc.collect()
    return [len(list(Path(f"/proc/{os.getpid()}", kind).iterdir())) for kind in ("task", "fd")]


@pytest.mark.skipif(sys.platform != "linux", reason="counts in /proc")
@pytest.mark.parametrize("kinds", [RADIOS, HARDWARE_ALONE], ids="-".join)
def test_opening_and_closing_leaks_nothing(side_by_side):
    request = Sensor(Settings(n=2048, budget=0.125)).request
    before, threads = held_resources(), set(threading.enumerate())
    side_by_side(open_and_close, request)
    # A stand-in lets go of its own ends a moment later.
    wait_until(lambda: all(np.less_equal(held_resources(), before)))
    assert set(threading.enumerate()) <= threads


def open_and_close(rig, request):
    for cycle in range(200 if rig.exact else 10):
        with rig.open() as source:
            # Most cycles close at once, because a frame has to wait for the tuner to settle.
            assert cycle % 10 or source.next_frame(request).info.n == request.n
