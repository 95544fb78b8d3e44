from dataclasses import replace

import numpy as np
import pytest

from sfft_sdr.drivers.simulator import FM, Block, Bursts, Carrier, Passband, load_scene
from support.sweeps import RATES, Passes, scene, station, summed_dbfs, swept

FM_BAND = "88M:108M:125k"
DROOP = Passband(droop_db=6, tilt_db=3, edge=0.05)
KINDS = {
    "programme": station(0, 0),
    "1 kHz": FM(frequency_hz=0, power_dbfs=0, tone_hz=1e3, deviation_hz=75e3),
    "15 kHz": FM(frequency_hz=0, power_dbfs=0, tone_hz=15e3, deviation_hz=75e3),
    "block": Block(frequency_hz=0, power_dbfs=0, bandwidth_hz=180e3),
}


def assert_stations(sweep, stations, *, glimpse=False):
    """A `glimpse` is too short for a programme to swing through all of its deviation."""
    found = np.array(sweep.emitters).reshape(-1, 3)
    levels = [each.power_dbfs for each in stations]
    within_hz, narrowest_hz = (75e3 / 2, 2 * 15e3) if glimpse else (30e3, 80e3)
    assert found[:, 0] == pytest.approx([each.frequency_hz for each in stations], abs=within_hz)
    assert narrowest_hz < found[:, 1].min() <= found[:, 1].max() < 240e3
    assert found[:, 2] == pytest.approx(levels, abs=1.5)
    summed = [summed_dbfs(sweep, each.frequency_hz, 190e3) for each in stations]
    assert summed == pytest.approx(levels, abs=1.5)


@pytest.mark.parametrize("count", [1, 4])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rate", RATES)
def test_the_fm_scene_has_ten_stations(rate, seed, count):
    band = load_scene("fm")
    band = replace(band, seed=seed, receiver=replace(band.receiver, sample_rate=rate))
    glimpse = count == 1 and rate > 2.4e6  # One segment then lasts 0.2 ms or less.
    assert_stations(swept(band, FM_BAND, count), band.emitters, glimpse=glimpse)


@pytest.mark.parametrize("offset_hz", [-70e3, 0, 40e3])
@pytest.mark.parametrize("kind", KINDS)
def test_stations_across_seams_are_listed_once(kind, offset_hz):
    plan = Passes(scene(), FM_BAND).plan
    stations = [
        replace(KINDS[kind], frequency_hz=seam * plan.bin_hz + offset_hz, power_dbfs=-20 - 1.5 * i)
        for i, seam in enumerate(plan.seams[3:-2:3].tolist())
    ]
    assert_stations(swept(scene(*stations), FM_BAND, 2), stations)


@pytest.mark.parametrize("passband", [None, DROOP], ids=["flat", "droop"])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rate", RATES)
def test_blocks_that_span_hops_hide_no_carrier(rate, seed, passband):
    hz = np.array([477e6, 482e6, 493e6, 505e6]) + np.random.default_rng(seed).uniform(0, 2e6)
    truth = [
        Block(frequency_hz=hz[0], power_dbfs=-22, bandwidth_hz=8e6, gaussian=True),
        Carrier(frequency_hz=hz[1], power_dbfs=-45),
        Block(frequency_hz=hz[2], power_dbfs=-32, bandwidth_hz=8e6),
        Carrier(frequency_hz=hz[3], power_dbfs=-52),
    ]
    sweep = swept(scene(*truth, seed=seed, sample_rate=rate, passband=passband), "470M:510M:10k")
    found = np.array(sweep.emitters)
    assert found[::2, 0] == pytest.approx(hz[::2], abs=0.8e6)
    # A block rolls off, so that 99% of its power lies in about 6.6 of its 8 MHz.
    assert found[::2, 1] == pytest.approx(7.1e6, abs=0.9e6)
    assert found[1::2, 0] == pytest.approx(hz[1::2], abs=rate / 4096)
    if passband is None:
        assert found[:, 2] == pytest.approx([each.power_dbfs for each in truth], abs=1.5)


@pytest.mark.parametrize("passband", [None, DROOP], ids=["flat", "droop"])
def test_a_thousand_hops_of_noise_list_nothing(passband):
    sweep = swept(scene(passband=passband), "100M:1.3G:100k")
    assert sweep.hops > 1000
    assert sweep.emitters == []


