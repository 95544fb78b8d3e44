"""The random bands, and the list of what a scene sends."""

import numpy as np
import pytest

from sfft_sdr.drivers import SourceError, open_source
from sfft_sdr.drivers.simulator import (
    AM,
    Block,
    Bursts,
    Hopper,
    Receiver,
    Scene,
    Simulator,
    load_scene,
    spells,
)
from sfft_sdr.drivers.simulator.random_bands import FAMILIES, random_band

RATE = 100e3
RECEIVER = Receiver(center_hz=0, sample_rate=RATE)


@pytest.mark.parametrize("name", FAMILIES)
def test_a_band_is_seeded_and_its_signals_are_all_heard_and_apart(name):
    for seed in range(5):
        scene = random_band(name, seed)
        assert scene == load_scene(f"random:{name}:{seed}") != random_band(name, seed + 1)
        sent = spells(scene, FAMILIES[name].seconds)
        hz, widths = np.array(sorted({(each.frequency_hz, each.bandwidth_hz) for each in sent})).T
        assert hz.size == len(scene.emitters)
        assert (np.diff(hz) > (widths[1:] + widths[:-1]) / 2).all()
        assert sum(10 ** (each.power_dbfs / 10) for each in scene.emitters) < 0.1


def test_a_random_band_is_a_source():
    with open_source("sim:random:few") as source:
        assert (source.name, source.scene) == ("sim:random:few", random_band("few", 0))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("random:", "no family '': choose from few, many"),
        ("random:busy:1", "no family 'busy'"),
        *((f"random:few:{seed}", "must be a whole number") for seed in ("", -1, 1.5, 10**19)),
    ],
)
def test_a_bad_name_is_explained(name, message):
    with pytest.raises(SourceError, match=message):
        load_scene(name)


def test_the_spells_are_when_and_where_the_samples_are_not_zero():
    bursts = Bursts(period_s=0.1, duration_s=0.03, chance=0.7)
    hopper = Hopper(frequency_hz=0, power_dbfs=-20, channels=3, spacing_hz=1e4, bursts=bursts)
    scene = Scene(receiver=RECEIVER, emitters=(hopper,))
    x = Simulator(scene).samples_at(np.arange(195_000))
    edges = np.flatnonzero(np.diff(x != 0, prepend=False, append=False)).reshape(-1, 2)
    sent = spells(scene, x.size / RATE)
    np.testing.assert_allclose([each[:2] for each in sent], edges / RATE, atol=1.5 / RATE)
    for each, (start, stop) in zip(sent, edges, strict=True):
        turn = np.angle(np.vdot(x[start : stop - 1], x[start + 1 : stop]))
        assert turn / (2 * np.pi) * RATE == pytest.approx(each.frequency_hz, abs=1)


@pytest.mark.parametrize(
    ("emitter", "width_hz"),
    [
        (AM(frequency_hz=0, power_dbfs=-20, tone_hz=5e3), 10e3),
        (AM(frequency_hz=0, power_dbfs=-20, tone_hz=5e3, depth=0.1), 0),
        (Block(frequency_hz=0, power_dbfs=-20, bandwidth_hz=20e3), 17e3),
        (Block(frequency_hz=50e3, power_dbfs=-20, bandwidth_hz=40e3), 17e3),
    ],
)
def test_the_bandwidth_of_a_spell_holds_99_percent_of_what_is_heard(emitter, width_hz):
    (spell,) = spells(Scene(receiver=RECEIVER, emitters=(emitter,)), 1)
    assert spell.bandwidth_hz == pytest.approx(width_hz, abs=600)
