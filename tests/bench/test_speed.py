import math

from sfft_sdr.bench import speed
from sfft_sdr.bench.speed import Case, Race


def test_speed_benchmark_prints_every_table(capsys, monkeypatch):
    monkeypatch.setattr(speed, "_FFTW_PLANNING_SECONDS", 0.1)
    monkeypatch.setattr(speed, "HEADLINE", [Case(2**16, 5, math.inf), Case(2**16, 5, 20)])
    monkeypatch.setattr(speed, "GROWTH", [Case(2**17, 5, 20)])
    monkeypatch.setattr(speed, "CROSSOVER_LENGTHS", [2**14])
    speed.run(rounds=1)
    printed = capsys.readouterr().out
    assert printed.count(" 8/8 ") == 3
    assert "x*" in printed
    assert "missed" not in printed


def test_a_wrong_result_is_counted_as_wrong():
    signals = Case(2**16, 6, 20).signals(2) + Case(2**16, 5, 20).signals(1)
    result = Race(Case(2**16, 5, 20), signals, dense=list, rounds=2)
    assert result.all_found == "2/6"
