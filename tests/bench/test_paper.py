import csv
import math
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

import sfft_sdr
from sfft_sdr.bench.paper import contenders, experiments
from sfft_sdr.bench.paper.added import Added
from sfft_sdr.bench.paper.contenders import FFTW, Answer, Planned, Prepared
from sfft_sdr.bench.paper.experiments import Experiment
from sfft_sdr.bench.paper.journal import open_journal
from sfft_sdr.bench.paper.signals import Point, make_signal
from sfft_sdr.bench.paper.study import Study
from sfft_sdr.bench.paper.summary import detection_bound, detection_gap, growth, summarise
from sfft_sdr.bench.paper.tables import as_markdown, figures_of, summaries
from sfft_sdr.bench.paper.trials import PointTrial, run_trial, score, time_point
from sfft_sdr.bench.timing import Tones
from sfft_sdr.cli.runner import run

POINT = Point(4096, 4, 20.0, 20.0)
SMALL = Experiment("small", "Small", "K", {4: POINT, 512: Point(4096, 512, 20.0, 20.0)}, timed=True)
MINE = """
import numpy as np

def whole(read, n, k, snr_db):
    if k > 100:
        raise NotImplementedError("<b>too many</b>")
    spectrum = np.fft.fft(read(np.arange(n)))
    bins = np.abs(spectrum).argsort()[-k:]
    return bins, spectrum[bins]

def liar(read, n, k, snr_db):
    positions = np.array([0, 1, 1, n, -1])
    read(positions)
    positions[:] = 0
    return [], []

def modest(read, n, k, snr_db):
    return [], [], "incomplete"

def crashes(read, n, k, snr_db):
    return 1 / 0

def repeats(read, n, k, snr_db):
    return [1, 1], [0, 0]
"""


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    return lambda name: f"{tmp_path / 'mine.py'}:{name}"


def finish(study, folder, jobs=1):
    with open_journal(folder, study.settings(), []) as journal:
        steps = len(list(study.work(journal, jobs=jobs, scheduler=None)))
        return steps, summarise(study, journal)


