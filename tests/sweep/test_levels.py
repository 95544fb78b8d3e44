import numpy as np
import pytest
import scipy.signal

from sfft_sdr.drivers.simulator import Block, Carrier, Simulator
from sfft_sdr.sweep import Grid, Sweeper
from support.sweeps import RATES, Passes, scene, station, summed_dbfs, swept

ONE_PASS_DB = 12
"""The noise in a cell of one periodogram is so far over its mean with a chance of 1e-7."""


@pytest.mark.parametrize(
    "text", ["100M:100.3M:1", "100M:103M:1k", "100M:120M:125k", "100M:160M:7M"]
)
def test_noise_reads_its_density_times_the_bin(text):
    grid = Grid.parse(text)
    sweep = Sweeper(Simulator(scene()), grid).sweep()
    noise_dbfs = -50 + 10 * np.log10(grid.step_hz / 2.4e6)
    mean_dbfs = 10 * np.log10(np.mean(10 ** (sweep.level_dbfs / 10)))
    assert mean_dbfs == pytest.approx(noise_dbfs, abs=0.5)
    assert sweep.level_dbfs.max() < noise_dbfs + ONE_PASS_DB
    assert np.abs(sweep.noise_dbfs - noise_dbfs).max() < 1.5


def test_levels_match_welchs_method_on_a_receiver_that_sees_the_whole_range():
    signals = [station(100.9e6, -25), Block(frequency_hz=103e6, power_dbfs=-25, bandwidth_hz=700e3)]
    sweep = swept(scene(*signals), "100M:105M:50k", 20)
    wide = scene(*signals, center_hz=102.5e6, sample_rate=9.6e6, noise_dbfs=-44, dc_dbfs=None)
    samples = Simulator(wide).samples_at(np.arange(1 << 20))
    hz, density = scipy.signal.welch(
        samples, 9.6e6, nperseg=4800, return_onesided=False, detrend=False
    )
    edges = 100e6 + 50e3 * (np.arange(101) - 0.5)
    truth, _ = np.histogram(hz + 102.5e6 + 1, edges, weights=density * 2e3)
    errors = np.abs(sweep.level_dbfs - 10 * np.log10(truth))
    assert np.median(errors) < 0.3
    assert errors.max() < 2


@pytest.mark.parametrize("count", [1, 5])
@pytest.mark.parametrize("step_hz", [100, 1000, 20_000])
@pytest.mark.parametrize("crowded", [False, True])
def test_a_carrier_on_a_border_is_in_one_bin_and_has_no_hump(crowded, step_hz, count):
    hz = 100.5e6 + step_hz / 2
    stations = [station(100.1e6, -20), station(100.9e6, -22)] * crowded
    carrier = Carrier(frequency_hz=hz, power_dbfs=-40)
    sweep = swept(scene(carrier, *stations), f"100M:101M:{step_hz}", count)
    *others, top = np.sort(sweep.level_dbfs[abs(sweep.grid.frequencies_hz - hz) < 60e3])
    assert top == pytest.approx(-40, abs=1)
    assert max(others) < -50 + 10 * np.log10(step_hz / 2.4e6) + (ONE_PASS_DB if count == 1 else 8)
    assert len(sweep.emitters) == 1 + len(stations)


@pytest.mark.parametrize("rate", RATES)
def test_a_weak_carrier_beside_a_block_reads_its_power(rate):
    block = Block(frequency_hz=477e6, power_dbfs=-20, bandwidth_hz=7.6e6, gaussian=True)
    carrier = Carrier(frequency_hz=481.6e6, power_dbfs=-45)
    sweep = swept(scene(block, carrier, sample_rate=rate), "470M:490M:1k")
    near = abs(sweep.grid.frequencies_hz - 481.6e6) < 5e3
    assert sweep.level_dbfs[near].max() == pytest.approx(-45, abs=1)
    assert summed_dbfs(sweep, 477e6, 4e6) == pytest.approx(-20, abs=1)


def test_a_carrier_that_only_some_passes_resolve_keeps_its_power():
    carrier = Carrier(frequency_hz=100.5005e6, power_dbfs=-40)
    crowded = scene(carrier, station(100.1e6, -20), station(100.9e6, -22))
    passes = Passes(scene(carrier), "100.3M:100.7M:1k")
    sweep = passes.read(2).read(2, scene_at=lambda _: crowded).result()
    assert sweep.level_dbfs.max() == pytest.approx(-40, abs=0.5)
    ((hz, _, power_dbfs),) = sweep.emitters
    assert hz == pytest.approx(carrier.frequency_hz, abs=10)
    assert power_dbfs == pytest.approx(-40, abs=0.5)


def test_without_a_psd_carriers_stand_on_the_floor():
    sweep = swept(
        scene(Carrier(frequency_hz=101.0005e6, power_dbfs=-30)), "100M:103M:1k", rbw="off"
    )
    assert sweep.level_dbfs[sweep.level_dbfs > sweep.floor_dbfs] == pytest.approx([-30], abs=0.2)
    assert (sweep.level_dbfs >= sweep.floor_dbfs).all()
    assert sweep.noise_dbfs is None


@pytest.mark.parametrize("rbw", ["auto", "off", 5e3, 100e3])
def test_a_receiver_without_noise_gives_finite_levels_and_no_ghost(rbw):
    carrier = Carrier(frequency_hz=101e6, power_dbfs=-10)
    sweep = swept(scene(carrier, noise_dbfs=None, dc_dbfs=None), "96M:106M:1k", rbw=rbw)
    assert np.isfinite(sweep.level_dbfs).all()
    assert sweep.level_dbfs.max() == pytest.approx(-10, abs=0.2)
    assert [each.frequency_hz for each in sweep.emitters] == pytest.approx([101e6], abs=10)
