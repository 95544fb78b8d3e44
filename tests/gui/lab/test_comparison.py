import threading

import pytest

from sfft_sdr.gui.lab import comparison as module
from sfft_sdr.gui.lab.comparison import ALGORITHMS, COLUMNS, AlgorithmComparison, ComparisonView
from sfft_sdr.sensing.settings import Settings
from support.window_user import PATIENCE_MS


@pytest.fixture
def finish(compiled, qtbot):
    """Waits for a comparison, and gives its table's texts by algorithm and column."""

    def wait(comparison):
        qtbot.waitUntil(lambda: comparison.done, timeout=PATIENCE_MS)
        view = ComparisonView()
        qtbot.addWidget(view)
        view.draw(comparison, stale=False)
        return {
            name: {
                title: item.text()
                for place, title in enumerate(COLUMNS)
                if (item := view.table.item(row, place))
            }
            for row, name in enumerate(ALGORITHMS)
        }

    return wait


def test_all_run_within_the_frame_and_the_budget(finish, run, caplog):
    _, frame = run(emitters=5, snr_db=30)
    comparison = AlgorithmComparison(frame, Settings(n=65536, budget=0.125), frame.truth())
    rows = finish(comparison)
    for name, result in zip(ALGORITHMS, comparison.trials, strict=True):
        n = result.reading.frame.n
        assert result.reading.algorithm == name
        assert 0.95 * 65536 < n <= 65536
        assert result.reading.samples_used <= 0.125 * n
        assert rows[name]["N"] == (f"{n}*" if "ffast" in name else "65536")
        assert (rows[name]["Found"], rows[name]["Missed"]) == ("5", "0")
    assert "nearest size" not in caplog.text


def test_all_rows_share_one_time_for_the_full_fft(finish, run):
    _, frame = run(emitters=5, snr_db=30)
    comparison = AlgorithmComparison(frame, Settings(n=65536, budget=0.125), None)
    finish(comparison)
    first, *others = (trial.speedup * trial.reading.decode_seconds for trial in comparison.trials)
    assert others == pytest.approx([first] * (len(ALGORITHMS) - 1), rel=1e-9)


def test_what_cannot_run_says_why_and_the_rest_go_on(finish, run):
    _, frame = run(n=2048, emitters=1)
    rows = finish(AlgorithmComparison(frame, Settings(n=2048, budget=0.125), None))
    assert rows["rffast"]["Status"].startswith("Cannot run: a budget of 0.125")
    assert list(rows["rffast"]) == ["Status"]
    assert rows["pursuit"]["Found"] == "-"
    assert rows["pursuit"]["N"] == "2048"


def test_wide_signals_are_scored_from_the_psd(finish, stations):
    _, frame = stations
    row = finish(AlgorithmComparison(frame, Settings(n=65536, budget=0.125), frame.truth()))[
        "pursuit"
    ]
    assert [row[title] for title in ("Found", "Missed", "False", "Recall")] == ["3", "0", "0", "-"]
    assert float(row["Coverage"][:-1]) > 95


def test_too_large_a_frame_is_refused_unread(finish, run, monkeypatch):
    _, frame = run()
    monkeypatch.setattr(module, "LARGEST_FRAME", 4096)
    frame.whole = None
    rows = finish(AlgorithmComparison(frame, Settings(n=65536, budget=0.125), None))
    assert all("frames of up to 4096" in row["Status"] for row in rows.values())


def test_the_table_explains_the_wait_while_another_thread_works(qtbot, finish, run):
    _, frame = run()
    whole, go = frame.whole, threading.Event()
    frame.whole = lambda: go.wait(30) and whole()
    comparison = AlgorithmComparison(frame, Settings(n=65536, budget=0.125), None)
    view = ComparisonView()
    qtbot.addWidget(view)
    view.draw(comparison, stale=False)
    assert "compiles" in view.table.item(0, 0).text()
    assert not view.run.isEnabled()
    go.set()
    assert finish(comparison)["pursuit"]["Status"] == "ok"