def test_the_command_writes_its_files_and_shows_what_cannot_run(
    mine, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(experiments, "catalogue", lambda quick: [SMALL])
    monkeypatch.setattr(contenders, "built_in", lambda: [Planned("sfft2")])
    out = tmp_path / "out"
    command = ["bench", "paper", "--out", str(out), "--trials", "5"]
    assert run([*command, *(f"--add={mine(name)}" for name in ("whole", "liar", "modest"))]) == 0

    lines = (out / "results.csv").read_text().splitlines()
    rows = {(row["algorithm"], row["k"]): row for row in csv.DictReader(lines)}
    columns = ("trials", "success", "wrong_ok", "samples")
    assert [rows["whole", "4"][name] for name in columns] == ["5", "1", "0", "4096"]
    assert [rows["liar", "4"][name] for name in columns] == ["5", "0", "5", "3"]
    assert [rows["modest", "4"][name] for name in columns] == ["5", "0", "0", "0"]
    assert float(rows["whole", "4"]["success_low"]) == pytest.approx(5 / (5 + 1.96**2), abs=1e-4)
    assert rows["sfft2", "4"]["kind"] == "untuned baseline"
    assert rows["sfft2", "512"]["cannot_run"].startswith("cannot run: its next usable length")
    page = (out / "report.html").read_text()
    assert page.count('src="data:image/png') == page.count("src=") == len([*out.glob("*.png")]) == 2
    assert "cannot run: &lt;b&gt;too many" in page
    assert np.__version__ in page
    assert "| whole | added | 5/5 right, 100.0% of 4096, " in (out / "tables.md").read_text()

    capsys.readouterr()
    assert run(command) == 1
    assert "differs in its algorithms" in capsys.readouterr().err
    assert (out / "report.html").read_text() == page


def test_a_run_resumed_on_processes_equals_an_unbroken_one(mine, tmp_path):
    untimed = Experiment("small", "Small", "K", {4: POINT})
    study = Study([untimed], (Added.load(mine("whole")),), 6)
    with (
        open_journal(tmp_path / "broken", study.settings(), []) as journal,
        closing(study.work(journal, jobs=1, scheduler=None)) as work,
    ):
        next(work), next(work)
    assert finish(study, tmp_path / "broken", jobs=2) == (4, finish(study, tmp_path / "whole")[1])


def test_each_round_times_another_signal_and_never_its_first_run():
    runs = []

    class Counting:
        """Its "time" is the number of runs that it has had on the same signal before."""

        name, kind = "counting", "published"

        def prepare(self, point, for_timing):
            return Prepared(point.n, self.run)

        def run(self, x):
            runs.append(x[0])
            return Answer([], [], False, 0, runs.count(x[0]) - 1)

    assert [record["seconds"] for record in time_point(POINT, (Counting(),))] == [1] * 9


def test_an_edited_algorithm_is_another_run(tmp_path):
    before, after = (Study([], (Added("mine", "mine.py", text),), 1) for text in "ab")
    finish(before, tmp_path)
    with pytest.raises(ValueError, match="differs in its algorithms"):
        finish(after, tmp_path)


@pytest.mark.parametrize("name", ["results.csv", "journal.sqlite", "database"])
def test_foreign_files_are_left_alone(name, tmp_path):
    if name == "database":
        with closing(sqlite3.connect(path := tmp_path / "journal.sqlite")) as database:
            database.execute("CREATE TABLE work (key, value)")
    else:
        (path := tmp_path / name).write_text("somebody's notes")
    before = path.read_bytes()
    with pytest.raises((ValueError, OSError), match="another --out"):
        open_journal(tmp_path, {}, ["results.csv"]).__enter__()
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


def test_a_resumed_run_spares_the_added_source_and_its_own_journal(mine, tmp_path):
    finish(study := Study([], (Added.load(mine("whole")),), 1), tmp_path)
    for name, words in (("mine.py", "the source itself"), ("journal.sqlite", "being written")):
        (tmp_path / "results.csv").hardlink_to(tmp_path / name)
        journal = open_journal(tmp_path, study.settings(), ["results.csv"], [tmp_path / "mine.py"])
        with pytest.raises(ValueError, match=words):
            journal.__enter__()
        (tmp_path / "results.csv").unlink()


def test_a_folder_takes_one_run_at_a_time(tmp_path):
    with open_journal(tmp_path, {}, []), pytest.raises(OSError, match="another run is using"):
        open_journal(tmp_path, {}, []).__enter__()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("", "names no function"),
        ("absent", "has no function absent"),
        ("crashes", r"mine.py, line \d+: ZeroDivisionError"),
        ("repeats", "bins must be distinct"),
    ],
)
def test_a_faulty_addition_is_explained(name, message, mine):
    with pytest.raises(ValueError, match=message):
        run_trial(PointTrial(POINT, 0, (Added.load(mine(name)),)))


def test_a_trial_has_the_real_length_and_the_samples_that_were_read():
    (record,) = run_trial(PointTrial(POINT, 3, (Planned("rffast"),)))
    n = sfft_sdr.next_length(4096, 4, algorithm="rffast")
    result = sfft_sdr.sfft(make_signal(POINT, n, 3).x, 4, algorithm="rffast")
    assert record["n"] == n != 4096
    assert record["l0"] == 0
    validation = 2 * 256
    assert result.indices.size - validation <= record["samples"] < result.indices.size


def test_a_published_form_is_scored_without_our_check():
    """It is told of more tones than there are, and returns noise for the rest."""
    prepared = Planned("dt3-published").prepare(replace(POINT, k=6), False)
    answer = prepared.run(make_signal(POINT, prepared.n, 0).x)
    assert (answer.bins.size, answer.checked().bins.size) == (6, 4)


