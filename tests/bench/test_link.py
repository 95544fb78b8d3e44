import re

from sfft_sdr.bench import link
from sfft_sdr.cli.runner import run
from support.gather_program import binary


def test_link_benchmark_checks_what_it_measures(capsys, monkeypatch):
    monkeypatch.setattr(link, "_FRAMES", 2)
    assert run(["bench", "link", "--seconds", "0.1", "--program", str(binary())]) == 0
    lines = re.findall(r"([\d.]+)% \| (\d+) of (\d+) \|\n", capsys.readouterr().out)
    assert [right == count != "0" for _, right, count in lines] == [True] * 3
    assert [float(share) < 100 for share, _, _ in lines] == [True, False, True]


def test_a_missing_program_is_named(capsys, monkeypatch):
    monkeypatch.setattr(link, "_PROGRAM", "sfft-gather-absent")
    assert run(["bench", "link"]) == 1
    assert "make firmware" in capsys.readouterr().err
