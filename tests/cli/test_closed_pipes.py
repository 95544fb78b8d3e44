"""A reader that leaves does not cut another output short without a word."""

import io
import os
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from sfft_sdr.cli.runner import run

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs EPIPE")

SWEEP = ("sweep", "sim:fm", "-f", "97M:98M:125k", "-i", "0")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@contextmanager
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    pipe = io.TextIOWrapper(io.FileIO(writer, "w"), write_through=True)
    with suppress(BrokenPipeError), pipe:
        yield pipe


def run_unread(*arguments, stream="stdout"):
    with closed_pipe() as pipe, pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, stream, pipe)
        status = run(list(map(str, arguments)))
    return status


@pytest.mark.parametrize("view", [[], ["--json"]])
@pytest.mark.parametrize("copies", [1, 2])
def test_the_events_of_recordings_are_completed(cli, tone, view, copies):
    scan = ("scan", *tone[:1] * copies, *tone[1:], *view, "--events")
    assert cli(*scan, "read.csv").status == run_unread(*scan, "unread.csv") == 0
    assert Path("unread.csv").read_text() == Path("read.csv").read_text()


def test_json_is_completed_when_nobody_reads_the_events(cli, tone):
    with closed_pipe() as pipe:
        finished = cli("scan", tone[0], *tone, "--json", "--events", f"/dev/fd/{pipe.fileno()}")
    assert (finished.status, finished.out.count("\n")) == (0, 6)


@pytest.mark.parametrize("command", [("scan", "sim", "--json", "--events"), SWEEP])
def test_endless_work_stops_and_says_so(command, caplog):
    assert run_unread(*command, "out.csv") == 0
    assert caplog.text.count("closed by its reader, so out.csv ends here") == 1


def test_a_sweep_with_an_end_completes_its_csv(cli, monkeypatch, caplog):
    def three(sweeper, *_):
        return (sweeper.sweep(0) for _ in range(3))

    monkeypatch.setattr(sys.modules["sfft_sdr.cli.sweep"], "_sweeps", three)
    lines = cli(*SWEEP, "-e", "1h").out.count("\n")
    assert run_unread(*SWEEP, "-e", "1h", "out.csv") == 0
    assert Path("out.csv").read_text().count("\n") == lines
    assert "closed" not in caplog.text


def test_nobody_need_read_stderr(capsys, tone):
    assert run_unread(*SWEEP, "-1", stream="stderr") == 0
    assert capsys.readouterr().out
    assert run_unread("record", tone[0], "copy", *tone[1:], stream="stderr") == 0
    assert Path("copy.sigmf-data").read_bytes() == tone[0].read_bytes()
