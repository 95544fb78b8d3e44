import json
import os
import signal
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

OFFSCREEN = {"QT_QPA_PLATFORM": "offscreen"}

# Ctrl-C at the moment when NumPy starts to load.
INTERRUPTED_IMPORT = """
import signal, sys
from sfft_sdr.cli import main
def hook(event, details):
    if event == "import" and details[0] == "numpy":
        signal.raise_signal(signal.SIGINT)
sys.addaudithook(hook)
main()
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_whole_lines(spawn, finish, number):
    process = spawn("scan", "sim", "--json", "--bins")
    json.loads(process.stdout.readline())
    process.send_signal(number)
    status, out, err = finish(process)
    assert (status, err) == (128 + number, "")
    assert all(json.loads(line) for line in out.splitlines())


def test_ctrl_c_ends_a_scan_that_nobody_reads(spawn):
    process = spawn("scan", "sim", "--json", "--bins")
    process.stdout.readline()
    process.send_signal(signal.SIGINT)
    assert process.wait(timeout=60) == 130


def test_ctrl_c_while_importing(spawn, finish):
    assert finish(spawn("scan", "sim", python=["-c", INTERRUPTED_IMPORT])) == (130, "", "")


@pytest.mark.parametrize("command", ["scan", "gui"])
def test_ctrl_c_while_compiling(spawn, finish, tmp_path, command):
    process = spawn(command, "sim", env={"NUMBA_CACHE_DIR": str(tmp_path), **OFFSCREEN})
    assert any(b"Compiling" in line for line in process.stderr)
    process.send_signal(signal.SIGINT)
    status, out, err = finish(process)
    assert (status, out) == (130, "")
    assert "Traceback" not in err


@pytest.mark.parametrize("view", ["--json", "--compare"])
def test_a_closed_pipe_is_no_error(spawn, finish, view):
    process = spawn("scan", "sim", "-n", 65536, view)
    process.stdout.readline()
    process.stdout.close()
    process.stdout = None
    assert finish(process) == (0, "", "")


@pytest.mark.parametrize(("descriptor", "frames_printed"), [(1, 0), (2, 3)])
def test_a_stream_may_be_closed_from_the_start(spawn, finish, tone, descriptor, frames_printed):
    status, out, _ = finish(spawn("scan", *tone, preexec_fn=lambda: os.close(descriptor)))
    assert (status, out.count("explained")) == (0, frames_printed)


@pytest.mark.parametrize(
    ("command", "unwanted"),
    [
        ("scan --help", ["numpy", "numba", "PySide6"]),
        ("scan sim --frames 1", ["PySide6", "pyqtgraph", "adi", "iio", "rtlsdr"]),
    ],
)
def test_only_what_is_needed_is_imported(spawn, finish, command, unwanted):
    status, _, err = finish(spawn(*command.split(), env={"PYTHONPROFILEIMPORTTIME": "1"}))
    imported = {line.rpartition("|")[2].strip() for line in err.splitlines()}
    assert status == 0
    assert "typer" in imported
    assert imported.isdisjoint(unwanted)