@pytest.mark.parametrize("noise_dbfs", [-60, -40])
@pytest.mark.parametrize("width_hz", [1.5e6, 6e6])
def test_hops_with_another_gain_make_no_emitter(width_hz, noise_dbfs):
    def scene_at(hz):
        other = min(abs(hz - 106e6), abs(hz - 122e6)) < width_hz / 2
        return scene(noise_dbfs=noise_dbfs if other else -50, passband=DROOP)

    assert Passes(scene(), "100M:130M:100k").read(scene_at=scene_at).result().emitters == []


@pytest.mark.parametrize("rise_db", [3, 4.5, 6])
def test_stations_that_raise_the_noise_of_their_hops_stay_apart(rise_db):
    band = load_scene("fm")

    def scene_at(hz):
        is_loaded = any(abs(each.frequency_hz - hz) < 1.1e6 for each in band.emitters)
        noise_dbfs = band.receiver.noise_dbfs + rise_db * is_loaded
        return replace(band, receiver=replace(band.receiver, noise_dbfs=noise_dbfs))

    assert_stations(Passes(band, FM_BAND).read(scene_at=scene_at).result(), band.emitters)


@pytest.mark.parametrize("seed", range(3))
def test_averaging_finds_a_carrier_6_db_over_the_noise_of_its_bin(seed):
    power_dbfs = -50 + 10 * np.log10(1e3 / 2.4e6) + 6
    places = [100.2003e6, 100.9e6, 101.7777e6]
    carriers = [Carrier(frequency_hz=hz, power_dbfs=power_dbfs) for hz in places]
    passes = Passes(scene(*carriers, seed=seed), "100M:102M:1k")
    assert passes.read().result().emitters == []
    found = np.array(passes.read(59).result().emitters)
    assert found[:, 0] == pytest.approx(places, abs=500)
    assert found[:, 2] == pytest.approx(power_dbfs, abs=1.5)


@pytest.mark.parametrize("passband", [None, DROOP], ids=["flat", "droop"])
def test_averaged_noise_lists_nothing(passband):
    assert swept(scene(passband=passband), "100M:103M:1k", 100).emitters == []


@pytest.mark.parametrize("count", [1, 20])
def test_mirror_images_are_not_listed(count):
    truth = [station(100.7e6, -15), Carrier(frequency_hz=103.3e6, power_dbfs=-15)]
    sweep = swept(scene(*truth, image_db=-25), "99M:105M:10k", count)
    found = [each.frequency_hz for each in sweep.emitters]
    assert found == pytest.approx([each.frequency_hz for each in truth], abs=30e3)
    elsewhere = np.abs(sweep.grid.frequencies_hz[:, None] - found).min(axis=1) > 300e3
    assert (sweep.level_dbfs - sweep.noise_dbfs)[elsewhere].max() > 15


def test_a_packet_that_misses_the_segment_is_listed_with_its_mean_power():
    frame_s = 65536 / 2.4e6
    bursts = Bursts(period_s=frame_s, duration_s=frame_s / 10)
    packet = Carrier(frequency_hz=100.05e6, power_dbfs=-20, bursts=bursts)
    sweep = swept(scene(packet), "100M:100.1M:1k", 3)
    ((hz, _, power_dbfs),) = sweep.emitters
    assert hz == pytest.approx(100.05e6, abs=1e3)
    assert [power_dbfs, summed_dbfs(sweep, hz, 10e3)] == pytest.approx([-30, -30], abs=1)


def test_a_carrier_on_a_block_across_a_seam_is_listed_beside_it():
    plan = Passes(scene(), "100M:103M:10k").plan
    hz = plan.seams[2] * plan.bin_hz
    block = Block(frequency_hz=hz, power_dbfs=-25, bandwidth_hz=500e3, gaussian=True)
    carrier = Carrier(frequency_hz=hz + 120e3, power_dbfs=-25)
    found = np.array(swept(scene(block, carrier), "100M:103M:10k", 10).emitters)
    assert found[:, 0] == pytest.approx([hz, hz + 120e3], abs=10e3)
    assert found[:, 2] == pytest.approx([-25, -25], abs=0.5)


def test_the_channels_of_a_hopper_stay_apart():
    places, passes = [100.02e6, 100.07e6, 100.12e6], Passes(scene(), "100M:100.2M:1k")
    for hz in places:
        passes.read(2, scene_at=lambda _, hz=hz: scene(Carrier(frequency_hz=hz, power_dbfs=-20)))
    found = np.array(passes.result().emitters)
    assert found[:, 0] == pytest.approx(places, abs=100)
    assert found[:, 2] == pytest.approx(-20 - 10 * np.log10(3), abs=0.5)
