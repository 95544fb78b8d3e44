import numpy as np
import pytest

from sfft_sdr.detect.artefacts import humps, kind_of
from sfft_sdr.detect.detection import Detection
from support.bands import N, baseband, ofdm, through_passband, watched
from support.bursts import events_of
from support.looks import RATE, remembered, tone
from support.signals import white_noise

SIZE, ALL = 8 * N, slice(0, 8)


def noise():
    return white_noise(SIZE, np.random.default_rng(0), 1e-5)


@pytest.mark.parametrize(("hz", "kind"), [(0, "dc"), (10, "signal")])
def test_an_offset_keeps_its_phase_and_a_carrier_in_its_cell_does_not(hz, kind):
    memory = remembered(tone(SIZE, hz / RATE, 0.01) + noise())
    assert kind_of(Detection(0, SIZE, hz / RATE, 1e-3, 0.01, "psd"), memory, ALL) == kind


@pytest.mark.parametrize("kind", ["image", "signal"])
def test_only_what_is_coherent_with_its_mirror_is_an_image(kind):
    rng = np.random.default_rng(1)
    one, other = (tone(SIZE, 0.2, 0.1) * baseband("block", 48e3, SIZE, RATE, rng) for _ in "12")
    memory = remembered(one + 0.03 * (one if kind == "image" else other).conj() + noise())
    assert kind_of(Detection(0, SIZE, -0.2, 0.02, 0.1 * 0.03**2, "psd"), memory, ALL) == kind
    assert kind_of(Detection(0, SIZE, 0.2, 0.02, 0.1, "psd"), memory, ALL) == "signal"


def test_a_filters_hump_is_a_passband_and_white_noise_has_none():
    assert [hump.kind for hump in humps(remembered(through_passband(noise())), [])] == ["passband"]
    assert humps(remembered(noise()), []) == []


@pytest.mark.parametrize("step_db", [-10, 10])
def test_a_receiver_with_every_flaw_gives_its_one_transmitter_one_event(step_db):
    air = through_passband(tone(SIZE, 0.2, 1e-3) + noise())
    x = (air + 0.03 * air.conj()) * np.repeat([1, 10 ** (step_db / 20)], SIZE // 2) + 0.01
    readings = watched(x, RATE, 8)
    assert [e.frequency_hz for e in events_of(readings)] == pytest.approx([0.2 * RATE], abs=100)
    assert {each.kind for each in readings[-1].artefacts} == {"dc", "image", "passband"}


def test_ofdm_that_fills_the_band_is_no_passband():
    x = 0.1 * ofdm(SIZE, np.random.default_rng(1), 1024, 800, 256) + noise()
    (event,) = events_of(watched(x, RATE, 8))
    assert event.bandwidth_hz == pytest.approx(RATE * 800 / 1024, rel=0.05)
    assert event.power_dbfs == pytest.approx(-20, abs=0.5)
