"""A channel from whole frames, sparse recordings and a gathering device, against what was sent."""

import json
import re
import subprocess

import numpy as np
import pytest
from scipy import signal

import sfft_sdr
from sfft_sdr.cli.runner import run
from support import system_tool
from support.bands import N, low_pass_noise
from support.gather_program import on_loopback, replay
from support.signals import white_noise

RATE, CENTER, WIDTH, NOISE = 2.4e6, 100e6, 24e3, 1e-5
BOUND = NOISE * WIDTH / RATE * 16
"""The noise in the channel, once 1/16 of the samples have aliased it."""


def at(hz, size):
    return np.exp(2j * np.pi * hz / RATE * np.arange(size))


def wanted(size, rng):
    return 0.02 * low_pass_noise(size, rng, 0.3 * WIDTH / RATE)


def saved(x, folder, *flags):
    """The name of its raw file, or with `flags` of a recording of that."""
    x.astype(np.complex64).tofile(path := folder / "band_100M_2400k.cf32")
    if flags:
        assert run(["record", str(path), str(folder / "band"), *flags]) == 0
    return folder / "band.sfft" if flags else path


def pieces_of(path, hz, width=WIDTH, **keywords):
    with sfft_sdr.open_source(path) as source:
        return list(sfft_sdr.extract(source, at=CENTER + hz, width=width, **keywords))


def db(x):
    return 10 * np.log10(np.mean(np.abs(x) ** 2))


def test_from_whole_frames_the_error_is_under_minus_60_db(tmp_path):
    size = 3 * N + 20_000  # The last frame steps back.
    own = wanted(size, np.random.default_rng(0))
    x = own * at(312_345, size) + 0.5 * at(312_345 + 0.6 * WIDTH, size)
    pieces = pieces_of(saved(x, tmp_path), 312_345)
    assert {(piece.gap_s, piece.noise_db) for piece in pieces} == {(None, None)}
    assert db((np.concatenate(pieces) - own[::100])[100:-100]) < db(own) - 60


@pytest.mark.parametrize("flags", [(), ("--sparse",), ("--sparse", "--rbw", "off")], ids=str)
def test_a_time_range_is_exact_and_keeps_the_phase(flags, tmp_path):
    x = 0.1 * at(301e3, 8 * N) + white_noise(8 * N, np.random.default_rng(0), 1e-7)
    pieces = pieces_of(saved(x, tmp_path, *flags), 300e3, start=0.1, seconds=0.05)
    assert pieces[0].start_s == pytest.approx(0.1)
    truth = 0.1 * np.exp(2j * np.pi * 1e3 * (0.1 + np.arange(1200) / WIDTH))
    assert np.concatenate(pieces) == pytest.approx(truth, abs=2e-3)


@pytest.mark.parametrize("seed", range(4))
def test_the_rebuilt_snr_is_near_the_bound_and_as_stated(seed, tmp_path):
    rng, size = np.random.default_rng(seed), 12 * N + 30_000
    own, places = wanted(size, rng), rng.permutation(8) * 2.5e5 - 9e5 + rng.uniform(0, 1e5, 8)
    is_on = np.convolve(np.arange(size) % 150_000 > 130_000, np.hanning(301) / 150, "same")
    others = [0.2, 0.1 * low_pass_noise(size, rng, 0.002), 0.15 * is_on]
    x = sum(each * at(hz, size) for each, hz in zip([own, *others], places, strict=False))
    pieces = pieces_of(saved(x + white_noise(size, rng, NOISE), tmp_path, "--sparse"), places[0])
    assert not any(piece.gap_s or piece.silenced for piece in pieces)
    y, truth = np.concatenate(pieces)[100:-100], own[::100][100:-100]
    assert abs(np.vdot(truth, y) / np.vdot(truth, truth)) == pytest.approx(1, abs=0.02)
    assert db(y - truth) < 10 * np.log10(BOUND) + 3
    stated = np.mean([piece.noise_db for piece in pieces if piece.noise_db])
    assert stated == pytest.approx(db(y - truth) - 10 * np.log10(BOUND / 16), abs=1)


def test_a_band_that_is_too_full_is_refused_with_a_budget_that_does(tmp_path):
    rng, size = np.random.default_rng(0), 4 * N
    own = wanted(size, rng)
    x = own * at(6e5, size) + 0.3 * low_pass_noise(size, rng, 0.04) + white_noise(size, rng, NOISE)
    with pytest.raises(ValueError, match=r"too full.*--budget") as refusal:
        pieces_of(saved(x, tmp_path, "--sparse"), 6e5)
    budget = re.search(r"--budget ([\d.]+)", str(refusal.value))[1]
    y = np.concatenate(
        pieces_of(saved(x, tmp_path, "--sparse", "--force", "--budget", budget), 6e5)
    )
    assert db((y - own[::100])[100:-100]) < db(own) - 20


def test_a_burst_that_cannot_be_nulled_is_silence_and_marked(tmp_path):
    rng = np.random.default_rng(0)
    x = white_noise(8 * N, rng, NOISE)
    x[300_000:320_000] += white_noise(20_000, rng, 0.01)
    source = saved(x - np.convolve(x, np.ones(20) / 20, "same"), tmp_path, "--sparse")
    assert run(["extract", str(source), str(tmp_path / "c"), "--at", "100M", "--width", "24k"]) == 0
    y = np.fromfile(tmp_path / "c.sigmf-data", np.complex64)
    assert db(y[3000:3200]) < 10 * np.log10(BOUND) + 3
    (box,) = json.loads((tmp_path / "c.sigmf-meta").read_text())["annotations"]
    assert 2900 < box["core:sample_start"] <= 3000
    assert 200 <= box["core:sample_count"] < 400


