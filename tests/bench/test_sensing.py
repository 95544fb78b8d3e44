import re

import numpy as np
import pytest

from sfft_sdr.bench.sensing.bands import BANDS
from sfft_sdr.bench.sensing.peak_search import DenseSpectrum, PeakSearch
from sfft_sdr.bench.sensing.report import Score, score
from sfft_sdr.cli.runner import run
from sfft_sdr.core.request import Request, Stage
from sfft_sdr.drivers.simulator import Simulator, Transmission
from sfft_sdr.drivers.source import FrameInfo
from sfft_sdr.measure.window import WINDOWS
from sfft_sdr.sensing.reading import Emitter

FRAME = FrameInfo(index=0, start_sample=0, n=1 << 16, center_hz=0, sample_rate=2.048e6)
STATION = Transmission(emitter=0, kind="fm", frequency_hz=3e5, bandwidth_hz=180e3, power_dbfs=-20)


def carrier(hz, duty=1.0):
    return Transmission(
        emitter=0, kind="carrier", frequency_hz=hz, bandwidth_hz=0, power_dbfs=-30, duty=duty
    )


@pytest.mark.parametrize(
    ("truth", "emitters", "detected", "right", "false"),
    [
        pytest.param([STATION], [], 0, 0, 0, id="empty"),
        pytest.param([STATION], [(3.3e5, 120e3, -21.9)], 1, 1, 0, id="right"),
        pytest.param([STATION], [(3e5, 160e3, -22.1)], 1, 0, 0, id="too weak"),
        pytest.param([STATION], [(3.4e5, 160e3, -20)], 1, 0, 0, id="off centre"),
        pytest.param([STATION], [(3e5, 70e3, -20)], 1, 0, 0, id="too narrow"),
        pytest.param([STATION], [(3e5, 250e3, -20)], 1, 0, 0, id="too wide"),
        pytest.param([STATION], [(3e5, 160e3, -20), (3.6e5, 1e3, -50)], 1, 0, 1, id="twice"),
        pytest.param([STATION], [(3e5, 160e3, -20), (5e5, 1e3, -50)], 1, 1, 1, id="another"),
        pytest.param([], [(0, 1e3, -50)], 0, 0, 1, id="noise"),
        pytest.param([carrier(0)], [(900, 9e3, -30)], 1, 1, 0, id="narrow"),
        pytest.param([carrier(0)], [(1100, 100, -30)], 0, 0, 1, id="beside"),
        pytest.param([carrier(0), carrier(400)], [(200, 500, -27)], 1, 0, 0, id="merged pair"),
        pytest.param([carrier(0), carrier(400)], [(0, 9, -30), (400, 9, -30)], 2, 2, 0, id="pair"),
        pytest.param([carrier(0, duty=0.1)], [(0, 900, -45)], 1, 1, 0, id="burst"),
    ],
)
def test_scoring(truth, emitters, detected, right, false):
    scored = score([Emitter(*each) for each in emitters], truth, FRAME)
    assert scored == Score(1, len(truth), detected, right, false)


@pytest.mark.parametrize("band", BANDS, ids=lambda band: band.title)
def test_a_band_is_seeded_and_all_of_it_is_heard(band):
    for seed in range(20):
        scene = band.scene(seed)
        assert scene == band.scene(seed) != band.scene(seed + 1)
        frame = Simulator(scene).next_frame(Request(band.settings.n, (Stage(1, (0,)),)))
        assert len(frame.truth()) == len(scene.emitters)


@pytest.mark.parametrize("window", ["hann", "blackman-harris"])
def test_the_peak_search_lists_a_faint_block_and_a_carrier_that_its_smoothing_hides(window):
    n, rng = FRAME.n, np.random.default_rng(0)
    bins = rng.normal(size=2 * n).view(complex) * np.sqrt(1e-5 / n / 2)
    bins[8000:16000] *= 2  # So the block's own density is three times the noise's.
    bins[-20000] += 10 ** (-77 / 20)
    samples = n * np.fft.ifft(bins) * WINDOWS[window].at(np.arange(n), n)
    power = np.abs(np.fft.fftshift(np.fft.fft(samples, norm="forward"))) ** 2
    tone, block = DenseSpectrum(power, WINDOWS[window], FRAME).emitters(PeakSearch(2048, 6))
    bin_hz = FRAME.bin_hz
    assert tone.frequency_hz == pytest.approx(-20000 * bin_hz, abs=bin_hz)
    assert tone.power_dbfs == pytest.approx(-77, abs=1.5)
    assert block.frequency_hz == pytest.approx(12000 * bin_hz, abs=400 * bin_hz)
    assert block.bandwidth_hz == pytest.approx(8000 * bin_hz, rel=0.15)
    assert block.power_dbfs == pytest.approx(10 * np.log10(3 * 8000 * 1e-5 / n), abs=1)


def test_the_command_gives_the_rivals_their_due(capsys):
    assert run(["bench", "sensing", "--seeds", "1", "--frames", "1"]) == 0
    pattern = r"^  (sparse|short FFT|full FFT) +(\S+) +\S+ +([\d.]+) +(\d+) "
    out = capsys.readouterr().out
    rows = re.findall(pattern, out, re.MULTILINE)
    assert [row[0] for row in rows] == ["sparse", "short FFT", "full FFT"] * len(BANDS)
    for band, sparse, short, full in zip(BANDS, rows[::3], rows[1::3], rows[2::3], strict=True):
        assert int(sparse[3]) <= int(short[3]) < 1.05 * int(sparse[3])
        assert int(full[3]) == band.settings.n
        # The whole frame shows everything, so any fault here would be the search's or the truth's.
        assert full[1:3] == ("100.0%" if band.scene(0).emitters else "-", "0.00")
    assert rows[1][1] == "100.0%"
    sparse, short, _ = re.findall(r"1/64 +427 us +(\S+)% +(\S+)% +(\S+)%", out)[0]
    assert float(short) < float(sparse) == 100