def test_every_change_of_the_gains_runs(tmp_path):
    gains = next(e for e in experiments.catalogue(quick=True) if e.name == "gains")
    study = Study([replace(gains, points={20: Point(2**14, 4, 20, 20)}, timed=False)], (), 1)
    rows = {row["algorithm"]: row for row in finish(study, tmp_path)[1]}
    assert {row["success"] for name, row in rows.items() if name.startswith("dt")} == {1}
    samples = {name: row["samples"] for name, row in rows.items()}
    assert samples["dt3-published"] == 24 * 128 == samples["dt3 + moments"] + 3 * 128
    assert samples["dt3 + sizes"] == samples["dt3"]
    assert samples["rffast + refining"] < samples["rffast-published"] / 2
    assert rows["rffast + refit"]["l1"] < rows["rffast + tests"]["l1"]
    table = as_markdown(figures_of(gains, {"a|b": [rows["dt3"]]}))
    assert r"| a\|b | ours | 1/1 right" in table
    assert f"L1 {rows['dt3']['l1']:.2g} |" in table


def test_the_summaries_have_a_line_for_an_algorithm_that_cannot_run():
    study = Study(experiments.catalogue(quick=True), (), 1)
    row = {"algorithm": "slow", "kind": "published", "n": 1, "k": 1, "cannot_run": "no"}
    rows = [row | {"experiment": e.name, "x": x} for e in study.experiments for x in e.points]
    _, rates, gaps, _ = summaries(study, rows)
    assert (rates.lines, gaps.lines) == ([["slow", "noisy", *"----"]], [["slow", "-"]])


def test_fftw_finds_the_tones():
    pytest.importorskip("pyfftw")
    (record,) = run_trial(PointTrial(POINT, 0, (FFTW(),)))
    assert (record["samples"], record["l0"]) == (4096, 0)


def test_errors_count_missed_false_and_wrong_values():
    truth = Tones(np.empty(0), np.array([1, 2, 3, 4]), np.ones(4, complex))
    scores = score(Answer(np.array([9, 3, 2, 1]), np.array([2, -1, 1.25, 1]), True, 0, 0), truth)
    assert scores["l0"] == 3
    assert scores["l1"] == pytest.approx((2 + 2 + 0.25 + 1) / 4)
    assert scores["l2"] == pytest.approx(math.sqrt(4 + 4 + 0.0625 + 1) / 2)


def test_signals_are_what_their_points_say():
    def check(point, snr_db):
        x, bins, values = make_signal(point, point.n, 0)
        spectrum = np.fft.fft(x, norm="forward")
        spectrum[bins] -= values
        ratio = np.sum(np.abs(values) ** 2) / np.sum(np.abs(spectrum) ** 2)
        assert 10 * np.log10(ratio) == pytest.approx(snr_db, abs=0.3)
        return x, np.abs(values)

    _, sizes = check(Point(4096, 8, 20, 20, spread_db=40), 20)
    assert sizes.max() / sizes.min() == pytest.approx(100)
    kept = np.sinc(0.25) ** 2
    check(Point(4096, 1, 60, 60, offset=0.25), 10 * np.log10(kept / (1 - kept)))
    adc = next(e for e in experiments.catalogue(quick=True) if e.name == "adc").points[6]
    x, _ = check(adc, adc.planned_snr_db)
    assert np.unique(x.real).size <= 2**6


def test_a_full_fft_meets_the_detection_bound(mine, tmp_path):
    points = {snr: Point(256, 1, snr, 0.0) for snr in (-math.inf, -40, -14, -5)}
    study = Study([Experiment("detection", "", "SNR", points)], (Added.load(mine("whole")),), 100)
    hopeless, marginal, clear = finish(study, tmp_path)[1]
    assert (hopeless["detected"], clear["detected"]) == (0, 1)
    # The threshold comes from 99 frames, and is itself uncertain.
    assert marginal["detected"] == pytest.approx(marginal["detection_bound"], abs=0.2)
    assert abs(detection_gap([hopeless, marginal, clear])) < 4
    assert detection_bound(256, -200, 256) == pytest.approx(0.05 / 256)


def test_growth_is_the_exponent_of_the_cases_that_ran():
    rows = [{"n": 4, "seconds": 2}, {"n": 64, "seconds": 8}, {"n": 256}]
    assert growth(rows, "seconds", "n") == pytest.approx(0.5)
    assert growth(rows[1:], "seconds", "n") is None
