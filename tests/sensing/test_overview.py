from types import SimpleNamespace

import numpy as np
import pytest

from sfft_sdr.drivers import SourceOptions, open_source
from sfft_sdr.sensing.frame_size import viewing_size, with_fitting_size, with_viewing_size
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.session import Session
from support.scripted_device import wait_until

N, FRAMES, RATE, BURST = 4096, 50, 1e6, 37
TUNING = SourceOptions(center_hz=0, sample_rate=RATE)


@pytest.fixture
def path(tmp_path):
    """Noise, with a tone at 125 kHz in one frame, and a frame of NaN."""
    x = 1e-3 * np.random.default_rng(0).standard_normal(2 * FRAMES * N).view(complex).reshape(-1, N)
    x[BURST] += 0.1 * np.exp(2j * np.pi / 8 * np.arange(N))
    x[5] = np.nan
    x.astype(np.complex64).tofile(tmp_path / "burst.cf32")
    return str(tmp_path / "burst.cf32")


def test_a_burst_in_one_frame_keeps_its_level_and_a_near_click_finds_it(
    compiled, path, monkeypatch
):
    monkeypatch.setattr("sfft_sdr.sensing.overview.MOST_ROWS", 10)
    with Session(viewing=True) as session:
        session.set_paused(True)
        session.open(path, TUNING, Settings(n=N))
        wait_until(lambda: (overview := session.poll().overview) and overview.done)
        update = session.poll()
    assert session.wait_closed(50)
    overview = update.overview
    assert (update.state.position, overview.progress, len(overview.rows)) == (0, 1, 10)
    assert overview.stop == pytest.approx(FRAMES * N / RATE)
    for number, row in overview.rows.items():
        for spectrum in (row.sparse, row.full):
            assert spectrum.peak == pytest.approx(0.01 * (number == BURST // 5), abs=3e-4)
    row_start = BURST // 5 * 5 * N / RATE
    assert overview.aim(125e3, row_start, 1e3, overview.row_seconds) * RATE // N == BURST
    assert overview.aim(-300e3, row_start, 1e3, overview.row_seconds) == row_start


def test_an_overview_that_is_cut_short_leaves_no_error_and_no_thread(compiled, path, monkeypatch):
    monkeypatch.setattr("sfft_sdr.session.overview_worker._WORK_SECONDS", 0)
    monkeypatch.setattr("sfft_sdr.session.overview_worker._REST_SECONDS", 1000)
    failures = []

    def is_being_read(n):
        failures.extend((update := session.poll()).failures)
        overview = update.overview
        return overview and not overview.done and overview.row_count == FRAMES * N // n

    with Session(viewing=True) as session:
        session.set_paused(True)
        session.open(path, TUNING, Settings(n=N))
        wait_until(lambda: is_being_read(N))
        session.configure(Settings(n=2 * N))
        wait_until(lambda: is_being_read(2 * N))
        session.open(path, TUNING, Settings(n=N))
        wait_until(lambda: is_being_read(N))
    assert session.wait_closed(50)
    assert failures == []


@pytest.mark.parametrize(
    ("rate", "length", "size"),
    [
        (48e3, 600_000, 8192),
        (12e3, 600_000, 2048),
        (20e6, 169_040, 8192),
        (2.4e6, 10**9, 65536),
        (1e6, 5000, 4096),
    ],
)
def test_the_default_frame_suits_rate_and_length(rate, length, size):
    assert viewing_size(rate, length, 65536) == size


@pytest.mark.parametrize(
    ("asked", "size"),
    [({}, 8192), ({"n": 1024}, 1024), ({"budget": 0.02}, 65536), ({"rbw": 1500}, 32768)],
)
def test_the_default_frame_gives_way_to_what_the_user_has_set(path, asked, size):
    with open_source(path, TUNING) as source:
        assert with_viewing_size(source, Settings(**asked)).n == size


@pytest.mark.parametrize(
    ("runs", "size"), [((3000, 8_000_000), None), ((3000,) * 9 + (99_000,), 2048)]
)
def test_only_captures_that_matter_shrink_the_frame(runs, size):
    source = SimpleNamespace(run_lengths=runs, length=sum(runs), sample_rate=2.4e6, sampling=None)
    assert with_fitting_size(source, Settings()).n == size
