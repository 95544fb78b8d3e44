import numpy as np
import pytest

from sfft_sdr.gui.views.columns import Band, Columns
from sfft_sdr.gui.views.history import Clock, History
from sfft_sdr.gui.views.peaks import Dense, Sparse, Summary

PIXELS = 600


@pytest.mark.parametrize("n", [1 << 22, 3**9])
@pytest.mark.parametrize("where", [0, 0.3, 0.4999999, 0.5001, 0.9999999])
def test_a_one_bin_carrier_shows_at_every_zoom(n, where):
    band, carrier = Band(2.4e9, 61.44e6, n), int(where * n)
    carrier_hz = band.center_hz + np.fft.fftfreq(n, 1 / band.sample_rate)[carrier]
    power = np.full(n, 1e-10, np.float32)
    power[carrier] = 1e-3
    power = np.fft.fftshift(power)
    forms = Dense(power), Summary.of(power), Sparse.of_bins(np.array([carrier]), np.r_[1e-3], n)
    for span in np.geomspace(16 * band.bin_hz, 3 * band.sample_rate, 20):
        columns = Columns(band, carrier_hz - span / 3, carrier_hz + span * 2 / 3, PIXELS)
        for form in forms:
            peaks = form.in_columns(columns.edges)
            assert peaks.size <= PIXELS + 2
            (column,) = np.flatnonzero(peaks > 1e-9)
            assert peaks[column] == pytest.approx(1e-3)
            assert abs(columns.hz[column] - carrier_hz) <= span / PIXELS
            assert np.flatnonzero(columns.of_pixel == column).mean() == pytest.approx(200, abs=1.5)


def test_columns_hold_the_highest_of_their_bins():
    rng = np.random.default_rng(0)
    band, power = Band(0, 1000, 1000), rng.random(1000, np.float32)
    reported = np.flatnonzero(rng.random(1000) < 0.1)
    known = np.where(np.isin(np.arange(1000), reported), power, 0)
    edges = Columns(band, -300.2, 411.7, 97).edges
    for form, plain in (
        (Dense(power), power),
        (Summary.of(power), power),
        (Sparse(reported, power[reported]), known),
    ):
        expected = [part.max() for part in np.split(plain, edges)[1:-1]]
        assert list(form.in_columns(edges)) == expected


@pytest.mark.parametrize("low_hz", [0, 5e9])
def test_a_view_outside_the_band_is_empty(low_hz):
    columns, power = Columns(Band(2.4e9, 1e6, 1024), low_hz, low_hz + 1, PIXELS), np.ones(1024)
    for form in (Dense(power), Summary.of(power), Sparse(np.arange(1024), power)):
        assert form.in_columns(columns.edges).size == 0
    assert (columns.of_pixel == -1).all()


def test_a_summary_keeps_a_weak_carrier_beside_a_wide_strong_signal():
    power = 1e-10 * np.random.default_rng(0).random(1 << 20, np.float32)
    power[:300_000] *= 1e8
    power[700_003] = 1e-7
    summary = Summary.of(power)
    assert summary.exact.places.nbytes + summary.exact.power.nbytes + summary.cells.nbytes < 165e3
    near = summary.in_columns(np.arange(699_900, 700_100))
    assert list(np.flatnonzero(near > 1e-9)) == [103]


def test_history_is_bounded_and_keeps_a_burst_however_low_the_plot():
    band = Band(0, 1e6, 1024)
    history, columns = History(Clock.of(band)), Columns(band, -5e5, 5e5, 100)
    for row in range(1000):
        history.put(row, Sparse(np.r_[500], np.float32([1 if row == 900 else 1e-6])))
    assert len(history.rows) <= 200
    for height in (7, 60, 150, 500):
        lines = history.picture(columns, 999, height).max(axis=1)
        (line,) = np.flatnonzero(lines == 0)
        assert len(lines) <= height
        assert line == pytest.approx(99 / history.clock.rows * len(lines), abs=1)


def test_a_long_gap_stays_blank():
    band = Band(0, 10240, 1024)
    history = History(Clock.of(band))
    for row in (0, 50):
        history.put(row, Sparse(np.r_[500], np.float32([1])))
    seen = history.picture(Columns(band, -5e3, 5e3, 100), 50, 500).max(axis=1) == 0
    assert list(np.flatnonzero(seen)) == [0, *range(40, 51)]
