import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from sfft_sdr.drivers import SourceOptions, open_source
from sfft_sdr.drivers.pluto import PlutoDevice, connection
from sfft_sdr.drivers.pluto.kernel_queue import KernelQueue
from sfft_sdr.drivers.tuning import Span
from sfft_sdr.sweep.grid import Grid
from sfft_sdr.sweep.hops import plan_hops
from support import pluto_bench
from support import pluto_model as radio
from support.pluto_bench import HEARD_HERE, HEARD_THERE, HERE, THERE, N, hears, lines

standin, device = pluto_bench.standin, pluto_bench.device


@pytest.mark.parametrize(("gain", "actual"), [("auto", "auto"), (-1, -1), (40.4, 40), (73, 73)])
def test_tones_keep_their_frequency_and_level(device, standin, gain, actual):
    assert device.tune(replace(HERE, gain=gain)) == replace(HERE, gain=actual)
    assert hears(device, HEARD_HERE)
    assert standin.model.settings[radio.GAIN_MODE] == (
        "slow_attack" if gain == "auto" else "manual"
    )


def test_rates_on_both_sides_of_each_filter(device, standin):
    standin.model.widest_filter = 56_000_000
    for rate in (1_024_000, 61_440_000, 640_000, 25_600_000, 2_048_000):
        assert device.tune(replace(HERE, sample_rate=np.float64(rate))).sample_rate == rate
        assert hears(device, HEARD_HERE, n=rate // 2000)
        assert standin.model.settings[radio.BANDWIDTH] == min(rate, 56_000_000)


def test_settings_do_not_creep_and_the_filter_is_not_reloaded(device, standin):
    standin.log.clear()
    wanted = replace(HERE, center_hz=433_920_001.0, bandwidth_hz=1e6)
    assert device.tune(device.tune(wanted)) == replace(wanted, passband_hz=1e6)
    assert standin.model.settings[radio.BANDWIDTH] == 1_000_000
    assert not [command for command in standin.log if radio.FIR in command]


@pytest.mark.parametrize(("widest", "cure"), [(20, "fw_setenv attr_val ad9364"), (56, "56 MS/s")])
def test_a_filter_narrower_than_the_band_is_reported_once(standin, caplog, widest, cure):
    standin.model.widest_filter = widest * 10**6
    with open_source(standin.spec) as source:
        assert (source.tuning.passband_hz, caplog.messages) == (None, [])
        source.retune(SourceOptions(sample_rate=61.44e6))
        source.retune(SourceOptions(center_hz=2.44e9))
        assert source.tuning.passband_hz == widest * 1e6
        (message,) = caplog.messages
        assert f"{widest} MHz of the 61.44 MHz" in message
        assert cure in message
        assert ("ad9364" in message) == (widest == 20)
        source.retune(SourceOptions(sample_rate=10e6))
        assert source.tuning.passband_hz is None


def test_a_bandwidth_that_the_radio_cuts_is_reported(standin, caplog):
    with open_source(standin.spec, SourceOptions(sample_rate=40e6, bandwidth_hz=30e6)) as source:
        assert (source.tuning.bandwidth_hz, source.tuning.passband_hz) == (20e6, 20e6)
    assert "ad9364" in caplog.text


def test_a_filter_that_the_user_chose_is_no_warning(standin, caplog):
    caplog.set_level("INFO", "sfft_sdr")
    with open_source(f"{standin.spec},tx=off", SourceOptions(bandwidth_hz=5e6)) as source:
        assert source.tuning.passband_hz == 5e6
    assert [(each.levelname, "5 MHz" in each.message) for each in caplog.records] == [
        ("INFO", True)
    ]


def test_a_sweep_reads_only_what_the_filter_passes(device):
    tuning = device.tune(replace(HERE, sample_rate=61.44e6))
    grid = Grid(800 * 10**6, 10**9, 10**6)
    plan = plan_hops("pluto", tuning, device.limits(tuning), grid, 2**16, crop=0)
    assert 9e6 < plan.reach * plan.bin_hz <= 10e6


def test_limits_are_the_radios_own(standin):
    standin.model.lo_range = (70_000_000, 6_000_000_000)
    # This filter makes the radio publish half its top rate.
    standin.model.fir_decimation, standin.model.settings[radio.FIR_ON] = 4, 1
    with closing(PlutoDevice(standin.uri)) as device:
        limits = device.limits(HERE)
        assert limits.center_hz == (Span(70e6, 6e9),)
        assert limits.sample_rate == (Span(521e3, 61.44e6),)
        assert limits.bandwidth_hz == (Span(200e3, 56e6),)
        for center in (70e6, 1.3e9, 1.31e9, 4e9, 6e9):
            tuning = replace(HERE, center_hz=center)
            for gain in device.limits(tuning).gain[0]:
                assert device.tune(replace(tuning, gain=gain)).gain == gain
            assert device.limits(tuning).gain == (standin.model.ranges()[radio.GAIN],)


def test_the_standin_serves_stale_blocks_to_a_naive_client(standin):
    import adi

    pluto = adi.Pluto(standin.uri)
    pluto.sample_rate, pluto.rx_buffer_size = 4_096_000, N
    pluto.rx()
    pluto.rx_lo = 915_000_000
    peaks = [abs(np.fft.fft(pluto.rx())).argmax() for _ in range(4)]
    pluto.rx_destroy_buffer()
    del pluto
    assert peaks == [700, 700, 700, 100]


def test_no_block_is_from_before_a_retune(device):
    for tuning, heard in [(THERE, HEARD_THERE), (HERE, HEARD_HERE)] * 2:
        device.tune(tuning)
        assert hears(device, heard)
        assert hears(device, heard)


def test_a_pause_leaves_a_gap_only_behind_the_radios_queue(device, standin, monkeypatch):
    starts, samples = [], standin.model.samples
    monkeypatch.setattr(standin.model, "samples", lambda *a: starts.append(a[1]) or samples(*a))
    device.read(N)
    time.sleep(0.1)
    queued = standin.model.kernel_buffers
    *before, after = [device.read(N).skipped for _ in range(queued)]
    gaps = np.diff(starts) * HERE.sample_rate - N
    assert before == [0] * (queued - 1) == list(gaps[:-1].round())
    assert min(after, gaps[-1]) >= 0.1 * HERE.sample_rate - queued * N


@pytest.mark.parametrize(("transfer", "observed"), [(0.5, 1), (4, 0.25)])
def test_the_queue_counts_what_a_slow_link_loses_and_nothing_else(transfer, observed):
    now, size, skipped = 0.0, 1 << 19, []
    queue = KernelQueue(lambda: now)
    queue.open(size, rate=size)
    for number in range(1, 20_000):
        queue.ask()
        now = max(now, number * 1.0001) + transfer  # The radio's clock is slow.
        skipped.append(queue.arrive(size))
    assert size / (size + np.mean(skipped)) == pytest.approx(observed, rel=0.005)
    assert any(skipped) == (observed < 1)


def test_blocks_of_any_size_are_raw_and_never_reused(device):
    first = device.read(N).pairs
    kept = first.copy()
    assert first.dtype == device.sample_format.pair
    assert [device.read(n).pairs.size for n in (N, 1, 4099, N)] == [N, 1, 4099, N]
    assert np.array_equal(first, kept)
    assert device.limits(HERE).largest_frame == 2**22


def test_a_frame_may_outlast_the_usual_timeout(device, monkeypatch):
    monkeypatch.setattr(connection, "TIMEOUT_S", 0.5)
    device.tune(replace(HERE, sample_rate=640e3))
    assert hears(device, HEARD_HERE, n=384_000)


def test_ppm_corrects_a_fast_clock(device, standin):
    standin.model.crystal_hz = radio.CALIBRATED_HZ + 2000
    device.tune(THERE)
    heard = lines(device.read(N).pairs, THERE)
    assert max(heard, key=heard.get) == 2400.58e6
    device.tune(replace(THERE, ppm=50))
    assert hears(device, HEARD_THERE)


def test_ppm_does_not_build_on_that_of_a_killed_run(standin):
    standin.model.settings[radio.XO] = radio.CALIBRATED_HZ + 400
    with closing(PlutoDevice(standin.uri)) as device:
        device.tune(replace(HERE, ppm=10))
        assert standin.model.settings[radio.XO] == radio.CALIBRATED_HZ + 400


LEFT_BY_ANOTHER_PROGRAM = {
    radio.RATE: 1_000_000,
    radio.FIR_ON: 1,
    radio.GAIN_MODE: "manual",
    radio.GAIN: 12,
    radio.LOOPBACK: 1,
    radio.ADC_RATE: 8,
    radio.CALIBRATION: "manual_tx_quad",
}


@pytest.mark.parametrize("left", [{}, LEFT_BY_ANOTHER_PROGRAM])
def test_earlier_state_does_no_harm_and_is_put_back(standin, left):
    standin.model.fir_decimation = 4
    standin.model.settings |= left
    before = dict(standin.model.settings)
    with closing(PlutoDevice(standin.uri)) as device:
        device.tune(replace(THERE, gain=30, ppm=-3))
        device.tune(replace(HERE, gain=30))
        assert hears(device, HEARD_HERE)
        device.tune(replace(HERE, gain=30, ppm=-3))
    device.close()
    assert standin.model.settings == before
    assert standin.model.kernel_buffers == 4


@pytest.mark.parametrize("asked", [False, True])
def test_receiving_never_transmits_and_stops_the_oscillator_only_if_asked(standin, asked):
    oscillator_off = []
    standin.on_command = lambda command: (
        command.startswith("READBUF")
        and oscillator_off.append(standin.model.settings[radio.TX_LO_OFF])
    )
    with closing(PlutoDevice(standin.uri + ",tx=off" * asked)) as device:
        for tuning in (HERE, replace(THERE, sample_rate=1e6, gain=3, ppm=2, bandwidth_hz=5e6)):
            device.tune(tuning)
            device.read(N)
    assert oscillator_off == [asked, asked]
    assert standin.model.transmissions == []
    orders = [command for command in standin.log if not command.startswith("READ ")]
    transmit_side = (radio.DAC, radio.LOOPBACK, "OUTPUT voltage", "altvoltage1", "WRITEBUF")
    assert [order for order in orders if any(part in order for part in transmit_side)] == [
        f"WRITE {radio.TX_LO_OFF} = 1",
        f"WRITE {radio.TX_LO_OFF} = 0",
    ] * asked


def test_another_program_s_transmitter_is_left_alone(standin, caplog):
    caplog.set_level("INFO", "sfft_sdr")
    settings = standin.model.settings
    settings[radio.RATE] = round(HERE.sample_rate)
    with closing(PlutoDevice(standin.uri)) as device:
        device.tune(HERE)
        assert hears(device, HEARD_HERE)
        assert settings[radio.TX_LO_OFF] == 0
        settings |= (later := {radio.TX_GAIN: -30, radio.DAC_RATE: 8, radio.TX_LO_OFF: 1})
    assert later.items() <= settings.items()
    shared = (f"WRITE {radio.RATE}", f"WRITE {radio.FIR}")
    assert not [command for command in standin.log if command.startswith(shared)]
    assert "tx=off" in caplog.text