def test_a_recording_whose_start_is_too_full_keeps_its_time(tmp_path):
    rng = np.random.default_rng(0)
    x = 0.002 * at(6e5, 12 * N) + white_noise(12 * N, rng, NOISE / 10)
    x[: 5 * N] += 0.3 * low_pass_noise(5 * N, rng, 0.1)
    pieces = pieces_of(saved(x, tmp_path, "--sparse"), 6e5)
    y = np.concatenate(pieces)
    assert (y.size, pieces[0].start_s, y[:3000].any()) == (round(0.12 * N) + 1, 0, False)
    assert y[-1500:-100].mean() == pytest.approx(0.002, rel=0.05)


def test_without_a_psd_a_wide_signals_alias_is_not_written(tmp_path):
    x = 0.3 * low_pass_noise(4 * N, np.random.default_rng(0), 0.02)
    with pytest.raises(ValueError, match="--rbw auto"):
        pieces_of(saved(x, tmp_path, "--sparse", "--rbw", "off"), -6e5)


def test_a_gap_is_a_capture_in_sigmf_and_silence_in_a_raw_file(tmp_path):
    (0.5 * at(1e5, 2 * N)).astype(np.complex64).tofile(tmp_path / "in.sigmf-data")
    captures = [
        {"core:sample_start": i * N, "core:global_index": i * (N + 24_000), "core:frequency": 0}
        for i in range(2)
    ]
    fields = {"core:datatype": "cf32_le", "core:sample_rate": RATE, "core:version": "1.2.0"}
    meta = tmp_path / "in.sigmf-meta"
    meta.write_text(json.dumps({"global": fields, "captures": captures, "annotations": []}))
    for out in "out", "out.cs16":
        assert (
            run(["extract", str(meta), str(tmp_path / out), "--at", "1e5", "--width", "24k"]) == 0
        )
    written = json.loads((tmp_path / "out.sigmf-meta").read_text())
    assert written["global"]["core:sample_rate"] == WIDTH
    assert [tuple(each.values()) for each in written["captures"]] == [(0, 0, 1e5), (656, 896, 1e5)]
    levels = abs(np.fromfile(tmp_path / "out.cs16", "<i2").astype(float).view(complex)) / 32768
    assert levels.size == 1311 + 240
    assert levels[[300, 700, 1200]] == pytest.approx([0.5, 0, 0.5], abs=1e-3)


@pytest.mark.parametrize(
    ("out", "flags", "cause"),
    [
        ("c", "--at 300k --width 24k", "absolute frequency"),
        ("c", "--at 100M --width 3M", "2.4 MHz wide"),
        ("c", "--at 100M --width 0", "wide"),
        ("c.wav", "--at 100M --width 24k", ".cf32"),
        ("c", "--at 100M --width 24k --start 9", "earlier --start"),
    ],
)
def test_a_mistake_is_named_and_writes_nothing(out, flags, cause, tmp_path, capsys):
    source = saved(np.zeros(N), tmp_path)
    assert run(["extract", str(source), str(tmp_path / out), *flags.split()]) != 0
    assert cause in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [source]


@pytest.fixture(scope="module")
def sensor_in_band(tmp_path_factory):
    """A Nexus thermometer, whose pauses carry the bits, at 3 MHz in a ci16 band of 16 MS/s."""
    bits = f"{0xA5:08b}1000{217:012b}1111{45:08b}"
    runs = [run for bit in bits for run in (125, 500 if bit == "1" else 250)] + [125, 1000]
    keying = np.pad(np.repeat(np.arange(4 * len(runs)) % 2 == 0, 4 * runs), (6000, 6000))
    narrow = signal.resample_poly(0.4 * keying.astype(np.float32), 64, 1)
    time, rng = np.arange(narrow.size), np.random.default_rng(0)
    x = narrow * np.exp(2j * np.pi * 3.02 / 16 * time) + white_noise(time.size, rng, 1e-5)
    x += 0.3 * np.exp(2j * np.pi * -5.1 / 16 * time + 10j * np.sin(2 * np.pi * 3e3 / 16e6 * time))
    path = tmp_path_factory.mktemp("sensor") / "band_100M_16Msps.cs16"
    np.rint(x.astype(complex).view(float) * 32767).astype("<i2").tofile(path)
    return path, time.size / 16e6


@pytest.mark.parametrize("road", ["sparse recording", "sfft-gather"])
def test_rtl_433_decodes_a_rebuilt_transmitter(road, sensor_in_band, tmp_path):
    (path, seconds), decoder, out = sensor_in_band, system_tool("rtl_433"), tmp_path / "out.cf32"
    flags = [str(out), "--at", "103M", "--width", "250k", "--seconds", str(seconds - 0.015)]
    if road == "sparse recording":
        assert run(["record", str(path), str(tmp_path / "band"), "--sparse"]) == 0
        assert run(["extract", str(tmp_path / "band.sfft"), *flags]) == 0
    else:
        with on_loopback(replay(path, rate=16e6)) as port:
            assert run(["extract", f"gather://127.0.0.1:{port}", *flags]) == 0
    command = [decoder, "-c", "0", "-R", "19", "-F", "json", "-r", "cf32:-"]
    decoded = subprocess.run(command, input=out.read_bytes(), capture_output=True, check=True)
    message = json.loads(decoded.stdout.splitlines()[0])
    assert (message["id"], message["temperature_C"], message["humidity"]) == (0xA5, 21.7, 45)
