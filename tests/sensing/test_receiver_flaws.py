from dataclasses import replace

import numpy as np
import pytest

from sfft_sdr.common.errors import BadValue
from sfft_sdr.drivers.samples import MemoryFrame, SampleFormat
from sfft_sdr.drivers.simulator import Carrier, Receiver, Scene, Simulator
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from support.bands import baseband, low_pass_noise, watched
from support.signals import frame_of, off_grid, white_noise

N = 2**16
T = np.arange(N) / N


@pytest.fixture(scope="module")
def sensor():
    return Sensor(Settings(n=N, budget=0.125))


def read(sensor, x, *, marked=True, seed=0):
    frame = frame_of(x + white_noise(N, np.random.default_rng(seed), 1e-4))
    frame.info = replace(frame.info, dc_spike=marked)
    return sensor.read(frame)


def test_a_marked_spike_stays_in_the_bins_and_is_no_emitter(sensor):
    reading = read(sensor, 0.1)
    assert reading.emitters == []
    assert reading.bins[0] == 0
    assert reading.dc_dbfs == pytest.approx(-20, abs=0.1)


@pytest.mark.parametrize("value", [0.5, (1 + 1j) / 255, -1 - 1j, 0.123 - 0.7j])
def test_a_stuck_receiver_shows_no_emitter(sensor, value):
    frame = frame_of(np.full(N, value))
    frame.info = replace(frame.info, dc_spike=True)
    reading = sensor.read(frame)
    assert reading.emitters == reading.bursts == []


@pytest.mark.parametrize("marked", [False, True])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_one_bad_sample_is_refused(sensor, value, marked):
    spectrum = white_noise(N, np.random.default_rng(1)) * (np.arange(N) % 16384 < 6000)
    x = np.fft.ifft(spectrum) * 30
    x[sensor.request.positions[3]] = value
    with pytest.raises(BadValue, match="NaN, infinity or values too large"):
        read(sensor, x, marked=marked)


@pytest.mark.parametrize("f", [16, 64, -256, 512, 1024, 4096, -8192])
@pytest.mark.parametrize(("carrier", "spike"), [(0.1, 0.003), (0.01, 0.01)])
def test_a_carrier_on_a_round_frequency_is_not_taken_for_the_offset(sensor, f, carrier, spike):
    """Such a carrier has the same phase in every segment, or in every sample of the fold."""
    for seed in range(4):
        x = spike + carrier * np.exp(2j * np.pi * (f * T + seed / 4))
        reading = read(sensor, x, seed=seed)
        assert (reading.status, f % N in reading.bins) == ("ok", True)
        assert [e.frequency_hz for e in reading.emitters] == pytest.approx([f], abs=0.5)


def test_an_unmarked_offset_is_an_artefact_too(sensor):
    reading = read(sensor, 0.1, marked=False)
    assert (reading.emitters, [each.kind for each in reading.artefacts]) == ([], ["dc"])


def test_a_spike_near_the_floor_is_no_emitter(sensor):
    floor = read(sensor, 0).floor_dbfs
    readings = [read(sensor, 10 ** ((floor + seed / 4) / 20), seed=seed) for seed in range(60)]
    assert sum(reading.dc_dbfs is not None for reading in readings) > 40
    assert [e for r in readings for e in r.emitters if abs(e.frequency_hz) < 100] == []


def test_a_wandering_spike_is_no_emitter(sensor):
    assert read(sensor, 0.1 * (1 + 0.1 * np.cos(2 * np.pi * 4 * T))).emitters == []


@pytest.mark.parametrize(
    ("place", "spike"), [(2.3, 0), (-1.5, 0), (6.2, 0.03), (-12.4, 0.3), (30, 0.3), (-5000, 0.3)]
)
def test_a_carrier_beside_the_spike_is_listed_alone(sensor, place, spike):
    (emitter,) = read(sensor, spike + off_grid(N, [place], [0.03])).emitters
    assert emitter.frequency_hz == pytest.approx(place, abs=0.2)
    assert emitter.power_dbfs == pytest.approx(20 * np.log10(0.03), abs=0.3)


@pytest.mark.parametrize("spike", [0, 0.3])
@pytest.mark.parametrize("kind", ["block", "FM"])
def test_a_signal_across_the_centre_reads_as_without_the_spike(kind, spike):
    rng, n = np.random.default_rng(1), 16 * N
    if kind == "block":
        x = 0.1 * low_pass_noise(n, rng, 100 / N) * np.exp(100j * np.pi / N * np.arange(n))
    else:
        x = 0.1 * baseband("nfm", 0, n, N, rng) * np.exp(0.001j * np.arange(n))
    x += white_noise(n, rng, 1e-4)
    (plain,) = watched(x, N, 16)[-1].emitters
    (emitter,) = watched(x + spike, N, 16, dc_spike=True)[-1].emitters
    assert emitter.frequency_hz == pytest.approx(plain.frequency_hz, abs=plain.bandwidth_hz / 20)
    assert emitter.bandwidth_hz == pytest.approx(plain.bandwidth_hz, rel=0.1)
    assert emitter.power_dbfs == pytest.approx(plain.power_dbfs, abs=1)


@pytest.mark.parametrize("amplitude", [0.98, 1.2])
@pytest.mark.parametrize(
    ("stored", "lowest", "highest"),
    [
        (SampleFormat.named("cu8"), 0, 255),
        (SampleFormat.named("ci8"), -128, 127),
        (SampleFormat.named("ci16"), -32768, 32767),
        (SampleFormat(np.dtype("<i2"), full_scale=2048), -2048, 2047),
    ],
    ids=["cu8", "ci8", "ci16", "12 bits in 16"],
)
def test_clipping_is_counted_in_the_gathered_samples(sensor, stored, lowest, highest, amplitude):
    x = off_grid(N, [1234.56], [amplitude])
    codes = (x.view(float) * stored.full_scale + stored.zero).round().clip(lowest, highest)
    pairs = codes.astype(stored.component).view(stored.pair)
    reading = sensor.read(MemoryFrame(frame_of(x).info, pairs, stored))
    gathered = codes.reshape(N, 2)[np.concatenate([r.positions for r in reading.requests])]
    assert reading.clipped == pytest.approx(np.isin(gathered, [lowest, highest]).mean())
    assert (reading.clipped > 0.3) == (amplitude > 1)


def test_floats_do_not_clip(sensor):
    assert read(sensor, off_grid(N, [100], [5])).clipped == 0


@pytest.mark.parametrize("dc_dbfs", [None, -30])
def test_the_simulator_marks_the_flaws_that_it_has(sensor, dc_dbfs):
    receiver = Receiver(center_hz=1e8, sample_rate=1e6, noise_dbfs=-40, dc_dbfs=dc_dbfs, bits=8)
    scene = Scene(receiver=receiver, emitters=(Carrier(frequency_hz=100.1234e6, power_dbfs=3),))
    reading = sensor.read(Simulator(scene).next_frame(sensor.request))
    assert reading.frame.dc_spike == (dc_dbfs is not None)
    assert reading.clipped == pytest.approx(0.5, abs=0.03)
