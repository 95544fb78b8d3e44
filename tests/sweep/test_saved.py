import gzip
from datetime import datetime, timedelta

import numpy as np
import pytest

from sfft_sdr.sweep.saved import is_saved_sweep, read_survey
from sfft_sdr.sweep.survey import Survey

LOW_HZ, HOP_HZ, TONE_HZ = 400_000_000, 2_222_222, 403_456_789


def rtl_power(size=256, crop=0.0, sweeps=2, hops=3):
    """Text as rtl_power prints it, with 7 dB in the bin of the tone and about -30 in the others."""
    rate, lines = int(HOP_HZ / (1 - crop)), []
    half_hz, cut = rate * int(size * (1 - crop)) // (2 * size), int(size * crop / 2)
    for sweep, hop in np.ndindex(sweeps, hops):
        center = LOW_HZ + hop * HOP_HZ + HOP_HZ // 2
        hz = center + (np.arange(cut, size - cut) - size // 2) * rate / size
        noise = -30 - sweep + np.random.default_rng(hop).uniform(-0.3, 0.3, hz.size)
        levels = np.where(abs(hz - TONE_HZ) <= rate / size / 2, 7, noise)
        head = (
            f"2024-05-06, 07:08:09, {center - half_hz}, {center + half_hz}, {rate / size:.2f}, 96"
        )
        lines.append(", ".join([head, *(f"{level:.2f}" for level in (*levels, levels[-1]))]) + "\n")
    return "".join(lines)


@pytest.fixture
def read(tmp_path):
    def opened(contents, name="survey.txt"):
        (path := tmp_path / name).write_bytes(contents)
        assert is_saved_sweep(str(path))
        return read_survey(path)

    return opened


@pytest.mark.parametrize(
    ("size", "crop"), [(1, 0), (8, 0), (256, 0), (256, 0.2), (4096, 0.33), (65536, 0)]
)
def test_rtl_powers_rows_join_without_a_hole(read, size, crop):
    survey = read(rtl_power(size, crop).encode())
    assert (survey.sweeps, survey.times[0]) == (2, datetime(2024, 5, 6, 7, 8, 9))
    assert survey.peak_near(403e6, 5e6) == pytest.approx(TONE_HZ, abs=survey.step_hz)
    assert np.sort(survey.newest)[[0, -2, -1]] == pytest.approx([-31, -31, 7], abs=0.31)
    assert np.median(survey.highest) == pytest.approx(-30, abs=0.31)


@pytest.mark.parametrize("word", ["-inf", "nan", "-nan", "-1.#J", "-nan(ind)"])
def test_a_level_that_is_no_number_is_a_gap(read, word):
    fields = rtl_power(sweeps=1).split(", ")
    fields[10] = word
    survey = read(", ".join(fields).replace("\n", "\r\n").encode())
    assert np.flatnonzero(np.isnan(survey.newest)).tolist() == [4]
    assert np.nanmax(survey.newest) == 7


def test_a_file_that_was_cut_anywhere_has_no_wrong_level(read):
    text = rtl_power(size=8).encode()
    whole = read(text).newest
    for cut in range(len(text) - 130, len(text)):
        newest = read(text[:cut]).newest
        assert np.isfinite(newest[:8]).all()
        assert (newest == whole)[np.isfinite(newest)].all()
    assert read(gzip.compress(text)[:-8], "a.csv.gz").sweeps == 2


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (b"", "holds no levels"),
        (b"\x89PNG\xff\x00", "line 1 of"),
        (b"2024-05-06, 07:08:09, 0, 1e12, 1, 1, -1.00\n", "line 1 of"),
        (b"2024-05-06, 07:08:09, inf, inf, 1, 1, -1.00\n", "line 1 of"),
        ((rtl_power() + "Found 1 device(s):\n").encode(), "line 7 of"),
        ((rtl_power() + rtl_power(size=128)).encode(), "changes its range"),
    ],
    ids=range(6),
)
def test_what_is_no_sweep_is_refused(read, contents, message):
    with pytest.raises(ValueError, match=message):
        read(contents, "a.csv")


def test_a_long_survey_is_bounded_and_keeps_a_single_burst_at_its_time():
    survey, start = Survey(0, 1, 4), datetime(2024, 1, 1)
    for number in range(5000):
        survey.add(start + timedelta(seconds=number), np.array([0, 0, number == 1234, 0.0]))
    assert len(survey.rows) <= 512
    ((row, column),) = np.argwhere(survey.rows)
    assert column == 2
    assert 0 <= 1234 - (survey.times[row] - start).seconds < survey.pooled
