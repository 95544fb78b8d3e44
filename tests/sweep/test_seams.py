from dataclasses import replace

import numpy as np
import pytest

from sfft_sdr.drivers import SourceError, SourceOptions, open_source
from sfft_sdr.drivers.simulator import AM, FM, Block, Bursts, Carrier, Receiver, Scene, Simulator
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.sweep import Grid, Sweeper
from support.pluto_standin import pluto_standin
from support.rtl_standin import rtl_tcp_standin
from support.sweeps import swept

RECEIVER = Receiver(center_hz=433e6, sample_rate=2.4e6, noise_dbfs=-50, dc_dbfs=-25)
RANGE = "430M:436M:1k"
GRID = Grid.parse(RANGE)


def simulator(*emitters):
    return Simulator(Scene(receiver=RECEIVER, emitters=emitters))


def awkward_places(plan):
    """Every hop's centre, every seam, and the two ends."""
    seams = (plan.seams[1:-1] * plan.bin_hz).tolist()
    return sorted([plan.grid.low_hz, plan.grid.high_hz, *seams, *plan.hops])


def carriers(places):
    return [Carrier(frequency_hz=hz, power_dbfs=-22 - 4 * (i % 4)) for i, hz in enumerate(places)]


def assert_each_once(sweep, truth, within_hz=40):
    found = np.array(sweep.emitters).reshape(-1, 3)
    assert found[:, 0] == pytest.approx([each.frequency_hz for each in truth], abs=within_hz)
    assert found[:, 2] == pytest.approx([each.power_dbfs for each in truth], abs=1)


@pytest.mark.parametrize("crop", [0, 0.2, 0.5])
@pytest.mark.parametrize(
    "text", ["433M:433.01M:50", "433M:434M:1k", "433M:434.5M:10k", "430M:436M:1k", "430M:437M:1M"]
)
def test_carriers_on_seams_and_centres_are_found_once(text, crop):
    grid = Grid.parse(text)
    places = awkward_places(Sweeper(simulator(), grid, crop=crop).plan)
    truth = carriers(hz for hz in places if grid.low_hz <= hz <= grid.high_hz)
    assert_each_once(Sweeper(simulator(*truth), grid, crop=crop).sweep(), truth)


@pytest.mark.parametrize("offset_hz", [-55, -18, 0, 18, 55])
def test_the_levels_have_no_dip_and_no_spike(offset_hz):
    truth = carriers(hz + offset_hz for hz in awkward_places(Sweeper(simulator(), GRID).plan)[1:-1])
    sweep = swept(Scene(receiver=RECEIVER, emitters=truth), RANGE, 8)
    hz = 430e6 + 1e3 * np.arange(6000)
    empty = np.ones(hz.size, bool)
    for each in truth:
        nearest = abs(hz - each.frequency_hz).argmin()
        assert sweep.level_dbfs[nearest] == pytest.approx(each.power_dbfs, abs=1)
        empty[nearest - 1 : nearest + 2] = False
    noise_dbfs = -50 + 10 * np.log10(1e3 / 2.4e6)
    assert np.median(sweep.level_dbfs[empty]) == pytest.approx(noise_dbfs, abs=0.5)
    assert sweep.level_dbfs[empty].max() < noise_dbfs + 6  # The mean of 8 segments strays so far.
    assert sweep.noise_dbfs == pytest.approx(noise_dbfs, abs=1.5)
    assert np.ptp(sweep.floor_dbfs) < 2


def test_an_empty_band_shows_no_dc_spike():
    sweep = swept(Scene(receiver=RECEIVER), RANGE, 8)
    assert sweep.emitters == []
    assert sweep.level_dbfs.max() < -77


@pytest.mark.parametrize(
    "shape",
    [AM(frequency_hz=0, power_dbfs=-20, tone_hz=400),
     FM(frequency_hz=0, power_dbfs=-20, tone_hz=400, deviation_hz=2000)],
    ids=["am", "fm"],
)  # fmt: skip
def test_modulated_signals_on_seams_and_centres_stay_whole(shape):
    places = awkward_places(Sweeper(simulator(), GRID).plan)[2:-1:2]
    truth = [replace(shape, frequency_hz=hz) for hz in places]
    assert_each_once(Sweeper(simulator(*truth), GRID).sweep(), truth, within_hz=100)


def test_a_signal_wider_than_the_overlap_is_one_emitter():
    dense = Settings(budget=1)
    plan = Sweeper(simulator(), GRID, dense).plan
    block = Block(frequency_hz=plan.seams[4] * plan.bin_hz, power_dbfs=-20, bandwidth_hz=220e3)
    assert block.bandwidth_hz > 1.4 * 2 * plan.overlap * plan.bin_hz
    assert_each_once(Sweeper(simulator(block), GRID, dense).sweep(), [block], within_hz=5e3)


def test_passes_are_averaged_in_power(monkeypatch):
    grid = Grid.parse("433M:433.1M:1k")
    bursts = Bursts(period_s=1, duration_s=0.5, edge=0.001)
    source = simulator(Carrier(frequency_hz=433.05e6, power_dbfs=-20, bursts=bursts))
    sweeper = Sweeper(source, grid)
    ticks = iter(range(1000))
    monkeypatch.setattr(
        "sfft_sdr.sweep.sweeper.time", type("Clock", (), {"monotonic": ticks.__next__})
    )
    sweep = sweeper.sweep(73)  # Frames that fill two periods.
    assert sweep.passes == 73
    assert_each_once(sweep, [Carrier(frequency_hz=433.05e6, power_dbfs=-23)])


@pytest.mark.parametrize("clock_ppm", [0, 60])
def test_across_rtl_tcp(clock_ppm):
    """With a wrong clock, two hops disagree on where a carrier on their seam is."""
    grid, options = Grid.parse("433M:434.5M:1k"), SourceOptions(sample_rate=1.024e6, gain=29.7)
    with (
        rtl_tcp_standin(Scene(receiver=RECEIVER), clock_ppm=clock_ppm) as standin,
        open_source(standin.spec, options) as source,
    ):
        sweeper = Sweeper(source, grid)
        truth = carriers(awkward_places(sweeper.plan)[1:-1])
        on_air = [replace(c, frequency_hz=c.frequency_hz * (1 + clock_ppm / 1e6)) for c in truth]
        standin.dongle.scene = Scene(receiver=RECEIVER, emitters=on_air)
        assert_each_once(sweeper.sweep(), truth)


def test_a_gap_in_the_tuner_is_refused():
    with (
        rtl_tcp_standin(Scene(receiver=RECEIVER), tuner=1) as standin,
        open_source(standin.spec) as source,
        pytest.raises(SourceError, match=r"52 MHz to 1\.1 GHz or 1\.25 GHz to 2\.2 GHz"),
    ):
        Sweeper(source, Grid.parse("1G:1.3G:10k"))


def test_a_gain_that_another_band_lacks_is_refused_before_the_sweep():
    with (
        pluto_standin(Scene(receiver=RECEIVER)) as standin,
        open_source(standin.spec, SourceOptions(center_hz=1.2e9, gain=73)) as source,
        pytest.raises(SourceError, match=r"at 1\.3\d* GHz, a gain of 73 dB .* to 71 dB"),
    ):
        Sweeper(source, Grid.parse("1.2G:1.4G:10k"))
