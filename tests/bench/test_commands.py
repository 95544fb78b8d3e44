import re

import pytest

from sfft_sdr.bench import commands
from sfft_sdr.cli.runner import run


def test_each_kind_of_interface_has_a_row(compiled, capsys, monkeypatch):
    monkeypatch.setattr(commands, "_FRAMES", 4)
    monkeypatch.setattr(commands, "_ON_RECORDING", commands._ON_RECORDING[:1])
    monkeypatch.setattr(commands, "_SWEPT", ("100M:101M:1k", "100M:105M:1k"))
    monkeypatch.setattr(commands, "_WINDOW_SECONDS", (0.01, 0.1))
    assert run(["bench", "commands"]) == 0
    out = capsys.readouterr().out
    assert re.findall(r"^\| `(\w+)", out, re.MULTILINE) == ["scan", "sweep", "gui"]
    assert re.search(r"Over (MKL|FFTW|scipy)", out)


def test_a_command_that_fails_is_not_timed(tmp_path):
    with pytest.raises(ChildProcessError, match="does not exist"):
        commands._command(tmp_path, "scan missing.cf32")
