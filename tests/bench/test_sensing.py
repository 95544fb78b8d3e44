import re

import pytest

from sfft_sdr.bench.sensing import intercept, rival
from sfft_sdr.bench.sensing.scores import Score, score
from sfft_sdr.cli.runner import run
from sfft_sdr.drivers.simulator import Block, Bursts, Carrier, Receiver, Scene, Spell, spells

RATE, N = 2.048e6, 1 << 16
STATION = Spell(0, 1, 3e5, 160e3, -20)
LOW, HIGH = Spell(0, 1, 0, 0, -30), Spell(0, 1, 600, 0, -30)
PACKET = Spell(0.5, 0.501, 0, 50e3, -30)


@pytest.mark.parametrize(
    ("sent", "listed", "found", "right"),
    [
        pytest.param([STATION], [], 0, 0, id="empty"),
        pytest.param([], [STATION], 0, 0, id="noise"),
        pytest.param([STATION], [(0.1, 0.9, 3.3e5, 120e3, -22.9)], 1, 1, id="right"),
        pytest.param([STATION], [(0, 1, 3e5, 160e3, -23.1)], 1, 0, id="too weak"),
        pytest.param([STATION], [(0, 1, 3.5e5, 160e3, -20)], 1, 0, id="off centre"),
        pytest.param([STATION], [(0, 1, 3e5, 70e3, -20)], 1, 0, id="too narrow"),
        pytest.param([STATION], [(0, 1, 3e5, 250e3, -20)], 1, 0, id="too wide"),
        pytest.param([STATION], [(0.15, 0.85, 3e5, 160e3, -20)], 1, 0, id="too short"),
        pytest.param([STATION], [(1, 2, 3e5, 160e3, -20)], 0, 0, id="too late"),
        pytest.param([STATION], [STATION, STATION], 1, 1, id="twice"),
        pytest.param([LOW], [(0, 1, 1100, 100, -30)], 0, 0, id="beside"),
        pytest.param([LOW, HIGH], [(0, 1, 300, 700, -26.9)], 1, 0, id="merged pair"),
        pytest.param([LOW, HIGH], [HIGH, LOW], 2, 2, id="pair"),
        pytest.param([PACKET], [(0.4995, 0.502, 0, 50e3, -30)], 1, 1, id="packet"),
        pytest.param([PACKET], [(0.5, 0.501, 0, RATE, -30)], 0, 0, id="packet not placed"),
    ],
)
def test_scoring(sent, listed, found, right):
    assert score(listed, sent, RATE) == Score(len(sent), found, right, len(listed) - right)


def rival_scores(*emitters, frames=64):
    receiver = Receiver(center_hz=0, sample_rate=RATE, noise_dbfs=-50, image_db=-45)
    scene = Scene(receiver=receiver, emitters=emitters)
    sent = spells(scene, frames * N / RATE)
    return [score(events, sent, RATE) for _, events in rival.lists(scene, N, frames, N / 8)]


def test_the_rival_averages_times_its_channels_and_lists_no_image():
    faint = Block(frequency_hz=-6e5, bandwidth_hz=1e5, power_dbfs=-64, gaussian=True)
    under_its_bin = Carrier(frequency_hz=1e5, power_dbfs=-83)
    keyed = Carrier(frequency_hz=4e5, power_dbfs=-20, bursts=Bursts(period_s=1.024, duration_s=0.4))
    assert Score(4, 4, 4, 0) in rival_scores(faint, under_its_bin, keyed)


def test_the_rival_lists_nothing_in_noise_whatever_its_setting():
    assert set(rival_scores()) == {Score()}


def test_the_short_fft_finds_the_bursts_in_its_samples_and_the_full_one_all():
    ours, short, full = intercept.found(64, 12)
    assert short < 0.5
    assert ours == full == 1


@pytest.mark.parametrize("name", intercept.KINDS)
def test_a_burst_of_an_eighth_of_a_frame_is_caught(name):
    assert intercept.caught(intercept.KINDS[name], 8, 5) == 1


def test_the_command_prints_three_tables(capsys):
    options = "--seeds", "1", "--frames", "16", "--bursts", "1"
    assert run(["bench", "sensing", "broadcast", "intercept", "kinds", *options]) == 0
    out = capsys.readouterr().out
    assert out.count("\n|---") == 3
    assert re.search(r"`broadcast` \| \d+( \| 100.0% \| 100.0% \| 0){2} \|", out)


def test_an_unknown_part_is_named(capsys):
    assert run(["bench", "sensing", "crowded"]) != 0
    assert "no part 'crowded': choose from few, many" in capsys.readouterr().err
