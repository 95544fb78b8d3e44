from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from sfft_sdr.sensing.advice import Adviser, AutoBudget
from sfft_sdr.sensing.reading import Reason
from sfft_sdr.sensing.sensor import Sensor
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.sensing.summary import REASONS
from support.signals import frame_of, off_grid, on_bins, white_noise

N = 2**16
SETTINGS = Settings(n=N, budget=0.125)
LINES_ALONE = replace(SETTINGS, rbw="off")


def advise(reading, settings=SETTINGS):
    return Adviser().update(reading, settings)


def read(x, settings=SETTINGS):
    return Sensor(settings).read(frame_of(x))


@pytest.fixture(scope="module")
def noise():
    return white_noise(N, np.random.default_rng(0), 1e-4)


@pytest.fixture(scope="module")
def good(noise):
    return read(noise + off_grid(N, [900.3], [0.1]))


def test_the_remedy_for_a_wide_signal_is_the_psd():
    rng = np.random.default_rng(8000)
    x = on_bins(N, np.arange(9000, 17000), white_noise(8000, rng), rng, snr_db=30)
    remedy = advise(read(x, LINES_ALONE), LINES_ALONE).remedy
    assert remedy == SETTINGS
    assert (len(read(x, remedy).emitters), advise(read(x, remedy), remedy)) == (1, None)


def test_too_many_carriers_get_a_larger_budget(noise):
    bins = np.random.default_rng(1).uniform(0, N, 300)
    advice = advise(read(noise + off_grid(N, bins, np.full(bins.size, 0.01))))
    assert advice is not None
    assert advice.remedy == replace(SETTINGS, budget=0.25)


@pytest.mark.parametrize("reason", get_args(Reason))
def test_each_reason_is_told_and_only_a_want_of_samples_raises_the_budget(good, reason):
    advice = advise(replace(good, reason=reason))
    assert REASONS[reason] in advice.text
    doubled = replace(SETTINGS, budget=0.25)
    assert advice.remedy == (doubled if reason in ("crowded", "unresolved") else None)


def test_beyond_half_the_samples_the_full_fft_is_advised(good):
    advice = advise(replace(good, reason="crowded"), replace(SETTINGS, budget=0.5))
    assert (advice.remedy, "use the full FFT" in advice.text) == (None, True)


@pytest.mark.parametrize("offset", [0, 0.1])
def test_noise_and_a_dc_spike_have_no_remedy(noise, offset):
    frame = frame_of(noise + offset)
    frame.info = replace(frame.info, dc_spike=True)
    advice = advise(Sensor(SETTINGS).read(frame))
    assert (advice.remedy, "No transmitter" in advice.text) == (None, True)


def test_a_crowd_that_hides_every_line_is_not_called_empty(noise):
    rng = np.random.default_rng(2)
    x = noise + off_grid(N, rng.uniform(0, N, 1000), 0.01 * np.exp(2j * np.pi * rng.random(1000)))
    reading = read(x, LINES_ALONE)
    assert (reading.status, reading.emitters) == ("ok", [])
    advice = advise(reading, LINES_ALONE)
    assert (advice.remedy, "or many" in advice.text) == (SETTINGS, True)
    assert read(x, advice.remedy).reason == "crowded"


def test_advice_outlasts_a_few_odd_frames(good):
    crowded, adviser = replace(good, reason="crowded"), Adviser()
    given = [adviser.update(r, SETTINGS) for r in [good, good, crowded] * 20 + [crowded] * 32]
    assert given[:60] == [None] * 60
    assert given[-1] == advise(crowded) is not None
    assert adviser.update(good, SETTINGS, alone=True) is None


def test_a_band_with_bursts_is_not_called_empty(noise, good):
    quiet, adviser = read(noise), Adviser()
    given = [adviser.update(r, SETTINGS) for r in ([quiet] * 5 + [good]) * 8 + [quiet] * 32]
    assert given[5:48] == [None] * 43
    assert "No transmitter" in given[-1].text


def budgets_for(reading, start, needed, frames):
    """The budget of each frame, in a band that is crowded below the budget `needed`."""
    judge, budgets = AutoBudget(), [start]
    crowded = replace(reading, reason="crowded")
    for _ in range(frames):
        if budget := judge.update(crowded if budgets[-1] < needed else reading, budgets[-1]):
            judge = AutoBudget(after=judge)
        budgets.append(budget or budgets[-1])
    return np.array(budgets)


@pytest.mark.parametrize(
    ("start", "needed", "expected"), [(0.5, 0, 0.125), (0.01, 0, 0.125), (0.125, 1, 0.5)]
)
def test_the_automatic_budget_settles_between_the_default_and_a_half(good, start, needed, expected):
    assert set(budgets_for(good, start, needed, 200)[100:]) == {expected}


def test_a_band_between_two_budgets_is_tried_at_the_lower_ever_more_rarely(good):
    budgets = budgets_for(good, 0.125, 0.2, 4000)
    assert set(budgets) == {0.125, 0.25}
    assert np.mean(budgets == 0.25) > 0.95
    assert (np.diff(np.flatnonzero(np.diff(budgets) < 0), 2) > 0).all()
